"""A design picks one way, or none, to build each candidate. Its worth is its violation and its present cost."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.case import Case
from engine.findings import Finding
from engine.methods.congestion.distributions import FlowModel
from engine.methods.congestion.injections import Injections, injecting_buses
from engine.methods.congestion.relief import interruption_costs, ratings_mw
from engine.methods.cut_sets.load_points import LoadPoints, named_layouts
from engine.methods.declaration import Settings
from engine.methods.expansion.options import Option, annuity, built
from engine.network.dc import DcFlow
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.parallel import Crew

Design = tuple[int, ...]  # for each candidate: 0, or 1 + the place of its option
_UNSUPPLIED = 1000.0


class Worth(NamedTuple):
    """These sort from best to worst."""

    violation: float
    total: float
    building: float


def _layouts(network: Network, points: LoadPoints) -> list[str]:
    circuits = np.bincount(np.append(network.start, network.end), minlength=len(network.buses))
    by_size = np.select(
        [points.is_source | (circuits > 4), circuits > 2, circuits > 1],
        ["double busbar", "single busbar", "h"],
        "block",
    )
    return [own or str(usual) for own, usual in zip(named_layouts(network), by_size, strict=True)]


@dataclass(frozen=True, eq=False)
class Designs:
    case: Case
    options: list[list[Option]]
    settings: Settings
    crew: Crew
    worths: dict[Design, Worth] = field(default_factory=dict)

    def chosen(self, design: Design) -> list[Option]:
        return [ways[choice - 1] for ways, choice in zip(self.options, design, strict=True) if choice]

    def worth(self, design: Design) -> Worth:
        if design not in self.worths:
            self.crew.check()
            violation, interruptions, _ = self.assess(design)
            building = sum(option.cost for option in self.chosen(design))
            self.worths[design] = Worth(
                round(violation, 9), building + interruptions * annuity(self.settings), building
            )
        return self.worths[design]

    @cached_property
    def _injecting(self) -> np.ndarray:
        """The buses of given injections, which must all lie in one island."""
        return np.isin(Network.of(self.case).buses["bus"].astype(str), injecting_buses(self.case))

    def assess(self, design: Design) -> tuple[float, float, list[Finding]]:
        """The violation, the yearly cost of interruptions, and the findings."""
        case, settings = built(self.case, self.chosen(design)), self.settings
        network, units = Network.of(case), case["generators"].take(case.in_service("generators"))
        supply = np.bincount(network.islands, network.at_buses(units["bus"], units["capacity_mw"]))
        if self._injecting.any():
            lacking = (
                len(set(network.islands[self._injecting]))
                - 1
                + float((supply[network.islands] == 0)[self._injecting].any())
            )
        else:
            lacking = (
                np.maximum(np.bincount(network.islands, network.load_mw) - supply, 0).sum() / network.load_mw.sum()
            )
        if lacking > 0 or not len(network.branches):
            return _UNSUPPLIED * (1 + lacking) * (lacking > 0), 0.0, []
        points, findings = LoadPoints.of(case, network)
        inputs, input_findings = Injections.of(case, network)
        (costs, cost_findings), load = interruption_costs(network, settings), inputs.load_mw(inputs.mean)
        layouts = _layouts(network, points) if settings["stations"] else named_layouts(network)
        outages = points.by_cause(layouts, settings["switching_minutes"] / 60).sum(axis=1)[load > 0]
        intact, after = self._excess_mw(inputs)
        per_mw = costs[:, load > 0] @ load[load > 0] / load.sum()
        # An outage's worst excess counts as shed, at the mean cost. That is quick, and pessimistic.
        yearly = ((outages * costs.T[load > 0]).sum(axis=1) @ load[load > 0]) + after @ (
            points.per_year * (per_mw[0] + per_mw[1] * points.repair_h)
        )
        if settings["criterion"] == "n-1":
            violation = after.sum() / load.sum() + (points.by_order[load > 0, 0, 0] > 0).sum()
        else:
            hours = outages[:, 1] + after @ (points.per_year * points.repair_h) / load.sum()
            violation = np.log(np.maximum((hours + 1e-9) / (settings["unavailability_limit"] + 1e-9), 1)).sum()
        return (
            min(violation + 10 * intact / load.sum(), _UNSUPPLIED),
            float(yearly),
            [*findings, *input_findings, *cost_findings],
        )

    def _excess_mw(self, inputs: Injections) -> tuple[float, Floats]:
        """Design flows beyond the ratings: their sum with all lines in, and the worst after each branch's outage."""
        network = inputs.network
        model = FlowModel(inputs, DcFlow(network), inputs.series is not None)
        rating = ratings_mw(network, self.settings)
        whole = np.flatnonzero(~Cuts.of(network).bridges)
        after = np.zeros(len(network.branches))
        span = model.span(model.intact)
        intact = np.maximum(np.abs(model.design_flows(model.intact)).max(axis=0) - rating[0] - 1e-6, 0).sum()
        if len(whole):
            shares, largest = model.outage_factors(whole), np.abs(span).max(axis=0)
            outage, line = np.nonzero(largest + np.abs(shares) * largest[whole, None] > rating[1])
            if len(line):
                flows = model.intact[line] + shares[outage, line, None] * model.intact[whole[outage]]
                np.maximum.at(
                    after, whole[outage], np.abs(model.design_flows(flows)).max(axis=0) - rating[1, line] - 1e-6
                )
        return float(intact), after
