"""The further outage, if any, that would give a problem to a state that has none."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import TINY_MW, State

_BLOCK, _FEW = 100, 4


@dataclass(frozen=True, eq=False)
class LookAhead:
    """Suspects are elements: the units, and then the failures."""

    judge: Judge

    @cached_property
    def _suspects(self) -> Ints:
        """In the order tried: lines that hold the network together, the likeliest first; units by size; other lines."""
        model = self.judge.model
        size, chance = model.system.fleet.capacity_mw, [1 + each.probability for each in model.failures]
        order = np.argsort(-np.append(size / size.sum() / 2, chance * model.splitting[len(size) :]), kind="stable")
        return order[~model.exempt[order]]

    def alert_by(self, state: State) -> str | None:
        model, count = self.judge.model, len(state.units)
        for suspect in self._culprits(state):
            is_unit = suspect < count
            return f"unit {model.system.fleet.names[suspect]}" if is_unit else model.failure_names[suspect - count]
        return None

    def worst_next(self, state: State) -> list[State]:
        """With each of the few units, and of the few lines that are no bridge, whose loss would overload most."""
        suspects = self._in_service(state)
        suspects = suspects[~self.judge.model.splitting[suspects]]
        excess = self._excess_mw(state, suspects)
        worst = suspects[np.argsort(-excess, kind="stable")[: (excess > TINY_MW).sum()]]
        chosen = [*worst[worst < len(state.units)][:_FEW], *worst[worst >= len(state.units)][:_FEW]]
        return [state.with_element(int(suspect), is_out=True) for suspect in chosen]

    def _in_service(self, state: State) -> Ints:
        model, units = self.judge.model, len(state.units)
        up = model.probability[model.system.regimes.of_hour[state.hour], :, 0] < 1
        up[:units] &= state.units != 2
        up[[units + failure for failure in state.failures]] = False
        return self._suspects[up[self._suspects]]

    def _culprits(self, state: State) -> Iterator[int]:
        model, units = self.judge.model, len(state.units)
        suspects, settings = self._in_service(state), model.settings
        for suspect in suspects[model.splitting[suspects]].tolist() if settings["dispatch"] != "optimal" else ():
            if len(model.failures[suspect - units].branches) == 1:
                yield suspect
        # On a large network each suspect costs a load flow, and the first few often settle it.
        every_one = settings["network_model"] == "ac" and settings["screening"] == "exhaustive"
        for block in np.split(suspects, range(8 if len(model.peak_mw) > 300 else _BLOCK, len(suspects), _BLOCK)):
            for suspect in (block if every_one else block[self._excess_mw(state, block) > TINY_MW]).tolist():
                if self.judge.outcome(state.with_element(suspect, is_out=True)).has_problem:
                    yield suspect

    def _overload_mw(self, flows: Floats) -> Floats:
        return (np.abs(flows) - self.judge.model.rating_mw).max(axis=1, initial=0.0)

    def _excess_mw(self, state: State, suspects: Ints) -> Floats:
        """The cheap test that selects what is solved: the dispatch's worst overload after each, or its shortage.

        Infinite for a split, and where the test cannot tell.
        """
        model, units = self.judge.model, len(state.units)
        topology = self.judge.flows.topology(model.out(state.failures))
        excess = np.full(len(suspects), np.inf)
        if (is_unit := suspects < units).any():
            available, load = model.available_mw(state), model.load_mw(state.hour)
            output, served = topology.dispatch(available * (np.arange(len(available)) != suspects[is_unit, None]), load)
            overload = self._overload_mw(topology.flow_mw(output, served))
            excess[is_unit] = np.maximum(overload, load.sum() - served.sum(axis=1))
        branches = [[*model.failures[suspect - units].branches] if suspect >= units else [] for suspect in suspects]
        if single := [place for place, each in enumerate(branches) if len(each) == 1 and each[0] not in topology.out]:
            lines = np.array([branches[place][0] for place in single])
            flows, splits = topology.after_one_more(self.judge.outcome(state).flow, lines)
            excess[single] = np.where(splits, np.inf, self._overload_mw(flows))
        return excess
