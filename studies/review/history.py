"""A series over the years: its runs, its trend, and what was said of each line."""

from dataclasses import dataclass
from typing import Any

from django.db.models import OuterRef, Prefetch, Q, QuerySet, Subquery

from studies.accounts.roles import Actor
from studies.assessments.models import Series
from studies.review.models import Comment
from studies.review.verdicts import Verdict, verdict_of
from studies.runs.models import IndexRow, Overload, Run
from studies.web.access import visible_runs


@dataclass(frozen=True)
class Year:
    """The run of record, or else the latest finished one, which is then provisional."""

    year: int
    run: Run
    of_record: bool

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.run)

    def as_dict(self) -> dict[str, Any]:
        indices = {
            name: {"value": row.value, "unit": row.unit, "std_error": row.std_error}
            for name, row in self.run.system_indices.items()
        }
        about = {"year": self.year, "study": self.run.study_id, "run": self.run.pk, "of_record": self.of_record}
        return about | {"verdict": self.verdict.as_dict(), "indices": indices}


def years_by_series(actor: Actor, series: Series | None = None) -> dict[Series, list[Year]]:
    runs = visible_runs(actor).filter(
        status=Run.Status.FINISHED, study__series__isnull=False, study__year__isnull=False
    )
    runs = runs.filter(study__superseded_by__isnull=True, **({} if series is None else {"study__series": series}))
    chosen: dict[tuple[int | None, int | None], tuple[bool, int]] = {}
    for pk, published, *key in runs.values_list("pk", "study__published_run", "study__series", "study__year"):
        chosen[key[0], key[1]] = max(chosen.get((key[0], key[1]), (False, 0)), (pk == published, pk))
    system_rows = Prefetch("indices", IndexRow.objects.filter(scope="system"), "system_rows")
    picked = runs.filter(pk__in=[pk for _, pk in chosen.values()]).prefetch_related(
        system_rows, "study__series__criteria"
    )
    years: dict[Series, list[Year]] = {}
    for run in picked.order_by("study__series__name", "study__year"):
        assert run.study.series is not None and run.study.year is not None
        years.setdefault(run.study.series, []).append(Year(run.study.year, run, run.study.published_run_id == run.pk))
    return years


def years_of(series: Series | None, actor: Actor) -> list[Year]:
    return [] if series is None else years_by_series(actor, series).get(series, [])


def previous_run(run: Run, actor: Actor) -> Run | None:
    """The run of the nearest earlier year in the same series."""
    earlier = [year.run for year in years_of(run.study.series, actor) if year.year < (run.study.year or 0)]
    return earlier[-1] if earlier else None


def line_comments(run: Run, actor: Actor) -> QuerySet[Comment]:
    """Comments on lines, from this study and from those of its series up to its year."""
    study, related = run.study, Q(run__study=run.study_id)
    if study.series_id is not None and study.year is not None:
        related |= Q(run__study__series=study.series_id, run__study__year__lte=study.year)
    return Comment.objects.filter(related, run__in=visible_runs(actor)).exclude(line="").select_related("run__study")


def with_marks(overloads: QuerySet[Overload], run: Run, actor: Actor) -> QuerySet[Overload]:
    """Each line with `mark`, the latest that it has been given."""
    marks = line_comments(run, actor).filter(line=OuterRef("key")).exclude(mark="").order_by("-created_at", "-id")
    return overloads.annotate(mark=Subquery(marks.values("mark")[:1]))


def line_by_year(run: Run, key: str, actor: Actor) -> list[tuple[Year, Overload | None]]:
    years = [year for year in years_of(run.study.series, actor) if "overloads" in year.run.row_counts]
    rows = {row.run_id: row for row in Overload.objects.filter(key=key, run__in=[year.run for year in years])}
    return [(year, rows.get(year.run.pk)) for year in years]
