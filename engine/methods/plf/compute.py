"""Run a probabilistic load flow. All lines in is solved first; each part of the job is a block of line outages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from engine.case import Case
from engine.figures import figure
from engine.findings import Finding, counted, info, listed, warning
from engine.methods.adequacy.system import not_modelled
from engine.methods.declaration import Settings
from engine.methods.indices import INSTALLED
from engine.methods.plf import outputs, shedding_report
from engine.methods.plf.ac_factors import ac_maxgen
from engine.methods.plf.adequacy import Adequacy
from engine.methods.plf.entitlements import Entitlements, with_entitled_loads
from engine.methods.plf.heuristic import Heuristic, Profile
from engine.methods.plf.islanding import Islanding
from engine.methods.plf.line_report import LineReport
from engine.methods.plf.losses import LoadAxis, Losses
from engine.methods.plf.lp_losses import Estimates, LpLosses
from engine.methods.plf.maxgen import MaxGen, connected_fleet, dc_maxgen
from engine.methods.plf.maxgen_report import maxgen_report
from engine.methods.plf.outage_sets import OutageSets, enumerate_sets
from engine.methods.plf.overloads import Overloads, find_overloads
from engine.methods.plf.period import Period
from engine.methods.plf.selection import chosen_lines
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import Grid, State
from engine.methods.plf.survey import Survey
from engine.network.failures import DefaultRates, branch_failures, common_failures, often_out
from engine.network.model import Network
from engine.parallel import Crew, blocks
from engine.probability.outage_table import OutageTable
from engine.result import Result, combined

_OUTAGES_IN_A_PART = 32
_LINES_AT_A_TIME = 256
_TABLE_WORK = 1e8
# The most linear programmes to solve exactly, as the answer and as a check on the heuristic; and the check's samples.
_MOST_SOLVES, _MOST_SOLVES_TO_CHECK, _SAMPLES_TO_CHECK = 500_000, 10_000, 600


@dataclass(frozen=True, eq=False)
class PlfJob:
    settings: Settings
    grid: Grid
    areas: SheddingAreas
    table: OutageTable
    period: Period | None
    intact: Overloads
    sets: OutageSets
    setup: Result

    @property
    def part_count(self) -> int:
        return len(blocks(len(self.sets.outages), _OUTAGES_IN_A_PART))

    @cached_property
    def _islanding(self) -> Islanding:
        return Islanding(self.areas)

    @cached_property
    def _intact_islanding(self) -> Losses:
        return self._islanding.losses(self.grid.model.islands)

    @cached_property
    def _heuristic(self) -> Heuristic:
        return Heuristic(self.areas, self._islanding)

    @cached_property
    def _intact_heuristic(self) -> tuple[list[Profile], Losses]:
        profiles = self._heuristic.profiles(self.grid.intact, self.intact)
        return profiles, self._heuristic.losses(self.grid.intact, profiles)

    def compute(self, part: int) -> Survey:
        grid, block = self.grid, blocks(len(self.sets.outages), _OUTAGES_IN_A_PART)[part]
        lines = sorted({line for outage in self.sets.outages[block] for line in outage})
        transfers = dict(zip(lines, grid.model.sensitivities.series.transfers(np.array(lines)), strict=True))
        return Survey.joined(
            [
                self._survey(index, grid.without(self.sets.outages[index], transfers))
                for index in range(block.start, block.stop)
            ]
        )

    def _survey(self, index: int, state: State) -> Survey:
        found = _overloads(state, np.flatnonzero(state.coupled & state.watched), self.settings, Crew())
        survey = Survey(found, np.full(len(found), index), np.packbits(state.coupled)[None])
        weight = self.sets.increment_weights[index]
        if state.splits:
            survey.splits[index] = self._islanding.describe(state)
            survey.islanding.add(self._islanding.losses(state.islands), weight).add(self._intact_islanding, -weight)
        if self.settings["shedding"] == "heuristic":
            (before, losses_before), heuristic = self._intact_heuristic, self._heuristic
            kept = [each for each in before if not state.coupled[each.line]]
            changed = heuristic.profiles(state, found)
            if state.splits:
                # A line that keeps its flows may still have lost units from its island.
                now, then = (partial(heuristic.units_with, one.islands) for one in (state, self.grid.intact))
                moved = [each.line for each in kept if (now(each.line) != then(each.line)).any()]
                kept = [each for each in kept if each.line not in moved]
                changed += heuristic.profiles(state, self.intact.take(np.isin(self.intact.lines, moved)))
            if changed or len(kept) < len(before) or (kept and state.splits):
                profiles = sorted([*kept, *changed], key=lambda profile: (profile.line, -profile.sign))
                survey.shedding.add(heuristic.losses(state, profiles), weight).add(losses_before, -weight)
        return survey

    def merge(self, parts: Sequence[Survey], crew: Crew) -> Result:
        nothing = Survey(
            self.intact.take(np.zeros(0, dtype=np.int64)), np.zeros(0, dtype=np.int64), np.zeros((0, 0), dtype=np.uint8)
        )
        survey = Survey.joined(parts) if parts else nothing
        with_outages = self.settings["line_outage_order"] > 0
        hours = 8760 if self.period is None else self.period.hours
        tables = LineReport(self.grid, self.areas, self.intact, self.sets, survey, with_outages, hours).tables(
            crew.stage(0, 0.4)
        )
        estimates, shedding = self._shedding(survey, crew.stage(0.4, 1))
        coverage = self._coverage(survey) if with_outages else Result()
        skipped = coverage.value(outputs.SKIPPED.name) if with_outages else 0.0
        islanding = self._intact_islanding, survey.islanding
        adequacy = Adequacy(self.areas, self.table, self.period, *islanding, estimates, with_outages, skipped)
        chances = [row["probability"] for row in tables["overloads"]]
        indices = (
            outputs.LINES_AT_RISK.index(len(chances)),
            outputs.LINES_OFTEN.index(sum(chance > 0.01 for chance in chances)),
            outputs.HIGHEST.index(max(chances, default=0.0)),
            outputs.TOTAL_OVERLOAD.index(sum(row["expected_overload_mw"] for row in tables["overloads"])),
            INSTALLED.index(self.table.installed_mw),
        )
        rough = [row["line"] for row in tables["overloads"] if row["probability_error"] > 0.01 * row["probability"]]
        findings = [warning("grid_not_settled", f"The grid error is over 1% for {listed(rough)}.")] if rough else []
        return combined(Result(indices, tables, tuple(findings)), adequacy.report(), shedding, coverage, self.setup)

    def _shedding(self, survey: Survey, crew: Crew) -> tuple[Estimates | None, Result]:
        if self.settings["shedding"] == "none":
            return None, Result()
        programme = LpLosses(self.grid, self.areas, self.intact, self.sets, survey)
        seed = self.settings["seed"]
        if self.settings["shedding"] == "lp":
            estimates = programme.estimate(_MOST_SOLVES, self.settings["samples"], seed, crew)
            trust = Result(findings=tuple(shedding_report.sampling_findings(estimates, self.settings["samples"])))
        else:
            estimates = Estimates([self._intact_heuristic[1]], [survey.shedding])
            check = programme.estimate(_MOST_SOLVES_TO_CHECK, _SAMPLES_TO_CHECK, seed, crew)
            trust = shedding_report.heuristic_check(estimates, check, self.intact, self.areas.axis)
        return estimates, combined(shedding_report.shed_by_line(self.areas, estimates), trust)

    def _coverage(self, survey: Survey) -> Result:
        """The probability of exactly a studied state of all the outaged lines, whole or split, and of any other."""
        sets, labels = self.sets, self.grid.model.network.labels
        none_out, odds = float(np.prod(1 - sets.rates)), sets.by_outage(sets.odds)
        islanded = none_out * float(odds[list(survey.splits)].sum())
        covered = none_out * float(1 + odds.sum()) - islanded
        skipped = max(1 - covered - islanded, 0.0)
        rows = [
            {
                "outaged": [labels[line] for line in sets.outages[index]],
                "outage_probability": float(sets.outage_rate[index]),
                **row,
            }
            for index, row in survey.splits.items()
        ]
        rows.sort(key=lambda row: -row["outage_probability"] * row["expected_load_lost_mw"])
        indices = (
            outputs.OUTAGES.index(len(sets.outages)),
            outputs.COVERED.index(covered),
            outputs.ISLANDED.index(islanded),
            outputs.SKIPPED.index(skipped),
        )
        message = (
            f"{counted(len(sets.outages), 'line outage')} studied, of which {len(rows):,} split the network. On "
            f"average {figure(float(sets.rates.sum()), 2)} failures are present at once, and other combinations than "
            f"those studied have probability {figure(skipped, 2)}. For each line, such a state counts as the studied "
            "part of it that matters most."
        )
        return Result(indices, {"islanding": rows}, (info("line_states_skipped", message),))


def _overloads(state: State, lines: np.ndarray, settings: Settings, crew: Crew) -> Overloads:
    def find(part: slice) -> Overloads:
        return find_overloads(state.grid.model, state.flows(lines[part]), settings["screening"])

    return Overloads.joined(crew.share(find, blocks(len(lines), _LINES_AT_A_TIME) or [slice(0)], "All lines in"))


def _grid(model: MaxGen, settings: Settings) -> tuple[Grid, list[Finding]]:
    network = model.network
    normal, emergency = (
        network.branches.filled(name) * settings["rating_scale"] for name in ("rating_mva", "rating_long_emergency_mva")
    )
    chosen = chosen_lines(network, settings, "monitored")
    monitored, findings = chosen & (normal > 0) & model.islands.live(network.start), []
    if not chosen.all():
        findings.append(
            info("lines_not_monitored", f"The settings leave {counted(int((~chosen).sum()), 'line')} unmonitored.")
        )
    if not monitored.any():
        findings.append(warning("nothing_monitored", "No monitored line has a rating, so none can overload."))
    lacking = monitored & (emergency == 0)
    if settings["line_outage_order"] and settings["emergency_ratings"] and lacking.any():
        message = (
            f"No emergency rating for {counted(int(lacking.sum()), 'line')}: the normal one applies after an outage "
            "too."
        )
        findings.append(info("emergency_rating_missing", message))
    emergency = np.where((emergency > 0) & settings["emergency_ratings"], emergency, normal)
    return Grid(model, monitored, normal, emergency, settings["coupling_cutoff"]), findings


def _outage_sets(case: Case, grid: Grid, settings: Settings, crew: Crew) -> tuple[OutageSets, list[Finding]]:
    order, network = settings["line_outage_order"], grid.model.network
    if not order:
        return OutageSets([], [], [], np.zeros(0, dtype=np.int64)), []
    names = (
        "line_outage_rate",
        "line_outage_rate_per_mile",
        "transformer_outage_rate",
        "common_outage_rate_per_mile",
        "outage_step_ups",
    )
    defaults = DefaultRates(*(settings[name] for name in names))
    chosen = chosen_lines(network, settings, "outaged")
    single, findings = branch_failures(grid.cuts, chosen, defaults)
    common, common_findings = common_failures(case, network, chosen, defaults)
    findings += often_out(network, single + common)
    if not chosen.all():
        findings.append(
            info("lines_not_outaged", f"The settings keep {counted(int((~chosen).sum()), 'line')} always in.")
        )
    if too_large := sum(len(failure.branches) > order for failure in common):
        findings.append(
            warning(
                "common_mode_skipped",
                f"Skipped: {counted(too_large, 'common structure')} with more than {order} lines.",
            )
        )
    return enumerate_sets(
        grid, single + common, order, settings["probability_cutoff"], crew
    ), findings + common_findings


def prepare(case: Case, settings: Settings, crew: Crew) -> PlfJob:
    network = Network.of(case)
    fleet, findings = connected_fleet(case, network)
    entitlements = Entitlements.of(case, network, fleet)
    network, load_findings = with_entitled_loads(network, fleet, entitlements)
    if settings["network_model"] == "ac":
        model, ac_report, model_findings = ac_maxgen(case, network, fleet, crew.stage(0, 0.5))
    else:
        ac_report, (model, model_findings) = None, dc_maxgen(network, fleet, crew.stage(0, 0.5))
    grid, grid_findings = _grid(model, settings)
    period, period_findings = (None, []) if case.loads is None else Period.of(case, case.loads)
    own_loads = (period.peaks.mw, period.hourly.mw) if period else (np.array([network.load_mw.sum()]),) * 2
    areas = SheddingAreas.of(
        case, model, entitlements, settings["shedding_areas"], LoadAxis.of(fleet.installed_mw, *own_loads)
    )
    intact = _overloads(grid.intact, np.flatnonzero(grid.monitored), settings, crew.stage(0.5, 0.8))
    sets, outage_findings = _outage_sets(case, grid, settings, crew.stage(0.8, 1))
    findings += [*load_findings, *model_findings, *grid_findings, *outage_findings, *period_findings]
    findings += not_modelled(case, "storage", "energy limits", "maintenance", "conditional_rates")
    setup = maxgen_report(model, grid.normal_mw, ac_report)
    setup = replace(setup, findings=(*findings, *setup.findings))
    return PlfJob(settings, grid, areas, OutageTable.of(fleet, _TABLE_WORK), period, intact, sets, setup)
