from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponseBase

from studies.web.middleware import GuardMiddleware


class LoginRequired(LoginRequiredMiddleware):
    """Reading the session is the first thing to meet a database that is away, and Django offers that to no handler."""

    def process_view(self, request: HttpRequest, *view: Any, **named: Any) -> HttpResponseBase | None:
        try:
            return super().process_view(request, *view, **named)
        except (OperationalError, InterfaceError) as fault:
            return GuardMiddleware(self.get_response).process_exception(request, fault)  # type: ignore[arg-type]
