from argparse import ArgumentParser
from typing import Any

from studies.demo.load import load_examples
from studies.management.base import progress_bar
from studies.management.commands import serve


class Command(serve.Command):
    help = "Load the examples, run their studies, and serve them with a freshly made password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--texas", action="store_true", help="add the synthetic Texas grid (the texas extra)")

    def prepare(self, options: dict[str, Any]) -> dict[str, str]:
        self.stderr.write("Loading the examples. The first time, compiling takes half a minute.", self.style.SUCCESS)
        return load_examples(texas=options["texas"], watch=progress_bar)
