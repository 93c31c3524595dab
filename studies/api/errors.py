"""One shape for every error: {"error": {"code", "message", "findings"}}."""

from collections.abc import Iterable, Iterator
from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.response import Response

from engine.findings import CaseError, Finding, error
from studies.errors import Refused

_CODES = {400: "invalid", 401: "not_authenticated", 403: "forbidden", 404: "not_found", 405: "method_not_allowed"}


def error_body(code: str, message: str, findings: Iterable[Finding] = ()) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "findings": [finding.as_dict() for finding in findings]}}


def _field_findings(detail: Any, field: str | None = None) -> Iterator[Finding]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _field_findings(inner, f"{field}.{name}" if field else str(name))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _field_findings(inner, field)
    else:
        yield error(getattr(detail, "code", None) or "invalid", str(detail), element=field)


def handle(fault: Exception, context: dict[str, Any]) -> Response | None:
    from rest_framework.views import exception_handler

    if isinstance(fault, ValidationError):
        fault = CaseError(*_field_findings(fault.detail))
    if isinstance(fault, CaseError):
        return Response(error_body("invalid", str(fault), fault.findings), 400)
    if isinstance(fault, Refused):
        return Response(error_body("refused", str(fault)), 409)
    response = exception_handler(fault, context)
    if response is not None:
        response.data = error_body(_CODES.get(response.status_code, "error"), str(response.data["detail"]))
    return response
