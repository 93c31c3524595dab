"""Draft, submitted, then returned or approved, then published. Each step names one run."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction

from engine.lines import key_of
from studies.accounts.roles import Actor, Right
from studies.assessments.models import Series, Study
from studies.audit.chain import LONGEST_NOTE, record
from studies.errors import Refused, checked_text
from studies.review.models import Comment, Criteria, ReviewStep
from studies.review.verdicts import verdict_of
from studies.runs.actions import finished
from studies.runs.models import Run

Status = Study.Status
# For each step: the right that it takes, the statuses that it follows, and the status that it gives.
STEPS = {
    "submit": (Right.ANALYSE, (Status.DRAFT, Status.RETURNED), Status.SUBMITTED),
    "return": (Right.REVIEW, (Status.SUBMITTED, Status.APPROVED), Status.RETURNED),
    "approve": (Right.REVIEW, (Status.SUBMITTED,), Status.APPROVED),
    "publish": (Right.REVIEW, (Status.APPROVED,), Status.PUBLISHED),
}


def check_step(step: str, study: Study, run: Run, actor: Actor) -> None:
    """Raises unless this actor may take this step on this run now."""
    right, follows, _ = STEPS[step]
    actor.require(right)
    if study.status not in follows:
        raise Refused(f"The study is {study.status}; to {step} it, it must be {' or '.join(follows)}.")
    finished(run)
    if step != "submit" and study.review_run_id != run.pk:
        raise Refused(f"Version {run.version} is not the one in review.")
    if step == "submit" and study.published_run is not None and run.version <= study.published_run.version:
        raise Refused(f"Version {study.published_run.version} is published. A correction must be a later version.")
    if step == "approve" and actor.name in (study.author_name, run.author_name):
        raise PermissionDenied("An author cannot approve their own study.")


def open_steps(run: Run, actor: Actor) -> list[str]:
    steps = []
    for step in STEPS:
        try:
            check_step(step, run.study, run, actor)
            steps.append(step)
        except (Refused, PermissionDenied):
            continue
    return steps


def rival_of(study: Study) -> Study | None:
    """Another study that is of record for the same series and year."""
    if study.series_id is None or study.year is None:
        return None
    same_year = Study.objects.filter(series=study.series_id, year=study.year).exclude(pk=study.pk)
    return same_year.filter(published_run__isnull=False, superseded_by__isnull=True).first()


@transaction.atomic
def take_step(step: str, run: Run, *, reason: str = "", supersede: bool = False, actor: Actor) -> ReviewStep:
    """`supersede` confirms that publishing may replace another study as the year's study of record."""
    # The series' lock makes two publications for one year take turns.
    list(Series.objects.select_for_update().filter(pk=run.study.series_id or 0))
    study = Study.objects.select_for_update().get(pk=run.study_id)
    check_step(step, study, run, actor)
    rival = rival_of(study) if step == "publish" else None
    if rival is not None and not supersede:
        raise Refused(f"{rival} is the study of record for {study.year}. Confirm that this one supersedes it.")
    reason = checked_text(reason, "a reason", LONGEST_NOTE, required=step in ("return", "approve") or rival is not None)
    before = study.snapshot()
    study.status, study.review_run = STEPS[step][2], run
    if step == "publish":
        study.published_run, study.superseded_by = run, None
    if rival is not None:
        rival_before, rival.superseded_by = rival.snapshot(), study
        rival.save(update_fields=["superseded_by"])
        record(actor, "study.superseded", rival, reason=reason, before=rival_before, after=rival.snapshot())
    study.save()
    verdict = verdict_of(run)
    taken = ReviewStep.objects.create(
        run=run,
        step=study.status,
        author_name=actor.name,
        text=reason,
        verdict=f"{verdict.outcome.capitalize()}. {verdict}",
    )
    record(
        actor,
        f"study.{study.status}",
        study,
        reason=reason,
        before=before,
        after=study.snapshot(),
        details={"result_hash": run.result_hash},
    )
    record(actor, "review.recorded", taken, reason=reason, after=taken.snapshot())
    return taken


@transaction.atomic
def add_comment(run: Run, text: str, *, line: str = "", mark: str = "", actor: Actor) -> Comment:
    actor.require(Right.REVIEW if mark else Right.COMMENT)
    if mark and (mark not in Comment.Mark.values or not line):
        raise Refused(f"A line can be marked as one of: {', '.join(Comment.Mark.values)}.")
    key = key_of(checked_text(line, "a line", 300, required=False))
    if key and not (run.overloads.filter(key=key).exists() or run.rows.filter(key=key).exists()):
        raise Refused(f"The run has no line {line}.")
    text = checked_text(text, "a comment", LONGEST_NOTE, required=not mark)
    comment = Comment.objects.create(run=run, line=key, mark=mark, text=text, author_name=actor.name)
    record(actor, "line.marked" if mark else "comment.added", comment, reason=text, after=comment.snapshot())
    return comment


@transaction.atomic
def set_criteria(
    series: Series,
    effective_from: date,
    limits: Mapping[str, Any],
    *,
    note: str,
    replacing: Criteria | None = None,
    actor: Actor,
) -> Criteria:
    """Add the criteria of a date, or change those that it or `replacing` has. `limits` is by index."""
    actor.require(Right.REVIEW)
    if any(limit is not None and not (math.isfinite(limit) and limit >= 0) for limit in limits.values()):
        raise Refused("A limit must be a number, 0 or more.")
    series = Series.objects.select_for_update().get(pk=series.pk)
    dated = series.criteria.filter(effective_from=effective_from).first()
    if replacing is not None and dated is not None and dated != replacing:
        raise Refused(f"Other criteria already take effect on {effective_from}.")
    criteria = dated or (series.criteria.get(pk=replacing.pk) if replacing else Criteria(series=series))
    before = criteria.snapshot() if criteria.pk else None
    criteria.effective_from, criteria.note = effective_from, checked_text(note, "a reason", LONGEST_NOTE)
    criteria.lole_limit, criteria.lolh_limit, criteria.neue_limit = (
        limits.get(index) for index in ("lole", "lolh", "neue")
    )
    criteria.save()
    record(actor, "criteria.set", criteria, reason=criteria.note, before=before, after=criteria.snapshot())
    return criteria
