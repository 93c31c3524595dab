from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine import METHODS
from studies.accounts.roles import Actor
from studies.assessments.actions import find_study, start_study
from studies.cases.actions import find_revision
from studies.errors import Refused
from studies.management.base import Document, DocumentCommand, key_values, progress_bar
from studies.management.documents import run_lines
from studies.review.verdicts import judged_document
from studies.runs.actions import finished, start_run
from studies.runs.models import Run
from studies.service.work import perform


class Command(DocumentCommand):
    help = "Store a study and its run, computed here or by the workers."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("revision", metavar="NAME[@REVISION]", help="the case; its latest revision by default")
        parser.add_argument("--method", help=", ".join(METHODS))
        parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of the method")
        parser.add_argument("--year", type=int, help="the assessment year")
        parser.add_argument("--series", default="", help="the series that the study belongs to")
        parser.add_argument("--title", default="", help="the study's title")
        parser.add_argument("--study", metavar="ID", help="add a version to this study instead of making a new one")
        parser.add_argument("--note", default="", help="with --study: why there is a new version")
        parser.add_argument("--queue", action="store_true", help="leave the run to the workers")

    def perform(self, actor: Actor, **options: Any) -> Document:
        run = self._start(actor, options)
        if not options["queue"]:
            with progress_bar(run.method) as progress:
                perform("run", run.pk, progress)
            run.refresh_from_db()
            finished(run)
        return judged_document(run)

    def _start(self, actor: Actor, options: dict[str, Any]) -> Run:
        revision, settings = find_revision(options["revision"]), key_values(options["set"])
        about = {name: options[name] for name in ("title", "series", "year")}
        if options["study"] is None:
            if options["method"] is None:
                raise Refused(f"Choose a --method: {', '.join(METHODS)}.")
            return start_study(revision, options["method"], settings, queue=options["queue"], actor=actor, **about)
        study = find_study(options["study"])
        if options["method"] not in (None, study.method) or any(about.values()):
            raise Refused("A new version keeps its study's method, title, series and year.")
        note, queue = options["note"], options["queue"]
        return start_run(study, revision=revision, settings=settings, note=note, queue=queue, actor=actor)

    def describe(self, document: Document) -> Iterator[str]:
        return run_lines(document)
