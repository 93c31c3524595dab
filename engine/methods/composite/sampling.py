"""Draw states from a mixture: as they are, with units tilted towards a shortage, with lines out, with both, in the
hours of most stress, and towards the weaknesses that earlier draws found in the network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from engine.arrays import Floats, Ints
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.composite.flows import worst_loading
from engine.methods.composite.judge import Judge
from engine.methods.composite.look_ahead import LookAhead
from engine.methods.composite.model import Model, State
from engine.methods.composite.tally import Tally
from engine.methods.composite.visit import Visit
from engine.methods.composite.weaknesses import Weakness

# For each fixed part of the mixture: its share of the draws, of the tilt that brings a shortage, lines out on average,
# and the share of its hours that favour stress.
_SHARE, _TILT, _LINES, _STRESS = np.array(
    [
        (0.2, 0.0, 0.0, 0.0),
        (0.1, 1.0, 0.0, 0.0),
        (0.2, 0.5, 0.0, 0.3),
        (0.2, 0.0, 1.5, 0.3),
        (0.15, 0.7, 1.0, 0.0),
        (0.15, 0.0, 0.0, 0.7),
    ]
).T
# The weaknesses' share beside those, and the odds that their lines are then out.
_TAUGHT_SHARE, _TAUGHT_ODDS = 0.7, 2.0
_MOST_CELLS = 10_000_000


def _stress_of_hours(model: Model) -> Floats:
    """The sum of one over each hour's rank: by net load, by each area's load, and by the worst loading of a line with
    everything in service. However few the hours in which the network curtails, they then get their draws."""
    system, loading = model.system, worst_loading(model)
    net = system.total_load_mw - system.expected_variable_mw.sum(axis=1)
    ranked = [1 / np.searchsorted(np.sort(-each), -each, side="right") for each in (net, loading, *system.load_mw.T)]
    return ranked[0] + ranked[1] + np.mean(ranked[2:], axis=0)


def _chances_of_hours(model: Model, shortage: Floats) -> Floats:
    """(parts, hours). `shortage` is each hour's chance of one, from the outage table."""
    load, risk = model.system.total_load_mw, shortage / (shortage.max() or 1.0) + 1e-12
    heavy = (np.maximum(load, 0) / load.max()) ** 3 + 1e-12
    pull = [risk ** (0.8 * tilt) if tilt else heavy for tilt in _TILT[1:]]
    weighted = np.array([1 + 0 * load, *pull, _stress_of_hours(model)]) * model.hour_weight
    weighted /= weighted.sum(axis=1, keepdims=True)
    return (1 - _STRESS[:, None]) * weighted[:-1] + _STRESS[:, None] * weighted[-1]


def _fixed_ratios(model: Model, shortage: Floats) -> Floats:
    hour, count = int((shortage + 1e-300 * model.system.total_load_mw).argmax()), len(model.system.fleet)
    intact = model.intact(hour)
    deficit = model.load_mw(hour).sum() - model.available_mw(intact).sum()
    ratios = np.zeros((len(_SHARE), count + len(model.failures), 3))
    ratios[:, :count] = (
        _TILT[:, None, None] * Weakness.of(model, intact, np.ones(len(model.peak_mw)), deficit).tilt(model)[0]
    )
    rate = np.array([each.probability for each in model.failures])
    interest = np.sqrt(rate) * np.where(model.splitting[count:], 5.0, 1.0)
    wanted = np.minimum(_LINES[:, None] * interest / (interest.sum() or 1.0), 0.4)
    ratios[:, count:, 2] = np.log(np.maximum(wanted / rate, 1.0))
    return ratios


@dataclass(frozen=True, eq=False)
class Sampler:
    """For each part: its share, its chance of each hour, and (elements, 3) of the log of each state's odds against
    being up, over its true odds."""

    model: Model
    shares: Floats
    hours: Floats
    log_ratios: Floats

    @classmethod
    def of(cls, model: Model, pool: Pool) -> "Sampler":
        shortage = hourly_risk(pool.tables, pool.net_mw(1.0), pool.every_hour)[0]
        return cls(model, _SHARE, _chances_of_hours(model, shortage), _fixed_ratios(model, shortage))

    @property
    def is_taught(self) -> bool:
        return len(self.shares) > len(_SHARE)

    def taught(self, tally: Tally) -> "Sampler":
        """With a part for each of the likeliest weaknesses."""
        model, count = self.model, len(self.model.system.fleet)
        most = _MOST_CELLS // model.probability.size
        weaknesses: list[Weakness] = []
        for found in (tally.largest["weakness", name][1].item() for name in tally.greatest("weakness")):
            if len(weaknesses) < most and not any(map(found.resembles, weaknesses)):
                weaknesses.append(found)
        if not weaknesses:
            return self
        tilts = [(*each.tilt(model), each) for each in weaknesses]
        ratios = np.zeros((len(tilts), *self.log_ratios.shape[1:]))
        pulls = np.sqrt([tilt[1] + 1e-300 for tilt in tilts])
        for ratio, (units, _, weakness) in zip(ratios, tilts, strict=True):
            ratio[:count] = units
            for failure in weakness.failures:
                ratio[count + failure, 2] = np.log(_TAUGHT_ODDS / model.failures[failure].probability)
        shares, fixed = np.append(_SHARE, _TAUGHT_SHARE * pulls / pulls.sum()), len(_SHARE)
        return Sampler(model, shares / shares.sum(), self.hours, np.concatenate([self.log_ratios[:fixed], ratios]))

    def trials(self) -> list[Visit]:
        """To learn from before the first draw: in the hour of most stress, each line out, alone and with the worst
        outages that could follow. They have no weight."""
        model, look_ahead = self.model, LookAhead(Judge(self.model))
        intact = model.intact(int(self.hours[-1].argmax()))
        singles = [intact, *(intact._replace(failures=(each,)) for each in range(len(model.failures)))]
        states = [each for single in singles for each in (single, *look_ahead.worst_next(single))]
        return [Visit(state, 0.0, 0.0, None, (), ()) for state in states]

    @cached_property
    def _hours_of(self) -> Ints:
        """The taught parts draw their hours as the last fixed one does."""
        return np.minimum(np.arange(len(self.shares)), len(self.hours) - 1)

    @cached_property
    def _tilted(self) -> tuple[Floats, Floats]:
        """(parts, regimes, elements, 3) of probabilities, and (parts, regimes) of the log of their scaling."""
        weights = self.model.probability * np.exp(self.log_ratios)[:, None]
        totals = weights.sum(axis=3, keepdims=True)
        return weights / totals, np.log(totals).sum(axis=(2, 3))

    def draw(self, batch: int, size: int) -> list[Visit]:
        model, random = self.model, np.random.default_rng([self.model.settings["seed"], batch])
        (tilted, scaling), count = self._tilted, len(model.system.fleet)
        parts, elements = random.choice(len(self.shares), size, p=self.shares), np.arange(tilted.shape[2])
        hours = np.zeros(size, dtype=np.int64)
        for part, chances in enumerate(self.hours):
            drawn = self._hours_of[parts] == part
            hours[drawn] = random.choice(len(chances), drawn.sum(), p=chances)
        regimes, draws = model.system.regimes.of_hour[hours], random.random((size, len(elements)))
        chance = tilted[parts, regimes]
        states = ((draws < chance[:, :, 2]).astype(np.int8) + (draws < chance[:, :, 1:].sum(axis=2))).astype(np.int8)
        logs = sum(self.log_ratios[:, :, each] @ (states == each).T for each in (1, 2)) - scaling[:, regimes]
        weights = model.hour_weight[hours] * np.exp(
            -logsumexp(logs + np.log(self.shares[:, None] * self.hours[:, hours][self._hours_of]), axis=0)
        )
        rates = model.rates[regimes[:, None], elements, states]
        # One repair, drawn by its rate, stands for them all.
        repairs = np.cumsum(np.maximum(rates, 0), axis=1)
        repaired = (repairs < random.random((size, 1)) * repairs[:, -1:]).sum(axis=1).tolist()
        visits = []
        for draw, (hour, state) in enumerate(zip(hours.tolist(), states, strict=True)):
            before = int(model.system.hours.previous[hour])
            visits.append(
                Visit(
                    State(hour, state[:count], tuple(np.flatnonzero(state[count:]).tolist())),
                    float(weights[draw]),
                    float(np.abs(rates[draw]).sum()),
                    None,
                    ((repaired[draw], float(repairs[draw, -1])),) * bool(repairs[draw, -1:].any()),
                    ((before, 1.0),) * (before != hour),
                )
            )
        return visits
