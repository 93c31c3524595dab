from collections.abc import Mapping
from typing import Any

from django.db import transaction

from engine.methods import method_named
from studies.accounts.roles import Actor, Right
from studies.assessments.models import Series, Study
from studies.audit.chain import record
from studies.cases.models import Revision
from studies.errors import Refused, checked_text
from studies.runs.actions import start_run
from studies.runs.models import Run

FIRST_YEAR, LAST_YEAR = 1900, 2200


def _named_series(name: str) -> Series | None:
    name = checked_text(name, "a name for the series", 100, required=False)
    return Series.objects.get_or_create(name=name)[0] if name else None


def _checked_year(year: int | None) -> int | None:
    if year is not None and not FIRST_YEAR <= year <= LAST_YEAR:
        raise Refused(f"The assessment year must be between {FIRST_YEAR} and {LAST_YEAR}, not {year}.")
    return year


@transaction.atomic
def create_study(
    revision: Revision,
    method: str,
    settings: Mapping[str, Any],
    *,
    title: str = "",
    series: str = "",
    year: int | None = None,
    actor: Actor,
) -> Study:
    """A draft study with no run yet."""
    actor.require(Right.ANALYSE)
    declared = method_named(method)
    subject = series.strip() if series.strip() and year else f"{declared.title} of {revision.case.name}"
    # Locked before the audit head, as `start_run` does, so that the two cannot wait for each other.
    revision = Revision.objects.select_for_update().get(pk=revision.pk)
    study = Study.objects.create(
        title=checked_text(title.strip() or f"{subject} {year or ''}", "a title", 200),
        series=_named_series(series),
        year=_checked_year(year),
        method=method,
        revision=revision,
        settings=declared.resolve(settings),
        author_name=actor.name,
    )
    record(actor, "study.created", study, after=study.snapshot())
    return study


@transaction.atomic
def start_study(
    revision: Revision, method: str, settings: Mapping[str, Any], *, queue: bool = True, actor: Actor, **about: Any
) -> Run:
    """A new study and its first run. `about` is its title, series and year."""
    return start_run(create_study(revision, method, settings, actor=actor, **about), queue=queue, actor=actor)


@transaction.atomic
def describe_study(study: Study, *, title: str, series: str, year: int | None, seen: str, actor: Actor) -> Study:
    """Change a draft's title, series and year. `seen` is the `state_hash` that the editor was looking at."""
    actor.require(Right.ANALYSE)
    study = Study.objects.select_for_update().get(pk=study.pk)
    if study.status not in (Study.Status.DRAFT, Study.Status.RETURNED) or study.published_run_id:
        raise Refused("Only a draft that has never been published can be renamed or moved.")
    if seen != study.state_hash:
        raise Refused("Someone has changed the study since you opened it. Look at it as it is now, then try again.")
    before = study.snapshot()
    study.title = checked_text(title, "a title", 200)
    study.series = _named_series(series)
    study.year = _checked_year(year)
    study.save()
    record(actor, "study.changed", study, before=before, after=study.snapshot())
    return study


def find_study(reference: str | int) -> Study:
    study = Study.objects.filter(pk=reference).first() if str(reference).isdecimal() else None
    if study is None:
        raise Refused(f"There is no study {reference}.")
    return study
