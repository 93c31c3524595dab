"""Where the network gave way, as a guide for later draws.

By duality, a state's programme shows that any state with the same lines out curtails at least the worth of its lost
units, less a margin. Tilting the units by their worth then makes that curtailment likely.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from engine.arrays import Floats
from engine.methods.composite.model import Model, State

_ALIKE = 0.95


class Weakness(NamedTuple):
    """Load is lost in `hour`, with `failures`, once the units' `harm` (units, 3) adds up to more than `margin`."""

    hour: int
    failures: tuple[int, ...]
    harm: Floats
    margin: float

    @classmethod
    def of(cls, model: Model, state: State, worth: Floats, shed_mw: float) -> "Weakness":
        """`worth` is by bus."""
        count = len(state.units)
        full = model.available_mw(model.intact(state.hour))
        harm = (worth[model.sites] * full)[:count, None] * model.system.lost_share
        return cls(state.hour, state.failures, harm, float(harm[np.arange(count), state.units].sum() - shed_mw))

    def _chance(self, model: Model) -> Floats:
        return model.probability[model.system.regimes.of_hour[self.hour], : len(self.harm)]

    def _lines_chance(self, model: Model) -> float:
        return float(np.prod([model.failures[failure].probability for failure in self.failures]))

    def rough_chance(self, model: Model) -> float:
        """Quick, to choose which are worth a tilt."""
        means, squares = ((self._chance(model) * self.harm**power).sum(axis=1) for power in (1, 2))
        spread = np.sqrt(max((squares - means**2).sum(), 1e-12))
        return self._lines_chance(model) * float(np.exp(-2 * np.clip((self.margin - means.sum()) / spread, 0, 100)))

    def resembles(self, other: "Weakness") -> bool:
        """Different sets of binding lines often bound one and the same load pocket."""
        if self.failures != other.failures:
            return False
        mine, theirs = self.harm.ravel(), other.harm.ravel()
        return bool(mine @ theirs >= _ALIKE * np.linalg.norm(mine) * np.linalg.norm(theirs))

    def tilt(self, model: Model) -> tuple[Floats, float]:
        """(units, 3) of log ratios under which the harm reaches the margin on average; and Chernoff's bound."""
        chance, harm = self._chance(model), self.harm
        with np.errstate(divide="ignore"):
            logs = np.log(chance)
        aim = min(self.margin, 0.1 * (chance * harm).sum() + 0.9 * ((chance > 0) * harm).max(axis=1).sum())

        def gap(tilt: float) -> float:
            return float((softmax(logs + tilt * harm, axis=1) * harm).sum() - aim)

        steepest = 100 / max(harm.max(initial=0.0), 1e-9)
        tilt = 0.0 if gap(0.0) >= -1e-9 else steepest if gap(steepest) <= 0 else brentq(gap, 0.0, steepest)
        bound = np.exp(min(logsumexp(logs + tilt * harm, axis=1).sum() - tilt * self.margin, 0.0))
        return tilt * harm, self._lines_chance(model) * float(bound)
