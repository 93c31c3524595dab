"""Who gives way to whom, and when a turn ends, without the wait for real workers."""

from datetime import timedelta

import pytest
from django.utils import timezone
from django_q.brokers import get_broker

from studies.assessments.actions import start_study
from studies.models import Run, Upload
from studies.service import work
from studies.service.parts import note_pause
from tests.studies.helpers import CONSOLE, import_files, performed

LONG_AGO = timezone.now() - timedelta(hours=1)


def run_that_has_used(seconds, revision, **fields):
    run = start_study(revision, "single-area", {}, actor=CONSOLE)
    note_pause("run", run.pk, seconds)
    Run.objects.filter(pk=run.pk).update(started_at=LONG_AGO, heartbeat_at=LONG_AGO, **fields)
    return run


@pytest.mark.parametrize(("leader", "waiter", "gives_way"), [(3600, 5, True), (3600, 3000, False), (5, 3600, False)])
def test_a_leader_gives_way_to_a_paused_run_only_if_that_is_much_shorter(db, leader, waiter, gives_way):
    revision = import_files()
    leading = run_that_has_used(leader, revision, status="running")
    run_that_has_used(waiter, revision)
    assert work._Turn(leading, "claim", leads=True).should_give_way() == gives_way
    assert work._Turn(leading, "claim", leads=False).should_give_way()


def test_a_leader_gives_way_to_an_upload_that_is_confirmed_after_its_preview(db):
    turn = work._Turn(run_that_has_used(60, import_files(), status="running"), "claim", leads=True)
    assert not turn.should_give_way()
    Upload.objects.create(name="large", confirmed=True, started_at=LONG_AGO, heartbeat_at=LONG_AGO)
    assert turn.should_give_way()


def test_the_time_limit_counts_earlier_turns(db, settings):
    settings.RUN_TIME_LIMIT_SECONDS = 100
    assert "time limit" in performed(run_that_has_used(101, import_files())).error


def test_the_queue_is_first_in_first_out(db):
    broker = get_broker()
    first, _ = broker.enqueue("first"), broker.enqueue("second")
    broker.get_connection().filter(pk=first).update(lock=LONG_AGO)  # PostgreSQL moves an updated row to the end
    assert [broker.dequeue()[0][1] for _ in range(2)] == ["first", "second"]
