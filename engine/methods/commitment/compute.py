"""Commit units in loading order. Each outage rate becomes the chance of failing within the lead time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, error, listed, warning
from engine.methods import commitment as names
from engine.methods.composite import COMPOSITE, CSOSR, NETWORK_SETTINGS, UNVISITED
from engine.methods.composite.compute import EnumerationJob, Study
from engine.methods.composite.enumeration import LoadLevel
from engine.methods.composite.model import Model, loading_order
from engine.methods.composite.report import Report
from engine.methods.declaration import Settings
from engine.methods.indices import PEAK_LOAD
from engine.overlay import HOURS_PER_YEAR
from engine.parallel import Crew
from engine.probability.outage_table import OutageTable
from engine.result import Result, Row

_MOST_STATES = 50_000
_ROUNDING = 0.1


def _failures_per_hour(model: Model) -> tuple[Floats, list[Finding]]:
    """What each unit's outage rate and repair time imply; or its stated rate, which has more digits, if they agree."""
    fleet = model.system.fleet
    implied = fleet.outage_rate / np.maximum(model.probability[0, : len(fleet), 0], 1e-15) / fleet.repair_h
    stated = model.case["generators"]["failure_rate_per_yr"][fleet.rows] / HOURS_PER_YEAR
    agree = np.abs(stated - implied) <= _ROUNDING * implied
    overruled = fleet.names[~agree & ~np.isnan(stated)]
    message = f"forced_outage_rate and the repair time overrule the failure_rate_per_yr of {listed(overruled, 5)}."
    return np.where(agree, stated, implied), [warning("failure_rate_overruled", message)] * bool(len(overruled))


def _within_lead_time(model: Model, hours: float, failures_per_hour: Floats) -> Model:
    fleet, count = model.system.fleet, len(model.system.fleet)
    per_hour, up = -model.rates[0, :, 0], np.maximum(model.probability[0, :count, 0], 1e-15)
    out = np.minimum(hours * failures_per_hour, 1.0)
    fleet = replace(
        fleet, outage_rate=out, derated_rate=np.minimum(hours * fleet.derated_rate / up / fleet.repair_h, 1 - out)
    )
    system = replace(model.system, fleet=fleet, regimes=replace(model.system.regimes, outage_rate=out[None]))
    lines = zip(model.failures, per_hour[count:].tolist(), strict=True)
    failures = [replace(each, probability=min(hours * rate, 1.0) if rate else each.probability) for each, rate in lines]
    return replace(model, system=system, failures=failures)


@dataclass(frozen=True)
class CommitmentJob:
    model: Model
    settings: Settings
    order: Ints
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return 1

    def compute(self, part: int) -> list[Row]:
        """The generation risk with each number of units."""
        fleet, load, rows = self.model.system.fleet, self.model.system.peak_mw, []
        for count in range(1, len(fleet) + 1):
            running = fleet.take(self.order[:count])
            at_or_below = np.array([load + 1e-5])
            risk = OutageTable.of(running, 4e7).loss_probability(at_or_below)[0] if running.installed_mw > load else 1.0
            row = {"units": count, "unit": running.names[-1], "committed_capacity": running.installed_mw}
            rows.append(row | {"generation_risk": float(risk)})
        return rows

    def _states(self, count: int, crew: Crew, look_ahead: bool) -> Report:
        """Enumerate until what is not visited can no longer decide whether the limit is met."""
        system = self.model.system.with_units(np.isin(np.arange(len(self.order)), self.order[:count]))
        model = replace(self.model, system=system, settings=self.model.settings | {"operating_states": look_ahead})
        scopes, limit = 1 + len(system.areas) + len(model.load_buses), self.settings["composite_risk_limit"]
        job = EnumerationJob(Study(model, np.zeros((3, scopes)), [], crew), [LoadLevel(model, 0, HOURS_PER_YEAR)])

        def decided(report: Report) -> bool:
            risk, unvisited = report.operating_risk[0], report.unvisited[0] / report.period
            return bool(unvisited <= 0.01 * min(risk, limit) or risk - unvisited > limit)

        return job.report(job.compute(0), crew, decided)

    def merge(self, parts: Sequence[list[Row]], crew: Crew) -> Result:
        rows, settings, load = parts[0], self.settings, self.model.system.peak_mw
        enough = [row for row in rows if row["generation_risk"] <= settings["generation_risk_limit"]]
        for place, row in enumerate(tried := enough or rows[-1:]):
            stage = crew.stage(place / (len(tried) + 1), (place + 1) / (len(tried) + 1))
            row["csosr"] = float(self._states(row["units"], stage, look_ahead=False).operating_risk[0])
            if row["csosr"] <= settings["composite_risk_limit"]:
                break
        met, report = (
            bool(enough) and row["csosr"] <= settings["composite_risk_limit"],
            self._states(row["units"], stage, True),
        )
        values = {
            names.COMMITTED: row["units"],
            names.CAPACITY: row["committed_capacity"],
            names.MET: met,
            PEAK_LOAD: load,
        }
        values |= {
            names.RESERVE: row["committed_capacity"] - load,
            names.RISK: row["generation_risk"],
            CSOSR: row["csosr"],
        }
        values |= {
            UNVISITED: report.unvisited[0] / report.period,
        }
        if enough:
            values[names.FOR_GENERATION] = enough[0]["units"]
        states = [{key: each[key] for key in ("state", "probability")} for each in report.tables()["operating_states"]]
        message = (
            "No commitment meets both limits. If a line overloads under the dispatch rule, more units may not help."
        )
        return Result(
            tuple(quantity.index(value) for quantity, value in values.items()),
            {"commitment": rows[: row["units"]], "operating_states": states},
            (*self.findings, *[warning("limits_not_met", message)] * (not met)),
        )


def prepare(case: Case, settings: Settings, crew: Crew) -> CommitmentJob:
    shared = {setting.name: settings[setting.name] for setting in NETWORK_SETTINGS}
    own = {"peak_mw": settings["load_mw"], "control": False, "most_states": _MOST_STATES}
    model, findings = Model.of(case, COMPOSITE.resolve(shared | own))
    if not len(model.system.fleet):
        raise CaseError(error("no_generation", "No unit is in service."))
    order, order_findings = loading_order(case, model.system.fleet.rows)
    findings = [finding for finding in dict.fromkeys([*findings, *order_findings]) if finding.code != "annualised"]
    rates, rate_findings = _failures_per_hour(model)
    return CommitmentJob(
        _within_lead_time(model, settings["lead_time_h"], rates), settings, order, findings + rate_findings
    )
