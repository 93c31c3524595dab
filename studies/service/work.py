"""Queue, claim and carry out a computation so that it ends exactly once, whatever the queue delivers."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import DatabaseError, InterfaceError, OperationalError, connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.module_loading import import_string
from django_q.tasks import async_task

from engine import Cancelled, CaseError
from engine.progress import Progress, silent
from studies.accounts.roles import SYSTEM, Actor
from studies.audit.chain import record
from studies.errors import Refused
from studies.service.models import Computation, Part
from studies.service.parts import PartShare, StepAside

logger = logging.getLogger(__name__)
Status = Computation.Status

# For each model: compute(row, progress) does the slow part, and returns what stores the outcome in the row.
COMPUTE = {
    "run": "studies.runs.results.compute",
    "attribution": "studies.comparison.actions.compute",
    "upload": "studies.cases.uploads.compute",
    "verification": "studies.audit.actions.compute",
}
# These also take a sharer, and can be helped.
SHARED = ("run", "attribution")
HEARTBEAT_SECONDS = 0.5
_PATIENCE_SECONDS = 2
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


@transaction.atomic
def try_again(work: Computation, claim: str, cause: str) -> None:
    """Queue it again, with its finished parts; or fail it, once its attempts are used up."""
    if work.attempts >= settings.RUN_ATTEMPTS:
        end(work, Status.FAILED, f"{cause}. It was tried {work.attempts} times.", claim=claim)
    else:
        _requeue(work, claim, stage=f"{cause[:150]}. Trying again")


@transaction.atomic
def _requeue(work: Computation, claim: str, **changes: Any) -> None:
    Part.objects.filter(claim=claim, value=None).delete()
    held = rows_of(kind_of(work)).filter(pk=work.pk, status=Status.RUNNING, claim=claim)
    if held.update(status=Status.QUEUED, claim="", heartbeat_at=timezone.now(), **changes):
        enqueue(work)


def _newcomer_waits() -> bool:
    """Whether some work has had no turn yet, although a free worker would have taken it by now."""
    since = timezone.now() - timedelta(seconds=_PATIENCE_SECONDS)
    return any(
        rows_of(kind).filter(status=Status.QUEUED, started_at=None, created_at__lt=since).exists() for kind in COMPUTE
    )


class _Heartbeat:
    """Writes progress from a thread of its own, and notices when the claim is gone. A helper renews only its parts,
    and gives way to work that has had no turn."""

    def __init__(self, claimed: QuerySet[Any], claim: str, watcher: Progress = silent, helping: bool = False) -> None:
        self._claimed, self._watcher, self._helping = claimed, watcher, helping
        self._parts = Part.objects.filter(claim=claim, value=None)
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
                self._parts.update(heartbeat_at=(now := timezone.now()))
                if not (
                    self._claimed.exists() and not _newcomer_waits()
                    if self._helping
                    else self._claimed.update(heartbeat_at=now, progress=fraction, stage=stage)
                ):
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


def _new_claim() -> str:
    return f"{os.environ.get(CLUSTER_VARIABLE) or process_name()}/{uuid.uuid4().hex}"


def perform(kind: str, pk: int, watcher: Progress = silent) -> None:
    """The django-q2 task; commands call it directly. A second delivery finds nothing to claim and returns."""
    claim, now = _new_claim(), timezone.now()
    waiting = rows_of(kind).filter(pk=pk, status=Status.QUEUED)
    if not waiting.update(
        status=Status.RUNNING, claim=claim, attempts=F("attempts") + 1, started_at=now, heartbeat_at=now
    ):
        return
    work, claimed = rows_of(kind).get(pk=pk), rows_of(kind).filter(pk=pk, status=Status.RUNNING, claim=claim)
    logger.info("Started %s %s", kind, pk)
    try:
        in_cluster = kind in SHARED and CLUSTER_VARIABLE in os.environ
        sharing = {"sharer": PartShare(kind, pk, claim, _newcomer_waits, leads=True)} if in_cluster else {}
        if sharing and _is_large(work):
            sharing["sharer"].invite()
        with _Heartbeat(claimed, claim, watcher).beating() as progress:
            store: Callable[[Any], None] = import_string(COMPUTE[kind])(work, progress, **sharing)
        with transaction.atomic():
            if held := claimed.select_for_update().first():
                held.status, held.ended_at, held.progress = Status.FINISHED, timezone.now(), 1.0
                held.stage = held.claim = ""
                store(held)
                logger.info("Finished %s %s", kind, pk)
    except Cancelled:
        logger.info("Stopped %s %s, which was cancelled or given to another worker", kind, pk)
    except StepAside:
        logger.info("Paused %s %s, so that newer work can have a turn", kind, pk)
        _requeue(work, claim, attempts=F("attempts") - 1, stage="Paused for a newer study")
    except (MemoryError, OperationalError, InterfaceError) as fault:
        _after_passing_fault(work, claim, fault)
    except KeyboardInterrupt:
        end(work, Status.CANCELLED, "Interrupted at the command line.", claim=claim)
        raise
    except (CaseError, Refused) as fault:
        end(work, Status.FAILED, str(fault), claim=claim)
    except (Exception, SystemExit) as fault:  # django-q2's timeout is a SystemExit
        logger.exception("Failed %s %s", kind, pk)
        end(work, Status.FAILED, f"{type(fault).__name__}: {fault}", claim=claim)


def _is_large(work: Any) -> bool:
    """Whether helpers should start at once. For smaller cases they are invited when a stage proves slow."""
    return getattr(work, "after", work).revision.row_counts.get("buses", 0) >= 500


def _after_passing_fault(work: Computation, claim: str, fault: Exception) -> None:
    cause = "It ran out of memory" if isinstance(fault, MemoryError) else f"The database failed: {fault}"
    logger.warning("%s %s: %s", kind_of(work), work.pk, cause)
    if not connection.in_atomic_block:
        connection.close()
    try:
        if CLUSTER_VARIABLE in os.environ:
            try_again(work, claim, cause)
        else:
            end(work, Status.FAILED, f"{cause}.", claim=claim)
    except (DatabaseError, InterfaceError):
        logger.warning("The database is still away. The watchdog will recover %s %s.", kind_of(work), work.pk)


def assist(kind: str, pk: int) -> None:
    """The helpers' django-q2 task: make the same computation, and do whichever of its parts nobody has claimed.

    A fault here is only logged. The part goes back, and the worker that leads meets the fault and reports it.
    """
    claim, active = _new_claim(), rows_of(kind).filter(pk=pk, status=Status.RUNNING)
    if not (work := active.first()) or _newcomer_waits():
        return
    logger.info("Helping with %s %s", kind, pk)
    try:
        with _Heartbeat(active, claim, helping=True).beating() as progress:
            import_string(COMPUTE[kind])(
                work, progress, sharer=PartShare(kind, pk, claim, _newcomer_waits, leads=False)
            )
    except (Cancelled, StepAside):
        pass
    except Exception as fault:
        logger.warning("Stopped helping with %s %s: %r", kind, pk, fault)
        connection.close()
    with suppress(DatabaseError, InterfaceError):
        Part.objects.filter(claim=claim, value=None).delete()
