"""Draw states from a mixture: as they are, with units tilted towards a shortage, with lines out, with both, and with
the outages that earlier draws found behind the network's curtailment."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from engine.arrays import Floats
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.composite.flows import Flows
from engine.methods.composite.model import Model, State
from engine.methods.composite.tally import Tally
from engine.methods.composite.visit import Visit
from engine.parallel import blocks

# For each part of the mixture: its share of the draws, of the tilt that brings a shortage, lines out on average, and
# the share of its hours that favour stress. The last two parts are taught: by probability, and by energy.
_SHARE, _TILT, _LINES, _STRESS = np.array(
    [
        (0.15, 0.0, 0.0, 0.0),
        (0.1, 1.0, 0.0, 0.0),
        (0.1, 0.5, 0.0, 0.3),
        (0.15, 0.0, 1.5, 0.3),
        (0.15, 0.7, 1.0, 0.0),
        (0.175, 0.0, 0.0, 0.6),
        (0.175, 0.0, 0.0, 0.6),
    ]
).T
_LIKELIEST_CULPRIT = 0.7


def _stress_of_hours(model: Model) -> Floats:
    """The sum of one over each hour's rank: by net load, by each area's load, and by the worst loading of a line with
    everything in service. However few the hours in which the network curtails, they then get their draws."""
    system, loading = model.system, np.zeros(len(model.hour_weight))
    intact, all_up = Flows(model).topology(()), np.zeros(len(system.fleet), dtype=np.int8)
    for block in blocks(len(loading), 200):
        hours = range(block.start, block.stop)
        available = np.array([model.available_mw(State(hour, all_up, ())) for hour in hours])
        flow = intact.flow_mw(*intact.dispatch(available, np.array([model.load_mw(hour) for hour in hours])))
        loading[block] = (np.abs(flow) / model.rating_mw).max(axis=1, initial=0.0)
    net = system.total_load_mw - system.expected_variable_mw.sum(axis=1)
    ranked = [1 / np.searchsorted(np.sort(-each), -each, side="right") for each in (net, loading, *system.load_mw.T)]
    return ranked[0] + ranked[1] + np.mean(ranked[2:], axis=0)


@dataclass(frozen=True, eq=False)
class Sampler:
    """`shortage` is each hour's chance of one, from the outage table. `lessons` are the taught parts' log ratios."""

    model: Model
    shortage: Floats
    stress: Floats
    lessons: Floats | float = 0.0

    @classmethod
    def of(cls, model: Model, pool: Pool) -> "Sampler":
        return cls(model, hourly_risk(pool.tables, pool.net_mw(1.0), pool.every_hour)[0], _stress_of_hours(model))

    def taught(self, tally: Tally) -> "Sampler":
        """Make likelier each element that was out in the network's curtailments more often than chance explains."""
        if "culprits" not in tally.sums:
            return self
        sums, model = np.maximum(tally.sums["culprits"], 1e-150), self.model
        seen, draws = sums[:, 1:] / sums[:, :1], sums[:, :1] ** 2 / np.maximum(tally.squares["culprits"][:, :1], 1e-300)
        usual = np.clip(1 - model.probability[:, :, 0].mean(axis=0), 1e-12, _LIKELIEST_CULPRIT)
        wanted = np.clip(seen, usual, _LIKELIEST_CULPRIT)
        guilty = seen - usual > 2.5 * np.sqrt(usual * (1 - usual) / draws)
        return replace(self, lessons=guilty * np.log(wanted / (1 - wanted) * (1 - usual) / usual))

    @cached_property
    def _hours(self) -> Floats:
        """(parts, hours)."""
        load, risk = self.model.system.total_load_mw, self.shortage / (self.shortage.max() or 1.0) + 1e-12
        heavy = (np.maximum(load, 0) / load.max()) ** 3 + 1e-12
        pull = [risk ** (0.8 * tilt) if tilt else heavy for tilt in _TILT[1:]]
        weighted = np.array([1 + 0 * load, *pull, self.stress]) * self.model.hour_weight
        weighted /= weighted.sum(axis=1, keepdims=True)
        return (1 - _STRESS[:, None]) * weighted[:-1] + _STRESS[:, None] * weighted[-1]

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
        ratios = np.zeros((len(_SHARE), count + len(model.failures), 3))
        ratios[:, :count] = _TILT[:, None, None] * tilt * lost
        rate = np.array([each.probability for each in model.failures])
        interest = np.sqrt(rate) * [5.0 if model.cuts.may_split(each.branches) else 1.0 for each in model.failures]
        wanted = np.minimum(_LINES[:, None] * interest / (interest.sum() or 1.0), 0.4)
        ratios[:, count:, 2] = np.log(np.maximum(wanted / rate, 1.0))
        ratios[-2:, :, 1:] += np.atleast_2d(self.lessons)[:, :, None]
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
        parts, elements = random.choice(len(_SHARE), size, p=_SHARE), np.arange(tilted.shape[2])
        hours = np.zeros(size, dtype=np.int64)
        for part, chances in enumerate(self._hours):
            hours[parts == part] = random.choice(len(chances), (parts == part).sum(), p=chances)
        regimes, draws = model.system.regimes.of_hour[hours], random.random((size, len(elements)))
        chance = tilted[parts, regimes]
        states = ((draws < chance[:, :, 2]).astype(np.int8) + (draws < chance[:, :, 1:].sum(axis=2))).astype(np.int8)
        logs = self._log_ratios[:, elements, states].sum(axis=2) - scaling[:, regimes]
        weights = model.hour_weight[hours] * np.exp(
            -logsumexp(logs + np.log(_SHARE[:, None] * self._hours[:, hours]), axis=0)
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
