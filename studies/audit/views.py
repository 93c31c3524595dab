import json

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from studies.accounts.roles import Right
from studies.audit.actions import request_verification
from studies.audit.chain import head
from studies.audit.lists import AuditEventFilterSet, AuditEventTable
from studies.audit.models import AuditEvent, Verification
from studies.audit.verification import chain_problems, checked_records
from studies.service.database import consistent_view
from studies.service.views import polled_page
from studies.web.access import actor_of, requires, visible_run
from studies.web.listing import filtered, listing

_EVENTS_CHECKED_ON_SIGHT = 50


@requires(Right.READ_ALL)
def audit_log(request: HttpRequest) -> HttpResponse:
    with consistent_view():
        end, problem = head(), next(chain_problems(latest=_EVENTS_CHECKED_ON_SIGHT), None)
    context: dict[str, object] = {
        "head": end,
        "chain_problem": problem,
        "checked": min(end.sequence, _EVENTS_CHECKED_ON_SIGHT),
    }
    context["verification"] = Verification.objects.filter(rerun=None).first()
    filters = AuditEventFilterSet(request.GET, AuditEvent.objects.defer("before", "after", "details"))
    return listing(request, "audit/log.html", AuditEventTable(filtered(filters)), filters, "audit-log", context)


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


@require_POST
@requires(Right.READ_ALL)
def start_verification(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    verification = request_verification(None if pk is None else visible_run(request, pk), actor=actor_of(request))
    return redirect("verification", verification.pk)


@requires(Right.READ_ALL)
def verification_page(request: HttpRequest, pk: int) -> HttpResponse:
    verification = get_object_or_404(Verification, pk=pk)
    checked = checked_records(verification.result.get("checked", {}))
    return polled_page(request, verification, "audit/verification.html", checked=checked)
