"""Write a run's archive: a zip of JSON files and the uploaded sources. docs/audit.md describes it."""

import io
import json
import zipfile
from collections.abc import Iterator
from typing import Any

from django.db.models import Q

from engine.hashing import HASH_VERSION, digest_bytes
from engine.version import __version__
from studies.audit.chain import head
from studies.audit.models import AuditEvent, instant
from studies.cases.models import Revision
from studies.review.models import Comment, ReviewStep
from studies.runs.models import Run
from studies.runs.results import HASHED_FIELDS, HASHED_TIMES, read_rows, verified_case

FORMAT_NAME, FORMAT_VERSION = "gridledger-archive", 1


def _json(value: Any) -> bytes:
    """A list has one item on each line, so that a person can read it and a diff can too."""
    if isinstance(value, list):
        return ("[\n" + ",\n".join(json.dumps(item) for item in value) + "\n]\n").encode()
    return json.dumps(value, indent=1).encode()


def _lineage(revision: Revision) -> Iterator[Revision]:
    """The revision and its ancestors, whose files may have supplied tables that carried over."""
    current: Revision | None = revision
    while current is not None:
        yield current
        current = current.parent


def _members(run: Run) -> dict[str, bytes]:
    study, revision, data = run.study, run.revision, verified_case(run)
    members = {f"inputs/{name}.json": _json(table.rows()) for name, table in data.tables.items()}
    for name, hourly in data.series.items():
        stamps = [f"{stamp}:00" for stamp in hourly.stamps.astype(str)]
        members[f"hourly/{name}.json"] = _json(
            [
                ["hour_beginning", *hourly.names],
                *([stamp, *row] for stamp, row in zip(stamps, hourly.values.tolist(), strict=True)),
            ]
        )
    sources = [
        file
        for ancestor in _lineage(revision)
        for file in ancestor.source_files.select_related("blob", "revision__case")
    ]
    members |= {f"sources/{file.blob_id}": file.blob.content for file in sources}
    members |= {f"results/{name}.json": _json(list(rows)) for name, rows in read_rows(run).items()}

    steps, comments = (model.objects.filter(run__study=study).select_related("run") for model in (ReviewStep, Comment))
    about = Q(subject_type="study", subject_id=study.pk) | Q(subject_type="run", subject_id=run.pk)
    about |= Q(subject_type="revision", subject_id__in=[ancestor.pk for ancestor in _lineage(revision)])
    about |= Q(subject_type="reviewstep", subject_id__in=steps.values("pk")) | Q(
        subject_type="comment", subject_id__in=comments.values("pk")
    )
    fields = {name: getattr(run, name) for name in (*HASHED_FIELDS, "hash_version", "part_hashes", "result_hash")}
    documents = {
        "run.json": fields | {name: instant(getattr(run, name)) for name in HASHED_TIMES} | {"uuid": str(run.uuid)},
        "study.json": study.snapshot()
        | {
            "review_run": study.review_run and str(study.review_run.uuid),
            "published_run": study.published_run and str(study.published_run.uuid),
        }
        | {"superseded_by": study.superseded_by and study.superseded_by.title}
        | {"criteria": [criteria.snapshot() for criteria in study.series.criteria.all()] if study.series else []},
        "revision.json": revision.snapshot()
        | {"findings": revision.findings, "totals": revision.totals, "row_counts": revision.row_counts}
        | {
            "sources": [{"name": file.name, "sha256": file.blob_id, "revision": str(file.revision)} for file in sources]
        },
        "review.json": [
            {"kind": kind, "version": remark.run.version, **remark.snapshot()}
            for kind, remarks in (("step", steps), ("comment", comments))
            for remark in remarks
        ],
        "events.json": [
            event.hashed_fields() | {"hash": event.hash}
            for event in AuditEvent.objects.filter(about).order_by("sequence")
        ],
    }
    return members | {name: _json(document) for name, document in documents.items()}


def archive_bytes(run: Run) -> bytes:
    members = _members(run)
    manifest = {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "hash_version": HASH_VERSION,
        "written_by": f"gridledger {__version__}",
        "chain_head": str(head()),
        "content_hash": run.revision.content_hash,
        "result_hash": run.result_hash,
        "files": {name: digest_bytes(content) for name, content in sorted(members.items())},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"manifest.json": _json(manifest), **members}.items():
            archive.writestr(name, content)
    return packed.getvalue()
