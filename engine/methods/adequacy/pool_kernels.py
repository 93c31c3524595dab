"""Look hourly loads up in outage tables."""

from typing import NamedTuple

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.probability.outage_table import EQUAL_WITHIN_MW


class Tables(NamedTuple):
    """One table for each regime, end to end. `tails` is (points, 3): at least so much out; excess steps; entries/h."""

    installed_mw: float
    step_mw: float
    starts: Ints
    tails: Floats
    regime: Ints
    profile_lost_mw: Floats  # (hours, outcomes): what the units with a profile may lose
    profile_chance: Floats


@njit(cache=True, nogil=True)
def hourly_risk(tables: Tables, net_mw: Floats, hours: Ints) -> Floats:
    """(3, hours): the chance of a shortfall, the MW unserved, and how often an outage starts one, per hour."""
    risk = np.zeros((3, len(hours)))
    for place, hour in enumerate(hours):
        start, end = tables.starts[tables.regime[hour]], tables.starts[tables.regime[hour] + 1]
        for outcome in range(tables.profile_chance.shape[1]):
            chance = tables.profile_chance[hour, outcome]
            load = net_mw[hour] + tables.profile_lost_mw[hour, outcome]
            if chance == 0:
                break
            reserve = (tables.installed_mw - load) / tables.step_mw
            first = min(max(np.floor(reserve + EQUAL_WITHIN_MW / tables.step_mw) + 1, 0.0), end - start - 1.0)
            if load > EQUAL_WITHIN_MW:
                point = start + int(first)
                short = tables.tails[point, 0]
                risk[0, place] += chance * min(short, 1.0)
                risk[1, place] += chance * tables.step_mw * (tables.tails[point, 1] + (first - reserve) * short)
                risk[2, place] += chance * tables.tails[point, 2]
    return risk


@njit(cache=True, nogil=True)
def daily_peaks(net_mw: Floats, day_starts: Ints) -> Ints:
    peaks = day_starts[:-1].copy()
    for day in range(len(peaks)):
        for hour in range(day_starts[day] + 1, day_starts[day + 1]):
            if net_mw[hour] > net_mw[peaks[day]]:
                peaks[day] = hour
    return peaks


@njit(cache=True, nogil=True)
def profile_losses(
    output_mw: Floats, lost_share: Floats, probability: Floats, regime: Ints, bins: int
) -> tuple[Floats, Floats, float]:
    """Each hour's outcomes for failing units with a profile, and the widest gap between two that had to be merged."""
    lost, chances, merged = np.zeros((len(output_mw), bins)), np.zeros((len(output_mw), bins)), 0.0
    for hour in range(len(output_mw)):
        per_mw, count = (bins - 2) / max(output_mw[hour].sum(), 1e-9), 1
        chances[hour, 0] = 1.0
        for unit in np.flatnonzero(output_mw[hour]):
            mass, moment = np.zeros(bins), np.zeros(bins)
            for state in range(3):
                for outcome in range(count if probability[regime[hour], unit, state] > 0 else 0):
                    chance = chances[hour, outcome] * probability[regime[hour], unit, state]
                    value = lost[hour, outcome] + output_mw[hour, unit] * lost_share[unit, state]
                    slot = min(int(np.ceil(value * per_mw)), bins - 1)
                    if mass[slot] > 0:
                        merged = max(merged, abs(value - moment[slot] / mass[slot]))
                    mass[slot] += chance
                    moment[slot] += chance * value
            chances[hour], count = 0.0, 0
            for slot in range(bins):
                if mass[slot] > 1e-18:
                    lost[hour, count], chances[hour, count] = moment[slot] / mass[slot], mass[slot]
                    count += 1
    return lost, chances, merged
