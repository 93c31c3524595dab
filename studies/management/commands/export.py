from argparse import ArgumentParser
from typing import Any

from studies.accounts.roles import Actor
from studies.errors import Refused
from studies.management.base import Document, DocumentCommand
from studies.management.commands.compare import add_pair_options, attributed_pair
from studies.management.documents import save_export
from studies.reports.actions import RUN_FORMATS, export_pair, export_run
from studies.runs.actions import find_run
from studies.web.access import visible_runs


class Command(DocumentCommand):
    help = "Write a run's report or archive, or with --since the report of a comparison."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run", metavar="RUN")
        parser.add_argument("--format", required=True, choices=RUN_FORMATS)
        parser.add_argument("--output", required=True, metavar="PATH", help="for csv: a .csv file, a .zip or a folder")
        parser.add_argument("--table", help="the table for a .csv file; the default is indices")
        parser.add_argument("--since", metavar="RUN", help="report the change from this earlier run")
        add_pair_options(parser)

    def perform(self, actor: Actor, **options: Any) -> Document:
        run, path = find_run(options["run"]), options["output"]
        if not visible_runs(actor).filter(pk=run.pk).exists():
            raise Refused(f"There is no run {run.pk}.")
        table = options["table"] or ("indices" if path.lower().endswith(".csv") else None)
        if options["since"]:
            export = export_pair(
                attributed_pair(options["since"], options["run"], options, actor),
                options["format"],
                table=table,
                actor=actor,
            )
        else:
            export = export_run(run, options["format"], table=table, actor=actor)
        return {"run": run.pk, "format": options["format"], **save_export(export, path)}
