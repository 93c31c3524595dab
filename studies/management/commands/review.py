from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.management.base import Document, DocumentCommand
from studies.review.actions import STEPS, take_step
from studies.runs.actions import find_run


class Command(DocumentCommand):
    help = "Submit, return, approve or publish one run of a study."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("step", choices=list(STEPS))
        parser.add_argument("run", metavar="RUN")
        parser.add_argument("--reason", default="", help="required to approve or return")
        parser.add_argument("--supersede", action="store_true", help="replace the year's study of record")

    def perform(self, actor: Actor, **options: Any) -> Document:
        step = take_step(
            options["step"],
            find_run(options["run"]),
            reason=options["reason"],
            supersede=options["supersede"],
            actor=actor,
        )
        return {"run": step.run_id, "study": step.run.study_id, "status": step.step, "verdict": step.verdict}
