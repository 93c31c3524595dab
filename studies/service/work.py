"""Queue, claim and carry out a computation so that it ends exactly once, whatever the queue delivers."""

import logging
import math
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
from studies.service.parts import PartShare, StepAside, note_pause, seconds_used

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
        requeue(work, claim, stage=f"{cause[:150]}. Trying again")


@transaction.atomic
def requeue(work: Computation, claim: str, **changes: Any) -> None:
    Part.objects.filter(claim=claim, value=None).delete()
    held = rows_of(kind_of(work)).filter(pk=work.pk, status=Status.RUNNING, claim=claim)
    if held.update(status=Status.QUEUED, claim="", heartbeat_at=timezone.now(), **changes):
        enqueue(work)


def _others_wait(used_under: float = math.inf) -> bool:
    """Whether work that has used fewer seconds than this is queued, although a free worker would have taken it."""
    since = timezone.now() - timedelta(seconds=_PATIENCE_SECONDS)
    return any(
        seconds_used(kind, pk) < used_under
        for kind in COMPUTE
        for pk in rows_of(kind).filter(status=Status.QUEUED, heartbeat_at__lt=since).values_list("pk", flat=True)
    )


class _Turn:
    """A worker's hold on a computation. A thread of its own writes progress, and notices when the claim is gone.

    A helper renews only its parts, and gives way to any work that waits.
    """

    def __init__(self, work: Computation, claim: str, watcher: Progress = silent, *, leads: bool) -> None:
        self._work, self._claim, self._watcher, self._leads = work, claim, watcher, leads
        self._running = rows_of(kind_of(work)).filter(pk=work.pk, status=Status.RUNNING)
        self._parts = Part.objects.filter(claim=claim, value=None)
        self._began = time.monotonic() - seconds_used(kind_of(work), work.pk)
        self._latest = (0.0, "Starting")
        self._lost, self._done = threading.Event(), threading.Event()

    @property
    def seconds(self) -> float:
        """With those of earlier turns."""
        return time.monotonic() - self._began

    def should_give_way(self) -> bool:
        """A leader yields to work with under half its time: short studies pass, and long ones swap ever more rarely."""
        return _others_wait(self.seconds / 2 if self._leads else math.inf)

    def sharer(self) -> PartShare:
        return PartShare(kind_of(self._work), self._work.pk, self._claim, self.should_give_way, leads=self._leads)

    def _overdue(self) -> str:
        limit = settings.RUN_TIME_LIMIT_SECONDS
        return f"It passed the time limit of {limit:,} seconds." if self.seconds > limit else ""

    def progress(self, fraction: float, stage: str) -> None:
        if self._lost.is_set():
            raise Cancelled
        if cause := self._overdue():
            raise Refused(cause)
        self._latest = (fraction, stage)
        self._watcher(fraction, stage)

    def _renew(self) -> bool:
        self._parts.update(heartbeat_at=(now := timezone.now()))
        if not self._leads:
            return self._running.exists() and not self.should_give_way()
        if cause := self._overdue():  # django-q2's timeout cannot interrupt compiled code
            end(self._work, Status.FAILED, cause, claim=self._claim)
        fraction, stage = self._latest
        return bool(self._running.filter(claim=self._claim).update(heartbeat_at=now, progress=fraction, stage=stage))

    def _beat(self) -> None:
        while not self._lost.is_set() and not self._done.wait(HEARTBEAT_SECONDS):
            try:
                if not self._renew():
                    self._parts.delete()
                    self._lost.set()
            except (DatabaseError, InterfaceError) as fault:
                logger.warning("A heartbeat was not written: %s", fault)
                connection.close()
        connection.close()
        if CLUSTER_VARIABLE in os.environ and not self._done.wait(settings.RUN_STALE_SECONDS):
            logger.warning("Ending a worker that did not leave %s %s when told to", kind_of(self._work), self._work.pk)
            os._exit(1)  # its cluster starts another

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
    turn = _Turn(work, claim, watcher, leads=True)
    logger.info("Started %s %s", kind, pk)
    try:
        sharing = {"sharer": turn.sharer()} if kind in SHARED and CLUSTER_VARIABLE in os.environ else {}
        if sharing and _is_large(work):
            sharing["sharer"].invite()
        with turn.beating() as progress:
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
        logger.info("Paused %s %s, so that other work can have a turn", kind, pk)
        note_pause(kind, pk, turn.seconds)
        requeue(work, claim, attempts=F("attempts") - 1, stage="Paused for another study")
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
    claim, work = _new_claim(), rows_of(kind).filter(pk=pk, status=Status.RUNNING).first()
    if work is None or _others_wait():
        return
    turn = _Turn(work, claim, leads=False)
    logger.info("Helping with %s %s", kind, pk)
    try:
        with turn.beating() as progress:
            import_string(COMPUTE[kind])(work, progress, sharer=turn.sharer())
    except (Cancelled, StepAside):
        pass
    except Exception as fault:
        logger.warning("Stopped helping with %s %s: %r", kind, pk, fault)
        connection.close()
    with suppress(DatabaseError, InterfaceError):
        Part.objects.filter(claim=claim, value=None).delete()
