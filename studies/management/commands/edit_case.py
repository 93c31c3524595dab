from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine.formats.edits import ACTIONS, Change
from studies.accounts.roles import Actor
from studies.cases.actions import find_revision
from studies.cases.editing import edit_revision
from studies.management.base import Document, DocumentCommand, key_values
from studies.management.documents import revision_document, revision_lines


class Command(DocumentCommand):
    help = "Change a draft, or branch a new draft from a sealed revision."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("revision", metavar="NAME[@REVISION]")
        parser.add_argument(
            "action",
            choices=ACTIONS,
            help="set cells, scale them, add a row (a copy of --row, if given), remove rows, or grow_load",
        )
        parser.add_argument("table", nargs="?", default="", help="such as branches; not needed for grow_load")
        parser.add_argument("--row", action="append", default=[], metavar="KEY", help="a row, such as 7-8-1")
        parser.add_argument("--set", action="append", default=[], metavar="COLUMN=VALUE", help="for grow_load: pct=2")
        parser.add_argument("--seen-hash", help="refuse if the draft's content hash is no longer this")
        parser.add_argument("--note", default="", help="what changed, and why")

    def perform(self, actor: Actor, **options: Any) -> Document:
        revision = find_revision(options["revision"])
        change = Change(options["action"], options["table"], options["row"], key_values(options["set"]))
        seen = options["seen_hash"] or revision.content_hash
        return revision_document(edit_revision(revision, [change], seen_hash=seen, note=options["note"], actor=actor))

    def describe(self, document: Document) -> Iterator[str]:
        return revision_lines(document)
