"""What a planner asks of one area: the margin that is needed, additions by steps, and capacity values."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.findings import info, warning
from engine.methods.adequacy.pool import Pool, last_within
from engine.methods.adequacy.system import System
from engine.methods.declaration import Settings
from engine.methods.single_area import MARGIN, NEEDED_MARGIN, NEEDED_MARGIN_CERTAIN, SUPPORTED_PEAK
from engine.parallel import Crew
from engine.result import Result, Row

_LARGEST_REPLACEMENT = 50
_SEARCH_WORK = 4e8


def margin_capacity_mw(case: Case, system: System) -> float:
    """Without wind and self-serve units. Other profiles count at their mean over the highest 1% of loads."""
    fleet, capacity = system.fleet, system.fleet.capacity_mw.copy()
    if fleet.has_profile.any():
        highest = np.argsort(-system.total_load_mw, kind="stable")[: max(len(system.hours) // 100, 1)]
        capacity[fleet.has_profile] = system.output_mw[highest].mean(axis=0)
    return float(capacity[(fleet.kinds != "wind") & ~case["generators"]["self_serve"][fleet.rows]].sum())


def _margin_pct(capacity_mw: float, firm_peak_mw: float) -> float | None:
    return 100 * (capacity_mw / firm_peak_mw - 1) if firm_peak_mw > 0 else None


def margins(case: Case, pool: Pool, target_lole: float) -> Result:
    system = pool.system
    capacity = margin_capacity_mw(case, system)
    peak = system.peak_mw
    interruptible = system.interruptible_mw.sum()
    if not capacity or peak <= interruptible:
        return Result()
    rows, uncertain = [], len(system.factors) > 1
    indices, findings = [MARGIN.index(100 * (capacity / (peak - interruptible) - 1))], []
    highest = 10 * (system.fleet.installed_mw + interruptible) / peak
    for quantity in (NEEDED_MARGIN, NEEDED_MARGIN_CERTAIN)[: 1 + uncertain]:
        lole = partial(pool.index, "lole", certain=quantity is NEEDED_MARGIN_CERTAIN)
        scale = last_within(lole, target_lole, 0.0, highest, 1e-7 * highest)
        needed = _margin_pct(capacity, scale * peak - interruptible)
        if needed is None or scale > 0.999 * highest:
            findings.append(info("no_margin", f"Scaling the load finds no margin at which LOLE is {target_lole:g}."))
        else:
            indices += [quantity.index(needed), *[SUPPORTED_PEAK.index(scale * peak)] * (quantity is NEEDED_MARGIN)]
    # The study's own range, widened to take in the margins just found.
    marks = np.clip([5, 25, *(row.value for row in indices if row.unit == MARGIN.unit)], -20, 100)
    for margin in range(math.floor(marks.min()), math.ceil(marks.max()) + 1):
        scale = float(capacity / (1 + margin / 100) + interruptible) / peak
        certain = pool.index("lole", scale, certain=True) if uncertain else None
        rows.append(
            {"margin_pct": margin, "peak_mw": scale * peak, "lole": pool.index("lole", scale), "lole_certain": certain}
        )
    return Result(tuple(indices), {"margin_curve": rows}, tuple(findings))


def additions(case: Case, system: System, crew: Crew) -> Result:
    """Every planned unit at a share of its size."""
    planned = case["generators"]["planned"][system.fleet.rows]

    def step(percent: int) -> Row:
        sized = system.with_sizes(np.where(planned, percent / 100, 1.0))
        pool, firm_peak = Pool.of(sized), float(system.peak_mw - system.interruptible_mw.sum())
        return {
            "added_pct": percent,
            "added_mw": float(system.fleet.capacity_mw[planned].sum()) * percent / 100,
            "margin_pct": _margin_pct(margin_capacity_mw(case, sized), firm_peak),
            **{name: pool.index(name) for name in ("lole", "lolh", "eue")},
        }

    return Result(tables={"additions": crew.share(step, range(0, 101, 25), "Additions")} if planned.any() else {})


def _replacement_mw(system: System, units: Flags, metric: str, outage_rate: float, crew: Crew) -> float | None:
    """How large the same units would have to be at another outage rate; None if no size will do."""
    fleet, regimes, size = system.fleet, system.regimes, float(system.fleet.capacity_mw[units].sum())
    target = Pool.of(system, _SEARCH_WORK).index(metric)
    rates: Floats = np.where(units & (regimes.outage_rate < 1), outage_rate, regimes.outage_rate)
    swapped = replace(
        system,
        fleet=replace(fleet, derated_rate=np.where(units, 0.0, fleet.derated_rate)),
        regimes=replace(regimes, outage_rate=rates),
    )

    def risk(less_mw: float) -> float:
        crew.check()
        return Pool.of(swapped.with_sizes(np.where(units, -less_mw / size, 1.0)), _SEARCH_WORK).index(metric)

    if risk(-_LARGEST_REPLACEMENT * size) > target:
        return None
    return -last_within(risk, target, -_LARGEST_REPLACEMENT * size, 0.0, size / 1000)


def capacity_values(pool: Pool, settings: Settings, crew: Crew) -> Result:
    system, metric = pool.system, settings["capacity_metric"]
    resources = system.resources(settings["capacity_value"])
    if not resources:
        return Result()

    def value(name: str) -> Row:
        units = resources[name]
        size, without = float(system.fleet.capacity_mw[units].sum()), Pool.of(system.with_units(~units))
        row: Row = {"resource": name, "capacity_mw": size, "risk_with": pool.index(metric)}
        row["risk_without"] = without.index(metric)
        row |= dict.fromkeys(("elcc_mw", "elcc_pct", "efc_mw", "replacement_mw"))
        if not row["risk_with"] or pool.index(metric, 1.0, 1e12) <= row["risk_without"] * (1 + 1e-9):
            return row

        def gain(risk: float) -> float:
            """Both systems are loaded as far as the risk allows: it moves in steps, and either may have room left."""
            most = float(system.fleet.installed_mw + system.interruptible_mw.sum())
            own, other = (
                last_within(partial(each.index, metric, 1.0), risk, -size, most, size * 1e-7)
                for each in (pool, without)
            )
            return min(max(own - other, 0.0), size)

        elcc, efc = gain(row["risk_without"]), gain(row["risk_with"])
        if not system.fleet.has_profile[units].any():
            row["replacement_mw"] = _replacement_mw(system, units, metric, settings["replacement_outage_rate"], crew)
        return row | {"elcc_mw": elcc, "elcc_pct": 100 * elcc / size, "efc_mw": efc}

    rows = crew.share(value, list(resources), "Capacity values")
    findings = tuple(
        warning("no_capacity_value", f"{row['resource']} has no value by {metric}: loss is impossible, or certain.")
        for row in rows
        if row["elcc_mw"] is None
    )
    return Result(tables={"capacity_value": rows}, findings=findings)
