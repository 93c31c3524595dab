"""The right tail of a flow over every combination of unit states.

The units that move the flow most are enumerated exactly, because a grid would smear their steps. The rest are
enumerated too when they are few, and otherwise convolved on a grid that is refined until the answer settles.
"""

import math

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.probability.atoms import enumerate_terms, exact_tail
from engine.probability.bounds import FACTOR_NOISE
from engine.probability.quadratic import grid_tail

# A flow equal to its rating is no overload, whatever the rounding.
EQUAL_WITHIN_MW = 1e-6
SETTLED_WITHIN = 1e-3
_FEW_UNITS = 48
_HEAD_IF_FEW, _REST_IF_FEW, _HEAD_IF_MANY = 4096, 16384, 128
_FIRST_POINTS_PER_SCALE, _REFINEMENTS, _MOST_POINTS = 8, 5, 1 << 18


@njit(cache=True, nogil=True)
def _terms(factors: Floats, output: Floats, probability: Floats) -> tuple[float, Floats, Floats]:
    """The flow with each unit in its likeliest state, and the shifts from there, widest first."""
    shifts, widths = np.zeros((len(factors), 3)), np.zeros(len(factors))
    likeliest_flow = 0.0
    for unit in range(len(factors)):
        if abs(factors[unit]) > FACTOR_NOISE:
            usual = 0
            for state in range(1, 3):
                usual = state if probability[unit, state] > probability[unit, usual] else usual
            likeliest_flow += factors[unit] * output[unit, usual]
            for state in range(3):
                if probability[unit, state] > 0:
                    shifts[unit, state] = factors[unit] * (output[unit, state] - output[unit, usual])
                    widths[unit] = max(widths[unit], abs(shifts[unit, state]))
    order = np.argsort(-widths)
    count = np.count_nonzero(widths)
    ordered_shifts, ordered_probability = np.empty((count, 3)), np.empty((count, 3))
    for term in range(count):
        for state in range(3):
            ordered_shifts[term, state] = shifts[order[term], state]
            ordered_probability[term, state] = probability[order[term], state]
    return likeliest_flow, ordered_shifts, ordered_probability


@njit(cache=True, nogil=True)
def _floors(shifts: Floats, lowest_limit: float) -> Floats:
    floors = np.empty(len(shifts))
    for term in range(len(shifts) - 1, -1, -1):
        floors[term] = lowest_limit
        lowest_limit -= max(shifts[term, 0], shifts[term, 1], shifts[term, 2])
    return floors


@njit(cache=True, nogil=True)
def _deviation_and_range(shifts: Floats, probability: Floats) -> tuple[float, float]:
    variance, span = 0.0, 0.0
    for term in range(len(shifts)):
        mean, square = 0.0, 0.0
        for state in range(3):
            mean += probability[term, state] * shifts[term, state]
            square += probability[term, state] * shifts[term, state] ** 2
            span += abs(shifts[term, state])
        variance += max(square - mean * mean, 0.0)
    return math.sqrt(variance), span


@njit("Tuple((f8[::1], f8[::1], f8))(f8[::1], f8, f8[:, ::1], f8[:, ::1], f8[::1], f8)", cache=True, nogil=True)
def flow_tail(
    factors: Floats, constant: float, output: Floats, probability: Floats, limits: Floats, tilt: float
) -> tuple[Floats, Floats, float]:
    """P(flow > limit) and E[(flow - limit)+] in MW at each limit, and the estimated error of the first probability.

    The grid is refined for `limits[0]`. `tilt` is the tail's rate of decay there, per MW, or 0 if that is unknown.
    """
    likeliest_flow, shifts, chances = _terms(factors, output, probability)
    needed = limits + (EQUAL_WITHIN_MW - constant - likeliest_flow)
    few = len(shifts) <= _FEW_UNITS
    floors = _floors(shifts, needed.min())
    values, masses, head = enumerate_terms(shifts, chances, floors, _HEAD_IF_FEW if few else _HEAD_IF_MANY)
    shifts, chances = shifts[head:], chances[head:]
    if not len(values):
        return np.zeros(len(limits)), np.zeros(len(limits)), 0.0
    if len(shifts) <= (_FEW_UNITS if few else 16):
        rest = enumerate_terms(shifts, chances, floors[head:] - values[-1], _REST_IF_FEW)
        if rest[2] == len(shifts):
            tail, excess = exact_tail(values, masses, rest[0], rest[1], needed)
            return tail, excess + EQUAL_WITHIN_MW * tail, 0.0

    deviation, span = _deviation_and_range(shifts, chances)
    scale = deviation / min(max(tilt * deviation, 1.0), 4.0)
    step = max(scale / (_FIRST_POINTS_PER_SCALE * (16 if few else 1)), 9 * span / _MOST_POINTS)
    tail, excess = grid_tail(values, masses, shifts, chances, step, needed[:1])
    change = 0.0
    for _ in range(_REFINEMENTS):
        coarse, step = tail[0], step / 3
        tail, excess = grid_tail(values, masses, shifts, chances, step, needed)
        change = abs(tail[0] - coarse)
        if change <= SETTLED_WITHIN * tail[0] + 1e-16 or 3 * span / step > _MOST_POINTS:
            break
    return tail, excess, change
