from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine.formats import ReadOptions, gather
from studies.accounts.roles import Actor
from studies.cases.actions import import_case
from studies.management.base import Document, DocumentCommand, add_read_options
from studies.management.documents import revision_document, revision_lines


class Command(DocumentCommand):
    help = "Make a case's next revision from files. Tables that are not given carry over from the last one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="the case, new or existing")
        add_read_options(parser)
        parser.add_argument("--note", default="", help="what changed, and why")

    def perform(self, actor: Actor, **options: Any) -> Document:
        sources, findings = gather(options["paths"])
        reading = ReadOptions.from_mapping(options)
        revision = import_case(
            options["name"], sources, options=reading, note=options["note"], findings=findings, actor=actor
        )
        return revision_document(revision)

    def describe(self, document: Document) -> Iterator[str]:
        return revision_lines(document)
