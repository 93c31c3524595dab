from argparse import ArgumentParser
from collections.abc import Iterator
from itertools import chain
from typing import Any

from engine.formats import ReadOptions, gather
from studies.accounts.roles import Actor, Right
from studies.cases.actions import checked_name, import_case
from studies.cases.uploads import preview
from studies.management.base import Document, DocumentCommand, add_read_options, finding_lines, total_lines
from studies.management.documents import revision_document, revision_lines


class Command(DocumentCommand):
    help = "Make a case's next revision from files. Tables that are not given carry over from the last one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="the case, new or existing")
        add_read_options(parser)
        parser.add_argument("--note", default="", help="what changed, and why")
        parser.add_argument(
            "--dry-run", action="store_true", help="show what would be stored, carried-over tables included"
        )

    def perform(self, actor: Actor, **options: Any) -> Document:
        sources, findings = gather(options["paths"])
        reading = ReadOptions.from_mapping(options)
        if options["dry_run"]:
            actor.require(Right.ANALYSE)
            return preview(checked_name(options["name"]), sources, reading, findings)
        revision = import_case(
            options["name"], sources, options=reading, note=options["note"], findings=findings, actor=actor
        )
        return revision_document(revision)

    def describe(self, document: Document) -> Iterator[str]:
        if "id" in document:
            return revision_lines(document)
        return chain(["Nothing was stored."], total_lines(document), finding_lines(document["findings"]))
