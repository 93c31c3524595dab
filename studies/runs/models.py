import uuid
from functools import cached_property
from typing import Any

from django.db import models
from django.urls import reverse

from engine import METHODS, Finding
from engine.hashing import HASH_VERSION
from engine.methods.declaration import Method
from studies.assessments.models import Study
from studies.cases.models import Revision
from studies.service.models import Computation

RESULT_FORMAT = 1


class Run(Computation):
    """One version of a study's results, with all that is needed to compute it again. Once finished it never changes."""

    uuid = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    study = models.ForeignKey(Study, models.PROTECT, related_name="runs")
    version = models.PositiveIntegerField()
    revision = models.ForeignKey(Revision, models.PROTECT, related_name="runs")
    method = models.CharField(max_length=50)
    settings = models.JSONField()
    seed = models.BigIntegerField(null=True, blank=True)
    note = models.TextField(blank=True)
    software = models.JSONField(default=dict)
    engine_seconds = models.FloatField(null=True, blank=True)
    findings = models.JSONField(default=list)
    row_counts = models.JSONField(default=dict)
    result_format = models.PositiveSmallIntegerField(default=RESULT_FORMAT)
    hash_version = models.PositiveSmallIntegerField(default=HASH_VERSION)
    part_hashes = models.JSONField(default=dict)
    result_hash = models.CharField(max_length=64, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [models.UniqueConstraint(fields=["study", "version"], name="one_run_for_each_version")]

    def __str__(self) -> str:
        return f"{self.study.title}, version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])

    @property
    def declaration(self) -> Method:
        return METHODS[self.method]

    @property
    def finding_list(self) -> list[Finding]:
        return [Finding.from_dict(fields) for fields in self.findings]

    @cached_property
    def system_indices(self) -> dict[str, "IndexRow"]:
        """From `system_rows` where a list of runs has prefetched them."""
        rows = getattr(self, "system_rows", None)
        return {row.index: row for row in (self.indices.filter(scope="system") if rows is None else rows)}

    @property
    def headline(self) -> str:
        values = {name: row.value for name, row in self.system_indices.items()}
        return self.declaration.headline(values) if self.is_finished else ""

    def snapshot(self) -> dict[str, Any]:
        """What the audit chain vouches for; `result_hash` covers the rest."""
        about = {"study": self.study_id, "revision": str(self.revision), "error": self.error}
        return super().snapshot() | about | {"settings": self.settings, "result_hash": self.result_hash}


class IndexRow(models.Model):
    run = models.ForeignKey(Run, models.PROTECT, related_name="indices", db_index=False)
    position = models.IntegerField()
    scope = models.CharField(max_length=20)
    name = models.TextField()
    index = models.CharField(max_length=60)
    value = models.FloatField()
    unit = models.CharField(max_length=40)
    std_error = models.FloatField(null=True)

    class Meta:
        ordering = ["position"]
        constraints = [
            models.UniqueConstraint(fields=["run", "scope", "name", "index"], name="one_value_for_each_index")
        ]

    def __str__(self) -> str:
        return f"{self.index} of {self.name}"


class Overload(models.Model):
    """A row of a method's `overloads` table. `key` is the line's identity across years; `details` the other columns."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="overloads", db_index=False)
    position = models.IntegerField()
    line = models.TextField()
    key = models.TextField()
    from_bus = models.IntegerField()
    to_bus = models.IntegerField()
    circuit = models.TextField()
    from_name = models.TextField()
    to_name = models.TextField()
    from_area = models.TextField()
    to_area = models.TextField()
    base_kv = models.FloatField(null=True)
    rating_mw = models.FloatField()
    probability = models.FloatField()
    expected_overload_mw = models.FloatField(null=True)
    max_loading_pct = models.FloatField(null=True)
    details = models.JSONField(default=dict)

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["run", "key"], name="one_overload_for_each_line")]

    def __str__(self) -> str:
        return self.line

    def get_absolute_url(self) -> str:
        return reverse("line", args=[self.run_id, self.line])

    @property
    def names(self) -> str:
        if not (self.from_name or self.to_name):
            return ""
        return f"{self.from_name or self.from_bus} to {self.to_name or self.to_bus}"


class ResultRow(models.Model):
    """A row of any other result table, so that a new method needs no migration. `key` is its line, if it has one."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="rows", db_index=False)
    table = models.CharField(max_length=60)
    position = models.IntegerField()
    key = models.TextField(blank=True)
    data = models.JSONField()

    class Meta:
        ordering = ["position"]
        constraints = [models.UniqueConstraint(fields=["run", "table", "position"], name="one_row_for_each_position")]
        indexes = [models.Index(fields=["run", "key", "table"])]

    def __str__(self) -> str:
        return f"{self.table} row {self.position + 1}"
