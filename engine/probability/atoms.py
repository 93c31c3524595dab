"""Exact enumeration of a sum of independent terms, as a sorted list of values with their probabilities."""

import numpy as np
from numba import njit

from engine.arrays import Floats

# Seven orders below the smallest probability that is reported.
NEGLIGIBLE = 1e-19
_SAME_MW = 1e-9


@njit(cache=True, nogil=True)
def _add_term(
    values: Floats, masses: Floats, shifts: Floats, probability: Floats, floor: float
) -> tuple[Floats, Floats]:
    """Merge the three shifted copies of the list, dropping values at or under `floor`."""
    count = len(values)
    merged_values, merged_masses = np.empty(3 * count), np.empty(3 * count)
    a, b, c = (0 if probability[0] > 0 else count), (0 if probability[1] > 0 else count), 0
    if probability[2] <= 0:
        c = count
    size = 0
    while a < count or b < count or c < count:
        first = values[a] + shifts[0] if a < count else np.inf
        second = values[b] + shifts[1] if b < count else np.inf
        third = values[c] + shifts[2] if c < count else np.inf
        if first <= second and first <= third:
            value, mass, a = first, masses[a] * probability[0], a + 1
        elif second <= third:
            value, mass, b = second, masses[b] * probability[1], b + 1
        else:
            value, mass, c = third, masses[c] * probability[2], c + 1
        if value <= floor or mass < NEGLIGIBLE:
            continue
        if size and value - merged_values[size - 1] < _SAME_MW:
            merged_masses[size - 1] += mass
        else:
            merged_values[size], merged_masses[size] = value, mass
            size += 1
    return merged_values[:size], merged_masses[:size]


@njit(cache=True, nogil=True)
def enumerate_terms(shifts: Floats, probability: Floats, floors: Floats, most: int) -> tuple[Floats, Floats, int]:
    """Add terms in order while the list stays within `most`; returns it and the number of terms added.

    After term k, sums at or under `floors[k]` are dropped: the remaining terms cannot lift them far enough to count.
    """
    values, masses = np.zeros(1), np.ones(1)
    for term in range(len(shifts)):
        longer_values, longer_masses = _add_term(values, masses, shifts[term], probability[term], floors[term])
        if len(longer_values) > most:
            return values, masses, term
        values, masses = longer_values, longer_masses
    return values, masses, len(shifts)


@njit(cache=True, nogil=True)
def exact_tail(
    values: Floats, masses: Floats, other_values: Floats, other_masses: Floats, limits: Floats
) -> tuple[Floats, Floats]:
    """P(sum > limit) and E[(sum - limit)+] for the sum of two independent lists."""
    count = len(other_values)
    above, moment = np.zeros(count + 1), np.zeros(count + 1)
    for index in range(count - 1, -1, -1):
        above[index] = above[index + 1] + other_masses[index]
        moment[index] = moment[index + 1] + other_masses[index] * other_values[index]
    tail, excess = np.zeros(len(limits)), np.zeros(len(limits))
    for point in range(len(limits)):
        first = 0
        for atom in range(len(values) - 1, -1, -1):
            needed = limits[point] - values[atom]
            while first < count and other_values[first] <= needed:
                first += 1
            if first == count:
                break
            tail[point] += masses[atom] * above[first]
            excess[point] += masses[atom] * (moment[first] - needed * above[first])
    return tail, excess
