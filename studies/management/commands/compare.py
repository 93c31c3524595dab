from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from engine.comparison.renumbering import parse_bus_map
from engine.figures import figure
from engine.findings import counted
from engine.formats import gather
from studies.accounts.roles import Actor, Right
from studies.comparison.actions import request_attribution
from studies.comparison.pairs import Pair, signed
from studies.management.base import Document, DocumentCommand, progress_bar
from studies.runs.actions import find_run
from studies.service.work import perform


def add_pair_options(parser: ArgumentParser) -> None:
    parser.add_argument("--bus-map", metavar="PATH", help="a file of old,new bus numbers, if buses were renumbered")
    parser.add_argument("--no-attribution", action="store_true", help="do not rerun the study to find the causes")


def attributed_pair(before: str, after: str, options: dict[str, Any], actor: Actor) -> Pair:
    actor.require(Right.READ_ALL)
    files = gather([options["bus_map"]])[0] if options["bus_map"] else []
    pair = Pair(find_run(before), find_run(after), parse_bus_map(files[0].text([]), files[0].name) if files else {})
    if not options["no_attribution"] and pair.before.method == pair.after.method:
        attribution = request_attribution(pair, queue=options.get("queue", False), actor=actor)
        if not options.get("queue"):
            with progress_bar("Attribution") as progress:
                perform("attribution", attribution.pk, progress)
    return pair


class Command(DocumentCommand):
    help = "Show the change from the first run to the second, and split it among its causes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("before", metavar="RUN")
        parser.add_argument("after", metavar="RUN")
        add_pair_options(parser)
        parser.add_argument("--queue", action="store_true", help="leave the attribution to the workers")

    def perform(self, actor: Actor, **options: Any) -> Document:
        return attributed_pair(options["before"], options["after"], options, actor).document(actor)

    def failure(self, document: Document) -> str | None:
        failed = document["attribution_status"] == "failed"
        return f"The attribution failed: {' '.join(document['attribution_notes'])}" if failed else None

    def describe(self, document: Document) -> Iterator[str]:
        yield document["summary"]
        yield from (f"warning: {text}" for text in (*document["warnings"], *document["attribution_notes"]))
        for row in document["indices"]:
            if row["scope"] == "system" and row["change"] is not None:
                causes = (
                    f"{c['cause']} {signed(c['change'])}"
                    for c in document["attribution"]
                    if c["index"] == row["index"] and c["change"]
                )
                doubt = " (within sampling error)" * (row["within_sampling_error"] and bool(row["change"]))
                yield (
                    f"  {row['index']:<30} {figure(row['before']):>10} -> {figure(row['after']):<10} "
                    f"{row['unit']:<13} {', '.join(causes)}{doubt}"
                ).rstrip()
        for row in [row for row in document["lines"] if row["status"] != "unchanged"][:15]:
            yield f"  line {row['line']:<25} {figure(row['before']):>10} -> {figure(row['after']):<10} {row['status']}"
        yield f"{counted(len(document['inputs']), 'input differs', 'inputs differ')}; --json lists the changes."
