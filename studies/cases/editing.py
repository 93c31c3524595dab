"""Edit a draft in place, or branch a what-if from a sealed revision."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from django.db import transaction

import engine
from engine.comparison.inputs import input_differences
from engine.findings import condensed
from engine.formats.edits import Change, edited
from engine.network.summary import flows_and_findings
from studies.accounts.roles import Actor, Right
from studies.audit.chain import record
from studies.cases.actions import add_revision
from studies.cases.models import Revision
from studies.cases.storage import describe, load_case, write_parts
from studies.errors import Refused

_DIFFERENCES_IN_AN_EVENT = 500


def with_changes(data: engine.Case, changes: Sequence[Change]) -> engine.Case:
    changed = edited(data, changes)
    return replace(changed, findings=condensed([*changed.findings, *flows_and_findings(changed)[1]]))


def branch_revision(revision: Revision, changes: Sequence[Change], *, note: str, actor: Actor) -> Revision:
    """A new draft of the same case, with these changes."""
    actor.require(Right.ANALYSE)
    return add_revision(
        revision.case, with_changes(load_case(revision), changes), revision, note=note, action="branched", actor=actor
    )


@transaction.atomic
def edit_revision(
    revision: Revision, changes: Sequence[Change], *, seen_hash: str, note: str = "", actor: Actor
) -> Revision:
    """Change a draft; for a sealed revision, make a new draft. Returns the revision that has the changes.

    `seen_hash` is the content hash that the editor was looking at. If the draft has moved on, nothing is changed.
    """
    actor.require(Right.ANALYSE)
    revision = Revision.objects.select_for_update(no_key=True).get(pk=revision.pk)
    if revision.content_hash != seen_hash:
        raise Refused(f"Someone has changed {revision} since you opened it. Look at it as it is now, then try again.")
    old = load_case(revision)
    new = with_changes(old, changes)
    if new.content_hash() == revision.content_hash:
        raise Refused("That changes nothing.")
    if revision.is_sealed:
        return add_revision(revision.case, new, revision, note=note, action="branched", actor=actor)
    before, hashes = revision.snapshot(), revision.part_hashes
    describe(revision, new)
    write_parts(
        revision,
        new,
        [name for name in hashes | revision.part_hashes if hashes.get(name) != revision.part_hashes.get(name)],
    )
    revision.save()
    differences = input_differences(old, new)
    details = {
        "changes": [asdict(change) for change in changes],
        "cells": differences[:_DIFFERENCES_IN_AN_EVENT],
        "cell_count": len(differences),
    }
    record(actor, "revision.edited", revision, reason=note, before=before, after=revision.snapshot(), details=details)
    return revision
