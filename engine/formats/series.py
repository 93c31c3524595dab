"""Read a sheet of hourly loads, profiles or temperatures, wide or long."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.findings import CaseError, Finding, counted, error, info, listed, raise_on_error, warning
from engine.formats.numbers import decimal_mark, number_column
from engine.formats.series_layout import Layout, find_layout
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import MOST_COLUMNS, ReadOptions
from engine.formats.stamps import read_stamps
from engine.hourly import SYSTEM_COLUMN, Hourly, consecutive_hours
from engine.schema import LARGEST_NUMBER, LONGEST_TEXT

LOADS = "loads"
_TOTAL_HEADERS = frozenset(
    {
        "loadmw",
        "load",
        "mw",
        "value",
        "demand",
        "demandmw",
        "systemload",
        "systemloadmw",
        "total",
        "totalmw",
        "totalload",
        "system",
        "sum",
    }
)
# Both years begin on a Monday, as the IEEE RTS load model does.
_COMMON_YEAR, _LEAP_YEAR = 2018, 2024
_MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class _Rows:
    """Hours as whole numbers, with the line that each was read from."""

    hours: Ints
    names: list[str]
    values: Floats
    lines: Ints

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "_Rows":
        return _Rows(self.hours[rows], self.names, self.values[rows], self.lines[rows])


def read_series(kind: str, sheet: Sheet, options: ReadOptions, findings: list[Finding]) -> Hourly:
    if not sheet.rows:
        raise CaseError(
            error(
                "no_load",
                "There is no load: the file has a header and no hours.",
                file=sheet.file,
                line=sheet.header_line,
            )
        )
    layout = find_layout(sheet, findings)
    rows = _rows(layout, options, findings)
    rows = rows.take(np.argsort(rows.hours, kind="stable"))
    if len(set(rows.names)) < len(rows.names) or not all(0 < len(name) <= LONGEST_TEXT for name in rows.names):
        raise CaseError(
            error(
                "repeated_column", "Each series needs a short name of its own.", file=sheet.file, line=sheet.header_line
            )
        )
    rows = _filled(sheet, rows, layout.numbered is None, findings)
    if layout.numbered is None:
        rows = _without_repeats(sheet, rows, findings)
    else:
        rows = _dated(sheet, rows, options, findings)
    if kind == LOADS:
        rows = _without_total(sheet, rows, findings)
        findings += _false_zeros(sheet, rows)
    _check_last_day(sheet, rows, findings)
    return Hourly(rows.hours.astype("datetime64[h]"), tuple(rows.names), rows.values, sheet.file)


def _rows(layout: Layout, options: ReadOptions, findings: list[Finding]) -> _Rows:
    sheet, faults = layout.sheet, list[Finding]()
    mark = decimal_mark(sheet, layout.values, options, findings)
    values = np.column_stack([number_column(sheet, position, mark, faults) for position in layout.values])
    if layout.numbered is None:
        hours = read_stamps(sheet, layout.times, layout.time_title, options, findings).astype(np.int64)
    else:
        numbers = number_column(sheet, layout.numbered, mark, faults)
        hours = np.where((numbers == numbers.round()) & (np.abs(numbers) < 1e9), numbers, -1).astype(np.int64)
    raise_on_error(faults)
    if layout.names is None:
        return _Rows(
            hours,
            [" ".join(sheet.header[position].split()) for position in layout.values],
            values,
            np.array(sheet.lines),
        )
    # A name's second row for an hour belongs to the repeat of that hour.
    names, seen = sheet.column(layout.names), Counter[tuple[str, int]]()
    repeats = np.empty(len(names), dtype=np.int64)
    for row, key in enumerate(zip(names, hours.tolist(), strict=True)):
        repeats[row], seen[key] = seen[key], seen[key] + 1
    slots, first_rows, slot = np.unique(hours * (repeats.max() + 1) + repeats, return_index=True, return_inverse=True)
    columns = {name: column for column, name in enumerate(dict.fromkeys(names))}
    if len(columns) > MOST_COLUMNS or len(columns) * len(slots) > _MOST_CELLS:
        raise CaseError(
            error(
                "too_large",
                f"{sheet.header[layout.names]} names {len(columns):,} series, which is too many.",
                file=sheet.file,
            )
        )
    wide = np.full((len(slots), len(columns)), np.nan)
    wide[slot, [columns[name] for name in names]] = values[:, 0]
    return _Rows(hours[first_rows], list(columns), wide, np.array(sheet.lines)[first_rows])


def _filled(sheet: Sheet, rows: _Rows, may_have_gaps: bool, findings: list[Finding]) -> _Rows:
    """A dated row with no values at all is a gap. One with only some would understate the total."""
    blank = np.isnan(rows.values).all(axis=1) & may_have_gaps
    if blank.any() and not blank.all():
        message = f"Left out for having no values: {counted(int(blank.sum()), 'hour')}."
        findings.append(warning("hours_missing", message, file=sheet.file, line=int(rows.lines[blank.argmax()])))
        rows = rows.take(np.flatnonzero(~blank))
    faults = []
    for row, column in np.argwhere(np.isnan(rows.values) | (np.abs(rows.values) > LARGEST_NUMBER))[:1000]:
        fault = (
            "is empty in this hour. Every hour needs a value"
            if np.isnan(rows.values[row, column])
            else "is impossibly large"
        )
        faults.append(
            error("missing_value", f"{rows.names[column]} {fault}.", file=sheet.file, line=int(rows.lines[row]))
        )
    raise_on_error(faults)
    return rows


def _dated(sheet: Sheet, rows: _Rows, options: ReadOptions, findings: list[Finding]) -> _Rows:
    first, count = int(rows.hours[0] != 0), len(rows.hours)
    if len(wrong := np.flatnonzero(rows.hours != np.arange(first, first + count))):
        message = f"Hour {wrong[0] + first} was expected here. Without dates, hours run 1, 2, 3, ... through the file."
        raise CaseError(error("hours_not_consecutive", message, file=sheet.file, line=int(rows.lines[wrong[0]])))
    start = options.start_date
    if start is None:
        start = date(_LEAP_YEAR if count % 8760 == 24 and count > 24 else _COMMON_YEAR, 1, 1)
        message = f"The hours have no dates, so they start on {start}. Monthly figures depend on that (--start-date)."
        findings.append(info("start_date_assumed", message, file=sheet.file))
    return replace(rows, hours=consecutive_hours(start, count).astype(np.int64))


def _at_clock_change(hours: Ints) -> NDArray[np.bool_]:
    """Early on a Sunday in spring or autumn."""
    month = hours.astype("datetime64[h]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return (hours % 24 <= 3) & ((hours // 24 + 4) % 7 == 0) & np.isin(month, (3, 4, 9, 10, 11))


def _without_repeats(sheet: Sheet, rows: _Rows, findings: list[Finding]) -> _Rows:
    """Report gaps and repeats. Only a row that repeats another's hour and values, on an ordinary day, is dropped."""
    steps, changing = np.diff(rows.hours), _at_clock_change(rows.hours[:-1])
    changing[1:] &= steps[:-1] != 0
    copied = (steps == 0) & ~changing & (rows.values[1:] == rows.values[:-1]).all(axis=1)
    clashing = np.flatnonzero((steps == 0) & ~changing & ~copied)
    if len(clashing) > max(2, len(steps) // 100):
        message = (
            f"{len(clashing):,} rows repeat an hour with other values. If they are different zones, name that column "
            "zone."
        )
        raise CaseError(error("hours_repeated", message, file=sheet.file, line=int(rows.lines[clashing[0] + 1])))
    for row in np.flatnonzero(steps != 1)[:2000].tolist():
        stamp = f"{rows.hours[row].astype('datetime64[h]')}:00".replace("T", " ")
        if changing[row] and steps[row] in (0, 2):
            report, code = info, "clock_change"
            message = (
                f"Clocks go back: both hours from {stamp} are kept."
                if steps[row] == 0
                else f"Clocks go forward after {stamp}."
            )
        elif steps[row] == 0:
            report, code = warning, "hours_repeated"
            message = f"The hour from {stamp} appears twice; " + (
                "the copy is dropped." if copied[row] else "the values differ, and both are kept."
            )
        else:
            report, code = warning, "hours_missing"
            message = f"{counted(int(steps[row]) - 1, 'hour')} missing after {stamp}; nothing is filled in."
        findings.append(report(code, message, file=sheet.file, line=int(rows.lines[row + 1])))
    return rows.take(np.append(True, ~copied))


def _without_total(sheet: Sheet, rows: _Rows, findings: list[Finding]) -> _Rows:
    """Leave out a total that stands beside its parts."""
    place, names, values = {"file": sheet.file, "line": sheet.header_line}, rows.names, rows.values
    named_total = [header_key(name) in _TOTAL_HEADERS for name in names]
    if len(names) == 1:
        return replace(rows, names=[SYSTEM_COLUMN]) if named_total[0] else rows
    whole, used = values.sum(axis=1), int((values != 0).any(axis=0).sum())
    for column, name in enumerate(names):
        # Real files have the odd hour in which the total and its parts disagree.
        agrees = np.isclose(whole - values[:, column], values[:, column], rtol=5e-3)
        if agrees.mean() > 0.9 and (named_total[column] or used > 2):
            findings.append(
                info("total_column", f"{name} is the total of the other columns, so it is not added to them.", **place)
            )
            parts = np.delete(values, column, axis=1)
            added = whole - values[:, column]
            total = values[:, column]
            if not agrees.all():
                message = (
                    f"{name} is not the sum of its parts in {counted(int((~agrees).sum()), 'hour')}; they are scaled "
                    "to it."
                )
                findings.append(
                    warning("total_disagrees", message, file=sheet.file, line=int(rows.lines[agrees.argmin()]))
                )
            # The published total is the better figure: parts are rounded, and now and then incomplete.
            scalable = (added > 0) & (total > 0) & ~np.isclose(added, total, rtol=1e-9)
            parts *= np.divide(total, added, out=np.ones(len(total)), where=scalable)[:, None]
            return replace(rows, names=[other for other in names if other != name], values=parts)
    if any(named_total):
        column = named_total.index(True)
        others = listed(other for other in names if other != names[column])
        message = f"{names[column]} is taken as the system's load. Unknown columns are ignored: {others}."
        findings.append(warning("unknown_columns", message, **place))
        return replace(rows, names=[SYSTEM_COLUMN], values=values[:, [column]])
    return rows


def _false_zeros(sheet: Sheet, rows: _Rows) -> list[Finding]:
    """A load that is positive nearly always and then nothing at all is a failed meter. It is kept as it is."""
    dead = rows.values <= 0
    suspect = np.argwhere(dead & (dead.mean(axis=0) < 0.1))[:1000]
    return [
        warning(
            "false_zero",
            f"{rows.names[column]} is {rows.values[row, column]:g} in this hour, which looks like a lost reading. It "
            "is kept.",
            file=sheet.file,
            line=int(rows.lines[row]),
        )
        for row, column in suspect
    ]


def _check_last_day(sheet: Sheet, rows: _Rows, findings: list[Finding]) -> None:
    hours = int(rows.hours[-1]) % 24 + 1
    if hours == 24:
        return
    place = {"file": sheet.file, "line": int(rows.lines[-1])}
    if len(rows.hours) > 24 and not sheet.grid.ends_with_line_break and len(rows.hours) % 24:
        message = f"The file looks truncated: it stops without a line break, {counted(hours, 'hour')} into a day."
        raise CaseError(error("truncated", message, **place))
    findings.append(warning("part_day", f"The last day has {counted(hours, 'hour')}; it counts as a day.", **place))
