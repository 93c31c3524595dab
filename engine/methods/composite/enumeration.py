"""List states from the likeliest down, with units grouped so that states that differ in name only are solved once."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.findings import CaseError, error
from engine.methods.composite.flows import worst_loading
from engine.methods.composite.model import Model, State
from engine.methods.composite.visit import Visit

_MOST_LEVELS = 5000


class Level(NamedTuple):
    """A state of a group. The rates are an hour; `down` is its likeliest set of (element, state)."""

    chance: float
    net_rate: float
    total_rate: float
    order: int
    down: tuple[tuple[int, int], ...]


def group_levels(model: Model, hour: int, members: list[int], by_bus: bool) -> list[Level]:
    """Add the members one at a time, and merge the outcomes that lose the same, with probability-weighted rates."""
    regime, count = model.system.regimes.of_hour[hour], len(model.system.fleet)
    full = model.available_mw(model.intact(hour))
    levels: dict[tuple[float, int], Level] = {(0.0, 0): Level(1.0, 0.0, 0.0, 0, ())}
    for element in members:
        lost = full[element] * model.system.lost_share[element] if element < count else np.zeros(3)
        merging = defaultdict(list)
        for (lost_mw, _), level in levels.items():
            for state in np.flatnonzero(model.probability[regime, element]).tolist():
                chance, rate = model.probability[regime, element, state], model.rates[regime, element, state]
                order = min(level.order + bool(state), 1 if by_bus else len(members))
                down = (*level.down, *[(element, state)] * bool(state))
                grown = Level(level.chance * chance, level.net_rate + rate, level.total_rate + abs(rate), order, down)
                merging[round(lost_mw + lost[state], 6), order].append(grown)
        levels = {}
        for key, alike in merging.items():
            chances = np.array([level.chance for level in alike])
            if total := float(chances.sum()):
                rates = (chances @ np.array([level[1:3] for level in alike]) / total).tolist()
                levels[key] = Level(
                    total,
                    rates[0],
                    rates[1],
                    key[1],
                    min(alike, key=lambda each: (-round(each.chance / total, 9), each.down)).down,
                )
        if len(levels) > _MOST_LEVELS:
            raise CaseError(
                error("bad_setting", "A bus's capacity table is too long to enumerate.", element="grouping")
            )
    return sorted(levels.values(), key=lambda level: -level.chance)


def _groups(model: Model, hour: int) -> list[list[int]]:
    count, regime, settings = len(model.system.fleet), model.system.regimes.of_hour[hour], model.settings
    full, groups = model.available_mw(model.intact(hour)), defaultdict(list)
    for element in np.flatnonzero(model.probability[regime, :, 0] < 1).tolist():
        key: tuple[object, ...] = ("alone", element)
        if element < count and settings["grouping"] == "bus":
            key = (model.sites[element],)
        elif element < count and settings["grouping"] == "identical" and settings["dispatch"] != "loading_order":
            figures = model.probability[regime, element], model.rates[regime, element], model.system.lost_share[element]
            key = (model.sites[element], full[element], model.exempt[element], *np.concatenate(figures))
        groups[key].append(element)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class LoadLevel:
    """An hour that stands for `weight` hours of the period. `earlier` is as in a Visit."""

    model: Model
    hour: int
    weight: float
    earlier: tuple[tuple[int, float], ...] = ()

    @cached_property
    def _levels(self) -> list[list[Level]]:
        by_bus = self.model.settings["grouping"] == "bus"
        groups = [group_levels(self.model, self.hour, members, by_bus) for members in _groups(self.model, self.hour)]
        return sorted(groups, key=lambda levels: -levels[1].chance / levels[0].chance if levels[1:] else 0.0)

    @property
    def likeliest(self) -> float:
        return self.weight * math.prod(levels[0].chance for levels in self._levels)

    def visits(self, least: float, below: float) -> Iterator[Visit]:
        """The states whose weight is at least `least` and under `below`, within the depth that the settings allow."""
        groups, count, settings = self._levels, len(self.model.system.fleet), self.model.settings
        depth = math.inf if settings["most_outages"] is None else settings["most_outages"]
        unit_depth = max(depth, settings["most_unit_outages"] or 0)
        usual = [levels[0] for levels in groups]
        usual_rates = np.array([sum(level.net_rate for level in usual), sum(level.total_rate for level in usual)])
        each_rate = self.model.rates[self.model.system.regimes.of_hour[self.hour]]
        usually_down = {group: level for group, level in enumerate(usual) if level.down}

        def walk(start: int, weight: float, moved: dict[int, Level]) -> Iterator[Visit]:
            levels = (usually_down | moved).values()
            down = [outage for level in levels for outage in level.down]
            failures = tuple(sorted(element - count for element, _ in down if element >= count))
            room = (depth if failures else unit_depth) - sum(level.order for level in levels)
            if weight < below and room >= 0:
                units, rates = np.zeros(count, dtype=np.int8), usual_rates.copy()
                for element, state in down:
                    units[element : element + 1] = state
                for group, level in moved.items():
                    rates += level.net_rate - usual[group].net_rate, level.total_rate - usual[group].total_rate
                repairs = tuple((element, each_rate[element, state]) for element, state in down)
                yield Visit(State(self.hour, units, failures), weight, rates[1], rates[0], repairs, self.earlier)
            for group in range(start, len(groups)) if room > 0 or usually_down else ():
                likely = [level for level in groups[group][1:] if weight * level.chance / usual[group].chance >= least]
                if not likely:
                    return
                for level in likely:
                    yield from walk(group + 1, weight * level.chance / usual[group].chance, moved | {group: level})

        return walk(0, self.likeliest, {}) if self.likeliest >= least else iter(())


def _bands(measures: Floats, most: int) -> Ints:
    """As finely by each measure as `most` bands allow, and narrower towards the top, where the risk is."""
    depth = np.sqrt((measures.max(axis=1) - measures.T) / np.maximum(np.ptp(measures, axis=1), 1e-9))
    for steps in np.unique(np.geomspace(1, most, 40).round())[::-1]:
        band = np.unique(np.minimum(steps * depth, steps - 1).astype(np.int64), axis=0, return_inverse=True)[1].ravel()
        if band.max() < most:
            break
    return band


def load_levels(model: Model) -> tuple[list[LoadLevel], bool]:
    """Each distinct hour, or if they are too many, one for each band of load and loading; and whether that is exact."""
    system, weight, most = model.system, model.hour_weight, model.settings["load_levels"]
    features = np.column_stack([np.round(system.load_mw, 6), system.regimes.of_hour, system.output_mw])
    band = np.unique(features, axis=0, return_inverse=True)[1].ravel()
    net, exact = system.total_load_mw - system.expected_variable_mw.sum(axis=1), bool(band.max() < most)
    if not exact:
        band = _bands(np.array([net, worst_loading(model)]), most)
    bands = [np.flatnonzero(band == each) for each in np.unique(band)]
    stands_for = np.zeros(len(band), dtype=np.int64)
    for hours in bands:
        stands_for[hours] = hours[np.abs(net[hours] - np.average(net[hours], weights=weight[hours])).argmin()]
    levels = []
    for hours in bands:
        hour, total = int(stands_for[hours[0]]), float(weight[hours].sum())
        before, place = np.unique(stands_for[system.hours.previous[hours]], return_inverse=True)
        shares = zip(before.tolist(), (np.bincount(place, weight[hours]) / total).tolist(), strict=True)
        levels.append(LoadLevel(model, hour, total, tuple(step for step in shares if step[0] != hour)))
    return levels, exact
