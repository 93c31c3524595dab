import uuid
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from engine import METHODS
from engine.hashing import digest
from engine.methods.declaration import Method
from studies.audit.models import instant
from studies.cases.models import Revision


class Series(models.Model):
    """An assessment that is repeated year after year, such as the summer assessment."""

    name = models.CharField(max_length=100, unique=True)

    class Meta:
        ordering = ["name"]
        verbose_name_plural = "series"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("series", args=[self.pk])


class Study(models.Model):
    """A question and its place in review. `revision` and `settings` are those of its next run, unless changed."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        SUBMITTED = "submitted"
        RETURNED = "returned"
        APPROVED = "approved"
        PUBLISHED = "published"

    uuid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    title = models.CharField(max_length=200)
    series = models.ForeignKey(Series, models.PROTECT, null=True, blank=True, related_name="studies")
    year = models.PositiveSmallIntegerField(null=True, blank=True)
    method = models.CharField(max_length=50)
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="studies")
    settings = models.JSONField(default=dict)
    author_name = models.CharField("author", max_length=200)
    created_at = models.DateTimeField(default=timezone.now)
    status = models.CharField(max_length=20, choices=Status, default=Status.DRAFT)
    # The run that was last submitted, and the one that viewers see; they differ while a correction is in review.
    review_run = models.ForeignKey("studies.Run", models.PROTECT, null=True, blank=True, related_name="+")
    published_run = models.ForeignKey("studies.Run", models.PROTECT, null=True, blank=True, related_name="+")
    superseded_by = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="supersedes")

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "studies"
        constraints = [
            models.UniqueConstraint(
                fields=["series", "year"],
                condition=models.Q(published_run__isnull=False, superseded_by__isnull=True),
                name="one_study_of_record_each_year",
            )
        ]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])

    @property
    def declaration(self) -> Method:
        return METHODS[self.method]

    @property
    def is_of_record(self) -> bool:
        return None not in (self.published_run_id, self.series_id, self.year) and self.superseded_by_id is None

    @property
    def state_hash(self) -> str:
        """Editors send this back, so that one cannot overwrite another's change unknowingly."""
        return digest(self.snapshot())

    def snapshot(self) -> dict[str, Any]:
        """What the audit chain vouches for."""
        return {
            "uuid": str(self.uuid),
            "title": self.title,
            "series": None if self.series is None else self.series.name,
            "year": self.year,
            "method": self.method,
            "revision": str(self.revision),
            "settings": self.settings,
            "author": self.author_name,
            "created_at": instant(self.created_at),
            "status": str(self.status),
            "review_run": self.review_run_id,
            "published_run": self.published_run_id,
            "superseded_by": self.superseded_by_id,
        }
