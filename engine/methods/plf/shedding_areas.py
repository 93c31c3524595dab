"""The loads that can be shed and the units that can be backed down, in one state of the network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.demand import NO_AREA, natural_order
from engine.findings import CaseError, error
from engine.methods.plf.entitlements import Entitlements
from engine.methods.plf.losses import LoadAxis
from engine.methods.plf.maxgen import Islands, MaxGen
from engine.methods.plf.states import State


@dataclass(frozen=True, eq=False)
class Options:
    """A group is a shedding area's part of one pool. A pool is an island or, with ownership, an area's part of one.

    Backing a piece down must be matched by shedding in its own pool, in one that it has a contract with, or across
    its whole island. Flows are relative to the island's whole load, so shedding across it has a factor of zero.
    """

    pool_island: Ints
    piece_pool: Ints
    group_pool: Ints
    group_area: Ints
    group_share: Floats  # of its island's load
    group_flows: Floats  # (lines, groups) with all lines in
    contract_pools: Ints  # (contracts, 2): seller and buyer
    contract_mw: Floats


@dataclass(frozen=True, eq=False)
class SheddingAreas:
    model: MaxGen
    entitlements: Entitlements
    scope: str
    names: list[str]
    of_bus: Ints  # -1 for a bus whose area has no load
    axis: LoadAxis

    @classmethod
    def of(cls, case: Case, model: MaxGen, entitlements: Entitlements, kind: str, axis: LoadAxis) -> "SheddingAreas":
        network, buses = model.network, model.network.buses
        if kind in ("zones", "groups") and not buses.given("zone").any():
            raise CaseError(error("bad_setting", "The case's buses have no zones.", element="shedding_areas"))
        if kind == "groups" and not case.has("zone_groups"):
            raise CaseError(error("bad_setting", "The case has no zone_groups table.", element="shedding_areas"))
        groups = {row["zone"]: row["group"] for row in case["zone_groups"].rows()} if kind == "groups" else {}
        by_zone = [groups.get(zone, zone or NO_AREA) for zone in buses["zone"]]
        labels = {"areas": list(network.area), "buses": list(map(str, buses["bus"]))}.get(kind, by_zone)
        names = sorted({label for label, load in zip(labels, network.load_mw, strict=True) if load}, key=natural_order)
        position = {name: index for index, name in enumerate(names)}
        of_bus = np.array([position.get(label, -1) for label in labels])
        return cls(model, entitlements, "bus" if kind == "buses" else "area", names, of_bus, axis)

    def by_island(self, islands: Islands) -> Floats:
        """(islands, areas): shares of the system's load."""
        load, loaded = self.model.network.load_mw, self.of_bus >= 0
        shares = np.zeros((len(islands.has_load), len(self.names)))
        np.add.at(shares, (islands.of_bus[loaded], self.of_bus[loaded]), load[loaded] / load.sum())
        return shares

    def island_loads_mw(self, islands: Islands, system_mw: Floats) -> Floats:
        """(islands, levels): what each island's own units must supply."""
        if len(islands.has_load) == 1:
            return system_mw[None]
        network = self.model.network
        imports = np.bincount(islands.of_bus, network.at_buses(*network.dc_terminals))
        return np.outer(self.by_island(islands).sum(axis=1), system_mw) - imports[:, None]

    @cached_property
    def load_share(self) -> Floats:
        return self.by_island(self.model.islands).sum(axis=0)

    @cached_property
    def _intact_options(self) -> Options:
        return self._options(self.model.islands)

    def options(self, state: State) -> Options:
        return self._options(state.islands) if state.splits else self._intact_options

    def _options(self, islands: Islands) -> Options:
        model, rights, network = self.model, self.entitlements, self.model.network
        owners = sorted({*network.area, *rights.owner}) if rights.stated else []
        number = {area: index for index, area in enumerate(owners)}
        per_island = len(owners) or 1
        bus_pool = islands.of_bus * per_island + ([number[area] for area in network.area] if owners else 0)
        piece_pool = islands.of_bus[model.sites[rights.unit]] * per_island
        piece_pool += [number[area] for area in rights.owner] if owners else 0
        loaded = np.flatnonzero((self.of_bus >= 0) & (network.load_mw != 0) & islands.live(np.arange(len(bus_pool))))
        keys, of_loaded = np.unique(
            np.column_stack([bus_pool[loaded], self.of_bus[loaded]]), axis=0, return_inverse=True
        )
        share = np.bincount(of_loaded, islands.share[loaded], len(keys)).astype(np.float64)
        sheddable = share > 1e-12
        # A group's virtual generator: its own loads, less as much spread over its island.
        injections = np.zeros((len(bus_pool), len(keys)))
        injections[loaded, of_loaded] = islands.share[loaded] / np.where(sheddable, share, 1.0)[of_loaded]
        flows = model.to_loads(islands.balanced(injections[:, sheddable]))
        contracts = [
            (island * per_island + number[seller], island * per_island + number[buyer], capacity)
            for island in range(len(islands.has_load))
            for seller, buyer, capacity in rights.contracts
            if seller in number and buyer in number
        ]
        terms = np.array(contracts, dtype=np.float64).reshape(-1, 3)
        pool_island = np.arange(len(islands.has_load) * per_island) // per_island
        pools, areas = (np.ascontiguousarray(column, dtype=np.int64) for column in keys[sheddable].T)
        return Options(
            pool_island,
            piece_pool,
            pools,
            areas,
            share[sheddable],
            flows,
            terms[:, :2].astype(np.int64),
            terms[:, 2].copy(),
        )
