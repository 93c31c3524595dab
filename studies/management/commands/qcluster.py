from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from studies.errors import Refused
from studies.management.base import log_progress
from studies.service.processes import run_cluster


class Command(BaseCommand):
    help = "Run the workers: a django-q2 cluster, and the watchdog that recovers runs whose worker died."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--run-once", action="store_true", help="start and stop again, as a check")

    def handle(self, *args: Any, **options: Any) -> None:
        log_progress()
        try:
            run_cluster(once=options["run_once"])
        except Refused as fault:
            raise CommandError(str(fault)) from None
