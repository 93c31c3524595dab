"""The lossless DC load flow: one sparse factorisation, any number of injection patterns."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import Finding, info, warning
from engine.network.model import Network
from engine.network.series import SeriesNetwork
from engine.schema import BASE_MVA


class DcFlow(SeriesNetwork):
    """Series susceptance is 1 / (x * tap)."""

    def __init__(self, network: Network) -> None:
        self._susceptance = 1 / (network.reactance_pu * network.tap)
        self._driven_mw = -self._susceptance * np.radians(network.branches.filled("shift_deg")) * BASE_MVA
        super().__init__(network, self._susceptance, network.incidence)

    def shifter_flows_mw(self) -> Floats:
        """The flows that phase shifters drive round their loops when nothing is injected."""
        return self._driven_mw - self.response(self.network.incidence.T @ self._driven_mw)

    def factors_of(self, branches: Ints) -> Floats:
        """(len(branches), buses): each one's flow for an injection that its island's first bus takes up."""
        return self.potentials(self.network.incidence[branches].toarray().T).T * self._susceptance[branches, None]

    def angles(self, injections_mw: Floats) -> Floats:
        """Bus angles in radians, phase shifters included."""
        return self.potentials(injections_mw - self.network.incidence.T @ self._driven_mw) / BASE_MVA


def slack_buses(network: Network, capacity_mw: Floats) -> Ints:
    """One for each island: the bus that the case names, or else the one with the most capacity."""
    by_preference = np.lexsort((-capacity_mw, ~network.buses["is_slack"]))
    return by_preference[np.unique(network.islands[by_preference], return_index=True)[1]]


def own_dispatch_flows(case: Case) -> tuple[Network, Floats, list[Finding]]:
    """Flows in MW at the case's own dispatch, with each island's slack bus taking the whole mismatch.

    Shunt conductance counts as load. A case with no dispatch has its units share the load by capacity.
    """
    network = Network.of(case)
    units, islands = case["generators"].take(case.in_service("generators")), network.islands
    findings = network.findings()
    capacity = network.at_buses(units["bus"], units["capacity_mw"])
    injection = network.at_buses(*network.dc_terminals) - network.load_mw - network.buses.filled("shunt_mw")
    if units.given("output_mw").any():
        injection += network.at_buses(units["bus"], units.filled("output_mw"))
    else:
        installed = np.bincount(islands, capacity)
        injection -= capacity * (np.bincount(islands, injection) / np.where(installed > 0, installed, 1))[islands]
        findings.append(info("dispatch_assumed", "No dispatch is given: for DC flows, units share the peak by size."))
    mismatch = np.bincount(islands, injection)
    slacks = slack_buses(network, capacity)
    injection[slacks] -= mismatch
    unfed = (np.bincount(islands, capacity) == 0) & ~network.buses["is_slack"][slacks] & (np.abs(mismatch) > 1e-6)
    if unfed.any():
        message = f"{-mismatch[unfed].sum():,.1f} MW of load is in islands with no generation; they carry no flow."
        findings.append(warning("island_without_generation", message))
    solver = DcFlow(network)
    flows = solver.response(injection) + solver.shifter_flows_mw()
    return network, np.where(unfed[islands[network.start]], 0.0, flows), findings
