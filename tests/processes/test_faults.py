"""Workers that share a run, and what happens when they, the database or the disk fail."""

import os
import resource
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
import requests

import engine
from tests.data import RTS_PLF, TWO_BUSES, write
from tests.processes.conftest import group_members, wait_until

LONG = {"years": 7000, "peak_mw": 2700}


@pytest.fixture
def site(installation, tmp_path):
    installation.environment |= {"GRIDLEDGER_WORKERS": "1", "GRIDLEDGER_THREADS": "1", "GRIDLEDGER_STALE_SECONDS": "4"}
    installation.command("import_case", "RTS", RTS_PLF)
    yield installation
    assert installation.command("verify")["ok"]
    assert not installation.sql("SELECT 1 FROM studies_run WHERE status = 'running'")


def queue(site, **settings):
    options = [text for key, value in (LONG | settings).items() for text in ("--set", f"{key}={value}")]
    return site.command("run", "RTS", "--method", "chronological", "--queue", *options)["run"]


def ended(site, run):
    query = f"SELECT status, error FROM studies_run WHERE id = {run} AND ended_at IS NOT NULL"
    return wait_until(lambda: site.sql(query))[0]


def parts_done(site):
    return dict(site.sql("SELECT number, claim FROM studies_part WHERE value IS NOT NULL"))


@pytest.fixture(scope="module")
def undisturbed():
    return {
        (row.index, row.name): row.value for row in engine.run(engine.read_case(RTS_PLF), "chronological", LONG).indices
    }


def assert_whole(site, run, undisturbed):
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
    assert wait_until(lambda: len(now := parts_done(site)) > len(kept) + 3 and now).items() >= kept.items()
    assert_whole(site, run, undisturbed)
    wait_until(lambda: not parts_done(site))


def test_a_worker_killed_again_and_again_fails_the_run_with_its_cause(site):
    run, cluster = queue(site, years=10**8), site.start("qcluster")
    for attempt in (1, 2, 3):
        wait_until(
            lambda n=attempt: site.sql(
                f"SELECT 1 FROM studies_run r, studies_part p WHERE r.attempts = {n} AND r.claim = p.claim"
            )
        )
        listing = ["ps", "-o", "pid=", "--sort=-rss", "-p", ",".join(map(str, group_members(cluster)))]
        os.kill(int(subprocess.check_output(listing).split()[0]), signal.SIGKILL)
    status, cause = ended(site, run)
    assert status == "failed" and "out of memory" in cause and "3 times" in cause


def test_service_killed_and_started_again_with_the_task_delivered_twice(site, undisturbed):
    run, service = queue(site), site.serve()[0]
    wait_until(lambda: parts_done(site))
    os.killpg(service.pid, signal.SIGKILL)
    again = f"from studies.service.work import *; [enqueue(rows_of('run').get(pk={run})) for _ in range(2)]"
    assert site.attempt("shell", "-c", again).returncode == 0
    site.serve()
    assert_whole(site, run, undisturbed)


@pytest.mark.skipif("DATABASE_URL" not in os.environ, reason="SQLite has no server to restart")
def test_database_away_in_the_middle_of_a_run(site, undisturbed):
    run, name = queue(site), site.environment["DATABASE_URL"].rpartition("/")[2]
    site.start("qcluster")
    wait_until(lambda: parts_done(site))
    # What a restart does to its clients, without disturbing the other tests' databases.
    with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name])
        time.sleep(3)
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert_whole(site, run, undisturbed)


def test_a_short_study_passes_a_long_one_which_is_then_cancelled(site):
    long = queue(site, years=10**5)
    site.start("qcluster")
    wait_until(lambda: site.sql("SELECT 1 FROM studies_part"))
    short = site.command("run", "RTS", "--method", "single-area", "--queue")["run"]
    assert ended(site, short)[0] == "finished"
    site.command("cancel", long)
    assert ended(site, long)[0] == "cancelled"
    wait_until(lambda: not site.sql("SELECT 1 FROM studies_part"))
    assert not site.sql(f"SELECT 1 FROM studies_indexrow WHERE run_id = {long}")


def test_a_run_stops_at_its_time_limit(site):
    site.environment["GRIDLEDGER_TIME_LIMIT_SECONDS"] = "3"
    run = queue(site, years=10**8)
    site.start("qcluster")
    assert ended(site, run) == ("failed", "It passed the time limit of 3 seconds.")


@pytest.mark.skipif("DATABASE_URL" in os.environ, reason="the limit would have to be the server's")
def test_a_full_disk_during_an_import_stores_nothing(site, tmp_path):
    units = "unit,bus,capacity_mw\n" + "".join(f"Unit {number},1,{number}\n" for number in range(1, 20_000))
    command = [*site.program, "import_case", "big", write(tmp_path / "big", TWO_BUSES | {"generators.csv": units})]

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    done = subprocess.run(command, env=site.environment, preexec_fn=fill_disk, capture_output=True, text=True)
    assert done.returncode == 1 and "disk" in done.stderr and "Traceback" not in done.stderr
    assert site.sql("SELECT name FROM studies_case") == [("RTS",)]


def test_twenty_users_lose_no_write_and_a_backup_taken_meanwhile_restores(installation, install, tmp_path):
    source, target = installation, install()
    source.command("import_case", "two", write(tmp_path / "two", TWO_BUSES))
    source.command("run", "two", "--method", "single-area")
    users = (
        "from studies.accounts.actions import *; from studies.accounts.roles import Actor; actor = Actor.at_console()\n"
        "for n in range(20): print(create_token(create_user(f'user{n}', ['analyst'], actor=actor)[0], 't', "
        "actor=actor)[1])"
    )
    tokens, address = source.attempt("shell", "-v", "0", "-c", users).stdout.split(), source.serve()[1]["address"]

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
