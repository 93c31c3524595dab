from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.archive.actions import import_archive
from studies.management.base import Document, DocumentCommand, read_file


class Command(DocumentCommand):
    help = "Load an archive that `export --format archive` wrote, after checking every hash in it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", metavar="PATH")

    def perform(self, actor: Actor, **options: Any) -> Document:
        run = import_archive(*read_file(options["path"]), actor=actor)
        return {"run": run.pk, "study": run.study_id, "revision": str(run.revision), "result_hash": run.result_hash}
