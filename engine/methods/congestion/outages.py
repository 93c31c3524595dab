"""Each line's overload under each single outage that leaves the network whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.findings import Finding, counted, info, warning
from engine.methods.congestion.distributions import FlowModel
from engine.methods.congestion.relief import Relief, Relieved
from engine.network.failures import Failure
from engine.parallel import Crew

# An outage that moves a line's flow by less than this share of its rating leaves it as it was.
_UNMOVED = 1e-3
_FEWEST_SAMPLES = 20
SMALLEST = 1e-12


class Pair(NamedTuple):
    failure: Failure
    line: int
    probability: float
    excess_mw: float
    largest_mw: float


@dataclass(frozen=True, eq=False)
class Screen:
    model: FlowModel
    rating_mw: Floats

    @cached_property
    def span(self) -> Floats:
        return self.model.span(self.model.intact)

    def risk(self, flows: Floats, rating: Floats) -> Floats:
        """(3, flows): the probability of overload, the expected excess, and the largest flow."""
        if not len(flows):
            return np.zeros((3, 0))
        ahead, back, excess = self.model.beyond(flows, rating)
        largest = np.abs(self.model.span(flows) if self.model.by_series else self.model.design_flows(flows)).max(axis=0)
        return np.array([np.minimum(ahead + back, 1), excess, largest])

    @cached_property
    def intact(self) -> Floats:
        risk, near = np.zeros((3, len(self.model.intact))), np.abs(self.span).max(axis=0) > self.rating_mw[0]
        risk[:, near] = self.risk(self.model.intact[near], self.rating_mw[0, near])
        return risk

    def pairs(self, failures: Sequence[Failure]) -> list[Pair]:
        """The lines that each outage may overload, or relieve."""
        branches, model, found = np.array([failure.branches[0] for failure in failures]), self.model, []
        for failure, branch, shares in zip(failures, branches, model.outage_factors(branches), strict=True):
            moves = shares * self.span[:, branch, None]
            reach = np.maximum(self.span[1] + moves.max(axis=0), -self.span[0] - moves.min(axis=0))
            at_risk = (reach > self.rating_mw[1]) | (self.intact[0] > SMALLEST)
            lines = np.flatnonzero(at_risk & (np.abs(moves).max(axis=0) > _UNMOVED * self.rating_mw[0]))
            risk = self.risk(model.intact[lines] + shares[lines, None] * model.intact[branch], self.rating_mw[1, lines])
            found += [
                Pair(failure, line, *figures) for line, figures in zip(lines.tolist(), risk.T.tolist(), strict=True)
            ]
        return [pair for pair in found if max(pair.probability, self.intact[0, pair.line]) > SMALLEST]


def relieve(
    relief: Relief, screen: Screen, pairs: list[Pair], crew: Crew
) -> tuple[dict[Failure | None, Relieved], list[Finding]]:
    """With all lines in, under None; and for the outages that make an overload worse, the weightiest first."""
    weight: dict[Failure | None, float] = {None: np.inf} if screen.intact[0].max() > SMALLEST else {}
    for pair in pairs:
        if (worse := pair.excess_mw - screen.intact[1, pair.line]) > SMALLEST:
            weight[pair.failure] = weight.get(pair.failure, 0.0) + pair.failure.probability * worse
    most, ordered = relief.settings["most_programmes"], sorted(weight, key=lambda state: -weight[state])
    one_hour = relief.model.inputs.series is not None and len(relief.model.inputs.scenarios[1]) == 1
    states, findings = ordered[: most if one_hour else most // _FEWEST_SAMPLES], []

    def solve(state: Failure | None) -> Relieved:
        return relief.of(
            state.branches[0] if state else None, state.repair_h if state else 1.0, max(most // len(states), 2), crew
        )

    found = dict(zip(states, crew.share(solve, states, "Redispatch"), strict=True))
    if left := ordered[len(states) :]:
        chance = sum(state.probability for state in left if state)
        message = (
            f"Relief is left out for the {counted(len(left), 'outage')} that overload least, of total probability "
            f"{chance:.3g}."
        )
        findings.append(warning("relief_truncated", message))
    if unsolved := sum(each.unsolved for each in found.values()):
        findings.append(
            warning("states_unsolved", f"No relief clears {counted(unsolved, 'case')}; each counts as none.")
        )
    if relief.scheme != "hours":
        message = f"Relief is a point estimate ({relief.scheme}). It can miss shedding wholly, or overstate it tenfold."
        findings.append(warning("point_estimate", message))
    elif any(each.variance.any() for each in found.values()):
        findings.append(info("relief_sampled", "Relief is solved for a random sample of the overloaded hours."))
    return found, findings
