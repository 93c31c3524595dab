"""Lay a system out for the simulation's kernels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.demand import unit_areas
from engine.findings import Finding, listed, warning
from engine.methods.adequacy.elements import Failing
from engine.methods.adequacy.system import System
from engine.methods.adequacy.ties import Ties
from engine.methods.adequacy.transport import Transport
from engine.methods.chronological.dispatch import Stores
from engine.methods.chronological.kernels import Calendar, Elements, Years, simulate
from engine.methods.chronological.totals import Totals
from engine.parallel import Crew, blocks
from engine.probability.streams import keys_of
from engine.table import Table

DEFAULT_EFFICIENCY = 0.85
# Quicker repairs would look the same from hour to hour, and only cost time.
_QUICKEST_REPAIR_H = 0.1


def usable_storage(case: Case) -> tuple[Table, list[Finding]]:
    storage = case["storage"]
    live = ~np.isin(storage["bus"], case["buses"]["bus"][~case["buses"]["in_service"]])
    storage = storage.take(live & (storage["power_mw"] > 0) & (storage["energy_mwh"] > 0))
    given = storage.given("round_trip_efficiency")
    message = f"With no round-trip efficiency, {DEFAULT_EFFICIENCY:g} is taken: {listed(storage['unit'][~given])}."
    efficiency = np.where(given, storage["round_trip_efficiency"], DEFAULT_EFFICIENCY)
    findings = [] if given.all() else [warning("default_efficiency", message)]
    return storage.with_columns(round_trip_efficiency=efficiency), findings


@dataclass(frozen=True, eq=False)
class Model:
    case: Case
    system: System
    ties: Ties
    grid: Transport
    storage: Table
    seed: int

    @cached_property
    def _monthly_mwh(self) -> Floats:
        return self.case["generators"]["monthly_energy_mwh"][self.system.fleet.rows]

    @cached_property
    def limited(self) -> Flags:
        return ~np.isnan(self._monthly_mwh) & ~self.system.fleet.has_profile

    @property
    def is_certain(self) -> bool:
        """Whether every year is the same."""
        system = self.system
        varies = (self._elements.probability.max(axis=2) < 1).any()
        return not varies and len(system.factors) == len(system.hours.years) == 1

    @property
    def store_names(self) -> list[str]:
        return [*self.storage["unit"], *self.system.fleet.names[self.limited]]

    @cached_property
    def stores(self) -> Stores:
        system, storage, limited = self.system, self.storage, self.limited
        areas = [system.areas.index(area) if len(system.areas) > 1 else 0 for area in unit_areas(self.case, storage)]
        first_column = len(system.areas) + 2 * len(self.ties.interfaces)
        return Stores(
            np.array([*areas, *system.unit_area[limited]], dtype=np.int64),
            np.append(storage["power_mw"], system.fleet.capacity_mw[limited]),
            np.append(storage["energy_mwh"], self._monthly_mwh[limited]),
            np.append(storage["round_trip_efficiency"], np.zeros(limited.sum())),
            np.append(np.full(len(storage), -1), first_column + np.arange(limited.sum())),
        )

    @cached_property
    def _elements(self) -> Elements:
        system, ties, fleet, units = self.system, self.ties, self.system.fleet, self.system.can_fail
        column = system.unit_area.copy()
        column[self.limited] = self.stores.column[len(self.storage) :]
        regime = system.regimes.of_hour
        turns, rates = np.flatnonzero(np.diff(regime)) + 1, system.regimes.outage_rate[:, units]
        changes = [turns[rate[regime[turns]] != rate[regime[turns - 1]]] for rate in rates.T] + [turns[:0]] * len(ties)
        return Elements(
            *Failing.of(system, ties, column, np.where(fleet.has_profile, 1.0, fleet.capacity_mw)),
            keys_of([*(f"unit {name}" for name in fleet.names[units]), *(f"tie {name}" for name in ties.names)]),
            np.maximum(np.append(fleet.repair_h[units], ties.repair_h), _QUICKEST_REPAIR_H),
            np.cumsum([0, *(len(hours) + 1 for hours in changes)]),
            np.concatenate([turns[:0], *(np.append(hours, len(regime)) for hours in changes)]),
        )

    @cached_property
    def _calendar(self) -> Calendar:
        system, hours, count = self.system, self.system.hours, len(self.system.areas)
        held_back = np.bincount(system.unit_area, system.fleet.capacity_mw * self.limited, count)
        return Calendar(
            hours.year_starts,
            np.cumsum(hours.year_weights),
            system.factors,
            np.cumsum(system.factor_weights),
            system.regimes.of_hour,
            hours.stamps.astype("datetime64[D]").astype(np.int64),
            hours.months[1],
            hours.cell,
            np.ascontiguousarray(system.load_mw),
            np.ascontiguousarray(system.full_mw - held_back),
            np.ascontiguousarray(system.output_mw),
            system.interruptible_mw,
            np.zeros(count),
            self.ties.full_mw,
        )

    def simulate(self, years: range, crew: Crew, added_mw: Floats | float = 0.0) -> Totals:
        """`added_mw` is a steady load in each area."""
        system, totals = self.system, None
        time = self._calendar._replace(added_mw=np.zeros(len(system.areas)) + added_mw)
        for block in blocks(len(years), max(1000 // len(system.areas), 1)):
            crew.check()
            rows = block.stop - block.start
            found = Years(
                np.zeros((rows, 1 + len(system.areas), 4)),
                np.zeros((rows, len(system.hours.months[0]), 2)),
                np.zeros((rows, len(self.stores.area), 3)),
                np.zeros((rows, 2 * len(self.ties.interfaces))),
                np.zeros((288, 2)),
            )
            simulate(self.grid, self._elements, self.stores, time, self.seed, years[block.start], found)
            totals = Totals.of(found) if totals is None else totals + Totals.of(found)
        assert totals is not None
        return totals
