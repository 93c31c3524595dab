"""Charts on pages: a figure with hotspots, whose image and data come from a route of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse

from studies.audit.chain import record
from studies.charts.base import Chart
from studies.web.access import actor_of
from studies.web.downloads import csv_download


@dataclass(frozen=True)
class Figure:
    chart: Chart
    image_url: str
    data_url: str


def figures(charts: Mapping[str, Chart], route: str, *args: object, **query: object) -> list[Figure]:
    """`route` takes `args`, then the chart's name and its format."""
    tail = f"?{urlencode(query)}" if query else ""
    return [
        Figure(chart, *(reverse(route, args=[*args, name, suffix]) + tail for suffix in ("svg", "csv")))
        for name, chart in charts.items()
    ]


def chart_response(request: HttpRequest, charts: Mapping[str, Chart], name: str, suffix: str) -> HttpResponse:
    if name not in charts or suffix not in ("svg", "csv"):
        raise Http404("There is no such chart.")
    if suffix == "csv":
        record(actor_of(request), "chart.exported", None, details={"chart": request.get_full_path()[:500]})
        return csv_download(charts[name].rows(), name)
    # The image styles itself inline, and may do nothing else.
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
    return HttpResponse(charts[name].image("svg"), "image/svg+xml", headers=policy)
