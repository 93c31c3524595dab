"""Load lost to transmission, as curves over the system's load level."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats, Ints

LOLP, EUE = 0, 1
SYSTEM = -1
_STEPS_TO_A_PERCENT = 5
_MOST_OWN_LOADS = 200


@dataclass(frozen=True, eq=False)
class LoadAxis:
    """The system loads at which losses are found, rising; `percents` are the places of 0 to 100% of capacity."""

    mw: Floats
    percents: Ints

    @classmethod
    def of(cls, installed_mw: float, peaks_mw: Floats, hourly_mw: Floats) -> "LoadAxis":
        """Losses rise in steps, so the study's own loads are on the axis too: its peaks, and its hours if few."""
        grid = installed_mw * np.arange(100 * _STEPS_TO_A_PERCENT + 1) / (100 * _STEPS_TO_A_PERCENT)
        own = np.unique(hourly_mw)
        mw = np.unique(np.concatenate([grid, peaks_mw, own if len(own) <= _MOST_OWN_LOADS else own[-1:]]))
        return cls(mw, np.searchsorted(mw, grid[::_STEPS_TO_A_PERCENT]))

    def curve(self, losses: "Losses", area: int) -> Floats:
        return losses.curves.get(area, np.zeros((2, len(self.mw))))


@dataclass(eq=False)
class Losses:
    """`curves` maps a shedding area, or SYSTEM, to its added loss probability and unserved MW: (2, levels).

    `shed_mw` is the expected shedding at MaxGen by (line, area), and `unrelieved` the probability of overloads
    that no shedding removes.
    """

    curves: dict[int, Floats] = field(default_factory=dict)
    shed_mw: dict[tuple[int, int], float] = field(default_factory=dict)
    unrelieved: float = 0.0

    def add(self, other: "Losses", weight: float = 1.0) -> "Losses":
        for area, curve in other.curves.items():
            self.curves[area] = self.curves.get(area, 0.0) + weight * curve
        for key, amount in other.shed_mw.items():
            self.shed_mw[key] = self.shed_mw.get(key, 0.0) + weight * amount
        self.unrelieved += weight * other.unrelieved
        return self
