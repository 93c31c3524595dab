from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from engine.lines import key_of
from studies.accounts.roles import Right
from studies.audit.chain import head
from studies.charts.serving import chart_response, figures
from studies.review.history import previous_run, with_marks
from studies.review.verdicts import verdict_of
from studies.runs import actions, lists
from studies.runs.charts import line_charts, run_charts
from studies.runs.models import Run
from studies.runs.presenting import assumptions, excerpt, line_risk, places_of, standing_of, system_readings
from studies.runs.results import OVERLOADS, table_names
from studies.service.views import status_context
from studies.service.watchdog import recover_stale
from studies.web.access import actor_of, requires, visible_run, visible_runs
from studies.web.listing import filtered, listing

_ROWS_IN_A_SUMMARY = 10
# One full row of cards, or two.
_READINGS_SHOWN, _MOST_READINGS = 6, 8


def run_context(request: HttpRequest, run: Run, tab: str) -> dict[str, Any]:
    """What the heading and tabs of every page of a run need."""
    actor, study = actor_of(request), run.study
    versions = visible_runs(actor).filter(study=study).select_related(None).order_by("version").only("version")
    return {
        "run": run,
        "study": study,
        "tab": tab,
        "versions": versions,
        "standing": standing_of(run),
        "last_year": previous_run(run, actor),
    }


@requires(Right.READ_PUBLISHED)
def run_page(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk)
    context = run_context(request, run, "summary") | status_context(run) | {"assumptions": assumptions(run)}
    if run.is_finished:
        readings = system_readings(run)
        leading = run.system_indices.keys() & set(run.declaration.leading)
        shown = _MOST_READINGS if len(leading) > _READINGS_SHOWN else _READINGS_SHOWN
        context |= {
            "readings": readings[:shown],
            "more_readings": readings[shown:],
            "places": [(places, lists.PlaceTable(run, places, _ROWS_IN_A_SUMMARY)) for places in places_of(run)],
            "verdict": verdict_of(run),
        }
        context["figures"] = figures(run_charts(run), "run-chart", run.pk)
        context["sections"] = [
            {
                "declared": table,
                "count": run.row_counts[table.name],
                "table": lists.ResultRowTable(
                    run,
                    table,
                    run.rows.filter(table=table.name)[excerpt(run, table.name, _ROWS_IN_A_SUMMARY)],
                    orderable=False,
                ),
            }
            for table in run.declaration.tables
            if table.in_report and run.row_counts.get(table.name)
        ]
        if run.row_counts.get(OVERLOADS):
            worst = with_marks(run.overloads.all(), run, actor_of(request))[:_ROWS_IN_A_SUMMARY]
            context["line_risk"] = line_risk(run.method)
            context["worst"] = lists.OverloadTable(run, worst, orderable=False)
    return render(request, "runs/summary.html", context)


@requires(Right.READ_ALL)
def run_status(request: HttpRequest, pk: int) -> HttpResponse:
    """Polled while a run is active. It also recovers a dead run, in case no watchdog is alive to do so."""
    recover_stale()
    run = visible_run(request, pk)
    return render(request, "parts/status.html", status_context(run)) if run.is_active else HttpResponseClientRefresh()


@require_POST
@requires(Right.ANALYSE)
def cancel_run(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk)
    actions.cancel_run(run, actor=actor_of(request))
    messages.success(request, "The run is cancelled.")
    return redirect(run)


@requires(Right.READ_PUBLISHED)
def run_chart(request: HttpRequest, pk: int, name: str, suffix: str) -> HttpResponse:
    run, line = visible_run(request, pk, finished=True), request.GET.get("line")
    return chart_response(request, line_charts(run, line) if line else run_charts(run), name, suffix)


@requires(Right.READ_PUBLISHED)
def overload_list(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    if OVERLOADS not in run.row_counts:
        raise Http404("This method finds no overloads.")
    filters = lists.OverloadFilterSet.of(run, actor_of(request), request.GET).for_page(run)
    table = lists.OverloadTable(run, filtered(filters))
    return listing(
        request, "runs/overloads.html", table, filters, f"run-{pk}-overloads", run_context(request, run, "lines")
    )


@requires(Right.READ_PUBLISHED)
def result_table(request: HttpRequest, pk: int, name: str = "indices") -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    names = [name for name in table_names(run) if name != OVERLOADS]
    context = run_context(request, run, "tables") | {"name": name}
    context["choices"] = [(lists.declared_table(run, name), run.row_counts[name]) for name in names]
    if name == "indices":
        filters = lists.IndexFilterSet(request.GET, run.indices.all())
        table = lists.IndexTable(run, filtered(filters))
    elif name in names:
        context["declared"] = declared = lists.declared_table(run, name)
        rows = run.rows.filter(table=name)
        rows = rows.filter(key=key_of(request.GET["line"])) if request.GET.get("line") else rows
        filters = lists.ResultRowFilterSet(declared, request.GET, rows)
        table = lists.ResultRowTable(run, declared, filtered(filters))
    else:
        raise Http404("The run has no such table.")
    return listing(request, "runs/table.html", table, filters, f"run-{pk}-{name}", context)


@requires(Right.READ_PUBLISHED)
def provenance(request: HttpRequest, pk: int) -> HttpResponse:
    return render(
        request, "runs/provenance.html", run_context(request, visible_run(request, pk), "provenance") | {"head": head()}
    )
