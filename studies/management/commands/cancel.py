from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.management.base import Document, DocumentCommand
from studies.runs.actions import cancel_run, find_run


class Command(DocumentCommand):
    help = "Cancel a run that is queued or running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")

    def perform(self, actor: Actor, **options: Any) -> Document:
        run = find_run(options["run"])
        cancel_run(run, actor=actor)
        return {"run": run.pk, "status": run.status}
