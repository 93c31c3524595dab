from argparse import ArgumentParser
from collections.abc import Iterator
from datetime import date
from typing import Any

from studies.accounts.roles import Actor
from studies.errors import Refused
from studies.management.base import Document, DocumentCommand
from studies.review.actions import set_criteria
from studies.review.history import years_of
from studies.review.verdicts import WORDING
from studies.web.access import visible_series


class Command(DocumentCommand):
    help = "Show a series' trend against its criteria, or set the criteria that take effect on a date."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--criteria-from", type=date.fromisoformat, metavar="YYYY-MM-DD")
        for index, (label, unit) in WORDING.items():
            parser.add_argument(f"--{index}", type=float, help=f"the limit on {label}, in {unit}")
        parser.add_argument("--reason", default="")

    def perform(self, actor: Actor, **options: Any) -> Document:
        series = visible_series(actor).filter(name=options["name"]).first()
        limits = {index: options[index] for index in WORDING}
        if series is None:
            raise Refused(f"There is no series named {options['name']}.")
        if options["criteria_from"]:
            set_criteria(series, options["criteria_from"], limits, note=options["reason"], actor=actor)
        elif any(limit is not None for limit in limits.values()):
            raise Refused("Say when the limits take effect, with --criteria-from.")
        criteria = [dated.snapshot() for dated in series.criteria.all()]
        return {
            "series": series.name,
            "criteria": criteria,
            "years": [year.as_dict() for year in years_of(series, actor)],
        }

    def describe(self, document: Document) -> Iterator[str]:
        for year in document["years"]:
            standing = "of record" if year["of_record"] else "provisional"
            yield (
                f"{year['year']}  run {year['run']}, {standing}: {year['verdict']['outcome']}. "
                f"{year['verdict']['text']}"
            )
