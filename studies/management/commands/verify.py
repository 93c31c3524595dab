from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from studies.accounts.roles import Actor, Right
from studies.audit.actions import check_record
from studies.audit.verification import checked_records
from studies.management.base import Document, DocumentCommand, progress_bar
from studies.runs.actions import find_run


class Command(DocumentCommand):
    help = "Recompute every hash and the audit chain, and name the first record that differs. Nothing is written."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--rerun", metavar="RUN", help="also compute this run again and compare")
        parser.add_argument(
            "--head", metavar="SEQUENCE:HASH", help="a head kept elsewhere, which the chain must contain"
        )

    def perform(self, actor: Actor, **options: Any) -> Document:
        actor.require(Right.READ_ALL)
        with progress_bar("Verifying") as progress:
            return check_record(find_run(options["rerun"]) if options["rerun"] else None, options["head"], progress)

    def failure(self, document: Document) -> str | None:
        if document["problems"]:
            return f"The record does not verify. First: {document['problems'][0]['message']}."
        return None if document["ok"] else f"Run {document['rerun']['run']} does not reproduce."

    def describe(self, document: Document) -> Iterator[str]:
        yield f"Checked {checked_records(document['checked'])}."
        yield f"Head of the chain: {document['head']}"
        yield from (problem["message"] for problem in document["problems"])
        yield from (f"warning: {text}" for text in document["warnings"])
        if not document["problems"]:
            yield "Every hash verifies."
        if rerun := document.get("rerun"):
            tolerance = f"{rerun['tolerance']['relative']:g} relative or {rerun['tolerance']['absolute']:g} absolute"
            outcome = "reproduces" if rerun["reproduced"] else f"differs in {rerun['difference_count']:,} places"
            yield f"Run {rerun['run']} {outcome}, with a tolerance of {tolerance}."
            for row in rerun["differences"]:
                yield (
                    f"  {row['table']} {row['row']} {row['column'] or ''}: {row['stored']} then, {row['recomputed']} "
                    "now"
                )
            for name, versions in rerun["software_changes"].items():
                yield f"  {name} was {versions['then']} and is now {versions['now']}"
