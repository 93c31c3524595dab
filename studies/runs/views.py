from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from engine.lines import key_of
from studies.accounts.roles import Right
from studies.charts.serving import chart_response, figures
from studies.runs import actions, lists
from studies.runs.charts import line_charts, run_charts
from studies.runs.line_report import line_answer, line_document
from studies.runs.models import Run
from studies.runs.presenting import Reading, assumptions, system_readings
from studies.runs.results import OVERLOADS, table_names
from studies.service.models import Cluster
from studies.service.watchdog import recover_stale
from studies.web.access import actor_of, requires, visible_run, visible_runs
from studies.web.listing import filtered, listing

_ROWS_IN_A_SUMMARY = 10
_DRAWN_TABLES = ("flow_distributions", "upratings")


def run_context(request: HttpRequest, run: Run, tab: str) -> dict[str, Any]:
    """What the heading and tabs of every page of a run need."""
    versions = visible_runs(actor_of(request)).filter(study=run.study_id).select_related(None).order_by("version")
    return {"run": run, "study": run.study, "tab": tab, "versions": versions.only("version", "status")}


def _status_context(run: Run) -> dict[str, Any]:
    return {"run": run, "no_workers": run.status == Run.Status.QUEUED and not Cluster.count_alive()}


@requires(Right.READ_PUBLISHED)
def run_page(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk)
    context = run_context(request, run, "summary") | _status_context(run) | {"assumptions": assumptions(run)}
    if run.is_finished:
        context["readings"] = system_readings(run)
        context["figures"] = figures(run_charts(run), "run-chart", run.pk)
        if run.row_counts.get(OVERLOADS):
            context["worst"] = lists.OverloadTable(run, run.overloads.all()[:_ROWS_IN_A_SUMMARY], orderable=False)
    return render(request, "runs/summary.html", context)


@requires(Right.READ_ALL)
def run_status(request: HttpRequest, pk: int) -> HttpResponse:
    """Polled while a run is active. It also recovers a dead run, in case no watchdog is alive to do so."""
    recover_stale()
    run = visible_run(request, pk)
    return render(request, "runs/status.html", _status_context(run)) if run.is_active else HttpResponseClientRefresh()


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
    return chart_response(line_charts(run, line) if line else run_charts(run), name, suffix)


@requires(Right.READ_PUBLISHED)
def overload_list(request: HttpRequest, pk: int) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    if OVERLOADS not in run.row_counts:
        raise Http404("This method finds no overloads.")
    filters = lists.OverloadFilterSet(request.GET, run.overloads.all()).for_page(run)
    table = lists.OverloadTable(run, filtered(filters))
    return listing(
        request, "runs/overloads.html", table, filters, f"run-{pk}-overloads", run_context(request, run, "lines")
    )


@requires(Right.READ_PUBLISHED)
def line_page(request: HttpRequest, pk: int, line: str) -> HttpResponse:
    run = visible_run(request, pk, finished=True)
    document = line_document(run, line)
    overload = run.overloads.filter(key=key_of(line)).first()
    sections = []
    for name, rows in document["tables"].items():
        if name not in _DRAWN_TABLES:
            declared = lists.declared_table(run, name)
            shown = run.rows.filter(table=name, key=key_of(line))[:_ROWS_IN_A_SUMMARY]
            table = lists.ResultRowTable(run, declared, shown, orderable=False, exclude=("line",))
            sections.append({"declared": declared, "table": table, "more": max(len(rows) - _ROWS_IN_A_SUMMARY, 0)})
    row = document["overload"] or {}
    columns = lists.declared_table(run, OVERLOADS).columns
    context = {
        "line": document["line"],
        "overload": overload,
        "answer": line_answer(overload),
        "readings": [
            Reading(column, row[column.name]) for column in columns if column.unit and row.get(column.name) is not None
        ],
        "figures": figures(line_charts(run, line), "run-chart", run.pk, line=line),
        "sections": sections,
    }
    return render(request, "runs/line.html", run_context(request, run, "lines") | context)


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
    return render(request, "runs/provenance.html", run_context(request, visible_run(request, pk), "provenance"))
