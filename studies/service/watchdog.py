"""Reconcile the status of computations with their heartbeats. It runs outside the queue, so no study delays it."""

from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django_q.models import OrmQ

from studies.service.models import Computation, Part
from studies.service.work import COMPUTE, Status, enqueue, requeue, rows_of, try_again

_UNCLAIMED_SECONDS = 10
_UPLOAD_LIFE = timedelta(days=2)


def recover_stale() -> None:
    """Give a silent worker's computation to another, a bounded number of times."""
    silent_since = timezone.now() - timedelta(seconds=settings.RUN_STALE_SECONDS)
    for kind in COMPUTE:
        stale = rows_of(kind).filter(status=Status.RUNNING, heartbeat_at__lt=silent_since)
        for pk in stale.values_list("pk", flat=True):
            with transaction.atomic():
                work = stale.select_for_update(skip_locked=True).filter(pk=pk).first()
                if work is not None:
                    try_again(
                        work,
                        work.claim,
                        "Its worker stopped answering: it was killed, ran out of memory, or lost the database",
                    )


def requeue_unclaimed() -> None:
    """Queue again what a stopped cluster had fetched but not begun. While tasks wait, workers are merely busy."""
    now = timezone.now()
    if OrmQ.objects.filter(lock__lte=now).exists():
        return
    for kind in COMPUTE:
        unclaimed = rows_of(kind).filter(status=Status.QUEUED)
        for work in unclaimed.filter(heartbeat_at__lt=now - timedelta(seconds=_UNCLAIMED_SECONDS)).order_by("pk"):
            with transaction.atomic():
                if unclaimed.filter(pk=work.pk).update(heartbeat_at=now):
                    enqueue(work)


def release_claims(cluster: str) -> None:
    """Put back what a stopping cluster had begun. That is no fault of the work, so it costs no attempt."""
    Part.objects.filter(claim__startswith=f"{cluster}/", value=None).delete()
    for kind in COMPUTE:
        for work in rows_of(kind).filter(status=Status.RUNNING, claim__startswith=f"{cluster}/"):
            requeue(work, work.claim, attempts=F("attempts") - 1)


def discard_old_uploads() -> None:
    old = rows_of("upload").filter(created_at__lt=timezone.now() - _UPLOAD_LIFE).exclude(status=Status.RUNNING)
    if old.exists():
        old.delete()


def discard_ended_parts() -> None:
    for kind, pk in Part.objects.values_list("kind", "work").distinct():
        if not rows_of(kind).filter(pk=pk, status__in=Computation.ACTIVE).exists():
            Part.objects.filter(kind=kind, work=pk).delete()
