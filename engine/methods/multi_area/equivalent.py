"""Equivalent assisting units: what an area can spare, within its tie's limit, is one more unit of its neighbour."""

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.methods.adequacy.transport import NUDGE_MW, TINY_MW, Transport, deliver_contracts
from engine.methods.multi_area.levels import Distribution, Levels, area_levels, groups_of, merged, summed, tie_levels
from engine.methods.multi_area.problem import Problem
from engine.result import Row

_MOST_PAIRS = 2_000_000
_MOST_RADIAL_AREAS = 8


class _UnfitError(Exception):
    """The ties form a loop, or the states are too many."""


def _running(levels: Levels, area: int) -> Floats:
    """(4, levels + 1): each level, its chance, and below it the probability and the first moment."""
    rows = slice(levels.starts[area], levels.starts[area + 1])
    value, chance = levels.value_mw[rows, 0], levels.chance[rows]
    sums = (np.append(0.0, np.cumsum(each)) for each in (chance, chance * value))
    return np.array([np.append(value, np.inf), np.append(chance, 0.0), *sums])


@njit(cache=True, nogil=True, inline="always")
def _below(area: Floats, reserve: float, need: float) -> tuple[int, float, float]:
    """How many levels leave a margin under `need`, their probability, and the expected gap."""
    count = int(np.searchsorted(area[0], need - reserve - TINY_MW))
    return count, area[2, count], (need - reserve) * area[2, count] - area[3, count]


@njit(cache=True, nogil=True)
def _helped(own: Floats, other: Floats, reserves: Floats, limits: Floats) -> Floats:
    """(scenarios, 4): the chance of loss, the MW lost, the chance that the tie limits, and that of needing help."""
    risk = np.zeros((len(reserves), 4))
    for scenario in range(len(reserves)):
        mine, theirs, limit = reserves[scenario, 0], reserves[scenario, 1], limits[0]
        first, beyond, excess = _below(own, mine, -limit)
        last, short, _ = _below(own, mine, 0.0)
        their_gap = _below(other, theirs, 0.0)[2]
        lost, unserved = beyond, excess + beyond * (_below(other, theirs, limit)[2] - their_gap)
        for level in range(first, last):
            _, too_little, gap = _below(other, theirs, -mine - own[0, level])
            lost += own[1, level] * too_little
            unserved += own[1, level] * (gap - their_gap)
        risk[scenario, 0], risk[scenario, 1], risk[scenario, 3] = lost, unserved, short
        risk[scenario, 2] = beyond * (other[2, -1] - _below(other, theirs, limit + 2 * TINY_MW)[1])
    return risk


def two_areas(grid: Transport, levels: Levels, reserve: Floats, load: Floats, width: int) -> Floats:
    """Exact for two areas that each serve themselves first. The tie, if there is one, must be one component."""
    areas, totals = (_running(levels, 0), _running(levels, 1)), np.zeros((len(reserve), width))
    rows = slice(levels.starts[2], None)
    states = list(zip(levels.value_mw[rows], levels.chance[rows], strict=True)) or [(np.zeros(2), 1.0)]
    for (ahead, back), chance in states:
        moved, limit = np.zeros(2), np.array([[0.0, ahead], [back, 0.0]])
        deliver_contracts(grid, moved, limit)

        def both(reserves: Floats, limit: Floats = limit) -> Floats:
            first = _helped(areas[0], areas[1], reserves, limit[1, :1])
            return np.array([first, _helped(areas[1], areas[0], reserves[:, ::-1].copy(), limit[0, 1:])])

        strict = both(reserve + moved)
        counted = both(reserve + moved - NUDGE_MW * (load > 0)) if grid.inclusive else strict
        lost, unserved = counted[:, :, 0], strict[:, :, 1]
        either = lost.sum(axis=0) - counted[:, :, 3].prod(axis=0)
        totals += (
            chance * np.column_stack([either, *lost, unserved.sum(axis=0), *unserved, *counted[::-1, :, 2]])[:, :width]
        )
    return totals


def assisting_unit(margin: Distribution, tie: Distribution) -> Distribution:
    """The MW that an area with this margin can send."""
    sent = np.minimum(np.maximum(margin[0], 0)[:, None], tie[0])
    return merged(sent.ravel(), np.outer(margin[1], tie[1]).ravel())


def first_call_rows(problem: Problem) -> list[Row]:
    """For a small radial system at its peak, working inward from the leaves. Empty for any other."""
    ties, count = problem.ties, len(problem.system.areas)
    links, pairs = tie_levels(ties, ordered=False), {tuple(pair) for pair in ties.interfaces.tolist()}
    simple = len(problem.hour) == 1 and len(links) == len(pairs) and not len(ties.contracts)
    if not simple or not 2 < count <= _MOST_RADIAL_AREAS:
        return []
    group = (groups_of(problem, 1) or [])[0]
    tables, (reserve, load, _) = list(group.tables()), group.loads
    nudge = NUDGE_MW * problem.grid.inclusive * (load[0] > 0)

    def margin(area: int, path: tuple[int, ...], shift: Floats) -> Distribution:
        values, chance = area_levels(tables[area])
        own = values + reserve[0, area] - shift[area], chance
        for ends, (limits, states) in links:
            other = int(ends.sum()) - area
            if area in ends and other not in path[-1:]:
                if other in path or tables[other].blur_mw:
                    raise _UnfitError
                unit = assisting_unit(margin(other, (*path, area), shift), (limits[:, int(area == ends[0])], states))
                if len(own[1]) * len(unit[1]) > _MOST_PAIRS:
                    raise _UnfitError
                own = summed(own, unit)
        return own

    rows: list[Row] = []
    try:
        for area, name in enumerate(problem.system.areas):
            values, chance = margin(area, (), 0 * nudge)
            counted, chances = margin(area, (), nudge) if nudge.any() else (values, chance)
            lolp, edns = chances[counted < -TINY_MW].sum(), np.maximum(-values, 0) @ chance
            rows.append({"area": name, "lolp": float(lolp), "edns": float(edns)})
    except _UnfitError:
        return []
    return rows
