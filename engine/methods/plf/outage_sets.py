"""The line outages that a study enumerates."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse

from engine.arrays import Floats, Ints
from engine.findings import CaseError, error
from engine.methods.plf.states import Grid
from engine.network.failures import Failure
from engine.parallel import Crew, blocks

MOST_SETS = 1_000_000
NO_FAILURE = -1


@dataclass(frozen=True, eq=False)
class OutageSets:
    """Each set is a tuple of independent failures. Sets that take out the same lines share one of `outages`."""

    failures: list[Failure]
    sets: list[tuple[int, ...]]
    outages: list[tuple[int, ...]]
    outage_of_set: Ints

    @cached_property
    def rates(self) -> Floats:
        """Each failure's probability, kept just under 1, and a last entry for NO_FAILURE."""
        return np.minimum([*(failure.probability for failure in self.failures), 0.0], 1 - 1e-12)

    @cached_property
    def members(self) -> Ints:
        """(sets, 3), padded with NO_FAILURE."""
        return np.array([(*members, NO_FAILURE, NO_FAILURE)[:3] for members in self.sets], dtype=np.int64).reshape(
            -1, 3
        )

    def _product(self, by_failure: Floats) -> Floats:
        return np.where(self.members == NO_FAILURE, 1.0, by_failure[self.members]).prod(axis=1)

    @cached_property
    def odds(self) -> Floats:
        """The probability of exactly each set, over that of no failure at all."""
        return self._product(self.rates / (1 - self.rates))

    def by_outage(self, by_set: Floats) -> Floats:
        return np.bincount(self.outage_of_set, by_set, len(self.outages)).astype(np.float64)

    @cached_property
    def outage_rate(self) -> Floats:
        """The chance that each outage's lines are out, whatever the other lines do."""
        return self.by_outage(self._product(self.rates))

    @cached_property
    def increment_weights(self) -> Floats:
        """Weights w such that E[f] = f(none) + sum of w * (f(outage) - f(none)).

        By inclusion and exclusion this is exact when failures that were not studied together act apart.
        """
        weights = dict(zip(self.sets, self._product(self.rates).tolist(), strict=True))
        for members in sorted(self.sets, key=len, reverse=True):
            for part in (part for size in range(1, len(members)) for part in combinations(members, size)):
                if part in weights:
                    weights[part] -= weights[members]
        return self.by_outage(np.array(list(weights.values())))


def enumerate_sets(grid: Grid, failures: list[Failure], order: int, cutoff: float, crew: Crew) -> OutageSets:
    """Sets of up to `order` lines whose rates multiply to at least the cut-off and that hang together by coupling."""
    cutoff *= 1 - 1e-12
    rates = np.array([failure.probability for failure in failures])
    sets: list[tuple[int, ...]] = [
        (one,) for one, failure in enumerate(failures) if rates[one] >= cutoff and len(failure.branches) <= order
    ]
    neighbours = _neighbours(grid, failures, [one for (one,) in sets], cutoff, crew) if order > 1 else {}

    def lines_of(members: tuple[int, ...]) -> list[int]:
        return sorted(line for member in members for line in failures[member].branches)

    latest = sets
    for _ in range(1, order):
        larger = set()
        for members in latest:
            lines, rate = lines_of(members), rates[list(members)].prod()
            for other in {other for member in members for other in neighbours.get(member, ())}:
                added = failures[other].branches
                if rate * rates[other] >= cutoff and len(lines) + len(added) <= order and not set(added) & set(lines):
                    larger.add(tuple(sorted((*members, other))))
            _check_count(len(sets) + len(larger))
        latest = sorted(larger)
        sets = sets + latest
    line_sets = [tuple(lines_of(members)) for members in sets]
    outages = sorted(set(line_sets))
    position = {outage: index for index, outage in enumerate(outages)}
    return OutageSets(failures, sets, outages, np.array([position[lines] for lines in line_sets], dtype=np.int64))


def _check_count(count: int) -> None:
    if count > MOST_SETS:
        message = f"These settings ask for over {MOST_SETS:,} outages. Raise a cut-off, or outage fewer lines."
        raise CaseError(error("too_many_outages", message))


def _neighbours(
    grid: Grid, failures: list[Failure], studied: list[int], cutoff: float, crew: Crew
) -> dict[int, set[int]]:
    """Pairs of failures, likely enough together, in which one's line takes the cut-off's share of the other's flow.

    A bridge's flow is made up by the loads. Two bridges pair if both load a third line by the cut-off's square root.
    """
    highest = max((failures[one].probability for one in studied), default=0.0)
    members = [
        (one, line)
        for one in studied
        if failures[one].probability * highest >= cutoff
        for line in failures[one].branches
    ]
    owners, lines = np.array(members, dtype=np.int64).reshape(-1, 2).T
    rates = np.array([failures[one].probability for one in owners])

    network, is_bridge = grid.model.network, grid.cuts.bridges[lines]

    def made_up(bridges: Ints) -> Floats:
        """(bridges, all lines): the flows for a MW at its start."""
        injections = np.zeros((len(network.buses), len(bridges)))
        injections[network.start[bridges], np.arange(len(bridges))] = 1.0
        return np.abs(grid.model.to_loads(injections).T) if len(bridges) else np.zeros((0, len(network.start)))

    strong = np.sqrt(grid.coupling_cutoff)
    reaches = sparse.vstack(
        [sparse.csr_array(made_up(some) >= strong) for some in np.array_split(lines[is_bridge], len(lines) // 64 + 1)]
    )

    def pairs(part: slice) -> Ints:
        across, bridges = grid.model.sensitivities.series.transfers(lines[part]), is_bridge[part]
        rerouted = np.abs(1 - across[np.arange(len(across)), lines[part]])
        shares = np.abs(across) / np.maximum(rerouted, 1e-15)[:, None]
        shares[bridges] = made_up(lines[part][bridges])
        coupled = shares[:, lines] >= grid.coupling_cutoff
        coupled[np.ix_(bridges, is_bridge)] |= (reaches @ (shares[bridges] >= strong).T).T
        one, other = np.nonzero(coupled & (np.outer(rates[part], rates) >= cutoff))
        return np.column_stack([owners[part][one], owners[other]])

    found = crew.map(pairs, blocks(len(lines), 64), "Coupling of outages")
    _check_count((sum(map(len, found)) - len(lines)) // 2)
    neighbours = defaultdict(set)
    for one, other in (pair for block in found for pair in block.tolist()):
        neighbours[one].add(other)
        neighbours[other].add(one)
    return neighbours
