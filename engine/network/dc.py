"""The lossless DC load flow: one sparse factorisation, any number of injection patterns."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Floats
from engine.case import Case
from engine.findings import CaseError, Finding, error, info, warning
from engine.network.model import Network
from engine.schema import BASE_MVA


class DcFlow:
    """Series susceptance is 1 / (x * tap). The first bus of each island is its angle reference."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._susceptance = 1 / (network.reactance_pu * network.tap)
        self._free = np.ones(len(network.buses), dtype=np.bool_)
        self._free[np.unique(network.islands, return_index=True)[1]] = False
        incidence = network.incidence[:, self._free]
        self._flow_per_angle = (sparse.diags_array(self._susceptance) @ incidence).tocsr()
        matrix = (incidence.T @ self._flow_per_angle).tocsc()
        try:
            self._factors = splu(
                matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
            )
        except RuntimeError:
            raise self._singular() from None
        pivots = np.abs(self._factors.U.diagonal())
        if len(pivots) and pivots.min() < 1e-11 * np.abs(self._susceptance).min():
            raise self._singular()

    def _singular(self) -> CaseError:
        message = "The network has no DC solution: positive and negative reactances cancel round a loop."
        return CaseError(error("singular_network", message, file=self.network.branches.file))

    def response(self, injections: Floats) -> Floats:
        """Branch flows for injections of shape (buses,) or (buses, patterns) that balance in every island."""
        flows = self._flow_per_angle @ self._factors.solve(np.asfortranarray(injections[self._free]))
        if not np.isfinite(flows).all():
            raise self._singular()
        return flows

    def shifter_flows_mw(self) -> Floats:
        """The flows that phase shifters drive round their loops when nothing is injected."""
        driven = -self._susceptance * np.radians(self.network.branches.filled("shift_deg")) * BASE_MVA
        return driven - self.response(self.network.incidence.T @ driven)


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
    by_preference = np.lexsort((-capacity, ~network.buses["is_slack"]))
    slacks = by_preference[np.unique(islands[by_preference], return_index=True)[1]]
    injection[slacks] -= mismatch
    unfed = (capacity[slacks] == 0) & ~network.buses["is_slack"][slacks] & (np.abs(mismatch) > 1e-6)
    if unfed.any():
        message = f"{-mismatch[unfed].sum():,.1f} MW of load is in islands with no generation; they carry no flow."
        findings.append(warning("island_without_generation", message))
    solver = DcFlow(network)
    flows = solver.response(injection) + solver.shifter_flows_mw()
    return network, np.where(unfed[islands[network.start]], 0.0, flows), findings
