from typing import Any

from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from studies.accounts.roles import Right
from studies.web.access import actor_of


class HasRight(BasePermission):
    """A view names the right for each of its actions in `rights`. One that it does not name is for administrators."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not request.user.is_authenticated:
            return False
        if view.action is not None:  # otherwise the method is wrong, which is reported next
            actor_of(request).require(view.rights.get(view.action, Right.ADMINISTER))
        return True


def granting(right: Right, *actions: str) -> dict[str, Right]:
    return dict.fromkeys(actions, right)
