from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from studies.accounts.roles import Actor
from studies.management.base import Document
from studies.management.commands import verify
from studies.service.backup import restore_backup


class Command(verify.Command):
    help = "Read a backup into an empty database of either kind, and verify it."
    acts = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("path", metavar="PATH", type=Path)

    def perform(self, actor: Actor, **options: Any) -> Document:
        return restore_backup(options["path"], actor=actor)
