"""The time columns of an hourly file, turned into the local hour that each row begins."""

import re
from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Ints
from engine.findings import CaseError, Finding, error, info, warning
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import ReadOptions

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(?:[A-Z]{3,9},? )??"
    r"(?:(\d{1,4}|[A-Z]{3,9})[-/. ]+(\d{1,2}|[A-Z]{3,9})(?:, ?|[-/. ]+)(\d{4}|\d\d?)"
    r"|(\d{4})(\d\d)(\d\d))(?!\d)[T\s,:]*",
    re.IGNORECASE | re.ASCII,
)
_CLOCK = re.compile(
    r"(?:HE ?)?(?P<hour>\d{1,2})(?:[.,]0+)?(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?)?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|[A-Z]{1,3}T|[*X]|[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_FIRST_YEAR, _LAST_YEAR = 1900, 2200


def is_date(cell: str) -> bool:
    return _DATE.match(cell) is not None


def is_day_number(cell: str) -> bool:
    """A date as a spreadsheet holds it, from 1954 to 2119."""
    return re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", cell, re.ASCII) is not None


def _refuse(sheet: Sheet, row: int, message: str, code: str = "bad_timestamp") -> CaseError:
    return CaseError(error(code, message, file=sheet.file, line=sheet.lines[row]))


def read_stamps(
    sheet: Sheet, cells: list[str], title: str, options: ReadOptions, findings: list[Finding]
) -> NDArray[np.datetime64]:
    """Each cell is a date and then an hour, which may be 24 or, on the day that clocks go back, 25."""
    if is_day_number(cells[0].partition(" ")[0]):
        cells = [_spelled_out(sheet, row, cell) for row, cell in enumerate(cells)]
    dates, clocks = [], []
    hours: dict[str, int] = {"": 0}
    for row, cell in enumerate(cells):
        day = _DATE.match(cell)
        if day is None:
            raise _refuse(sheet, row, f"'{cell[:40]}' is not a date and hour. Write it as 2024-07-31 17:00.")
        if (clock := cell[day.end() :]) not in hours:
            hours[clock] = _clock_hour(sheet, row, cell, clock, findings)
        dates.append(tuple(part for part in day.groups() if part))
        clocks.append(hours[clock])
    days, clock_hours = _days(sheet, cells, dates, options), np.array(clocks)
    ending = _ends_hour(sheet, title, clock_hours, options, findings)
    return (days * 24 + _without_hour_25(days, clock_hours) - ending).astype("datetime64[h]")


def _spelled_out(sheet: Sheet, row: int, cell: str) -> str:
    number, _, hour = cell.partition(" ")
    if not is_day_number(number):
        raise _refuse(sheet, row, f"'{cell[:40]}' is not a spreadsheet's day number, as the first row's is.")
    minutes = 5 * round(float(number.replace(",", ".")) * 288)
    stamp = str(np.datetime64(_SPREADSHEET_EPOCH * 1440 + minutes, "m"))
    return f"{stamp[:10]} {hour}" if hour else stamp


def _clock_hour(sheet: Sheet, row: int, cell: str, text: str, findings: list[Finding]) -> int:
    clock = _CLOCK.fullmatch(text)
    if clock is None or int(clock["hour"]) > 25:
        raise _refuse(sheet, row, f"'{cell[:40]}' is not a date and hour. Write it as 2024-07-31 17:00.")
    if int(clock["minute"] or 0) or int(clock["second"] or 0):
        raise _refuse(sheet, row, f"'{cell}' is not on the hour. The series must be hourly.")
    if (clock["zone"] or "").upper() in ("Z", "UTC", "GMT", "+00:00"):
        findings.append(
            warning("utc_days", "Times are in UTC, so daily peaks and months are UTC's too.", file=sheet.file)
        )
    hour = int(clock["hour"])
    return hour % 12 + (12 if clock["half"].upper() == "PM" else 0) if clock["half"] else hour


def _without_hour_25(days: Ints, hours: Ints) -> Ints:
    """A 25th hour either ends a day whose third is the repeat of its second, or is that repeat itself."""
    hours = hours.copy()
    for day in np.unique(days[hours == 25]):
        rows = np.flatnonzero(days == day)
        counted_through = hours[rows[-1]] == 25 or hours[rows[0]] == 25
        hours[rows] = (
            hours[rows] - (hours[rows] > 2) if counted_through else np.where(hours[rows] == 25, 2, hours[rows])
        )
    return hours


def _day_number(parts: tuple[str, ...], day_first: bool) -> int:
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and not parts[0].isalpha()):
        day, month, year = parts
    else:
        month, day, year = parts
    full_year = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 70 else 1900)
    if not _FIRST_YEAR <= full_year <= _LAST_YEAR:
        raise ValueError(year)
    return (
        date(full_year, _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month), int(day)).toordinal()
        - _EPOCH
    )


def _days(sheet: Sheet, cells: list[str], dates: list[tuple[str, ...]], options: ReadOptions) -> Ints:
    """Day numbers under the one date order that fits; of two, the one in which the days follow each other."""
    readings, furthest = [], 0
    for day_first in [options.date_order == "day-first"] if options.date_order else [False, True]:
        numbers = {}
        try:
            for parts in dict.fromkeys(dates):
                numbers[parts] = _day_number(parts, day_first)
            readings.append(np.array([numbers[parts] for parts in dates], dtype=np.int64))
        except ValueError:
            furthest = max(furthest, dates.index(parts))
    if not readings:
        raise _refuse(sheet, furthest, f"'{cells[furthest]}' is not a date in the calendar.")
    if len(readings) == 2 and not np.array_equal(readings[0], readings[1]):
        readings = [reading for reading in readings if np.diff(np.unique(reading)).max(initial=0) <= 1]
        if len(readings) != 1:
            raise _refuse(
                sheet, 0, f"'{cells[0]}' may be day-first or month-first. State which (--date-order).", "ambiguous_date"
            )
    return readings[0]


def _ends_hour(sheet: Sheet, title: str, clock: Ints, options: ReadOptions, findings: list[Finding]) -> bool:
    key = header_key(title)
    if options.hour_stamps:
        ending, reason = options.hour_stamps == "ending", "as stated"
    elif "end" in key or "begin" in key or "start" in key or key == "he":
        ending, reason = "end" in key or key == "he", "as the header says"
    elif clock.max() >= 24:
        ending, reason = True, "since they reach 24"
    else:
        ending, reason = bool(clock[0] == 1 and clock[-1] == 0), ""
    message = f"Timestamps were read as hour-{'ending' if ending else 'beginning'}"
    if reason:
        findings.append(info("hour_convention", f"{message}, {reason}.", file=sheet.file))
    else:
        report = info if ending or clock[0] == 0 else warning
        message += f", since the first is {clock[0]}:00. If that is wrong, state it (--hour-stamps)."
        findings.append(report("hour_convention", message, file=sheet.file))
    return ending
