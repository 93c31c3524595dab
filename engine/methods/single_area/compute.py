"""Fold the outage table with the hourly loads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.figures import figure
from engine.findings import Finding, info, listed, warning
from engine.fleet import Fleet, build_fleet
from engine.methods.declaration import Settings
from engine.methods.indices import EUE, INSTALLED, LOLE, LOLH, LOLP_PEAK, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import unit_rows
from engine.parallel import Crew
from engine.period import Period
from engine.probability.outage_table import OutageTable
from engine.result import Result, Row


def load_factors(uncertainty_pct: float, steps: int) -> tuple[Floats, Floats]:
    """The factors on all loads, and their probabilities. The end steps of the 101 take the tails beyond them."""
    if not uncertainty_pct:
        return np.ones(1), np.ones(1)
    if steps == 7:
        deviations, weights = np.arange(-3.0, 4.0), np.array([0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006])
    else:
        deviations = np.linspace(-4, 6, 101)
        weights = np.diff(ndtr(deviations[:-1] + 0.05), prepend=0.0, append=1.0)
    return 1 + deviations * uncertainty_pct / 100, weights


@dataclass(frozen=True)
class SingleAreaJob:
    """Each part is one step of the load forecast's uncertainty."""

    fleet: Fleet
    table: OutageTable
    period: Period
    factors: Floats
    weights: Floats
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return len(self.factors)

    def compute(self, part: int) -> Floats:
        load = self.period.load_mw * self.factors[part]
        return self.weights[part] * np.array([self.table.loss_probability(load), self.table.unserved_mw(load)])

    def merge(self, parts: Sequence[Floats], crew: Crew) -> Result:
        risk, period = np.sum(parts, axis=0), self.period
        total = self._totals(risk, np.arange(len(period)))
        indices = (
            *(quantity.index(total[quantity.name]) for quantity in (LOLE, LOLH, EUE, NEUE, LOLP_PEAK)),
            PEAK_LOAD.index(total["peak_mw"]),
            INSTALLED.index(self.table.installed_mw),
            PERIOD.index(len(period)),
        )
        monthly = [{"month": month, **self._totals(risk, hours)} for month, hours in period.months.items()]
        tables = {"monthly": monthly, "outage_table": self._outage_rows(), "units": unit_rows(self.fleet)}
        return Result(indices, tables, (*self.findings, *self._grid_findings()))

    def _totals(self, risk: Floats, hours: Ints) -> Row:
        loss_probability, unserved = risk
        load, peaks = self.period.load_mw[hours], self.period.daily_peak_hours
        energy, eue = float(np.maximum(load, 0).sum()), float(unserved[hours].sum())
        return {
            "hours": len(hours),
            "peak_mw": float(load.max()),
            "energy_mwh": energy,
            "lole": float(loss_probability[peaks[np.isin(peaks, hours)]].sum()),
            "lolh": float(loss_probability[hours].sum()),
            "eue": eue,
            "neue": 1e6 * eue / energy if energy else 0.0,
            "lolp_peak": float(loss_probability[hours[load.argmax()]]),
        }

    def _outage_rows(self) -> list[Row]:
        table = self.table
        at_least = np.minimum(np.cumsum(table.probability[::-1])[::-1], 1.0)
        count = int((at_least >= 1e-12).sum())
        stride = next(size for power in range(9) for size in np.array([1, 2, 5]) * 10**power if count <= 250 * size)
        return [
            {"outage_mw": outage, "available_mw": round(table.installed_mw - outage, 6), "probability": chance}
            for outage, chance in zip(
                np.round(np.arange(0, count, stride) * table.step_mw, 6).tolist(),
                at_least[:count:stride].tolist(),
                strict=True,
            )
        ]

    def _grid_findings(self) -> list[Finding]:
        blur = self.table.blur_mw
        if not blur:
            return []
        lower, upper = (
            sum(
                weight * self.table.loss_probability(self.period.load_mw * factor + shift).sum()
                for factor, weight in zip(self.factors, self.weights, strict=True)
            )
            for shift in (-blur, blur)
        )
        spread = (upper - lower) / (upper + lower) if upper else 0.0
        message = (
            f"Some capacities lie between the points of the {self.table.step_mw:g} MW grid. That blurs the outage "
            f"table by about {figure(blur, 2)} MW, which moves LOLH by at most {figure(100 * spread, 2)}%."
        )
        return [(warning if spread > 0.01 else info)("outage_table_grid", message)]


def prepare(case: Case, settings: Settings, crew: Crew) -> SingleAreaJob:
    period, findings = Period.of(case)
    if settings["peak_mw"] is not None:
        period = period.scaled_to(settings["peak_mw"])
    if unused := [name for name in ("storage", "ties") if case.has(name)]:
        findings.append(warning("not_modelled", f"This method leaves out the case's {listed(unused)}."))
    factors, weights = load_factors(settings["load_uncertainty_pct"], settings["load_uncertainty_steps"])
    fleet = build_fleet(case)[0]
    return SingleAreaJob(fleet, OutageTable.of(fleet), period, factors, weights, findings)
