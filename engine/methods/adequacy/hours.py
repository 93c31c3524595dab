"""The hours of a study: its season, its weather years and their weights, and the uncertainty of its loads."""

import calendar
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, counted, error, info, listed, warning
from engine.hourly import consecutive_hours
from engine.methods.declaration import Settings
from engine.result import Row
from engine.schedules import Stamps, between, day_number, day_numbers

_WHOLE_YEAR = 0.95


def load_factors(settings: Settings) -> tuple[Floats, Floats]:
    """The factors on all loads, and their probabilities. The end steps of the 101 take the tails beyond them."""
    if settings["load_factors"] and settings["load_uncertainty_pct"]:
        raise CaseError(error("bad_setting", "Give either this or load_uncertainty_pct.", element="load_factors"))
    if settings["load_factors"]:
        return own_factors(settings["load_factors"])
    if not settings["load_uncertainty_pct"]:
        return np.ones(1), np.ones(1)
    if settings["load_uncertainty_steps"] == 7:
        deviations = np.arange(-3.0, 4.0)
        weights = np.array([0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006])
    else:
        deviations = np.linspace(-4, 6, 101)
        weights = np.diff(ndtr(deviations[:-1] + 0.05), prepend=0.0, append=1.0)
    return 1 + deviations * settings["load_uncertainty_pct"] / 100, weights


def own_factors(text: str) -> tuple[Floats, Floats]:
    message = "Give pairs as in 0.95:0.2, 1:0.6, 1.05:0.2: factors from 0 to 3, and probabilities that add up to 1."
    try:
        factors, weights = np.array([pair.split(":") for pair in text.split(",")], dtype=float).T
        sound = ((factors >= 0) & (factors <= 3) & (weights >= 0)).all() and abs(weights.sum() - 1) < 1e-6
    except ValueError:
        sound = False
    if not sound:
        raise CaseError(error("bad_setting", message, element="load_factors"))
    return factors.copy(), weights.copy()


@dataclass(frozen=True, eq=False)
class Hours:
    """`rows` are their places in the case's series. Year `y` has the hours from `year_starts[y]` to the next start."""

    stamps: Stamps
    rows: Ints
    years: list[int]
    year_starts: Ints
    year_weights: Floats

    @classmethod
    def of(cls, case: Case, season: str) -> tuple["Hours", list[Finding]]:
        stamps = consecutive_hours("2018-01-01", 8760) if case.loads is None else case.loads.stamps
        rows, year = np.arange(len(stamps)), np.full(len(stamps), int(day_numbers(stamps[:1])[0] // 10_000))
        several = stamps[-1] - stamps[0] > np.timedelta64(367, "D")
        if season or several:
            days = day_numbers(stamps)
            first, last = _season(season) if season else (int(days[0] % 10_000), 0)
            rows = np.flatnonzero(between(days % 10_000, first, last)) if season else rows
            if not len(rows):
                raise CaseError(error("bad_setting", "No hour of the loads lies in it.", element="season"))
            year = (days // 10_000 - (days % 10_000 < first))[rows] if several else year[rows]
        weights, findings = _year_weights(case, year, fewest=1 if season and several else 2)
        if not weights:
            year, weights = np.full(len(year), year[0]), {int(year[0]): 1.0}
        kept = np.isin(year, list(weights))
        starts = np.append(np.unique(year[kept], return_index=True)[1], kept.sum())
        shares = np.array(list(weights.values()))
        hours = cls(stamps[rows[kept]], rows[kept], list(weights), starts, shares / shares.sum())
        if not 8736 <= hours.period <= 8784:
            message = f"The indices are totals for {hours.period:,.0f} hours, not for a year."
            findings.append((warning if several and not season else info)("period_not_a_year", message))
        lengths = np.diff(starts)
        if len(short := np.array(hours.years)[lengths < lengths.max() - 48]):
            message = f"Though days of them are missing, these count as whole years: {listed(short.tolist())}."
            findings.append(warning("weather_year_short", message))
        return hours, findings

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def period(self) -> float:
        return round(float(np.diff(self.year_starts) @ self.year_weights), 6)

    @cached_property
    def year(self) -> Ints:
        return np.repeat(np.arange(len(self.years)), np.diff(self.year_starts))

    @cached_property
    def weight(self) -> Floats:
        return self.year_weights[self.year]

    @cached_property
    def day_starts(self) -> Ints:
        days = self.stamps.astype("datetime64[D]")
        return np.concatenate([[0], np.flatnonzero(days[1:] != days[:-1]) + 1, [len(days)]])

    @cached_property
    def months(self) -> tuple[list[str], Ints]:
        """The months' names, and each hour's. Several weather years share twelve months."""
        months = self.stamps.astype("datetime64[M]")
        if len(self.years) == 1:
            distinct, of_hour = np.unique(months, return_inverse=True)
            return [str(month) for month in distinct], of_hour
        distinct, of_hour = np.unique(months.astype(np.int64) % 12, return_inverse=True)
        return [calendar.month_abbr[month + 1] for month in distinct], of_hour

    @cached_property
    def previous(self) -> Ints:
        """The hour before each. A year follows on from its own end."""
        previous = np.arange(len(self)) - 1
        previous[self.year_starts[:-1]] = self.year_starts[1:] - 1
        return previous

    def spells(self, chance: Floats, entries: Floats) -> Floats:
        """Those that start in each hour: by a failure, or as the load steps up past the capacity."""
        return entries + np.maximum(chance - chance[self.previous], 0)

    def yearly_peaks(self, load_mw: Floats) -> Ints:
        spans = zip(self.year_starts[:-1], self.year_starts[1:], strict=True)
        return np.array([start + load_mw[start:end].argmax() for start, end in spans])

    def peak_of(self, load_mw: Floats) -> float:
        """The weighted mean of the years' peaks."""
        return float(load_mw[self.yearly_peaks(load_mw)] @ self.year_weights)

    @cached_property
    def cell(self) -> Ints:
        """Each hour's place among the 12 months by 24 hours."""
        return self.stamps.astype("datetime64[M]").astype(np.int64) % 12 * 24 + self.stamps.astype(np.int64) % 24

    def month_and_hour_rows(self, risk: Floats, by_cell: bool = False) -> list[Row]:
        """From each hour's weighted share of LOLH and of EUE, or each cell's."""
        counts = np.bincount(self.cell, None, 288)
        hours, energy = ((each if by_cell else np.bincount(self.cell, each, 288)).tolist() for each in risk)
        names = list(calendar.month_abbr)[1:]
        return [
            {"month": names[place // 24], "hour": place % 24, "lolh": hours[place], "eue": energy[place]}
            for place in range(288)
            if counts[place]
        ]


def _season(text: str) -> tuple[int, int]:
    days = [day_number(day) or 10_000 for day in text.split("..")]
    if len(days) != 2 or max(days) > 1231:
        raise CaseError(error("bad_setting", "Give the first and last day, as in 05-01..09-30.", element="season"))
    return days[0], days[1]


def _year_weights(case: Case, year: Ints, fewest: int) -> tuple[dict[int, float], list[Finding]]:
    """Empty where the loads are one period."""
    present, counts = np.unique(year, return_counts=True)
    table = case["weather_years"]
    if len(table):
        if absent := sorted(set(table["year"].tolist()) - set(present.tolist())):
            message = f"No year of the loads begins in {listed(absent)}. They have: {listed(present)}."
            raise CaseError(error("unknown_year", message, file=table.file))
        weights = {row["year"]: row["weight"] for row in table.rows() if row["weight"]}
        if not weights:
            raise CaseError(error("out_of_range", "Every weight is 0.", file=table.file))
    else:
        weights = dict.fromkeys(present[counts >= _WHOLE_YEAR * counts.max()].tolist(), 1.0)
        if len(weights) < fewest:
            return {}, []
    how = "by the weather_years table" if len(table) else "equally"
    findings = [info("weather_years", f"The indices are the mean of {counted(len(weights), 'year')}, weighted {how}.")]
    if left_out := [found for found in present.tolist() if found not in weights]:
        why = "for having no weight" if len(table) else "for being incomplete"
        findings.append(warning("weather_year_unused", f"Left out {why}: the loads from {listed(left_out)}."))
    if short := [found for found in present[counts < _WHOLE_YEAR * counts.max()].tolist() if found in weights]:
        findings.append(warning("weather_year_short", f"Incomplete, yet weighted as whole: {listed(short)}."))
    return dict(sorted(weights.items())), findings
