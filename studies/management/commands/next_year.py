from argparse import ArgumentParser
from typing import Any

from engine.formats import gather
from engine.formats.edits import pasted_rows
from studies.accounts.roles import Actor
from studies.assessments.next_year import start_next_year
from studies.management.base import Document, DocumentCommand
from studies.runs.actions import find_run


class Command(DocumentCommand):
    help = "Copy a run's settings and case into next year's draft. Then: run NAME@REVISION --study ID."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")
        parser.add_argument("--growth-pct", type=float, default=0.0, help="scales every load")
        parser.add_argument(
            "--retire", action="append", default=[], metavar="UNIT", help="a unit that retires; may be repeated"
        )
        parser.add_argument("--add-generators", metavar="PATH", help="a generators table of new units")
        parser.add_argument("--add-branches", metavar="PATH", help="a branches table of new lines")

    def perform(self, actor: Actor, **options: Any) -> Document:
        changes = [
            change
            for table in ("generators", "branches")
            for file in gather(filter(None, [options[f"add_{table}"]]))[0]
            for change in pasted_rows(table, file.text([]))
        ]
        study = start_next_year(
            find_run(options["run"]),
            growth_pct=options["growth_pct"],
            retire=options["retire"],
            changes=changes,
            actor=actor,
        )
        return {"study": study.pk, "title": study.title, "year": study.year, "revision": str(study.revision)}
