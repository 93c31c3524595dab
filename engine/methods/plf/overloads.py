"""Overloads of a set of lines in one state of the network, over every combination of unit states."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numba import njit

from engine.arrays import Flags, Floats, Ints
from engine.methods.plf.maxgen import MaxGen
from engine.probability.bounds import chernoff, flow_moments
from engine.probability.tail import EQUAL_WITHIN_MW, flow_tail

SMALLEST_PROBABILITY = 1e-12
DIRECTIONS = (1.0, -1.0)
# Multiples of the rating at which the probability is found too, to say what an uprating would achieve.
UPRATINGS = (
    np.concatenate(
        [
            np.arange(100, 110),
            np.arange(110, 150, 2.5),
            np.arange(150, 200, 5),
            np.arange(200, 401, 25),
            [450, 500, 600, 700, 850, 1000],
        ]
    )
    / 100
)
_PROBABILITY, _EXCESS, _ERROR, _TILT = range(4)


@dataclass(frozen=True, eq=False)
class Flows:
    """Some of the network's lines: row i has flow `factors[i] @ output + constant_mw[i]` on line `lines[i]`."""

    lines: Ints
    factors: Floats
    constant_mw: Floats
    rating_mw: Floats


@dataclass(frozen=True, eq=False)
class Overloads:
    """One row for each line that overloads. Where there are two columns, they are the forward and reverse direction."""

    lines: Ints
    rating_mw: Floats
    probability: Floats
    excess_mw: Floats
    error: Floats
    tilt_per_mw: Floats
    largest_flow_mw: Floats
    if_uprated: Floats

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Ints | Flags) -> "Overloads":
        return Overloads(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence["Overloads"]) -> "Overloads":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@njit("f8[:, ::1](f8[:, ::1], f8[::1], f8[:, ::1])", cache=True, nogil=True)
def moments_by_line(factors: Floats, constants: Floats, moments: Floats) -> Floats:
    """(5, lines): `flow_moments` of every row."""
    found = np.empty((5, len(factors)))
    for row in range(len(factors)):
        values = flow_moments(factors[row], constants[row], moments)
        for which in range(5):
            found[which, row] = values[which]
    return found


@njit(
    "Tuple((f8[:, :, ::1], f8[:, ::1]))(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8)",
    cache=True,
    nogil=True,
)
def _tails(
    factors: Floats,
    constants: Floats,
    ratings: Floats,
    output: Floats,
    probability: Floats,
    moments: Floats,
    upratings: Floats,
    negligible: float,
) -> tuple[Floats, Floats]:
    found, if_uprated = np.zeros((4, len(factors), 2)), np.zeros((len(factors), len(upratings)))
    for row in range(len(factors)):
        for side in range(2):
            directed, constant = DIRECTIONS[side] * factors[row], DIRECTIONS[side] * constants[row]
            limit = ratings[row] + EQUAL_WITHIN_MW
            bound, tilt = chernoff(directed, constant, output, probability, moments, limit, negligible)
            if bound > negligible:
                tail, excess, error = flow_tail(directed, constant, output, probability, ratings[row] * upratings, tilt)
                # A direction that screening may or may not have reached must count the same either way.
                if tail[0] > SMALLEST_PROBABILITY / 50:
                    found[_PROBABILITY, row, side], found[_EXCESS, row, side] = tail[0], excess[0]
                    found[_ERROR, row, side], found[_TILT, row, side] = error, tilt
                    for point in range(len(tail)):
                        if_uprated[row, point] += tail[point]
    return found, if_uprated


def find_overloads(model: MaxGen, flows: Flows, screening: bool = True) -> Overloads:
    negligible = SMALLEST_PROBABILITY / 100 if screening else -1.0
    states = model.output, model.probability, model.moments
    found, if_uprated = _tails(flows.factors, flows.constant_mw, flows.rating_mw, *states, UPRATINGS, negligible)
    rows = np.flatnonzero(found[_PROBABILITY].sum(axis=1) >= SMALLEST_PROBABILITY)
    _, _, least, most, _ = moments_by_line(flows.factors[rows], flows.constant_mw[rows], model.moments)
    probability, excess, error, tilt = found[:, rows]
    # Sums of many masses can pass 1 in their last digit.
    probability = probability / np.maximum(probability.sum(axis=1, keepdims=True), 1.0)
    largest = np.maximum(most, -least)
    return Overloads(
        flows.lines[rows],
        flows.rating_mw[rows],
        probability,
        excess,
        error.sum(axis=1),
        tilt,
        largest,
        if_uprated[rows],
    )
