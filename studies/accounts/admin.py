from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest

from studies.accounts.roles import Right, roles_of
from studies.web.admin import RecordAdmin


class UserAdmin(RecordAdmin):
    """Roles change on the users page, where each change becomes an audit event."""

    right = Right.ADMINISTER
    fields = list_display = ("username", "roles", "is_active", "last_login")
    search_fields = ["username"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    def roles(self, user: User) -> str:
        return ", ".join(roles_of(user))
