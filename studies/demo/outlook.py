"""An invented outlook on the IEEE RTS's three areas: wind, a battery, maintenance, cold spells and planned units."""

import math
from collections.abc import Iterable
from typing import Any

from engine.formats import Source
from studies.demo import rts

CASE = "IEEE RTS outlook (illustration)"
NOTE = "An illustration: the IEEE RTS with invented wind, storage, ties, maintenance, weather and candidates."
_HOURS = range(8736)
_ADDED_UNITS = (
    {"unit": "Ridge wind", "bus": "17", "kind": "wind", "capacity_mw": "400"},
    {"unit": "New peaker", "bus": "8", "kind": "combustion turbine", "capacity_mw": "120", "planned": "yes"},
)
_TABLES = {
    "storage.csv": "unit,bus,power_mw,energy_mwh,round_trip_efficiency\nBattery,6,100,400,0.85\n",
    "ties.csv": "from_area,to_area,capacity_mw,forced_outage_rate,mttr_h\n"
    "North,Central,330,0.002,11\nNorth,Central,330,0.002,11\nCentral,South,400,0.002,11\nCentral,South,400,0.002,11\n",
    "candidates.csv": "name,kind,from_bus,to_bus,x_pu,line,rating_mva,length_mi,investment\n"
    "Second 7-8,line,7,8,0.0614,,175,16,9e6\nSecond 14-16,line,14,16,0.0389,,500,27,3.1e7\n"
    "Second 6-10,line,6,10,0.0605,,175,16,2.4e7\nNew 2-7,line,2,7,0.15,,175,40,2.2e7\n"
    "Uprate 16-17,uprate,,,,16-17-1,650,,6e6\nUprate 8-9,uprate,,,,8-9-1,260,,4e6\n"
    "Uprate 8-10,uprate,,,,8-10-1,260,,4e6\nUprate 7-8,uprate,,,,7-8-1,260,,2e6\n",
    "maintenance.csv": "unit,start,end\nAbel 3,03-10,04-06\n",
    "conditional_rates.csv": "below_c,forced_outage_rate,kind\n-8,0.3,combustion turbine\n",
}
STUDIES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("Margin and capacity value", "single-area", {"load_uncertainty_pct": 3, "capacity_value": "wind, New peaker"}),
    ("Adequacy by area", "multi-area", {"sharing": "nlls_pro_rata"}),
    ("Storage, hour by hour", "chronological", {"years": 4000, "capacity_value": "Battery"}),
    (
        "Composite adequacy at the peak",
        "composite",
        {"rating_scale": 0.85, "target_error_pct": 5, "most_states": 4000, "exempt_outages": "7-8-1"},
    ),
    ("Load-point reliability", "cut-sets", {}),
    ("Congestion over the year", "congestion", {"rating_scale": 0.6, "most_programmes": 200}),
    ("What to build", "expansion", {"plan": "search", "rating_scale": 0.62}),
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
