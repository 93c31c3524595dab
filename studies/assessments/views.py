from itertools import islice

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from engine import METHODS
from studies.accounts.roles import Right
from studies.assessments import actions
from studies.assessments.forms import EditStudyForm, NextYearForm, StudyForm, VersionForm
from studies.assessments.lists import StudyFilterSet, StudyTable
from studies.assessments.models import Series, Study
from studies.assessments.next_year import start_next_year
from studies.cases.lists import latest_revisions
from studies.cases.views import get_revision
from studies.charts.serving import figures
from studies.review.charts import trend_charts
from studies.review.history import years_by_series
from studies.review.views import year_rows
from studies.runs.actions import start_run
from studies.runs.models import Run
from studies.web.access import actor_of, requires, visible_run, visible_runs, visible_studies
from studies.web.forms import SettingsForm
from studies.web.listing import filtered, listing


def get_study(request: HttpRequest, pk: int) -> Study:
    return get_object_or_404(visible_studies(actor_of(request)), pk=pk)


@requires(Right.READ_PUBLISHED)
def home(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    waiting = Q(pk__in=[])
    if actor.can(Right.REVIEW):
        waiting |= Q(status=Study.Status.APPROVED) | (
            Q(status=Study.Status.SUBMITTED) & ~Q(author_name=actor.name) & ~Q(review_run__author_name=actor.name)
        )
    if actor.can(Right.ANALYSE):
        waiting |= Q(status=Study.Status.RETURNED, author_name=actor.name)
    trends = [
        {
            "series": series,
            "years": year_rows(years),
            "figures": figures(dict(islice(trend_charts(years).items(), 1)), "series-chart", series.pk),
        }
        for series, years in years_by_series(actor).items()
    ]
    context = {
        "trends": trends,
        "waiting": visible_studies(actor).filter(waiting)[:20],
        "active": visible_runs(actor).filter(status__in=Run.ACTIVE)[:20],
        "recent": StudyTable(visible_studies(actor)[:10], actor, orderable=False),
    }
    return render(request, "home.html", context)


@requires(Right.READ_PUBLISHED)
def study_list(request: HttpRequest) -> HttpResponse:
    filters = StudyFilterSet(request.GET, visible_studies(actor_of(request)))
    return listing(request, "studies/list.html", StudyTable(filtered(filters), actor_of(request)), filters, "studies")


@requires(Right.READ_PUBLISHED)
def study_page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_study(request, pk)
    runs = visible_runs(actor_of(request)).filter(study=study).order_by("-version")
    in_review = runs.filter(pk=study.review_run_id or 0).first() if study.status != Study.Status.DRAFT else None
    latest = in_review or runs.first()
    return redirect(latest) if latest else render(request, "studies/unrun.html", {"study": study})


@requires(Right.ANALYSE)
def choose_case(request: HttpRequest) -> HttpResponse:
    return render(request, "studies/choose_case.html", {"revisions": latest_revisions()})


@requires(Right.ANALYSE)
def start_study(request: HttpRequest, pk: int) -> HttpResponse:
    revision, posted = get_revision(pk), request.POST or None
    form = StudyForm(posted)
    lacking = {name: method.missing_from(list(revision.row_counts)) for name, method in METHODS.items()}
    possible = [name for name in METHODS if not lacking[name]]
    chosen = form["method"].value() or request.GET.get("method") or next(iter(possible), None)
    settings = {name: SettingsForm(METHODS[name], posted if name == chosen else None) for name in possible}
    if form.is_valid() and chosen in settings and settings[chosen].is_valid():
        with form.showing_refusals():
            given = {**form.cleaned_data, "settings": settings[chosen].cleaned_data}
            return redirect(actions.start_study(revision, actor=actor_of(request), **given))
    context = {
        "revision": revision,
        "form": form,
        "chosen": chosen,
        "settings": settings.values(),
        "impossible": [(METHODS[name], missing) for name, missing in lacking.items() if missing],
        "series_names": Series.objects.values_list("name", flat=True),
    }
    return render(request, "studies/start.html", context)


@requires(Right.ANALYSE)
def new_version(request: HttpRequest, pk: int) -> HttpResponse:
    study, posted = get_study(request, pk), request.POST or None
    form = VersionForm(posted, initial={"revision": study.revision_id, "seen": study.state_hash})
    settings = SettingsForm(study.declaration, posted, initial=study.settings)
    if form.is_valid() and settings.is_valid():
        with form.showing_refusals():
            return redirect(
                start_run(study, settings=settings.cleaned_data, actor=actor_of(request), **form.cleaned_data)
            )
    return render(request, "studies/version.html", {"study": study, "form": form, "settings": settings})


@requires(Right.ANALYSE)
def edit_study(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_study(request, pk)
    initial = {"title": study.title, "series": study.series or "", "year": study.year, "seen": study.state_hash}
    form = EditStudyForm(request.POST or None, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            return redirect(actions.describe_study(study, actor=actor_of(request), **form.cleaned_data))
    return render(
        request,
        "studies/form.html",
        {"study": study, "form": form, "title": "Rename or move the study", "button": "Save"},
    )


@requires(Right.ANALYSE)
def next_year(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    form = NextYearForm(run.revision, request.POST or None)
    if form.is_valid():
        with form.showing_refusals():
            given = {name: form.cleaned_data[name] for name in ("growth_pct", "retire")}
            return redirect(start_next_year(run, changes=form.additions(), actor=actor_of(request), **given))
    context = {"study": run.study, "form": form, "title": "Start next year from this study", "button": "Make the draft"}
    return render(request, "studies/form.html", context)
