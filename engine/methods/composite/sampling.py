"""Draw states from a mixture: as they are, with units tilted towards a shortage, with lines out, and with both."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from engine.arrays import Floats
from engine.methods.composite.enumeration import Visit
from engine.methods.composite.model import Model, State

# For each part of the mixture: its share of the draws, of the tilt that brings a shortage, and lines out on average.
_MIXTURE = np.array([(0.2, 0.0, 0.0), (0.2, 1.0, 0.0), (0.1, 0.5, 0.0), (0.25, 0.0, 1.5), (0.25, 0.7, 1.0)])


@dataclass(frozen=True, eq=False)
class Sampler:
    """`shortage` is each hour's chance of one, from the outage table."""

    model: Model
    shortage: Floats

    @cached_property
    def _hours(self) -> Floats:
        """(parts, hours)."""
        load, risk = self.model.system.total_load_mw, self.shortage / (self.shortage.max() or 1.0) + 1e-12
        heavy = (np.maximum(load, 0) / load.max()) ** 3 + 1e-12
        pull = [risk ** (0.8 * tilt) if tilt else heavy if lines else 1 + 0 * load for _, tilt, lines in _MIXTURE]
        weighted = np.array(pull) * self.model.hour_weight
        return weighted / weighted.sum(axis=1, keepdims=True)

    @cached_property
    def _log_ratios(self) -> Floats:
        """(parts, elements, 3): the log of each state's odds against being up, over its true odds."""
        model, system = self.model, self.model.system
        hour, count = int((self.shortage + 1e-300 * system.total_load_mw).argmax()), len(system.fleet)
        full = model.available_mw(State(hour, np.zeros(count, dtype=np.int8), ()))
        lost, chance = full[:count, None] * system.lost_share, model.probability[system.regimes.of_hour[hour], :count]
        with np.errstate(divide="ignore"):
            logs = np.log(chance)
        usual, most = (chance * lost).sum(), ((chance > 0) * lost).max(axis=1).sum()
        aim = min(full.sum() - model.load_mw(hour).sum(), (usual + most) / 2)

        def gap(tilt: float) -> float:
            return float((softmax(logs + tilt * lost, axis=1) * lost).sum() - aim)

        steepest = 100 / max(lost.max(initial=0.0), 1e-9)
        tilt = 0.0 if gap(0.0) >= -1e-9 else steepest if gap(steepest) <= 0 else brentq(gap, 0.0, steepest)
        ratios = np.zeros((len(_MIXTURE), count + len(model.failures), 3))
        ratios[:, :count] = _MIXTURE[:, 1, None, None] * tilt * lost
        rate = np.array([each.probability for each in model.failures])
        interest = np.sqrt(rate) * [5.0 if model.cuts.may_split(each.branches) else 1.0 for each in model.failures]
        wanted = np.minimum(_MIXTURE[:, 2:] * interest / (interest.sum() or 1.0), 0.4)
        ratios[:, count:, 2] = np.log(np.maximum(wanted / rate, 1.0))
        return ratios

    @cached_property
    def _tilted(self) -> tuple[Floats, Floats]:
        """(parts, regimes, elements, 3) of probabilities, and (parts, regimes) of the log of their scaling."""
        weights = self.model.probability * np.exp(self._log_ratios)[:, None]
        totals = weights.sum(axis=3, keepdims=True)
        return weights / totals, np.log(totals).sum(axis=(2, 3))

    def draw(self, batch: int, size: int) -> list[Visit]:
        model, random = self.model, np.random.default_rng([self.model.settings["seed"], batch])
        (tilted, scaling), count = self._tilted, len(model.system.fleet)
        parts, elements = random.choice(len(_MIXTURE), size, p=_MIXTURE[:, 0]), np.arange(tilted.shape[2])
        hours = np.zeros(size, dtype=np.int64)
        for part, chances in enumerate(self._hours):
            hours[parts == part] = random.choice(len(chances), (parts == part).sum(), p=chances)
        regimes, draws = model.system.regimes.of_hour[hours], random.random((size, len(elements)))
        chance = tilted[parts, regimes]
        states = ((draws < chance[:, :, 2]).astype(np.int8) + (draws < chance[:, :, 1:].sum(axis=2))).astype(np.int8)
        logs = self._log_ratios[:, elements, states].sum(axis=2) - scaling[:, regimes]
        weights = model.hour_weight[hours] * np.exp(
            -logsumexp(logs + np.log(_MIXTURE[:, :1] * self._hours[:, hours]), axis=0)
        )
        rates = model.rates[regimes[:, None], elements, states]
        return [
            Visit(
                State(hour, state[:count], tuple(np.flatnonzero(state[count:]).tolist())),
                weight,
                np.array([rate.sum(), np.abs(rate).sum()]),
            )
            for hour, state, weight, rate in zip(hours.tolist(), states, weights.tolist(), rates, strict=True)
        ]
