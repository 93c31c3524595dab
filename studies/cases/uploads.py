"""An upload is previewed, and stored only once confirmed. Small ones are read at once, and large ones by a worker."""

import zlib
from collections.abc import Callable, Sequence
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

import engine
from engine.demand import area_peaks_mw, column_areas
from engine.formats import ReadOptions, Source
from engine.network.summary import outage_coverage, totals
from engine.progress import Progress
from studies.accounts.roles import Actor, Right
from studies.audit.chain import LONGEST_NOTE
from studies.cases.actions import add_revision, checked_name, latest_revision, read_next, state_of
from studies.cases.charts import daily_loads
from studies.cases.models import Case, Upload, UploadedFile
from studies.errors import Refused, checked_text
from studies.service import work

READ_AT_ONCE_BYTES = 1_500_000


def uploads_of(actor: Actor) -> QuerySet[Upload]:
    return Upload.objects.filter(author_name=actor.name)


def preview(
    name: str, sources: Sequence[Source], options: ReadOptions, findings: Sequence[engine.Finding] = ()
) -> dict[str, Any]:
    """What importing would store. Raises CaseError as the import would."""
    parent = latest_revision(name)
    data = read_next(parent, sources, options, findings)
    return totals(data) | {
        "follows": None if parent is None else str(parent),
        "parent_state": state_of(parent),
        "outage_data": outage_coverage(data),
        "areas": list(area_peaks_mw(data)),
        "load_columns": {} if data.loads is None else column_areas(data, data.loads),
        "daily_loads": daily_loads(data.loads),
        "findings": [finding.as_dict() for finding in data.findings],
    }


def _sources(upload: Upload) -> list[Source]:
    return [Source(file.name, zlib.decompress(file.compressed)) for file in upload.files.all()]


def _is_small(files: Sequence[tuple[str, int]]) -> bool:
    """A packed file may hold far more than its size shows."""
    return (
        sum(
            size * (20 if name.lower().endswith(".zip") else 4 if "xls" in name.lower()[-4:] else 1)
            for name, size in files
        )
        <= READ_AT_ONCE_BYTES
    )


def stage(name: str, sources: Sequence[Source], options: ReadOptions, *, note: str = "", actor: Actor) -> Upload:
    actor.require(Right.ANALYSE)
    upload = Upload(name=checked_name(name), options=options.as_dict(), author_name=actor.name)
    upload.note = checked_text(note, "a note", LONGEST_NOTE, required=False)
    if _is_small([(source.name, len(source.content)) for source in sources]):
        upload.preview, upload.status = preview(upload.name, sources, options), Upload.Status.FINISHED
    files = [
        UploadedFile(
            upload=upload, name=source.name, size=len(source.content), compressed=zlib.compress(source.content, 1)
        )
        for source in sources
    ]
    with transaction.atomic():
        upload.save()
        UploadedFile.objects.bulk_create(files)
        if upload.is_active:
            work.enqueue(upload)
    return upload


def _again(upload: Upload, **changes: Any) -> Upload:
    """Read the staged files once more."""
    small = _is_small(list(upload.files.values_list("name", "size")))
    with transaction.atomic():
        idle = Upload.objects.filter(pk=upload.pk, revision=None).exclude(status__in=Upload.ACTIVE)
        if not idle.update(
            status=Upload.Status.QUEUED, attempts=0, progress=0, error="", heartbeat_at=timezone.now(), **changes
        ):
            raise Refused("This upload is being read, or has been stored already.")
        if not small:
            work.enqueue(upload)
    if small:
        work.perform("upload", upload.pk)
    return Upload.objects.get(pk=upload.pk)


def restate(upload: Upload, options: ReadOptions, *, actor: Actor) -> Upload:
    actor.require(Right.ANALYSE)
    return _again(upload, options=options.as_dict(), confirmed=False)


def confirm(upload: Upload, *, actor: Actor) -> Upload:
    actor.require(Right.ANALYSE)
    if "parent_state" not in upload.preview:
        raise Refused("There is no preview without errors to confirm.")
    return _again(upload, confirmed=True)


def compute(upload: Upload, progress: Progress) -> Callable[[Upload], None]:
    sources, options = _sources(upload), ReadOptions.from_mapping(upload.options)
    progress(0.1, "Reading the files")
    if upload.confirmed:
        parent = latest_revision(upload.name)
        data = read_next(parent, sources, options)
        progress(0.7, "Storing the revision")
        return lambda held: _store(held, data, sources, options, state_of(parent))
    try:
        found = preview(upload.name, sources, options)
    except engine.CaseError as fault:
        found = {"findings": [finding.as_dict() for finding in fault.findings]}

    def store(held: Upload) -> None:
        held.preview = found
        held.save()

    return store


def _store(upload: Upload, data: engine.Case, sources: list[Source], options: ReadOptions, read_after: str) -> None:
    case = Case.objects.select_for_update().get_or_create(name=upload.name)[0]
    parent = latest_revision(upload.name)
    if not state_of(parent) == read_after == upload.preview["parent_state"]:
        raise Refused("The case has changed since this preview. Preview it again.")
    actor = Actor.of(User.objects.get(username=upload.author_name), via="upload")
    actor.require(Right.ANALYSE)
    upload.revision = add_revision(
        case, data, parent, sources=sources, note=upload.note, action="imported", options=options, actor=actor
    )
    upload.save()
    upload.files.all().delete()
