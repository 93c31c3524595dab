from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine.figures import figure
from engine.lines import key_of
from studies.accounts.roles import Actor, Right
from studies.management.base import Document, DocumentCommand
from studies.management.documents import run_lines
from studies.review.verdicts import judged_document
from studies.runs.actions import find_run, finished
from studies.runs.line_report import DEFAULT_TARGET, line_answer, line_document
from studies.service.watchdog import recover_stale


class Command(DocumentCommand):
    help = "Print a run's status and, once it has finished, its results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")
        parser.add_argument("--line", help="print why this line overloads instead")
        parser.add_argument("--target", type=float, default=DEFAULT_TARGET, help="with --line: a probability to meet")

    def perform(self, actor: Actor, **options: Any) -> Document:
        actor.require(Right.READ_ALL)
        recover_stale()
        run = find_run(options["run"])
        if options["line"]:
            document = line_document(finished(run), options["line"], options["target"])
            return document | {"answer": line_answer(run.overloads.filter(key=key_of(options["line"])).first())}
        return judged_document(run) | {"progress": run.progress, "error": run.error}

    def describe(self, document: Document) -> Iterator[str]:
        if "line" in document:
            yield document["answer"]
            if needed := document["rating_needed_mw"]:
                yield f"A rating of {figure(needed)} MW brings that to {document['target_probability']:g} or less."
            return
        yield from run_lines(document)
        if document["error"]:
            yield document["error"]
