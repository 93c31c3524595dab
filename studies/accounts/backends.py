from typing import Any

from axes.backends import AxesStandaloneBackend
from django.http import HttpRequest


class LoginLimit(AxesStandaloneBackend):
    """Refuses a locked-out login. Code that checks a password outside any request has nothing to limit."""

    def authenticate(self, request: HttpRequest | None, **credentials: Any) -> None:
        if request is not None:
            super().authenticate(request, **credentials)
