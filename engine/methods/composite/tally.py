"""Weighted sums over the states studied."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Floats

_KEPT_STATES, _KEPT_WEAKNESSES = 3000, 300


@dataclass
class Tally:
    """`largest` holds, by key, the greatest values met and where each was met."""

    states: int = 0
    network_hits: int = 0
    sums: dict[Hashable, Any] = field(default_factory=dict)
    squares: dict[Hashable, Any] = field(default_factory=dict)
    largest: dict[Hashable, tuple[Any, Any]] = field(default_factory=dict)

    def add(self, key: Hashable, values: Any, times: int = 1) -> None:
        self.sums[key] = self.sums.get(key, 0.0) + times * values
        self.squares[key] = self.squares.get(key, 0.0) + times * values * values

    def meet(self, key: Hashable, values: Floats | float, where: Any = "") -> None:
        best, places = self.largest.get(key, (0.0, None))
        self.largest[key] = np.maximum(best, values), np.where(values > best, where, np.array(places, dtype=object))

    def absorb(self, other: "Tally") -> "Tally":
        self.states += other.states
        self.network_hits += other.network_hits
        for mine, theirs in ((self.sums, other.sums), (self.squares, other.squares)):
            mine.update({key: mine.get(key, 0.0) + value for key, value in theirs.items()})
        for key, found in other.largest.items():
            self.meet(key, *found)
        for kind in ("state", "unsolved"):
            for name in self.names(kind)[_KEPT_STATES:]:
                del self.sums[kind, name], self.squares[kind, name]
                self.largest.pop((kind, name), None)
        for name in self.greatest("weakness")[_KEPT_WEAKNESSES:]:
            del self.largest["weakness", name]
        return self

    def names(self, kind: str) -> list[Any]:
        """The names under one kind of key, by their last sum, the largest first."""
        return _ranked(kind, {key: np.ravel(value)[-1] for key, value in self.sums.items()})

    def greatest(self, kind: str) -> list[Any]:
        """The same, by the greatest value met."""
        return _ranked(kind, {key: value for key, (value, _) in self.largest.items()})


def _ranked(kind: str, values: dict[Hashable, Any]) -> list[Any]:
    found = {key[1]: value for key, value in values.items() if isinstance(key, tuple) and key[0] == kind}
    return sorted(found, key=lambda name: (-found[name], name))


def boxed(value: Any) -> Any:
    """One object, that NumPy will not take apart."""
    box = np.empty((), dtype=object)
    box[()] = value
    return box
