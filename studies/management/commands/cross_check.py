from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.assessments.next_year import start_cross_check
from studies.comparison.pairs import Pair
from studies.management.base import Document, progress_bar
from studies.management.commands import compare
from studies.runs.actions import find_run, finished
from studies.service.work import perform


class Command(compare.Command):
    help = "Run the composite method on a load flow's revision, and set the two side by side."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")

    def perform(self, actor: Actor, **options: Any) -> Document:
        run = find_run(options["run"])
        check = start_cross_check(run, queue=False, actor=actor)
        with progress_bar(check.method) as progress:
            perform("run", check.pk, progress)
        check.refresh_from_db()
        return Pair(run, finished(check)).document(actor)
