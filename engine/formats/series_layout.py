"""Find which columns of an hourly file hold the time, the names and the values."""

import re
from dataclasses import dataclass, replace

from engine.findings import CaseError, Finding, error, listed, warning
from engine.formats.sheet import Sheet, header_key
from engine.formats.stamps import is_date, is_day_number

_HOUR_HEADERS = re.compile(r"hours?|hr|he|period|(hour|hr)(ending|end|beginning|begin|ofday|number|no)\w*")
_STAMP_HEADERS = re.compile(
    r"(local|utc|oper|operating|delivery|market|interval)?(date|day|time)(time|stamp)?(beginning|ending|start|end)?(utc|ept|local|[ecmp][sdp]t)?|interval(start|end)\w*"
)
_NAME_HEADERS = re.compile(r"(load|weather)?(area|zone|region)(name|id)?|name|unit|profile|series")
_LONG_VALUE_HEADERS = re.compile(r"(load|demand|output|value|temperature)?(mw|c)?")
_PARTS = ("year", "month", "day")
_DAY_COLUMN = re.compile(r"(?:he|hour|hr|h)?0?(\d{1,2})(?:00)?")
_SAMPLE_ROWS = 200


def is_time_header(title: str) -> bool:
    return bool(_HOUR_HEADERS.fullmatch(key := header_key(title)) or _STAMP_HEADERS.fullmatch(key))


@dataclass(frozen=True)
class Layout:
    """`times` has a date and hour for each row, unless the rows are `numbered` in that column of the sheet."""

    sheet: Sheet
    times: list[str]
    time_title: str
    numbered: int | None
    values: list[int]
    names: int | None


def _holds_numbers(sheet: Sheet, position: int) -> bool:
    cells = [row[position] for row in sheet.rows[:_SAMPLE_ROWS] if row[position]]
    return 2 * sum(
        bool(re.fullmatch(r"[-+\u2212(]?[\d.,'\u2019\s]*\d[\d.,eE+\-\s%)]*", cell)) for cell in cells
    ) >= len(cells)


def _unfolded(sheet: Sheet) -> Sheet:
    """A row for each day and a column for each hour becomes a row for each hour."""
    hours = {
        position: int(found[1])
        for position, title in enumerate(sheet.header)
        if (found := _DAY_COLUMN.fullmatch(header_key(title)))
    }
    others = [position for position in range(len(sheet.header)) if position not in hours]
    whole_days = sorted(hours.values()) in (list(range(24)), list(range(1, 25)), list(range(1, 26)))
    has_hours = any(_HOUR_HEADERS.fullmatch(header_key(sheet.header[position])) for position in others)
    one_row_a_day = not any(
        re.search(r"(?<!\d)0?[1-9]:00|1\d:00", row[position]) for row in sheet.rows[:24] for position in others
    )
    if not whole_days or has_hours or not one_row_a_day:
        return sheet
    kept = [
        (row, line, column)
        for row, line in zip(sheet.rows, sheet.lines, strict=True)
        for column in hours
        if row[column] or hours[column] < 25
    ]
    rows = [[*(row[position] for position in others), str(hours[column]), row[column]] for row, _, column in kept]
    header = [*(sheet.header[position] for position in others), "hour", "value"]
    return replace(sheet, header=header, rows=rows, lines=[line for _, line, _ in kept])


def find_layout(sheet: Sheet, findings: list[Finding]) -> Layout:
    sheet = _unfolded(sheet)
    keys = [header_key(title) for title in sheet.header]
    first = sheet.rows[0]
    place = {"file": sheet.file, "line": sheet.header_line}
    timed = [
        position
        for position, title in enumerate(sheet.header)
        if is_time_header(title) or keys[position] in _PARTS or is_date(first[position])
    ]
    dated = [position for position in timed if is_date(first[position]) or is_day_number(first[position])]
    clocks = [position for position in timed if position not in dated and keys[position] not in _PARTS]
    numbered, times, title = None, [], sheet.header[clocks[0]] if clocks else ""
    if dated:
        # Of a UTC and a local time, the local one gives the days that a daily peak belongs to.
        chosen = min(dated, key=lambda position: "utc" in keys[position] or "gmt" in keys[position])
        times = sheet.column(chosen)
        if clocks and not any(
            re.search(r"[1-9]\d?:\d\d|[.,]\d*[1-9]\d*$" if is_day_number(cell) else r"[1-9]\d?:\d\d", cell)
            for cell in times[:48]
        ):
            times = [
                f"{re.sub(r'[T ]0?0:00(:00)?$', '', day)} {hour}"
                for day, hour in zip(times, sheet.column(clocks[0]), strict=True)
            ]
        else:
            title = sheet.header[chosen]
    elif clocks and all(part in keys for part in _PARTS):
        year, month, day = map(keys.index, _PARTS)
        times = [f"{row[year]}-{row[month]}-{row[day]} {row[clocks[0]]}" for row in sheet.rows]
    elif clocks:
        numbered = clocks[0]
    rest = [
        position
        for position in range(len(keys))
        if position not in timed and any(row[position] for row in sheet.rows[:_SAMPLE_ROWS]) and keys[position]
    ]
    names, values = _names_and_values(sheet, keys, rest)
    if not values or (not times and numbered is None):
        message = (
            "An hourly file needs a column named hour or timestamp, then load_mw or a column for each area or unit."
        )
        raise CaseError(error("missing_column", message, **place))
    unused = [
        position
        for position in range(len(keys))
        if position not in (*timed, *values, names) and (keys[position] or first[position])
    ]
    if unused:
        titles = listed(sheet.header[position] or f"column {position + 1}" for position in unused)
        findings.append(warning("unknown_columns", f"Columns that hold no series are ignored: {titles}.", **place))
    return Layout(sheet, times, title, numbered, values, names)


def _names_and_values(sheet: Sheet, keys: list[str], rest: list[int]) -> tuple[int | None, list[int]]:
    """A long file has one column of values, and beside it one of names: the finest, if there are several."""
    namers = [position for position in rest if _NAME_HEADERS.fullmatch(keys[position])]
    values = [position for position in rest if position not in namers and _holds_numbers(sheet, position)]
    if not namers:
        return None, values
    single = (
        [position for position in values if _LONG_VALUE_HEADERS.fullmatch(keys[position])]
        if len(values) > 1
        else values
    )
    if len(single) != 1:
        return None, values
    return max(reversed(namers), key=lambda position: len(set(sheet.column(position)))), single
