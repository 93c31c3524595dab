from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone
from django_q.models import OrmQ

import engine
from studies.assessments.actions import start_study
from studies.cases.storage import load_case
from studies.models import AuditEvent, IndexRow, Overload, ResultRow, Run, Study
from studies.runs.actions import cancel_run
from studies.runs.results import read_rows, result_hash, row_hashes
from studies.service import watchdog
from tests.data import RTS_PLF, TWO_BUSES, plf_reference
from tests.studies.helpers import CONSOLE, JSON, import_files, performed, run_study, uploads


@pytest.fixture
def queued(revision):
    return start_study(revision, "plf", {}, actor=CONSOLE)


def has_results():
    return any(model.objects.exists() for model in (IndexRow, Overload, ResultRow))


def test_run_command_prints_what_the_engine_computed(command):
    command("import_case", "rts", RTS_PLF)
    document = command(
        "run", "rts@1", "--method", "plf", "--set", "rating_scale=0.8", "--year", 2026, "--series", "Summer"
    )
    found = {row["line"]: row["probability"] for row in document["tables"]["overloads"]}
    assert found == pytest.approx(
        {row["line"]: row["probability"] for row in plf_reference("0.8")["overloads"]}, rel=1e-5
    )
    run = Run.objects.get(pk=document["run"])
    direct = engine.run(load_case(run.revision), "plf", {"rating_scale": 0.8}).as_dict()
    assert all(document[key] == direct[key] for key in ("settings", "indices", "tables", "findings"))
    assert (run.study.title, run.revision.is_sealed, run.software["gridledger"]) == (
        "Summer 2026",
        True,
        engine.__version__,
    )
    assert result_hash(run, row_hashes(read_rows(run))) == run.result_hash


def test_a_new_version_keeps_the_old_one(command, run):
    second = command("run", "two", "--study", run.study_id, "--set", "rating_scale=2")
    assert (second["version"], second["tables"]["overloads"]) == (2, [])
    assert command("show", run.pk)["tables"]["overloads"][0]["probability"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    "arguments",
    [
        ["none", "--method", "plf"],
        ["two@9", "--method", "plf"],
        ["two", "--method", "guess"],
        ["two", "--method", "plf", "--set", "rating_scale=0"],
        ["two", "--method", "plf", "--set", "rating_scale"],
        ["two", "--method", "plf", "--year", "99999"],
        ["fleet", "--method", "plf"],
    ],
)
def test_a_run_that_cannot_start_stores_and_seals_nothing(arguments, command, revision):
    fleet = import_files({"generators.csv": "unit,capacity_mw\nA,1\n", "loads.csv": "hour,load_mw\n1,1\n"}, "fleet")
    with pytest.raises(CommandError):
        command("run", *arguments)
    for stored in (revision, fleet):
        stored.refresh_from_db()
        assert not stored.is_sealed
    assert not Study.objects.exists()


def test_second_delivery_does_nothing(queued):
    first_hash = performed(queued).result_hash
    assert (performed(queued).result_hash, queued.attempts) == (first_hash, 1)
    assert AuditEvent.objects.filter(action="run.finished").count() == 1


def test_cancelled_run_is_never_computed(queued, analyst):
    assert analyst.post(f"/api/v1/runs/{queued.pk}/cancel/").json()["status"] == "cancelled"
    assert (performed(queued).status, has_results()) == ("cancelled", False)
    assert analyst.post(f"/api/v1/runs/{queued.pk}/cancel/").status_code == 409


@pytest.mark.parametrize(
    ("interference", "status"),
    [
        (lambda run: cancel_run(run, actor=CONSOLE), "cancelled"),
        (lambda run: Run.objects.update(claim="other"), "running"),
    ],
)
def test_worker_that_lost_its_claim_stores_nothing(interference, status, queued, monkeypatch):
    compute = engine.run
    monkeypatch.setattr(engine, "run", lambda *args, **kwargs: (interference(queued), compute(*args, **kwargs))[1])
    assert (performed(queued).status, has_results()) == (status, False)


def test_failure_while_storing_leaves_no_half_result(queued, monkeypatch):
    monkeypatch.setattr("studies.runs.results.record", lambda *args, **kwargs: 1 / 0)
    assert (performed(queued).status, has_results()) == ("failed", False)
    assert "ZeroDivisionError" in queued.error


def test_time_limit_fails_the_run_with_its_cause(queued, settings):
    settings.RUN_TIME_LIMIT_SECONDS = 0
    assert "time limit" in performed(queued).error


def test_silent_worker_is_retried_and_then_given_up(queued):
    for attempts, status in ((1, "queued"), (3, "failed")):
        Run.objects.update(status="running", attempts=attempts, heartbeat_at=timezone.now() - timedelta(hours=1))
        watchdog.recover_stale()
        assert Run.objects.get().status == status
    assert OrmQ.objects.count() == 2


def test_lost_task_is_queued_again_but_a_waiting_one_is_not(queued):
    Run.objects.update(heartbeat_at=timezone.now() - timedelta(hours=1))
    watchdog.requeue_unclaimed()
    assert OrmQ.objects.count() == 1
    OrmQ.objects.all().delete()
    watchdog.requeue_unclaimed()
    assert OrmQ.objects.count() == 1


def test_page_says_when_no_worker_is_running(queued, analyst):
    assert "No worker is running" in analyst.get(queued.get_absolute_url()).text


def test_api_goes_from_upload_to_a_line(analyst):
    revision = analyst.post("/api/v1/cases/", {"name": "two", "files": uploads(TWO_BUSES)}).json()
    started = analyst.post("/api/v1/studies/", {"revision": revision["id"], "method": "plf"}, JSON).json()
    address = f"/api/v1/runs/{started['id']}/"
    assert (started["status"], analyst.get(f"{address}result/").status_code) == ("queued", 409)
    performed(Run.objects.get())
    (row,) = analyst.get(f"{address}overloads/", {"q": "town", "area": "West"}).json()["results"]
    assert (row["line"], row["probability"], row["to_name"]) == ("1-2-1", pytest.approx(0.9), "Town")
    assert analyst.get(f"{address}overloads/", {"min_probability": 0.95}).json()["count"] == 0
    assert analyst.get(f"{address}lines/2-1-1/").json()["tables"]["drivers"][0]["unit"] == "A"
    assert analyst.get(f"{address}lines/2-9-1/").json()["error"]["code"] == "not_found"


def test_start_form_reports_a_bad_setting_and_keeps_the_entries(analyst, revision):
    page = analyst.post(f"/revisions/{revision.pk}/start/", {"method": "plf", "plf-rating_scale": "x", "title": "Kept"})
    assert "It must be a number" in page.text and 'value="Kept"' in page.text
    assert not Study.objects.exists()


def test_overload_list_exports_what_it_shows(analyst, command):
    command("import_case", "rts", RTS_PLF)
    from studies.cases.actions import find_revision

    run = run_study(find_revision("rts"), settings={"rating_scale": 0.8})
    query = {"min_probability": 0.01, "sort": "probability", "export": "csv"}
    rows = analyst.get(f"/runs/{run.pk}/lines/", query).text.splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == ["6-10-1", "8-10-1", "8-9-1", "7-8-1"]


def test_a_run_that_runs_out_of_memory_is_tried_three_times_and_says_so(queued, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError

    monkeypatch.setenv("GRIDLEDGER_CLUSTER", "test")
    monkeypatch.setattr("engine.run", exhaust)
    assert [performed(queued).status for _ in range(3)] == ["queued", "queued", "failed"]
    assert queued.error == "It ran out of memory. It was tried 3 times."
