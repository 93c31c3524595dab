"""Simulate years. Failures and repairs happen in continuous time, and each hour takes the state at its start."""

from typing import NamedTuple

import numpy as np
from numba import njit

from engine.arrays import Flags, Floats, Ints
from engine.methods.adequacy.transport import TINY_MW, Transport, deliver_contracts, firm_mw, share
from engine.methods.chronological.dispatch import Stores, dispatch
from engine.probability.streams import stream, three_way, uniform


class Elements(NamedTuple):
    """Starts as `Failing`. An energy-limited unit has a column of its own. With a profile, `lost` is a share of it."""

    columns: Ints
    lost: Floats
    profile: Ints
    probability: Floats
    keys: Ints
    repair_h: Floats
    change_starts: Ints
    changes: Ints  # for each element, the hours at which its rates change, and then a sentinel


class Calendar(NamedTuple):
    year_starts: Ints
    year_cumulative: Floats
    factors: Floats
    factor_cumulative: Floats
    regime: Ints
    day: Ints
    month: Ints
    cell: Ints
    load_mw: Floats
    full_mw: Floats
    output_mw: Floats
    interruptible_mw: Floats
    added_mw: Floats
    tie_mw: Floats


class Years(NamedTuple):
    """One row for each simulated year, except for `by_cell`, which is their sum."""

    indices: Floats  # (years, 1 + areas, 4): days, hours, MWh, spells
    monthly: Floats  # (years, months, 2)
    stores: Floats  # (years, stores, 3)
    limiting: Floats
    by_cell: Floats


@njit(cache=True, nogil=True)
def _outages(elements: Elements, time: Calendar, seed: int, year: int, start: int, end: int, steps: Floats) -> None:
    """Mark in `steps` (columns, hours + 1) where lost capacity rises and falls. The year starts in steady state."""
    chance, columns, lost = elements.probability, elements.columns, elements.lost
    for element in range(len(elements.keys)):
        regime, change, now = time.regime[start], elements.change_starts[element], float(start)
        up, derated, out = chance[regime, element, 0], chance[regime, element, 1], chance[regime, element, 2]
        bits, draw = uniform(stream(seed, year, elements.keys[element]))
        state = three_way(draw, up, derated, out)
        while now < end:
            while elements.changes[change] <= now:
                change += 1
            # With no up state, or no other, there is nowhere to go.
            stay = elements.repair_h[element] * (1.0 if state else up / max(derated + out, 1e-300)) if up > 0 else 1e300
            bits, draw = uniform(bits)
            leaves, bound = now - np.log(draw) * stay, float(min(elements.changes[change], end))
            until = min(leaves, bound)
            first, last = int(np.ceil(now)), int(np.ceil(until))
            if state and elements.profile[element] >= 0:
                for hour in range(first, last):
                    size = lost[element, state, 0] * time.output_mw[hour, elements.profile[element]]
                    steps[columns[element, 0], hour - start] += size
                    steps[columns[element, 0], hour + 1 - start] -= size
            elif state:
                for side in range(1 + (columns[element, 1] >= 0)):
                    steps[columns[element, side], first - start] += lost[element, state, side]
                    steps[columns[element, side], last - start] -= lost[element, state, side]
            now = until
            bits, draw = uniform(bits)
            if leaves < bound:
                state = 0 if state else three_way(draw, 0.0, derated, out)
            elif now < end:
                # The new rate holds at once: a cold snap takes units out together, and they return as it ends.
                regime, was = time.regime[last], out
                up = chance[regime, element, 0]
                derated = chance[regime, element, 1]
                out = chance[regime, element, 2]
                if state != 2 and draw * (1 - was) < out - was:
                    state = 2
                elif state == 2 and draw * was < was - out:
                    bits, draw = uniform(bits)
                    state = three_way(draw, up, derated, 0.0)


@njit(cache=True, nogil=True)
def _screen(time: Calendar, factor: float, calm_mw: float, start: int, end: int, steps: Floats, tight: Flags) -> None:
    """Turn the steps into lost capacity, and flag the hours in which some area's margin is under `calm_mw`."""
    for column in range(len(steps)):
        lost, running = steps[column], 0.0
        if column >= len(time.added_mw):
            for hour in range(end - start):
                running += lost[hour]
                lost[hour] = running
            continue
        load, full = time.load_mw[start:end, column], time.full_mw[start:end, column]
        added, interruptible = time.added_mw[column], time.interruptible_mw[column]
        for hour in range(end - start):
            running += lost[hour]
            lost[hour] = running
            if full[hour] - firm_mw(load[hour] * factor + added, interruptible) - running < calm_mw:
                tight[hour] = True


@njit(cache=True, nogil=True)
def _next_flagged(flags: Flags, place: int) -> int:
    while not flags[place]:
        place += 1
    return place


@njit(cache=True, nogil=True)
def _record(found: Years, time: Calendar, row: int, hour: int, shed: Floats, latest: Ints) -> None:
    """`shed` has the system's MW and then the areas'; `latest` is the last hour in which each lost load."""
    for scope in range(len(shed)):
        if shed[scope] > TINY_MW:
            found.indices[row, scope, 0] += latest[scope] < 0 or time.day[latest[scope]] != time.day[hour]
            found.indices[row, scope, 1] += 1
            found.indices[row, scope, 2] += shed[scope]
            found.indices[row, scope, 3] += latest[scope] != hour - 1
            latest[scope] = hour
    for column in range(2):
        found.monthly[row, time.month[hour], column] += shed[0] if column else 1.0
        found.by_cell[time.cell[hour], column] += shed[0] if column else 1.0


@njit(cache=True, nogil=True)
def simulate(
    grid: Transport, elements: Elements, stores: Stores, time: Calendar, seed: int, first_year: int, found: Years
) -> None:
    load_mw = time.load_mw
    full_mw = time.full_mw
    interruptible = time.interruptible_mw
    added = time.added_mw
    month = time.month
    count = len(added)
    width = count + 2 * len(grid.interfaces) + len(stores.area)
    margin, load = np.empty(count), np.empty(count)
    shed = np.empty(count + 1)
    limiting = np.empty(2 * len(grid.interfaces))
    power = np.empty(len(stores.area))
    # A contract can leave an area short whose own margin is as large as the sale.
    calm_mw = -TINY_MW
    for contract in grid.contracts:
        calm_mw += contract[2]
    for row in range(len(found.indices)):
        bits, draw = uniform(stream(seed, first_year + row, 0))
        weather = np.searchsorted(time.year_cumulative, draw * time.year_cumulative[-1])
        factor = time.factors[np.searchsorted(time.factor_cumulative, uniform(bits)[1] * time.factor_cumulative[-1])]
        start, end = time.year_starts[weather], time.year_starts[weather + 1]
        steps, tight = np.zeros((width, end - start + 1)), np.zeros(end - start + 1, np.bool_)
        _outages(elements, time, seed, first_year + row, start, end, steps)
        level = stores.energy_mwh.copy()
        latest = np.full(count + 1, -2)
        charging = False
        refilled = month[start]
        _screen(time, factor, calm_mw, start, end, steps, tight)
        tight[-1], hour = True, start - 1
        while (hour := hour + 1 if charging else start + _next_flagged(tight, hour + 1 - start)) < end:
            lost = steps[:, hour - start]
            for area in range(count):
                load[area] = firm_mw(load_mw[hour, area] * factor + added[area], interruptible[area])
                margin[area] = full_mw[hour, area] - load[area] - lost[area]
            limit = time.tie_mw.copy()
            for interface in range(len(grid.interfaces)):
                one, other = grid.interfaces[interface, 0], grid.interfaces[interface, 1]
                limit[one, other] -= lost[count + 2 * interface]
                limit[other, one] -= lost[count + 2 * interface + 1]
            deliver_contracts(grid, margin, limit)
            if len(level):
                for store in range(len(level)):
                    limited = stores.column[store] >= 0
                    power[store] = max(stores.power_mw[store] - (lost[stores.column[store]] if limited else 0.0), 0.0)
                    if limited and refilled != month[hour]:
                        level[store] = stores.energy_mwh[store]
                dispatch(grid, stores, level, power, margin, limit, found.stores[row])
                charging, refilled = False, month[hour]
                for store in range(len(level)):
                    charging |= stores.efficiency[store] > 0 and level[store] < stores.energy_mwh[store] - TINY_MW
            shed[0] = share(grid, margin, load, limit, shed[1:], limiting)
            if shed[0] > 0:
                _record(found, time, row, hour, shed, latest)
                for direction in range(len(limiting)):
                    found.limiting[row, direction] += limiting[direction]
        for store in range(len(level)):
            stale = stores.column[store] >= 0 and refilled != month[end - 1]
            found.stores[row, store, 2] = stores.energy_mwh[store] if stale else level[store]
