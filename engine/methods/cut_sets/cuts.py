"""Minimal cuts of one and two branches between every bus and all the sources together, in linear time.

With the sources merged into a root, a bridge has the label 0, and two branches with one label form a cut. A bus's cuts
are the bridges on its tree path, and the pairs of one label with exactly one member on that path.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats, Ints
from engine.network.topology import cycle_labels
from engine.overlay import HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class SupplyCuts:
    """Node 0 is the root. `children` holds, for each node, its (child, branch) in the tree."""

    node: Ints
    labels: list[int]
    children: list[list[tuple[int, int]]]

    @classmethod
    def of(cls, start: Ints, end: Ints, is_source: Flags) -> "SupplyCuts":
        node = np.where(is_source, 0, np.arange(1, len(is_source) + 1))
        labels, tree = cycle_labels(len(node) + 1, list(zip(node[start].tolist(), node[end].tolist(), strict=True)))
        children: list[list[tuple[int, int]]] = [[] for _ in range(len(node) + 1)]
        for child, parent, branch in tree:
            if parent >= 0:
                children[parent].append((child, branch))
        return cls(node, labels, children)

    @cached_property
    def _classes(self) -> dict[int, list[int]]:
        classes = defaultdict(list)
        for branch, label in enumerate(self.labels):
            classes[label].append(branch)
        return classes

    def _walk(self) -> Iterator[tuple[int, int, int, bool]]:
        """Depth first: (node, parent, branch, whether entering)."""
        stack = [(child, 0, branch, True) for child, branch in self.children[0]]
        while stack:
            yield (step := stack.pop())
            if step[3]:
                stack.append((*step[:3], False))
                stack += [(child, step[0], branch, True) for child, branch in self.children[step[0]]]

    def totals(self, per_year: Floats, repair_h: Floats) -> Floats:
        """(buses, 2, 3): for single and for double cuts, their number, failure rate and hours a year. NaN: no supply.

        Over the pairs of a class, both sums factor into those of its members on the path and off it.
        """
        own = np.column_stack([np.ones(len(per_year)), per_year, per_year * repair_h]).tolist()
        whole = {
            label: [sum(own[each][k] for each in members) for k in range(3)]
            for label, members in self._classes.items()
            if label and members[1:]
        }
        on_path = {label: [[0.0, 0.0, 0.0]] for label in whole}
        found = [[0.0] * 6] + [[np.nan] * 6] * len(self.node)

        def pairs(label: int) -> tuple[float, float, float]:
            count, rate, hours = on_path[label][-1]
            others, other_rate, other_hours = (
                total - part for total, part in zip(whole[label], on_path[label][-1], strict=True)
            )
            return (
                count * others,
                (rate * other_hours + hours * other_rate) / HOURS_PER_YEAR,
                hours * other_hours / HOURS_PER_YEAR,
            )

        for node, parent, branch, entering in self._walk():
            label = self.labels[branch]
            if not entering:
                if label in on_path:
                    on_path[label].pop()
                continue
            found[node] = row = found[parent].copy()
            if not label:
                row[:3] = (total + part for total, part in zip(row, own[branch], strict=False))
            elif label in on_path:
                before = pairs(label)
                on_path[label].append(
                    [total + part for total, part in zip(on_path[label][-1], own[branch], strict=True)]
                )
                row[3:] = (total + new - old for total, new, old in zip(row[3:], pairs(label), before, strict=True))
        totals = np.array(found)[self.node].reshape(-1, 2, 3)
        return np.where(totals[:, :, :1] == 0, 0.0, np.maximum(totals, 0))

    def listed(self, wanted: Flags) -> Iterator[tuple[int, list[tuple[int, ...]]]]:
        """Each wanted bus that is no source, with its cuts."""
        path: dict[int, list[int]] = {}
        for node, _, branch, entering in self._walk():
            label = self.labels[branch]
            if not label or self._classes[label][1:]:
                path.setdefault(label, []).append(branch) if entering else path[label].pop()
                if not path[label]:
                    del path[label]
            if entering and wanted[node - 1]:
                cuts: list[tuple[int, ...]] = [(bridge,) for bridge in path.get(0, [])]
                for each, members in path.items():
                    others = set(self._classes[each]).difference(members) if each else ()
                    cuts += [(min(one, other), max(one, other)) for one in members for other in others]
                yield node - 1, sorted(cuts)
