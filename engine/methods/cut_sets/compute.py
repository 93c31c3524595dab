"""Indices for every load point, by cause, with the cuts behind them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.case import Case
from engine.findings import CaseError, Finding, counted, error, info, listed, warning
from engine.methods import cut_sets as names
from engine.methods.congestion.distributions import FlowModel
from engine.methods.congestion.injections import Injections
from engine.methods.congestion.outages import Screen, relieve
from engine.methods.congestion.relief import Relief, interruption_costs, ratings_mw
from engine.methods.cut_sets.load_points import LoadPoints, named_layouts
from engine.methods.declaration import Settings
from engine.network.dc import DcFlow
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.parallel import Crew, blocks
from engine.result import Index, Result, Row

_MOST_LISTED = 300_000
_QUANTITIES = (names.RATE, names.UNAVAILABILITY, names.ENERGY, names.COST)


@dataclass(frozen=True)
class CutSetsJob:
    points: LoadPoints
    inputs: Injections
    settings: Settings
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return 1

    def compute(self, part: int) -> Floats:
        return self.points.by_cause(named_layouts(self.points.network), self.settings["switching_minutes"] / 60)

    def _overloads(self, load: Floats, crew: Crew) -> tuple[Floats, Floats, list[Finding]]:
        """(buses, 2) of interruptions and hours, with partial shedding as a share of a whole one; and variances."""
        network = self.points.network
        totals = np.zeros((len(load), 2))
        variance = np.zeros((len(load) + 1, 4))
        if not self.settings["overloads"] or self.settings["relief"] == "none":
            return (
                totals,
                variance,
                [info("not_modelled", "Overloads after outages are left out; set overloads to add them.")],
            )
        model = FlowModel(self.inputs, DcFlow(network), self.inputs.series is not None)
        cuts = Cuts.of(network)
        screen = Screen(model, ratings_mw(network, self.settings))
        whole = [each for each in self.points.singles if not cuts.may_split(each.branches)]
        parts = crew.stage(0, 0.3).share(lambda block: screen.pairs(whole[block]), blocks(len(whole), 100), "Outages")
        found, findings = relieve(
            Relief(self.points.case, model, self.settings),
            screen,
            [pair for part in parts for pair in part],
            crew.stage(0.3, 1),
        )
        if splitting := len(self.points.singles) - len(whole):
            message = (
                f"Overloads are left out after the {counted(splitting, 'outage')} that split the network; composite "
                "has them."
            )
            findings.append(warning("outages_skipped", message))
        costs, per_load = interruption_costs(network, self.settings)[0], 1 / np.where(load > 0, load, np.inf)
        for failure, each in found.items():
            if failure:
                rate, hours = failure.per_year, failure.per_year * failure.repair_h
                totals += np.outer(each.mean[:-3] * per_load, [rate, hours])
                scale = np.column_stack(
                    [rate * per_load, hours * per_load, hours + 0 * load, costs[0] * rate + costs[1] * hours]
                )
                variance[:-1] += scale**2 * each.variance[:-3, None]
                variance[-1] += (
                    np.array([rate / load.sum(), hours / load.sum(), hours, rate]) ** 2
                    * each.variance[[-3, -3, -3, -1]]
                )
            elif each.mean[-3] > 1e-6:
                message = (
                    f"With all lines in, {each.mean[-3]:.3g} MW is shed on average. That is not in these indices; see "
                    "congestion."
                )
                findings.append(warning("overloaded_intact", message))
        return totals, variance, findings

    def merge(self, parts: Sequence[Floats], crew: Crew) -> Result:
        network, load, totals = self.points.network, self.inputs.load_mw(self.inputs.mean), parts[0]
        totals[:, 4], variance, findings = self._overloads(load, crew)
        (costs, cost_findings), buses = interruption_costs(network, self.settings), np.flatnonzero(load > 0)
        figures = np.dstack(
            [totals, totals[:, :, 1] * load[:, None], (totals * costs.T[:, None]).sum(axis=2) * load[:, None]]
        )
        numbers = network.buses["bus"].astype(str).tolist()
        sums = figures.sum(axis=1)
        counts = self.points.by_order[:, :, 0]
        system = np.append(load[buses] @ sums[buses, :2] / load.sum(), sums[buses, 2:].sum(axis=0))
        indices = [
            *_indices(system, variance[-1], "system", "system"),
            names.EXPOSED.index((counts[buses, 0] > 0).sum()),
        ]
        indices += [row for bus in buses for row in _indices(sums[bus], variance[bus], "bus", numbers[bus])]
        keys = [quantity.name for quantity in _QUANTITIES]
        points = [
            {"bus": numbers[bus], "name": network.buses["name"][bus], "load_mw": float(load[bus])}
            | {"first_order": int(counts[bus, 0]), "second_order": int(counts[bus, 1])}
            | {key: value for key, value in zip(keys, sums[bus].tolist(), strict=True) if key != "eue"}
            for bus in buses[np.argsort(-sums[buses, 3], kind="stable")]
        ]
        by_cause = zip(names.CAUSES, figures[buses, :, 2:].sum(axis=0).tolist(), strict=True)
        cuts, cut_findings = self._cut_rows(load > 0, numbers)
        tables: dict[str, list[Row]] = {
            "load_points": points,
            "cuts": cuts,
            "causes": [{"cause": cause, **dict(zip(keys[2:], values, strict=True))} for cause, values in by_cause],
            "bus_causes": [
                {
                    "bus": numbers[buses[bus]],
                    "cause": names.CAUSES[cause],
                    **dict(zip(keys, figures[buses[bus], cause].tolist(), strict=True)),
                }
                for bus, cause in np.argwhere(figures[buses, :, 0]).tolist()
            ],
        }
        return Result(tuple(indices), tables, (*self.findings, *findings, *cost_findings, *cut_findings))

    def _cut_rows(self, wanted: np.ndarray, numbers: list[str]) -> tuple[list[Row], list[Finding]]:
        points, labels, rows = self.points, self.points.network.labels, []
        counts = np.where(wanted, np.nan_to_num(points.by_order[:, :, 0]).sum(axis=1), 0)
        order, too_many = np.argsort(counts, kind="stable"), np.zeros(len(counts), dtype=np.bool_)
        too_many[order] = np.cumsum(counts[order]) > _MOST_LISTED
        for bus, cuts in sorted(points.cuts.listed(wanted & ~too_many)):
            events = {(cut, len(cut) - 1): points.event(cut) for cut in cuts}
            for failure, lost, minimal in points.common_events:
                if lost[bus]:
                    events.pop((failure.branches, 1), None) if minimal[bus] else None
                    events[failure.branches, 2] = (
                        points.joint_event(failure) if minimal[bus] else (failure.per_year, failure.repair_h)
                    )
            rows += [
                {
                    "bus": numbers[bus],
                    "lines": [labels[each] for each in cut],
                    "order": len(cut),
                    "cause": names.CAUSES[cause],
                }
                | {"failure_rate": rate, "duration": hours, "unavailability": rate * hours}
                for (cut, cause), (rate, hours) in sorted(events.items(), key=lambda event: -event[1][0] * event[1][1])
            ]
        message = (
            "These buses have too many cuts to list, though all are in their indices: "
            f"{listed(np.array(numbers)[too_many])}."
        )
        return rows, [warning("cuts_not_listed", message)] if too_many.any() else []


def _indices(values: Floats, variance: Floats, scope: str, name: str) -> list[Index]:
    rows = [
        quantity.index(value, scope, name, spread**0.5 or None)
        for quantity, value, spread in zip(_QUANTITIES, values.tolist(), variance.tolist(), strict=True)
    ]
    return [*rows, names.DURATION.index(values[1] / values[0], scope, name)] if values[0] else rows


def prepare(case: Case, settings: Settings, crew: Crew) -> CutSetsJob:
    network = Network.of(case)
    points, findings = LoadPoints.of(case, network)
    if (unfed := np.isnan(points.by_order[:, 0, 0]) & (network.load_mw > 0)).any():
        raise CaseError(
            error("island_without_generation", f"No generation can reach bus {listed(network.buses.labels(unfed))}.")
        )
    inputs, input_findings = Injections.of(case, network)
    if not inputs.load_mw(inputs.mean).any():
        raise CaseError(error("no_load", "This method needs load at the buses.", file=network.buses.file))
    findings += [
        finding for finding in input_findings if settings["overloads"] or not finding.code.startswith("dispatch")
    ]
    findings.append(
        info("sources_never_fail", "Every bus with a unit is a source that never fails and never runs short.")
    )
    return CutSetsJob(points, inputs, settings, [*findings, *network.findings()])
