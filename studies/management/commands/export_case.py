from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.cases.actions import find_revision
from studies.management.base import Document, DocumentCommand
from studies.management.documents import save_export
from studies.reports.actions import CASE_FORMATS, export_revision


class Command(DocumentCommand):
    help = (
        "Write a revision as CSV tables, a workbook or a MATPOWER file, or as a workbook to fill in with outage data."
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("revision", metavar="NAME[@REVISION]")
        parser.add_argument("--format", required=True, choices=CASE_FORMATS)
        parser.add_argument("--output", required=True, metavar="PATH", help="for tables: a .zip or a folder")

    def perform(self, actor: Actor, **options: Any) -> Document:
        revision = find_revision(options["revision"])
        export = export_revision(revision, options["format"], actor=actor)
        return {
            "revision": str(revision),
            "content_hash": revision.content_hash,
            **save_export(export, options["output"]),
        }
