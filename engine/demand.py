"""The load that a case describes: by area at the peak, and for the system hour by hour."""

import re
from collections import defaultdict

import numpy as np

from engine.arrays import Floats
from engine.case import Case
from engine.findings import Finding, error, listed, warning
from engine.hourly import SYSTEM_COLUMN, Hourly

NO_AREA = "unassigned"


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts area 2 before area 10."""
    return [(int(part), part) if part.isdecimal() else (-1, part) for part in re.split(r"(\d{1,18})", name)]


def area_peaks_mw(case: Case) -> dict[str, float]:
    """Each area's peak load: the sum over its buses if they carry load, and else the `areas` table's figure."""
    areas, buses = case["areas"], case["buses"].take(case["buses"]["in_service"])
    peaks: dict[str, float] = defaultdict(float)
    for area, load in zip(buses["area"], buses.filled("peak_load_mw").tolist(), strict=True):
        peaks[area or NO_AREA] += load
    buses_have_load = any(peaks.values())
    for area, load in zip(areas["area"], areas.filled("peak_load_mw").tolist(), strict=True):
        peaks[area] += 0.0 if buses_have_load else load
    return {area: peaks[area] for area in sorted(peaks, key=natural_order)}


def peak_load_mw(case: Case) -> float:
    return sum(area_peaks_mw(case).values(), 0.0)


def column_areas(case: Case, loads: Hourly) -> dict[str, str | None]:
    """The area that each load column names, by name or number; `area_3` is area 3."""
    known = {name.casefold(): area for area, name in zip(case["areas"]["area"], case["areas"]["name"], strict=True)}
    known |= {area.casefold(): area for area in area_peaks_mw(case)}

    def named_by(column: str) -> str | None:
        plain = column.casefold()
        bare = re.sub(r"^area[\s_-]*|[\s_]*\(?mw\)?$", "", plain)
        return known.get(plain) or (known.get(bare) if bare else None)

    return {column: named_by(column) for column in loads.names}


def system_load_mw(case: Case, loads: Hourly) -> tuple[Floats, list[Finding]]:
    """The system's load in each hour. An area that has no column stays at its peak."""
    peaks = area_peaks_mw(case)
    if loads.names == (SYSTEM_COLUMN,) or not peaks:
        return loads.total, []
    areas = column_areas(case, loads)
    named = [area for area in areas.values() if area]
    if len(set(named)) < len(named):
        twice = listed(column for column, area in areas.items() if area and named.count(area) > 1)
        return loads.total, [error("load_area_repeated", f"Columns {twice} name the same area.", file=loads.file)]
    if strangers := [column for column, area in areas.items() if area is None]:
        message = (
            f"Load columns {listed(strangers)} name no area of the case ({listed(peaks)}). "
            "The system's load is taken as the sum of all the columns."
        )
        return loads.total, [warning("load_area_unknown", message, file=loads.file)]
    if missing := [area for area, peak in peaks.items() if peak and area not in named]:
        steady = sum(peaks[area] for area in missing)
        message = f"No hourly loads for area {listed(missing)}: held at the peak, {steady:,.0f} MW, in every hour."
        return loads.total + np.float64(steady), [warning("load_area_missing", message, file=loads.file)]
    return loads.total, []
