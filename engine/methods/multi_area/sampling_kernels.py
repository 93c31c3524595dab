"""Importance sampling from a mixture: pick an hour and a cut, then tilt the cut's units and ties towards failing it."""

from typing import NamedTuple

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.methods.adequacy.transport import Transport, firm_mw, observe
from engine.probability.streams import stream, three_way, uniform

# This share of the draws is not tilted, which bounds every weight whatever the cuts miss.
PLAIN_SHARE = 0.05
# Under 1, it spreads the draws somewhat wider than the Chernoff bounds would.
_FLATTENING = 0.9


class Scenarios(NamedTuple):
    hour: Ints
    factor: Floats
    weight: Floats
    regime: Ints
    load_mw: Floats
    full_mw: Floats
    interruptible_mw: Floats
    output_mw: Floats


class Elements(NamedTuple):
    """Starts as `Failing`, whose columns are the terms of the cuts."""

    terms: Ints
    lost_mw: Floats
    profile: Ints
    probability: Floats
    lost_share: Floats
    full_mw: Floats  # (areas, areas)


class Cuts(NamedTuple):
    """A cut is a set of areas with the ties into it: its terms are `terms[starts[c]:starts[c + 1]]`."""

    starts: Ints
    terms: Ints
    import_mw: Floats
    tilts: Floats
    cumulant: Floats  # (regimes, cuts, tilts): log E exp(tilt * MW lost)
    boost: Floats


@njit(cache=True, nogil=True)
def _aim(loads: Scenarios, cuts: Cuts, scenario: int, reserve: Floats, load: Floats, tilt: Ints, pull: Floats) -> float:
    """Fill in the scenario's loads, and each cut's best tilt and its pull on the draws. Returns the pulls' sum."""
    hour, total, starts, terms, tilts = loads.hour[scenario], 0.0, cuts.starts, cuts.terms, cuts.tilts
    cumulant = cuts.cumulant[loads.regime[hour]]
    for area in range(len(load)):
        load[area] = firm_mw(loads.load_mw[hour, area] * loads.factor[scenario], loads.interruptible_mw[area])
        reserve[area] = loads.full_mw[hour, area] - load[area]
    for cut in range(len(pull)):
        slack, best, bound = cuts.import_mw[cut], 0, 0.0
        for place in range(starts[cut], starts[cut + 1]):
            slack += reserve[terms[place]] if terms[place] < len(load) else 0.0
        while best + 1 < len(tilts) and cumulant[cut, best + 1] - tilts[best + 1] * slack < bound:
            best += 1
            bound = cumulant[cut, best] - tilts[best] * slack
        tilt[cut], pull[cut] = best, cuts.boost[cut] * np.exp(_FLATTENING * max(bound, -300.0))
        total += pull[cut]
    return total


@njit(cache=True, nogil=True)
def pulls(loads: Scenarios, cuts: Cuts) -> tuple[Floats, Floats]:
    """The weighted pull of each scenario, and of each cut."""
    count, by_scenario, by_cut = loads.load_mw.shape[1], np.empty(len(loads.hour)), np.zeros(len(cuts.boost))
    reserve = np.empty(count)
    load = np.empty(count)
    tilt = np.empty(len(by_cut), np.int64)
    pull = np.empty(len(by_cut))
    for scenario in range(len(by_scenario)):
        by_scenario[scenario] = loads.weight[scenario] * _aim(loads, cuts, scenario, reserve, load, tilt, pull)
        for cut in range(len(by_cut)):
            by_cut[cut] += loads.weight[scenario] * pull[cut]
    return by_scenario, by_cut


@njit(cache=True, nogil=True)
def sample(
    grid: Transport,
    loads: Scenarios,
    elements: Elements,
    cuts: Cuts,
    cumulative: Floats,
    seed: int,
    first: int,
    last: int,
    sums: Floats,
    hourly: Floats,
) -> None:
    """Add draws to the weighted sums and sums of squares. `cumulative` is (2, scenarios): weights, and pulls."""
    count = len(elements.full_mw)
    cut_count = len(cuts.boost)
    terms = elements.terms
    lost_mw = elements.lost_mw
    margin, load, seen = np.empty(count), np.empty(count), np.empty(sums.shape[1])
    tilt, pull = np.empty(cut_count, np.int64), np.empty(cut_count)
    term_tilt = np.empty(count + 2 * len(grid.interfaces))
    term_lost = np.empty(count + 2 * len(grid.interfaces))
    for number in range(first, last):
        bits, draw = uniform(stream(seed, number, 0))
        tilted = int(draw > PLAIN_SHARE)
        bits, draw = uniform(bits)
        scenario = np.searchsorted(cumulative[tilted], draw * cumulative[tilted, -1])
        hour, total = loads.hour[scenario], _aim(loads, cuts, scenario, margin, load, tilt, pull)
        term_tilt[:], term_lost[:] = 0.0, 0.0
        if tilted:
            bits, draw = uniform(bits)
            cut, left = 0, draw * total - pull[0]
            while left > 0 and cut + 1 < cut_count:
                cut += 1
                left -= pull[cut]
            for place in range(cuts.starts[cut], cuts.starts[cut + 1]):
                term_tilt[cuts.terms[place]] = cuts.tilts[tilt[cut]]
        chance, limit = elements.probability[loads.regime[hour]], elements.full_mw.copy()
        for element in range(len(terms)):
            side = int(terms[element, 1] >= 0 and term_tilt[terms[element, 1]] > 0)
            lean, derated, out = term_tilt[terms[element, side]], chance[element, 1], chance[element, 2]
            if lean > 0:
                derated *= np.exp(lean * lost_mw[element, 1, side]) if derated else 0.0
                out *= np.exp(lean * lost_mw[element, 2, side])
            bits, draw = uniform(bits)
            state = three_way(draw, chance[element, 0], derated, out)
            if not state:
                continue
            term_lost[terms[element, 0]] += lost_mw[element, state, 0]
            if terms[element, 1] >= 0:
                term_lost[terms[element, 1]] += lost_mw[element, state, 1]
                ends = grid.interfaces[(terms[element, 0] - count) // 2]
                limit[ends[0], ends[1]] -= lost_mw[element, state, 0]
                limit[ends[1], ends[0]] -= lost_mw[element, state, 1]
            elif elements.profile[element] >= 0:
                output = loads.output_mw[hour, elements.profile[element]]
                margin[terms[element, 0]] -= output * elements.lost_share[element, state]
            else:
                margin[terms[element, 0]] -= lost_mw[element, state, 0]
        if not observe(grid, margin, load, limit, seen):
            continue
        density = PLAIN_SHARE / cumulative[0, -1]
        for cut in range(cut_count):
            lost = 0.0
            for place in range(cuts.starts[cut], cuts.starts[cut + 1]):
                lost += term_lost[cuts.terms[place]]
            exponent = cuts.tilts[tilt[cut]] * lost - cuts.cumulant[loads.regime[hour], cut, tilt[cut]]
            density += (1 - PLAIN_SHARE) * pull[cut] / cumulative[1, -1] * np.exp(min(exponent, 600.0))
        for place in range(len(seen)):
            sums[0, place] += seen[place] / density
            sums[1, place] += (seen[place] / density) ** 2
        for column in range(2):
            hourly[hour, column] += seen[column * (count + 1)] / density
            hourly[hour, 2 + column] += (seen[column * (count + 1)] / density) ** 2
