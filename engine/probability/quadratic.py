"""Piecewise-quadratic (PQ) convolution, after chapter 3 of E. G. Preston's dissertation (1997).

The recursion is applied to the masses, whose running sum is Preston's F. That lets the grid cover only the window
that holds probability, and the window stays narrow for long when the smallest terms come first.
"""

import math

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.probability.atoms import NEGLIGIBLE


@njit(cache=True, nogil=True, inline="always")
def weights(steps: float) -> tuple[int, float, float, float]:
    """The nearest grid point to a shift, and the shares below, at and above it that keep its mean and variance."""
    nearest = math.floor(steps + 0.5)
    rest = steps - nearest
    return nearest, rest * (rest - 1) / 2, 1 - rest * rest, rest * (rest + 1) / 2


@njit(cache=True, nogil=True, fastmath=True)
def convolve(shifts: Floats, probability: Floats, step: float) -> tuple[Floats, int]:
    """Masses on the grid for terms taken from last to first, and the grid index of the first mass."""
    origin, size = 4, 9
    for term in range(len(shifts)):
        below = int(-min(shifts[term, 0], shifts[term, 1], shifts[term, 2], 0.0) / step) + 2
        origin += below
        size += below + int(max(shifts[term, 0], shifts[term, 1], shifts[term, 2], 0.0) / step) + 2
    masses, previous = np.zeros(size), np.zeros(size)
    masses[origin] = 1.0
    low, high = origin, origin + 1
    for term in range(len(shifts) - 1, -1, -1):
        masses, previous = previous, masses
        previous[low - 2 : low] = 0.0
        previous[high : high + 2] = 0.0
        source = previous[low - 2 : high + 2]
        left = low + math.floor(min(shifts[term, 0], shifts[term, 1], shifts[term, 2]) / step + 0.5) - 1
        right = high + math.floor(max(shifts[term, 0], shifts[term, 1], shifts[term, 2]) / step + 0.5) + 1
        masses[left:right] = 0.0
        for state in range(3):
            chance = probability[term, state]
            if chance > 0:
                nearest, under, at, over = weights(shifts[term, state] / step)
                under, at, over = under * chance, at * chance, over * chance
                target = masses[low - 1 + nearest : high + 1 + nearest]
                for point in range(len(target)):
                    target[point] += over * source[point] + at * source[point + 1] + under * source[point + 2]
        low, high = left, right
        while abs(masses[low]) < NEGLIGIBLE:
            low += 1
        while abs(masses[high - 1]) < NEGLIGIBLE:
            high -= 1
    return masses[low:high], low - origin


@njit(cache=True, nogil=True, inline="always")
def _interpolate(table: Floats, position: float) -> float:
    nearest, under, at, over = weights(position)
    return under * table[nearest - 1] + at * table[nearest] + over * table[nearest + 1]


@njit(cache=True, nogil=True)
def grid_tail(
    values: Floats, masses: Floats, shifts: Floats, probability: Floats, step: float, limits: Floats
) -> tuple[Floats, Floats]:
    """P(sum > limit) and E[(sum - limit)+] for a sorted list of exact values plus terms convolved on a grid."""
    grid, first = convolve(shifts, probability, step)
    padded = np.zeros(len(grid) + 6)
    padded[3:-3] = grid
    start = (first - 3) * step
    # above[i] belongs half a step past point i. The 1/24 and 1/12 terms turn sums of samples into integrals.
    above, beyond = np.zeros(len(padded)), np.zeros(len(padded))
    running, integral = 0.0, 0.0
    for point in range(len(padded) - 2, -1, -1):
        running += padded[point + 1]
        integral += running * step
        above[point] = running - (padded[point + 1] - padded[point]) / 24
        beyond[point] = integral + padded[point] * step / 12
    most = 0.0
    for term in range(len(shifts)):
        most += max(shifts[term, 0], shifts[term, 1], shifts[term, 2])
    tail, excess = np.zeros(len(limits)), np.zeros(len(limits))
    for point in range(len(limits)):
        for atom in range(len(values) - 1, -1, -1):
            needed = limits[point] - values[atom]
            position = (needed - start) / step
            if needed >= most or position >= len(padded) - 2:
                break
            if position < 1.0:
                chance, amount = 1.0, beyond[0] - position * step
            else:
                # Next to a step the parabola overshoots; what is left of that shows in the error estimate.
                chance = min(max(_interpolate(above, position - 0.5), 0.0), 1.0)
                amount = max(_interpolate(beyond, position), 0.0)
            tail[point] += masses[atom] * chance
            excess[point] += masses[atom] * amount
    return tail, excess
