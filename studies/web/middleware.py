import logging
from collections.abc import Callable

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest, JsonResponse
from django.shortcuts import render

from engine import CaseError
from studies.api.errors import error_body
from studies.errors import Refused

# Nothing comes from another host, and no script or style is inline, so users' text can never run as code.
logger = logging.getLogger(__name__)
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "font-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class GuardMiddleware:
    """Sets the content security policy, and shows a refusal as a page rather than a server error."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # PostgreSQL cannot even compare a text that holds a null character.
        if "\0" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            message = "The address holds a null character."
            if request.path.startswith("/api/"):
                return JsonResponse(error_body("invalid", message), status=400)
            return HttpResponseBadRequest(message, content_type="text/plain")
        response = self.get_response(request)
        response.setdefault("Content-Security-Policy", CONTENT_SECURITY_POLICY)
        return response

    def process_exception(self, request: HttpRequest, fault: Exception) -> HttpResponse | None:
        if isinstance(fault, Refused | CaseError):
            return render(request, "refused.html", {"reason": str(fault)}, status=409)
        if isinstance(fault, OperationalError | InterfaceError):
            logger.error("The database failed during %s: %s", request.path, fault)
            message = "The database is away, or its disk is full. Nothing was stored; try again later."
            if request.path.startswith("/api/"):
                return JsonResponse(error_body("unavailable", message), status=503)
            return HttpResponse(message, status=503, content_type="text/plain")
        return None
