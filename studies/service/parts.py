"""Share a computation's parts among workers, through the database alone.

Every worker runs the same deterministic computation. At each shared stage it claims parts, stores their values, and
reads those that others stored. One worker leads, and stores the result; the others only help.
A worker that starts late, or again after a crash, reads the finished parts instead of computing them.
"""

import math
import pickle
import time
import zlib
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from datetime import timedelta
from importlib.metadata import version
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.crypto import constant_time_compare, salted_hmac
from django_q.tasks import async_task

from engine.hashing import digest
from engine.version import __version__
from studies.errors import Refused
from studies.service.broker import RECONNECT_SECONDS
from studies.service.models import Cluster, Part

_POLL_SECONDS = 0.05
# The stage of the empty part that a pause leaves. Its number is the seconds used until then.
_PAUSED = "paused"
# How long a stage runs before helpers are invited, how long between invitations, and the shortest turn.
_SLOW_SECONDS, _INVITATION_SECONDS, _TURN_SECONDS = 1.0, 10.0, 3.0


class StepAside(Exception):
    """This worker is better used elsewhere. What it has finished is stored."""


def note_pause(kind: str, pk: int, seconds: float) -> None:
    mark = Part(kind=kind, work=pk, stage=_PAUSED, number=math.ceil(seconds), value=b"")
    Part.objects.bulk_create([mark], ignore_conflicts=True)


def seconds_used(kind: str, pk: int) -> int:
    """How long a computation had been led, over all its turns, when it last paused."""
    return max(Part.objects.filter(kind=kind, work=pk, stage=_PAUSED).values_list("number", flat=True), default=0)


def _signature(content: bytes) -> bytes:
    return salted_hmac(__name__, content, algorithm="sha256").digest()


def _packed(value: Any) -> bytes:
    content = zlib.compress(pickle.dumps(value), 1)
    return _signature(content) + content


def _unpacked(stored: bytes) -> Any:
    """Unpickling runs code, so only what a holder of the secret key wrote is read."""
    if not constant_time_compare(stored[:32], _signature(stored[32:])):
        raise Refused("A stored part is not signed with this secret key. Give all workers one GRIDLEDGER_SECRET_KEY.")
    return pickle.loads(zlib.decompress(stored[32:]))


def _patiently(step: Callable[[bool], bool]) -> bool:
    """Sit out a restart of the database, for as long as a claim lasts, so that the parts in hand are not lost."""
    deadline, after_fault = time.monotonic() + settings.RUN_STALE_SECONDS, False
    while True:
        try:
            return step(after_fault)
        except (OperationalError, InterfaceError):
            if time.monotonic() > deadline:
                raise
        after_fault = True
        connection.close()
        time.sleep(RECONNECT_SECONDS)


class PartShare:
    """An `engine.parallel.Sharer`. Only the calling thread uses the database."""

    def __init__(self, kind: str, pk: int, claim: str, others_wait: Callable[[], bool], *, leads: bool) -> None:
        self._work: dict[str, Any] = {"kind": kind, "work": pk}
        self._claim, self._others_wait, self._leads = claim, others_wait, leads
        self._software = digest([__version__, *map(version, ("numpy", "scipy", "numba", "highspy"))])[-16:]
        self._stages, self._invite_at, self._turn_ends = 0, 0.0, math.inf

    def invite(self, most: int = 1000) -> None:
        """A task for each idle worker; and more, since django-q2 lets a busy cluster fetch two and sit on them."""
        workers = list(Cluster.alive().values_list("workers", flat=True))
        busy = Part.objects.filter(value=None).exclude(claim=self._claim).values("claim").distinct().count()
        idle = min(sum(workers) - 1 - busy, most)
        for _ in range(idle + 2 * (len(workers) - 1) if idle > 0 else 0):
            async_task("studies.service.work.assist", *self._work.values())
        self._invite_at = time.monotonic() + _INVITATION_SECONDS

    def _take(self, parts: QuerySet[Part], stage: str, count: int) -> int | None:
        """Claim the first part that is free, or whose worker has gone silent."""
        taken = set(parts.values_list("number", flat=True))
        for number in (number for number in range(count) if number not in taken):
            Part.objects.bulk_create(
                [Part(**self._work, stage=stage, number=number, claim=self._claim)], ignore_conflicts=True
            )
            if parts.filter(number=number, claim=self._claim).exists():
                return number
        now = timezone.now()
        silent = parts.filter(value=None, heartbeat_at__lt=now - timedelta(seconds=settings.RUN_STALE_SECONDS))
        for number, attempts in silent.exclude(claim=self._claim).values_list("number", "attempts"):
            if attempts >= settings.RUN_ATTEMPTS:
                raise Refused(f"The worker of one part stopped answering {attempts} times: killed, or out of memory.")
            if silent.filter(number=number).update(claim=self._claim, heartbeat_at=now, attempts=F("attempts") + 1):
                return number
        return None

    def __call__(
        self, work: Callable[[int], Any], count: int, threads: int, report: Callable[[float], None]
    ) -> list[Any]:
        self._stages += 1
        stage, started = f"{self._software}/{self._stages}", time.monotonic()
        parts, values = Part.objects.filter(**self._work, stage=stage), dict[int, Any]()
        running: dict[Future[Any], int] = {}

        def advance(after_fault: bool) -> bool:
            """Store what is ready and begin what is free. Whether any part is still to be done."""
            if after_fault:  # a claim may have been committed without our hearing of it
                parts.filter(claim=self._claim, value=None).exclude(number__in=list(running.values())).delete()
            for future in [future for future in running if future.done()]:
                values[running[future]] = value = future.result()
                parts.filter(number=running[future], value=None).update(value=_packed(value))
                del running[future]
                self._turn_ends = min(self._turn_ends, started + _TURN_SECONDS)
            if (done := parts.exclude(value=None).count()) == count and not running:
                return False
            report(done / count)
            leaving = time.monotonic() > self._turn_ends and self._others_wait()
            while not leaving and len(running) < threads and (number := self._take(parts, stage, count)) is not None:
                running[pool.submit(work, number)] = number
            if leaving and not running:
                raise StepAside
            if self._leads and time.monotonic() > max(started + _SLOW_SECONDS, self._invite_at):
                self.invite(count - parts.count())
            return True

        with ThreadPoolExecutor(threads) as pool:
            while _patiently(advance):
                if running:
                    wait(running, _SLOW_SECONDS, FIRST_COMPLETED)
                else:
                    time.sleep(_POLL_SECONDS)
        for number, stored in parts.exclude(claim=self._claim).values_list("number", "value").iterator(50):
            values[number] = _unpacked(bytes(stored or b""))
        report(1.0)
        return [values[number] for number in range(count)]
