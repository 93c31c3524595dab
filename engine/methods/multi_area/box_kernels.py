"""A box is every state between a lower and an upper corner, given as rows of `Levels`."""

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.methods.adequacy.transport import NUDGE_MW, TINY_MW, Transport, deliver_contracts, observe, settle
from engine.methods.multi_area.levels import Levels
from engine.probability.streams import stream, uniform


@njit(cache=True, nogil=True)
def _limits(levels: Levels, state: Ints, limit: Floats) -> None:
    limit[:] = 0.0
    for tie in range(len(levels.ends)):
        first, second, row = levels.ends[tie, 0], levels.ends[tie, 1], state[len(limit) + tie]
        limit[first, second] += levels.value_mw[row, 0]
        limit[second, first] += levels.value_mw[row, 1]


@njit(cache=True, nogil=True)
def enumerate_box(
    grid: Transport, levels: Levels, lower: Ints, upper: Ints, reserve: Floats, load: Floats, totals: Floats
) -> None:
    """Add the box's expectation to `totals`, which has a row for each row of `reserve` and `load`."""
    count, state = reserve.shape[1], lower.copy()
    margin, limit, seen = np.empty(count), np.empty((count, count)), np.empty(totals.shape[1])
    while True:
        chance = 1.0
        for row in state:
            chance *= levels.chance[row]
        _limits(levels, state, limit)
        for scenario in range(len(reserve)):
            lowest = np.inf
            for area in range(count):
                margin[area] = reserve[scenario, area] + levels.value_mw[state[area], 0]
                lowest = min(lowest, margin[area])
            if (lowest <= NUDGE_MW or len(grid.contracts)) and observe(grid, margin, load[scenario], limit, seen):
                for place in range(len(seen)):
                    totals[scenario, place] += chance * seen[place]
        component = 0
        while component < len(state) and state[component] == upper[component]:
            state[component] = lower[component]
            component += 1
        if component == len(state):
            return
        state[component] += 1


@njit(cache=True, nogil=True)
def _flow(grid: Transport, levels: Levels, state: Ints, reserve: Floats) -> tuple[bool, Floats, Floats]:
    """Whether all load is served; then each area's unused surplus, and the room left on the ties."""
    balance, room = reserve.copy(), np.empty((len(reserve), len(reserve)))
    for area in range(len(reserve)):
        balance[area] += levels.value_mw[state[area], 0]
    _limits(levels, state, room)
    deliver_contracts(grid, balance, room)
    return settle(grid, balance, room) == 0, balance, room


@njit(cache=True, nogil=True)
def corners(grid: Transport, levels: Levels, lower: Ints, upper: Ints, reserve: Floats) -> tuple[bool, Ints, Ints]:
    """Whether the upper corner serves the load; the lowest corner that carries its flows; and for each component the
    level below which load is lost whatever the others do. That level is found by bisection, which sees every detour."""
    served, spare, room = _flow(grid, levels, upper, reserve)
    enough, needed, count, value = upper.copy(), lower.copy(), len(reserve), levels.value_mw
    for component in range(len(upper) if served else 0):
        row = upper[component]
        if component < count:
            while row > lower[component] and value[upper[component], 0] - value[row - 1, 0] <= spare[component] + 1e-9:
                row -= 1
        else:
            first, second = levels.ends[component - count, 0], levels.ends[component - count, 1]
            floor = lower[component]
            for contract in grid.contracts:
                if min(contract[0], contract[1]) == first and max(contract[0], contract[1]) == second:
                    floor = row
            while row > floor:
                ahead, back = value[row, 0] - value[row - 1, 0], value[row, 1] - value[row - 1, 1]
                if ahead > room[first, second] + TINY_MW / 100 or back > room[second, first] + TINY_MW / 100:
                    break
                room[first, second] -= ahead
                room[second, first] -= back
                row -= 1
        enough[component], state = row, upper.copy()
        while needed[component] < row:
            state[component] = (needed[component] + row) // 2
            if _flow(grid, levels, state, reserve)[0]:
                row = state[component]
            else:
                needed[component] = state[component] + 1
    return served, enough, needed


@njit(cache=True, nogil=True)
def sample_boxes(
    grid: Transport,
    levels: Levels,
    boxes: Ints,
    cumulative: Floats,
    reserve: Floats,
    load: Floats,
    state: int,
    draws: int,
    sums: Floats,
) -> None:
    """Add to the sums, and the sums of squares, of states drawn from `boxes` (boxes, 2, components)."""
    count, rows, bits = len(reserve), np.empty(boxes.shape[2], np.int64), stream(state, 0, 0)
    margin, limit, seen = np.empty(count), np.empty((count, count)), np.empty(sums.shape[1])
    for _ in range(draws):
        bits, draw = uniform(bits)
        box = np.searchsorted(cumulative, draw * cumulative[-1])
        for component in range(len(rows)):
            row, total = boxes[box, 1, component], 0.0
            for each in range(boxes[box, 0, component], row + 1):
                total += levels.chance[each]
            bits, draw = uniform(bits)
            left = draw * total - levels.chance[row]
            while left > 0 and row > boxes[box, 0, component]:
                row -= 1
                left -= levels.chance[row]
            rows[component] = row
        for area in range(count):
            margin[area] = reserve[area] + levels.value_mw[rows[area], 0]
        _limits(levels, rows, limit)
        if observe(grid, margin, load, limit, seen):
            for place in range(len(seen)):
                sums[0, place] += seen[place]
                sums[1, place] += seen[place] ** 2
