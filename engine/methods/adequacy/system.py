"""A case as the adequacy methods see it: units and loads by area, hour by hour."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.classes import class_name
from engine.demand import area_loads_mw, area_order, column_areas, peak_load_mw, unit_areas
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.fleet import Fleet, build_fleet, profile_output_mw
from engine.methods.adequacy.hours import Hours, load_factors
from engine.methods.declaration import Settings
from engine.schedules import Regimes, regimes_of

WHOLE = "system"


@dataclass(frozen=True, eq=False)
class System:
    """`load_mw` is (hours, areas). `output_mw` is (hours, units with a profile): what each gives when it is up."""

    hours: Hours
    areas: list[str]
    load_mw: Floats
    interruptible_mw: Floats
    factors: Floats
    factor_weights: Floats
    fleet: Fleet
    unit_area: Ints
    regimes: Regimes
    output_mw: Floats

    @classmethod
    def of(cls, case: Case, settings: Settings, by_area: bool) -> tuple["System", list[Finding]]:
        hours, findings = Hours.of(case, settings["season"])
        fleet = build_fleet(case)[0]
        if case.loads is None and fleet.has_profile.any():
            raise CaseError(error("missing_table", "The case has profiles, so it needs loads for the same hours."))
        placed = unit_areas(case, case["generators"])[fleet.rows]
        areas = _ranked_areas(case, settings["priority"], placed.tolist()) if by_area else [WHOLE]
        load, load_findings = area_loads_mw(case, areas)
        if case.loads is None:
            load = np.tile(load if len(areas) > 1 else peak_load_mw(case), (len(hours), 1))
        else:
            load = load[hours.rows]
        if (peak := hours.peak_of(load.sum(axis=1))) <= 0:
            raise CaseError(error("no_load", "There is no load in the hours studied."))
        if settings["peak_mw"] is not None:
            load = load * (settings["peak_mw"] / peak)
        interruptible = _interruptible_mw(case, settings, areas, load)
        if interruptible.any():
            message = f"The indices are for firm load: {interruptible.sum():,.0f} MW is interrupted first."
            findings.append(info("interruptible_load", message))
        regimes, regime_findings = regimes_of(case, fleet, hours.stamps, hours.rows)
        output = profile_output_mw(case, fleet)[hours.rows] if fleet.has_profile.any() else np.zeros((len(hours), 0))
        unit_area = np.array([areas.index(area) if by_area else 0 for area in placed], dtype=np.int64)
        system = cls(hours, areas, load, interruptible, *load_factors(settings), fleet, unit_area, regimes, output)
        return system, [*findings, *load_findings, *regime_findings]

    def with_units(self, kept: Flags) -> "System":
        return replace(
            self,
            fleet=self.fleet.take(kept),
            unit_area=self.unit_area[kept],
            regimes=self.regimes.of_units(kept),
            output_mw=self.output_mw[:, kept[self.fleet.has_profile]],
        )

    def with_sizes(self, scale: Floats) -> "System":
        """Each unit's capacity times its scale."""
        fleet = self.fleet
        sized = replace(fleet, capacity_mw=fleet.capacity_mw * scale, derated_by_mw=fleet.derated_by_mw * scale)
        return replace(self, fleet=sized, output_mw=self.output_mw * scale[fleet.has_profile]).with_units(scale > 0)

    def alone(self, area: int) -> "System":
        own = self.with_units(self.unit_area == area)
        loads = {"load_mw": self.load_mw[:, [area]], "interruptible_mw": self.interruptible_mw[[area]]}
        return replace(own, areas=[self.areas[area]], unit_area=0 * own.unit_area, **loads)  # type: ignore[arg-type]

    @cached_property
    def state_probability(self) -> Floats:
        """(regimes, units, 3): up, derated and out."""
        regimes = self.regimes
        return np.array([regimes.fleet_in(regime, self.fleet).state_probability for regime in range(len(regimes))])

    @cached_property
    def lost_share(self) -> Floats:
        """(units, 3): the share of its capacity that a unit lacks in each state."""
        return 1 - self.fleet.state_output_mw / self.fleet.capacity_mw[:, None]

    @cached_property
    def can_fail(self) -> Flags:
        return self.state_probability[:, :, 0].min(axis=0) < 1

    @cached_property
    def profile_column(self) -> Ints:
        return np.where(self.fleet.has_profile, np.cumsum(self.fleet.has_profile) - 1, -1)

    def _by_area(self, output_mw: Floats) -> Floats:
        return output_mw @ np.eye(len(self.areas))[self.unit_area[self.fleet.has_profile]]

    @cached_property
    def variable_mw(self) -> Floats:
        """(hours, areas): the profiles, with every unit up."""
        return self._by_area(self.output_mw)

    @cached_property
    def expected_variable_mw(self) -> Floats:
        available = 1 - (self.state_probability * self.lost_share).sum(axis=2)[:, self.fleet.has_profile]
        return self._by_area(self.output_mw * available[self.regimes.of_hour])

    @cached_property
    def full_mw(self) -> Floats:
        """(hours, areas): all generation, with every unit up."""
        steady = np.where(self.fleet.has_profile, 0.0, self.fleet.capacity_mw)
        return self.variable_mw + np.bincount(self.unit_area, steady, len(self.areas))

    @cached_property
    def total_load_mw(self) -> Floats:
        return self.load_mw.sum(axis=1)

    @property
    def peak_mw(self) -> float:
        return self.hours.peak_of(self.total_load_mw)

    @property
    def energy_mwh(self) -> Floats:
        return self.hours.weight @ np.maximum(self.load_mw, 0)

    def resources(self, wanted: str, others: Collection[str] = ()) -> dict[str, Flags]:
        """The units that each name or class in the `capacity_value` setting stands for."""
        found = {}
        for name in filter(None, map(str.strip, wanted.split(","))):
            units = self.fleet.names == name
            found[name] = units if units.any() else self.fleet.kinds == class_name(name)
            if not found[name].any() and name not in others:
                classes = listed([*sorted(set(self.fleet.kinds)), *others], 20)
                message = f"No unit in service has the name or class {name}. There are: {classes}."
                raise CaseError(error("bad_setting", message, element="capacity_value"))
        return found


def _ranked_areas(case: Case, priority: str, of_units: list[str]) -> list[str]:
    areas = list(dict.fromkeys([*area_order(case), *sorted(of_units), *unit_areas(case, case["storage"])]))
    if (
        case.loads is not None
        and not area_order(case)
        and any((named := column_areas(case, case.loads, areas)).values())
    ):
        areas += [column for column, area in named.items() if area is None]
    first = [name.strip() for name in priority.split(",") if name.strip()]
    if unknown := [name for name in first if name not in areas]:
        message = f"There is no area {listed(unknown)}. The case has: {listed(areas)}."
        raise CaseError(error("bad_setting", message, element="priority"))
    return list(dict.fromkeys([*first, *areas])) or [WHOLE]


def _interruptible_mw(case: Case, settings: Settings, areas: list[str], load: Floats) -> Floats:
    if settings["interruptible_mw"] is not None:
        peaks = np.maximum(load.max(axis=0), 0)
        return settings["interruptible_mw"] * peaks / peaks.sum()
    stated = dict(zip(case["areas"]["area"], case["areas"].filled("interruptible_mw").tolist(), strict=True))
    return np.array([stated.get(area, 0.0) for area in areas] if len(areas) > 1 else [sum(stated.values(), 0.0)])


def held_at_peak(case: Case, system: System) -> list[Finding]:
    message = f"There are no hourly loads: load stays at its peak, {system.peak_mw:,.0f} MW, in every hour of a year."
    return [warning("load_at_peak", message)] if case.loads is None else []


def not_modelled(case: Case, *tables: str) -> list[Finding]:
    """Of these tables, and of "energy limits", the ones that the case has."""
    limited = case["generators"].given("monthly_energy_mwh").any()
    unused = [name.replace("_", " ") for name in tables if case.has(name) or (name == "energy limits" and limited)]
    hint = " The chronological method models storage and energy limits." * bool(
        {"storage", "energy limits"} & {*unused}
    )
    return [warning("not_modelled", f"This method leaves out the case's {listed(unused)}.{hint}")] * bool(unused)
