"""Why a line overloads: its flow distribution, and the units that drive it."""

import numpy as np

from engine.arrays import Floats
from engine.methods.plf.maxgen import MaxGen
from engine.methods.plf.overloads import DIRECTIONS, SMALLEST_PROBABILITY
from engine.probability.bounds import FACTOR_NOISE, flow_moments
from engine.probability.tail import flow_tail
from engine.result import Row

_CURVE_POINTS = 120
_DRIVERS = 8


def _rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def distribution(model: MaxGen, factors: Floats, constant_mw: float, rating_mw: float, tilts: Floats) -> Row:
    """P(flow > level) in each direction, over the levels where it falls from 1 to 1e-12, the rating among them."""
    mean, variance, least, most, _ = flow_moments(factors, constant_mw, model.moments)
    deviation = variance**0.5
    top = min(max(most, -least), max(abs(mean) + 10 * deviation, rating_mw + 3 * deviation))
    bottom = max(0.0, min(rating_mw, abs(mean) - 6 * deviation))
    margin = 0.04 * max(top - bottom, 0.01 * rating_mw)
    levels = np.append(rating_mw, _rounded(np.linspace(max(bottom - margin, 0), top + margin, _CURVE_POINTS), 6))
    order = np.unique(levels, return_index=True)[1]
    curves = {}
    for name, sign, tilt in zip(("forward", "reverse"), DIRECTIONS, tilts, strict=True):
        tail = flow_tail(sign * factors, sign * constant_mw, model.output, model.probability, levels, tilt)[0][order]
        curves[name] = _rounded(np.where(tail >= SMALLEST_PROBABILITY / 100, tail, 0.0), 4)
    return {"rating_mw": rating_mw, "flow_mw": levels[order].tolist(), **curves}


def drivers(model: MaxGen, factors: Floats, constant_mw: float, rating_mw: float, tilt: float) -> list[Row]:
    """The units with the widest swing of flow. `factors` and `constant_mw` point the way of the overload."""
    fleet = model.fleet
    swing = np.where(np.abs(factors) > FACTOR_NOISE, factors * fleet.capacity_mw, 0.0)
    rows = []
    # Rounding makes identical units tie, so that they come in the order of their names on any machine.
    for unit in np.argsort(-np.abs(swing).round(6), kind="stable")[: min(_DRIVERS, np.count_nonzero(swing))]:
        without = factors.copy()
        without[unit] = 0.0
        if_out = flow_tail(without, constant_mw, model.output, model.probability, np.array([rating_mw]), tilt)[0][0]
        rows.append(
            {
                "unit": fleet.names[unit],
                "bus": int(fleet.buses[unit]),
                "capacity_mw": float(fleet.capacity_mw[unit]),
                "effect": "running" if swing[unit] > 0 else "out",
                "factor": float(factors[unit]),
                "flow_mw": float(swing[unit]),
                "outage_rate": float(fleet.outage_rate[unit]),
                "probability_if_out": float(if_out) if if_out >= SMALLEST_PROBABILITY else 0.0,
            }
        )
    return rows
