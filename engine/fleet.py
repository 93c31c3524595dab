"""The units in service, each with the probabilities of its three states."""

from collections import defaultdict
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.classes import SOLAR, UNKNOWN, OutageClass, class_name, classes_of
from engine.findings import Finding, counted, error, info, listed, warning
from engine.overlay import HOURS_PER_YEAR
from engine.profiles import output_mw, profile_uses
from engine.table import Table


@dataclass(frozen=True, eq=False)
class Fleet:
    """A unit is out with probability `outage_rate`, short by `derated_by_mw` with `derated_rate`, and else up.

    `has_profile` marks the units whose capacity changes by the hour; `profile_output_mw` gives it.
    """

    names: NDArray[Any]
    kinds: NDArray[Any]
    buses: Ints
    capacity_mw: Floats
    outage_rate: Floats
    derated_rate: Floats
    derated_by_mw: Floats
    from_class: Flags
    has_profile: Flags
    repair_h: Floats
    repair_assumed: Flags
    rows: Ints  # in the case's generators

    def __len__(self) -> int:
        return len(self.names)

    def take(self, selection: Ints | Flags) -> "Fleet":
        return Fleet(*(getattr(self, field.name)[selection] for field in fields(self)))

    @property
    def installed_mw(self) -> float:
        return float(self.capacity_mw.sum())

    @property
    def state_output_mw(self) -> Floats:
        """(units, 3): output when up, derated and out."""
        return np.column_stack([self.capacity_mw, self.capacity_mw - self.derated_by_mw, np.zeros(len(self))])

    @property
    def state_probability(self) -> Floats:
        """(units, 3): probability of being up, derated and out."""
        up = 1 - self.outage_rate - self.derated_rate
        return np.column_stack([np.where(up > 1e-15, up, 0.0), self.derated_rate, self.outage_rate])


def build_fleet(case: Case) -> tuple[Fleet, list[Finding]]:
    """Resolve each unit's outage figures. The case must have had its `outages` laid over it."""
    rows = np.flatnonzero(case.in_service("generators") & (case["generators"]["capacity_mw"] > 0))
    units = case["generators"].take(rows)
    classes = classes_of(case)
    kinds = np.array([class_name(kind) for kind in units["kind"]], dtype=object)
    unit_classes = [classes.get(kind, classes[UNKNOWN]) for kind in kinds]
    outage_rate, findings = _own_outage_rate(units, unit_classes)

    # A profile is the real thing that the wind and hydro classes stand in for.
    has_profile = np.isin(units["unit"], list(profile_uses(case)[0]))
    outage_rate[has_profile & np.isnan(outage_rate)] = 0.0
    defaulted = np.isnan(outage_rate)
    dark = defaulted & (kinds == SOLAR) & (SOLAR not in classes)
    defaulted &= ~dark
    derated_rate, derated_by = units.filled("derated_rate"), units.filled("derated_by_mw")
    for row in np.flatnonzero(defaulted):
        figures = unit_classes[row]
        outage_rate[row] = figures.forced_outage_rate
        if np.isnan(units["derated_rate"][row]):
            derated_rate[row] = figures.derated_rate
        if np.isnan(units["derated_by_mw"][row]):
            derated_by[row] = units["capacity_mw"][row] * figures.derated_by_pct / 100

    findings += _class_findings(units, kinds, defaulted, classes) + _solar_findings(units, dark)
    findings += _state_errors(units, outage_rate, derated_rate, derated_by)
    derated_rate = np.where(derated_by > 0, derated_rate, 0.0)
    figures_used = (units["capacity_mw"], outage_rate, derated_rate, derated_by)
    repairs = _repair_hours(units, outage_rate, unit_classes)
    fleet = Fleet(units["unit"], kinds, units["bus"], *figures_used, defaulted, has_profile, *repairs, rows)
    return fleet.take(~dark), findings


def profile_output_mw(case: Case, fleet: Fleet) -> Floats:
    """(hours, units that have a profile): what each can give when it is up."""
    uses, profiled = profile_uses(case)[0], fleet.take(fleet.has_profile)
    if case.profiles is None:
        return np.zeros((0, 0))
    output = np.zeros((len(case.profiles), len(profiled)))
    for column, (name, capacity) in enumerate(zip(profiled.names, profiled.capacity_mw.tolist(), strict=True)):
        output[:, column] = output_mw(case.profiles, uses[name], capacity)
    return output


def fleet_at_peak(case: Case) -> tuple[Fleet, list[Finding]]:
    """For a method with one capacity for each unit: a profile counts at its mean over the highest 1% of loads."""
    fleet = build_fleet(case)[0]
    if not fleet.has_profile.any():
        return fleet, []
    output, hours = profile_output_mw(case, fleet), "all hours"
    if case.loads is not None:
        output = output[np.argsort(-case.loads.total, kind="stable")[: max(len(output) // 100, 1)]]
        hours = f"the {counted(len(output), 'hour')} of highest load"
    capacity = fleet.capacity_mw.copy()
    capacity[fleet.has_profile] = np.round(output.mean(axis=0), 1)
    message = (
        f"Units with a profile count at their mean output over {hours}: {capacity[fleet.has_profile].sum():,.0f} of "
        f"{fleet.capacity_mw[fleet.has_profile].sum():,.0f} MW. Flows at other outputs are not studied, and risk may "
        "be far lower than single-area finds hour by hour."
    )
    fleet = replace(fleet, capacity_mw=capacity, derated_by_mw=fleet.derated_by_mw * (capacity / fleet.capacity_mw))
    return fleet.take(capacity > 0), [warning("profiles_at_peak", message)]


def repair_findings(fleet: Fleet) -> list[Finding]:
    """For the methods that use repair times."""
    assumed = fleet.take(fleet.repair_assumed & (fleet.outage_rate + fleet.derated_rate > 0))
    times = listed((f"{name} ({hours:g} h)" for name, hours in zip(assumed.names, assumed.repair_h, strict=True)), 5)
    message = f"Frequency and duration rest on class repair times for {counted(len(assumed), 'unit')}: {times}."
    return [info("default_repair_time", message)] if len(assumed) else []


def _times_to_failure(units: Table) -> Floats:
    with np.errstate(divide="ignore"):
        return np.where(units.given("mttf_h"), units["mttf_h"], HOURS_PER_YEAR / units["failure_rate_per_yr"])


def _repair_hours(units: Table, outage_rate: Floats, unit_classes: list[OutageClass]) -> tuple[Floats, Flags]:
    """The unit's own, or what its outage rate and time to failure imply; else its class's, which is flagged."""
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = _times_to_failure(units) * units["forced_outage_rate"] / (1 - outage_rate)
    own = np.where(units.filled("mttr_h") > 0, units["mttr_h"], implied)
    assumed = ~(np.isfinite(own) & (own > 0))
    return np.where(assumed, [figures.mttr_h or OutageClass.mttr_h for figures in unit_classes], own), assumed


def _own_outage_rate(units: Table, unit_classes: list[OutageClass]) -> tuple[Floats, list[Finding]]:
    """MTTR / (MTTF + MTTR) where no rate is given outright; NaN where the unit has no figures."""
    with np.errstate(divide="ignore", invalid="ignore"):
        mttf = _times_to_failure(units)
        mttr = np.where(units.given("mttr_h"), units["mttr_h"], [figures.mttr_h for figures in unit_classes])
        implied = mttr / (mttf + mttr)
    assumed = ~units.given("forced_outage_rate") & ~np.isnan(mttf) & ~units.given("mttr_h")
    findings = []
    if assumed.any():
        times = listed(
            f"{name} ({hours:g} h)" for name, hours in zip(units["unit"][assumed], mttr[assumed], strict=True)
        )
        message = f"Units with a failure rate but no repair time take their class's (IEEE RTS by default): {times}."
        findings.append(warning("default_repair_time", message))
    return np.where(units.given("forced_outage_rate"), units["forced_outage_rate"], implied), findings


def _class_findings(
    units: Table, kinds: NDArray[Any], defaulted: Flags, classes: dict[str, OutageClass]
) -> list[Finding]:
    members = defaultdict(list)
    for row in np.flatnonzero(defaulted):
        members[kinds[row]].append(row)
    findings = []
    for kind, rows in sorted(members.items()):
        figures = classes.get(kind, classes[UNKNOWN])
        rates = f"forced outage rate {figures.forced_outage_rate:g}"
        if figures.derated_rate:
            rates += f", derated by {figures.derated_by_pct:g}% with probability {figures.derated_rate:g}"
        known = kind in classes and kind != UNKNOWN
        taken = f"class {kind}" if kind in classes else f"class {UNKNOWN}, since there is no class {kind}"
        message = (
            f"No outage data for {counted(len(rows), 'unit')} ({units['capacity_mw'][rows].sum():,.0f} MW): using "
            f"{taken} ({rates}, from {figures.source}). Units: {listed(units['unit'][rows], 5)}."
        )
        findings.append((info if known else warning)("default_outage_class", message))
    return findings


def _solar_findings(units: Table, dark: Flags) -> list[Finding]:
    if not dark.any():
        return []
    message = (
        f"Solar with no profile and no outage rate counts as zero: {counted(int(dark.sum()), 'unit')}, "
        f"{units['capacity_mw'][dark].sum():,.0f} MW ({listed(units['unit'][dark], 5)})."
    )
    return [warning("solar_counts_as_zero", message)]


def _state_errors(units: Table, outage_rate: Floats, derated_rate: Floats, derated_by: Floats) -> list[Finding]:
    faults = (
        (outage_rate + derated_rate > 1 + 1e-12, "The forced outage rate and the derated rate add up to more than 1."),
        (derated_by > units["capacity_mw"], "derated_by_mw is more than the unit's capacity."),
        (
            (units.filled("derated_rate") > 0) & ~units.given("derated_by_mw") & (derated_by == 0),
            "derated_rate is given without derated_by_mw, the capacity lost.",
        ),
    )
    return [
        error("impossible_states", message, **units.place(row))
        for faulty, message in faults
        for row in np.flatnonzero(faulty).tolist()
    ]
