from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.accounts.roles import Actor
from studies.management.base import Document, DocumentCommand
from studies.service.backup import write_backup


class Command(DocumentCommand):
    help = "Write the whole record, with its accounts, to one file. The service may stay in use."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", metavar="PATH", type=Path)

    def perform(self, actor: Actor, **options: Any) -> Document:
        return write_backup(options["path"], actor=actor)
