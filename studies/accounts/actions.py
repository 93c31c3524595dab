import secrets
from collections.abc import Sequence
from typing import Any

from axes.utils import reset as reset_lockouts
from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from engine.findings import listed
from engine.hashing import digest_bytes
from studies.accounts.models import ApiToken
from studies.accounts.roles import ROLES, Actor, Right, roles_of
from studies.audit.chain import record
from studies.errors import Refused, checked_text


def _state(user: User) -> dict[str, Any]:
    return {"roles": roles_of(user), "active": user.is_active, "email": user.email}


def _assign(user: User, roles: Sequence[str]) -> None:
    if unknown := set(roles) - ROLES.keys():
        raise Refused(f"There is no role {listed(sorted(unknown))}. Choose from: {listed(ROLES)}.")
    user.groups.set([Group.objects.get_or_create(name=role)[0] for role in roles])
    user.is_superuser = "administrator" in roles
    user.is_staff = bool(set(roles) - {"viewer"})
    user.save()


@transaction.atomic
def create_user(username: str, roles: Sequence[str], *, email: str = "", actor: Actor) -> tuple[User, str]:
    """The new user and a freshly made password."""
    actor.require(Right.ADMINISTER)
    user = User(username=checked_text(username, "a user name", 150), email=email)
    password = secrets.token_urlsafe(12)
    user.set_password(password)
    try:
        user.full_clean()
    except ValidationError as fault:
        raise Refused(" ".join(fault.messages)) from None
    user.save()
    _assign(user, roles)
    record(actor, "user.created", user, details=_state(user))
    return user, password


@transaction.atomic
def set_roles(
    user: User, roles: Sequence[str], *, active: bool = True, email: str | None = None, reason: str = "", actor: Actor
) -> None:
    actor.require(Right.ADMINISTER)
    if user == actor.user and not (active and "administrator" in roles):
        raise Refused("You cannot give up your own administrator role. Ask another administrator.")
    before = _state(User.objects.select_for_update().get(pk=user.pk))
    user.is_active, user.email = active, user.email if email is None else email
    _assign(user, roles)
    if _state(user) != before:
        record(actor, "user.roles_changed", user, before=before, after=_state(user), reason=reason)


@transaction.atomic
def reset_password(user: User, *, actor: Actor) -> str:
    actor.require(Right.ADMINISTER)
    password = secrets.token_urlsafe(12)
    user.set_password(password)
    user.save(update_fields=["password"])
    reset_lockouts(username=user.get_username())
    record(actor, "user.password_reset", user)
    return password


@transaction.atomic
def change_password(old: str, new: str, *, actor: Actor) -> None:
    user = actor.user
    if user is None or not user.check_password(old):
        raise Refused("The present password is wrong.")
    try:
        validate_password(new, user)
    except ValidationError as fault:
        raise Refused(" ".join(fault.messages)) from None
    user.set_password(new)
    user.save(update_fields=["password"])
    record(actor, "user.password_changed", user)


@transaction.atomic
def create_token(user: User, name: str, *, actor: Actor) -> tuple[ApiToken, str]:
    """The token's row, and its secret, which is not stored and cannot be shown again."""
    if user != actor.user:
        actor.require(Right.ADMINISTER)
    secret, name = secrets.token_urlsafe(32), checked_text(name, "a name for the token", 100)
    token = ApiToken.objects.create(user=user, name=name, sha256=digest_bytes(secret.encode()))
    record(actor, "token.created", user, details={"token": name})
    return token, secret


@transaction.atomic
def revoke_token(token: ApiToken, *, actor: Actor) -> None:
    if token.user != actor.user and not actor.can(Right.ADMINISTER):
        raise PermissionDenied("That token is not yours.")
    token.delete()
    record(actor, "token.revoked", token.user, details={"token": token.name})
