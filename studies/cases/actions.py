from collections.abc import Sequence
from dataclasses import replace

from django.db import transaction
from django.utils import timezone

import engine
from engine.findings import condensed
from engine.formats import ReadOptions, Source, read_sources
from engine.network.summary import flows_and_findings
from studies.accounts.roles import Actor, Right
from studies.audit.chain import LONGEST_NOTE, record
from studies.cases.models import Blob, Case, Revision, SourceFile
from studies.cases.storage import describe, load_case, write_parts
from studies.errors import Refused, checked_text


def checked_name(name: str) -> str:
    name = checked_text(name, "a name for the case", 100)
    if "@" in name:
        raise Refused("A case's name cannot contain @, which sets off the revision in NAME@2.")
    return name


def latest_revision(name: str) -> Revision | None:
    return Revision.objects.filter(case__name=name).order_by("-number").first()


def state_of(revision: Revision | None) -> str:
    """Changes whenever what would carry over from this revision does."""
    return "" if revision is None else f"{revision.pk}:{revision.content_hash}"


def find_revision(reference: str) -> Revision:
    """The revision that NAME@2 names, or the latest for NAME alone."""
    name, marked, number = reference.partition("@")
    latest = latest_revision(checked_name(name))
    if latest is None:
        raise Refused(f"There is no case named {name}. Import one first.")
    if not marked:
        return latest
    found = latest.case.revisions.filter(number=number).first() if number.isdecimal() and len(number) < 9 else None
    if found is None:
        raise Refused(f"{name} has no revision '{number}'. Its latest is {latest.number}.")
    return found


def read_next(
    parent: Revision | None, sources: Sequence[Source], options: ReadOptions, findings: Sequence[engine.Finding] = ()
) -> engine.Case:
    """The data that importing these files after `parent` would give, with every finding."""
    base = None if parent is None else load_case(parent)
    data = read_sources(sources, options, base=base, complete=True, findings=findings)
    return replace(data, findings=condensed([*data.findings, *flows_and_findings(data)[1]]))


def import_case(
    name: str,
    sources: Sequence[Source],
    *,
    options: ReadOptions | None = None,
    note: str = "",
    findings: Sequence[engine.Finding] = (),
    actor: Actor,
) -> Revision:
    """Make the case's next revision from files; tables that they do not give carry over. All of it, or nothing."""
    actor.require(Right.ANALYSE)
    name = checked_name(name)
    options = options or ReadOptions()
    # Reading is slow, so it happens before the lock, and again if someone else changed the case meanwhile.
    for _ in range(20):
        parent = latest_revision(name)
        data = read_next(parent, sources, options, findings)
        with transaction.atomic():
            case = Case.objects.select_for_update().get_or_create(name=name)[0]
            now = latest_revision(name)
            if state_of(now) == state_of(parent):
                return add_revision(
                    case, data, parent, sources=sources, note=note, action="imported", options=options, actor=actor
                )
    raise Refused("Others keep changing this case. Try again in a moment.")


@transaction.atomic
def add_revision(
    case: Case,
    data: engine.Case,
    parent: Revision | None,
    *,
    sources: Sequence[Source] = (),
    note: str,
    action: str,
    options: ReadOptions | None = None,
    actor: Actor,
) -> Revision:
    """Store checked data as the case's next draft."""
    latest = latest_revision(Case.objects.select_for_update().get(pk=case.pk).name)
    note = checked_text(note, "a note", LONGEST_NOTE, required=False)
    revision = Revision(case=case, number=latest.number + 1 if latest else 1, parent=parent, note=note)
    revision.author_name = actor.name
    describe(revision, data)
    revision.save()
    write_parts(revision, data, revision.row_counts)
    for source in sources:
        SourceFile.objects.create(revision=revision, name=source.name, blob_id=Blob.store(source.content))
    record(
        actor,
        f"revision.{action}",
        revision,
        reason=note,
        after=revision.snapshot(),
        details=None if options is None else {"read_options": options.as_dict()},
    )
    return revision


def seal(revision: Revision, *, actor: Actor) -> Revision:
    """Freeze a draft, inside the transaction that starts its first run. Returns the revision as it now is."""
    revision = Revision.objects.select_for_update().get(pk=revision.pk)
    if not revision.is_sealed:
        revision.sealed_at = timezone.now()
        revision.save(update_fields=["sealed_at"])
        record(actor, "revision.sealed", revision, after=revision.snapshot())
    return revision
