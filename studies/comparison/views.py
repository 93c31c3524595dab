from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from engine.comparison.renumbering import parse_bus_map
from studies.accounts.roles import Right
from studies.charts.serving import chart_response, figures
from studies.comparison import lists
from studies.comparison.actions import request_attribution
from studies.comparison.charts import pair_charts
from studies.comparison.models import Attribution
from studies.comparison.pairs import Pair
from studies.runs.models import Run
from studies.service.views import status_context
from studies.service.watchdog import recover_stale
from studies.web.access import actor_of, requires, visible_run, visible_runs
from studies.web.forms import Form, note_field
from studies.web.listing import listing


class _RunField(forms.ModelChoiceField):
    def label_from_instance(self, run: Any) -> str:
        return f"{run} (run {run.pk})"


class PairForm(Form):
    before = _RunField(Run.objects.none(), label="From")
    after = _RunField(Run.objects.none(), label="To")
    bus_map = note_field(
        "Renumbered buses", "Only if bus numbers changed: the old and the new number, one pair a line, as 101,1001."
    )

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.POST or None, initial=request.GET.dict())
        runs = (
            visible_runs(actor_of(request))
            .filter(status=Run.Status.FINISHED)
            .select_related(None)
            .select_related("study")
        )
        for side in ("before", "after"):
            self.fields[side].queryset = runs.only("version", "study__title")  # type: ignore[attr-defined]
        if not actor_of(request).can(Right.READ_ALL):
            del self.fields["bus_map"]


def get_pair(request: HttpRequest, before: int, after: int) -> Pair:
    """A long bus mapping would not fit in the address, so `?mapping=` names the attribution that stores it."""
    runs = [visible_run(request, pk, finished=True) for pk in (before, after)]
    number = request.GET.get("mapping", "")
    if number and not number.isdecimal():
        raise Http404("There is no such mapping.")
    mapping = dict(get_object_or_404(Attribution, pk=number, before=before, after=after).bus_map) if number else {}
    return Pair(runs[0], runs[1], mapping)


def _address(pair: Pair, attribution: Attribution | None) -> str:
    query = f"?mapping={attribution.pk}" if attribution and pair.bus_map else ""
    return reverse("comparison", args=[pair.before.pk, pair.after.pk]) + query


def _query(request: HttpRequest) -> dict[str, str]:
    return {"mapping": request.GET["mapping"]} if request.GET.get("mapping") else {}


def _context(request: HttpRequest, pair: Pair, tab: str) -> dict[str, Any]:
    return {"pair": pair, "tab": tab, "query": f"?{urlencode(_query(request))}".rstrip("?"), "kept": _query(request)}


@requires(Right.READ_PUBLISHED)
def choose(request: HttpRequest) -> HttpResponse:
    form = PairForm(request)
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            pair = Pair(given["before"], given["after"], parse_bus_map(given.get("bus_map", "")))
            return redirect(
                _address(pair, request_attribution(pair, actor=actor_of(request)) if pair.bus_map else None)
            )
    return render(request, "comparison/choose.html", {"form": form})


@requires(Right.READ_PUBLISHED)
def summary(request: HttpRequest, before: int, after: int) -> HttpResponse:
    waiting = visible_run(request, after)
    if not waiting.is_finished:  # a what-if that is still being computed
        return render(request, "comparison/waiting.html", {"run": waiting, **status_context(waiting)})
    pair = get_pair(request, before, after)
    system = [row for row in pair.indices if row["scope"] == "system"]
    context = {
        "figures": figures(pair_charts(pair), "comparison-chart", before, after, **_query(request)),
        "system": lists.IndexChangeTable(pair, system, orderable=False, exclude=("scope", "name")),
        **(status_context(pair.attribution) if pair.attribution else {}),
    }
    return render(request, "comparison/summary.html", _context(request, pair, "summary") | context)


@requires(Right.READ_PUBLISHED)
def rows(request: HttpRequest, before: int, after: int, name: str) -> HttpResponse:
    pair = get_pair(request, before, after)
    if name == "indices":
        found = lists.RowFilter(request.GET, pair.indices, "scope", "index")
        table = lists.IndexChangeTable(pair, found.rows)
    elif name == "lines":
        found = lists.RowFilter(request.GET, pair.lines, "status")
        table = lists.LineChangeTable(pair, found.rows)
    elif name == "inputs":
        found = lists.RowFilter(request.GET, pair.inputs(actor_of(request)), "table", "change")
        table = lists.InputChangeTable(found.rows)
    else:
        raise Http404("There is no such table.")
    return listing(
        request, "comparison/rows.html", table, found, f"runs-{before}-{after}-{name}", _context(request, pair, name)
    )


@requires(Right.READ_PUBLISHED)
def chart(request: HttpRequest, before: int, after: int, name: str, suffix: str) -> HttpResponse:
    return chart_response(request, pair_charts(get_pair(request, before, after)), name, suffix)


@require_POST
@requires(Right.READ_ALL)
def explain(request: HttpRequest, before: int, after: int) -> HttpResponse:
    pair = get_pair(request, before, after)
    return redirect(_address(pair, request_attribution(pair, actor=actor_of(request))))


@requires(Right.READ_PUBLISHED)
def attribution_status(request: HttpRequest, before: int, after: int) -> HttpResponse:
    recover_stale()
    attribution = get_pair(request, before, after).attribution
    if attribution is None or not attribution.is_active:
        return HttpResponseClientRefresh()
    return render(request, "parts/status.html", status_context(attribution))
