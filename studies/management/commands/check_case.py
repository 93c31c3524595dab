from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine import ReadOptions, read_case
from engine.network.summary import summarise
from studies.accounts.roles import Actor
from studies.management.base import Document, DocumentCommand, add_read_options, finding_lines, total_lines


class Command(DocumentCommand):
    help = "Read and check files or folders, and store nothing. Any part of a case will do."
    acts = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_read_options(parser)
        parser.add_argument("--ac", action="store_true", help="also solve the AC load flow at the file's own dispatch")

    def perform(self, actor: Actor, **options: Any) -> Document:
        return summarise(read_case(options["paths"], ReadOptions.from_mapping(options)), ac=options["ac"])

    def describe(self, document: Document) -> Iterator[str]:
        yield from total_lines(document)
        if "ac_losses_mw" in document:
            yield f"The AC load flow converges, with {document['ac_losses_mw']:,.2f} MW of losses in branches"
        yield from finding_lines(document["findings"])
