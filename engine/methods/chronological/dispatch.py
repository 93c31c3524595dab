"""Storage and energy-limited units are kept for shortfalls that the ties cannot cover.

The store that could run longest discharges first, and the one that could run shortest charges first, from any surplus
that can reach it. Losses fall on charging. Energy-limited units follow the stores, and refill each month.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.methods.adequacy.transport import TINY_MW, Transport, fetch, settle


class Stores(NamedTuple):
    """An energy-limited unit has an efficiency of 0, and a `column` that holds its lost capacity; storage has -1."""

    area: Ints
    power_mw: Floats
    energy_mwh: Floats
    efficiency: Floats
    column: Ints


@njit(cache=True, nogil=True)
def _longest_first(stores: Stores, level: Floats) -> Ints:
    order, hours = np.arange(len(level)), np.empty(len(level))
    for store in range(len(level)):
        hours[store] = min(level[store] / stores.power_mw[store], 1e6) - (0.0 if stores.column[store] < 0 else 2e6)
        place = store
        while place and hours[order[place - 1]] < hours[store]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = store
    return order


@njit(cache=True, nogil=True)
def dispatch(
    grid: Transport, stores: Stores, level: Floats, power: Floats, margin: Floats, limit: Floats, used: Floats
) -> None:
    """One hour. Adds what is discharged to `margin`, and the MWh drawn and delivered to `used` (stores, 3)."""
    balance, room, order = margin.copy(), limit.copy(), _longest_first(stores, level)
    shortfall, idle = settle(grid, balance, room), np.ones(len(level), np.bool_)
    for store in order:
        if shortfall == 0:
            break
        area, offered = stores.area[store], min(power[store], level[store])
        balance[area] += offered
        left = settle(grid, balance, room)
        given = min(max(shortfall - left, 0.0), offered)
        balance[area] -= offered - given
        margin[area] += given
        level[store] -= given
        used[store, 1] += given
        shortfall, idle[store] = left, given <= TINY_MW
    for store in order[::-1]:
        area, gap = stores.area[store], stores.energy_mwh[store] - level[store]
        if idle[store] and stores.efficiency[store] > 0 and gap > TINY_MW and balance[area] > -TINY_MW:
            wanted = min(power[store], gap / stores.efficiency[store])
            balance[area] -= wanted
            fetch(grid, balance, room, area)
            drawn = max(wanted + min(balance[area], 0.0), 0.0)
            balance[area] += wanted - drawn
            level[store] += drawn * stores.efficiency[store]
            used[store, 0] += drawn
