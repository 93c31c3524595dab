from itertools import pairwise

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from studies.accounts.roles import Right
from studies.assessments.lists import StudyFilterSet, StudyTable
from studies.assessments.models import Series
from studies.charts.serving import chart_response, figures
from studies.errors import Refused
from studies.review import actions
from studies.review.charts import trend_charts
from studies.review.forms import CommentForm, CriteriaForm, StepForm
from studies.review.history import Year, years_of
from studies.review.models import DEFAULT_LOLE_LIMIT, Comment, Criteria, ReviewStep
from studies.runs.views import run_context
from studies.web.access import actor_of, requires, visible_run, visible_runs, visible_series, visible_studies
from studies.web.listing import filtered, listing


@requires(Right.READ_PUBLISHED)
def review_page(request: HttpRequest, pk: int) -> HttpResponse:
    run, actor = visible_run(request, pk), actor_of(request)
    form = StepForm(request.POST or None)
    if form.is_valid():
        with form.showing_refusals():
            step = actions.take_step(run=run, actor=actor, **form.cleaned_data)
            messages.success(request, f"Version {run.version} is {step.step}.")
            return redirect("run-review", pk)
    runs = visible_runs(actor).filter(study=run.study_id)
    remarks = [
        remark for model in (ReviewStep, Comment) for remark in model.objects.filter(run__in=runs).select_related("run")
    ]
    steps = actions.open_steps(run, actor)
    context = {
        "form": form,
        "steps": steps,
        "rival": actions.rival_of(run.study) if "publish" in steps else None,
        "is_author": actor.name in (run.author_name, run.study.author_name),
        "thread": sorted(remarks, key=lambda remark: remark.created_at),
        "comment_form": CommentForm(),
    }
    return render(request, "review/review.html", run_context(request, run, "review") | context)


@require_POST
@requires(Right.COMMENT)
def add_comment(request: HttpRequest, pk: int) -> HttpResponse:
    run, form = visible_run(request, pk), CommentForm(request.POST)
    if not form.is_valid():
        raise Refused("The comment holds characters that cannot be stored, or an unknown mark.")
    comment = actions.add_comment(run, actor=actor_of(request), **form.cleaned_data)
    messages.success(request, "Your comment is on the record.")
    return redirect(reverse("line", args=[pk, comment.line]) if comment.line else reverse("run-review", args=[pk]))


def _series(request: HttpRequest, pk: int) -> Series:
    return get_object_or_404(visible_series(actor_of(request)), pk=pk)


def year_rows(years: list[Year]) -> list[dict[str, Year | None]]:
    """Latest first, each with the year before it, to compare with."""
    return [{"year": year, "earlier": earlier} for earlier, year in pairwise([None, *years])][::-1]


@requires(Right.READ_PUBLISHED)
def series_page(request: HttpRequest, pk: int) -> HttpResponse:
    series, actor = _series(request, pk), actor_of(request)
    years = years_of(series, actor)
    filters = StudyFilterSet(request.GET, visible_studies(actor).filter(series=series))
    context = {
        "series": series,
        "years": year_rows(years),
        "figures": figures(trend_charts(years), "series-chart", pk),
        "criteria": series.criteria.all(),
    }
    return listing(
        request,
        "review/series.html",
        StudyTable(filtered(filters), actor, exclude=("series",)),
        filters,
        "studies",
        context,
    )


@requires(Right.READ_PUBLISHED)
def series_chart(request: HttpRequest, pk: int, name: str, suffix: str) -> HttpResponse:
    return chart_response(request, trend_charts(years_of(_series(request, pk), actor_of(request))), name, suffix)


@requires(Right.REVIEW)
def edit_criteria(request: HttpRequest, pk: int) -> HttpResponse:
    series, number = _series(request, pk), request.GET.get("criteria", "")
    if number and not number.isdecimal():
        raise Http404("There are no such criteria.")
    edited = get_object_or_404(Criteria, series=series, pk=number) if number else None
    initial = {"effective_from": edited.effective_from, **edited.limits} if edited else {"lole": DEFAULT_LOLE_LIMIT}
    form = CriteriaForm(request.POST or None, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            actions.set_criteria(
                series,
                given["effective_from"],
                form.limits,
                note=given["note"],
                replacing=edited,
                actor=actor_of(request),
            )
            return redirect(series)
    return render(request, "review/criteria.html", {"series": series, "form": form})
