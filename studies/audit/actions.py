from collections.abc import Callable
from typing import Any

from django.db import transaction

from engine.progress import Progress, silent
from studies.accounts.roles import SYSTEM, Actor, Right
from studies.audit.chain import record
from studies.audit.models import Verification
from studies.audit.rerun import rerun
from studies.audit.verification import verify
from studies.runs.actions import finished
from studies.runs.models import Run
from studies.service import work


def check_record(run: Run | None, held_head: str | None = None, progress: Progress = silent) -> dict[str, Any]:
    """The `verify` document. It writes nothing, so that it can be used on a copy held as evidence."""
    progress(0.0, "Recomputing hashes")
    document = verify(held_head)
    inputs_hold = not any(
        run and (problem["record"], problem["id"]) == ("revision", run.revision_id) for problem in document["problems"]
    )
    if run is not None and inputs_hold:
        document["rerun"] = rerun(run, progress)
        document["ok"] &= document["rerun"]["reproduced"]
    return document


@transaction.atomic
def request_verification(run: Run | None = None, *, actor: Actor) -> Verification:
    actor.require(Right.READ_ALL)
    pending = Verification.objects.filter(rerun=run and finished(run), status__in=Verification.ACTIVE).first()
    if pending is not None:
        return pending
    verification = Verification.objects.create(rerun=run, author_name=actor.name)
    work.enqueue(verification)
    return verification


def compute(verification: Verification, progress: Progress) -> Callable[[Verification], None]:
    document = check_record(verification.rerun, progress=progress)

    def store(held: Verification) -> None:
        held.result = document
        held.save()
        details = {"asked_by": held.author_name, "ok": document["ok"], "head": document["head"]}
        record(SYSTEM, "verification.finished", held, details=details)

    return store
