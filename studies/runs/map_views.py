"""The network diagram. It shows the whole network, which is case data, so it is not for viewers."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render

from studies.accounts.roles import Right
from studies.cases.diagrams import diagram_of, neighbourhood
from studies.runs.views import run_context
from studies.web.access import requires, visible_run


@requires(Right.READ_ALL)
def map_page(request: HttpRequest, pk: int) -> HttpResponse:
    return render(request, "runs/map.html", run_context(request, visible_run(request, pk, finished=True), "map"))


@requires(Right.READ_ALL)
def map_data(request: HttpRequest, pk: int) -> HttpResponse:
    run, bus = visible_run(request, pk, finished=True), request.GET.get("bus", "")
    lines = request.GET.getlist("line")
    if bus:
        cuts = run.rows.filter(table="cuts", data__bus__iexact=bus).values_list("data", flat=True)[:100]
        lines = [line for cut in cuts for line in cut["lines"]]
    diagram = neighbourhood(diagram_of(run.revision), lines, bus) if lines or bus else diagram_of(run.revision)
    return JsonResponse(diagram | {"risk": dict(run.overloads.values_list("line", "probability"))})
