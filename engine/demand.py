"""The load that a case describes: by area at the peak, and for the system hour by hour."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.case import Case
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.hourly import SYSTEM_COLUMN, Hourly
from engine.table import Table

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


def column_areas(case: Case, loads: Hourly, others: Sequence[str] = ()) -> dict[str, str | None]:
    """The area that each load column names, by name or number; `area_3` is area 3."""
    known = {name.casefold(): area for area, name in zip(case["areas"]["area"], case["areas"]["name"], strict=True)}
    known |= {area.casefold(): area for area in (*others, *area_peaks_mw(case))}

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


def area_order(case: Case) -> list[str]:
    """The areas by priority: those of the `areas` table first."""
    table, peaks = case["areas"], area_peaks_mw(case)
    ranked = table["area"][np.argsort(table["priority"], kind="stable")].tolist()
    return list(dict.fromkeys([*ranked, *peaks]))


def unit_areas(case: Case, table: Table) -> NDArray[Any]:
    """The area of each generating or storage unit: its bus's, else its own, else the only one."""
    of_bus = dict(zip(case["buses"]["bus"].tolist(), case["buses"]["area"], strict=True))
    areas = area_order(case)
    only = areas[0] if len(areas) == 1 else NO_AREA
    places = zip(table["bus"].tolist(), table["area"], strict=True)
    return np.array([of_bus.get(bus) or area or only for bus, area in places], dtype=object)


def area_loads_mw(case: Case, areas: list[str]) -> tuple[Floats, list[Finding]]:
    """(hours, areas); one row for a case with no hourly loads."""
    known, loads = area_peaks_mw(case), case.loads
    peaks = np.array([known.get(area, 0.0) for area in areas])
    if loads is None:
        return peaks[None], []
    if len(areas) == 1:
        return system_load_mw(case, loads)[0][:, None], []
    named = column_areas(case, loads, areas)
    if all(named.values()):
        columns = {area: column for column, area in enumerate(named.values())}
        steady = np.ones(len(loads))
        each = [loads.values[:, columns[area]] if area in columns else steady * known.get(area, 0) for area in areas]
        return np.column_stack(each), []
    if peaks.sum() <= 0:
        message = f"Give a load column for each area ({listed(areas)}), or the areas' peak_load_mw."
        raise CaseError(error("load_area_unknown", message, file=loads.file))
    message = "The system's hourly load is shared among the areas in proportion to their peaks."
    return loads.total[:, None] * (peaks / peaks.sum()), [info("load_shared_by_peak", message)]
