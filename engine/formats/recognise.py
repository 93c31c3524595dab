"""Tell which table a delimited file holds, and where its header is."""

import re

from engine.formats.series import LOADS
from engine.formats.series_layout import is_time_header
from engine.formats.sheet import HEADER_WITHIN_ROWS, Grid, header_key
from engine.formats.stamps import is_date
from engine.formats.tables import known_headers
from engine.schema import SERIES, TABLES

_FILE_NAMES = {header_key(name): name for name in (*TABLES, *SERIES)} | {
    "bus": "buses",
    "branch": "branches",
    "lines": "branches",
    "gen": "generators",
    "units": "generators",
    "load": LOADS,
    "demand": LOADS,
    "profile": "profiles",
    "temperature": "temperatures",
    "outage": "outages",
    "commonmode": "common_modes",
    "commonstructures": "common_modes",
    "owners": "ownership",
}
# A header with all the columns of one entry marks its table. The first that fits wins.
_SIGNATURES = (
    ("branches", {"from_bus", "to_bus", "x_pu"}),
    ("dc_lines", {"from_bus", "to_bus", "scheduled_mw"}),
    ("storage", {"unit", "power_mw", "energy_mwh"}),
    ("generators", {"unit", "capacity_mw"}),
    ("common_modes", {"group", "line"}),
    ("ownership", {"unit", "area", "share"}),
    ("zone_groups", {"zone", "group"}),
    ("ties", {"from_area", "to_area", "capacity_mw"}),
    *(
        ("outages", {name, figure})
        for name in ("unit", "bus", "line", "from_bus")
        for figure in ("forced_outage_rate", "mttf_h", "failure_rate_per_yr")
    ),
    ("classes", {"kind", "forced_outage_rate"}),
    ("buses", {"bus", "peak_load_mw"}),
    ("areas", {"area", "peak_load_mw"}),
)


def _columns_in(name: str, cells: list[str]) -> set[str]:
    keys = {header_key(cell) for cell in cells}
    if name in SERIES:
        return keys - {""} if any(map(is_time_header, cells)) else set()
    return {column.name for key, (column, _) in known_headers(name).items() if key in keys}


def _header_row(name: str, grid: Grid) -> int:
    scores = [len(_columns_in(name, cells)) for cells in grid.rows[:HEADER_WITHIN_ROWS]]
    return scores.index(max(scores))


def recognise(grid: Grid) -> tuple[str, int] | None:
    """The table's name and the index of its header row: by the file's name, else by its columns, else by a word."""
    stem = grid.title
    if name := _FILE_NAMES.get(header_key(stem)):
        return name, _header_row(name, grid)
    words = {_FILE_NAMES[word] for word in re.findall(r"[a-z]+", stem.lower()) if word in _FILE_NAMES}
    hourly = next((name for name in ("profiles", "temperatures", "injections") if name in words), LOADS)
    for row, cells in enumerate(grid.rows[:HEADER_WITHIN_ROWS]):
        for name, signature in _SIGNATURES:
            if signature <= _columns_in(name, cells):
                # A sheet of outage data often repeats each unit's size.
                return ("outages" if name == "generators" and "outages" in words else name), row
        below = grid.rows[row + 1] if row + 1 < len(grid.rows) else []
        headed = len(_columns_in(LOADS, cells)) > 1 and not any(map(is_date, cells))
        if headed or (len(cells) == len(below) > 1 and all(cells[1:]) and is_date(below[0]) and not is_date(cells[0])):
            return hourly, row
    if len(words) == 1 and _columns_in(named := words.pop(), grid.rows[_header_row(named, grid)]):
        return named, _header_row(named, grid)
    return None
