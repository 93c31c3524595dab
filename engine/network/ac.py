"""The AC load flow, by Newton's method in polar form, with fixed taps and unlimited reactive power.

Each live island has one more unknown, its slack. The slack multiplies a pattern of injections: one bus for the usual
slack generator, or all the loads for a distributed one. Powers are per unit unless a name says otherwise.
"""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Complexes, Flags, Floats
from engine.case import Case
from engine.findings import CaseError, Finding, error, warning
from engine.network.dc import slack_buses
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.schema import BASE_MVA

TOLERANCE_MW = 1e-4
_DENSE_BUSES = 80
_NEWTON_STEPS, _CHORD_STEPS = 30, 25


class NoConvergence(Exception):
    def __init__(self, bus: int, mismatch_mva: float) -> None:
        super().__init__(f"the largest mismatch is {mismatch_mva:,.4g} MVA, at bus {bus}")


@dataclass(frozen=True, eq=False)
class AcNetwork:
    """The pi model, with the ideal transformer at a branch's start. Voltages are (buses, cases)."""

    network: Network

    @cached_property
    def admittance(self) -> Complexes:
        return 1 / (self.network.branches.filled("r_pu") + 1j * self.network.reactance_pu)

    @cached_property
    def ratio(self) -> Complexes:
        return self.network.tap * np.exp(1j * np.radians(self.network.branches.filled("shift_deg")))

    @cached_property
    def matrix(self) -> sparse.csr_array:
        network, series, ratio = self.network, self.admittance, self.ratio
        own = series + 0.5j * network.branches.filled("b_total_pu")
        shunt = (network.buses.filled("shunt_mw") + 1j * network.buses.filled("shunt_mvar")) / BASE_MVA
        start, end, buses = network.start, network.end, np.arange(len(shunt))
        values = np.concatenate([own / np.abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own, shunt])
        cells = np.concatenate([start, start, end, end, buses]), np.concatenate([start, end, start, end, buses])
        return sparse.csr_array((values, cells), shape=(len(buses), len(buses)))

    @cached_property
    def dense(self) -> Complexes:
        return self.matrix.toarray()

    @cached_property
    def forest(self) -> list[tuple[int, int, int]]:
        return Cuts.of(self.network).tree

    def series_state(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """Each branch's voltage midway along its series impedance, and its current."""
        sending, receiving = voltage[self.network.start] / self.ratio[:, None], voltage[self.network.end]
        return (sending + receiving) / 2, self.admittance[:, None] * (sending - receiving)

    def flows_mw(self, voltage: Complexes) -> Floats:
        """The mean of the real power at a branch's two ends."""
        middle, current = self.series_state(voltage)
        return BASE_MVA * (middle * current.conj()).real

    def losses_mw(self, voltage: Complexes) -> Floats:
        return BASE_MVA * np.abs(self.series_state(voltage)[1]) ** 2 * self.network.branches.filled("r_pu")[:, None]


class AcFlow:
    """A state is a column of angles, then magnitudes, then one slack for each island."""

    def __init__(self, model: AcNetwork, regulated: Flags, live: Flags, slack_pattern: Complexes) -> None:
        self.model, self._pattern, network = model, slack_pattern, model.network
        self._size, self._islands = len(network.buses), network.islands
        first_buses = np.unique(self._islands, return_index=True)[1]
        free_angle = live.copy()
        free_angle[first_buses] = False
        self._equations = np.flatnonzero(np.concatenate([live, live & ~regulated]))
        self._unknowns = np.flatnonzero(np.concatenate([free_angle, live & ~regulated, live[first_buses]]))

    def state(self, angle: Floats, magnitude: Floats, slack: Floats) -> Floats:
        return np.concatenate([angle, magnitude, slack])[:, None]

    def voltage(self, state: Floats) -> Complexes:
        return state[self._size : 2 * self._size] * np.exp(1j * state[: self._size])

    def slack(self, state: Floats) -> Floats:
        return state[2 * self._size :]

    def mismatch(self, state: Floats, power: Complexes) -> Complexes:
        """What flows out of each bus beyond `power` and its share of the slack."""
        voltage = self.voltage(state)
        return (
            voltage * (self.model.matrix @ voltage).conj()
            - power
            - self._pattern[:, None] * self.slack(state)[self._islands]
        )

    def _residual(self, mismatch: Complexes) -> Floats:
        return np.concatenate([mismatch.real, mismatch.imag])[self._equations]

    def _factorise_dense(self, state: Floats) -> Any:
        """The same as below. For a small network, building sparse matrices would take most of the time."""
        voltage, matrix = self.voltage(state)[:, 0], self.model.dense
        unit, current = np.exp(1j * state[: self._size, 0]), matrix @ voltage
        by_angle = 1j * voltage[:, None] * (np.diag(current) - matrix * voltage).conj()
        by_magnitude = voltage[:, None] * (matrix * unit).conj() + np.diag(current.conj() * unit)
        whole = np.hstack(
            [by_angle, by_magnitude, -self._pattern[:, None] * np.eye(self._islands.max() + 1)[self._islands]]
        )
        try:
            inverse = np.linalg.inv(np.vstack([whole.real, whole.imag])[np.ix_(self._equations, self._unknowns)])
        except np.linalg.LinAlgError as fault:
            raise RuntimeError from fault
        return SimpleNamespace(solve=inverse.dot)

    def factorise(self, state: Floats) -> Any:
        if self._size <= _DENSE_BUSES:
            return self._factorise_dense(state)
        voltage, matrix = self.voltage(state)[:, 0], self.model.matrix
        diagonal, unit = sparse.diags_array(voltage), sparse.diags_array(np.exp(1j * state[: self._size, 0]))
        current = sparse.diags_array(matrix @ voltage)
        by_angle = 1j * diagonal @ (current - matrix @ diagonal).conj()
        by_magnitude = diagonal @ (matrix @ unit).conj() + current.conj() @ unit
        by_slack = sparse.csr_array((-self._pattern, (np.arange(self._size), self._islands)))
        whole = sparse.hstack([by_angle, by_magnitude, by_slack], format="csr")
        jacobian = sparse.vstack([whole.real, whole.imag], format="csr")[self._equations].tocsc()[:, self._unknowns]
        jacobian.eliminate_zeros()
        return splu(jacobian)

    def stepped(self, factors: Any, state: Floats, mismatch: Complexes, length: float = 1.0) -> Floats:
        moved = np.broadcast_to(state, (len(state), mismatch.shape[1])).copy()
        moved[self._unknowns] -= length * factors.solve(self._residual(mismatch))
        return moved

    def largest_mismatch_mva(self, state: Floats, power: Complexes) -> Floats:
        return BASE_MVA * np.abs(self._residual(self.mismatch(state, power))).max(axis=0, initial=0.0)

    def solve(self, state: Floats, power: Complexes) -> tuple[Floats, int]:
        """One case, and its number of iterations. A step that would make matters worse is shortened."""
        for iteration in range(_NEWTON_STEPS + 1):
            mismatch = self.mismatch(state, power)
            residual = self._residual(mismatch)
            if BASE_MVA * np.abs(residual).max(initial=0.0) < TOLERANCE_MW:
                return state, iteration
            try:
                factors = self.factorise(state)
            except RuntimeError:
                break
            trials = (self.stepped(factors, state, mismatch, 0.5**halvings) for halvings in range(8))
            better = (
                trial
                for trial in trials
                if np.linalg.norm(self._residual(self.mismatch(trial, power))) < np.linalg.norm(residual)
            )
            if (improved := next(better, None)) is None:
                break
            state = improved
        worst = self._equations[np.abs(residual).argmax()] % self._size
        raise NoConvergence(int(self.model.network.buses["bus"][worst]), BASE_MVA * float(np.abs(residual).max()))

    def solve_nearby(self, factors: Any, base: Floats, powers: Complexes) -> tuple[Floats, Flags]:
        """Many cases near `base` on its one factorisation, and which of them converged."""
        states = np.repeat(base, powers.shape[1], axis=1)
        open_cases, converged = np.arange(powers.shape[1]), np.zeros(powers.shape[1], dtype=np.bool_)
        for _ in range(_CHORD_STEPS):
            mismatch = self.mismatch(states[:, open_cases], powers[:, open_cases])
            worst = BASE_MVA * np.abs(self._residual(mismatch)).max(axis=0, initial=0.0)
            converged[open_cases] = worst < 10 * TOLERANCE_MW
            going = ~converged[open_cases] & (worst < 1e7)
            if not len(open_cases := open_cases[going]):
                break
            states[:, open_cases] = self.stepped(factors, states[:, open_cases], mismatch[:, going])
        return states, converged


def set_points(network: Network, unit_buses: np.ndarray) -> tuple[Flags, Floats, list[Finding]]:
    """Which buses hold their voltage, and a start for every bus's. Each island gets at least one that does."""
    buses = network.buses
    regulated = buses.filled("v_set_pu") > 0
    has_unit = np.isin(buses["bus"], unit_buses)
    assumed = has_unit & (np.bincount(network.islands, regulated) == 0)[network.islands]
    solved = np.where(buses.filled("v_solved_pu") > 0.5, buses["v_solved_pu"], 1.0)
    findings = []
    if assumed.any():
        message = f"No v_set_pu is given, so {assumed.sum()} generator buses hold 1.0 pu."
        findings.append(warning("voltage_assumed", message, file=buses.file))
    return regulated | assumed, np.select([regulated, assumed], [buses["v_set_pu"], 1.0], solved), findings


def own_dispatch_voltages(case: Case) -> tuple[AcNetwork, Complexes]:
    """The AC solution, of shape (buses, 1), at the case's own dispatch and with its own slack buses."""
    network, units = Network.of(case), case["generators"].take(case.in_service("generators"))
    regulated, magnitude, _ = set_points(network, units["bus"])
    capacity = network.at_buses(units["bus"], units["capacity_mw"])
    pattern = np.zeros(len(network.buses), dtype=np.complex128)
    pattern[slack_buses(network, capacity)] = 1.0
    real = network.at_buses(units["bus"], units.filled("output_mw")) + network.at_buses(*network.dc_terminals)
    reactive = network.at_buses(units["bus"], units.filled("output_mvar"))
    power = (real + 1j * reactive - network.load_mw - 1j * network.buses.filled("peak_load_mvar")) / BASE_MVA
    live = (np.bincount(network.islands, regulated) > 0)[network.islands]
    flow = AcFlow(AcNetwork(network), regulated, live, pattern)
    start = flow.state(
        np.radians(network.buses.filled("angle_solved_deg")), magnitude, np.zeros(network.islands.max() + 1)
    )
    try:
        return flow.model, flow.voltage(flow.solve(start, power[:, None])[0])
    except NoConvergence as fault:
        raise CaseError(error("ac_not_converged", f"The AC load flow does not converge: {fault}.")) from None
