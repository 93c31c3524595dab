"""All that a run says about one bus."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from studies.accounts.roles import Right
from studies.runs import lists
from studies.runs.presenting import Reading, quantities_of
from studies.runs.views import run_context
from studies.web.access import requires, visible_run

_ROWS_SHOWN = 100


@requires(Right.READ_PUBLISHED)
def bus_page(request: HttpRequest, pk: int, bus: int) -> HttpResponse:
    run, sections, name = visible_run(request, pk, finished=True), [], ""
    declared, indices = quantities_of(run), run.indices.filter(scope="bus", name=str(bus))
    for table in (table for table in run.declaration.tables if table.name in lists.BUS_TABLES):
        if rows := list(run.rows.filter(table=table.name, data__bus__iexact=str(bus))[:_ROWS_SHOWN]):
            name = name or rows[0].data.get("name", "")
            shown = lists.ResultRowTable(run, table, rows, orderable=False, exclude=("bus", "name"))
            sections.append({"declared": table, "table": shown, "is_cut_short": len(rows) == _ROWS_SHOWN})
    readings = [Reading(declared[row.index], row.value, row.std_error) for row in indices if row.index in declared]
    about = {"bus": str(bus), "name": name, "readings": readings, "sections": sections}
    return render(request, "runs/bus.html", run_context(request, run, "tables") | about)
