"""Study states in rounds, until the error or the gap between the bounds meets its target."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain, islice

from engine.arrays import Floats
from engine.case import Case
from engine.figures import figure
from engine.findings import CaseError, Finding, error, info, warning
from engine.methods.adequacy.pool import Pool
from engine.methods.composite import CONDITIONS
from engine.methods.composite.ac_states import VOLTAGE_BAND_PU
from engine.methods.composite.control import exact_totals
from engine.methods.composite.counting import Count
from engine.methods.composite.enumeration import LoadLevel, load_levels
from engine.methods.composite.judge import Judge
from engine.methods.composite.look_ahead import LookAhead
from engine.methods.composite.model import Model
from engine.methods.composite.ranking import ranked, reached
from engine.methods.composite.report import Report
from engine.methods.composite.sampling import Sampler
from engine.methods.composite.tally import Tally
from engine.methods.composite.visit import Visit
from engine.methods.declaration import Settings
from engine.methods.units_table import unit_rows
from engine.network.ac import set_points
from engine.parallel import Crew, blocks
from engine.result import Result

REHEARSALS = ({"most_states": 100, "load": "hourly"},)
_FIRST_BATCHES = 4
# The exact generation part can make the error look small before the network has been seen to fail at all.
_ENOUGH_HITS, _ENOUGH_SAMPLES = 200, 20_000
# Up to this many, each line's outage is studied alone, for the ranking and to teach the sampler.
_FEW_LINES = 500


@dataclass(frozen=True)
class Study:
    model: Model
    exact: Floats
    findings: list[Finding]
    crew: Crew

    def tallied(self, visits: Sequence[Visit]) -> Tally:
        """A visit that was drawn several times is studied once."""
        keys = [(visit.state.key, visit.repairs) for visit in visits]
        tally, judge, times = Tally(), Judge(self.model), Counter(keys)
        look_ahead = LookAhead(judge)
        for place, (key, visit) in enumerate(dict(zip(keys, visits, strict=True)).items()):
            if not place % 20:
                self.crew.check()
            Count(tally, judge, look_ahead, visit, times[key]).count()
        return tally

    def result(self, report: Report) -> Result:
        model, findings, target = self.model, [*self.findings], self.model.settings["target_error_pct"]
        tables = report.tables() | {"units": unit_rows(model.system.fleet)}
        if len(model.failures) <= _FEW_LINES:
            scores = ranked(Judge(model))
            tables["ranking"] = [
                {"outage": model.failure_names[each], "performance_index": index} for index, each in scores
            ]
        if report.sampled and not report.tally.network_hits:
            message = f"In {report.tally.states:,} samples the network added no curtailment. That part is small, not 0."
            findings.append(info("no_loss_sampled", message))
        if math.inf > (gap := report.relative_error()) > target / 100:
            what = "standard error" if report.sampled else "gap between the bounds"
            findings.append(warning("target_error_missed", f"The {what} is {figure(100 * gap, 2)}%, not {target:g}%."))
        for key in ("unsolved", "uncorrected"):
            if key in report.tally.sums:
                chance = figure(report.estimate(key)[0] / report.period)
                message = (
                    f"{CONDITIONS[key].label}: states of probability {chance}, whose curtailment may be understated."
                )
                findings.append(warning(f"states_{key}", message))
        kept = {name: rows for name, rows in tables.items() if rows or name == "overloads"}
        return Result(tuple(report.indices()), kept, tuple(findings))


@dataclass(frozen=True)
class SamplingJob:
    study: Study
    sampler: Sampler

    @classmethod
    def of(cls, study: Study, pool: Pool) -> "SamplingJob":
        sampler = Sampler.of(study.model, pool)
        few_lines = len(study.model.failures) <= _FEW_LINES
        return cls(study, sampler.taught(study.tallied(sampler.trials())) if few_lines else sampler)

    @property
    def part_count(self) -> int:
        return _FIRST_BATCHES

    @property
    def _batch_size(self) -> int:
        model = self.study.model
        return min(500 if len(model.network.buses) < 300 else 125, model.settings["most_states"] // _FIRST_BATCHES)

    def compute(self, part: int) -> Tally:
        return self.study.tallied(self.sampler.draw(part, self._batch_size))

    def report(self, parts: Sequence[Tally], crew: Crew, growth_needed: Callable[[Report], float]) -> Report:
        study, tally = self.study, reduce(Tally.absorb, parts)
        most = study.model.settings["most_states"] // self._batch_size
        done = len(parts)
        while True:
            report = Report(study.model, tally, study.exact, sampled=True)
            if (growth := growth_needed(report)) <= 1 or done >= most:
                return report
            # A tenth more than seems needed saves a string of small rounds.
            wanted = done + math.ceil(tally.states / self._batch_size * (min(1.1 * growth, most) - 1))
            last, foreseen = min(wanted, 4 * done, most), min(wanted, most)
            taught = replace(self, sampler=self.sampler.taught(tally))
            if last == 4 * done == 4 * len(parts) and taught.sampler.is_taught and not self.sampler.is_taught:
                # Kept, the few heavy weights of the untaught draws would make most of the error.
                tally = Tally(largest=tally.largest)
            stage = crew.stage(done / foreseen, last / foreseen)
            tally = reduce(Tally.absorb, stage.share(taught.compute, range(done, last), "More samples"), tally)
            done = last

    def growth_to_see_the_network(self, tally: Tally) -> float:
        slow = self.study.model.settings["network_model"] == "ac"
        return 0.0 if slow else min(_ENOUGH_HITS / max(tally.network_hits, 1), _ENOUGH_SAMPLES / tally.states)

    def _growth_needed(self, report: Report) -> float:
        if not report.totals[0, 0, 0] and report.tally.states >= _ENOUGH_SAMPLES:
            return 1.0
        growth = (report.relative_error() * 100 / self.study.model.settings["target_error_pct"]) ** 2
        return max(growth, self.growth_to_see_the_network(report.tally))

    def merge(self, parts: Sequence[Tally], crew: Crew) -> Result:
        return self.study.result(self.report(parts, crew, self._growth_needed))


@dataclass(frozen=True)
class EnumerationJob:
    """A round takes the states down to a quarter of the last round's weight. Its one part is the first round."""

    study: Study
    levels: list[LoadLevel]

    @property
    def part_count(self) -> int:
        return 1

    @cached_property
    def _reached(self) -> set[tuple[int, ...]] | None:
        model = self.study.model
        return reached(Judge(model)) if model.settings["screening"] == "ranking" else None

    @cached_property
    def _first_cutoff(self) -> float:
        by_depth = self.study.model.settings["most_outages"] is not None
        return 0.0 if by_depth else max(level.likeliest for level in self.levels) / 2

    def _round(self, least: float, below: float, room: int, crew: Crew) -> Tally:
        visits = chain.from_iterable(level.visits(least, below) for level in self.levels)
        kept = (
            visit
            for visit in visits
            if self._reached is None or visit.state.units.any() or visit.state.failures in self._reached
        )
        chosen = list(islice(kept, room))
        tallies = crew.share(lambda block: self.study.tallied(chosen[block]), blocks(len(chosen), 4000), "States")
        return reduce(Tally.absorb, tallies, Tally())

    def compute(self, part: int) -> Tally:
        study = self.study
        return self._round(
            self._first_cutoff, math.inf, study.model.settings["most_states"], Crew(1, lambda *_: study.crew.check())
        )

    def report(self, tally: Tally, crew: Crew, enough: Callable[[Report], bool]) -> Report:
        study, cutoff, settings = self.study, self._first_cutoff, self.study.model.settings
        while True:
            report = Report(study.model, tally, study.exact, sampled=False)
            room = settings["most_states"] - tally.states
            covered = report.unvisited[0] < 1e-13 * report.period or cutoff < 1e-18 * self._first_cutoff or not cutoff
            if covered or room <= 0 or enough(report):
                return report
            tally, cutoff = tally.absorb(self._round(cutoff / 4, cutoff, room, crew)), cutoff / 4

    def merge(self, parts: Sequence[Tally], crew: Crew) -> Result:
        target = self.study.model.settings["target_error_pct"] / 100
        return self.study.result(self.report(parts[0], crew, lambda report: report.relative_error() <= target))


def _ac_findings(model: Model) -> list[Finding]:
    if model.settings["network_model"] != "ac":
        return []
    buses, units = model.network.buses, model.case["generators"].take(model.system.fleet.rows)
    findings = [] if model.settings["generator_voltage_pu"] else set_points(model.network, units["bus"])[2]
    if not (buses.filled("v_min_pu") * buses.filled("v_max_pu")).all():
        findings.append(
            info("default_voltage_band", "Buses with no voltage limits take {} to {} pu.".format(*VOLTAGE_BAND_PU))
        )
    if not (units.given("q_min_mvar") & units.given("q_max_mvar")).all():
        findings.append(warning("no_reactive_limits", "Units with no q_min_mvar or q_max_mvar have no such limit."))
    return findings


def prepare(case: Case, settings: Settings, crew: Crew) -> SamplingJob | EnumerationJob:
    model, findings = Model.of(case, settings)
    pool = Pool.of(model.system, frequency=True)
    if pool.blur_mw and settings["control"]:
        findings.append(
            info(
                "outage_table_grid",
                f"Generation's part comes from a grid that blurs it by {figure(pool.blur_mw, 2)} MW.",
            )
        )
    study = Study(model, exact_totals(model, pool), [*findings, *_ac_findings(model)], crew)
    if settings["solver"] == "sampling":
        return SamplingJob.of(study, pool)
    levels, exact = load_levels(model)
    if not any(level.likeliest for level in levels):
        raise CaseError(error("bad_setting", "Every single state is too unlikely to enumerate.", element="solver"))
    if not exact:
        message = f"The network's part is studied at {len(levels)} load levels. The bounds do not cover that grouping."
        study.findings.append(warning("load_levels", message))
    return EnumerationJob(study, levels)
