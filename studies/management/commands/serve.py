import json
from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError

from studies.accounts.actions import create_user
from studies.accounts.roles import Actor
from studies.errors import Refused
from studies.service.processes import listen, serve


class Command(BaseCommand):
    help = "Run the web server and the workers together. The first start makes an administrator."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="0 picks a free one")
        parser.add_argument("--host", default="127.0.0.1", help="the address to listen on")
        parser.add_argument("--json", action="store_true", help="print the address and any login as JSON")

    def prepare(self, options: dict[str, Any]) -> dict[str, str]:
        """Get the record ready to be served; returns a login, if one was made."""
        if User.objects.exists():
            return {}
        return {"user": "admin", "password": create_user("admin", ["administrator"], actor=Actor.at_console())[1]}

    def handle(self, *args: Any, **options: Any) -> None:
        def announce(address: str) -> None:
            facts = {"address": address, **login}
            lines = "\n".join(f"{key.title() + ':':<10}{value}" for key, value in facts.items())
            self.stdout.write(json.dumps(facts) if options["json"] else f"{lines}\nPress Ctrl+C to stop.")
            self.stdout.flush()

        try:
            with listen(options["host"], options["port"]) as listener:
                login = self.prepare(options)
                serve(listener, announce)
        except Refused as fault:
            raise CommandError(str(fault)) from None
