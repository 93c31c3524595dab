from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.assessments.next_year import adopt_plan
from studies.management.base import Document, DocumentCommand
from studies.runs.actions import find_run


class Command(DocumentCommand):
    help = "Make a revision of the case with an expansion study's plan built."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")

    def perform(self, actor: Actor, **options: Any) -> Document:
        revision = adopt_plan(find_run(options["run"]), actor=actor)
        return {"revision": str(revision), "note": revision.note}
