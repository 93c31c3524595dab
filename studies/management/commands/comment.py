from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.management.base import Document, DocumentCommand
from studies.review.actions import add_comment
from studies.review.models import Comment
from studies.runs.actions import find_run


class Command(DocumentCommand):
    help = "Comment on a run, or comment on and mark one of its lines."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")
        parser.add_argument("text", nargs="?", default="")
        parser.add_argument("--line", default="")
        parser.add_argument("--mark", default="", choices=Comment.Mark.values)

    def perform(self, actor: Actor, **options: Any) -> Document:
        return add_comment(
            find_run(options["run"]), options["text"], line=options["line"], mark=options["mark"], actor=actor
        ).snapshot()
