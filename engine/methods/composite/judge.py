"""What one state comes to: its curtailment and causes, and the further outage, if any, that would give it a problem."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.arrays import Floats, Ints
from engine.methods.composite.ac_states import AcStates
from engine.methods.composite.flows import Flows, Topology
from engine.methods.composite.model import TINY_MW, Model, State
from engine.methods.composite.programme import Infeasible, Programme, Redispatch
from engine.network.ac import NoConvergence
from engine.parallel import blocks

_REMEMBERED_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """`causes` are MW, in the order of CAUSES. `flow` is before correction. `conditions` are keys of CONDITIONS."""

    shed: Floats
    causes: Floats
    flow: Floats
    price: Floats
    has_problem: bool
    conditions: list[str] = field(default_factory=list)

    @property
    def curtails(self) -> bool:
        return bool(self.causes.sum() > TINY_MW)


class Judge:
    """Not for two threads. Each part of a run has its own, so that no result depends on what was solved before it."""

    def __init__(self, model: Model) -> None:
        self.model, self.flows = model, Flows(model)
        self._outcomes: dict[tuple[object, ...], Outcome] = {}
        self._ac = AcStates(model) if model.settings["network_model"] == "ac" else None

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self.model)

    def _linked(self, topology: Topology) -> Ints:
        """The islands, with those that DC lines join as one."""
        network, count = self.model.network, topology.island_count
        if count == 1 or not len(network.dc_lines):
            return topology.islands
        ends = tuple(topology.islands[network.positions(network.dc_lines[end])] for end in ("from_bus", "to_bus"))
        links = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(count, count))
        return connected_components(links, directed=False)[1][topology.islands]

    def outcome(self, state: State) -> Outcome:
        key = state.hour, state.units.tobytes(), state.failures
        if key not in self._outcomes:
            if len(self._outcomes) * len(self.model.rating_mw) > _REMEMBERED_CELLS:
                self._outcomes.clear()
            self._outcomes[key] = self._solved(state)
        return self._outcomes[key]

    def _solved(self, state: State) -> Outcome:
        model, topology = self.model, self.flows.topology(self.model.out(state.failures))
        available, load = model.available_mw(state), model.load_mw(state.hour)
        capacity = np.bincount(model.sites, available, len(load)).astype(np.float64)
        linked, (planned, served) = self._linked(topology), topology.dispatch(available[None], load)
        flow = topology.flow_mw(planned, served)[0]
        pooled, islanded = (
            max(load.sum() - capacity.sum(), 0.0),
            np.maximum(np.bincount(linked, load - capacity), 0).sum(),
        )
        found = Redispatch(load - served[0], planned[0], flow, 0 * flow)
        overloaded = bool((np.abs(flow) > model.rating_mw + TINY_MW).any())
        short = found.shed.sum() > TINY_MW and (model.shed_rank.any() or linked is not topology.islands)
        conditions, voltage_shed, violated = ["split"] * bool(topology.splits), 0.0, False

        def with_losses(demand: Floats, limit: Floats, losses: Floats) -> Redispatch:
            output, met = topology.dispatch(available[None], demand + losses)
            flows = topology.flow_mw(output, met)[0]
            if (demand + losses - met).sum() < TINY_MW and (np.abs(flows) <= limit).all():
                return Redispatch(0 * load, output[0], flows, 0 * flow)
            least = self._programme.solve(topology, capacity, output[0], demand, limit, losses)
            return self._programme.nearest_dispatch(least)

        by_dc = found.shed.sum()
        try:
            if overloaded or short or model.settings["screening"] == "exhaustive":
                found = self._programme.solve(topology, capacity, planned[0], load, model.rating_mw)
                by_dc = found.shed.sum()
            if self._ac:
                fixed = self._ac.correct(state, topology, capacity, with_losses)
                found, voltage_shed = fixed.found, fixed.voltage_shed.sum()
                found = Redispatch(found.shed + fixed.voltage_shed, found.generation, found.flow, found.price)
                violated = fixed.overloaded or fixed.voltage_violated
                conditions += ["voltage"] * fixed.voltage_violated + ["uncorrected"] * (not fixed.settled)
        except (Infeasible, NoConvergence):
            conditions.append("unsolved")
        total = found.shed.sum()
        steps = np.minimum(np.maximum.accumulate([0.0, pooled, islanded, by_dc, total - voltage_shed, total]), total)
        causes = np.diff(steps)
        correctable = violated or topology.splits or (overloaded and model.settings["network_model"] != "flow")
        problem = total > TINY_MW or "unsolved" in conditions or "uncorrected" in conditions
        problem |= bool(correctable) and model.settings["dispatch"] != "optimal"
        return Outcome(
            found.shed, np.where(causes > TINY_MW, causes, 0.0), flow, found.price, bool(problem), conditions
        )

    @cached_property
    def _suspects(self) -> Ints:
        """The units and failures in the order tried: lines that hold the network together, then by size or chance."""
        model = self.model
        bridges = [model.cuts.may_split(each.branches) * (1 + each.probability) for each in model.failures]
        size = model.system.fleet.capacity_mw
        order = np.argsort(-np.append(size / size.sum() / 2, bridges), kind="stable")
        return order[~model.exempt[order]]

    def _flagged(self, state: State) -> Iterator[int]:
        """The further outages after which the dispatch would not fit: the cheap test that selects what is solved."""
        model, topology = self.model, self.flows.topology(self.model.out(state.failures))
        available, load, units = model.available_mw(state), model.load_mw(state.hour), len(state.units)
        up = model.probability[model.system.regimes.of_hour[state.hour], :, 0] < 1
        up[:units] &= state.units != 2
        up[[units + failure for failure in state.failures]] = False
        suspects, flow = self._suspects[up[self._suspects]], self.outcome(state).flow
        for block in blocks(len(suspects), 100):
            chosen = suspects[block]
            flagged, is_unit = np.ones(len(chosen), dtype=np.bool_), chosen < units
            if is_unit.any():
                generation, served = topology.dispatch(
                    available * (np.arange(len(available)) != chosen[is_unit, None]), load
                )
                heavy = (np.abs(topology.flow_mw(generation, served)) > model.rating_mw + TINY_MW).any(axis=1)
                flagged[is_unit] = heavy | (served.sum(axis=1) < load.sum() - TINY_MW)
            branches = [[*model.failures[suspect - units].branches] if suspect >= units else [] for suspect in chosen]
            if single := [
                place for place, each in enumerate(branches) if len(each) == 1 and each[0] not in topology.out
            ]:
                flows, splits = topology.after_one_more(flow, np.array([branches[place][0] for place in single]))
                flagged[single] = splits | (np.abs(flows) > model.rating_mw + TINY_MW).any(axis=1)
            yield from chosen[flagged].tolist()

    def alert_by(self, state: State) -> str | None:
        """For a state with no problem."""
        model, count = self.model, len(state.units)
        for suspect in self._flagged(state):
            units = state.units.copy()
            units[suspect : suspect + 1] = 2
            failures = tuple(sorted({*state.failures, *[suspect - count] * (suspect >= count)}))
            if self.outcome(State(state.hour, units, failures)).has_problem:
                return (
                    model.failure_names[suspect - count]
                    if suspect >= count
                    else f"unit {model.system.fleet.names[suspect]}"
                )
        return None
