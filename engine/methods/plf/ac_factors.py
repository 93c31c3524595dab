"""Distribution factors from AC load flows at MaxGen (chapters 6, 7 and 9 of Preston's dissertation)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from engine.arrays import Complexes, Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, error
from engine.fleet import Fleet
from engine.methods.plf.maxgen import Islands, MaxGen, constant_flows_mw, supply_mw
from engine.network.ac import AcFlow, AcNetwork, NoConvergence, set_points
from engine.network.dc import DcFlow
from engine.network.model import Network
from engine.network.series import SeriesNetwork
from engine.parallel import Crew, blocks
from engine.schema import BASE_MVA

# Scaling a line's factors by more than this would distort them; such a line takes the difference as a constant.
_LARGEST_CORRECTION = 0.5
_SMALL_STEP_PU = 1e-4


@dataclass(frozen=True, eq=False)
class AcSensitivities:
    """The solved MaxGen state, and the model linearised there."""

    flow: AcFlow
    state: Floats
    power: Complexes
    iterations: int

    @cached_property
    def voltage(self) -> Complexes:
        return self.flow.voltage(self.state)

    @cached_property
    def jacobian(self) -> Any:
        return self.flow.factorise(self.state)

    @cached_property
    def series(self) -> SeriesNetwork:
        """No shunts and no tap ratios, so that a circulating current stays in the lines; phase shifts turn it."""
        model, network = self.flow.model, self.flow.model.network
        turned = sparse.diags_array(np.abs(model.ratio) / model.ratio) @ network.incidence.maximum(0)
        return SeriesNetwork(network, model.admittance, (turned + network.incidence.minimum(0)).tocsr())

    @cached_property
    def _middle_and_mvar(self) -> tuple[Complexes, Floats]:
        middle, current = (part[:, 0] for part in self.flow.model.series_state(self.voltage))
        return middle, BASE_MVA * (middle * current.conj()).imag

    def response(self, injections: Floats) -> Floats:
        mismatch = -_SMALL_STEP_PU * injections.astype(np.complex128)
        moved = self.flow.voltage(self.flow.stepped(self.jacobian, self.state, mismatch))
        return (self.flow.model.flows_mw(moved) - self.flow.model.flows_mw(self.voltage)) / (_SMALL_STEP_PU * BASE_MVA)

    def in_real_power(self, outaged: Ints, redistribution: NDArray[Any]) -> tuple[Floats, Floats | float]:
        """Power becomes current at the lost line, is redistributed as current, and becomes power again."""
        middle, mvar = self._middle_and_mvar
        by_power = middle * redistribution.conj() / middle[outaged, None]
        return np.ascontiguousarray(by_power.real), -mvar[outaged] @ by_power.imag


@dataclass(frozen=True, eq=False)
class AcReport:
    solution: AcSensitivities
    correction_pct: float
    largest_correction_mw: float
    lines_offset: int


def _solve_maxgen(case: Case, dc: DcFlow, fleet: Fleet, islands: Islands) -> tuple[AcSensitivities, list[Finding]]:
    network, units = dc.network, case["generators"].take(case.in_service("generators"))
    regulated, magnitude, findings = set_points(network, np.concatenate([fleet.buses, network.dc_terminals[0]]))
    load = (network.load_mw + 1j * network.buses.filled("peak_load_mvar")) / BASE_MVA
    flow = AcFlow(AcNetwork(network), regulated, islands.live(np.arange(len(load))), -load)
    real_mw = network.at_buses(fleet.buses, fleet.capacity_mw) + network.at_buses(*network.dc_terminals)
    reactive = 1j * network.at_buses(units["bus"], units.filled("output_mvar"))
    island_load = np.where(islands.has_load, np.bincount(islands.of_bus, network.load_mw), 1.0)

    def lossless_start(level: float) -> Floats:
        angles = dc.angles(islands.balanced(level * real_mw[:, None])[:, 0])
        return flow.state(angles, magnitude, level * np.bincount(islands.of_bus, real_mw) / island_load)

    # If the whole output is too far from a DC start, approach it from a level that solves.
    state, reached, step, iterations = None, 0.0, 1.0, 0
    while reached < 1:
        level = min(reached + step, 1.0)
        power = (level * real_mw + reactive)[:, None] / BASE_MVA
        try:
            state, used = flow.solve(lossless_start(level) if state is None else state, power)
            reached, iterations = level, iterations + used
        except NoConvergence as fault:
            if (step := (level - reached) / 2) < 0.004:
                how_far = (
                    f"It solves up to {reached:.0%} of full output" if reached else "It solves at no level of output"
                )
                message = f"The AC load flow at MaxGen does not converge: {fault}. {how_far}. Mend the case, or use dc."
                raise CaseError(error("ac_not_converged", message)) from None
    assert state is not None
    return AcSensitivities(flow, state, power, iterations), findings


def _outage_flows(solution: AcSensitivities, fleet: Fleet, sites: Ints, units: Ints) -> Floats:
    """(lines, units): the flows with each of these units out. Its bus goes on holding its voltage."""
    flow, powers = solution.flow, np.repeat(solution.power, len(units), axis=1)
    powers[sites[units], np.arange(len(units))] -= fleet.capacity_mw[units] / BASE_MVA
    states, converged = flow.solve_nearby(solution.jacobian, solution.state, powers)
    for case in np.flatnonzero(~converged):
        try:
            states[:, [case]] = flow.solve(solution.state, powers[:, [case]])[0]
        except NoConvergence as fault:
            message = f"The AC load flow does not converge with unit {fleet.names[units[case]]} out: {fault}."
            raise CaseError(error("ac_not_converged", message)) from None
    return flow.model.flows_mw(flow.voltage(states))


def ac_maxgen(case: Case, network: Network, fleet: Fleet, crew: Crew) -> tuple[MaxGen, AcReport, list[Finding]]:
    dc, islands = DcFlow(network), Islands.of(network, network.islands, supply_mw(network, fleet))
    crew.progress(0.0, "AC load flow at MaxGen")
    solution, findings = _solve_maxgen(case, dc, fleet, islands)
    live, sites = islands.live(network.start), network.positions(fleet.buses)
    flow_mw = solution.flow.model.flows_mw(solution.voltage)[:, 0] * live
    _, distinct, alike = np.unique(
        np.column_stack([sites, fleet.capacity_mw]), axis=0, return_index=True, return_inverse=True
    )
    solved = crew.map(
        lambda part: _outage_flows(solution, fleet, sites, distinct[part]), blocks(len(distinct), 16), "AC unit outages"
    )
    factors = np.ascontiguousarray((flow_mw[:, None] - np.hstack(solved)[:, alike]) / fleet.capacity_mw * live[:, None])
    constant = constant_flows_mw(dc, islands)
    report = AcReport(solution, *_correct(factors, constant, flow_mw, fleet.capacity_mw))
    return MaxGen(network, fleet, islands, solution, factors, constant), report, findings


def _correct(factors: Floats, constant_mw: Floats, flow_mw: Floats, capacity_mw: Floats) -> tuple[float, float, int]:
    """Scale each line's dominant factors, in place, so that all add up to its MaxGen flow."""
    forward, reverse = np.maximum(factors, 0) @ capacity_mw, np.minimum(factors, 0) @ capacity_mw
    missing = flow_mw - constant_mw - forward - reverse
    dominant = np.where(forward >= -reverse, forward, reverse)
    scalable = np.abs(missing) < _LARGEST_CORRECTION * np.abs(dominant)
    correction = np.divide(missing, dominant, out=np.zeros(len(missing)), where=scalable)
    factors *= 1 + correction[:, None] * (factors * dominant[:, None] > 0)
    constant_mw += np.where(scalable, 0.0, missing)
    weighted_pct = 100 * np.abs(correction) @ np.abs(flow_mw) / max(np.abs(flow_mw).sum(), 1e-9)
    return (
        float(weighted_pct),
        float(np.abs(missing).max(initial=0.0)),
        int((~scalable & (np.abs(missing) > 0.01)).sum()),
    )
