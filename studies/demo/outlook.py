"""An invented outlook on the IEEE RTS's three areas: wind, a battery, maintenance, cold spells and planned units."""

import math
from collections.abc import Iterable
from typing import Any

from engine.formats import Source
from studies.demo import rts

CASE = "IEEE RTS outlook (illustration)"
NOTE = "An illustration: the IEEE RTS with invented wind, storage, ties, maintenance, weather and additions."
_HOURS = range(8736)
_ADDED_UNITS = (
    {"unit": "Ridge wind", "bus": "17", "kind": "wind", "capacity_mw": "400"},
    {"unit": "New peaker", "bus": "8", "kind": "combustion turbine", "capacity_mw": "120", "planned": "yes"},
)
_TABLES = {
    "storage.csv": "unit,bus,power_mw,energy_mwh,round_trip_efficiency\nBattery,6,100,400,0.85\n",
    "ties.csv": "from_area,to_area,capacity_mw,forced_outage_rate,mttr_h\n"
    "North,Central,330,0.002,11\nNorth,Central,330,0.002,11\nCentral,South,400,0.002,11\nCentral,South,400,0.002,11\n",
    "maintenance.csv": "unit,start,end\nAbel 3,03-10,04-06\n",
    "conditional_rates.csv": "below_c,forced_outage_rate,kind\n-8,0.3,combustion turbine\n",
}
STUDIES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("Margin and capacity value", "single-area", {"load_uncertainty_pct": 3, "capacity_value": "wind, New peaker"}),
    ("Adequacy by area", "multi-area", {"sharing": "nlls_pro_rata"}),
    ("Storage, hour by hour", "chronological", {"years": 4000, "capacity_value": "Battery"}),
)


def _series(name: str, column: str, values: Iterable[float]) -> Source:
    rows = "".join(f"{hour},{value:.3f}\n" for hour, value in enumerate(values, 1))
    return Source(f"{name}.csv", f"hour,{column}\n{rows}".encode())


def _wave(hour: int, period: float) -> float:
    return math.cos(2 * math.pi * hour / period)


def sources() -> list[Source]:
    files = {source.name: source.content.decode() for source in rts.sources(2750)}
    header, *rows = files["generators.csv"].splitlines()
    columns = [*header.split(","), "planned"]
    added = [",".join(unit.get(column, "") for column in columns) for unit in _ADDED_UNITS]
    files["generators.csv"] = "\n".join([",".join(columns), *(f"{row}," for row in rows), *added, ""])
    wind = (max(0.35 + 0.2 * _wave(hour, 101) + 0.12 * _wave(hour, 37) + 0.1 * _wave(hour, 24), 0) for hour in _HOURS)
    degrees = (11 - 13 * _wave(hour, 8736) - 4 * _wave(hour - 3, 24) + 6 * _wave(hour, 211) for hour in _HOURS)
    tables = [Source(name, text.encode()) for name, text in (files | _TABLES).items()]
    return [*tables, _series("profiles", "wind", wind), _series("temperatures", "degrees", degrees)]
