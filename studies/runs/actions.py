from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import Max

from engine.findings import listed
from studies.accounts.roles import Actor, Right
from studies.assessments.models import Study
from studies.audit.chain import LONGEST_NOTE, record
from studies.cases.actions import seal
from studies.cases.models import Revision
from studies.errors import Refused, checked_text
from studies.runs.models import Run
from studies.service import work


@transaction.atomic
def start_run(
    study: Study,
    *,
    revision: Revision | None = None,
    settings: Mapping[str, Any] | None = None,
    note: str = "",
    seen: str = "",
    queue: bool = True,
    actor: Actor,
) -> Run:
    """Seal the revision and add the study's next version. Unless it is queued, the caller must `work.perform` it.

    `revision` and `settings` change what the study last used. After publication the new version is a correction.
    """
    actor.require(Right.ANALYSE)
    study = Study.objects.select_for_update().get(pk=study.pk)
    note = checked_text(note, "a note", LONGEST_NOTE, required=False)
    if study.status in (Study.Status.SUBMITTED, Study.Status.APPROVED):
        raise Refused(f"The study is {study.status}. It must be returned or published before it can be run again.")
    if study.status == Study.Status.PUBLISHED and not note:
        raise Refused("A new version of a published study is a correction. Say what it corrects in the note.")
    if seen and seen != study.state_hash:
        raise Refused("Someone has changed the study since you opened it. Look at it as it is now, then try again.")
    before = study.snapshot()
    study.settings = study.declaration.resolve({**study.settings, **(settings or {})})
    study.revision = seal(revision or study.revision, actor=actor)
    if missing := study.declaration.missing_from(list(study.revision.row_counts)):
        raise Refused(f"{study.method} needs tables that {study.revision} lacks: {listed(missing)}.")
    study.status = Study.Status.DRAFT
    study.save()
    if study.snapshot() != before:
        record(actor, "study.changed", study, before=before, after=study.snapshot(), reason=note)
    run = Run.objects.create(
        study=study,
        version=(study.runs.aggregate(last=Max("version"))["last"] or 0) + 1,
        revision=study.revision,
        method=study.method,
        settings=study.settings,
        seed=study.settings.get("seed"),
        note=note,
        author_name=actor.name,
    )
    record(actor, "run.started", run, reason=note, details={"revision": str(run.revision), "settings": run.settings})
    if queue:
        work.enqueue(run)
    return run


def cancel_run(run: Run, *, actor: Actor) -> None:
    """The run ends at once; its worker notices at the next heartbeat, and stores nothing."""
    actor.require(Right.ANALYSE)
    if not work.end(run, Run.Status.CANCELLED, f"Cancelled by {actor.name}.", actor=actor):
        raise Refused("The run has already ended.")


def find_run(reference: str | int) -> Run:
    run = Run.objects.filter(pk=reference).first() if str(reference).isdecimal() else None
    if run is None:
        raise Refused(f"There is no run {reference}.")
    return run


def finished(run: Run) -> Run:
    if not run.is_finished:
        state = {"failed": "failed", "cancelled": "was cancelled"}.get(run.status, f"is still {run.status}")
        raise Refused(f"Run {run.pk} {state}, so it has no results. {run.error}".strip())
    return run
