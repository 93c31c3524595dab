from datetime import UTC, datetime
from typing import Any

from django.db import models

from engine.hashing import HASH_VERSION, digest
from studies.service.models import Computation

FIRST_HASH = "0" * 64


def instant(time: datetime | None) -> str | None:
    """A time as hashes and archives spell it, whatever the database's zone."""
    return None if time is None else time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


class AuditEvent(models.Model):
    """Who did what, when and why. `after` is the subject's state from then on, where the event sets one."""

    sequence = models.BigIntegerField(primary_key=True)
    time = models.DateTimeField()
    actor = models.CharField(max_length=200)
    via = models.CharField(max_length=300)
    action = models.CharField(max_length=50, db_index=True)
    subject_type = models.CharField(max_length=50)
    subject_id = models.BigIntegerField(null=True)
    subject = models.TextField()
    reason = models.TextField(blank=True)
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)
    details = models.JSONField(null=True)
    hash_version = models.PositiveSmallIntegerField(default=HASH_VERSION)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["-sequence"]
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"event {self.sequence} ({self.action})"

    def hashed_fields(self) -> dict[str, Any]:
        names = ("sequence", "actor", "via", "action", "subject_type", "subject_id", "subject", "reason")
        names += ("before", "after", "details", "hash_version", "previous_hash")  # type: ignore[assignment]
        return {name: getattr(self, name) for name in names} | {"time": instant(self.time)}

    def computed_hash(self) -> str:
        return digest(self.hashed_fields())


class AuditHead(models.Model):
    """One row: the end of the chain. Writers lock it, so that they append one at a time."""

    sequence = models.BigIntegerField(default=0)
    hash = models.CharField(max_length=64, default=FIRST_HASH)

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"


class Verification(Computation):
    """A check of the whole record, or of one run by computing it again, that was asked for on a page or by the API."""

    rerun = models.ForeignKey("studies.Run", models.PROTECT, null=True, blank=True, related_name="+")
    result = models.JSONField(default=dict)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"rerun of run {self.rerun_id}" if self.rerun_id else "verification of the record"
