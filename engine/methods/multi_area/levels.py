"""Each area and interface as a component with capacity levels, for the solvers that count states."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.methods.adequacy.ties import Ties
from engine.methods.multi_area.problem import Problem
from engine.probability.outage_table import OutageTable

_MOST_JOINT_STATES = 5000


class Levels(NamedTuple):
    """Component c has the rows from `starts[c]`, in rising order. The areas come first, and then the ties."""

    starts: Ints
    ends: Ints  # (ties, 2)
    value_mw: Floats  # (rows, 2): an area's lost capacity, negative; or a tie's two limits
    chance: Floats


Distribution = tuple[Floats, Floats]


def merged(values: Floats, chance: Floats) -> Distribution:
    """Equal values become one, in rising order; impossible ones go."""
    distinct, place = np.unique(np.round(values[chance > 0], 7), axis=0, return_inverse=True)
    return distinct, np.bincount(place.ravel(), chance[chance > 0]).astype(np.float64)


def summed(first: Distribution, second: Distribution) -> Distribution:
    values = first[0][:, None] + second[0][None]
    return merged(values.reshape(-1, *first[0].shape[1:]), np.outer(first[1], second[1]).ravel())


def tie_levels(ties: Ties, ordered: bool) -> list[tuple[Ints, Distribution]]:
    """Parallel ties become one component. If `ordered`, only while neither of its limits falls from level to level."""
    components = []
    for interface, ends in enumerate(ties.interfaces):
        circuits = np.flatnonzero(ties.interface == interface)
        joint, *others = (merged(ties.limit_mw[tie], ties.probability[tie]) for tie in circuits)
        for circuit in others:
            both = summed(joint, circuit)
            if len(both[1]) > _MOST_JOINT_STATES or (ordered and (np.diff(both[0], axis=0) < 0).any()):
                components.append((ends, joint))
                both = circuit
            joint = both
        components.append((ends, joint))
    return components


@dataclass(frozen=True, eq=False)
class Group:
    """Scenarios in which the areas' units have the same states."""

    problem: Problem
    scenarios: Ints

    @cached_property
    def loads(self) -> tuple[Floats, Floats, Ints]:
        """The distinct reserves with every unit up, their firm loads, and which of them each scenario has."""
        firm = self.problem.firm_mw(self.scenarios)
        reserve = self.problem.system.full_mw[self.problem.hour[self.scenarios]] - firm
        distinct, place = np.unique(np.hstack([reserve, firm]), axis=0, return_inverse=True)
        return distinct[:, : firm.shape[1]].copy(), distinct[:, firm.shape[1] :].copy(), place.ravel()

    def tables(self) -> Iterator[OutageTable]:
        system, hour = self.problem.system, self.problem.hour[self.scenarios[0]]
        fleet = system.regimes.fleet_in(system.regimes.of_hour[hour], system.fleet)
        scale = np.ones(len(system.fleet))
        scale[fleet.has_profile] = system.output_mw[hour] / fleet.capacity_mw[fleet.has_profile]
        fleet = replace(fleet, capacity_mw=fleet.capacity_mw * scale, derated_by_mw=fleet.derated_by_mw * scale)
        for area in range(len(system.areas)):
            yield OutageTable.of(fleet.take((system.unit_area == area) & system.can_fail), 2e8)


def area_levels(table: OutageTable) -> Distribution:
    points = np.flatnonzero(table.probability > 0)[::-1]
    return np.multiply(-points, table.step_mw, dtype=np.float64), table.probability[points]


def levels_of(tables: list[OutageTable], ties: list[tuple[Ints, Distribution]]) -> Levels:
    areas = [(np.column_stack([values, values]), chance) for values, chance in map(area_levels, tables)]
    components = [*areas, *(states for _, states in ties)]
    starts = np.cumsum([0, *(len(chance) for _, chance in components)])
    ends = np.array([pair for pair, _ in ties], dtype=np.int64).reshape(-1, 2)
    return Levels(starts, ends, *(np.concatenate(part) for part in zip(*components, strict=True)))


def state_count(lower: Ints, upper: Ints) -> int:
    return math.prod((upper - lower + 1).tolist())


def groups_of(problem: Problem, most: int) -> list[Group] | None:
    """None if there are more than `most`."""
    system, hours = problem.system, np.unique(problem.hour)
    failing = system.output_mw[hours][:, system.can_fail[system.fleet.has_profile]]
    kind = system.regimes.of_hour[hours]
    if failing.size:
        kind = np.unique(np.column_stack([kind, failing]), axis=0, return_inverse=True)[1].ravel()
    distinct, of_scenario = np.unique(kind), kind[np.searchsorted(hours, problem.hour)]
    return [Group(problem, np.flatnonzero(of_scenario == each)) for each in distinct] if len(distinct) <= most else None
