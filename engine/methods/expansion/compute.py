"""Each step of a plan depends on the last, so a run is one piece of work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.case import Case
from engine.methods.declaration import Settings
from engine.methods.expansion.by_risk import Assessor, rank, stepwise
from engine.methods.expansion.designs import Designs
from engine.methods.expansion.options import Option, options_of
from engine.methods.expansion.search import search
from engine.parallel import Crew
from engine.result import Result


@dataclass(frozen=True)
class ExpansionJob:
    case: Case
    settings: Settings
    options: list[list[Option]]

    @property
    def part_count(self) -> int:
        return 0

    def compute(self, part: int) -> None:
        raise IndexError(part)

    def merge(self, parts: Sequence[None], crew: Crew) -> Result:
        if self.settings["plan"] == "search":
            result = search(Designs(self.case, self.options, self.settings, crew))
        else:
            plan = rank if self.settings["plan"] == "rank" else stepwise
            result = plan(
                Assessor(self.case, self.settings, crew), [option for ways in self.options for option in ways]
            )
        return replace(result, tables={name: rows for name, rows in result.tables.items() if rows})


def prepare(case: Case, settings: Settings, crew: Crew) -> ExpansionJob:
    return ExpansionJob(case, settings, options_of(case, settings))
