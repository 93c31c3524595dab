"""Split the change of each index among its causes, by Shapley values over runs with the causes swapped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import combinations

from engine.checks import check_case
from engine.comparison.causes import CAUSES, LOAD, NETWORK, TwoYears
from engine.comparison.renumbering import BusMap
from engine.comparison.results import index_key
from engine.findings import CaseError, listed, raise_on_error
from engine.methods import run
from engine.parallel import Sharer
from engine.progress import Progress, silent, within
from engine.result import Row

Group = frozenset[str]
Values = dict[tuple[str, str, str], Row]
ENGINE = "engine"


def group_name(group: Group) -> str:
    return "+".join(cause for cause in CAUSES if cause in group)


def _unions(groups: Sequence[Group]) -> Iterator[Group]:
    for size in range(len(groups) + 1):
        yield from (frozenset().union(*chosen) for chosen in combinations(groups, size))


def _merged(groups: Sequence[Group], one: Group, other: Group) -> list[Group]:
    return [one | other if group == one else group for group in groups if group != other]


def by_index(rows: Sequence[Row], mapping: BusMap | None = None) -> Values:
    return {index_key(row, mapping or {}): row for row in rows}


@dataclass
class Plan:
    """The causes that changed, in groups that can each be swapped alone, and why any were joined."""

    years: TwoYears
    groups: list[Group] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    impossible: dict[Group, str] = field(default_factory=dict)

    @classmethod
    def of(cls, years: TwoYears) -> "Plan":
        plan = cls(years, [frozenset({cause}) for cause in years.changed_causes()])
        if years.load_moves_with_network():
            load, network = frozenset({LOAD}), frozenset({NETWORK})
            plan.groups = [load | network, *(group for group in plan.groups if group not in (load, network))]
            plan.notes.append("Load and network are joined: a bus or area that carries load was added or removed.")
        for changed in plan.between:
            try:
                raise_on_error(check_case(years.mixed(changed)[0], complete=True))
            except CaseError as fault:
                plan.impossible[changed] = str(fault.findings[0])
        plan.join_inseparable()
        return plan

    @property
    def between(self) -> list[Group]:
        """The mixtures to run: all but the two years themselves."""
        return list(_unions(self.groups))[1:-1]

    def join_inseparable(self) -> None:
        def faults(groups: Sequence[Group]) -> list[str]:
            return [self.impossible[changed] for changed in list(_unions(groups))[1:-1] if changed in self.impossible]

        while reasons := faults(self.groups):
            one, other = min(combinations(self.groups, 2), key=lambda pair: len(faults(_merged(self.groups, *pair))))
            self.groups = _merged(self.groups, one, other)
            names = f"{group_name(one)} and {group_name(other)}".replace("_", " ").capitalize()
            self.notes.append(f"{names} are joined, since one without the other is no valid case ({reasons[0]})")


def attribute(
    years: TwoYears,
    method: str,
    before: Values,
    after: Values,
    *,
    same_engine: bool = True,
    progress: Progress = silent,
    threads: int | None = None,
    sharer: Sharer | None = None,
) -> Row:
    """Shares that add up to `after` - `before`, the two runs' own indices.

    Unless `same_engine`, both years are computed again, and what differs from the stored runs goes to "engine".
    """
    plan = Plan.of(years)
    everything = frozenset().union(*plan.groups)
    values: dict[Group, Values] = {frozenset(): before, everything: after} if same_engine and plan.groups else {}
    while pending := [changed for changed in _unions(plan.groups) if changed not in values and plan.groups]:
        done, total = 2 ** len(plan.groups) - len(pending), 2 ** len(plan.groups)
        case, settings = years.mixed(pending[0])
        try:
            result = run(
                case,
                method,
                settings,
                progress=within(progress, done / total, (done + 1) / total),
                threads=threads,
                sharer=sharer,
            )
            values[pending[0]] = by_index([asdict(index) for index in result.indices])
        except CaseError as fault:
            if pending[0] not in plan.between:
                raise
            plan.impossible[pending[0]] = str(fault.findings[0])
            plan.join_inseparable()
    return _shares(plan, values, before, after, same_engine)


def _shares(plan: Plan, values: Mapping[Group, Values], before: Values, after: Values, same_engine: bool) -> Row:
    needed = [values[changed] for changed in _unions(plan.groups)] if plan.groups else []
    common = [key for key in after if key in before]
    keys = [key for key in common if all(key in mixture for mixture in needed)]
    notes = list(plan.notes)
    if lost := [key[2] for key in common if key[0] == "system" and key not in keys]:
        notes.append(f"Not split, since some mixtures of the two years do not give them: {listed(lost)}.")
    rows = []
    for key in keys:
        shares = [(group_name(group), *_shapley(group, plan.groups, values, key)) for group in plan.groups]
        rest = after[key]["value"] - before[key]["value"] - sum(share for _, share, _ in shares)
        if (not same_engine or not shares) and abs(rest) > 1e-9 * max(
            abs(after[key]["value"]), abs(before[key]["value"])
        ):
            shares.append((ENGINE, rest, None))
        where = {"scope": key[0], "name": key[1], "index": key[2]}
        rows += [{**where, "cause": cause, "change": share, "std_error": error} for cause, share, error in shares]
    return {"causes": [group_name(group) for group in plan.groups], "shares": rows, "notes": notes}


def _shapley(
    group: Group, groups: Sequence[Group], values: Mapping[Group, Values], key: tuple[str, str, str]
) -> tuple[float, float | None]:
    """The group's mean effect over every order of making the changes; its error takes the runs as independent."""
    others, count = [other for other in groups if other != group], len(groups)
    share, variance, sampled = 0.0, 0.0, False
    for size in range(count):
        weight = 1 / (count * math.comb(count - 1, size))
        for chosen in combinations(others, size):
            without = frozenset().union(*chosen)
            rows = values[without][key], values[without | group][key]
            share += weight * (rows[1]["value"] - rows[0]["value"])
            variance += sum((weight * (row["std_error"] or 0.0)) ** 2 for row in rows)
            sampled |= any(row["std_error"] is not None for row in rows)
    return share, math.sqrt(variance) if sampled else None
