"""Recompute every hash from the stored rows, and hold every record against what the chain says of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from django.db import models

from engine.findings import counted, listed
from engine.hashing import HASH_VERSION, digest, digest_bytes
from studies import models as our
from studies.audit import triggers
from studies.audit.chain import head
from studies.audit.models import FIRST_HASH, AuditEvent
from studies.cases.storage import load_case
from studies.runs.results import read_rows, result_hash, row_hashes
from studies.service.database import consistent_view


@dataclass(frozen=True)
class Problem:
    record: str
    id: Any
    name: str
    problem: str

    def __str__(self) -> str:
        return f"{self.record} {self.id}{f' ({self.name})' if self.name else ''}: {self.problem}"


def chain_problems(held_head: str | None = None, latest: int | None = None) -> Iterator[Problem]:
    """`held_head` is a head, as SEQUENCE:HASH or a hash alone, that was kept outside the database."""
    sequence, previous, found, end = 0, FIRST_HASH, False, head()
    if latest is not None and (start := AuditEvent.objects.filter(sequence=end.sequence - latest).first()):
        sequence, previous = start.sequence, start.hash
    for event in (
        AuditEvent.objects.filter(**({"sequence__gt": sequence} if sequence else {}))
        .order_by("sequence")
        .iterator(2000)
    ):
        if event.sequence != sequence + 1:
            yield Problem("event", sequence + 1, "", "it is missing from the chain")
        elif event.previous_hash != previous and event.computed_hash() == event.hash:
            yield Problem("event", max(sequence, 1), "", "its hash is not the one that the next event was built on")
        if event.hash_version != HASH_VERSION or event.computed_hash() != event.hash:
            yield Problem("event", event.sequence, event.action, "its contents do not match its hash")
        sequence, previous = event.sequence, event.computed_hash()
        found |= held_head in (f"{sequence}:{event.hash}", event.hash)
        if sequence == end.sequence and event.hash != end.hash:
            yield Problem("event", sequence, event.action, "its hash is not the chain's head")
    if sequence < end.sequence:
        yield Problem("event", sequence + 1, "", "it is missing from the end of the chain")
    elif sequence > end.sequence:
        yield Problem("event", end.sequence + 1, "", "it lies beyond the chain's head")
    if held_head and not found:
        yield Problem("head", held_head, "", "the chain does not pass through it, so history was cut or rewritten")


def _differing(stored: dict[str, str], computed: dict[str, str]) -> str:
    return listed(sorted(name for name in stored | computed if stored.get(name) != computed.get(name)), 20)


def _revision_faults(revision: Any) -> Iterator[str]:
    parts = load_case(revision).part_hashes()
    if names := _differing(revision.part_hashes, parts):
        yield f"the rows of {names} do not match their hash"
    elif digest(parts) != revision.content_hash:
        yield "its rows do not match its content hash"
    for name, blob in ((file.name, file.blob) for file in revision.source_files.all()):
        if digest_bytes(blob.content) != blob.sha256:
            yield f"its source file {name} does not match its hash"


def _run_faults(run: Any) -> Iterator[str]:
    if not run.is_finished:
        if any(next(rows, None) for rows in read_rows(run).values()):
            yield f"it is {run.status}, and yet has results"
        return
    parts = row_hashes(read_rows(run))
    if names := _differing(run.part_hashes, parts):
        yield f"the result rows of {names} do not match their hash"
    elif result_hash(run, parts) != run.result_hash:
        yield "its settings, inputs or provenance do not match its result hash"


def _no_rows(record: Any) -> Iterator[str]:
    return iter(())


# Every record of these kinds must be as the latest event on it left it.
TRACKED: dict[type[models.Model], Callable[[Any], Iterator[str]]] = {
    our.Revision: _revision_faults,
    our.Run: _run_faults,
    **dict.fromkeys((our.Study, our.ReviewStep, our.Comment, our.Criteria, our.Attribution), _no_rows),
}


def _state_faults(record: Any, event: tuple[int, dict[str, Any]] | None) -> Iterator[str]:
    if event is None:
        if not getattr(record, "is_active", False):
            yield "no event vouches for it"
        return
    sequence, vouched = event
    now = record.snapshot()
    # Only what the event names is compared, so that a later version may add to a snapshot.
    if changed := [key for key in vouched if digest(vouched[key]) != digest(now.get(key))]:
        yield f"its {listed(changed)} differs from what event {sequence} recorded"


def record_problems(model: type[models.Model]) -> Iterator[Problem]:
    kind = model._meta.model_name or ""
    events = AuditEvent.objects.filter(subject_type=kind).order_by("sequence")
    named = dict(events.values_list("subject_id", "subject"))
    states = {
        pk: (sequence, after) for pk, sequence, after in events.values_list("subject_id", "sequence", "after") if after
    }
    present = list(model._default_manager.order_by("pk").values_list("pk", flat=True))
    for pk in sorted(named.keys() - set(present), key=str):
        yield Problem(kind, pk, named[pk], "it is in the chain, but no longer in the database")
    for pk in present:
        try:
            record = model._default_manager.get(pk=pk)
            faults = [*TRACKED[model](record), *_state_faults(record, states.get(pk))]
        except Exception as fault:  # a tampered row can break any reader, and that is a finding like any other
            faults = [f"it cannot be read ({type(fault).__name__}: {fault})"]
        yield from (Problem(kind, pk, named.get(pk, ""), fault) for fault in faults[:1])


def _blob_problems() -> Iterator[Problem]:
    for sha256 in our.Blob.objects.values_list("pk", flat=True):
        blob = our.Blob.objects.get(pk=sha256)
        try:
            intact = digest_bytes(content := blob.content) == sha256 and len(content) == blob.size
        except Exception:
            intact = False
        if not intact:
            yield Problem("blob", sha256, "", "its bytes do not match its hash")


def _guarded(what: str, problems: Iterator[Problem]) -> list[Problem]:
    found: list[Problem] = []
    try:
        found.extend(problems)
    except (ValueError, TypeError, AttributeError) as fault:
        found.append(Problem(what, "", "", f"a row cannot be read ({fault})"))
    return found


def checked_records(checked: Mapping[str, int]) -> str:
    """The document's counts, in words."""
    counts = (counted(count, name.removesuffix("s"), name) for name, count in checked.items() if count)
    return ", ".join(counts) or "an empty record"


def verify(held_head: str | None = None) -> dict[str, Any]:
    """The `verify` document. Problems come chain first, then inputs, then results, each kind in order."""
    with consistent_view():
        problems = _guarded("event", chain_problems(held_head))
        for model in TRACKED:
            problems += _guarded(model._meta.model_name or "", record_problems(model))
        problems += _blob_problems()
        kinds: list[type[models.Model]] = [AuditEvent, *TRACKED, our.Blob]
        checked = {str(model._meta.verbose_name_plural): model._default_manager.count() for model in kinds}
        absent, end = triggers.missing(), head()
    warnings = [f"{len(absent)} of the database's protective triggers are missing. `gridledger migrate` restores them."]
    return {
        "ok": not problems,
        "head": str(end),
        "checked": checked,
        "problems": [asdict(problem) | {"message": str(problem)} for problem in problems],
        "warnings": warnings if absent else [],
    }
