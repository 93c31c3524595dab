from typing import Any

from django.contrib.auth.management.commands import createsuperuser
from django.contrib.auth.models import User

from studies.accounts.roles import Actor
from studies.audit.chain import record


class Command(createsuperuser.Command):
    help = "Make an administrator with a password of your choice."

    def handle(self, *args: Any, **options: Any) -> None:
        known = list(User.objects.values_list("pk", flat=True))
        super().handle(*args, **options)
        for user in User.objects.filter(is_superuser=True).exclude(pk__in=known):
            record(Actor.at_console(), "user.created", user, details={"roles": ["administrator"], "active": True})
