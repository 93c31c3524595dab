"""The ways to build each candidate, with their present values, and the case that a choice of them gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.case import Case
from engine.findings import CaseError, error
from engine.lines import LineFinder
from engine.methods.declaration import Settings
from engine.result import Row
from engine.table import Table

_NEEDS = {
    "line": ("from_bus", "to_bus", "x_pu", "investment"),
    "uprate": ("line", "rating_mva", "investment"),
    "unit": ("bus", "capacity_mw", "investment"),
    "route": ("from_bus", "to_bus", "length_mi"),
}
_FAILURES = ("forced_outage_rate", "failure_rate_per_yr", "mttr_h")
_RATINGS = ("rating_mva", "rating_long_emergency_mva", "rating_short_emergency_mva")


def annuity(settings: Settings) -> float:
    """The present value of 1 at the end of each year."""
    return float(((1 + settings["interest_pct"] / 100) ** -np.arange(1.0, settings["horizon_years"] + 1)).sum())


def present_value(investment: float, yearly: float, life: float | None, settings: Settings) -> float:
    """It is bought again at each multiple of its life within the horizon, and has no value at the end."""
    purchases = np.arange(0.0, settings["horizon_years"], life or settings["horizon_years"])
    return float(investment * ((1 + settings["interest_pct"] / 100) ** -purchases).sum()) + yearly * annuity(settings)


@dataclass(frozen=True, eq=False)
class Option:
    """It adds `rows` to a table; or, with `uprated`, gives its one row's values to that branch."""

    candidate: str
    name: str
    what: str
    cost: float
    table: str
    rows: list[Row]
    uprated: int | None = None

    def plan_row(self, case: Case) -> Row:
        """With the changes that build it, as the case editor takes them."""
        if self.uprated is None:
            changes: list[Row] = [{"action": "add", "table": self.table, "values": row} for row in self.rows]
        else:
            changes = [
                {
                    "action": "set",
                    "table": self.table,
                    "rows": [case["branches"].label(self.uprated)],
                    "values": self.rows[0],
                }
            ]
        changes.append({"action": "remove", "table": "candidates", "rows": [self.candidate]})
        return {"candidate": self.name, "what": self.what, "building_cost": self.cost, "changes": changes}


def options_of(case: Case, settings: Settings) -> list[list[Option]]:
    """For each candidate, the cheapest way first."""
    table, found, taken = case["candidates"], [], set(case["branches"]["circuit"])
    circuits = (f"N{number}" for number in range(1, 10**9) if f"N{number}" not in taken)
    for position, row in enumerate(table.rows()):
        kind, name = row["kind"].casefold(), row["name"]

        def refuse(message: str, position: int = position) -> CaseError:
            return CaseError(error("bad_candidate", message, **table.place(position)))

        if kind not in _NEEDS or not row.keys() >= set(_NEEDS[kind]):
            raise refuse(
                f"A {kind} needs {', '.join(_NEEDS[kind])}."
                if kind in _NEEDS
                else f"kind is one of {', '.join(_NEEDS)}."
            )
        if "from_bus" in _NEEDS[kind] and row["from_bus"] == row["to_bus"]:
            raise refuse("Both ends are the same.")
        cost = present_value(row.get("investment", 0.0), row.get("yearly_cost", 0.0), row.get("life_yr"), settings)
        own, between = _only(row, *_FAILURES), f"from bus {row.get('from_bus')} to {row.get('to_bus')}"
        if kind == "unit":
            if name in case["generators"]["unit"]:
                raise refuse("The case has a unit of this name already.")
            unit = {"unit": name, **_only(row, "bus", "capacity_mw"), **own}
            options = [Option(name, name, f"{row['capacity_mw']:g} MW at bus {row['bus']}", cost, "generators", [unit])]
        elif kind == "uprate":
            if len(matches := LineFinder(case["branches"]).rows(row["line"])) != 1:
                raise refuse(f"{row['line']} does not name one line of the case.")
            now = case["branches"].take(np.array(matches)).rows()[0]
            if not 0 < now.get("rating_mva", 0) < row["rating_mva"]:
                raise refuse("The new rating must be above the line's present one.")
            raised = {
                key: value * row["rating_mva"] / now["rating_mva"] for key, value in _only(now, *_RATINGS).items()
            }
            options = [
                Option(
                    name, name, f"{row['line']} to {row['rating_mva']:g} MVA", cost, "branches", [raised], matches[0]
                )
            ]
        elif kind == "line":
            line = (
                _only(row, "from_bus", "to_bus", "x_pu", "rating_mva", "length_mi") | own | {"circuit": next(circuits)}
            )
            options = [Option(name, name, f"A line {between}", cost + 2 * settings["bay_cost"], "branches", [line])]
        else:
            allowed = [
                each
                for each in case["line_types"].rows()
                if row.get("line_kind", "").casefold() in ("", each.get("kind", "").casefold())
            ]
            if not allowed:
                raise refuse("No row of line_types fits this route.")
            ids = [next(circuits) for _ in range(max(each.get("circuits", 1) for each in allowed))]
            options = [_route(row, each, ids, cost, between, settings) for each in allowed]
        found.append(sorted(options, key=lambda option: option.cost))
    return found


def _only(row: Row, *keys: str) -> Row:
    return {key: row[key] for key in keys if key in row}


def _route(route: Row, kind: Row, ids: list[str], fixed_cost: float, between: str, settings: Settings) -> Option:
    miles, count = route["length_mi"], kind.get("circuits", 1)
    circuit = (
        _only(route, "from_bus", "to_bus", "length_mi")
        | _only(kind, "kind", "rating_mva", "mttr_h")
        | {"x_pu": kind["x_pu_per_mi"] * miles}
    )
    if "failure_rate_per_mi_yr" in kind:
        circuit["failure_rate_per_yr"] = kind["failure_rate_per_mi_yr"] * miles
    cost = miles * present_value(
        kind["investment_per_mi"], kind.get("yearly_cost_per_mi", 0.0), kind.get("life_yr"), settings
    )
    cost += fixed_cost + 2 * count * settings["bay_cost"]
    rows = [circuit | _only(route, *_FAILURES) | {"circuit": each} for each in ids[:count]]
    return Option(
        route["name"], f"{route['name']} ({kind['name']})", f"{kind['name']} {between}", cost, "branches", rows
    )


def built(case: Case, options: Sequence[Option]) -> Case:
    ratings = {name: case["branches"][name].copy() for name in _RATINGS}
    for option in options:
        for name, value in option.rows[0].items() if option.uprated is not None else ():
            ratings[name][option.uprated] = value
    case = case.with_tables(case["branches"].with_columns(**ratings))
    for name in ("branches", "generators"):
        if rows := [
            row for option in options if option.table == name and option.uprated is None for row in option.rows
        ]:
            case = case.with_tables(case[name].followed_by(Table.from_rows(name, rows)))
    return case
