"""Frequency and duration at every bus, from line outages and substations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.findings import Finding
from engine.methods.cut_sets.cuts import SupplyCuts
from engine.methods.cut_sets.substations import substation_outages
from engine.network.failures import DefaultRates, Failure, branch_failures, common_failures, often_out, repair_hours
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.overlay import HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class LoadPoints:
    case: Case
    network: Network
    is_source: Flags
    per_year: Floats
    repair_h: Floats
    singles: list[Failure]
    common: list[Failure]

    @classmethod
    def of(cls, case: Case, network: Network) -> tuple["LoadPoints", list[Finding]]:
        units = case["generators"].take(case.in_service("generators"))
        every = np.ones(len(network.branches), dtype=np.bool_)
        singles, findings = branch_failures(Cuts.of(network), every, DefaultRates())
        common, common_findings = common_failures(case, network, every, DefaultRates())
        findings += often_out(network, singles + common)
        per_year = np.zeros(len(every))
        per_year[[failure.branches[0] for failure in singles]] = [failure.per_year for failure in singles]
        is_source = network.at_buses(units["bus"], units["capacity_mw"]) > 0
        repair_h = np.maximum(repair_hours(network), 1e-3)
        return cls(case, network, is_source, per_year, repair_h, singles, common), [*findings, *common_findings]

    @cached_property
    def cuts(self) -> SupplyCuts:
        return SupplyCuts.of(self.network.start, self.network.end, self.is_source)

    @cached_property
    def by_order(self) -> Floats:
        return self.cuts.totals(self.per_year, self.repair_h)

    def _cut_off(self, branches: tuple[int, ...]) -> Flags:
        islands = self.network.islands_of(~np.isin(np.arange(len(self.per_year)), branches))
        return np.bincount(islands, self.is_source)[islands] == 0

    def event(self, branches: tuple[int, ...]) -> tuple[float, float]:
        """The rate and duration of one outage, or of two that overlap."""
        rates, hours = self.per_year[list(branches)].tolist(), self.repair_h[list(branches)].tolist()
        if len(branches) == 1:
            return rates[0], hours[0]
        return rates[0] * rates[1] * sum(hours) / HOURS_PER_YEAR, hours[0] * hours[1] / sum(hours)

    @cached_property
    def common_events(self) -> list[tuple[Failure, Flags, Flags]]:
        """Each common mode, the buses that it cuts off, and those among them for which its pair is a minimal cut."""
        events: list[tuple[Failure, Flags, Flags]] = []
        for failure in self.common:
            lost = self._cut_off(failure.branches)
            labels = {self.cuts.labels[each] for each in failure.branches}
            is_pair = len(failure.branches) == 2 and len(labels) == 1 and labels != {0}
            repeated = any(failure.branches == earlier.branches for earlier, *_ in events)
            events.append((failure, lost, lost & (is_pair and not repeated)))
        return events

    def joint_event(self, failure: Failure) -> tuple[float, float]:
        """A pair with a common mode. Its outage ends at the first of three repairs, and so is shorter than any."""
        rate, hours = self.event(failure.branches)
        return rate + failure.per_year, 1 / (1 / hours + 1 / failure.repair_h)

    def by_cause(self, layouts: list[str], switching_h: float) -> Floats:
        """(buses, 5, 2): interruptions and hours a year, in the order of CAUSES; overloads are left at 0."""
        totals = np.zeros((len(layouts), 5, 2))
        totals[:, :2] = self.by_order[:, :, 1:]
        for failure, lost, minimal in self.common_events:
            totals[lost & ~minimal, 2] += np.cumprod([failure.per_year, failure.repair_h])
            if minimal.any():
                apart = totals[minimal, 1] - np.cumprod(self.event(failure.branches))
                totals[minimal, 1] = np.where(apart > 1e-12 * totals[minimal, 1], apart, 0.0)
                totals[minimal, 2] += np.cumprod(self.joint_event(failure))
        totals[:, 3] = substation_outages(self.case, self.network, self.is_source, layouts, switching_h)
        return totals


def named_layouts(network: Network) -> list[str]:
    return [name.casefold().replace("_", " ") for name in network.buses["layout"]]
