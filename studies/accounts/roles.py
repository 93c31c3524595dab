"""Who may do what. Pages, admin, API and actions all ask an `Actor`."""

import getpass
from dataclasses import dataclass
from enum import StrEnum

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied


class Right(StrEnum):
    """The value completes the sentence "Your role does not let you ..."."""

    READ_PUBLISHED = "read published studies"
    READ_ALL = "read cases, drafts and the audit log"
    ANALYSE = "change cases or run studies"
    COMMENT = "comment"
    REVIEW = "review studies or set criteria"
    ADMINISTER = "manage users"


_STAFF = {Right.READ_PUBLISHED, Right.READ_ALL, Right.COMMENT}
ROLES: dict[str, frozenset[Right]] = {
    "viewer": frozenset({Right.READ_PUBLISHED}),
    "analyst": frozenset({*_STAFF, Right.ANALYSE}),
    "reviewer": frozenset({*_STAFF, Right.REVIEW}),
    "administrator": frozenset(Right),
}


def roles_of(user: User) -> list[str]:
    """A role is a group of that name. A superuser is an administrator, and a user in no group a viewer."""
    held = {group.name for group in user.groups.all()} | ({"administrator"} if user.is_superuser else set())
    return [role for role in ROLES if role in held] or ["viewer"]


@dataclass(frozen=True)
class Actor:
    """`name` is copied into records as text, so that they outlive the account."""

    name: str
    rights: frozenset[Right]
    user: User | None = None
    via: str = "command line"

    @classmethod
    def of(cls, user: User, via: str = "command line") -> "Actor":
        roles = roles_of(user) if user.is_active else []
        return cls(user.get_username(), frozenset().union(*(ROLES[role] for role in roles)), user, via)

    @classmethod
    def at_console(cls) -> "Actor":
        """Whoever can run commands can already open the database, so no right is withheld."""
        try:
            return cls(f"console:{getpass.getuser()}", frozenset(Right))
        except (KeyError, OSError):
            return cls("console:", frozenset(Right))

    def can(self, right: Right) -> bool:
        return right in self.rights

    def require(self, right: Right) -> None:
        if not self.can(right):
            raise PermissionDenied(f"Your role does not let you {right}.")


SYSTEM = Actor("system:gridledger", frozenset(Right), via="worker")
