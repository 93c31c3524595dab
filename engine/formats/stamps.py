"""Timestamps in hourly files, turned into the local hour that each row begins."""

import re
from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.findings import CaseError, Finding, error, info, warning
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import ReadOptions

_STAMP = re.compile(
    r"(?P<a>\d{1,4})[-/.](?P<b>\d{1,2})[-/.](?P<c>\d{1,4})"
    r"(?:[T\s,]+(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?)?\s*(?P<half>[AP]M)?)?"
    r"\s*(?:Z|UTC|DST|[-+]\d\d:?(?:\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_EPOCH = date(1970, 1, 1).toordinal()


def read_stamps(
    sheet: Sheet, cells: list[str], title: str, options: ReadOptions, findings: list[Finding]
) -> NDArray[np.datetime64]:
    matches = []
    for cell, line in zip(cells, sheet.lines, strict=True):
        match = _STAMP.fullmatch(cell)
        if match is None:
            message = f"'{cell[:40]}' is not a date and hour. Write it as 2024-07-31 17:00."
            raise CaseError(error("bad_timestamp", message, file=sheet.file, line=line))
        if int(match["minute"] or 0) or int(match["second"] or 0) or int(match["hour"] or 0) > 24:
            message = f"'{cell}' is not on the hour. Loads must be hourly."
            raise CaseError(error("bad_timestamp", message, file=sheet.file, line=line))
        matches.append(match)
    clock = np.array([_clock_hour(match) for match in matches])
    hours = _days(sheet, matches, options) * 24 + clock
    return (hours - _ends_hour(sheet, title, clock, options, findings)).astype("datetime64[h]")


def _clock_hour(match: re.Match[str]) -> int:
    hour = int(match["hour"] or 0)
    return hour % 12 + (12 if match["half"].upper() == "PM" else 0) if match["half"] else hour


def _day_number(match: re.Match[str], day_first: bool) -> int:
    a, b, c = int(match["a"]), int(match["b"]), int(match["c"])
    if len(match["a"]) == 4:
        return date(a, b, c).toordinal() - _EPOCH
    year = c if c >= 100 else c + (2000 if c < 70 else 1900)
    return (date(year, b, a) if day_first else date(year, a, b)).toordinal() - _EPOCH


def _days(sheet: Sheet, matches: list[re.Match[str]], options: ReadOptions) -> NDArray[np.int64]:
    """Day numbers under the one date order that fits; of two, the one in which the days follow each other."""
    orders = [options.date_order == "day-first"] if options.date_order else [False, True]
    readings, furthest = [], 0
    for day_first in orders:
        days: list[int] = []
        try:
            days.extend(_day_number(match, day_first) for match in matches)
            readings.append(np.array(days, dtype=np.int64))
        except ValueError:
            furthest = max(furthest, len(days))
    if not readings:
        message = f"'{matches[furthest][0]}' is not a date in the calendar."
        raise CaseError(error("bad_timestamp", message, file=sheet.file, line=sheet.lines[furthest]))
    if len(readings) == 2 and not np.array_equal(readings[0], readings[1]):
        readings = [reading for reading in readings if np.abs(np.diff(reading)).max(initial=0) <= 1]
        if len(readings) != 1:
            message = f"'{matches[0][0]}' may be day-first or month-first. State which (--date-order)."
            raise CaseError(error("ambiguous_date", message, file=sheet.file, line=sheet.lines[0]))
    return readings[0]


def _ends_hour(
    sheet: Sheet, title: str, clock: NDArray[np.int64], options: ReadOptions, findings: list[Finding]
) -> bool:
    key = header_key(title)
    if options.hour_stamps:
        ending, reason = options.hour_stamps == "ending", "as stated"
    elif "end" in key or "begin" in key or "start" in key:
        ending, reason = "end" in key, "as the header says"
    elif clock.max() == 24:
        ending, reason = True, "since they reach 24:00"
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
