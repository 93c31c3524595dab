"""Moments of a flow, and upper bounds on its tail that can never hide an overload.

Throughout, a flow is `constant + sum(factors[k] * output[k, state of k])`, with the units' states independent and
`output` and `probability` of shape (units, 3).
"""

import math

import numpy as np
from numba import njit

from engine.arrays import Floats

# Factors below this are the linear solver's rounding, not coupling.
FACTOR_NOISE = 1e-9
MEAN, VARIANCE, LEAST, MOST = range(4)


def unit_moments(output: Floats, probability: Floats) -> Floats:
    """(4, units): the mean, variance, least and most of each unit's output, over the states it can take."""
    mean = (output * probability).sum(axis=1)
    variance = ((output - mean[:, None]) ** 2 * probability).sum(axis=1)
    least = np.where(probability > 0, output, np.inf).min(axis=1)
    return np.array([mean, variance, least, np.where(probability > 0, output, -np.inf).max(axis=1)])


@njit("UniTuple(f8, 5)(f8[::1], f8, f8[:, ::1])", cache=True, nogil=True, fastmath=True)
def flow_moments(factors: Floats, constant: float, moments: Floats) -> tuple[float, float, float, float, float]:
    """The flow's mean, variance, least and most, and the furthest that one unit can move it from its mean."""
    mean, variance, least, most, jump = constant, 0.0, constant, constant, 0.0
    for unit in range(len(factors)):
        factor = factors[unit] if abs(factors[unit]) > FACTOR_NOISE else 0.0
        centre = factor * moments[MEAN, unit]
        low = factor * moments[LEAST, unit]
        high = factor * moments[MOST, unit]
        mean += centre
        variance += factor * factor * moments[VARIANCE, unit]
        least += min(low, high)
        most += max(low, high)
        jump = max(jump, max(abs(low - centre), abs(high - centre)))
    return mean, variance, least, most, jump


@njit("f8(f8, f8, f8)", cache=True, nogil=True)
def bennett(margin: float, variance: float, jump: float) -> float:
    """Bennett's bound on P(flow - mean > margin). It grows with `variance` and `jump`, so bounds on them will do."""
    if margin <= 0:
        return 1.0
    if variance <= 0 or jump <= 0:
        return 0.0
    ratio = jump * margin / variance
    return math.exp(-variance / jump**2 * ((1 + ratio) * math.log1p(ratio) - ratio))


@njit("UniTuple(f8, 3)(f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8)", cache=True, nogil=True)
def _cumulants(
    factors: Floats, output: Floats, probability: Floats, moments: Floats, tilt: float
) -> tuple[float, float, float]:
    """log E[exp(tilt * d)] and its two derivatives, for d the flow less its largest value."""
    log_sum, product, slope, curvature = 0.0, 1.0, 0.0, 0.0
    for unit in range(len(factors)):
        factor = factors[unit]
        if abs(factor) <= FACTOR_NOISE:
            continue
        top = factor * (moments[MOST, unit] if factor > 0 else moments[LEAST, unit])
        mass, first, second = 0.0, 0.0, 0.0
        for state in range(3):
            if probability[unit, state] > 0:
                drop = factor * output[unit, state] - top
                weight = probability[unit, state] * (math.exp(tilt * drop) if drop < 0 else 1.0)
                mass, first, second = mass + weight, first + weight * drop, second + weight * drop * drop
        first /= mass
        slope += first
        curvature += second / mass - first * first
        product *= mass
        if product < 1e-100:
            log_sum, product = log_sum + math.log(product), 1.0
    return log_sum + math.log(product), slope, curvature


@njit("UniTuple(f8, 2)(f8[::1], f8, f8[:, ::1], f8[:, ::1], f8[:, ::1], f8, f8)", cache=True, nogil=True)
def chernoff(
    factors: Floats, constant: float, output: Floats, probability: Floats, moments: Floats, limit: float, enough: float
) -> tuple[float, float]:
    """Chernoff's bound on P(flow > limit), and the tilt per MW that gives it. It stops once under `enough`."""
    mean, variance, _, most, jump = flow_moments(factors, constant, moments)
    if most <= limit:
        return 0.0, 0.0
    if limit <= mean or variance <= 0:
        return 1.0, 0.0
    bound = bennett(limit - mean, variance, jump)
    tilt, low, high = math.log1p(jump * (limit - mean) / variance) / jump, 0.0, np.inf
    for _ in range(30):
        if bound < enough:
            break
        value, slope, curvature = _cumulants(factors, output, probability, moments, tilt)
        # Any tilt gives a true bound, so Newton's method need only come near the best one.
        bound = min(bound, math.exp(min(value + tilt * (most - limit), 0.0)))
        miss = slope + most - limit
        if miss * miss < 0.05 * curvature:
            break
        low, high = (tilt, high) if miss < 0 else (low, tilt)
        proposal = min(tilt - miss / max(curvature, 1e-300), 4 * tilt)
        tilt = proposal if low < proposal < high else (low + min(high, 4 * tilt)) / 2
    return bound, tilt
