"""Join hourly files, add zones up into areas, and scale a shape to a forecast peak."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.case import Case
from engine.demand import system_load_mw
from engine.findings import CaseError, Finding, error, info, listed
from engine.hourly import Hourly


def joined(name: str, one: Hourly, other: Hourly) -> Hourly:
    """Two files of one kind: further columns for the same hours, or further hours for the same columns."""
    if np.array_equal(one.stamps, other.stamps) and not set(one.names) & set(other.names):
        return replace(one, names=one.names + other.names, values=np.hstack([one.values, other.values]))
    early, late = sorted(
        (one.sorted_by_name(), other.sorted_by_name()), key=lambda hourly: hourly.stamps[0].astype(int)
    )
    if early.names == late.names and not np.isin(late.stamps, early.stamps).any():
        stamps, values = np.concatenate([early.stamps, late.stamps]), np.vstack([early.values, late.values])
        order = np.argsort(stamps, kind="stable")
        return replace(early, stamps=stamps[order], values=values[order])
    message = f"{one.file} already gives {name}. Two files must have other columns for the same hours, or other hours."
    raise CaseError(error("repeated_table", message, file=other.file))


def with_zones_mapped(loads: Hourly, zone_map: Mapping[str, str], findings: list[Finding]) -> Hourly:
    """Columns that are not mapped keep their names; one mapped to nothing is dropped."""
    columns = {name.casefold(): name for name in loads.names}
    if unknown := [zone for zone in zone_map if zone.casefold() not in columns]:
        raise CaseError(
            error(
                "bad_option",
                f"The loads have no column {listed(unknown)}. They have: {listed(loads.names, 20)}.",
                element="zone_map",
            )
        )
    stated = {columns[zone.casefold()]: area for zone, area in zone_map.items()}
    targets = np.array([stated.get(name, name) for name in loads.names], dtype=object)
    areas = tuple(area for area in dict.fromkeys(targets) if area)
    if not areas:
        raise CaseError(error("bad_option", "The mapping leaves no load column.", element="zone_map"))
    moves = listed((f"{zone} to {area}" if area else f"{zone} dropped" for zone, area in stated.items()), 40)
    findings.append(info("zones_mapped", f"Load columns were mapped to areas: {moves}.", file=loads.file))
    return replace(
        loads, names=areas, values=np.column_stack([loads.values[:, targets == area].sum(axis=1) for area in areas])
    )


def scaled_to_peak(case: Case, loads: Hourly, peak_mw: float, findings: list[Finding]) -> Hourly:
    """Areas with no column stay at their own peaks, and the columns make up the rest."""
    steady = float((system_load_mw(case, loads)[0] - loads.total)[0])
    if loads.total.max() <= 0 or peak_mw <= steady:
        raise CaseError(error("bad_option", f"The loads cannot be scaled to {peak_mw:,.1f} MW.", element="peak_mw"))
    factor = (peak_mw - steady) / loads.total.max()
    findings.append(
        info(
            "loads_scaled", f"Hourly loads were scaled by {factor:.6g} to a peak of {peak_mw:,.1f} MW.", file=loads.file
        )
    )
    return loads.scaled(factor)
