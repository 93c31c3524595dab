"""Load lost under the least shedding: by enumerating unit states when they are few, else by importance sampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from engine.arrays import Flags, Floats
from engine.methods.plf.least_shedding import SheddingProgramme, Unsolved
from engine.methods.plf.losses import SYSTEM, Losses
from engine.methods.plf.outage_sets import OutageSets
from engine.methods.plf.overloads import DIRECTIONS, Overloads
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import Grid, State
from engine.methods.plf.survey import Survey
from engine.parallel import Crew
from engine.probability.bounds import VARIANCE
from engine.probability.joint import every_state, state_count, tilted
from engine.probability.outage_table import EQUAL_WITHIN_MW

BATCHES = 20
_MOST_UNIT_STATES = 1 << 16
_MOST_TILTS = 40
# Tilts towards scarce generation, in standard deviations, and their shares: low load levels feel only such states.
_SCARCITY, _SCARCITY_SHARES = np.array([0.0, 1.5, 3.0]), np.array([0.6, 0.25, 0.15])
# The share of samples drawn without regard to the overloads, which bounds every weight.
_DEFENSIVE = 0.1


@dataclass(frozen=True)
class Estimates:
    """Independent estimates with all lines in, and of what outages add. An exact result has one of each."""

    intact: list[Losses]
    added: list[Losses]


def _added_loss(load: Floats, supply: Floats, shed: Floats, present: Flags) -> Floats:
    """(scopes, 2, levels) for one state. `load` is (islands, levels), and `shed` (scopes, islands), the system last.

    An island that sheds s from a supply G serves only G - s, so at load L it loses (L - G + s)+ - (L - G)+ more.
    That adds to a scope's loss probability only while none of its islands is short anyway.
    """
    before = np.maximum(load - supply, 0)
    after = np.maximum(load - np.maximum(supply - shed[SYSTEM, :, None], 0), 0)
    newly_short = ((shed > 0) @ (after > EQUAL_WITHIN_MW)) & ~(present @ (before > EQUAL_WITHIN_MW))
    return np.stack([newly_short, shed / np.maximum(shed[SYSTEM], 1e-300) @ (after - before)], axis=1)


@dataclass(frozen=True, eq=False)
class LpLosses:
    grid: Grid
    areas: SheddingAreas
    intact: Overloads
    sets: OutageSets
    survey: Survey

    def estimate(self, most_solves: float, samples: int, seed: int, crew: Crew) -> Estimates:
        count = state_count(self.grid.model.probability)
        if count <= _MOST_UNIT_STATES and count * (1 + len(self.sets.outages)) <= most_solves:
            return self._enumerated(crew)
        streams = [np.random.default_rng(stream) for stream in np.random.SeedSequence(seed).spawn(BATCHES)]
        batches = crew.share(
            lambda random: self._batch(random, -(-samples // BATCHES), crew), streams, "Sampling the least shedding"
        )
        return Estimates([batch[0] for batch in batches], [batch[1] for batch in batches])

    def _enumerated(self, crew: Crew) -> Estimates:
        outputs, chances = every_state(self.grid.model.output, self.grid.model.probability)

        def solve(outage: tuple[int, ...]) -> Losses:
            return self._losses(SheddingProgramme(self.grid.without(outage), self.areas), outputs, chances)

        intact, *outaged = crew.map(solve, [(), *self.sets.outages], "Least shedding in every state")
        added = Losses().add(intact, -self.sets.increment_weights.sum())
        for losses, weight in zip(outaged, self.sets.increment_weights, strict=True):
            added.add(losses, weight)
        return Estimates([intact], [added])

    def _losses(self, programme: SheddingProgramme, outputs: Floats, weights: Floats) -> Losses:
        """The weighted sum over these unit states."""
        model, losses, islands = self.grid.model, Losses(), programme.islands
        loads, of_unit = self.areas.island_loads_mw(islands, self.areas.axis.mw), islands.of_bus[model.sites]
        # (areas and then the system, islands): where each has load.
        present = np.vstack([self.areas.by_island(islands).T > 0, islands.has_load]) & islands.has_load
        by_area = np.zeros((len(present), 2, loads.shape[1]))
        for output, weight in zip(outputs, weights.tolist(), strict=True):
            try:
                shedding = programme.solve(output, model.factors @ output)
            except Unsolved:
                losses.unrelieved += weight
                continue
            if shedding is None or not shedding.shed_mw.any():
                continue
            shed = shedding.shed_mw * (shedding.shed_mw > 1e-9 * shedding.shed_mw.sum())
            scopes = np.append(areas := np.flatnonzero(shed.any(axis=0)), SYSTEM)
            supply = np.bincount(of_unit, output, len(loads))
            by_scope = np.vstack([shed[:, areas].T, shed.sum(axis=1)])
            by_area[scopes] += weight * _added_loss(
                loads, supply[:, None].astype(np.float64), by_scope, present[scopes]
            )
            for line, blame in zip(shedding.lines.tolist(), shedding.blame.tolist(), strict=True):
                for area, amount in zip(areas.tolist(), by_scope.sum(axis=1).tolist(), strict=False):
                    losses.shed_mw[line, area] = losses.shed_mw.get((line, area), 0.0) + weight * blame * amount
        used = np.flatnonzero(by_area[:-1].any(axis=(1, 2))).tolist()
        losses.curves = {area: by_area[area].copy() for area in (*used, SYSTEM)}
        return losses

    def _batch(self, random: np.random.Generator, samples: int, crew: Crew) -> tuple[Losses, Losses]:
        base = SheddingProgramme(self.grid.intact, self.areas)
        outputs, weights = self._draw(random, [(self.grid.intact, self.intact)], samples)
        intact, added = self._losses(base, outputs, weights / samples), Losses()
        counts = random.multinomial(samples, self._outage_shares) if self.sets.outages else np.zeros(0, dtype=np.int64)
        for outage in np.flatnonzero(counts).tolist():
            crew.check()
            state = self.grid.without(self.sets.outages[outage])
            changed = [
                (state, self.survey.under(outage)),
                (self.grid.intact, self.intact.take(state.coupled[self.intact.lines])),
            ]
            outputs, weights = self._draw(random, changed, counts[outage])
            weights *= self.sets.increment_weights[outage] / (samples * self._outage_shares[outage])
            # The same unit states with and without the outage, so that whatever it does not touch cancels.
            added.add(self._losses(SheddingProgramme(state, self.areas), outputs, weights))
            added.add(self._losses(base, outputs, weights), -1.0)
        return intact, added

    @cached_property
    def _outage_shares(self) -> Floats:
        """How often to sample each outage: by its weight times the change that it makes to the expected overloads."""
        change = np.zeros(len(self.sets.outages))
        before = dict(zip(self.intact.lines.tolist(), self.intact.excess_mw.sum(axis=1).tolist(), strict=True))
        for line in sorted({*before, *self.survey.rows_of_line}):
            rows = self.survey.rows_of_line.get(line, np.zeros(0, dtype=np.int64))
            after = np.zeros(len(change))
            after[self.survey.outage[rows]] = self.survey.found.excess_mw[rows].sum(axis=1)
            change += np.abs(after - before.get(line, 0.0)) * self.survey.touching(line)
        weight = np.abs(self.sets.increment_weights) + 1e-300
        aimed = weight * (change + 1e-12) ** 0.75 + 1e-300
        return (1 - _DEFENSIVE) * aimed / aimed.sum() + _DEFENSIVE * weight / weight.sum()

    def _draw(
        self, random: np.random.Generator, targets: list[tuple[State, Overloads]], count: int
    ) -> tuple[Floats, Floats]:
        """Unit states from a mixture of tilts towards these overloads, and the likelihood ratio of each."""
        model = self.grid.model
        tilts, appeal = [np.zeros((0, len(model.fleet)))], [np.zeros(0)]
        for state, found in targets:
            best = np.argsort(-found.excess_mw, axis=None, kind="stable")[
                : min(_MOST_TILTS, np.count_nonzero(found.excess_mw))
            ]
            rows, sides = np.unravel_index(best, found.excess_mw.shape)
            towards = found.tilt_per_mw[rows, sides] * np.array(DIRECTIONS)[sides]
            tilts.append(towards[:, None] * state.flows(found.lines[rows]).factors)
            appeal.append(np.sqrt(found.excess_mw[rows, sides]))
        aimed = np.concatenate(appeal)
        shares = np.append((1 - _DEFENSIVE) * aimed / (aimed.sum() or 1.0), _DEFENSIVE)
        scarcity = _SCARCITY / max(np.sqrt(model.moments[VARIANCE].sum()), 1e-6)
        per_mw = (np.vstack([*tilts, np.zeros(len(model.fleet))])[:, None] - scarcity[:, None]).reshape(
            -1, len(model.fleet)
        )
        shares = np.outer(shares / shares.sum(), _SCARCITY_SHARES).ravel()
        chances, log_norms = tilted(model.probability, per_mw[:, :, None] * model.output)
        # Systematic allocation gives each component its share of the samples, and is still unbiased.
        chosen = np.minimum(
            np.searchsorted(shares.cumsum(), (np.arange(count) + random.random()) / count), len(shares) - 1
        )
        draws = random.random((count, len(model.fleet), 1))
        states = (draws >= chances.cumsum(axis=2)[chosen][:, :, :2]).sum(axis=2)
        outputs = model.output[np.arange(len(model.fleet)), states]
        return outputs, np.exp(-logsumexp(outputs @ per_mw.T - log_norms.sum(axis=1), b=shares, axis=1))
