import pytest
from django.core.management import CommandError
from django.db import IntegrityError, connection, transaction

import engine
from studies.audit import triggers
from studies.audit.chain import head
from studies.audit.models import AuditHead
from studies.audit.verification import verify
from studies.models import AuditEvent, Verification
from studies.review.actions import add_comment
from studies.service.work import perform
from tests.data import TWO_BUSES
from tests.studies.helpers import JSON, import_files, publish, run_study


@pytest.fixture
def published(actor_as):
    revision = import_files(TWO_BUSES | {"loads.csv": "hour,load_mw\n1,100\n"})
    run = run_study(revision, series="Summer", year=2026)
    add_comment(run, "Noted.", line="1-2-1", mark="open", actor=actor_as("reviewer"))
    return publish(run, actor_as)


def sql(statement):
    with connection.cursor() as cursor:
        cursor.execute(statement)
        return cursor.rowcount


# Each statement, and the record that `verify` must name first once the triggers no longer stop it.
TAMPERING = [
    ("UPDATE case_generators SET capacity_mw = 101 WHERE unit = 'A'", "revision", "generators"),
    ("UPDATE case_branches SET length_mi = 3", "revision", "branches"),
    ("DELETE FROM case_buses WHERE bus = 2", "revision", "buses"),
    (
        "INSERT INTO case_zone_groups (revision_id, zone, \"group\") SELECT id, 'a', 'b' FROM studies_revision",
        "revision",
        "zone_groups",
    ),
    ("DELETE FROM studies_hourlyseries", "revision", "loads"),
    ("UPDATE studies_sourcefile SET name = 'x'", "revision", "files"),
    (
        "UPDATE studies_blob SET compressed = (SELECT compressed FROM studies_blob ORDER BY size LIMIT 1)",
        "revision",
        "read",
    ),
    ("UPDATE studies_revision SET sealed_at = NULL", "revision", "sealed_at"),
    ("UPDATE studies_revision SET findings = '[]'", "revision", "report_hash"),
    ("UPDATE studies_case SET name = 'other'", "revision", "case"),
    ("UPDATE studies_indexrow SET value = value + 1e-9 WHERE \"index\" = 'lole'", "run", "indices"),
    ("UPDATE studies_overload SET probability = 0.09", "run", "overloads"),
    ("DELETE FROM studies_resultrow WHERE \"table\" = 'drivers'", "run", "drivers"),
    ("UPDATE studies_run SET settings = '{}'", "run", "settings"),
    ("UPDATE studies_run SET author_name = 'nobody'", "run", "provenance"),
    ("UPDATE studies_run SET status = 'running'", "run", "has results"),
    ("UPDATE studies_reviewstep SET text = 'Other words.'", "reviewstep", "text"),
    ("DELETE FROM studies_comment", "comment", "no longer"),
    ("UPDATE studies_auditevent SET actor = 'nobody' WHERE sequence = 2", "event", "event 2"),
    ("DELETE FROM studies_auditevent WHERE sequence = 3", "event", "event 3"),
    (
        "DELETE FROM studies_auditevent WHERE sequence = (SELECT MAX(sequence) FROM studies_auditevent)",
        "event",
        "end of the chain",
    ),
]


def drop_triggers():
    connection.check_constraints()  # PostgreSQL alters no table while deferred checks are pending
    triggers.drop()


@pytest.mark.parametrize(("statement", "record", "words"), TAMPERING)
def test_triggers_refuse_a_change_and_verify_names_it_without_them(statement, record, words, published, command):
    assert command("verify")["ok"]
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic():
        sql(statement)
    drop_triggers()
    assert sql(statement)
    first = verify()["problems"][0]
    assert (first["record"], words in first["message"]) == (record, True), first
    with pytest.raises(CommandError, match="does not verify"):
        command("verify")


def test_rows_cannot_be_replaced_or_truncated_past_the_triggers(published):
    draft = import_files()
    connection.check_constraints()
    statements = ["TRUNCATE studies_auditevent", "TRUNCATE case_buses"]
    if connection.vendor == "sqlite":
        statements = [
            "INSERT OR REPLACE INTO studies_auditevent SELECT * FROM studies_auditevent WHERE sequence = 1",
            "UPDATE OR REPLACE case_branches SET id = (SELECT MIN(id) FROM case_branches) WHERE revision_id = "
            f"{draft.pk}",
        ]
    for statement in [
        *statements,
        f"UPDATE case_buses SET revision_id = {published.revision_id} WHERE revision_id = {draft.pk}",
    ]:
        with pytest.raises(IntegrityError), transaction.atomic():
            sql(statement)
    with pytest.raises(IntegrityError), transaction.atomic():
        AuditEvent.objects.update(reason="bulk")


def test_changes_that_no_trigger_stops_are_still_found(published):
    sql("UPDATE studies_study SET year = 2030")
    assert "year differs" in verify()["problems"][0]["message"]


def test_a_head_kept_outside_exposes_a_shortened_chain(published, actor_as):
    earlier = head()
    actor_as("viewer")
    kept = str(head())
    assert verify(kept)["ok"] and verify(str(earlier))["ok"]
    drop_triggers()
    AuditEvent.objects.filter(sequence__gt=earlier.sequence).delete()
    AuditHead.objects.update(sequence=earlier.sequence, hash=earlier.hash)
    assert verify()["ok"] and verify()["warnings"] and not verify(kept)["ok"]


def test_rerun_reports_differences_and_a_changed_engine(published, command, monkeypatch, analyst):
    assert command("verify", "--rerun", published.pk)["rerun"]["reproduced"]
    compute = engine.run
    monkeypatch.setattr(engine, "__version__", "9.0")
    monkeypatch.setattr(
        engine,
        "run",
        lambda case, method, settings, **options: compute(case, method, settings | {"rating_scale": 1.001}),
    )
    started = analyst.post("/api/v1/verifications/", {"rerun": published.pk}, JSON).json()
    perform("verification", started["id"])
    rerun = Verification.objects.get().result["rerun"]
    assert not rerun["reproduced"] and rerun["software_changes"]["gridledger"]["now"] == "9.0"
    assert rerun["differences"][0] == {
        "table": "indices",
        "row": "system system expected_overload",
        "column": "value",
        "stored": pytest.approx(18),
        "recomputed": pytest.approx(17.928),
    }
    assert "differs in" in analyst.get(f"/verifications/{started['id']}/").text


def test_exports_and_role_changes_are_events(published, command, tmp_path, analyst):
    command("export", published.pk, "--format", "csv", "--output", tmp_path / "indices.csv")
    analyst.get("/studies/", {"export": "csv"})
    command("user", "analyst", "--role", "viewer")
    latest = AuditEvent.objects.all()[:3]
    assert [event.action for event in latest] == ["user.roles_changed", "list.exported", "run.exported"]
    assert (latest[0].before["roles"], latest[0].after["roles"]) == (["analyst"], ["viewer"])
