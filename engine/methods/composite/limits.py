"""The network's part of the programme: by ratings alone, or by impedances too."""

from abc import ABC, abstractmethod
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from engine.arrays import Floats, Ints
from engine.methods.composite.flows import Topology
from engine.methods.composite.model import TINY_MW, Model

SMALLEST_FACTOR = 1e-12
_MOST_ADDED, _MOST_KEPT = 12, 20


class Limits(ABC):
    """Adds its rows after the programme's own. `injected` is (buses, columns): the MW that each column puts in.
    The programme has one more column, its last, which puts in `blend`."""

    def __init__(self, model: Model, highs: Any, injected: sparse.csr_array) -> None:
        self._highs, self._injected, self._first_row = highs, injected, highs.getNumRow()
        self.blend = np.zeros(len(model.network.buses))

    @abstractmethod
    def start(self, topology: Topology, injection: Floats, limit: Floats) -> None:
        """Take up a state, in which the buses inject this while every column is 0."""

    @abstractmethod
    def flow(self, values: Floats, injection: Floats) -> Floats | None:
        """A solution's flows; or None if they called for more rows, so that it must be solved again."""

    @abstractmethod
    def price(self, solution: highspy.HighsSolution) -> Floats:
        """What one more MW of each branch's limit would save."""

    @abstractmethod
    def _effect(self, injection: Floats) -> Floats:
        """On each row."""

    def _bound_rows(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(lower), self._first_row + np.arange(len(lower), dtype=np.int32), lower, upper)

    def set_blend(self, blend: Floats) -> None:
        old, new, self.blend = self._effect(self.blend), self._effect(blend), blend
        for row in np.flatnonzero(new != old).tolist():
            self._highs.changeCoeff(self._first_row + row, self._injected.shape[1], new[row])


class Ratings(Limits):
    """Network flow: a column for each branch, and a balance at each bus."""

    def __init__(self, model: Model, highs: Any, injected: sparse.csr_array) -> None:
        super().__init__(model, highs, injected)
        (branches, buses), incidence = model.network.incidence.shape, model.network.incidence
        self._flow, zeros = highs.getNumCol() + np.arange(branches, dtype=np.int32), np.zeros(buses)
        highs.addVars(branches, np.zeros(branches), np.zeros(branches))
        rows = sparse.hstack([injected, sparse.csr_array((buses, 1)), -incidence.T], format="csr")
        highs.addRows(buses, zeros, zeros, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def start(self, topology: Topology, injection: Floats, limit: Floats) -> None:
        self._closed, most = topology.closed, np.where(topology.closed, limit, 0.0)
        self._highs.changeColsBounds(len(most), self._flow, -most, most)
        self._bound_rows(-injection, -injection)

    def flow(self, values: Floats, injection: Floats) -> Floats:
        return values[self._flow]

    def price(self, solution: highspy.HighsSolution) -> Floats:
        return np.abs(np.array(solution.col_dual)[self._flow]) * self._closed

    def _effect(self, injection: Floats) -> Floats:
        return injection


class Impedances(Limits):
    """DC flows: a balance for each island, and a row of distribution factors for each line found to need one.

    Few lines ever do, so the programme stays small however large the network is. A few rows, and with them the basis,
    are kept for as long as the same lines are out.
    """

    _topology: Topology

    def __init__(self, model: Model, highs: Any, injected: sparse.csr_array) -> None:
        super().__init__(model, highs, injected)
        self._by_column, self._watched = injected.T.tocsr(), np.zeros(0, dtype=np.int64)
        self._out: tuple[int, ...] | None = None

    def start(self, topology: Topology, injection: Floats, limit: Floats) -> None:
        self._topology, self._limit, self._start_flow = topology, limit, topology.flow_of(injection)
        if topology.out != self._out or len(self._watched) > _MOST_KEPT:
            old = np.arange(self._first_row, self._highs.getNumRow(), dtype=np.int32)
            self._highs.deleteRows(len(old), old)
            self._out, self._watched = topology.out, self._watched[:0]
            self._effects = (topology.islands == np.arange(topology.island_count)[:, None]).astype(np.float64)
            self._add(self._effects, *np.zeros((2, topology.island_count)))
        surplus, (lower, upper) = np.bincount(topology.islands, injection), self._room(self._watched)
        self._bound_rows(np.append(-surplus, lower), np.append(-surplus, upper))
        self._watch(self._start_flow)

    def _room(self, lines: Ints) -> tuple[Floats, Floats]:
        return -self._limit[lines] - self._start_flow[lines], self._limit[lines] - self._start_flow[lines]

    def _add(self, effects: Floats, lower: Floats, upper: Floats) -> None:
        matrix = np.column_stack([(self._by_column @ effects.T).T, effects @ self.blend])
        row, column = np.nonzero(np.abs(matrix) > SMALLEST_FACTOR)
        starts = np.searchsorted(row, np.arange(len(matrix)))
        self._highs.addRows(len(lower), lower, upper, len(row), starts, column, matrix[row, column])

    def _watch(self, flow: Floats) -> bool:
        """Give the worst overloads their rows. Returns whether there were any."""
        excess = np.abs(flow) - self._limit
        excess[self._watched] = 0.0
        if not len(over := np.flatnonzero(excess > TINY_MW / 10)):
            return False
        lines = over[np.argsort(-excess[over], kind="stable")[: max(_MOST_ADDED, len(self._watched) // 2)]]
        effects = self._topology.factors_of(lines)
        self._add(effects, *self._room(lines))
        self._watched, self._effects = np.append(self._watched, lines), np.vstack([self._effects, effects])
        return True

    def flow(self, values: Floats, injection: Floats) -> Floats | None:
        flow = self._topology.flow_of(injection)
        return None if self._watch(flow) else flow

    def price(self, solution: highspy.HighsSolution) -> Floats:
        price, duals = np.zeros(len(self._limit)), np.abs(solution.row_dual)
        price[self._watched] = duals[len(duals) - len(self._watched) :]
        return price

    def _effect(self, injection: Floats) -> Floats:
        return self._effects @ injection
