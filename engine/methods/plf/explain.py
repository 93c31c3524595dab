"""Why a line overloads: its flow distribution, the units that drive it, and the pairs that would relieve it."""

import numpy as np

from engine.arrays import Floats
from engine.methods.plf.heuristic_kernels import AREA_FACTOR
from engine.methods.plf.maxgen import MaxGen
from engine.methods.plf.overloads import DIRECTIONS, SMALLEST_PROBABILITY, Flows
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import State
from engine.probability.bounds import FACTOR_NOISE, chernoff, flow_moments
from engine.probability.tail import flow_tail
from engine.result import Row

_CURVE_POINTS = 80
_DRIVERS, _DRIVERS_TESTED = 8, 3
_PAIRS, _AREAS_FOR_A_UNIT = 8, 2


def rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") if value else 0.0 for value in values.tolist()]


def distribution(model: MaxGen, flows: Flows, tilts: Floats) -> Row:
    """One line's P(flow > level) each way, over the levels where it falls from 1 to 1e-12, the rating among them."""
    factors, constant, rating = flows.factors[0], float(flows.constant_mw[0]), float(flows.rating_mw[0])
    mean, variance, least, most, _ = flow_moments(factors, constant, model.moments)
    deviation = variance**0.5
    top = min(max(most, -least), max(abs(mean) + 10 * deviation, rating + 3 * deviation))
    bottom = max(0.0, min(rating, abs(mean) - 5 * deviation))
    margin = 0.04 * max(top - bottom, 0.01 * rating)
    levels = np.append(rating, np.linspace(max(bottom - margin, 0), top + margin, _CURVE_POINTS).round(3))
    order, curves = np.unique(levels, return_index=True)[1], {}
    for name, sign, tilt in zip(("forward", "reverse"), DIRECTIONS, tilts, strict=True):
        flow, tail = (sign * factors, sign * constant, model.output, model.probability), np.zeros(len(levels))
        if chernoff(*flow, model.moments, levels.min(), SMALLEST_PROBABILITY / 100)[0] > SMALLEST_PROBABILITY / 100:
            tail = flow_tail(*flow, levels, tilt)[0]
        curves[name] = rounded(np.where(tail >= SMALLEST_PROBABILITY / 100, tail, 0.0)[order], 4)
    return {"rating_mw": rating, "flow_mw": levels[order].tolist(), **curves}


def _largest_first(values: Floats) -> list[int]:
    """Rounding makes identical units tie, so that they come in the order of their names on any machine."""
    return np.argsort(-values.round(7), kind="stable").tolist()


def drivers(model: MaxGen, flows: Flows, sign: float, tilt: float) -> list[Row]:
    """The units with the widest swing of one line's flow, for its overload in the direction `sign`."""
    fleet, factors, rows = model.fleet, sign * flows.factors[0], []
    swing = np.where(np.abs(factors) > FACTOR_NOISE, factors * fleet.capacity_mw, 0.0)
    for rank, unit in enumerate(_largest_first(np.abs(swing))[: min(_DRIVERS, int(np.count_nonzero(swing)))]):
        if_out = None
        if rank < _DRIVERS_TESTED:
            without = np.where(np.arange(len(fleet)) == unit, 0.0, factors)
            if_out = flow_tail(
                without, sign * flows.constant_mw[0], model.output, model.probability, flows.rating_mw, tilt
            )[0][0]
            if_out = min(float(if_out), 1.0) if if_out >= SMALLEST_PROBABILITY else 0.0
        rows.append(
            {
                "unit": fleet.names[unit],
                "bus": int(fleet.buses[unit]),
                "capacity_mw": float(fleet.capacity_mw[unit]),
                "effect": "running" if swing[unit] > 0 else "out",
                "factor": float(factors[unit]),
                "flow_mw": float(swing[unit]),
                "outage_rate": float(fleet.outage_rate[unit]),
                "probability_if_out": if_out,
            }
        )
    return rows


def shedding_table(areas: SheddingAreas, state: State, line: int, sign: float) -> list[Row]:
    """The pairs of a unit and an area that relieve the line most for each MW cut."""
    fleet = areas.model.fleet
    rights = areas.entitlements
    options = areas.options(state)
    lines = np.array([line])
    pushes = sign * state.flows(lines).factors[0, rights.unit]
    reliefs = -sign * state.after(options.group_flows, lines)[0]
    contracts, rows = options.contract_pools.tolist(), []
    island = state.islands.of_bus[areas.model.network.start[line]]
    pieces = [piece for piece in _largest_first(pushes) if options.pool_island[options.piece_pool[piece]] == island]
    by_relief = _largest_first(reliefs)
    for piece in pieces if rights.stated else pieces[:_PAIRS]:
        pool = options.piece_pool[piece]
        allowed = {pool, *(buyer for seller, buyer in contracts if seller == pool)}
        groups = [group for group in by_relief if options.group_pool[group] in allowed][:_AREAS_FOR_A_UNIT]
        pairs = [(areas.names[options.group_area[group]], float(reliefs[group])) for group in groups]
        if not pairs or (not rights.stated and pairs[0][1] < AREA_FACTOR <= pushes[piece]):
            pairs = [("system", 0.0)]
        unit = {
            "unit": fleet.names[rights.unit[piece]],
            "capacity_mw": float(rights.share[piece] * fleet.capacity_mw[rights.unit[piece]]),
        }
        push = float(pushes[piece])
        rows += [
            {**unit, "area": area, "unit_factor": push, "area_factor": own, "relief": push + own} for area, own in pairs
        ]
    return sorted((row for row in rows if row["relief"] > 1e-6), key=lambda row: -round(row["relief"], 7))[:_PAIRS]
