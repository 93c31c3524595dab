"""Cases between two years: each cause's inputs taken from one year or the other."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from engine.case import Case, with_ids
from engine.comparison.inputs import keyed_rows
from engine.hashing import digest
from engine.result import Row
from engine.schema import TABLES, UNIT_OUTAGE_COLUMNS
from engine.table import Table

LOAD, FLEET, OUTAGE_RATES, NETWORK, SETTINGS = CAUSES = ("load", "fleet", "outage_rates", "network", "settings")
# The cause that decides which rows a table has; any table not named belongs to the network.
_OWNERS = {
    **dict.fromkeys(("generators", "storage", "ownership", "contracts", "profiles"), FLEET),
    **dict.fromkeys(("classes", "common_modes", "outages", "maintenance", "conditional_rates"), OUTAGE_RATES),
    **dict.fromkeys(("loads", "temperatures", "weather_years", "injections", "moments", "correlations"), LOAD),
}
_RATES = ("forced_outage_rate", "failure_rate_per_yr", "mttr_h")
# Columns that another cause decides, for rows that both years have.
_BORROWED = {
    "buses": (LOAD, ("peak_load_mw", "peak_load_mvar")),
    "areas": (LOAD, ("peak_load_mw", "interruptible_mw")),
    "generators": (OUTAGE_RATES, ("kind", *(column.name for column in UNIT_OUTAGE_COLUMNS))),
    "branches": (OUTAGE_RATES, _RATES),
    "ties": (OUTAGE_RATES, _RATES),
}


@dataclass(frozen=True, eq=False)
class TwoYears:
    """Both cases must have had their outage tables laid over them."""

    before: Case
    after: Case
    settings_before: dict[str, Any]
    settings_after: dict[str, Any]

    @cached_property
    def _rows(self) -> dict[str, tuple[dict[str, Row], dict[str, Row]]]:
        return {name: (keyed_rows(self.before[name]), keyed_rows(self.after[name])) for name in _BORROWED}

    def mixed(self, changed: Collection[str]) -> tuple[Case, dict[str, Any]]:
        """The case and settings with the `changed` causes as they are after, and the others as before."""
        cases = (self.before, self.after)
        tables = {name: cases[_OWNERS.get(name, NETWORK) in changed][name] for name in TABLES}
        for name, (lender, columns) in _BORROWED.items():
            own, lent = (self._rows[name][cause in changed] for cause in (_OWNERS.get(name, NETWORK), lender))
            if own is not lent:
                rows = [
                    row
                    | {column: lent.get(key, row).get(column) for column in columns if column in tables[name].columns}
                    for key, row in own.items()
                ]
                tables[name] = with_ids(Table.from_rows(name, rows))
        sides = {
            name: cases[_OWNERS.get(name, NETWORK) in changed].series.get(name)
            for name in {**self.before.series, **self.after.series}
        }
        case = replace(
            self.before,
            tables=tables,
            series={name: side for name, side in sides.items() if side is not None},
            findings=(),
        )
        return case, self.settings_after if SETTINGS in changed else self.settings_before

    def _identity(self, changed: Collection[str]) -> str:
        case, settings = self.mixed(changed)
        return digest([case.content_hash(), settings])

    def changed_causes(self) -> list[str]:
        first, last = self._identity(()), self._identity(CAUSES)
        return [
            cause for cause in CAUSES if self._identity({cause}) != first or self._identity({*CAUSES} - {cause}) != last
        ]

    def load_moves_with_network(self) -> bool:
        """Whether a bus or area that only one year has carries load, which is then neither cause's alone."""
        return any(
            row.get("peak_load_mw")
            for name in ("buses", "areas")
            for own, other in (self._rows[name], self._rows[name][::-1])
            for key, row in own.items()
            if key not in other
        )
