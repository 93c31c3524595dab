"""The MaxGen model: every available unit runs at full output, and each island's loads scale together to match.

Flow is then linear in the units' outputs. A factor is the flow per MW sent from a bus to its island's whole load.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.fleet import Fleet, fleet_at_peak
from engine.network.dc import DcFlow
from engine.network.model import Network
from engine.network.series import SeriesNetwork
from engine.parallel import Crew, blocks
from engine.probability.bounds import unit_moments


@dataclass(frozen=True, eq=False)
class Islands:
    """The islands of one state of the network. `share` is each bus's part of its island's load."""

    of_bus: Ints
    share: Floats
    has_load: Flags
    has_supply: Flags

    @classmethod
    def of(cls, network: Network, of_bus: Ints, supply_mw: Floats) -> "Islands":
        load = np.bincount(of_bus, network.load_mw)
        has_load = load > 1e-9
        # An island with no load is dead. Any share that adds up to 1 keeps its injections from leaking out.
        weight = np.where(has_load[of_bus], network.load_mw, 1.0)
        share = weight / np.bincount(of_bus, weight)[of_bus]
        return cls(of_bus, share, has_load, np.bincount(of_bus, supply_mw) > 0)

    def live(self, buses: Ints) -> Flags:
        return (self.has_load & self.has_supply)[self.of_bus[buses]]

    def balanced(self, injections: Floats) -> Floats:
        """(buses, patterns) with each island's net injection drawn off by its loads."""
        net = np.zeros((len(self.has_load), injections.shape[1]))
        buses, patterns = np.nonzero(injections)
        np.add.at(net, (self.of_bus[buses], patterns), injections[buses, patterns])
        return injections - self.share[:, None] * net[self.of_bus]


class Sensitivities(Protocol):
    """How flows answer to injections and to the loss of branches, in the DC or the AC model."""

    @property
    def series(self) -> SeriesNetwork: ...

    def response(self, injections: Floats) -> Floats:
        """(lines, patterns) flows for (buses, patterns) injections that balance in every island."""

    def in_real_power(self, outaged: Ints, redistribution: NDArray[Any]) -> tuple[Floats, Floats | float]:
        """From the series network's (outaged, lines) factors: those for MW, and any constant change of flow."""


@dataclass(frozen=True)
class DcSensitivities:
    series: DcFlow

    def response(self, injections: Floats) -> Floats:
        return self.series.response(injections)

    def in_real_power(self, outaged: Ints, redistribution: NDArray[Any]) -> tuple[Floats, Floats | float]:
        return redistribution, 0.0


@dataclass(frozen=True, eq=False)
class MaxGen:
    """flow = `factors` (lines, units) @ output + `constant_mw`, which phase shifters and DC links set."""

    network: Network
    fleet: Fleet
    islands: Islands
    sensitivities: Sensitivities
    factors: Floats
    constant_mw: Floats

    @cached_property
    def sites(self) -> Ints:
        """The position of each unit's bus."""
        return self.network.positions(self.fleet.buses)

    def to_loads(self, injections: Floats) -> Floats:
        """(lines, patterns) flows, with all lines in, for injections that the loads of their islands draw off."""
        return self.sensitivities.response(self.islands.balanced(injections))

    @cached_property
    def output(self) -> Floats:
        return self.fleet.state_output_mw

    @cached_property
    def probability(self) -> Floats:
        return self.fleet.state_probability

    @cached_property
    def moments(self) -> Floats:
        return unit_moments(self.output, self.probability)

    @cached_property
    def flow_mw(self) -> Floats:
        return self.factors @ self.fleet.capacity_mw + self.constant_mw


def supply_mw(network: Network, fleet: Fleet) -> Floats:
    """What can feed each bus's island from that bus: its units, and DC links that deliver there."""
    terminals, transfers = network.dc_terminals
    return network.at_buses(fleet.buses, fleet.capacity_mw) + network.at_buses(terminals, np.maximum(transfers, 0))


def connected_fleet(case: Case, network: Network) -> tuple[Fleet, list[Finding]]:
    """The units that have load to serve in their island."""
    fleet, findings = fleet_at_peak(case)
    islands = Islands.of(network, network.islands, supply_mw(network, fleet))
    if not islands.has_load.any():
        message = "A load flow needs load at the buses, and peak_load_mw adds up to 0 or less."
        raise CaseError(error("no_load", message, file=network.buses.file))
    findings += network.findings()
    stranded = ~islands.live(network.positions(fleet.buses))
    if stranded.all():
        raise CaseError(error("no_generation", "No unit in service is connected to any load."))
    if stranded.any():
        message = f"Units in islands with no load are left out: {listed(fleet.names[stranded])}."
        findings.append(warning("units_without_load", message))
    if (unfed := (islands.has_load & ~islands.has_supply)[islands.of_bus] & (network.load_mw != 0)).any():
        buses = listed(network.buses.labels(unfed))
        message = f"{network.load_mw[unfed].sum():,.1f} MW of load has no generation in its island: buses {buses}."
        findings.append(warning("island_without_generation", message))
    return fleet.take(~stranded), findings


def constant_flows_mw(solver: DcFlow, islands: Islands) -> Floats:
    network = solver.network
    transfers = islands.balanced(network.at_buses(*network.dc_terminals)[:, None])[:, 0]
    return np.where(islands.live(network.start), solver.response(transfers) + solver.shifter_flows_mw(), 0.0)


def dc_maxgen(network: Network, fleet: Fleet, crew: Crew) -> tuple[MaxGen, list[Finding]]:
    solver, islands = DcFlow(network), Islands.of(network, network.islands, supply_mw(network, fleet))
    factors = np.empty((len(network.branches), len(fleet)))
    model = MaxGen(network, fleet, islands, DcSensitivities(solver), factors, constant_flows_mw(solver, islands))

    def solve(units: slice) -> None:
        injections = np.zeros((len(network.buses), units.stop - units.start))
        injections[model.sites[units], np.arange(injections.shape[1])] = 1.0
        factors[:, units] = model.to_loads(injections)

    crew.map(solve, blocks(len(fleet), 32), "Distribution factors")
    findings = []
    if shunt_mw := network.buses.filled("shunt_mw").sum():
        findings.append(info("not_modelled", f"DC factors leave out {shunt_mw:,.1f} MW drawn by shunt conductance."))
    return model, findings
