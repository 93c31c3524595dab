"""The network, its units and what can fail, with the load of every bus in every hour."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.demand import area_order, area_peaks_mw
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.fleet import fleet_at_peak, repair_findings
from engine.hourly import consecutive_hours
from engine.lines import key_of
from engine.methods import adequacy
from engine.methods.adequacy.hours import Hours
from engine.methods.adequacy.system import System, not_modelled
from engine.methods.declaration import Settings
from engine.network.dc import DcFlow
from engine.network.failures import DefaultRates, Failure, branch_failures, common_failures
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.overlay import HOURS_PER_YEAR
from engine.schedules import Regimes

TINY_MW = 1e-6


class State(NamedTuple):
    """`units` holds 0, 1 or 2 for up, derated or out; `failures` are places in the model's list."""

    hour: int
    units: NDArray[np.int8]
    failures: tuple[int, ...]

    @property
    def key(self) -> tuple[object, ...]:
        return self.hour, self.units.tobytes(), self.failures

    def with_element(self, element: int, is_out: bool) -> "State":
        """Elements are the units and then the failures."""
        if element >= len(self.units):
            others = {*self.failures} - {failure := element - len(self.units)}
            return self._replace(failures=tuple(sorted([*others, *[failure] * is_out])))
        units = self.units.copy()
        units[element] = 2 * is_out
        return self._replace(units=units)


def _at_peak(case: Case, peak_mw: float | None) -> tuple[System, list[Finding]]:
    (fleet, findings), areas, peaks = fleet_at_peak(case), area_order(case), area_peaks_mw(case)
    fleet = replace(fleet, has_profile=np.zeros(len(fleet), dtype=np.bool_))
    load, first = np.array([[peaks[area] for area in areas]]), np.zeros(1, dtype=np.int64)
    hours = Hours(consecutive_hours("2018-01-01", 1), first, [2018], np.arange(2), np.ones(1))
    load *= (peak_mw or load.sum()) / load.sum()
    regimes, certain = Regimes(first, fleet.outage_rate[None].copy()), (np.ones(1), np.ones(1))
    system = System(
        hours, areas, load, np.zeros(len(areas)), *certain, fleet, 0 * fleet.rows, regimes, np.zeros((1, 0))
    )
    findings.append(info("annualised", f"The peak load of {load.sum():,.1f} MW is taken to last 8,760 hours."))
    return system, [*findings, *not_modelled(case, "maintenance", "conditional_rates")]


def _system(case: Case, settings: Settings) -> tuple[System, list[Finding]]:
    if settings["load"] == "peak":
        system, findings = _at_peak(case, settings["peak_mw"])
    elif case.loads is None:
        raise CaseError(error("missing_table", "load=hourly needs the case to have hourly loads."))
    else:
        plain = {setting.name: setting.default for setting in (*adequacy.LOAD_SETTINGS, *adequacy.AREA_SETTINGS)}
        system, findings = System.of(case, plain | settings | {"interruptible_mw": 0.0}, by_area=True)
    scale = np.full(len(system.hours), 1.000001 if settings["loss_rule"] == "inclusive" else 1.0)
    if settings["load_step_pct"]:
        steps = np.maximum(system.total_load_mw / system.total_load_mw.max() * 100 / settings["load_step_pct"], 1e-12)
        scale *= np.minimum(np.ceil(steps - 1e-9), 100 / settings["load_step_pct"]) / steps
    return replace(system, load_mw=system.load_mw * scale[:, None]), findings


@dataclass(frozen=True, eq=False)
class Model:
    """Its sources are the units, and then the buses whose load is negative."""

    case: Case
    settings: Settings
    system: System
    network: Network
    cuts: Cuts
    failures: list[Failure]

    @classmethod
    def of(cls, case: Case, settings: Settings) -> tuple["Model", list[Finding]]:
        network = Network.of(case)
        if network.load_mw.sum() <= 0:
            raise CaseError(error("no_load", "This method needs load at the buses.", file=network.buses.file))
        (system, findings), cuts = _system(case, settings), Cuts.of(network)
        chosen = np.full(len(network.branches), settings["line_outages"])
        single, of_single = branch_failures(cuts, chosen, DefaultRates())
        common, of_common = common_failures(case, network, chosen, DefaultRates())
        model = cls(case, settings, system, network, cuts, [*single, *common])
        findings += [*network.findings(), *of_single, *of_common, *repair_findings(system.fleet)]
        findings += not_modelled(case, "storage", "energy limits", "contracts", "ownership")
        return model, [*findings, *model._findings()]

    def _findings(self) -> list[Finding]:
        system, findings = self.system, []
        if (self.area_scale < 0).any() or not np.allclose(
            self.area_scale * self._area_peaks, system.load_mw, atol=1e-5
        ):
            raise CaseError(error("no_load", "An area's hourly load cannot be shared among its buses' peak_load_mw."))
        known = {*system.fleet.names, *map(key_of, self.failure_names)}
        if strangers := [name for name in self._exempt if name not in known and key_of(name) not in known]:
            message = f"No unit or line that can fail is called {listed(strangers)}."
            raise CaseError(error("bad_setting", message, element="exempt_outages"))
        if len(self.network.dc_lines):
            findings.append(
                info("dc_redispatched", "DC lines are lossless, never fail, and move within their capacity.")
            )
        if self.case["areas"].filled("interruptible_mw").any():
            findings.append(warning("not_modelled", "Interruptible load counts as firm here."))
        if self.settings["curtailment"] == "priority" and not self.network.buses.given("priority").any():
            findings.append(warning("no_priorities", "No bus has a priority, so curtailment is pro rata."))
        if self.settings["dispatch"] == "loading_order":
            findings += loading_order(self.case, system.fleet.rows)[1]
        return findings

    @property
    def _exempt(self) -> list[str]:
        return [name.strip() for name in self.settings["exempt_outages"].split(",") if name.strip()]

    @cached_property
    def exempt(self) -> Flags:
        """For the units and then the failures."""
        keys = {key_of(name) for name in self._exempt}
        lines = [key_of(name) in keys for name in self.failure_names]
        return np.array([*(name in self._exempt for name in self.system.fleet.names), *lines], dtype=np.bool_)

    @cached_property
    def hour_weight(self) -> Floats:
        return self.system.hours.weight * (HOURS_PER_YEAR if self.settings["load"] == "peak" else 1)

    @cached_property
    def bus_area(self) -> Ints:
        return np.array([self.system.areas.index(area) for area in self.network.area], dtype=np.int64)

    @cached_property
    def _area_peaks(self) -> Floats:
        return np.bincount(self.bus_area, self.network.load_mw, len(self.system.areas)).astype(np.float64)

    @cached_property
    def area_scale(self) -> Floats:
        """(hours, areas): the factor on each bus's peak load. Where those cancel out, it is the system's."""
        cancel = np.abs(self._area_peaks) < TINY_MW
        overall = self.system.total_load_mw[:, None] / self._area_peaks.sum()
        return np.where(cancel, overall, self.system.load_mw / np.where(cancel, 1.0, self._area_peaks))

    @cached_property
    def peak_mw(self) -> Floats:
        return np.maximum(self.network.load_mw, 0)

    @cached_property
    def load_buses(self) -> Ints:
        return np.flatnonzero(self.peak_mw)

    @cached_property
    def _feeding(self) -> Ints:
        return np.flatnonzero(self.network.load_mw < 0)

    @cached_property
    def sites(self) -> Ints:
        return np.append(self.network.positions(self.system.fleet.buses), self._feeding)

    @cached_property
    def merit_order(self) -> Ints:
        order = loading_order(self.case, self.system.fleet.rows)[0]
        return np.append(len(order) + np.arange(len(self._feeding)), order)

    @cached_property
    def shed_rank(self) -> Ints:
        """0 for the buses that are curtailed first, which include those with no priority."""
        buses = self.network.buses
        priority = np.where(buses.given("priority"), buses["priority"], np.inf)
        rank = np.zeros(len(buses), dtype=np.int64)
        if self.settings["curtailment"] == "priority":
            rank[self.load_buses] = np.unique(-priority[self.load_buses], return_inverse=True)[1]
        return rank

    @cached_property
    def rating_mw(self) -> Floats:
        branches = self.network.branches
        emergency = branches.filled("rating_long_emergency_mva") * self.settings["emergency_ratings"]
        rating = np.where(emergency > 0, emergency, branches.filled("rating_mva"))
        return np.where(rating > 0, rating * self.settings["rating_scale"], np.inf)

    @cached_property
    def dc(self) -> DcFlow:
        return DcFlow(self.network)

    @cached_property
    def splitting(self) -> Flags:
        """For the units and then the failures: whether it may split the network by itself."""
        lines = [self.cuts.may_split(each.branches) for each in self.failures]
        return np.array([False] * len(self.system.fleet) + lines, dtype=np.bool_)

    @cached_property
    def failure_names(self) -> list[str]:
        return [" with ".join(self.network.labels[branch] for branch in each.branches) for each in self.failures]

    @cached_property
    def probability(self) -> Floats:
        """(regimes, units and then failures, 3)."""
        lines = np.array([(1 - each.probability, 0, each.probability) for each in self.failures]).reshape(-1, 3)
        return np.concatenate([self.system.state_probability, np.tile(lines, (len(self.system.regimes), 1, 1))], axis=1)

    @cached_property
    def rates(self) -> Floats:
        """As `probability`: the rate an hour of leaving each state; positive for a repair, negative for a failure."""
        repair = 1 / np.append(self.system.fleet.repair_h, [each.repair_h for each in self.failures])
        up = self.probability[:, :, 0]
        failing = np.divide(1 - up, up, out=np.zeros_like(up), where=up > 0)
        return np.stack([-failing, up > 0, up > 0], axis=2) * repair[:, None]

    @property
    def bus_scopes(self) -> slice:
        return slice(1 + len(self.system.areas), None)

    def intact(self, hour: int) -> State:
        return State(hour, np.zeros(len(self.system.fleet), dtype=np.int8), ())

    def in_hour(self, state: State, hour: int) -> State:
        """The same outages in another hour, but for the units that maintenance takes or gives back."""
        now, then = self.system.regimes.outage_rate[self.system.regimes.of_hour[[state.hour, hour]]] == 1
        return State(hour, np.where(now == then, state.units, 2 * then).astype(np.int8), state.failures)

    def by_scope(self, by_bus: Floats) -> Floats:
        """For the system, then each area, then each load bus."""
        by_area = np.bincount(self.bus_area, by_bus, len(self.system.areas))
        return np.concatenate([[by_bus.sum()], by_area, by_bus[self.load_buses]])

    def load_mw(self, hour: int) -> Floats:
        return self.peak_mw * self.area_scale[hour, self.bus_area]

    def available_mw(self, state: State) -> Floats:
        system, feeding = self.system, self._feeding
        size = system.fleet.capacity_mw.copy()
        size[system.fleet.has_profile] = system.output_mw[state.hour]
        size *= 1 - system.lost_share[np.arange(len(size)), state.units]
        fed = -self.network.load_mw[feeding] * self.area_scale[state.hour, self.bus_area[feeding]]
        return np.concatenate([size, fed])

    def out(self, failures: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted({branch for failure in failures for branch in self.failures[failure].branches}))

    def names_out(self, state: State) -> tuple[str, ...]:
        names = self.system.fleet.names
        units = (
            f"unit {names[unit]}" + " derated" * int(state.units[unit] == 1)
            for unit in np.flatnonzero(state.units).tolist()
        )
        return (*(self.failure_names[failure] for failure in state.failures), *units)


def loading_order(case: Case, rows: Ints) -> tuple[Ints, list[Finding]]:
    """The places among `rows`, first committed first. Units with no order come last, the largest first."""
    units = case["generators"].take(rows)
    given = units.given("loading_order")
    order = np.lexsort((-units["capacity_mw"], np.where(given, units["loading_order"], np.inf)))
    message = f"Units with no loading_order come last, the largest first: {listed(units['unit'][~given], 5)}."
    return order, [] if given.all() else [warning("default_loading_order", message)]
