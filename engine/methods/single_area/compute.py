"""Fold the outage tables with the hourly loads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.figures import figure
from engine.findings import Finding, info, warning
from engine.fleet import repair_findings
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.adequacy.system import System, held_at_peak, not_modelled
from engine.methods.declaration import Settings
from engine.methods.indices import EUE, INSTALLED, LOLD, LOLE, LOLF, LOLH, LOLP_PEAK, NEUE, PEAK_LOAD, PERIOD
from engine.methods.single_area import planning
from engine.methods.single_area.outage_rows import outage_rows
from engine.methods.units_table import unit_rows
from engine.parallel import Crew, blocks
from engine.result import Result, Row, combined

REHEARSALS = ({"capacity_value": "1"},)
_SUMMED = ("lole", "lolh", "eue", "lolf")


@dataclass(frozen=True)
class SingleAreaJob:
    """Each part is a few steps of the load forecast's uncertainty."""

    case: Case
    settings: Settings
    pool: Pool
    steps: list[slice]
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return len(self.steps)

    def compute(self, part: int) -> Floats:
        """(4, hours): what each hour adds to its year's LOLE, LOLH, EUE and LOLF."""
        system = self.pool.system
        total, steps = np.zeros((4, len(system.hours))), self.steps[part]
        for factor, weight in zip(system.factors[steps], system.factor_weights[steps], strict=True):
            chance, unserved, entries = hourly_risk(self.pool.tables, self.pool.net_mw(factor), self.pool.every_hour)
            peaks = self.pool.daily_peaks(factor)
            total[0, peaks] += weight * chance[peaks]
            total[1:] += weight * np.array([chance, unserved, system.hours.spells(chance, entries)])
        return total

    def merge(self, parts: Sequence[Floats], crew: Crew) -> Result:
        risk, system = np.sum(parts, axis=0), self.pool.system
        hours, total = system.hours, self._totals(risk, self.pool.every_hour)
        indices = (
            *(quantity.index(total[quantity.name]) for quantity in (LOLE, LOLH, EUE, NEUE, LOLP_PEAK, LOLF)),
            *([LOLD.index(total["lolh"] / total["lolf"])] if total["lolf"] else []),
            PEAK_LOAD.index(total["peak_mw"]),
            INSTALLED.index(system.fleet.installed_mw),
            PERIOD.index(hours.period),
        )
        names, month = hours.months
        tables = {
            "monthly": [
                {"month": name, **self._totals(risk, np.flatnonzero(month == place))}
                for place, name in enumerate(names)
            ],
            "month_and_hour": hours.month_and_hour_rows(risk[1:3] * hours.weight),
            "units": unit_rows(system.fleet),
        }
        if len(hours.years) > 1:
            sums = np.add.reduceat(risk[:3], hours.year_starts[:-1], axis=1).T.tolist()
            tables["weather_years"] = [
                {"year": str(year), "weight": weight, **dict(zip(_SUMMED, values, strict=False))}
                for year, weight, values in zip(hours.years, hours.year_weights.tolist(), sums, strict=True)
            ]
        return combined(
            Result(indices, tables, (*self.findings, *self._grid_findings())),
            outage_rows(self.pool, self.settings["pq_step_mw"]),
            planning.margins(self.case, self.pool, self.settings["target_lole"]),
            planning.additions(self.case, system, crew.stage(0.0, 0.3)),
            planning.capacity_values(self.pool, self.settings, crew.stage(0.3, 1.0)),
        )

    def _totals(self, risk: Floats, chosen: Ints) -> Row:
        hours, load = self.pool.system.hours, self.pool.system.total_load_mw
        weight = hours.weight[chosen]
        years = np.split(chosen, np.flatnonzero(np.diff(hours.year[chosen])) + 1)
        peaks = np.array([year[load[year].argmax()] for year in years])
        energy = float(np.maximum(load[chosen], 0) @ weight)
        sums = dict(zip(_SUMMED, (risk[:, chosen] @ weight).tolist(), strict=True))
        share = hours.weight[peaks] / hours.weight[peaks].sum()
        return {
            "hours": round(float(weight.sum())),
            "peak_mw": float(load[peaks] @ share),
            "energy_mwh": energy,
            **sums,
            "neue": 1e6 * sums["eue"] / energy if energy else 0.0,
            "lolp_peak": float(risk[1, peaks] @ share),
        }

    def _grid_findings(self) -> list[Finding]:
        blur = self.pool.blur_mw
        if not blur:
            return []
        lower, upper = (self.pool.index("lolh", added_mw=shift) for shift in (-blur, blur))
        spread = (upper - lower) / (upper + lower) if upper else 0.0
        message = (
            f"Some capacities or profile values lie between the points of their grid. That blurs the outage table by "
            f"about {figure(blur, 2)} MW, which moves LOLH by at most {figure(100 * spread, 2)}%."
        )
        return [(warning if spread > 0.01 else info)("outage_table_grid", message)]


def prepare(case: Case, settings: Settings, crew: Crew) -> SingleAreaJob:
    system, findings = System.of(case, settings, by_area=False)
    system.resources(settings["capacity_value"])
    findings += [*held_at_peak(case, system), *not_modelled(case, "storage", "energy limits", "ties")]
    findings += repair_findings(system.fleet)
    if (system.fleet.has_profile & system.can_fail).any():
        findings.append(info("frequency_partial", "LOLF leaves out spells that a failing unit with a profile starts."))
    return SingleAreaJob(case, settings, Pool.of(system, frequency=True), blocks(len(system.factors), 13), findings)
