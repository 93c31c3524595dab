from django.contrib.auth.models import User

from studies.accounts.roles import Right, roles_of
from studies.web.admin import RecordAdmin


class UserAdmin(RecordAdmin):
    """Roles change on the users page, where each change becomes an audit event."""

    right = Right.ADMINISTER
    fields = list_display = ("username", "roles", "is_active", "last_login")
    search_fields = ["username"]

    def roles(self, user: User) -> str:
        return ", ".join(roles_of(user))
