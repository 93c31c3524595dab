from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from studies.service.models import Cluster, Computation
from studies.service.watchdog import recover_stale


def status_context(work: Computation) -> dict[str, Any]:
    """For `parts/status.html`."""
    return {"work": work, "no_workers": work.status == Computation.Status.QUEUED and not Cluster.count_alive()}


def polled_page(request: HttpRequest, work: Computation, template: str, **context: Any) -> HttpResponse:
    """The page; or for its own polling, the progress so far, and a reload once the work has ended."""
    if not request.headers.get("HX-Request"):
        return render(request, template, status_context(work) | context)
    recover_stale()
    return render(request, "parts/status.html", status_context(work)) if work.is_active else HttpResponseClientRefresh()
