"""Overloads with all lines in and after each single outage, and what their relief costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.case import Case
from engine.findings import CaseError, Finding, counted, error, info, warning
from engine.methods import congestion as names
from engine.methods.adequacy.system import not_modelled
from engine.methods.congestion.distributions import FlowModel
from engine.methods.congestion.injections import Injections
from engine.methods.congestion.outages import SMALLEST, Pair, Screen, relieve
from engine.methods.congestion.relief import Relief, ratings_mw
from engine.methods.congestion.representative import representative_hours
from engine.methods.declaration import Settings
from engine.network.dc import DcFlow
from engine.network.failures import DefaultRates, Failure, branch_failures
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.overlay import HOURS_PER_YEAR
from engine.parallel import Crew, blocks
from engine.result import Result, Row, combined

_OFTEN = 0.2


def _shares(failures: list[Failure]) -> list[float]:
    """Of the time. Outages that overlap can add up to more than all of it."""
    total = max(sum(failure.probability for failure in failures), 1.0)
    return [failure.probability / total for failure in failures]


@dataclass(frozen=True)
class CongestionJob:
    screen: Screen
    relief: Relief
    failures: list[Failure]
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return len(blocks(len(self.failures), 100))

    def compute(self, part: int) -> list[Pair]:
        return self.screen.pairs(self.failures[blocks(len(self.failures), 100)[part]])

    def merge(self, parts: Sequence[list[Pair]], crew: Crew) -> Result:
        pairs, screen, settings = [pair for part in parts for pair in part], self.screen, self.relief.settings
        labels, overloads = screen.model.inputs.network.labels, self._overloads(pairs)
        contingencies = [
            {"line": labels[pair.line], "outaged": [labels[pair.failure.branches[0]]]}
            | {"conditional_probability": pair.probability, "rating_mw": float(screen.rating_mw[1, pair.line])}
            for pair in sorted(pairs, key=lambda pair: -pair.probability * pair.failure.probability)
            if pair.probability > screen.intact[0, pair.line] + SMALLEST
        ]
        rows = sorted(overloads.values(), key=lambda row: -row["probability"])
        tables = {"overloads": rows, "contingencies": contingencies, "line_flows": self._flow_rows()}
        tables["flow_distributions"] = [self._distribution(line) for line in overloads]
        indices = names.AT_RISK.index(len(rows)), names.HIGHEST.index(rows[0]["probability"] if rows else 0.0)
        return combined(
            Result(indices, tables, tuple(self.findings)),
            Result() if self.relief.scheme == "none" else self._relief(pairs, crew),
            representative_hours(screen, settings["critical_pct"], settings["near_pct"]),
        )

    def _overloads(self, pairs: list[Pair]) -> dict[int, Row]:
        screen, labels, by_line = self.screen, self.screen.model.inputs.network.labels, defaultdict(list)
        for pair in pairs:
            by_line[pair.line].append(pair)
        rows = {}
        for line in sorted({*by_line, *np.flatnonzero(screen.intact[0] > SMALLEST).tolist()}):
            chance, excess, largest = screen.intact[:, line].tolist()
            normal, emergency = screen.rating_mw[:, line].tolist()
            share = dict(zip(by_line[line], _shares([pair.failure for pair in by_line[line]]), strict=True))
            added = {pair: share[pair] * (pair.excess_mw - excess) for pair in by_line[line]}
            worst = max(added, key=added.__getitem__, default=None)
            rows[line] = {
                "line": labels[line],
                "rating_mw": normal if np.isfinite(normal) else emergency,
                "probability": float(
                    np.clip(chance + sum(share[pair] * (pair.probability - chance) for pair in share), 0, 1)
                ),
                "expected_overload_mw": max(excess + sum(added.values()), 0.0),
                "max_loading_pct": 100 * max([largest / normal, *(pair.largest_mw / emergency for pair in added)]),
                "n0_probability": chance,
                "worst_outage": labels[worst.failure.branches[0]] if worst and added[worst] > 0 else None,
            }
        return rows

    def _flow_rows(self) -> list[Row]:
        model, rating = self.screen.model, self.screen.rating_mw[0]
        mean, variance, third, fourth = model.cumulants(model.intact)
        scale = np.where(variance > 0, variance, 1.0)
        figures = np.array(
            [mean, np.sqrt(variance), third / scale**1.5, fourth / scale**2, *model.design_flows(model.intact)]
        )
        keys = ("mean_mw", "std_mw", "skewness", "excess_kurtosis", "low_mw", "high_mw")
        return [
            {"line": label, "rating_mw": limit if np.isfinite(limit) else None, **dict(zip(keys, row, strict=True))}
            for label, limit, row in zip(model.inputs.network.labels, rating.tolist(), figures.T.tolist(), strict=True)
        ]

    def _distribution(self, line: int) -> Row:
        model, rating = self.screen.model, float(self.screen.rating_mw[:, line].min())
        levels = np.linspace(0, 1.05 * max(np.abs(self.screen.span[:, line]).max(), rating), 60)
        ahead, back, _ = model.beyond(np.tile(model.intact[line], (len(levels), 1)), levels).tolist()
        return {
            "line": model.inputs.network.labels[line],
            "rating_mw": rating,
            "flow_mw": levels.tolist(),
            "forward": ahead,
            "reverse": back,
        }

    def _relief(self, pairs: list[Pair], crew: Crew) -> Result:
        """All lines in counts for the time that the outages studied leave."""
        found, findings = relieve(self.relief, self.screen, pairs, crew)
        network = self.screen.model.inputs.network
        outages, rows = [state for state in found if state], []
        share = dict(zip(outages, _shares(outages), strict=True))
        mean, variance = np.zeros((2, len(network.buses) + 3))
        for state, each in found.items():
            weight = np.full(len(mean), share[state] if state else max(1 - sum(share.values()), 0.0))
            weight[-1] *= HOURS_PER_YEAR / (state.repair_h if state else 1.0)
            mean, variance = mean + weight * each.mean, variance + weight**2 * each.variance
            row: Row = {
                "outaged": [network.labels[state.branches[0]]] if state else [],
                "probability": float(weight[0]),
            }
            for place, key in enumerate(("shed_mw", "redispatch_mw", "cost"), -3):
                row |= {key: float(each.mean[place]), f"{key}_std_error": float(each.variance[place] ** 0.5) or None}
            rows.append(row)
        errors = [spread**0.5 if variance.any() else None for spread in variance.tolist()]
        indices = [
            each.index(mean[place], std_error=errors[place])
            for place, each in enumerate((names.SHED, names.MOVED, names.COST), -3)
        ]
        indices += [
            names.SHED.index(mean[bus], "bus", str(network.buses["bus"][bus]), errors[bus])
            for bus in np.flatnonzero(mean[:-3])
        ]
        findings += self.relief.costs[1]
        return Result(tuple(indices), {"relief": rows} if rows else {}, tuple(findings))


def prepare(case: Case, settings: Settings, crew: Crew) -> CongestionJob:
    network = Network.of(case)
    inputs, findings = Injections.of(case, network, settings["load_factors"])
    for name, wanted in (("distribution", "series"), ("relief", "hours")):
        if inputs.series is None and settings[name] == wanted:
            raise CaseError(error("bad_setting", "The case has moments, and no series.", element=name))
    model = FlowModel(inputs, DcFlow(network), inputs.series is not None and settings["distribution"] != "cumulants")
    if not model.by_series:
        findings.append(
            warning("cumulants", "Four cumulants describe a flow's tails roughly, and ratings lie in the tails.")
        )
    cuts, chosen = Cuts.of(network), np.full(len(network.branches), settings["line_outage_order"] > 0)
    failures, failure_findings = branch_failures(cuts, chosen, DefaultRates())
    whole = [failure for failure in failures if not cuts.may_split(failure.branches)]
    if len(whole) < len(failures):
        chance = sum(each.probability for each in failures) - sum(each.probability for each in whole)
        message = (
            f"Left to composite: {counted(len(failures) - len(whole), 'outage')} that split the network, of total "
            f"probability {chance:.3g}."
        )
        findings.append(info("outages_skipped", message))
    if (usual := sum(each.probability for each in whole)) > _OFTEN:
        message = (
            f"{usual:.2g} lines are out on average, and only single outages are studied. composite takes them together."
        )
        findings.append(warning("outages_overlap", message))
    findings += [*network.findings(), *failure_findings, *not_modelled(case, "storage", "maintenance", "common_modes")]
    return CongestionJob(Screen(model, ratings_mw(network, settings)), Relief(case, model, settings), whole, findings)
