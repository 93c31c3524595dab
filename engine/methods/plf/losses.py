"""Load lost to transmission, as curves over the system's load level."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats

# Load levels from 0 to the installed capacity. Every fifth is a whole percentage.
LEVELS = 501
LOLP, EUE = 0, 1
SYSTEM = -1


def load_levels_mw(installed_mw: float) -> Floats:
    return installed_mw * np.arange(LEVELS) / (LEVELS - 1)


@dataclass(eq=False)
class Losses:
    """`curves` maps a shedding area, or SYSTEM, to its added loss probability and unserved MW: (2, LEVELS).

    `shed_mw` is the expected shedding at MaxGen by (line, area), and `unrelieved` the probability of overloads
    that no shedding removes.
    """

    curves: dict[int, Floats] = field(default_factory=dict)
    shed_mw: dict[tuple[int, int], float] = field(default_factory=dict)
    unrelieved: float = 0.0

    def curve(self, area: int) -> Floats:
        return self.curves.get(area, np.zeros((2, LEVELS)))

    def add(self, other: "Losses", weight: float = 1.0) -> "Losses":
        for area, curve in other.curves.items():
            self.curves[area] = self.curves.get(area, 0.0) + weight * curve
        for key, amount in other.shed_mw.items():
            self.shed_mw[key] = self.shed_mw.get(key, 0.0) + weight * amount
        self.unrelieved += weight * other.unrelieved
        return self
