"""The part of a case's network that is in service, indexed for computation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.demand import NO_AREA
from engine.findings import Finding, counted, listed, warning
from engine.table import Table

# The one floor on |x|, in per unit. It lets a bus coupler carry a flow and be taken out like any other branch.
REACTANCE_FLOOR_PU = 1e-6


@dataclass(frozen=True, eq=False)
class Network:
    """Buses and branches in service. A positive flow runs from a branch's `start` to its `end`."""

    buses: Table
    branches: Table
    dc_lines: Table

    @classmethod
    def of(cls, case: Case) -> "Network":
        return cls(*(case[name].take(case.in_service(name)) for name in ("buses", "branches", "dc_lines")))

    @cached_property
    def _bus_order(self) -> Ints:
        return np.argsort(self.buses["bus"])

    def positions(self, bus_numbers: Ints) -> Ints:
        return self._bus_order[np.searchsorted(self.buses["bus"], bus_numbers, sorter=self._bus_order)]

    def at_buses(self, bus_numbers: Ints, amounts: Floats) -> Floats:
        """Amounts given by bus number, summed for each bus."""
        return np.bincount(self.positions(bus_numbers), amounts, len(self.buses)).astype(np.float64)

    @cached_property
    def start(self) -> Ints:
        return self.positions(self.branches["from_bus"])

    @cached_property
    def end(self) -> Ints:
        return self.positions(self.branches["to_bus"])

    @cached_property
    def labels(self) -> list[str]:
        return [f"{start}-{end}-{circuit}" for start, end, circuit in self.branches.key_tuples()]

    @cached_property
    def reactance_pu(self) -> Floats:
        reactance = self.branches["x_pu"]
        return np.where(np.abs(reactance) < REACTANCE_FLOOR_PU, REACTANCE_FLOOR_PU, reactance)

    @cached_property
    def tap(self) -> Floats:
        tap = self.branches.filled("tap")
        return np.where(tap == 0, 1.0, tap)

    @cached_property
    def load_mw(self) -> Floats:
        return self.buses.filled("peak_load_mw")

    @cached_property
    def area(self) -> NDArray[Any]:
        return np.where(self.buses.given("area"), self.buses["area"], NO_AREA)

    @cached_property
    def dc_terminals(self) -> tuple[Ints, Floats]:
        """The bus number and the injection, in MW, at both ends of every DC link."""
        links = self.dc_lines
        sent = links["scheduled_mw"]
        buses = np.concatenate([links["from_bus"], links["to_bus"]])
        return buses, np.concatenate([-sent, sent - links.filled("loss_mw")])

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(branches, buses): +1 at a branch's start and -1 at its end."""
        count = len(self.branches)
        cells = (np.tile(np.arange(count), 2), np.concatenate([self.start, self.end]))
        return sparse.csr_array((np.repeat([1.0, -1.0], count), cells), shape=(count, len(self.buses)))

    @cached_property
    def islands(self) -> Ints:
        """The island of each bus, numbered from 0."""
        return self.islands_of(np.ones(len(self.branches), dtype=np.bool_))

    def islands_of(self, closed: Flags) -> Ints:
        size = len(self.buses)
        links = sparse.coo_array((np.ones(closed.sum()), (self.start[closed], self.end[closed])), shape=(size, size))
        return connected_components(links, directed=False)[1].astype(np.int64)

    def findings(self) -> list[Finding]:
        findings = []
        floored = np.abs(self.branches["x_pu"]) < REACTANCE_FLOOR_PU
        if floored.any():
            message = f"Reactance raised to {REACTANCE_FLOOR_PU:g} pu for {listed(self.branches.labels(floored))}."
            findings.append(warning("reactance_floor", message, file=self.branches.file))
        sizes = np.bincount(self.islands)
        if len(sizes) > 1:
            apart = listed(self.buses.labels(self.islands != sizes.argmax()))
            message = (
                f"The network has {counted(len(sizes), 'island')}, each balanced alone. Outside the largest: {apart}."
            )
            findings.append(warning("islands", message, file=self.branches.file))
        return findings
