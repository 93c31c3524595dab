"""Which branches hold the network together."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats
from engine.network.model import Network


@dataclass(frozen=True, eq=False)
class Cuts:
    """A spanning forest, and a random label on each branch (Pritchard and Thurimella's cycle-space sampling, 2011).

    The labels of a cut always cancel under exclusive or; those of any other set do so with probability 2**-64.
    """

    network: Network
    labels: NDArray[np.uint64]
    # Buses in the order reached, each with the bus and the branch that it was reached by; -1 at a root.
    tree: list[tuple[int, int, int]]

    @classmethod
    def of(cls, network: Network) -> "Cuts":
        ends = list(zip(network.start.tolist(), network.end.tolist(), strict=True))
        labels, tree = cycle_labels(len(network.buses), ends)
        return cls(network, np.array(labels, dtype=np.uint64), tree)

    @property
    def bridges(self) -> Flags:
        return self.labels == 0

    def may_split(self, branches: tuple[int, ...]) -> bool:
        """Never False for a set whose loss splits an island."""
        labels = self.labels[list(branches)]
        if len(labels) > 6:
            return True
        subsets = (subset for size in range(1, len(labels) + 1) for subset in combinations(labels, size))
        return any(np.bitwise_xor.reduce(subset) == 0 for subset in subsets)

    def on_either_side(self, amounts: Floats) -> Floats:
        """(2, branches): for each bridge, the sum of a bus quantity on its one side and on its other."""
        below, sides = amounts.tolist(), np.zeros((2, len(self.labels)))
        for bus, parent, branch in reversed(self.tree):
            if parent >= 0:
                below[parent] += below[bus]
                sides[0, branch] = below[bus]
        islands = self.network.islands
        sides[1] = np.bincount(islands, amounts)[islands[self.network.start]] - sides[0]
        return sides


def cycle_labels(bus_count: int, ends: list[tuple[int, int]]) -> tuple[list[int], list[tuple[int, int, int]]]:
    """The labels and the forest of `Cuts`, for any graph."""
    tree = _spanning_forest(bus_count, ends)
    labels = np.random.default_rng(0).integers(1, 2**64, len(ends), dtype=np.uint64).tolist()
    in_tree, crossing = {branch for _, _, branch in tree}, [0] * bus_count
    for branch, (start, end) in enumerate(ends):
        if branch not in in_tree:
            crossing[start] ^= labels[branch]
            crossing[end] ^= labels[branch]
    for bus, parent, branch in reversed(tree):
        if parent >= 0:
            labels[branch] = crossing[bus]
            crossing[parent] ^= crossing[bus]
    return labels, tree


def _spanning_forest(bus_count: int, ends: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(bus_count)]
    for branch, (start, end) in enumerate(ends):
        neighbours[start].append((end, branch))
        neighbours[end].append((start, branch))
    reached, forest = [False] * bus_count, []
    for root in range(bus_count):
        if reached[root]:
            continue
        reached[root], tree = True, [(root, -1, -1)]
        for bus, _, _ in tree:
            for neighbour, branch in neighbours[bus]:
                if not reached[neighbour]:
                    reached[neighbour] = True
                    tree.append((neighbour, bus, branch))
        forest += tree
    return forest
