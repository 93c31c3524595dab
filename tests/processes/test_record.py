from concurrent.futures import ThreadPoolExecutor

from tests.data import RTS_PLF
from tests.studies.test_reports import repacked


def test_archive_written_on_sqlite_verifies_and_reruns_elsewhere(install, tmp_path):
    """The second installation is on PostgreSQL when DATABASE_URL is set."""
    here, there, path = install(embedded=True), install(), tmp_path / "study.zip"
    (tmp_path / "loads.csv").write_text(
        "hour,load_mw\n" + "".join(f"{hour},{2000 + 30.1 * hour}\n" for hour in range(1, 25))
    )
    here.command("import_case", "rts", RTS_PLF)
    here.command("import_case", "rts", tmp_path / "loads.csv")
    written = here.command(
        "run",
        "rts",
        "--method",
        "plf",
        "--set",
        "line_outage_order=1",
        "--set",
        "shedding=heuristic",
        "--series",
        "Summer",
        "--year",
        2026,
    )
    here.command("user", "checker", "--role", "reviewer")
    here.command("review", "submit", 1)
    here.command("comment", 1, "Watch this.", "--line", "7-8-1", "--mark", "open")
    for step in ("approve", "publish"):
        here.command("review", step, 1, "--reason", "Sound.", "--user", "checker")
    here.command("export", 1, "--format", "archive", "--output", path)

    for member, old, new in (
        ("inputs/generators.json", b"591", b"592"),
        ("results/overloads.json", b"175.0", b"176.0"),
        ("run.json", b"heuristic", b"lp"),
    ):
        (tmp_path / "bad.zip").write_bytes(
            repacked(path.read_bytes(), member, lambda data, a=old, b=new: data.replace(a, b), True)
        )
        refused = there.attempt("import_archive", tmp_path / "bad.zip")
        assert refused.returncode == 1 and "match" in refused.stderr and "Traceback" not in refused.stderr
    assert there.sql("SELECT COUNT(*) FROM studies_revision") == [(0,)]

    run = there.command("import_archive", path)["run"]
    there.forks = False  # forked commands share a hash seed, which a result must not depend on
    assert there.command("verify", "--rerun", run)["rerun"]["reproduced"]
    there.forks = True
    read = there.command("show", run)
    assert all(read[key] == written[key] for key in ("result_hash", "indices", "tables", "settings"))
    assert there.command("series", "Summer")["years"][0]["of_record"]
    assert there.sql("SELECT mark FROM studies_comment") == [("open",)]


APPEND = """
from studies.accounts.roles import Actor
from studies.audit.chain import record
for number in range(40):
    record(Actor.at_console(), "test.written", None, details={"number": number})
"""


def test_chain_stays_whole_under_concurrent_writers(installation):
    with ThreadPoolExecutor(6) as pool:
        writers = [pool.submit(installation.attempt, "shell", "--no-imports", "-c", APPEND) for _ in range(4)]
        importers = [pool.submit(installation.command, "import_case", "rts", RTS_PLF) for _ in range(2)]
        while not all(writer.done() for writer in writers):
            assert installation.command("verify")["ok"]
    assert [writer.result().returncode for writer in writers] == [0] * 4
    assert sorted(importer.result()["revision"] for importer in importers) == [1, 2]
    assert installation.command("verify")["head"].startswith("162:")
