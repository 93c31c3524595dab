"""Workers that share a run, and what happens when they, the database or the disk fail."""

import json
import math
import os
import resource
import shutil
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
import requests

import engine
from tests.data import ROOT, RTS_PLF, TWO_BUSES, write
from tests.processes.conftest import Installation, group_members, wait_until

SMALL = {"years": 256, "peak_mw": 2700}  # 32 parts
on_postgresql = pytest.mark.skipif("DATABASE_URL" not in os.environ, reason="SQLite has no server")


def allow(site, parts=math.inf, delay=0.0, listening=True):
    """Let each worker begin so many parts. In the next it waits, and notices being stopped only if `listening`."""
    (site.home / "next").write_text(json.dumps({"parts": parts, "delay": delay, "listening": listening}))
    (site.home / "next").replace(site.home / "gate")


@contextmanager
def gated(site):
    site.environment |= {"GRIDLEDGER_WORKERS": "1", "GRIDLEDGER_THREADS": "1", "GRIDLEDGER_STALE_SECONDS": "4"}
    site.environment["DJANGO_SETTINGS_MODULE"] = "tests.processes.gated_settings"
    allow(site, 1)
    site.command("import_case", "RTS", RTS_PLF)
    yield site
    assert site.command("verify")["ok"]
    assert not site.sql("SELECT 1 FROM studies_run WHERE status = 'running'")


@pytest.fixture
def site(installation):
    with gated(installation):
        yield installation


@contextmanager
def on_its_own_server(tmp_path, **environment):
    """A site on a PostgreSQL that no other test uses, and a function that gives orders to its pg_ctl."""
    script = ["bash", ROOT / ".ci" / "with-postgresql"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(script, env=os.environ | environment, text=True, **pipes) as server:

        def pg_ctl(order):
            print(order, file=server.stdin, flush=True)
            assert server.stdout.readline() == "0\n"

        url = server.stdout.readline().strip()
        with closing(Installation(tmp_path / "home", url)) as installation, gated(installation):
            yield installation, pg_ctl


def queue(site, **settings):
    options = [text for key, value in (SMALL | settings).items() for text in ("--set", f"{key}={value}")]
    return site.command("run", "RTS", "--method", "chronological", "--queue", *options)["run"]


def ended(site, run):
    query = f"SELECT status, error FROM studies_run WHERE id = {run} AND ended_at IS NOT NULL"
    return wait_until(lambda: site.sql(query))[0]


def parts_done(site):
    return dict(site.sql("SELECT number, claim FROM studies_part WHERE value IS NOT NULL"))


@pytest.fixture(scope="module")
def undisturbed():
    result = engine.run(engine.read_case(RTS_PLF), "chronological", SMALL)
    return {(row.index, row.name): row.value for row in result.indices}


def assert_whole(site, run, undisturbed):
    allow(site)
    assert ended(site, run) == ("finished", "")
    rows = site.sql(f'SELECT "index", name, value FROM studies_indexrow WHERE run_id = {run}')
    assert len(rows) == len(undisturbed) and {row[:2]: row[2] for row in rows} == undisturbed


@pytest.mark.parametrize("victim", ["leader", "helper"])
def test_two_clusters_give_one_workers_result_when_one_is_killed(site, undisturbed, victim):
    clusters = [site.start("qcluster") for _ in range(2)]
    wait_until(lambda: len(site.sql("SELECT 1 FROM studies_cluster")) == 2)
    run = queue(site)
    wait_until(lambda: len(set(parts_done(site).values())) == 2)
    kept, ((claim,),) = parts_done(site), site.sql("SELECT claim FROM studies_run")
    os.killpg(next(each.pid for each in clusters if (f":{each.pid}/" in claim) == (victim == "leader")), signal.SIGKILL)
    allow(site, 5)
    assert wait_until(lambda: len(now := parts_done(site)) > len(kept) + 3 and now).items() >= kept.items()
    assert_whole(site, run, undisturbed)
    wait_until(lambda: not parts_done(site))


def test_a_worker_killed_again_and_again_fails_the_run_with_its_cause(site):
    allow(site, 0)
    run = queue(site)
    site.start("qcluster")
    for _ in range(3):
        (mark,) = wait_until(lambda: list(site.home.glob("worker-*")))
        mark.unlink()
        os.kill(int(mark.name.removeprefix("worker-")), signal.SIGKILL)
    status, cause = ended(site, run)
    assert status == "failed" and "out of memory" in cause and "3 times" in cause


def test_a_cluster_works_on_after_its_idle_worker_is_killed(site, undisturbed):
    cluster = site.start("qcluster")
    # The watchdog, the sentinel, and its three children: the worker, the monitor and the pusher.
    wait_until(lambda: len(group_members(cluster)) == 5)
    children = sorted(group_members(cluster), key=lambda pid: (pid < cluster.pid, pid))[2:]  # ids wrap around
    wait_until(lambda: all(Path(f"/proc/{pid}/stat").read_text().split()[2] == "S" for pid in children))
    os.kill(children[0], signal.SIGKILL)
    assert_whole(site, queue(site), undisturbed)
    assert "reincarnated worker" in site.log


def test_a_cluster_ends_when_all_its_processes_are_told_to_at_once(site):
    cluster = site.start("qcluster")
    wait_until(lambda: len(group_members(cluster)) == 5)
    os.killpg(cluster.pid, signal.SIGTERM)
    wait_until(lambda: not group_members(cluster))
    assert not site.sql("SELECT 1 FROM studies_cluster")


def test_service_killed_and_started_again_with_the_task_delivered_twice(site, undisturbed):
    run, service = queue(site), site.serve()[0]
    wait_until(lambda: parts_done(site))
    os.killpg(service.pid, signal.SIGKILL)
    again = f"from studies.service.work import *; [enqueue(rows_of('run').get(pk={run})) for _ in range(2)]"
    assert site.attempt("shell", "-c", again).returncode == 0
    site.serve()
    assert_whole(site, run, undisturbed)


@on_postgresql
def test_database_away_in_the_middle_of_a_run(site, undisturbed):
    run, name = queue(site), site.environment["DATABASE_URL"].rpartition("/")[2]
    site.start("qcluster")
    wait_until(lambda: parts_done(site))
    with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name])
        allow(site)
        wait_until(lambda: "The database is still away" in site.log)
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert_whole(site, run, undisturbed)


@on_postgresql
def test_database_restarted_and_then_crashed_in_the_middle_of_a_run(tmp_path, undisturbed):
    with on_its_own_server(tmp_path) as (site, pg_ctl):
        site.environment["GRIDLEDGER_STALE_SECONDS"] = "120"
        run, address = queue(site), site.serve()[1]["address"]
        for parts, mode in enumerate(("fast", "immediate"), 1):
            allow(site, parts)
            kept = wait_until(lambda n=parts: len(done := parts_done(site)) == n and done)
            pg_ctl(f"restart --mode {mode}")
            assert parts_done(site).items() >= kept.items()
        assert_whole(site, run, undisturbed)
        wait_until(lambda: requests.get(f"{address}health/", timeout=60).status_code == 200)
        pg_ctl("stop --mode fast")
        for route, cookies in (("health/", {}), ("cases/", {"sessionid": "a" * 32})):
            assert requests.get(address + route, cookies=cookies, timeout=60).status_code == 503
        pg_ctl("restart")  # which, unlike start, remembers the port
        assert site.sql("SELECT attempts FROM studies_run") == [(1,)] and "Traceback" not in site.log


def test_a_short_study_passes_a_long_one_which_is_then_cancelled(site):
    long = queue(site)
    site.start("qcluster")
    wait_until(lambda: site.sql("SELECT 1 FROM studies_part"))
    short = site.command("run", "RTS", "--method", "single-area", "--queue")["run"]
    allow(site, 10, delay=0.6)
    assert ended(site, short)[0] == "finished"
    site.command("cancel", long)
    assert ended(site, long)[0] == "cancelled"
    wait_until(lambda: not site.sql("SELECT 1 FROM studies_part"))
    assert not site.sql(f"SELECT 1 FROM studies_indexrow WHERE run_id = {long}")


def test_a_run_stops_at_its_time_limit(site):
    site.environment["GRIDLEDGER_TIME_LIMIT_SECONDS"] = "3"
    allow(site, 0, listening=False)
    run = queue(site)
    site.start("qcluster")
    assert ended(site, run) == ("failed", "It passed the time limit of 3 seconds.")


def test_a_worker_stuck_in_compiled_code_is_stopped_and_replaced(site):
    allow(site, 1, listening=False)
    stuck = queue(site)
    site.start("qcluster")
    wait_until(lambda: len(site.sql("SELECT 1 FROM studies_part")) == 2)
    site.command("cancel", stuck)
    assert ended(site, site.command("run", "RTS", "--method", "single-area", "--queue")["run"])[0] == "finished"


@pytest.fixture
def big_case(tmp_path):
    units = "unit,bus,capacity_mw\n" + "".join(f"Unit {number},1,{number}\n" for number in range(1, 20_000))
    return write(tmp_path / "big", TWO_BUSES | {"generators.csv": units})


def assert_refused_for_the_disk(site, done):
    assert done.returncode == 1 and "disk" in done.stderr and "Traceback" not in done.stderr, done.stderr
    assert site.sql("SELECT name FROM studies_case") == [("RTS",)]


@pytest.mark.skipif("DATABASE_URL" in os.environ, reason="the limit would have to be the server's")
def test_a_full_disk_during_an_import_stores_nothing(site, big_case):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command = [*site.program, "import_case", "big", big_case]
    done = subprocess.run(command, env=site.environment, preexec_fn=fill_disk, capture_output=True, text=True)
    assert_refused_for_the_disk(site, done)


@pytest.fixture
def small_disk():
    with tempfile.TemporaryDirectory() as folder:  # not under tmp_path, which the server's account cannot enter
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", folder], capture_output=True).returncode:
            pytest.skip("needs the right to mount a tmpfs")
        yield Path(folder)
        subprocess.run(["umount", "--lazy", folder], check=True)


@on_postgresql
def test_a_full_disk_at_the_server_during_an_import_stores_nothing(small_disk, big_case, tmp_path):
    with on_its_own_server(tmp_path, TMPDIR=str(small_disk)) as (site, _):
        (small_disk / "ballast").write_bytes(bytes(shutil.disk_usage(small_disk).free - 500_000))
        assert_refused_for_the_disk(site, site.attempt("import_case", "big", big_case))
        (small_disk / "ballast").unlink()
        assert site.command("import_case", "big", big_case)["revision"] == 1


def test_twenty_users_lose_no_write_and_a_backup_taken_meanwhile_restores(installation, install, tmp_path):
    source, target = installation, install(empty=True)
    source.command("import_case", "two", write(tmp_path / "two", TWO_BUSES))
    source.command("run", "two", "--method", "single-area")
    users = (
        "from django.conf import settings\n"
        "settings.PASSWORD_HASHERS = ['django.contrib.auth.hashers.MD5PasswordHasher']  # they use tokens\n"
        "from studies.accounts.actions import *; from studies.accounts.roles import Actor; actor = Actor.at_console()\n"
        "for n in range(20): print(create_token(create_user(f'user{n}', ['analyst'], actor=actor)[0], 't', "
        "actor=actor)[1])"
    )
    tokens = source.attempt("shell", "-v", "0", "-c", users).stdout.split()
    address = source.serve()[1]["address"]

    def work(token):
        session, statuses = requests.Session(), []
        session.headers["Authorization"] = f"Token {token}"
        for number in range(4):
            statuses += [
                session.get(f"{address}api/v1/{route}").status_code for route in ("studies/", "runs/1/result/")
            ]
            statuses.append(
                session.post(f"{address}api/v1/comments/", json={"run": 1, "text": f"Note {number}"}).status_code
            )
        return [
            *statuses,
            session.post(f"{address}api/v1/studies/", json={"revision": 1, "method": "single-area"}).status_code,
        ]

    with ThreadPoolExecutor(21) as pool:
        backup = pool.submit(source.command, "backup", tmp_path / "backup.zip")
        assert {status for statuses in pool.map(work, tokens) for status in statuses} == {200, 201}
    assert source.sql("SELECT (SELECT count(*) FROM studies_comment), count(*) FROM studies_run") == [(80, 21)]
    assert source.command("verify")["ok"] and "Traceback" not in source.log
    assert "holds a record already" in source.attempt("restore", tmp_path / "backup.zip").stderr
    assert target.command("restore", tmp_path / "backup.zip")["ok"]
    assert target.command("verify", "--head", backup.result()["head"])["ok"]
