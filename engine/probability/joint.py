"""The joint distribution of a line's flow and the available generation: Preston's F(x, y)."""

import math

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.probability.quadratic import weights

# A small fleet has lumpy distributions, and can afford a finer grid.
_POINTS_PER_DEVIATION, _POINTS_IF_FEW, _FEW_UNITS = 4, 10, 48
_NEGLIGIBLE = 1e-11


def tilted(probability: Floats, exponent: Floats) -> tuple[Floats, Floats]:
    """State probabilities times exp(exponent), normalised over the last axis, and the log of what that divided by."""
    exponent = np.where(probability > 0, exponent, -np.inf)
    top = exponent.max(axis=-1, keepdims=True)
    masses = probability * np.exp(exponent - top)
    total = masses.sum(axis=-1, keepdims=True)
    return masses / total, (np.log(total) + top)[..., 0]


def every_state(output: Floats, probability: Floats) -> tuple[Floats, Floats]:
    """(states, units) outputs, and the probability of each state."""
    outputs, chances = np.zeros((1, 0)), np.ones(1)
    for levels, shares in zip(output, probability, strict=True):
        levels, shares = levels[shares > 0], shares[shares > 0]
        outputs = np.column_stack([np.repeat(outputs, len(levels), axis=0), np.tile(levels, len(outputs))])
        chances = np.outer(chances, shares).ravel()
    return outputs, chances


def state_count(probability: Floats) -> float:
    return math.prod(float(count) for count in (probability > 0).sum(axis=1))


@njit(cache=True, nogil=True, fastmath=True)
def _add_shifted(target: Floats, masses: Floats, chance: float, down: float, right: float) -> None:
    rows, columns = masses.shape
    row, row_under, row_at, row_over = weights(down)
    column, under, at, over = weights(right)
    spread = np.empty(columns + 2)
    for source in range(rows):
        line = masses[source]
        spread[:] = 0.0
        for point in range(columns):
            spread[point] = under * line[point]
        for point in range(columns):
            spread[point + 1] += at * line[point]
        for point in range(columns):
            spread[point + 2] += over * line[point]
        for offset, share in ((-1, row_under), (0, row_at), (1, row_over)):
            into = target[source + row + offset, column - 1 : column + columns + 1]
            for point in range(columns + 2):
                into[point] += chance * share * spread[point]


@njit(cache=True, nogil=True, fastmath=True)
def _is_negligible(masses: Floats) -> bool:
    for mass in masses:  # noqa: SIM110 (numba compiles no generators)
        if abs(mass) >= _NEGLIGIBLE:
            return False
    return True


@njit("Tuple((f8[:, ::1], i8, i8))(f8[:, ::1], f8[:, ::1], f8[:, ::1])", cache=True, nogil=True, fastmath=True)
def _convolve(down: Floats, right: Floats, probability: Floats) -> tuple[Floats, int, int]:
    """PQ convolution in two dimensions. Shifts are in grid steps; returns the masses and their first row and column."""
    masses, top, left = np.ones((1, 1)), 0, 0
    for unit in range(len(down)):
        up, back = 1 - math.floor(down[unit].min() + 0.5), 1 - math.floor(right[unit].min() + 0.5)
        height, width = masses.shape
        grown = np.zeros(
            (
                height + up + math.floor(down[unit].max() + 0.5) + 1,
                width + back + math.floor(right[unit].max() + 0.5) + 1,
            )
        )
        for state in range(3):
            chance = probability[unit, state]
            if chance > 0 and down[unit, state] == 0 and right[unit, state] == 0:
                for row in range(height):
                    into, line = grown[up + row, back : back + width], masses[row]
                    for point in range(width):
                        into[point] += chance * line[point]
            elif chance > 0:
                _add_shifted(grown, masses, chance, up + down[unit, state], back + right[unit, state])
        first_row, last_row, first, last = 0, grown.shape[0], 0, grown.shape[1]
        while _is_negligible(grown[first_row]):
            first_row += 1
        while _is_negligible(grown[last_row - 1]):
            last_row -= 1
        while _is_negligible(grown[first_row:last_row, first]):
            first += 1
        while _is_negligible(grown[first_row:last_row, last - 1]):
            last -= 1
        masses = np.empty((last_row - first_row, last - first))
        for row in range(last_row - first_row):
            into, line = masses[row], grown[first_row + row, first:last]
            for point in range(last - first):
                into[point] = line[point]
        top, left = top - up + first_row, left - back + first
    return masses, top, left


def generation_given_flow(
    factors: Floats, constant: float, output: Floats, probability: Floats, tilt: float, flows: Floats
) -> tuple[Floats, Floats, float]:
    """P(generation | flow) at each of `flows` as (len(flows), points), the points' MW, and their spacing.

    Tilting towards the overload centres the grid there, and leaves these conditional distributions as they are.
    """
    chances = tilted(probability, tilt * factors[:, None] * output)[0]
    usual = np.take_along_axis(output, chances.argmax(axis=1)[:, None], axis=1)
    shifts = np.where(chances > 0, output - usual, 0.0)
    variance = np.maximum((chances * shifts**2).sum(axis=1) - (chances * shifts).sum(axis=1) ** 2, 0.0)
    reach = np.abs(shifts).max(axis=1)
    points = _POINTS_IF_FEW if len(factors) <= _FEW_UNITS else _POINTS_PER_DEVIATION
    mw_step = max(math.sqrt(variance.sum()), reach.max() / 6, 1e-6) / points
    flow_step = max(math.sqrt(variance @ factors**2), (reach * np.abs(factors)).max() / 6, 1e-6) / points
    order = np.argsort(reach * (np.abs(factors) / flow_step + 0.2 / mw_step), kind="stable")
    masses, top, left = _convolve(
        (factors[:, None] * shifts / flow_step)[order], shifts[order] / mw_step, chances[order]
    )
    solid = np.flatnonzero(masses.sum(axis=1) > 1e4 * _NEGLIGIBLE)
    wanted = (flows - constant - factors @ usual[:, 0]) / flow_step - top
    # Between two rows, each counts by its nearness and its mass; beyond the window, the last row stands in.
    position = np.interp(wanted, solid, np.arange(len(solid)))
    below, part = position.astype(np.int64), (position % 1)[:, None]
    rows = np.maximum(
        masses[solid[below]] * (1 - part) + masses[solid[np.minimum(below + 1, len(solid) - 1)]] * part, 0.0
    )
    return rows / rows.sum(axis=1, keepdims=True), usual.sum() + (left + np.arange(masses.shape[1])) * mw_step, mw_step
