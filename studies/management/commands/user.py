from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User

from studies.accounts import actions
from studies.accounts.roles import ROLES, Actor, roles_of
from studies.management.base import Document, DocumentCommand


class Command(DocumentCommand):
    help = "Add a user, or change one's roles, password or tokens. A new password or token is printed once."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--role", action="append", choices=list(ROLES), help="replaces the roles; may be repeated")
        parser.add_argument("--email", help="the address that single sign-on knows the user by")
        parser.add_argument("--reset-password", action="store_true", help="make a new password")
        parser.add_argument("--deactivate", action="store_true", help="--role makes the account active again")
        parser.add_argument("--token", metavar="LABEL", help="make an API token")

    def perform(self, actor: Actor, **options: Any) -> Document:
        user, secrets = User.objects.filter(username=options["name"]).first(), {}
        if user is None:
            user, secrets["password"] = actions.create_user(options["name"], options["role"] or ["viewer"], actor=actor)
        elif options["reset_password"]:
            secrets["password"] = actions.reset_password(user, actor=actor)
        if options["role"] or options["deactivate"] or options["email"]:
            actions.set_roles(
                user,
                options["role"] or roles_of(user),
                active=not options["deactivate"] and (user.is_active or bool(options["role"])),
                email=options["email"],
                actor=actor,
            )
        if options["token"]:
            secrets["token"] = actions.create_token(user, options["token"], actor=actor)[1]
        return {"user": user.username, "roles": roles_of(user), "active": user.is_active, **secrets}
