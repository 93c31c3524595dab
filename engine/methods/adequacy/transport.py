"""Areas as a flow network: the most help that the ties allow, who then loses load, and which interfaces limit."""

from typing import NamedTuple

import numpy as np
from numba import njit

from engine.arrays import Flags, Floats, Ints

RULES = ("nlls_priority", "nlls_pro_rata", "lls")
TINY_MW = 1e-7
# The inclusive rule counts what would be lost if each load were this much higher.
NUDGE_MW = 1e-3


class Transport(NamedTuple):
    """Area a's neighbours are `neighbours[starts[a]:starts[a + 1]]`. Areas are numbered by priority."""

    starts: Ints
    neighbours: Ints
    interfaces: Ints
    contracts: Floats
    rule: int
    inclusive: bool


@njit(cache=True, nogil=True)
def deliver_contracts(grid: Transport, margin: Floats, limit: Floats) -> None:
    """A delivery takes up its ties one way, and can be turned back the other way."""
    for contract in grid.contracts:
        seller, buyer = int(contract[0]), int(contract[1])
        over_ties = min(contract[2], limit[seller, buyer])
        limit[seller, buyer] -= over_ties
        limit[buyer, seller] += over_ties
        margin[seller] -= contract[2] if contract[3] else over_ties
        margin[buyer] += contract[2] if contract[3] else over_ties


@njit(cache=True, nogil=True)
def fetch(grid: Transport, balance: Floats, room: Floats, area: int) -> None:
    """Bring surpluses to one area along shortest paths, until it is served or none can reach it."""
    queue, onward = np.empty(len(balance), np.int64), np.empty(len(balance), np.int64)
    while balance[area] < -TINY_MW:
        onward[:] = -1
        queue[0], onward[area], size, done, source = area, area, 1, 0, -1
        while done < size and source < 0:
            here = queue[done]
            done += 1
            for arc in range(grid.starts[here], grid.starts[here + 1]):
                other = grid.neighbours[arc]
                if onward[other] < 0 and room[other, here] > 1e-10:
                    onward[other], queue[size] = here, other
                    size += 1
                    if balance[other] > 1e-10:
                        source = other
                        break
        if source < 0:
            return
        amount, here = min(balance[source], -balance[area]), source
        while here != area:
            amount, here = min(amount, room[here, onward[here]]), onward[here]
        balance[source] -= amount
        balance[area] += amount
        here = source
        while here != area:
            room[here, onward[here]] -= amount
            room[onward[here], here] += amount
            here = onward[here]


@njit(cache=True, nogil=True)
def settle(grid: Transport, balance: Floats, room: Floats) -> float:
    """A maximum flow, which serves the areas in their order. Returns the shortfall, and leaves the residual graph."""
    shortfall = 0.0
    for area in range(len(balance)):
        if balance[area] < -TINY_MW:
            fetch(grid, balance, room, area)
            if balance[area] < -TINY_MW:
                shortfall -= balance[area]
    return shortfall


@njit(cache=True, nogil=True)
def _joined(grid: Transport, balance: Floats, room: Floats, to_deficit: bool) -> Flags:
    """The areas that could still send to a deficit; or else, receive from a surplus."""
    seen, queue, size, done = np.zeros(len(balance), np.bool_), np.empty(len(balance), np.int64), 0, 0
    for area in range(len(balance)):
        if (-balance[area] if to_deficit else balance[area]) > TINY_MW:
            seen[area], queue[size] = True, area
            size += 1
    while done < size:
        here = queue[done]
        done += 1
        for arc in range(grid.starts[here], grid.starts[here + 1]):
            other = grid.neighbours[arc]
            if not seen[other] and (room[other, here] if to_deficit else room[here, other]) > 1e-10:
                seen[other], queue[size] = True, other
                size += 1
    return seen


@njit(cache=True, nogil=True)
def _equalise(grid: Transport, margin: Floats, weight: Floats, limit: Floats, shed: Floats) -> None:
    """Raise one ratio of shed to weight until all are served; fix it for the cut that needed it; repeat."""
    count, balance = len(margin), np.empty(len(margin))
    free, tight, ratio = np.ones(count, np.bool_), np.zeros(count, np.bool_), 0.0
    shed[:] = 0.0
    for _ in range(count * (count + 2) + 10):
        room = limit.copy()
        for area in range(count):
            balance[area] = margin[area] + (ratio * weight[area] if free[area] else shed[area])
        shortfall = settle(grid, balance, room)
        if shortfall > 0:
            tight, total = _joined(grid, balance, room, True), 0.0
            for area in range(count):
                total += weight[area] if tight[area] and free[area] else 0.0
            if total == 0:
                return
            ratio += shortfall / total
        elif ratio == 0:
            return
        else:
            for area in range(count):
                if tight[area] and free[area]:
                    shed[area], free[area] = ratio * weight[area], False
            ratio = 0.0


@njit(cache=True, nogil=True)
def share(grid: Transport, margin: Floats, load: Floats, limit: Floats, shed: Floats, limiting: Floats) -> float:
    """The shortfall. Fills in each area's part of it, and 1 for each direction in which one more MW would cut it."""
    balance, room = margin.copy(), limit.copy()
    shortfall = settle(grid, balance, room)
    for area in range(len(margin)):
        shed[area] = -balance[area] if balance[area] < -TINY_MW else 0.0
    limiting[:] = 0.0
    if shortfall == 0 or len(margin) == 1:
        return shortfall
    needy, spare = _joined(grid, balance, room, True), _joined(grid, balance, room, False)
    for interface in range(len(grid.interfaces)):
        first, second = grid.interfaces[interface, 0], grid.interfaces[interface, 1]
        limiting[2 * interface] = spare[first] and needy[second]
        limiting[2 * interface + 1] = spare[second] and needy[first]
    if grid.rule:
        weight = np.empty(len(margin))
        for area in range(len(margin)):
            weight[area] = max(-margin[area], load[area] if grid.rule == 2 else 0.0, 0.0)
        _equalise(grid, margin, weight, limit, shed)
    return shortfall


@njit(cache=True, nogil=True)
def observe(grid: Transport, margin: Floats, load: Floats, limit: Floats, seen: Floats) -> bool:
    """Whether a state loses load. If so, `seen` holds 1 for each loss and then the MW, each for the system and the
    areas, and then the limiting directions."""
    count, lowest = len(margin), np.inf
    for area in range(count):
        lowest = min(lowest, margin[area])
    if lowest > (NUDGE_MW if grid.inclusive else -TINY_MW) and not len(grid.contracts):
        return False
    margin, limit = margin.copy(), limit.copy()
    deliver_contracts(grid, margin, limit)
    limiting = seen[2 * count + 2 :]
    seen[0] = seen[count + 1] = share(grid, margin, load, limit, seen[count + 2 : 2 * count + 2], limiting)
    for area in range(count):
        seen[1 + area] = seen[count + 2 + area]
        margin[area] -= NUDGE_MW if load[area] > 0 else 0.0
    if grid.inclusive:
        seen[0] = share(grid, margin, load, limit, seen[1 : count + 1], limiting)
    for place in range(count + 1):
        seen[place] = seen[place] > TINY_MW
    return seen[0] > 0


@njit(cache=True, nogil=True, inline="always")
def firm_mw(load_mw: float, interruptible_mw: float) -> float:
    return max(load_mw - interruptible_mw, min(load_mw, 0.0))
