"""What one state adds to a tally."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.methods.composite import CAUSES
from engine.methods.composite.control import pooled_shed
from engine.methods.composite.judge import Judge, Outcome
from engine.methods.composite.look_ahead import LookAhead
from engine.methods.composite.model import TINY_MW, State
from engine.methods.composite.programme import NO_COST
from engine.methods.composite.tally import Tally, boxed
from engine.methods.composite.visit import Visit
from engine.methods.composite.weaknesses import Weakness


def _beyond(actual: Floats, pooled: Floats) -> Floats:
    """Rounding must not look like something that the network adds."""
    return np.where(np.abs(actual - pooled) > 1e-5, actual - pooled, 0.0)


@dataclass(frozen=True)
class Count:
    """`times` is how often this same visit was drawn."""

    tally: Tally
    judge: Judge
    look_ahead: LookAhead
    visit: Visit
    times: int

    @cached_property
    def _outcome(self) -> Outcome:
        return self.judge.outcome(self.visit.state)

    def _add(self, key: Hashable, values: Any = 1.0) -> None:
        self.tally.add(key, self.visit.weight * values, self.times)

    def count(self) -> None:
        model, state, outcome = self.judge.model, self.visit.state, self._outcome
        self.tally.states += self.times
        self._add("visited", np.array([1.0, model.load_mw(state.hour).sum()]))
        self._count_conditions()
        if self.visit.net_rate is None:
            self._note_weakness()
        actual = self._figures(lambda each: self.judge.outcome(each).shed)
        if not actual.any():
            return
        pooled = self._figures(partial(pooled_shed, model))
        added = _beyond(actual, pooled)
        for key, figures in (("actual", actual), ("added", added)):
            self._add(key, figures)
            self._add(f"{key} mean", figures[0, model.bus_scopes].mean())
        if outcome.curtails:
            self._add("entries", self.visit.total_rate * actual[:2])
            self._add("entries mean", self.visit.total_rate * actual[0, model.bus_scopes].mean())
            self._count_causes(pooled[:2])
            self._count_places()

    def _count_conditions(self) -> None:
        model, state, outcome = self.judge.model, self.visit.state, self._outcome
        for condition in outcome.conditions:
            self._add(condition)
        if "unsolved" in outcome.conditions:
            self._add(("unsolved", model.names_out(state)))
        if {"unsolved", "uncorrected"} & {*outcome.conditions}:
            self._add("doubted", np.array([1.0, model.load_mw(state.hour).sum()]))
        if outcome.out_of_band is not None:
            at_loads = outcome.out_of_band[model.load_buses]
            self._add("violations", self.visit.total_rate * np.append(at_loads.mean(), at_loads))
        kind = 3 if outcome.curtails else 2 if outcome.has_problem else 0
        if not kind and model.settings["operating_states"] and (cause := self.look_ahead.alert_by(state)):
            self._add(("alert", cause))
            kind = 1
        self._add(("class", kind), np.array([1.0, self.visit.total_rate]))

    def _figures(self, shed_in: Callable[[State], Floats]) -> Floats:
        """(3, scopes): whether each is curtailed, by how many MW, and the spells an hour.

        Outages are reversible, so spells begin as often as a repair either ends one or starts one. A repair can start
        one: a bus that is joined again comes to share a shortage. Where `net_rate` is known, it gives the first of
        those less the second. A curtailment that the hour before would not have had is a new spell too.
        """
        (state, _, _, net_rate, repairs, earlier), by_scope = self.visit, self.judge.model.by_scope
        mw = by_scope(shed_in(state))
        lost = mw > TINY_MW
        spells = lost * (net_rate or 0.0)
        for element, rate in repairs:
            # One more unit never curtails a system that was served.
            if lost[0] or element >= len(state.units):
                after = by_scope(shed_in(state.with_element(element, is_out=False))) > TINY_MW
                spells += rate * ((after != lost) if net_rate is None else 2 * (after & ~lost))
        for hour, share in earlier if lost[0] else ():
            spells += share * (lost & (by_scope(shed_in(self.judge.model.in_hour(state, hour))) <= TINY_MW))
        return np.array([lost, mw, spells])

    def _count_causes(self, pooled: Floats) -> None:
        """Each place's probability goes to its first cause."""
        model = self.judge.model
        mw = np.array([model.by_scope(shed) for shed in self._outcome.causes])
        felt = mw > TINY_MW
        causes = np.array([felt & (felt.cumsum(axis=0) == 1), mw * felt])
        self._add("causes", causes)
        self._add("shortage added", _beyond(causes[:, 0], pooled))
        self.tally.network_hits += self.times * bool(felt[1:, 0].any())

    def _note_weakness(self) -> None:
        """With many lines out, there is no telling which of them matter."""
        model, state, outcome = self.judge.model, self.visit.state, self._outcome
        if outcome.causes[1:3].any() and not outcome.causes[0].any() and len(state.failures) <= 2:
            weakness = Weakness.of(model, state, outcome.worth, outcome.shed.sum())
            name = state.failures, tuple(np.flatnonzero(outcome.price > NO_COST).tolist())
            self.tally.meet(("weakness", name), weakness.rough_chance(model), boxed(weakness))

    def _count_places(self) -> None:
        model, tally, outcome = self.judge.model, self.tally, self._outcome
        state, shed = self.visit.state, outcome.shed[model.load_buses]
        if not outcome.causes[3:].any():  # a unit of no worth would not have helped
            state = state._replace(units=state.units * (outcome.worth[model.sites[: len(state.units)]] > 1e-9))
        names = model.names_out(state)
        self._add(("state", names), np.array([1.0, shed.sum()]))
        tally.meet(("state", names), shed.sum(), boxed(CAUSES[outcome.causes.sum(axis=1).argmax()]))
        tally.meet("bus mw", shed, boxed(names))
        if self.visit.total_rate:
            tally.meet("bus mwh", shed / self.visit.total_rate)
            tally.meet("bus hours", (shed > 0) / self.visit.total_rate)
        for line in np.flatnonzero(outcome.price > NO_COST).tolist():
            flow, rating = abs(outcome.flow[line]), model.rating_mw[line]
            self._add(("line", line), np.array([max(flow - rating, 0.0), outcome.price[line], 1.0]))
            tally.meet(("line", line), 100 * max(flow / rating, 1.0))
