"""Redispatch and least curtailment: one HiGHS model, whose solves start from the basis of the last."""

from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from engine.arrays import Flags, Floats, Ints
from engine.methods.composite.flows import Topology
from engine.methods.composite.limits import SMALLEST_FACTOR, Impedances, Ratings
from engine.methods.composite.model import TINY_MW, Model

_SLACK_MW = 1e-8
_TOLERANCES_MW = (1e-7, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
NO_COST = 1e-7
_MOST_STEPS = 200
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    # Distribution factors are at most about 1, and the smallest still count beside thousands of MW.
    "simplex_scale_strategy": 0,
    "small_matrix_value": SMALLEST_FACTOR,
    "dual_feasibility_tolerance": 1e-9,
}


class Infeasible(Exception):
    """No dispatch fits the ratings, as when a phase shifter alone overloads a line."""


@dataclass(frozen=True, eq=False)
class Redispatch:
    """`price` and `worth` are the curtailment saved by one more MW of each line's rating and site's capacity."""

    shed: Floats
    generation: Floats
    flow: Floats
    price: Floats
    worth: Floats | None = None


class Programme:
    """Columns: each site's output raised, and lowered, from its plan; each load's curtailment; the DC lines' flows;
    and a blend, which curtails several loads in fixed proportions. The first two rows bound the total curtailment,
    plain and by rank."""

    def __init__(self, model: Model, by_impedance: bool) -> None:
        network, loads, links = model.network, model.load_buses, model.network.dc_lines
        self._model, self._sites = model, np.unique(model.sites)
        sizes = len(self._sites), len(self._sites), len(loads), len(links), 1
        columns = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        self._raised, self._lowered, self._shed, self._link, self._blend = columns
        bus = sparse.eye_array(len(network.buses), format="csc")
        sent = bus[:, network.positions(links["to_bus"])] - bus[:, network.positions(links["from_bus"])]
        self._injected = sparse.hstack([bus[:, self._sites], -bus[:, self._sites], bus[:, loads], sent], format="csr")
        self._highs: Any = highspy.Highs()
        for option in _OPTIONS.items():
            self._highs.setOptionValue(*option)
        self._highs.addVars(sum(sizes), np.zeros(sum(sizes)), np.zeros(sum(sizes)))
        link_mw = np.where(links.given("capacity_mw"), links["capacity_mw"], np.abs(links["scheduled_mw"]))
        self._bound(self._link, -link_mw, link_mw)
        self._weights = np.array([np.ones(len(loads)), model.shed_rank[loads]])
        for weights in self._weights:
            self._highs.addRow(-np.inf, np.inf, len(loads), self._shed, weights)
        self._limits = (Impedances if by_impedance else Ratings)(model, self._highs, self._injected)
        self._costed = np.concatenate([self._shed, self._raised, self._blend])

    def _bound(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), columns, zeros + lower, zeros + upper)

    def _price(self, shed: Floats | float = 0.0, raised: float = 0.0, blend: float = 0.0) -> None:
        cost = np.concatenate([np.zeros(len(self._shed)) + shed, np.full(len(self._raised), raised), [blend]])
        self._highs.changeColsCost(len(cost), self._costed, cost)

    def _run(self) -> highspy.HighsSolution:
        """A warm start can stall on a basis that has gone singular; a cold one settles the matter. And an optimum that
        is held can leave room for one point only, which rounding then misses."""
        for tolerance in _TOLERANCES_MW:
            self._highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return self._highs.getSolution()
            self._highs.clearSolver()
        raise Infeasible

    def _minimise(self) -> Floats:
        """Each load's curtailment."""
        while True:
            self._solution = self._run()
            self._values = values = np.array(self._solution.col_value)
            blended = values[self._blend] * self._limits.blend
            self._injection = self._start + self._injected @ values[: self._blend[0]] + blended
            if (flow := self._limits.flow(values, self._injection)) is not None:
                self._flow = flow
                return values[self._shed] + blended[self._model.load_buses]

    def _reduced_costs(self) -> Floats:
        return np.array(self._solution.col_dual)[self._shed]

    def solve(
        self,
        topology: Topology,
        capacity: Floats,
        planned: Floats,
        load: Floats,
        limit: Floats,
        losses: Floats | float = 0.0,
    ) -> Redispatch:
        loads, self._demand = self._model.load_buses, load + losses
        self._start = planned - self._demand
        self._bound(self._raised, 0.0, np.maximum(capacity - planned, 0)[self._sites])
        self._bound(self._lowered, 0.0, planned[self._sites])
        self._bound(self._shed, 0.0, load[loads])
        self._release()
        self._limits.start(topology, self._start, limit)
        self._price(shed=1.0)
        if (shed := self._minimise()).sum() <= TINY_MW:
            return self._found(shed, np.zeros(len(limit)))
        price, worth = self._limits.price(self._solution), np.zeros(len(load))
        worth[self._sites] = np.maximum(-np.array(self._solution.col_dual)[self._raised], 0)
        return replace(self._found(self._shared(shed, load[loads]), price), worth=worth)

    def _release(self) -> None:
        """Undo what sharing the last curtailment set up."""
        self._bound(self._blend, 0.0, 0.0)
        for row in range(len(self._weights)):
            self._highs.changeRowBounds(row, -np.inf, np.inf)

    def _found(self, shed: Floats, price: Floats) -> Redispatch:
        by_bus = np.zeros(len(self._start))
        by_bus[self._model.load_buses] = shed
        generation = self._injection + self._demand - by_bus
        return Redispatch(np.where(by_bus > TINY_MW / 2, by_bus, 0.0), generation, self._flow, price)

    def _held(self, row: int, shed: Floats, free: Flags) -> Flags:
        """Keep the optimum just found. Only loads with no reduced cost can differ between optima."""
        self._highs.changeRowBounds(row, -np.inf, shed @ self._weights[row] + _SLACK_MW)
        settled = free & (np.abs(self._reduced_costs()) > NO_COST)
        self._bound(self._shed[settled], shed[settled], shed[settled])
        return free & ~settled

    def _shared(self, shed: Floats, load: Floats) -> Floats:
        """The one least curtailment that the rule picks: the largest share of a load is made least, the loads that
        settles are fixed, and so on with the rest."""
        free = self._held(0, shed, load > 0)
        if free.sum() > 1 and self._weights[1].any():
            self._price(shed=self._weights[1])
            free = self._held(1, shed := self._minimise(), free)
        while free.sum() > 1 and shed[free].sum() > TINY_MW / 2:
            shed, settled = self._least_share(shed, load, free)
            self._bound(self._shed[settled], shed[settled], shed[settled])
            free = free & ~settled
        return shed

    def _least_share(self, shed: Floats, load: Floats, free: Flags) -> tuple[Floats, Flags]:
        """With each free load's curtailment capped at a share of it, the MW that must come from a blend like `shed`
        fall, convexly, as the share grows. Newton's method finds where they reach 0, starting from equal shares.

        A row for each load would do the same in one solve, but takes a pivot for each.
        """
        total, blend = shed[free].sum(), np.zeros(len(self._start))
        blend[self._model.load_buses[free]] = shed[free] / total
        self._limits.set_blend(blend)
        for row, weight in enumerate(self._weights @ blend[self._model.load_buses]):
            self._highs.changeCoeff(row, int(self._blend[0]), weight)
        self._bound(self._blend, 0.0, 2 * total)
        self._price(blend=1.0)
        share, settled = total / load[free].sum(), free
        for _ in range(_MOST_STEPS):
            self._bound(self._shed[free], 0.0, share * load[free])
            shed, left = self._minimise(), self._values[self._blend[0]]
            cost = self._reduced_costs() * free
            if left <= TINY_MW / 10 or (slope := load @ np.minimum(cost, 0)) > -_SLACK_MW:
                return shed, settled
            share, settled = share - left / slope, np.abs(cost) >= min(NO_COST, np.abs(cost).max())
        raise Infeasible

    def nearest_dispatch(self, found: Redispatch) -> Redispatch:
        """After `solve`: that curtailment with the least generation moved. It starts cold, to owe nothing to order."""
        shed = found.shed[self._model.load_buses]
        self._bound(self._shed, np.maximum(shed - TINY_MW, 0), shed + TINY_MW)
        self._release()
        self._highs.clearSolver()
        self._price(raised=1.0)
        moved = self._found(self._minimise(), found.price)
        return replace(found, generation=moved.generation, flow=moved.flow)
