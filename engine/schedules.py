"""Outage rates that change with time: maintenance, seasons and temperature."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.case import Case
from engine.classes import class_name
from engine.demand import column_areas, unit_areas
from engine.findings import CaseError, Finding, error, listed, warning
from engine.fleet import Fleet
from engine.result import Row

Stamps = NDArray[np.datetime64]
_DAY = re.compile(r"(?:(\d{4})-|--)?(\d\d?)-(\d\d?)(?:[T ]00:00(?::00)?)?")


def day_number(text: str) -> int | None:
    """20270301 for 2027-03-01, 301 for 03-01, and None for anything else."""
    if not (match := _DAY.fullmatch(text.strip())):
        return None
    year, month, day = (int(part or 0) for part in match.groups())
    try:
        date(year or 2000, month, day)
    except ValueError:
        return None
    return 10_000 * year + 100 * month + day


def day_numbers(stamps: Stamps) -> Ints:
    months = stamps.astype("datetime64[M]")
    count, day = months.astype(np.int64), (stamps.astype("datetime64[D]") - months).astype(np.int64)
    return 10_000 * (1970 + count // 12) + 100 * (count % 12 + 1) + day + 1


def between(values: Ints, first: int, last: int) -> Flags:
    """Both ends count. If the last comes before the first, the span passes the new year."""
    return (values >= first) & (values <= last) if first <= last else (values >= first) | (values <= last)


def _maintenance_fault(row: Row) -> str | None:
    given = {"start", "end", "start_week", "weeks"} & row.keys()
    if given == {"start_week", "weeks"}:
        return None
    if given != {"start", "end"}:
        return "Give start and end, or else start_week and weeks."
    first, last = day_number(row["start"]), day_number(row["end"])
    if first is None or last is None or (first > 1231) != (last > 1231):
        return "Write both days as 2027-03-01, or both as 03-01 for every year."
    return "The end comes before the start." if first > max(last, 1231) else None


def schedule_findings(case: Case) -> Iterator[Finding]:
    names, kinds = set(case["generators"]["unit"]), {class_name(kind) for kind in case["generators"]["kind"]}
    for table in (case["maintenance"], case["conditional_rates"]):
        for position, row in enumerate(table.rows()):
            place = table.place(position)
            if names and "unit" in row and row["unit"] not in names:
                yield error("unknown_unit", f"The case has no unit {row['unit']}.", **place)
            if table.spec.name == "maintenance" and (fault := _maintenance_fault(row)):
                yield error("bad_date", fault, **place)
            if ("from_month" in row) != ("to_month" in row):
                yield error("missing_value", "Give both from_month and to_month, or neither.", **place)
            if names and "kind" in row and class_name(row["kind"]) not in kinds:
                yield warning("unknown_class", f"No unit is of class {row['kind']}.", **place)


@dataclass(frozen=True, eq=False)
class Regimes:
    """In hour h, the units' forced outage rates are `outage_rate[of_hour[h]]`. Maintenance is a rate of 1."""

    of_hour: Ints
    outage_rate: Floats

    def __len__(self) -> int:
        return len(self.outage_rate)

    def of_units(self, selection: Ints | Flags) -> "Regimes":
        rates = self.outage_rate[:, selection]
        if (rates == rates[0]).all():
            return Regimes(0 * self.of_hour, rates[:1].copy(order="C"))
        rates, merged = np.unique(rates, axis=0, return_inverse=True)
        return Regimes(merged.ravel()[self.of_hour], rates.copy(order="C"))

    def fleet_in(self, regime: int, fleet: Fleet) -> Fleet:
        """The derated state keeps its share of the time in service."""
        rate, in_service = self.outage_rate[regime], np.maximum(1 - fleet.outage_rate, 1e-15)
        return replace(fleet, outage_rate=rate, derated_rate=fleet.derated_rate * ((1 - rate) / in_service))


def _maintenance_hours(row: Row, stamps: Stamps, days: Ints) -> Flags:
    if "weeks" in row:
        week = (stamps - stamps.astype("datetime64[Y]")).astype("timedelta64[h]").astype(np.int64) / 168 + 1
        end = row["start_week"] + row["weeks"]
        return ((week >= row["start_week"]) & (week < end)) | (week < end - 52)
    first, last = day_number(row["start"]) or 0, day_number(row["end"]) or 0
    return between(days if first > 1231 else days % 10_000, first, last)


def _temperatures(case: Case, area: str) -> Floats:
    hourly = case.series.get("temperatures")
    if hourly is None or case.loads is None:
        raise CaseError(error("missing_table", "Rates that depend on temperature need hourly temperatures and loads."))
    areas = list(column_areas(case, hourly).values())
    if area not in areas and len(areas) > 1:
        raise CaseError(error("missing_column", f"The temperatures have no column for area {area}.", file=hourly.file))
    return hourly.values[:, areas.index(area) if area in areas else 0]


def _conditions(case: Case, fleet: Fleet, rows: Ints, days: Ints) -> Iterator[tuple[Flags, Flags, float]]:
    """Which units take which rate in which hours."""
    areas = unit_areas(case, case["generators"])[fleet.rows]
    for row in case["conditional_rates"].rows():
        units = np.ones(len(fleet), dtype=np.bool_)
        if "unit" in row or "kind" in row:
            units = fleet.names == row["unit"] if "unit" in row else fleet.kinds == class_name(row["kind"])
        season = between(days // 100 % 100, row.get("from_month", 1), row.get("to_month", 12))
        if not {"below_c", "above_c"} & row.keys():
            yield units, season, row["forced_outage_rate"]
            continue
        for area in dict.fromkeys(areas[units]):
            degrees = _temperatures(case, area)[rows]
            colder, warmer = degrees < row.get("below_c", np.inf), degrees > row.get("above_c", -np.inf)
            extremes = row.get("below_c", np.inf) <= row.get("above_c", -np.inf)
            hours = colder | warmer if extremes else colder & warmer
            yield units & (areas == area), season & hours, row["forced_outage_rate"]


def regimes_of(case: Case, fleet: Fleet, stamps: Stamps, rows: Ints) -> tuple[Regimes, list[Finding]]:
    """`rows` are the places of the `stamps` in the case's series."""
    of_hour = np.zeros(len(stamps), dtype=np.int64)
    if not case.has("maintenance") and not case.has("conditional_rates"):
        return Regimes(of_hour, fleet.outage_rate[None].copy()), []
    days, planned = day_numbers(stamps), case["maintenance"].rows()
    rules = [(fleet.names == row["unit"], _maintenance_hours(row, stamps, days), 1.0) for row in planned]
    idle = [row["unit"] for row, (_, hours, _) in zip(planned, rules, strict=True) if not hours.any()]
    rules += _conditions(case, fleet, rows, days)
    for _, hours, _ in rules:
        split = 2 * of_hour + hours
        of_hour = (np.cumsum(np.bincount(split) > 0) - 1)[split]
    first_hours = np.unique(of_hour, return_index=True)[1]
    rates = np.full((len(first_hours), len(fleet)), np.nan)
    for units, hours, rate in rules:
        cells = np.ix_(hours[first_hours], units)
        rates[cells] = np.fmax(rates[cells], rate)
    message = f"Some maintenance lies outside the hours studied, {stamps[0]} to {stamps[-1]}: {listed(idle)}."
    regimes = Regimes(of_hour, np.where(np.isnan(rates), fleet.outage_rate, rates))
    return regimes, [warning("maintenance_unused", message)] * bool(idle)
