"""Simulate a number of years, or until the error is small enough, and report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

from engine.arrays import Floats
from engine.case import Case
from engine.figures import figure
from engine.findings import Finding, counted, info, listed, warning
from engine.fleet import repair_findings
from engine.methods.adequacy.system import System, held_at_peak, not_modelled
from engine.methods.adequacy.ties import Ties
from engine.methods.chronological import EVENT_DAYS, STORE_COLUMNS, YEARS
from engine.methods.chronological.capacity_value import capacity_values, resources
from engine.methods.chronological.model import Model, usable_storage
from engine.methods.chronological.totals import ENERGY, SPELLS, Totals
from engine.methods.declaration import Settings
from engine.methods.indices import EUE, INSTALLED, LOLD, LOLF, LOLH, NEUE, PEAK_LOAD, PERIOD
from engine.methods.units_table import unit_rows
from engine.network.failures import REPAIR_HOURS
from engine.parallel import Crew, batches
from engine.result import Index, Result, Row, combined

REHEARSALS = ({"years": 2},)
_FIRST_YEARS = 1024
_FEWEST_BAD_YEARS = 30


@dataclass(frozen=True)
class ChronologicalJob:
    model: Model
    settings: Settings
    spans: list[range]
    findings: list[Finding]
    crew: Crew

    @property
    def part_count(self) -> int:
        return len(self.spans)

    def compute(self, part: int) -> Totals:
        return self.model.simulate(self.spans[part], self.crew)

    def merge(self, parts: Sequence[Totals], crew: Crew) -> Result:
        settings, totals = self.settings, reduce(add, parts)
        target, most = settings["target_error_pct"] / 100, settings["years"] or settings["most_years"]
        while not self.model.is_certain and totals.years < most and (error := totals.relative_error()) > target:
            last = min(math.ceil(totals.years * min(1.05 * (error / target) ** 2, 8)), most)
            stage = crew.stage(0.0, 0.3 if settings["capacity_value"] else 1.0)
            more = stage.share(lambda span: self.model.simulate(span, crew), batches(totals.years, last), "More years")
            totals = reduce(add, more, totals)
        wanted = settings["capacity_value"], settings["capacity_metric"]
        return combined(
            Result(tuple(self._indices(totals)), self._tables(totals), (*self.findings, *self._doubts(totals))),
            capacity_values(self.model, *wanted, totals.years, crew.stage(0.3, 1.0)),
        )

    def _indices(self, totals: Totals) -> list[Index]:
        system, (mean, error), rows = self.model.system, totals.estimate(totals.indices), []
        scopes = [("system", "system"), *(("area", area) for area in system.areas if area != "system")]
        for place, (scope, energy) in enumerate(
            zip(scopes, [system.energy_mwh.sum(), *system.energy_mwh], strict=False)
        ):
            figures = list(zip((EVENT_DAYS, LOLH, EUE, LOLF), mean[place], error[place], strict=True))
            if energy:
                figures.append((NEUE, 1e6 * mean[place, ENERGY] / energy, 1e6 * error[place, ENERGY] / energy))
            figures.append((LOLD, *(totals.duration(place) if mean[place, SPELLS] else (0.0, 0.0))))
            rows += [quantity.index(value, *scope, spread) for quantity, value, spread in figures]
        about = (YEARS, totals.years), (PEAK_LOAD, system.peak_mw), (INSTALLED, system.fleet.installed_mw)
        return [*rows, *(quantity.index(value) for quantity, value in about), PERIOD.index(system.hours.period)]

    def _tables(self, totals: Totals) -> dict[str, list[Row]]:
        model, hours = self.model, self.model.system.hours

        def filled(rows: list[Row], names: Sequence[str], moments: Floats) -> list[Row]:
            for row, means, errors in zip(rows, *totals.estimate(moments), strict=True):
                for name, value, error in zip(names, means.tolist(), errors.tolist(), strict=True):
                    row |= {name: value, f"{name}_std_error": error}
            return rows

        sizes = zip(model.store_names, model.stores.energy_mwh.tolist(), strict=True)
        stores: list[Row] = [{"unit": name, "energy_mwh": size} for name, size in sizes]
        tables = {
            "monthly": filled([{"month": name} for name in hours.months[0]], ("lolh", "eue"), totals.monthly),
            "month_and_hour": hours.month_and_hour_rows(totals.by_cell.T / totals.years, by_cell=True),
            "spread": totals.spread_rows(),
            "tail": totals.tail_rows(),
            "storage": filled(stores, [column.name for column in STORE_COLUMNS], totals.stores),
            "interfaces": filled(model.ties.directions(), ("hours",), totals.limiting[..., None]),
            "units": unit_rows(model.system.fleet),
        }
        return {name: rows for name, rows in tables.items() if rows}

    def _doubts(self, totals: Totals) -> list[Finding]:
        bad, target, findings = int(totals.bins[0, 1:].sum()), self.settings["target_error_pct"], []
        if self.model.is_certain:
            return []
        if totals.years == 1:
            findings.append(warning("one_year", "One year shows no spread: its standard errors of 0 mean nothing."))
        if not bad:
            message = (
                f"None of {totals.years:,} years lost load. That shows a chance under "
                f"{figure(min(3 / totals.years, 1))}"
                " a year, not none. The single-area and multi-area methods resolve smaller risks."
            )
            return [*findings, warning("no_loss_sampled", message)]
        if bad < _FEWEST_BAD_YEARS:
            findings.append(
                warning("few_losses", f"Only {counted(bad, 'year')} lost load, so the standard errors are rough.")
            )
        if self.settings["years"] is None and totals.relative_error() > target / 100:
            message = f"After most_years the error is {100 * totals.relative_error():.2g}%, not {target:g}%."
            findings.append(warning("target_error_missed", message))
        return findings


def prepare(case: Case, settings: Settings, crew: Crew) -> ChronologicalJob:
    system, findings = System.of(case, settings, by_area=True)
    ties, tie_findings = Ties.of(case, system.areas, settings["ties"])
    storage, storage_findings = usable_storage(case)
    model = Model(case, system, ties, ties.transport(settings["sharing"]), storage, settings["seed"])
    resources(model, settings["capacity_value"])
    findings += [*held_at_peak(case, system), *tie_findings, *storage_findings, *repair_findings(system.fleet)]
    findings += not_modelled(case, "ownership", "common_modes")
    if ties.repair_assumed:
        message = f"Ties with no repair time take {REPAIR_HOURS['line']:g} h: {listed(ties.repair_assumed)}."
        findings.append(info("default_repair_time", message))
    if (both := case["generators"].given("monthly_energy_mwh")[system.fleet.rows] & ~model.limited).any():
        message = f"The profile is used, and not the energy limit, of {listed(system.fleet.names[both])}."
        findings.append(warning("not_modelled", message))
    years = settings["years"] or min(_FIRST_YEARS, settings["most_years"])
    return ChronologicalJob(model, settings, batches(0, years), findings, crew)
