"""Overloads of a set of lines in one state of the network, over every combination of unit states."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.methods.plf.maxgen import MaxGen
from engine.probability.bounds import chernoff, flow_moments
from engine.probability.tail import EQUAL_WITHIN_MW, flow_tail

SMALLEST_PROBABILITY = 1e-12
DIRECTIONS = (1.0, -1.0)
_PROBABILITY, _EXCESS, _ERROR, _TILT = range(4)


@dataclass(frozen=True, eq=False)
class Flows:
    """Some of the network's lines: row i has flow `factors[i] @ output + constant_mw[i]` on line `lines[i]`."""

    lines: Ints
    factors: Floats
    constant_mw: Floats
    rating_mw: Floats

    def take(self, rows: Ints) -> "Flows":
        return Flows(self.lines[rows], self.factors[rows], self.constant_mw[rows], self.rating_mw[rows])


@dataclass(frozen=True, eq=False)
class Overloads:
    """One row for each line that overloads; the two columns are the forward and the reverse direction."""

    lines: Ints
    probability: Floats
    excess_mw: Floats
    error: Floats
    tilt_per_mw: Floats
    largest_flow_mw: Floats


@njit("f8[:, ::1](f8[:, ::1], f8[::1], f8[:, ::1])", cache=True, nogil=True)
def moments_by_line(factors: Floats, constants: Floats, moments: Floats) -> Floats:
    """(5, lines): `flow_moments` of every row."""
    found = np.empty((5, len(factors)))
    for row in range(len(factors)):
        values = flow_moments(factors[row], constants[row], moments)
        for which in range(5):
            found[which, row] = values[which]
    return found


@njit("f8[:, :, ::1](f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8)", cache=True, nogil=True)
def _tails(
    factors: Floats,
    constants: Floats,
    ratings: Floats,
    output: Floats,
    probability: Floats,
    moments: Floats,
    negligible: float,
) -> Floats:
    found = np.zeros((4, len(factors), 2))
    for row in range(len(factors)):
        for side in range(2):
            directed, constant = DIRECTIONS[side] * factors[row], DIRECTIONS[side] * constants[row]
            limit = ratings[row] + EQUAL_WITHIN_MW
            bound, tilt = chernoff(directed, constant, output, probability, moments, limit, negligible)
            if bound > negligible:
                tail, excess, error = flow_tail(directed, constant, output, probability, ratings[row : row + 1], tilt)
                found[_PROBABILITY, row, side], found[_EXCESS, row, side] = tail[0], excess[0]
                found[_ERROR, row, side], found[_TILT, row, side] = error, tilt
    return found


def find_overloads(model: MaxGen, flows: Flows) -> Overloads:
    # Each direction is screened a hundred times finer than what is reported, so that their sum loses nothing.
    negligible = SMALLEST_PROBABILITY / 100
    found = _tails(
        flows.factors, flows.constant_mw, flows.rating_mw, model.output, model.probability, model.moments, negligible
    )
    rows = np.flatnonzero(found[_PROBABILITY].sum(axis=1) >= SMALLEST_PROBABILITY)
    _, _, least, most, _ = moments_by_line(flows.factors[rows], flows.constant_mw[rows], model.moments)
    probability, excess, error, tilt = found[:, rows]
    return Overloads(flows.lines[rows], probability, excess, error.sum(axis=1), tilt, np.maximum(most, -least))
