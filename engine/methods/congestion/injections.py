"""What is injected at each bus: a few inputs that vary, each with its pattern over the buses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.demand import area_loads_mw, area_order
from engine.findings import CaseError, Finding, error, info, listed, raise_on_error, warning
from engine.fleet import build_fleet, profile_output_mw
from engine.methods.adequacy.hours import own_factors
from engine.network.dc import slack_buses
from engine.network.model import Network


@dataclass(frozen=True, eq=False)
class Moments:
    """`third` and `fourth` are each input's own cumulants."""

    mean: Floats
    covariance: Floats
    third: Floats
    fourth: Floats


def injecting_buses(case: Case) -> list[str]:
    hourly = case.series.get("injections")
    if hourly is None:
        return case["moments"].labels()
    return [name.casefold().removeprefix("bus").strip(" _") for name in hourly.names]


@dataclass(frozen=True, eq=False)
class Injections:
    """`pattern` is (buses, inputs), and `series` (hours, inputs). Growth multiplies the inputs that are loads.

    `balancing` shares each island's imbalance among its buses; `capacity_mw` is what each bus can be raised to.
    """

    network: Network
    pattern: Floats
    is_load: Flags
    series: Floats | None
    given_moments: Moments | None
    hours: list[str]
    balancing: Floats
    capacity_mw: Floats
    by_slack: bool
    growth: tuple[Floats, Floats]

    @classmethod
    def of(cls, case: Case, network: Network, load_factors: str = "") -> tuple["Injections", list[Finding]]:
        units = case["generators"].take(case.in_service("generators"))
        growth = own_factors(load_factors) if load_factors else (np.ones(1), np.ones(1))
        if not case.has("injections") and not case.has("moments"):
            return _from_loads(case, network, growth)
        capacity = network.at_buses(units["bus"], units["capacity_mw"])
        balancing = np.zeros(len(network.buses))
        hourly = case.series.get("injections")
        balancing[slack_buses(network, capacity)] = 1.0
        names = injecting_buses(case)
        places = {str(bus): place for place, bus in enumerate(network.buses["bus"].tolist())}
        if strangers := [name for name in names if name not in places]:
            raise CaseError(
                error("unknown_bus", f"Injections are given for {listed(strangers)}: no such bus is in service.")
            )
        pattern = np.zeros((len(places), len(names)))
        pattern[[places[name] for name in names], np.arange(len(names))] = 1.0
        moments = _checked_moments(case) if hourly is None else None
        series, hours = (None, []) if hourly is None else (hourly.values, hourly.stamps.astype(str).tolist())
        is_load = (moments.mean if moments else np.mean(series, axis=0)) < 0  # type: ignore[arg-type]
        slack = listed(network.buses.labels(balancing > 0))
        finding = info(
            "injections_used", f"The given injections replace the loads and units; bus {slack} balances them."
        )
        return cls(network, pattern, is_load, series, moments, hours, balancing, capacity, True, growth), [finding]

    @cached_property
    def scenarios(self) -> tuple[Floats, Floats]:
        """Every hour under every growth factor, and its probability."""
        assert self.series is not None
        factors, weights = self.growth
        values = np.vstack([self.series * np.where(self.is_load, factor, 1.0) for factor in factors])
        return values, np.repeat(weights / len(self.series), len(self.series))

    @cached_property
    def mean(self) -> Floats:
        base = self.given_moments.mean if self.given_moments else np.mean(self.series, axis=0)  # type: ignore[arg-type]
        return base * np.where(self.is_load, self.growth[0] @ self.growth[1], 1.0)

    def taken_up(self, injections: Floats) -> Floats:
        """(buses, cases): what the balancing buses add."""
        totals = np.zeros((self.network.islands.max() + 1, injections.shape[1]))
        np.add.at(totals, self.network.islands, injections)
        return -self.balancing[:, None] * totals[self.network.islands]

    def load_mw(self, inputs: Floats) -> Floats:
        return np.maximum(-self.pattern[:, self.is_load] @ inputs[self.is_load], 0)


def _from_loads(case: Case, network: Network, growth: tuple[Floats, Floats]) -> tuple[Injections, list[Finding]]:
    """An input for each area's load, each profile, and the DC lines. The other units share the rest by capacity."""
    areas, fleet = area_order(case), build_fleet(case)[0]
    (load, findings), size = area_loads_mw(case, areas), len(network.buses)
    members = np.array([network.load_mw * (network.area == area) for area in areas]).T
    peaks = members.sum(axis=0)
    if (load.any(axis=0) & (peaks == 0)).any() or not peaks.any():
        raise CaseError(error("no_load", "This method needs load at the buses.", file=network.buses.file))
    varies = fleet.has_profile & (case.loads is not None)
    sites = np.zeros((size, varies.sum()))
    sites[network.positions(fleet.buses[varies]), np.arange(varies.sum())] = 1.0
    output = profile_output_mw(case, fleet) if varies.any() else np.zeros((len(load), 0))
    pattern = np.column_stack([-members / np.where(peaks, peaks, 1.0), sites, network.at_buses(*network.dc_terminals)])
    series = np.column_stack([load, output, np.ones(len(load))])
    capacity = network.at_buses(fleet.buses[~varies], fleet.capacity_mw[~varies])
    supply = np.bincount(network.islands, capacity)[network.islands]
    if (unfed := (supply == 0) & pattern.any(axis=1)).any():
        raise CaseError(
            error("island_without_generation", f"No unit can balance bus {listed(network.buses.labels(unfed))}.")
        )
    if case.loads is None:
        findings.append(warning("load_at_peak", "There are no hourly loads, so the load stays at its peak."))
    rest = -series @ pattern.sum(axis=0) * growth[0].max()
    if outside := int(((rest < 0) | (rest > capacity.sum())).sum()):
        findings.append(
            warning("dispatch_out_of_range", f"In {outside:,} hours the units would run below 0 or above capacity.")
        )
    findings.append(info("dispatch_assumed", "Units never fail here, and share the net load by capacity."))
    hours = ["peak"] if case.loads is None else case.loads.stamps.astype(str).tolist()
    is_load, balancing = np.arange(pattern.shape[1]) < len(areas), capacity / np.where(supply, supply, 1.0)
    return Injections(network, pattern, is_load, series, None, hours, balancing, capacity, False, growth), findings


def _checked_moments(case: Case) -> Moments:
    """A missing second moment means no spread, and a missing third or fourth that of a normal distribution."""
    table, pairs = case["moments"], case["correlations"]
    mean, second, third, fourth = (table[name] for name in ("mean_mw", "raw_moment_2", "raw_moment_3", "raw_moment_4"))
    variance = np.nan_to_num(second - mean**2)
    variance[np.abs(variance) < 1e-12 * mean**2] = 0.0
    skew = np.nan_to_num(third - 3 * mean * variance - mean**3)
    excess = np.nan_to_num(fourth - 4 * mean * skew - 6 * mean**2 * variance - mean**4 - 3 * variance**2)
    impossible = (variance < 0) | ((excess + 2 * variance**2) * variance < skew**2 * (1 - 1e-9))
    message = "No distribution has these moments. Were they rounded?"
    raise_on_error(
        [error("impossible_moments", message, **table.place(row)) for row in np.flatnonzero(impossible).tolist()]
    )
    place, correlation = {bus: row for row, bus in enumerate(table["bus"].tolist())}, np.eye(len(table))
    for row, pair in enumerate(pairs.rows()):
        if pair["from_bus"] == pair["to_bus"] or not {pair["from_bus"], pair["to_bus"]} <= place.keys():
            raise CaseError(error("unknown_bus", "Name two buses of the moments table.", **pairs.place(row)))
        one, other = place[pair["from_bus"]], place[pair["to_bus"]]
        correlation[one, other] = correlation[other, one] = pair["correlation"]
    if np.linalg.eigvalsh(correlation).min() < -1e-9:
        raise CaseError(error("impossible_moments", "These correlations contradict each other.", file=pairs.file))
    return Moments(mean, correlation * np.sqrt(np.outer(variance, variance)), skew, excess)
