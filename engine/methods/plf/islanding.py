"""The load lost because islands cannot help each other: each must meet its share of the load with its own units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Flags, Floats
from engine.findings import listed
from engine.methods.plf.losses import EUE, LOLP, SYSTEM, Losses
from engine.methods.plf.maxgen import Islands
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import State
from engine.probability.outage_table import OutageTable
from engine.result import Row

_TABLE_WORK = 3e7


@dataclass(frozen=True, eq=False)
class Islanding:
    areas: SheddingAreas

    @cached_property
    def _table_of(self) -> Callable[[bytes], OutageTable]:
        """By the units' flags. Most splits leave all the units together."""
        fleet = self.areas.model.fleet
        return lru_cache(8)(lambda units: OutageTable.of(fleet.take(np.frombuffer(units, np.bool_)), _TABLE_WORK))

    def _risk(self, units: Flags, load_mw: Floats) -> Floats:
        table = self._table_of(units.tobytes())
        return np.array([table.loss_probability(load_mw), table.unserved_mw(load_mw)])

    def risks(self, islands: Islands, levels: Floats) -> Floats:
        """(islands, 2, levels): each one's own loss probability and unserved MW."""
        risks = np.zeros((len(islands.has_load), 2, len(levels)))
        of_unit = islands.of_bus[self.areas.model.sites]
        loads = self.areas.island_loads_mw(islands, levels)
        for island in np.flatnonzero(islands.has_load):
            risks[island] = self._risk(of_unit == island, loads[island])
        return risks

    def losses(self, islands: Islands, load_mw: Floats | None = None) -> Losses:
        """What these islands lose beyond what the pooled system would, at the usual levels or at the given ones."""
        if len(islands.has_load) == 1:
            return Losses()
        model, levels = self.areas.model, self.areas.axis.mw if load_mw is None else load_mw
        shares = self.areas.by_island(islands)[islands.has_load]
        risks = self.risks(islands, levels)[islands.has_load]
        pooled = self._risk(np.ones(len(model.fleet), dtype=np.bool_), levels)

        def added_lolp(among: Flags) -> Floats:
            with np.errstate(divide="ignore"):
                return np.maximum(-np.expm1(np.log1p(-risks[among, LOLP]).sum(axis=0)) - pooled[LOLP], 0.0)

        added_eue = np.maximum(risks[:, EUE].sum(axis=0) - pooled[EUE], 0.0)
        # An area that is better off for the split is not credited; the net loss goes to those that are worse off.
        worse = np.maximum(
            (shares / shares.sum(axis=1, keepdims=True)).T @ risks[:, EUE]
            - np.outer(self.areas.load_share, pooled[EUE]),
            0,
        )
        worse = np.where(worse.sum(axis=0) > 0, worse, self.areas.load_share[:, None])
        by_area = worse / worse.sum(axis=0) * added_eue
        curves = {area: np.array([added_lolp(shares[:, area] > 0), eue]) for area, eue in enumerate(by_area)}
        curves[SYSTEM] = np.array([added_lolp(np.ones(len(shares), dtype=np.bool_)), added_eue])
        return Losses({area: curve for area, curve in curves.items() if curve.any()})

    def describe(self, state: State) -> Row:
        """What an outage cuts off from the largest remaining part of each island, and what that costs at the peak."""
        model, network, of_bus = self.areas.model, self.areas.model.network, state.islands.of_bus
        by_size = np.lexsort((-np.bincount(of_bus)[of_bus], -np.bincount(of_bus, network.load_mw)[of_bus]))
        largest = by_size[np.unique(model.islands.of_bus[by_size], return_index=True)[1]]
        cut_off = ~np.isin(of_bus, of_bus[largest])
        peak = np.array([network.load_mw.sum()])
        lost = [
            self.losses(islands, peak).curves.get(SYSTEM, np.zeros((2, 1)))[EUE, 0]
            for islands in (state.islands, model.islands)
        ]
        return {
            "buses": listed(network.buses.labels(cut_off), 6),
            "load_mw": float(network.load_mw[cut_off].sum()),
            "capacity_mw": float(model.fleet.capacity_mw[cut_off[model.sites]].sum()),
            "expected_load_lost_mw": float(max(lost[0] - lost[1], 0.0)),
        }
