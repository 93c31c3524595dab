import json

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from studies.accounts.roles import Right
from studies.audit.chain import head
from studies.audit.lists import AuditEventFilterSet, AuditEventTable
from studies.audit.models import AuditEvent
from studies.web.access import requires
from studies.web.listing import filtered, listing


@requires(Right.READ_ALL)
def audit_log(request: HttpRequest) -> HttpResponse:
    filters = AuditEventFilterSet(request.GET, AuditEvent.objects.defer("before", "after", "details"))
    return listing(
        request, "audit/log.html", AuditEventTable(filtered(filters)), filters, "audit-log", {"head": head()}
    )


@requires(Right.READ_ALL)
def event_page(request: HttpRequest, pk: int) -> HttpResponse:
    event = get_object_or_404(AuditEvent, pk=pk)
    before, after = event.before or {}, event.after or {}

    def text(state: dict[str, object], key: str) -> str:
        value = state.get(key)
        return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    keys = sorted({*before, *after})
    states = [(key, text(before, key), text(after, key)) for key in keys]
    details = [(key, text(event.details, key)) for key in sorted(event.details or {})]
    return render(request, "audit/event.html", {"event": event, "states": states, "details": details})
