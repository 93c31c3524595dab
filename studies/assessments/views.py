from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from engine import METHODS
from studies.accounts.roles import Right
from studies.assessments import actions
from studies.assessments.forms import StudyForm, VersionForm
from studies.assessments.lists import StudyFilterSet, StudyTable
from studies.assessments.models import Series, Study
from studies.cases.lists import latest_revisions
from studies.cases.views import get_revision
from studies.runs.actions import start_run
from studies.runs.models import Run
from studies.web.access import actor_of, requires, visible_runs, visible_studies
from studies.web.forms import SettingsForm
from studies.web.listing import filtered, listing


def get_study(request: HttpRequest, pk: int) -> Study:
    return get_object_or_404(visible_studies(actor_of(request)), pk=pk)


@requires(Right.READ_PUBLISHED)
def home(request: HttpRequest) -> HttpResponse:
    actor = actor_of(request)
    context = {
        "active": visible_runs(actor).filter(status__in=Run.ACTIVE)[:20],
        "recent": StudyTable(visible_studies(actor)[:10], orderable=False),
    }
    return render(request, "home.html", context)


@requires(Right.READ_PUBLISHED)
def study_list(request: HttpRequest) -> HttpResponse:
    filters = StudyFilterSet(request.GET, visible_studies(actor_of(request)))
    return listing(request, "studies/list.html", StudyTable(filtered(filters)), filters, "studies")


@requires(Right.READ_PUBLISHED)
def series_page(request: HttpRequest, pk: int) -> HttpResponse:
    filters = StudyFilterSet(request.GET, visible_studies(actor_of(request)).filter(series=pk))
    return listing(request, "studies/list.html", StudyTable(filtered(filters)), filters, "studies")


@requires(Right.READ_PUBLISHED)
def study_page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_study(request, pk)
    latest = visible_runs(actor_of(request)).filter(study=study).order_by("-version").first()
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
    form = VersionForm(posted, initial={"revision": study.revision_id})
    settings = SettingsForm(study.declaration, posted, initial=study.settings)
    if form.is_valid() and settings.is_valid():
        with form.showing_refusals():
            return redirect(
                start_run(study, settings=settings.cleaned_data, actor=actor_of(request), **form.cleaned_data)
            )
    return render(request, "studies/version.html", {"study": study, "form": form, "settings": settings})
