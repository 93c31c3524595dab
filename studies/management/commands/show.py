from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from studies.accounts.roles import Actor, Right
from studies.management.base import Document, DocumentCommand
from studies.management.documents import run_lines
from studies.runs.actions import find_run
from studies.runs.results import run_document
from studies.service.watchdog import recover_stale


class Command(DocumentCommand):
    help = "Print a run's status and, once it has finished, its results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")

    def perform(self, actor: Actor, **options: Any) -> Document:
        actor.require(Right.READ_ALL)
        recover_stale()
        run = find_run(options["run"])
        return run_document(run) | {"progress": run.progress, "error": run.error}

    def describe(self, document: Document) -> Iterator[str]:
        yield from run_lines(document)
        if document["error"]:
            yield document["error"]
