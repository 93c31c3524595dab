"""DC flows with lines out, from the one factorisation of the whole network, under a stated dispatch."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.arrays import Flags, Floats, Ints
from engine.methods.composite.model import Model
from engine.parallel import blocks

_DENSE_BUSES = 300
_REMEMBERED_CELLS = 4_000_000


class Flows:
    """Arrays of cases have one row for each."""

    def __init__(self, model: Model) -> None:
        self.model, self._driven = model, model.dc.shifter_flows_mw()
        size = len(model.network.buses)
        self._factors = model.dc.response(np.eye(size)).T.copy() if size <= _DENSE_BUSES else None
        self.topology = lru_cache(2000 if size <= _DENSE_BUSES else 4)(lambda out: Topology(self, out))
        self.factors_of = lru_cache(_REMEMBERED_CELLS // size)(
            lambda branch: model.dc.factors_of(np.array([branch]))[0]
        )
        self.transfer = lru_cache(_REMEMBERED_CELLS // size)(lambda branch: model.dc.transfers(np.array([branch]))[0])

    def intact(self, injections: Floats) -> Floats:
        if self._factors is None:
            return self.model.dc.response(injections.T).T + self._driven
        return injections @ self._factors + self._driven


def summed_by(group: Ints, values: Floats, count: int) -> Floats:
    """(cases, count) from (cases, members)."""
    cells = group + count * np.arange(len(values))[:, None]
    return np.bincount(cells.ravel(), values.ravel(), count * len(values)).reshape(-1, count).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Topology:
    flows: Flows
    out: tuple[int, ...]

    @cached_property
    def closed(self) -> Flags:
        closed = np.ones(len(self.flows.model.network.branches), dtype=np.bool_)
        closed[list(self.out)] = False
        return closed

    @cached_property
    def islands(self) -> Ints:
        network = self.flows.model.network
        return network.islands_of(self.closed) if self.flows.model.cuts.may_split(self.out) else network.islands

    @cached_property
    def island_count(self) -> int:
        return int(self.islands.max()) + 1

    @cached_property
    def splits(self) -> int:
        return self.island_count - int(self.flows.model.network.islands.max()) - 1

    @cached_property
    def _compensation(self) -> tuple[Floats, Floats]:
        """Each split makes the system singular in one direction, which balanced islands do not excite."""
        transfers = np.array([self.flows.transfer(branch) for branch in self.out])
        left, sizes, right = np.linalg.svd(np.eye(len(self.out)) - transfers[:, self.out])
        rank = len(self.out) - self.splits
        return right[:rank].T / sizes[:rank] @ left[:, :rank].T, transfers

    def after(self, intact: Floats) -> Floats:
        if not self.out:
            return intact
        inverse, transfers = self._compensation
        return (intact + intact[:, self.out] @ inverse @ transfers) * self.closed

    def factors_of(self, branches: Ints) -> Floats:
        """(len(branches), buses): their flows for injections that balance in every island."""
        factors = np.array([self.flows.factors_of(branch) for branch in (*branches.tolist(), *self.out)])
        if not self.out:
            return factors
        inverse, transfers = self._compensation
        return factors[: len(branches)] + (inverse @ transfers[:, branches]).T @ factors[len(branches) :]

    def dispatch(self, available: Floats, load: Floats) -> tuple[Floats, Floats]:
        """(cases, buses) of generation and of load served, with each island balanced alone and no line limits.

        `load` is one for all cases, or one for each.
        """
        model, count = self.flows.model, self.island_count
        island = self.islands[model.sites]
        supply = summed_by(island, available, count)
        demand = summed_by(self.islands, np.atleast_2d(load), count)
        served = np.minimum(supply, demand)
        if model.settings["dispatch"] == "loading_order":
            output = np.zeros_like(available)
            for each in np.unique(island):
                order = model.merit_order[island[model.merit_order] == each]
                before = np.cumsum(available[:, order], axis=1) - available[:, order]
                output[:, order] = np.clip(demand[:, each, None] - before, 0, available[:, order])
        else:
            output = available * (served / np.maximum(supply, 1e-300))[:, island]
        generation = summed_by(model.sites, output, len(self.islands))
        return generation, load * (served / np.maximum(demand, 1e-300))[:, self.islands]

    def flow_mw(self, generation: Floats, served: Floats) -> Floats:
        return self.after(self.flows.intact(generation - served))

    def flow_of(self, injection: Floats) -> Floats:
        return self.after(self.flows.intact(injection[None]))[0]

    def after_one_more(self, flow: Floats, branches: Ints) -> tuple[Floats, Flags]:
        """The flows with each of these branches out as well, and whether its loss would split the network instead."""
        transfers = self.after(np.array([self.flows.transfer(branch) for branch in branches]))
        rows = np.arange(len(branches))
        rest = 1 - transfers[rows, branches]
        splits = np.abs(rest) < 1e-8
        flows = flow + (flow[branches] / np.where(splits, np.inf, rest))[:, None] * transfers
        flows[rows, branches] = 0.0
        return flows, splits


def worst_loading(model: Model) -> Floats:
    """In each hour, with everything in service: the largest share of a rating that the dispatch takes."""
    loading, intact = np.zeros(len(model.hour_weight)), Flows(model).topology(())
    for block in blocks(len(loading), 200):
        hours = range(block.start, block.stop)
        available = np.array([model.available_mw(model.intact(hour)) for hour in hours])
        flow = intact.flow_mw(*intact.dispatch(available, np.array([model.load_mw(hour) for hour in hours])))
        loading[block] = (np.abs(flow) / model.rating_mw).max(axis=1, initial=0.0)
    return loading
