"""Queue, claim and carry out a computation so that it ends exactly once, whatever the queue delivers."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string
from django_q.tasks import async_task

from engine import Cancelled, CaseError
from engine.progress import Progress, silent
from studies.accounts.roles import SYSTEM, Actor
from studies.audit.chain import record
from studies.errors import Refused
from studies.service.models import Computation

logger = logging.getLogger(__name__)
Status = Computation.Status

# For each model: compute(row, progress) does the slow part, and returns what stores the outcome in the row.
COMPUTE = {
    "run": "studies.runs.results.compute",
    "attribution": "studies.comparison.actions.compute",
    "upload": "studies.cases.uploads.compute",
    "verification": "studies.audit.actions.compute",
}
HEARTBEAT_SECONDS = 0.5
# `qcluster` puts its own name here before it forks, so that it can find its workers' claims when it stops.
CLUSTER_VARIABLE = "GRIDLEDGER_CLUSTER"


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def rows_of(kind: str) -> QuerySet[Any]:
    return apps.get_model("studies", kind).objects.all()


def kind_of(work: Computation) -> str:
    return work._meta.model_name or ""


def enqueue(work: Computation) -> None:
    """The task is a row too, so it commits or rolls back with the caller's transaction."""
    async_task("studies.service.work.perform", kind_of(work), work.pk)


@transaction.atomic
def end(work: Computation, status: str, cause: str, *, claim: str | None = None, actor: Actor = SYSTEM) -> bool:
    """Fail or cancel it, unless it has ended already or, where `claim` is given, has passed to another worker."""
    cause = cause.replace("\0", "").encode(errors="replace").decode()
    active = rows_of(kind_of(work)).filter(pk=work.pk, status__in=Computation.ACTIVE)
    if claim is not None:
        active = active.filter(claim=claim)
    if not active.update(status=status, error=cause, ended_at=timezone.now(), claim=""):
        return False
    work.refresh_from_db()
    record(actor, f"{kind_of(work)}.{status}", work, reason=cause[:5000], after=work.snapshot())
    return True


class _Heartbeat:
    """Writes progress from a thread of its own, and notices when the claim is gone."""

    def __init__(self, claimed: QuerySet[Any], watcher: Progress) -> None:
        self._claimed, self._watcher = claimed, watcher
        self._deadline = time.monotonic() + settings.RUN_TIME_LIMIT_SECONDS
        self._latest = (0.0, "Starting")
        self._lost, self._done = threading.Event(), threading.Event()

    def progress(self, fraction: float, stage: str) -> None:
        if self._lost.is_set():
            raise Cancelled
        if time.monotonic() > self._deadline:
            raise Refused(f"It passed the time limit of {settings.RUN_TIME_LIMIT_SECONDS:,} seconds.")
        self._latest = (fraction, stage)
        self._watcher(fraction, stage)

    def _beat(self) -> None:
        while not self._done.wait(HEARTBEAT_SECONDS):
            fraction, stage = self._latest
            try:
                if not self._claimed.update(heartbeat_at=timezone.now(), progress=fraction, stage=stage):
                    self._lost.set()
            except (DatabaseError, InterfaceError) as fault:
                logger.warning("A heartbeat was not written: %s", fault)
                connection.close()
        connection.close()

    @contextmanager
    def beating(self) -> Iterator[Progress]:
        if connection.in_atomic_block:  # no other connection can see the claim yet, let alone renew it
            yield self.progress
            return
        thread = threading.Thread(target=self._beat, daemon=True)
        thread.start()
        try:
            yield self.progress
        finally:
            self._done.set()
            thread.join()


def perform(kind: str, pk: int, watcher: Progress = silent) -> None:
    """The django-q2 task; commands call it directly. A second delivery finds nothing to claim and returns."""
    claim, now = f"{os.environ.get(CLUSTER_VARIABLE) or process_name()}/{uuid.uuid4().hex}", timezone.now()
    waiting = rows_of(kind).filter(pk=pk, status=Status.QUEUED)
    if not waiting.update(
        status=Status.RUNNING, claim=claim, attempts=F("attempts") + 1, started_at=now, heartbeat_at=now
    ):
        return
    work, claimed = rows_of(kind).get(pk=pk), rows_of(kind).filter(pk=pk, status=Status.RUNNING, claim=claim)
    logger.info("Started %s %s", kind, pk)
    try:
        with _Heartbeat(claimed, watcher).beating() as progress:
            store: Callable[[Any], None] = import_string(COMPUTE[kind])(work, progress)
        with transaction.atomic():
            if held := claimed.select_for_update().first():
                held.status, held.ended_at, held.progress = Status.FINISHED, timezone.now(), 1.0
                held.stage = held.claim = ""
                store(held)
                logger.info("Finished %s %s", kind, pk)
    except Cancelled:
        logger.info("Stopped %s %s, which was cancelled or given to another worker", kind, pk)
    except KeyboardInterrupt:
        end(work, Status.CANCELLED, "Interrupted at the command line.", claim=claim)
        raise
    except (CaseError, Refused) as fault:
        end(work, Status.FAILED, str(fault), claim=claim)
    except (Exception, SystemExit) as fault:  # django-q2's timeout is a SystemExit
        logger.exception("Failed %s %s", kind, pk)
        end(work, Status.FAILED, f"{type(fault).__name__}: {fault}", claim=claim)
