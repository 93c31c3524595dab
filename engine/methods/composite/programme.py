"""Redispatch and least curtailment: one HiGHS model, in which a state changes only bounds, so solves start warm."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from engine.arrays import Flags, Floats, Ints
from engine.methods.composite.model import TINY_MW, Model
from engine.schema import BASE_MVA

_SLACK_MW = 1e-8
_SMALL_BUSES = 200


class Infeasible(Exception):
    """No dispatch fits the ratings, as when a phase shifter alone overloads a line."""


@dataclass(frozen=True, eq=False)
class Redispatch:
    """`price` is the MW of curtailment that one more MW of each line's rating would save."""

    shed: Floats
    generation: Floats
    flow: Floats
    price: Floats


def _spans(*sizes: int) -> list[Ints]:
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])


class Programme:
    """A branch that is out has its flow fixed at zero and its impedance equation lifted, which also parts islands.

    Generation has two columns a bus, up to its planned output and beyond it. An area's ratio bounds the curtailment
    of each of its buses, as a share of the bus's peak.
    """

    def __init__(self, model: Model) -> None:
        network, self._model = model.network, model
        buses, branches, links, loads = len(network.buses), len(network.branches), network.dc_lines, model.load_buses
        self._sites, areas = np.unique(model.sites), len(model.system.areas)
        columns = _spans(len(self._sites), len(self._sites), len(loads), branches, len(links), buses, areas, 1)
        self._planned, self._beyond, self._shed, self._flow, self._link, angles, self._area_ratio, self._ratio = columns
        rows = _spans(buses, branches, len(loads), areas, 2)
        self._balance, self._impedance, self._share, self._scale, self._totals = rows
        self._link_ends = [network.positions(links[end]) for end in ("from_bus", "to_bus")]
        susceptance = 1 / (network.reactance_pu * network.tap)
        self._driven = -susceptance * np.radians(network.branches.filled("shift_deg")) * BASE_MVA
        self._weights = np.array([np.ones(len(loads)), model.shed_rank[loads]])
        entries: list[tuple[Any, Any, Any]] = [
            (self._sites, self._planned, 1), (self._sites, self._beyond, 1), (loads, self._shed, 1),
            (network.start, self._flow, -1), (network.end, self._flow, 1),
            (self._link_ends[0], self._link, -1), (self._link_ends[1], self._link, 1),
            (self._impedance, self._flow, 1),
            (self._impedance, angles[network.start], -susceptance), (self._impedance, angles[network.end], susceptance),
            (self._share, self._shed, 1), (self._share, self._area_ratio[model.bus_area[loads]], -model.peak_mw[loads]),
            (self._scale, self._area_ratio, 1), (self._scale, self._ratio, -1),
            (self._totals[0], self._shed, 1), (self._totals[1], self._shed, self._weights[1]),
        ]  # fmt: skip
        row, column, value = np.hstack([np.array(np.broadcast_arrays(*entry), dtype=np.float64) for entry in entries])
        shape = self._totals[-1] + 1, self._ratio[0] + 1
        matrix = sparse.csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape=shape)
        self._highs: Any = highspy.Highs()
        highs = self._highs
        for name, option in (("output_flag", False), ("presolve", "off"), ("simplex_dual_edge_weight_strategy", 1)):
            highs.setOptionValue(name, option)
        lower, upper, free = np.zeros(shape[1]), np.full(shape[1], np.inf), np.full(shape[0], np.inf)
        lower[angles] = -np.inf
        held = angles[np.unique(network.islands, return_index=True)[1]]
        lower[held] = upper[held] = 0.0
        upper[self._link] = np.where(links.given("capacity_mw"), links["capacity_mw"], np.abs(links["scheduled_mw"]))
        lower[self._link] = -upper[self._link]
        highs.addVars(shape[1], lower, upper)
        highs.addRows(shape[0], -free, free, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._stage = 0
        self._bases: dict[int, Any] = {}
        self._row_bounds = np.array([-free, free])
        self._bound_rows(self._scale, 0.0, 0.0)
        self._costed = np.concatenate([self._shed, self._ratio, self._beyond]).astype(np.int32)

    def _bound(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), zeros + lower, zeros + upper)

    def _bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        wanted = np.zeros((2, len(rows)))
        wanted[0], wanted[1] = lower, upper
        changed = (self._row_bounds[:, rows] != wanted).any(axis=0)
        self._row_bounds[:, rows] = wanted
        self._highs.changeRowsBounds(changed.sum(), rows[changed].astype(np.int32), *wanted[:, changed].copy())

    def _turn_to(self, stage: int) -> None:
        """Each stage of a solve starts from where that stage ended for the last state, not from the stage before."""
        if stage != self._stage and len(self._balance) > _SMALL_BUSES:
            self._bases[self._stage] = self._highs.getBasis()
            if stage in self._bases:
                self._highs.setBasis(self._bases[stage])
        self._stage = stage

    def minimise(self, shed: Floats | float = 0.0, ratio: float = 0.0, beyond: float = 0.0) -> highspy.HighsSolution:
        cost = np.concatenate([np.zeros(len(self._shed)) + shed, [ratio], np.full(len(self._beyond), beyond)])
        self._highs.changeColsCost(len(cost), self._costed, cost)
        # A warm start can stall on a basis that has gone singular; a cold one settles the matter.
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return self._highs.getSolution()
            self._highs.clearSolver()
        raise Infeasible

    def load(self, closed: Flags, capacity: Floats, load: Floats, limit: Floats, losses: Floats | float = 0.0) -> None:
        model, loads = self._model, self._model.load_buses
        self._bound(self._planned, 0.0, capacity[self._sites])
        self._bound(self._beyond, 0.0, 0.0)
        self._bound(self._shed, 0.0, load[loads])
        self._bound(self._flow, -np.where(closed, limit, 0.0), np.where(closed, limit, 0.0))
        self._bound_rows(self._balance, load + losses, load + losses)
        play = np.where(closed & (model.settings["network_model"] != "flow"), 0.0, np.inf)
        self._bound_rows(self._impedance, self._driven - play, self._driven + play)
        self._bound_rows(np.append(self._share, self._totals), -np.inf, np.inf)

    def solve(
        self, hour: int, closed: Flags, capacity: Floats, load: Floats, limit: Floats, losses: Floats | float = 0.0
    ) -> Redispatch:
        self.load(closed, capacity, load, limit, losses)
        self._turn_to(0)
        solution, loads = self.minimise(shed=1.0), self._model.load_buses
        values, shed, price = np.array(solution.col_value), np.zeros(len(load)), np.zeros(len(closed))
        if values[self._shed].sum() > TINY_MW:
            duals = np.array(solution.col_dual)
            price = np.abs(duals[self._flow]) * closed
            values = self._shared(hour, load[loads], values, (np.abs(duals[self._shed]) < 1e-7) & (load[loads] > 0))
            shed[loads] = np.where(values[self._shed] > TINY_MW / 2, values[self._shed], 0.0)
        return Redispatch(shed, self._generation(values), values[self._flow], price)

    def _generation(self, values: Floats) -> Floats:
        """With what the DC lines deliver."""
        generation = np.zeros(len(self._balance))
        generation[self._sites] = values[self._planned] + values[self._beyond]
        for ends, sign in zip(self._link_ends, (-1, 1), strict=True):
            np.add.at(generation, ends, sign * values[self._link])
        return generation

    def _evenly(self, values: Floats, free: Flags, load: Floats) -> Floats | None:
        """Equal shares, if the lines allow them. Trying that takes a few pivots, and finding it one for each bus."""
        shed = load * values[self._shed[free]].sum() / load.sum()
        self._bound(self._shed[free], shed, shed + _SLACK_MW)
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.array(self._highs.getSolution().col_value)
        self._bound(self._shed[free], 0.0, load)
        return None

    def _shared(self, hour: int, load: Floats, values: Floats, free: Flags) -> Floats:
        """The one least curtailment that the rule picks. Only buses with no reduced cost can differ between optima.

        Their largest share of load is made least, the buses that need that share are fixed, and so on with the rest.
        """
        if free.sum() < 2:
            return values
        self._bound(self._shed[~free], values[self._shed[~free]], values[self._shed[~free]])
        if not self._weights[1].any() and (even := self._evenly(values, free, load[free])) is not None:
            return even
        self._bound_rows(self._totals[:1], -np.inf, values[self._shed].sum() + _SLACK_MW)
        if self._weights[1].any():
            values = np.array(self.minimise(shed=self._weights[1]).col_value)
            self._bound_rows(self._totals[1:], -np.inf, values[self._shed] @ self._weights[1] + _SLACK_MW)
        for row, scale in zip(self._scale.tolist(), self._model.area_scale[hour].tolist(), strict=True):
            self._highs.changeCoeff(row, int(self._ratio[0]), -scale)
        while free.sum() > 1 and values[self._shed[free]].sum() > TINY_MW / 2:
            self._bound_rows(self._share, -np.inf, np.where(free, 0.0, np.inf))
            # Sharing among nearly all buses, as in a shortage, has little in common with sharing in a pocket.
            self._turn_to(1 if free.sum() > len(free) / 2 else 0)
            solution = self.minimise(ratio=1000.0)
            values, pull = np.array(solution.col_value), np.abs(np.array(solution.row_dual)[self._share]) * free
            needed = free & (pull >= min(1e-6, pull.max()))
            self._bound(self._shed[needed], 0.0, values[self._shed[needed]] + _SLACK_MW / 100)
            free = free & ~needed
        return values

    def nearest_dispatch(self, found: Redispatch, capacity: Floats, planned: Floats) -> Redispatch:
        """After `solve`: that curtailment with the least generation moved. It starts cold, to owe nothing to order."""
        shed, planned = found.shed[self._model.load_buses], np.minimum(planned, capacity)[self._sites]
        self._bound(self._shed, np.maximum(shed - TINY_MW, 0), shed + TINY_MW)
        self._bound(self._planned, 0.0, planned)
        self._bound(self._beyond, 0.0, capacity[self._sites] - planned)
        self._bound_rows(np.append(self._share, self._totals), -np.inf, np.inf)
        self._highs.clearSolver()
        values = np.array(self.minimise(beyond=1.0).col_value)
        return Redispatch(found.shed, self._generation(values), values[self._flow], found.price)
