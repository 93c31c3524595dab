from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone


class Cluster(models.Model):
    """A running `qcluster`, which renews `seen_at` while it lives."""

    name = models.CharField(max_length=300, primary_key=True)
    seen_at = models.DateTimeField()
    workers = models.PositiveIntegerField(default=1)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def alive(cls) -> "models.QuerySet[Cluster]":
        return cls.objects.filter(seen_at__gt=timezone.now() - timedelta(seconds=settings.RUN_STALE_SECONDS))

    @classmethod
    def count_alive(cls) -> int:
        return cls.alive().count()


class Part(models.Model):
    """A piece of a computation: claimed, and then done, when it has a value. Parts go when the computation ends.

    `stage` names the software and the step, so that workers of another version never mix their parts with these.
    """

    kind = models.CharField(max_length=20)
    work = models.BigIntegerField()
    stage = models.CharField(max_length=40)
    number = models.PositiveIntegerField()
    claim = models.CharField(max_length=350, db_index=True)
    heartbeat_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveSmallIntegerField(default=1)
    value = models.BinaryField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "work", "stage", "number"], name="one_of_each_part")]

    def __str__(self) -> str:
        return f"part {self.number} of {self.kind} {self.work}"


class Computation(models.Model):
    """Work for a worker. This row, not the queue, owns its status, progress, attempts and cancellation."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        FINISHED = "finished"
        FAILED = "failed"
        CANCELLED = "cancelled"

    ACTIVE = (Status.QUEUED, Status.RUNNING)

    status = models.CharField(max_length=20, choices=Status, default=Status.QUEUED, db_index=True)
    author_name = models.CharField("author", max_length=200)
    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, blank=True)
    ended_at = models.DateTimeField(null=True, blank=True)
    progress = models.FloatField(default=0.0)
    stage = models.CharField(max_length=200, blank=True)
    error = models.TextField(blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.CharField(max_length=350, blank=True)
    heartbeat_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True

    @property
    def is_active(self) -> bool:
        return self.status in self.ACTIVE

    @property
    def is_finished(self) -> bool:
        return self.status == self.Status.FINISHED

    def snapshot(self) -> dict[str, Any]:
        """What the audit chain vouches for once it has ended."""
        return {"status": str(self.status)}
