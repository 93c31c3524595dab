"""Solve the peak, the daily peaks and all hours, each by the solver that suits it, and report by area."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.case import Case
from engine.findings import Finding, info, listed, warning
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.system import System, not_modelled
from engine.methods.adequacy.ties import Ties
from engine.methods.declaration import Settings
from engine.methods.indices import EDNS, EUE, INSTALLED, LOLE, LOLH, LOLP, NEUE, PEAK_LOAD, PERIOD
from engine.methods.multi_area import ALONE
from engine.methods.multi_area.decomposition import solve_by_boxes
from engine.methods.multi_area.equivalent import first_call_rows
from engine.methods.multi_area.exact import risk_alone, solve_exactly
from engine.methods.multi_area.problem import DAYS, HOURS, PEAK, Estimate, Problem, relative_error
from engine.methods.multi_area.sampling import solve_by_sampling
from engine.methods.units_table import unit_rows
from engine.parallel import Crew
from engine.result import Index, Result, Row

REHEARSALS = (
    {"solver": "enumeration"},
    {"solver": "equivalent"},
    {"solver": "sampling", "target_error_pct": 50},
    {"solver": "decomposition", "most_boxes": 1},
)
# For each problem, the index that its chance of loss gives, and the one that its MW give.
_REPORTED = {PEAK: (LOLP, EDNS), DAYS: (LOLE,), HOURS: (LOLH, EUE)}


@dataclass(frozen=True)
class MultiAreaJob:
    settings: Settings
    problems: list[Problem]
    findings: list[Finding]
    crew: Crew

    @property
    def part_count(self) -> int:
        return len(self.problems)

    @property
    def system(self) -> System:
        return self.problems[0].system

    def compute(self, part: int) -> Estimate | None:
        """None if it must be sampled, which `merge` does in parts of its own."""
        problem, solver = self.problems[part], self.settings["solver"]
        if solver == "decomposition" and problem.name == PEAK:
            return solve_by_boxes(problem, self.settings, self.crew)
        if solver == "sampling":
            return None
        return solve_exactly(problem, "auto" if solver == "decomposition" else solver, self.crew)

    def merge(self, solved: Sequence[Estimate | None], crew: Crew) -> Result:
        parts = [
            found or solve_by_sampling(problem, self.settings, crew.stage(place / 4, (place + 1) / 4))
            for place, (problem, found) in enumerate(zip(self.problems, solved, strict=True))
        ]
        system, peak = self.system, parts[0]
        scopes = [("system", "system"), *(("area", area) for area in system.areas)]
        indices = [
            quantity.index(found.mean[place], *scope, found.std_error(place))
            for problem, found in zip(self.problems, parts, strict=True)
            for column, quantity in enumerate(_REPORTED[problem.name])
            for place, scope in enumerate(scopes, column * len(scopes))
        ]
        alone = crew.stage(0.75, 1.0).map(self._alone, range(len(system.areas)), "Each area alone")
        indices += [row for rows in alone for row in rows]
        indices += [*peak.indices, PEAK_LOAD.index(system.peak_mw), INSTALLED.index(system.fleet.installed_mw)]
        tables = {"areas": self._area_rows(indices), "interfaces": self._interface_rows(parts)}
        if len(parts) > 1:
            energy = dict(zip(scopes, [system.energy_mwh.sum(), *system.energy_mwh], strict=True))
            indices += [
                NEUE.index(
                    row.value * 1e6 / demand, row.scope, row.name, row.std_error and row.std_error * 1e6 / demand
                )
                for row in indices
                if row.index == "eue" and (demand := energy[row.scope, row.name])
            ]
            indices.append(PERIOD.index(system.hours.period))
            tables["monthly"] = self._monthly_rows(parts[-1])
            tables["month_and_hour"] = system.hours.month_and_hour_rows(parts[-1].hourly.T)
        tables |= {"first_call": first_call_rows(self.problems[0]), "units": unit_rows(system.fleet)}
        findings = [*self.findings, *(finding for part in parts for finding in part.findings), *self._doubts(parts)]
        return Result(tuple(indices), {name: rows for name, rows in tables.items() if rows}, tuple(findings))

    def _alone(self, area: int) -> list[Index]:
        """Exact, and in the same hours as the system's indices."""
        pool, rows = Pool.of(self.system.alone(area), 4e8), []
        for problem in self.problems:
            reported = zip(_REPORTED[problem.name], risk_alone(problem, pool).sum(axis=0), strict=False)
            rows += [ALONE[quantity.name].index(value, "area", self.system.areas[area]) for quantity, value in reported]
        return rows

    def _area_rows(self, indices: list[Index]) -> list[Row]:
        system = self.system
        capacity = np.bincount(system.unit_area, system.fleet.capacity_mw, len(system.areas)).tolist()
        rows: dict[str, Row] = {
            area: {"area": area, "peak_mw": system.hours.peak_of(load), "capacity_mw": size}
            for area, load, size in zip(system.areas, system.load_mw.T, capacity, strict=True)
        }
        for row in indices:
            if row.scope == "area" and row.index.removesuffix("_alone") in ("lolp", "lolh", "eue"):
                errors = {} if row.std_error is None else {f"{row.index}_std_error": row.std_error}
                rows[row.name] |= {row.index: row.value, **errors}
        return list(rows.values())

    def _interface_rows(self, parts: Sequence[Estimate]) -> list[Row]:
        rows = self.problems[0].ties.directions()
        for name, found in zip(("probability", "hours"), parts[::2], strict=False):
            for place, row in enumerate(rows, 2 * len(self.system.areas) + 2):
                row |= {name: float(found.mean[place]), f"{name}_std_error": found.std_error(place)}
        return sorted(rows, key=lambda row: (-row["probability"], -row.get("hours", 0)))

    def _monthly_rows(self, found: Estimate) -> list[Row]:
        names, month = self.system.hours.months
        rows: list[Row] = [{"month": name} for name in names]
        for column, name in enumerate(("lolh", "eue")):
            for place, value in enumerate(np.bincount(month, found.hourly[:, column]).tolist()):
                spread = None if found.monthly_variance is None else float(found.monthly_variance[place, column] ** 0.5)
                rows[place] |= {name: value, f"{name}_std_error": spread}
        return rows

    def _doubts(self, parts: Sequence[Estimate]) -> list[Finding]:
        areas, target, findings = self.system.areas, self.settings["target_error_pct"], []
        for problem, found in zip(self.problems, parts, strict=True):
            if found.variance is None or not found.mean[0]:
                continue
            if relative_error(found.mean, found.variance, len(areas)) > 1.001 * target / 100:
                message = f"Sampling of {problem.name} stopped at most_samples, short of an error of {target:g}%."
                findings.append(warning("target_error_missed", message))
            if unseen := [area for place, area in enumerate(areas, 1) if not found.mean[place]]:
                message = f"No sample for {problem.name} lost load in area {listed(unseen)}: its 0 is not exact."
                findings.append(info("no_loss_sampled", message))
        return findings


def prepare(case: Case, settings: Settings, crew: Crew) -> MultiAreaJob:
    system, findings = System.of(case, settings, by_area=True)
    ties, tie_findings = Ties.of(case, system.areas, settings["ties"])
    grid = ties.transport(settings["sharing"], settings["loss_rule"] == "inclusive")
    findings += [*tie_findings, *not_modelled(case, "storage", "energy limits", "ownership", "common_modes")]
    problems = [Problem.of(name, system, ties, grid) for name in ([PEAK] if case.loads is None else _REPORTED)]
    return MultiAreaJob(settings, problems, findings, crew)
