"""What one state comes to: its curtailment, the causes, and whether it has a problem."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.arrays import Flags, Floats, Ints
from engine.methods.composite import CAUSES
from engine.methods.composite.ac_states import AcStates
from engine.methods.composite.flows import Flows, Topology, summed_by
from engine.methods.composite.model import TINY_MW, Model, State
from engine.methods.composite.programme import Infeasible, Programme, Redispatch
from engine.network.ac import NoConvergence

_REMEMBERED_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """`causes` is (CAUSES, buses), in MW. `flow` and `out_of_band` are before correction. `conditions` are keys of
    CONDITIONS."""

    shed: Floats
    causes: Floats
    flow: Floats
    price: Floats
    worth: Floats
    has_problem: bool
    conditions: list[str]
    out_of_band: Flags | None

    @property
    def curtails(self) -> bool:
        return bool(self.shed.sum() > TINY_MW)


_NO_CAUSE = np.zeros((len(CAUSES), 0))


def _causes(shed: Floats, voltage_shed: Floats, by_dc: float, deficit: Floats, island: Ints) -> Floats:
    """Each cause has the MW that it adds to those before it. Voltage and isolation fall on the buses that they strike;
    the others share each bus's remainder alike. `deficit` is each island's."""
    if not (total := shed.sum()):
        return _NO_CAUSE
    steps = [0.0, deficit.sum(), np.maximum(deficit, 0).sum(), by_dc, total - voltage_shed.sum(), total]
    amounts = np.diff(np.minimum(np.maximum.accumulate(steps), total - voltage_shed.sum()))
    rest = shed - voltage_shed
    cut_off = rest * (deficit > 0)[island]
    cut_off *= min(amounts[1] / (cut_off.sum() or 1.0), 1.0)
    amounts[1] = 0.0
    causes = np.outer(amounts / (amounts.sum() or 1.0), rest - cut_off)
    causes[1], causes[4] = cut_off, voltage_shed
    return causes


class Judge:
    """Not for two threads. Each part of a run has its own, so that no result depends on what was solved before it."""

    def __init__(self, model: Model) -> None:
        self.model, self.flows = model, Flows(model)
        self._outcomes: dict[tuple[object, ...], Outcome] = {}
        self._ac = AcStates(model) if model.settings["network_model"] == "ac" else None

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self.model, by_impedance=self.model.settings["network_model"] != "flow")

    @cached_property
    def _by_ratings_alone(self) -> Programme:
        return Programme(self.model, by_impedance=False)

    def _linked(self, topology: Topology) -> Ints:
        """The islands, with those that DC lines join as one."""
        network, count = self.model.network, topology.island_count
        if count == 1 or not len(network.dc_lines):
            return topology.islands
        ends = tuple(topology.islands[network.positions(network.dc_lines[end])] for end in ("from_bus", "to_bus"))
        links = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(count, count))
        return connected_components(links, directed=False)[1][topology.islands]

    def outcome(self, state: State) -> Outcome:
        if (key := state.key) not in self._outcomes:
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
        found = Redispatch(load - served[0], planned[0], flow, 0 * flow)
        conditions = ["split"] * bool(topology.splits)
        overloaded = bool((np.abs(flow) > model.rating_mw + TINY_MW).any())
        short = found.shed.sum() > TINY_MW and (model.shed_rank.any() or linked is not topology.islands)
        if overloaded or short or model.settings["screening"] == "exhaustive":
            try:
                found = self._programme.solve(topology, capacity, planned[0], load, model.rating_mw)
            except Infeasible:
                found = self._by_ratings_alone.solve(topology, capacity, planned[0], load, model.rating_mw)
                conditions.append("unsolved")
        by_dc, voltage_shed, out_of_band = found.shed.sum(), 0 * load, None
        violated = overloaded and model.settings["network_model"] != "flow"
        if self._ac and "unsolved" not in conditions:
            try:
                fixed = self._ac.correct(
                    state, topology, capacity, partial(self._dispatch, topology, available, capacity)
                )
                voltage_shed, out_of_band = fixed.voltage_shed, fixed.out_of_band
                found = replace(fixed.found, shed=fixed.found.shed + voltage_shed)
                violated |= fixed.overloaded or fixed.voltage_violated
                conditions += ["voltage"] * fixed.voltage_violated + ["uncorrected"] * (not fixed.settled)
            except (Infeasible, NoConvergence):
                conditions.append("unsolved")
        problem = found.shed.sum() > TINY_MW or "unsolved" in conditions or "uncorrected" in conditions
        problem |= bool(violated or topology.splits) and model.settings["dispatch"] != "optimal"
        deficit = summed_by(linked, (load - capacity)[None], linked.max() + 1)[0]
        causes = _causes(found.shed, voltage_shed, by_dc, deficit, linked)
        worth = 1.0 * (deficit > 0)[linked] if found.worth is None else found.worth
        return Outcome(found.shed, causes, flow, found.price, worth, bool(problem), conditions, out_of_band)

    def _dispatch(
        self, topology: Topology, available: Floats, capacity: Floats, load: Floats, limit: Floats, losses: Floats
    ) -> Redispatch:
        """For the AC model: the least curtailment, with the least generation moved."""
        output, met = topology.dispatch(available[None], load + losses)
        flow = topology.flow_mw(output, met)[0]
        if (load + losses - met).sum() < TINY_MW and (np.abs(flow) <= limit).all():
            return Redispatch(0 * load, output[0], flow, 0 * flow)
        return self._programme.nearest_dispatch(
            self._programme.solve(topology, capacity, output[0], load, limit, losses)
        )
