"""Commit units in loading order. Each outage rate becomes the chance of failing within the lead time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.methods import commitment as names
from engine.methods.adequacy import SEED
from engine.methods.adequacy.pool import Pool
from engine.methods.composite import COMPOSITE, CSOSR, EXEMPT_OUTAGES, NETWORK_SETTINGS, UNVISITED
from engine.methods.composite.compute import EnumerationJob, SamplingJob, Study
from engine.methods.composite.enumeration import LoadLevel
from engine.methods.composite.model import Model, loading_order
from engine.methods.composite.report import Report
from engine.methods.declaration import Settings
from engine.methods.indices import PEAK_LOAD
from engine.overlay import HOURS_PER_YEAR
from engine.parallel import Crew
from engine.probability.outage_table import OutageTable
from engine.result import Result, Row

_MOST_STATES = 20_000
# Enough draws to show that a hopeless commitment is so.
_GLANCE = 40
# The least chance that nothing fails, for enumeration to be tried.
_ENUMERABLE = 0.8
# How far published outage rates are rounded, at most.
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

    def _states(self, count: int, crew: Crew, in_full: bool, sampled: bool) -> Report:
        """Enumerate until it is clear whether the limit is met, and `in_full` until little is left unvisited.

        A large system has too many likely states for that, and is sampled; and once it has been `sampled`, it stays so.
        """
        system = self.model.system.with_units(np.isin(np.arange(len(self.order)), self.order[:count]))
        model = replace(self.model, system=system, settings=self.model.settings | {"operating_states": in_full})
        scopes, limit = 1 + len(system.areas) + len(model.load_buses), self.settings["composite_risk_limit"]
        study = Study(model, np.zeros((3, scopes)), [], crew)

        def decided(report: Report) -> bool:
            risk, unvisited = report.operating_risk[0], report.unvisited[0] / report.period
            clear = risk <= limit or risk - unvisited > limit
            return bool(
                unvisited <= 0.01 * min(risk, limit) or (clear and unvisited <= (0.01 if in_full else 0.5) * risk)
            )

        def growth_needed(report: Report) -> float:
            risk, error = report.operating_risk
            growth = float(3 * error / max(abs(risk - limit), 1e-100)) ** 2
            # A few draws can show that the limit is broken, and never that it is met.
            return max(growth, sampling.growth_to_see_the_network(report.tally) if in_full and risk <= limit else 0.0)

        level = LoadLevel(model, 0, HOURS_PER_YEAR)
        if not sampled and level.likeliest > _ENUMERABLE * HOURS_PER_YEAR:
            job = EnumerationJob(study, [level])
            if decided(report := job.report(job.compute(0), crew, decided)):
                return report
        sampling = SamplingJob.of(study, Pool.of(system))
        if not in_full:
            (glance,) = crew.share(lambda size: study.tallied(sampling.sampler.draw(0, size)), [_GLANCE], "Samples")
            risk, error = (report := Report(model, glance, study.exact, sampled=True)).operating_risk
            if risk - 3 * error > limit:
                return report
        first = crew.share(sampling.compute, range(sampling.part_count), "Samples")
        return sampling.report(first, crew, growth_needed)

    def merge(self, parts: Sequence[list[Row]], crew: Crew) -> Result:
        rows, settings, load = parts[0], self.settings, self.model.system.peak_mw
        enough = [row for row in rows if row["generation_risk"] <= settings["generation_risk_limit"]]
        limit = settings["composite_risk_limit"]
        sampled = False
        for place, row in enumerate(tried := enough or rows[-1:]):
            stage = crew.stage(place / len(tried), (place + 1) / len(tried))
            report = self._states(row["units"], stage, in_full=False, sampled=sampled)
            if report.operating_risk[0] <= limit or row is tried[-1]:
                report = self._states(row["units"], stage, in_full=True, sampled=report.sampled)
            (risk, error), sampled = report.operating_risk.tolist(), report.sampled
            row |= {"csosr": risk, "csosr_std_error": error if report.sampled else None}
            if risk <= limit:
                break
        met = bool(enough) and risk <= limit
        values = {names.COMMITTED: row["units"], names.CAPACITY: row["committed_capacity"], names.MET: met}
        values |= {PEAK_LOAD: load, names.RESERVE: row["committed_capacity"] - load, names.RISK: row["generation_risk"]}
        values |= {} if report.sampled else {UNVISITED: report.unvisited[0] / report.period}
        values |= {names.FOR_GENERATION: enough[0]["units"]} if enough else {}
        states = [
            {key: value for key, value in each.items() if not key.startswith("frequency")}
            for each in report.tables()["operating_states"]
        ]
        return Result(
            (
                *(quantity.index(value) for quantity, value in values.items()),
                CSOSR.index(risk, std_error=row["csosr_std_error"]),
            ),
            {"commitment": rows[: row["units"]], "operating_states": states},
            (*self.findings, *_doubts(rows[: row["units"]], limit, met)),
        )


def _doubts(rows: list[Row], limit: float, met: bool) -> Iterator[Finding]:
    if not met:
        message = (
            "No commitment meets both limits. If a line overloads under the dispatch rule, more units may not help."
        )
        yield warning("limits_not_met", message)
    if rows[-1].get("csosr_std_error") == 0 and not rows[-1]["csosr"]:
        yield info("no_loss_sampled", "No sampled state had a problem. The operating state risk is small, not 0.")
    if close := [
        row["units"] for row in rows if abs(row.get("csosr", 2) - limit) < 2 * (row.get("csosr_std_error") or 0)
    ]:
        message = f"With {listed(close)} units, the sampled risk is within two standard errors of its limit."
        yield warning("too_close_to_call", message)


def prepare(case: Case, settings: Settings, crew: Crew) -> CommitmentJob:
    shared = {setting.name: settings[setting.name] for setting in (*NETWORK_SETTINGS, EXEMPT_OUTAGES, SEED)}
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
