"""One shape for every error: {"error": {"code", "message", "findings"}}."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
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

    if isinstance(fault, RequestDataTooBig | TooManyFieldsSent | TooManyFilesSent | RecursionError):
        return Response(error_body("invalid", "The request is too large or too deeply nested."), 400)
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


def document_errors(result: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
    """Add the error shape to every operation of the OpenAPI schema."""
    text = {"type": "string"}
    place = {"file": text, "line": {"type": "integer"}, "element": text}
    finding = {"type": "object", "properties": {"severity": text, "code": text, "message": text, **place}}
    members = {"code": text, "message": text, "findings": {"type": "array", "items": finding}}
    fault = {"type": "object", "properties": members, "required": list(members)}
    result["components"]["schemas"]["Error"] = {"type": "object", "properties": {"error": fault}, "required": ["error"]}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    for operation in (operation for route in result["paths"].values() for operation in route.values()):
        operation["responses"]["4XX"] = {
            "description": "400 invalid, 401, 403, 404, or 409 refused.",
            "content": content,
        }
    return result
