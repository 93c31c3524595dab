import uuid
from datetime import date
from typing import Any

from django.db import models
from django.utils import timezone

from studies.assessments.models import Series, Study
from studies.audit.models import instant
from studies.runs.models import Run

DEFAULT_LOLE_LIMIT = 0.1
ALWAYS = date(1900, 1, 1)


class Criteria(models.Model):
    """A series' limits from a date on. An empty limit is not applied."""

    series = models.ForeignKey(Series, models.PROTECT, related_name="criteria")
    effective_from = models.DateField(default=ALWAYS)
    lole_limit = models.FloatField(null=True, blank=True, default=DEFAULT_LOLE_LIMIT)
    lolh_limit = models.FloatField(null=True, blank=True)
    neue_limit = models.FloatField(null=True, blank=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-effective_from"]
        verbose_name_plural = "criteria"
        constraints = [models.UniqueConstraint(fields=["series", "effective_from"], name="one_criteria_for_each_date")]

    def __str__(self) -> str:
        return f"{self.series} from {self.effective_from}"

    @property
    def limits(self) -> dict[str, float]:
        given = {"lole": self.lole_limit, "lolh": self.lolh_limit, "neue": self.neue_limit}
        return {index: limit for index, limit in given.items() if limit is not None}

    def snapshot(self) -> dict[str, Any]:
        return {
            "series": self.series.name,
            "effective_from": str(self.effective_from),
            "limits": self.limits,
            "note": self.note,
        }


class Remark(models.Model):
    """Something that a person put on the record about a run. It is never changed."""

    uuid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    author_name = models.CharField("author", max_length=200)
    created_at = models.DateTimeField(default=timezone.now)
    text = models.TextField(blank=True)

    class Meta:
        abstract = True

    def snapshot(self) -> dict[str, Any]:
        return {
            "uuid": str(self.uuid),
            "author": self.author_name,
            "created_at": instant(self.created_at),
            "text": self.text,
        }


class ReviewStep(Remark):
    """`verdict` keeps how the run stood against the criteria of that day, since they can be edited."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="review_steps")
    step = models.CharField(max_length=20, choices=Study.Status)
    verdict = models.TextField(blank=True)

    class Meta:
        ordering = ["created_at", "id"]

    def __str__(self) -> str:
        return f"{self.run} {self.step}"

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"run": str(self.run.uuid), "step": str(self.step), "verdict": self.verdict}


class Comment(Remark):
    """On a study, or on the line whose identity is `line`, which it may also mark."""

    class Mark(models.TextChoices):
        OPEN = "open", "open"
        MITIGATION_PLANNED = "mitigation planned", "mitigation planned"
        ACCEPTED = "accepted", "accepted"

    run = models.ForeignKey(Run, models.PROTECT, related_name="comments")
    line = models.TextField(blank=True, db_index=True)
    mark = models.CharField(max_length=20, choices=Mark, blank=True)

    class Meta:
        ordering = ["created_at", "id"]

    def __str__(self) -> str:
        return f"comment on {f'line {self.line} in ' if self.line else ''}{self.run}"

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"run": str(self.run.uuid), "line": self.line, "mark": str(self.mark)}
