import zlib
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from engine.findings import Finding
from engine.hashing import HASH_VERSION, digest, digest_bytes
from studies.audit.models import instant
from studies.service.models import Computation


class Blob(models.Model):
    """An uploaded file or an hourly series, stored once under the SHA-256 of its bytes and compressed with zlib."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    size = models.BigIntegerField()
    compressed = models.BinaryField()

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def store(cls, content: bytes) -> str:
        sha256 = digest_bytes(content)
        if not cls.objects.filter(pk=sha256).exists():
            blob = cls(sha256=sha256, size=len(content), compressed=zlib.compress(content, 3))
            Blob.objects.bulk_create([blob], ignore_conflicts=True)
        return sha256

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.compressed)


class Case(models.Model):
    """A named system."""

    name = models.CharField(max_length=100, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("case", args=[self.pk])


class Revision(models.Model):
    """One numbered state of a case's data. It is a draft until a run seals it."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    parent = models.ForeignKey("self", models.PROTECT, null=True, blank=True, related_name="children")
    author_name = models.CharField("author", max_length=200)
    note = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    sealed_at = models.DateTimeField(null=True, blank=True)
    findings = models.JSONField(default=list)
    totals = models.JSONField(default=dict)
    row_counts = models.JSONField(default=dict)
    hash_version = models.PositiveSmallIntegerField(default=HASH_VERSION)
    part_hashes = models.JSONField(default=dict)
    content_hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["case_id", "-number"]
        constraints = [models.UniqueConstraint(fields=["case", "number"], name="one_revision_for_each_number")]

    def __str__(self) -> str:
        return f"{self.case.name}@{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("revision", args=[self.pk])

    @property
    def is_sealed(self) -> bool:
        return self.sealed_at is not None

    @property
    def state(self) -> str:
        return "sealed" if self.is_sealed else "draft"

    @property
    def finding_list(self) -> list[Finding]:
        return [Finding.from_dict(fields) for fields in self.findings]

    def snapshot(self) -> dict[str, Any]:
        """What the audit chain vouches for."""
        return {
            "case": self.case.name,
            "number": self.number,
            "parent": None if self.parent is None else str(self.parent),
            "author": self.author_name,
            "note": self.note,
            "created_at": instant(self.created_at),
            "sealed_at": instant(self.sealed_at),
            "hash_version": self.hash_version,
            "content_hash": self.content_hash,
            "report_hash": digest([self.findings, self.totals, self.row_counts]),
            "files": sorted([file.name, file.blob_id] for file in self.source_files.all()),
        }


class SourceFile(models.Model):
    """A file that a revision was read from, byte for byte."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="source_files")
    name = models.TextField()
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class HourlySeries(models.Model):
    """One of a revision's hourly tables, such as `loads`, in the form of `engine.hourly.Hourly.to_bytes`."""

    revision = models.ForeignKey(Revision, models.PROTECT, related_name="series")
    name = models.CharField(max_length=50)
    blob = models.ForeignKey(Blob, models.PROTECT, related_name="+")

    class Meta:
        verbose_name_plural = "hourly series"
        constraints = [models.UniqueConstraint(fields=["revision", "name"], name="one_series_for_each_name")]

    def __str__(self) -> str:
        return self.name


class Upload(Computation):
    """Files that wait, with their preview, for the user's word. They are no part of the record, and expire."""

    name = models.CharField(max_length=100)
    note = models.TextField(blank=True)
    options = models.JSONField(default=dict)
    preview = models.JSONField(default=dict)
    confirmed = models.BooleanField(default=False)
    revision = models.ForeignKey(Revision, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"upload to {self.name}"

    def get_absolute_url(self) -> str:
        return reverse("preview", args=[self.pk])


class UploadedFile(models.Model):
    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    name = models.TextField()
    size = models.BigIntegerField()
    compressed = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Diagram(models.Model):
    """A network laid out for drawing, under a hash of its buses and branches. It can always be made again."""

    key = models.CharField(max_length=64, primary_key=True)
    compressed = models.BinaryField()

    def __str__(self) -> str:
        return self.key
