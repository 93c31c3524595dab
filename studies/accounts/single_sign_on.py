from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from mozilla_django_oidc.auth import OIDCAuthenticationBackend


class KnownUsersOnly(OIDCAuthenticationBackend):
    """Signs in the one active account with this e-mail address, unless the provider says that it is unverified."""

    def filter_users_by_claims(self, claims: dict[str, Any]) -> QuerySet[User]:
        if not claims.get("email") or claims.get("email_verified") in (False, "false"):
            return User.objects.none()
        return User.objects.filter(email__iexact=claims["email"], is_active=True)

    def get_user(self, user_id: int) -> User | None:
        return User.objects.filter(pk=user_id, is_active=True).first()
