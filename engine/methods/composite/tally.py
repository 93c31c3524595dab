"""Weighted sums over the states studied."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.methods.composite import CAUSES
from engine.methods.composite.control import pooled_shed
from engine.methods.composite.judge import Judge, Outcome
from engine.methods.composite.model import TINY_MW, Model, State

_KEPT_STATES = 300


@dataclass
class Tally:
    """A weight is in hours of the period. `largest` holds, by key, the greatest value met and where it was met."""

    states: int = 0
    network_hits: int = 0
    sums: dict[Hashable, Any] = field(default_factory=dict)
    squares: dict[Hashable, Any] = field(default_factory=dict)
    largest: dict[Hashable, tuple[float, Any]] = field(default_factory=dict)

    def add(self, key: Hashable, values: Any) -> None:
        self.sums[key] = self.sums.get(key, 0.0) + values
        self.squares[key] = self.squares.get(key, 0.0) + values * values

    def meet(self, key: Hashable, value: float, where: Any = None) -> None:
        if value > self.largest.get(key, (0.0,))[0]:
            self.largest[key] = float(value), where

    def absorb(self, other: "Tally") -> "Tally":
        self.states += other.states
        self.network_hits += other.network_hits
        for mine, theirs in ((self.sums, other.sums), (self.squares, other.squares)):
            mine.update({key: mine.get(key, 0.0) + value for key, value in theirs.items()})
        for key, found in other.largest.items():
            self.meet(key, *found)
        for kind in ("state", "unsolved"):
            for name in self.names(kind)[_KEPT_STATES * 10 :]:
                del self.sums[kind, name], self.squares[kind, name]
                self.largest.pop((kind, name), None)
        return self

    def names(self, kind: str) -> list[Any]:
        """The names under one kind of key, by their last sum, the largest first."""
        found = {
            key[1]: np.ravel(value)[-1] for key, value in self.sums.items() if isinstance(key, tuple) and key[0] == kind
        }
        return sorted(found, key=lambda name: (-found[name], name))


def _by_scope(model: Model, shed: Floats) -> Floats:
    return np.concatenate(
        [[shed.sum()], np.bincount(model.bus_area, shed, len(model.system.areas)), shed[model.load_buses]]
    )


def count_state(tally: Tally, judge: Judge, state: State, weight: float, rates: Floats, load_steps: bool) -> None:
    """`rates` are the state's repairs less its failures, and their sum, each an hour.

    Summed over the curtailing states, the first gives the frequency of entering them, provided that no repair starts
    a curtailment. With `load_steps`, a curtailment that the hour before would not have had counts as an entry too.
    """
    model, outcome = judge.model, judge.outcome(state)
    tally.states += 1
    tally.add("visited", weight * np.array([1.0, model.load_mw(state.hour).sum()]))
    for condition in outcome.conditions:
        tally.add(condition, weight)
    if "unsolved" in outcome.conditions:
        tally.add(("unsolved", model.names_out(state)), weight)
    kind = 3 if outcome.curtails else 2 if outcome.has_problem else 0
    if not kind and model.settings["operating_states"] and (cause := judge.alert_by(state)):
        tally.add(("alert", cause), weight)
        kind = 1
    tally.add(("class", kind), weight * np.array([1.0, rates[1]]))
    if not outcome.curtails:
        return
    earlier = state._replace(hour=int(model.system.hours.previous[state.hour]))

    def figures(shed: Floats, before: Floats | None) -> Floats:
        lost = _by_scope(model, shed)
        steps = 0.0 if before is None else _by_scope(model, before) <= TINY_MW
        return np.array([lost > TINY_MW, lost, (lost > TINY_MW) * (rates[0] + steps)])

    actual = figures(outcome.shed, judge.outcome(earlier).shed if load_steps else None)
    pooled = figures(pooled_shed(model, state), pooled_shed(model, earlier) if load_steps else None)
    added = np.where(np.abs(actual - pooled) > 1e-5, actual - pooled, 0.0)
    tally.add("actual", weight * actual)
    tally.add("added", weight * added)
    tally.add("entries", weight * rates[1] * actual[:2])
    tally.add("causes", weight * np.array([np.arange(len(CAUSES)) == (outcome.causes > 0).argmax(), outcome.causes]))
    tally.network_hits += bool(outcome.causes[1:].any())
    _count_places(tally, model, state, outcome, weight)


def _count_places(tally: Tally, model: Model, state: State, outcome: Outcome, weight: float) -> None:
    names, total = model.names_out(state), outcome.shed.sum()
    tally.add(("state", names), weight * np.array([1.0, total]))
    tally.meet(("state", names), total, CAUSES[outcome.causes.argmax()])
    for bus in np.flatnonzero(outcome.shed > TINY_MW).tolist():
        tally.meet(("bus", bus), outcome.shed[bus], names)
    for line in np.flatnonzero(outcome.price > 1e-7).tolist():
        flow, rating = abs(outcome.flow[line]), model.rating_mw[line]
        tally.add(("line", line), weight * np.array([max(flow - rating, 0.0), outcome.price[line], 1.0]))
        tally.meet(("line", line), 100 * max(flow / rating, 1.0))
