"""Read a sheet of hourly loads: a column of hours or timestamps, then the system's load or each area's."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.findings import CaseError, Finding, counted, error, info, listed, raise_on_error, warning
from engine.formats.numbers import decimal_mark, number_column
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import ReadOptions
from engine.formats.stamps import read_stamps
from engine.hourly import SYSTEM_COLUMN, Hourly, consecutive_hours
from engine.schema import LARGEST_NUMBER, LONGEST_TEXT

TIME_HEADERS = frozenset(
    {"hour", "hours", "hr", "timestamp", "time", "datetime", "date", "hourending", "hourbeginning", "he"}
)
_SYSTEM_HEADERS = frozenset({"loadmw", "load", "mw", "demand", "demandmw", "systemload", "systemloadmw"})
_TOTAL_HEADERS = frozenset({"total", "totalmw", "totalload", "system", "sum"})
# Both years begin on a Monday, as the IEEE RTS load model does.
_COMMON_YEAR, _LEAP_YEAR = 2018, 2024


def read_loads(sheet: Sheet, options: ReadOptions, findings: list[Finding]) -> Hourly:
    place = {"file": sheet.file, "line": sheet.header_line}
    times = [position for position, title in enumerate(sheet.header) if header_key(title) in TIME_HEADERS]
    positions = [position for position, title in enumerate(sheet.header) if title and position not in times]
    if len(times) != 1 or not positions:
        message = "Loads need one column named hour or timestamp, then load_mw or a column for each area."
        raise CaseError(error("missing_column", message, **place))
    if not sheet.rows:
        raise CaseError(error("no_load", "There is no load: the file has a header and no hours.", **place))
    mark = decimal_mark(sheet, positions, options, findings)
    values = _values(sheet, positions, mark)
    names, values = _without_total(sheet, [sheet.header[position] for position in positions], values, findings)
    cells = sheet.column(times[0])
    if ":" in cells[0] or sum(map(cells[0].count, "-/.")) > 1:
        stamps = read_stamps(sheet, cells, sheet.header[times[0]], options, findings)
        stamps, values = _in_time_order(sheet, stamps, values, findings)
    else:
        stamps, values = _numbered(sheet, times[0], mark, values, options, findings)
    _check_last_day(sheet, stamps, findings)
    return Hourly(stamps, names, values, sheet.file)


def _values(sheet: Sheet, positions: list[int], mark: str) -> Floats:
    faults: list[Finding] = []
    values = np.column_stack([number_column(sheet, position, mark, faults) for position in positions])
    raise_on_error(faults)
    for row, column in np.argwhere(np.isnan(values) | (np.abs(values) > LARGEST_NUMBER))[:1000]:
        title, empty = sheet.header[positions[column]], np.isnan(values[row, column])
        message = f"{title} is empty. Every hour needs a load." if empty else f"{title} is impossibly large."
        faults.append(error("missing_value", message, file=sheet.file, line=sheet.lines[row]))
    raise_on_error(faults)
    return values


def _without_total(
    sheet: Sheet, titles: list[str], values: Floats, findings: list[Finding]
) -> tuple[tuple[str, ...], Floats]:
    """Name the columns, leaving out a total that stands beside its parts."""
    place = {"file": sheet.file, "line": sheet.header_line}
    if len(set(titles)) < len(titles) or max(map(len, titles)) > LONGEST_TEXT:
        raise CaseError(error("repeated_column", "Each load column needs a short name of its own.", **place))
    named_total = [header_key(title) in _SYSTEM_HEADERS | _TOTAL_HEADERS for title in titles]
    if len(titles) == 1:
        return (SYSTEM_COLUMN if named_total[0] else titles[0],), values
    for column, title in enumerate(titles):
        others = np.delete(values, column, axis=1)
        rest = tuple(other for other in titles if other != title)
        adds_up = np.allclose(others.sum(axis=1), values[:, column], rtol=1e-3)
        if adds_up and (named_total[column] or (len(titles) > 2 and (np.abs(others).sum(axis=0) > 0).sum() > 1)):
            findings.append(info("total_column", f"{title} is the sum of the other columns: not added.", **place))
            return rest, others
    if any(named_total):
        column = named_total.index(True)
        rest = tuple(other for other in titles if other != titles[column])
        message = f"{titles[column]} is taken as the system's load. Unknown columns are ignored: {listed(rest)}."
        findings.append(warning("unknown_columns", message, **place))
        return (SYSTEM_COLUMN,), values[:, [column]]
    return tuple(titles), values


def _numbered(
    sheet: Sheet, position: int, mark: str, values: Floats, options: ReadOptions, findings: list[Finding]
) -> tuple[NDArray[np.datetime64], Floats]:
    faults: list[Finding] = []
    numbers = number_column(sheet, position, mark, faults)
    raise_on_error(faults)
    order = np.argsort(numbers, kind="stable")
    first = 0 if numbers[order[0]] == 0 else 1
    wrong = np.flatnonzero(numbers[order] != np.arange(first, first + len(numbers)))
    if len(wrong):
        row = order[wrong[0]]
        message = f"Hour {wrong[0] + first} was expected, not '{sheet.rows[row][position]}'. Hours run 1, 2, 3, ..."
        raise CaseError(error("hours_not_consecutive", message, file=sheet.file, line=sheet.lines[row]))
    start = options.start_date
    if start is None:
        start = date(_LEAP_YEAR if len(numbers) % 8760 == 24 and len(numbers) > 24 else _COMMON_YEAR, 1, 1)
        message = f"The hours have no dates, so they start on {start}. Monthly figures depend on that (--start-date)."
        findings.append(info("start_date_assumed", message, file=sheet.file))
    return consecutive_hours(start, len(numbers)), values[order]


def _in_time_order(
    sheet: Sheet, stamps: NDArray[np.datetime64], values: Floats, findings: list[Finding]
) -> tuple[NDArray[np.datetime64], Floats]:
    """Sort the rows, and report gaps and repeats. One of each a year is what daylight saving does."""
    order = np.argsort(stamps, kind="stable")
    stamps, steps = stamps[order], np.diff(stamps[order]).astype(np.int64)
    years = len(np.unique(stamps.astype("datetime64[Y]")))
    if (steps == 0).sum() > years:
        row = int(np.flatnonzero(steps == 0)[years]) + 1
        message = f"{counted(int((steps == 0).sum()), 'row')} repeat an hour, such as {stamps[row]}:00. Keep one each."
        raise CaseError(error("hours_repeated", message, file=sheet.file, line=sheet.lines[order[row]]))
    for row in np.flatnonzero(steps != 1).tolist():
        place = {"file": sheet.file, "line": sheet.lines[order[row + 1]]}
        if steps[row] == 0:
            message = f"The hour from {stamps[row]}:00 appears twice, as when clocks go back. Both are kept."
            findings.append(warning("hours_repeated", message, **place))
        else:
            message = f"{counted(int(steps[row]) - 1, 'hour')} missing after {stamps[row]}:00; nothing is filled in."
            findings.append(warning("hours_missing", message, **place))
    return stamps, values[order]


def _check_last_day(sheet: Sheet, stamps: NDArray[np.datetime64], findings: list[Finding]) -> None:
    hours = int(stamps[-1].astype(np.int64)) % 24 + 1
    if hours == 24:
        return
    place = {"file": sheet.file, "line": sheet.lines[-1]}
    if len(stamps) > 24 and not sheet.grid.ends_with_line_break:
        message = f"The file looks truncated: it stops without a line break, {counted(hours, 'hour')} into a day."
        raise CaseError(error("truncated", message, **place))
    findings.append(warning("part_day", f"The last day has {counted(hours, 'hour')}; it counts as a day.", **place))
