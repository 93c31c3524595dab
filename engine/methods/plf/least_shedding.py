"""The least paired cut of generation and load that brings every flow within its rating, by linear programme."""

from dataclasses import dataclass

import highspy
import numpy as np

from engine.arrays import Floats, Ints
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import State
from engine.probability.bounds import FACTOR_NOISE
from engine.probability.tail import EQUAL_WITHIN_MW

# Among equal totals, shed across the whole island; failing that, in the areas that come last.
_TIE_BREAK = 1e-6
# With ownership, shedding across the island is the last resort.
_LAST_RESORT_COST = 1e3
_ROWS_AT_A_TIME = 12


@dataclass(frozen=True, eq=False)
class Shedding:
    """MW by island and shedding area, and the lines that call for it, each with its share of the blame."""

    shed_mw: Floats
    lines: Ints
    blame: Floats


class Unsolved(Exception):
    """No shedding removes the overloads, as when a phase shifter alone drives them."""


class SheddingProgramme:
    """One warm-started HiGHS model for one state of the network. A limit becomes a row once it is first violated.

    Columns: MW backed down by piece, shed by group, shed across the island by pool, and cut by contract.
    """

    def __init__(self, state: State, areas: SheddingAreas) -> None:
        self.islands = state.islands
        self._state = state
        self._areas = areas
        self._options = areas.options(state)
        self._model, self._rights = areas.model, areas.entitlements
        options = self._options
        counts = [len(options.piece_pool), len(options.group_pool), len(options.pool_island), len(options.contract_mw)]
        ends = np.cumsum(counts).tolist()
        self._pieces, self._groups, self._across = map(slice, [0, *ends], ends[:3])
        self._width = ends[-1]
        self._group_island = options.pool_island[options.group_pool]
        self._solver: highspy.Highs | None = None
        self._line_rows: dict[int, int] = {}
        self._group_rows: dict[int, int] = {}

    def _new_solver(self) -> highspy.Highs:
        options, solver = self._options, highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("dual_feasibility_tolerance", 1e-9)):
            solver.setOptionValue(name, value)
        cost = np.zeros(self._width)
        cost[self._groups] = 1 + _TIE_BREAK * (2 - options.group_area / len(self._areas.names))
        cost[self._across] = _LAST_RESORT_COST if self._rights.stated else 1.0
        solver.addVars(self._width, np.zeros(self._width), np.zeros(self._width))
        solver.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), cost)
        pools = np.arange(len(options.pool_island))[:, None]
        sellers, buyers = options.contract_pools.T
        sides = [pools == options.piece_pool, -1.0 * (pools == options.group_pool), -np.eye(len(pools))]
        self._add_rows(solver, np.hstack([*sides, 1.0 * (pools == buyers) - (pools == sellers)]))
        return solver

    @staticmethod
    def _add_rows(solver: highspy.Highs, matrix: Floats) -> range:
        rows, columns = np.nonzero(np.abs(matrix) > FACTOR_NOISE)
        first, zeros = solver.getNumRow(), np.zeros(len(matrix))
        starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
        solver.addRows(len(matrix), zeros, zeros, len(rows), starts, columns.astype(np.int32), matrix[rows, columns])
        return range(first, first + len(matrix))

    def _add_lines(self, solver: highspy.Highs, lines: Ints) -> None:
        matrix = np.zeros((len(lines), self._width))
        matrix[:, self._pieces] = -self._state.flows(lines).factors[:, self._rights.unit]
        matrix[:, self._groups] = self._state.after(self._options.group_flows, lines)
        self._line_rows.update(zip(lines.tolist(), self._add_rows(solver, matrix), strict=True))

    def _add_groups(self, solver: highspy.Highs, groups: Ints) -> None:
        """A group cannot shed more than its load, its part of any shedding across the island included."""
        matrix = np.zeros((len(groups), self._width))
        matrix[np.arange(len(groups)), self._groups.start + groups] = 1.0
        in_island = self._group_island[groups, None] == self._options.pool_island
        matrix[:, self._across] = in_island * self._options.group_share[groups, None]
        self._group_rows.update(zip(groups.tolist(), self._add_rows(solver, matrix), strict=True))

    def _violated(self, flow_mw: Floats) -> Ints:
        beyond = np.where(self._state.watched, np.abs(flow_mw) - self._state.rating_mw, 0.0)
        lines = [line for line in np.flatnonzero(beyond > EQUAL_WITHIN_MW).tolist() if line not in self._line_rows]
        return np.array(sorted(lines, key=lambda line: -beyond[line])[:_ROWS_AT_A_TIME], dtype=np.int64)

    def solve(self, output_mw: Floats, intact_flow_mw: Floats) -> Shedding | None:
        """None if nothing overloads. `intact_flow_mw` is `factors @ output_mw` with all lines in."""
        state, options, model = self._state, self._options, self._model
        flow = state.flow_mw(output_mw, intact_flow_mw)
        if not (state.watched & (np.abs(flow) > state.rating_mw + EQUAL_WITHIN_MW)).any():
            return None
        solver = self._solver = self._solver or self._new_solver()
        island_mw = np.bincount(state.islands.of_bus[model.sites], output_mw, len(state.islands.has_load))
        group_mw = options.group_share * island_mw[self._group_island]
        across_mw = (island_mw * state.islands.has_load)[options.pool_island]
        upper = np.concatenate(
            [self._rights.share * output_mw[self._rights.unit], group_mw, across_mw, options.contract_mw]
        )
        solver.changeColsBounds(
            self._width, np.arange(self._width, dtype=np.int32), np.zeros(self._width), upper.astype(float)
        )
        lines, groups = self._violated(flow), np.zeros(0, dtype=np.int64)
        while True:
            if len(lines):
                self._add_lines(solver, lines)
            if len(groups):
                self._add_groups(solver, groups)
            cut = self._optimum(solver, flow, group_mw)
            spread = np.bincount(options.pool_island, cut[self._across])[self._group_island] * options.group_share
            shed = cut[self._groups] + spread
            lines = self._violated(flow + self._change(cut))
            groups = np.array(
                [g for g in np.flatnonzero(shed > group_mw + 1e-6).tolist() if g not in self._group_rows],
                dtype=np.int64,
            )
            if not len(lines) and not len(groups):
                break
        placed = np.zeros((len(island_mw), len(self._areas.names)))
        np.add.at(placed, (self._group_island, options.group_area), np.maximum(shed, 0.0))
        cut_in = np.append(self._group_island, options.pool_island), np.append(cut[self._groups], cut[self._across])
        scale = np.bincount(*cut_in, len(placed)) / np.maximum(placed.sum(axis=1), 1e-300)
        return Shedding(placed * np.where(placed.any(axis=1), scale, 0.0)[:, None], *self._blame(solver, flow))

    def _optimum(self, solver: highspy.Highs, flow_mw: Floats, group_mw: Floats) -> Floats:
        lines, groups = list(self._line_rows), list(self._group_rows)
        rows = np.array([*self._line_rows.values(), *self._group_rows.values()], dtype=np.int32)
        rating, flow = self._state.rating_mw[lines], flow_mw[lines]
        lower = np.concatenate([-rating - flow, np.zeros(len(groups))])
        upper = np.concatenate([rating - flow, group_mw[groups]])
        solver.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]
        for _ in range(2):
            solver.run()
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return np.array(solver.getSolution().col_value)
            solver.clearSolver()
        raise Unsolved

    def _change(self, cut: Floats) -> Floats:
        """What a cut does to every line's flow."""
        state, model = self._state, self._model
        backed_down = np.bincount(self._rights.unit, cut[self._pieces], len(model.fleet))
        units, groups = np.flatnonzero(backed_down), np.flatnonzero(cut[self._groups])
        by_units = model.factors[:, units] @ backed_down[units] + state.coupled * (
            state.basis @ backed_down @ state.coefficients
        )
        by_groups = self._options.group_flows[:, groups] @ cut[self._groups][groups]
        return by_groups + state.coupled * (by_groups[state.opened] @ state.redistribution) - by_units

    def _blame(self, solver: highspy.Highs, flow_mw: Floats) -> tuple[Ints, Floats]:
        """Binding lines share the blame by their shadow price times their overload."""
        lines = np.array(list(self._line_rows))
        prices = np.abs(np.array(solver.getSolution().row_dual)[list(self._line_rows.values())])
        blame = prices * np.maximum(np.abs(flow_mw[lines]) - self._state.rating_mw[lines], 1e-9)
        return lines[blame > 0], blame[blame > 0] / max(blame.sum(), 1e-300)
