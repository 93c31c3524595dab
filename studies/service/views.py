from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, HttpResponse, JsonResponse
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


@login_not_required
def health(request: HttpRequest) -> JsonResponse:
    """For a monitor: 200 when the database answers and workers are alive, else 503. It tells nothing else."""
    try:
        workers = Cluster.count_alive() > 0
    except (DatabaseError, InterfaceError):
        return JsonResponse({"database": False, "workers": False}, status=503)
    return JsonResponse({"database": True, "workers": workers}, status=200 if workers else 503)
