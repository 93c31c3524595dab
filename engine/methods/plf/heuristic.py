"""Preston's load shedding heuristic (chapter 10): relieve each line with its best pairs, and credit the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.methods.plf.heuristic_kernels import ACROSS_ISLAND, place_on_load_axis, remove_overloads
from engine.methods.plf.losses import EUE, LEVELS, LOLP, SYSTEM, Losses
from engine.methods.plf.overloads import DIRECTIONS, Overloads
from engine.methods.plf.shedding_areas import Options, SheddingAreas
from engine.methods.plf.states import State
from engine.probability.joint import every_state, generation_given_flow, state_count
from engine.probability.tail import EQUAL_WITHIN_MW, flow_tail

# Overloads less likely than this are not worth a joint distribution.
LEAST_PROBABILITY = 1e-9
_BINS = 12
_MOST_STATES = 1 << 13


@dataclass(frozen=True, eq=False)
class Profile:
    """One direction of an overloaded line: its overloads in bins, and the available generation within each bin."""

    line: int
    sign: float
    overload_mw: Floats  # the mean in each bin
    reach: Floats  # the probability of that bin or a higher one
    bins: Ints
    generation_mw: Floats
    mass: Floats
    width_mw: float


@dataclass(frozen=True, eq=False)
class Heuristic:
    areas: SheddingAreas
    generation_lolp: Floats  # at each load level

    @cached_property
    def _states(self) -> tuple[Floats, Floats] | None:
        model = self.areas.model
        return every_state(model.output, model.probability) if state_count(model.probability) <= _MOST_STATES else None

    def profiles(self, state: State, found: Overloads) -> list[Profile]:
        rows, sides = np.nonzero(found.probability >= LEAST_PROBABILITY)
        flows, profiles = state.flows(found.lines[rows]), []
        for index, (row, side) in enumerate(zip(rows, sides, strict=True)):
            sign, rating = DIRECTIONS[side], found.rating_mw[row]
            typical = found.excess_mw[row, side] / found.probability[row, side]
            edges = min(found.largest_flow_mw[row] - rating, 10 * typical) * (np.arange(_BINS) / _BINS) ** 1.5
            factors, beyond = sign * flows.factors[index], sign * flows.constant_mw[index] - rating
            profiles.append(
                self._profile(int(found.lines[row]), sign, factors, beyond, edges, found.tilt_per_mw[row, side])
            )
        return profiles

    def _profile(self, line: int, sign: float, factors: Floats, constant: float, edges: Floats, tilt: float) -> Profile:
        """`factors @ output + constant` is the overload."""
        model = self.areas.model
        if self._states is not None:
            outputs, chances = self._states
            overload = outputs @ factors + constant
            over = np.flatnonzero(overload > EQUAL_WITHIN_MW)
            bins = np.searchsorted(edges, overload[over]) - 1
            mass, moment = (np.bincount(bins, weight, _BINS) for weight in (chances[over], (chances * overload)[over]))
            points = bins, outputs[over].sum(axis=1), chances[over], 0.0
        else:
            tail, excess, _ = flow_tail(factors, constant, model.output, model.probability, edges, tilt)
            mass, moment = (np.maximum(-np.diff(above, append=0.0), 0.0) for above in (tail, excess + edges * tail))
        mean = np.clip(
            moment / np.where(mass > 0, mass, 1.0),
            edges,
            np.append(edges[1:], 3 * edges[-1] + moment.sum() / mass.sum()),
        )
        if self._states is None:
            given, generation, width = generation_given_flow(
                factors, constant, model.output, model.probability, tilt, mean
            )
            generation = np.minimum(generation, model.fleet.installed_mw - width / 2)
            points = (
                np.repeat(np.arange(_BINS), len(generation)),
                np.tile(generation, _BINS),
                (mass[:, None] * given).ravel(),
                width,
            )
        return Profile(line, sign, mean, np.cumsum(mass[::-1], dtype=np.float64)[::-1], *points)

    def losses(self, state: State, profiles: list[Profile]) -> Losses:
        if not profiles:
            return Losses()
        model, rights, options = self.areas.model, self.areas.entitlements, self.areas.options(state)
        lines, signs = (
            np.array([profile.line for profile in profiles]),
            np.array([[profile.sign] for profile in profiles]),
        )
        island_mw = np.bincount(state.islands.of_bus[model.sites], model.fleet.capacity_mw, len(state.islands.has_load))
        cuts, amounts, unrelieved = remove_overloads(
            np.array([profile.overload_mw for profile in profiles]),
            np.array([profile.reach for profile in profiles]),
            np.ascontiguousarray(signs * state.flows(lines).factors[:, rights.unit]),
            options.piece_pool,
            rights.share * model.fleet.capacity_mw[rights.unit],
            np.ascontiguousarray(-signs * state.after(options.group_flows, lines)),
            options.group_pool,
            options.group_share * island_mw[options.pool_island[options.group_pool]],
            options.contract_pools,
            options.contract_mw,
            len(options.pool_island),
            rights.stated,
        )
        return self._on_load_axis(profiles, cuts, amounts, options, unrelieved)

    def _on_load_axis(
        self, profiles: list[Profile], cuts: Ints, amounts: Floats, options: Options, unrelieved: float
    ) -> Losses:
        if not len(cuts):
            return Losses(unrelieved=unrelieved)
        cut_profile, cut_bin, piece, group = cuts.T
        active, cut_profile = np.unique(cut_profile, return_inverse=True)
        # A destination is one group, or a whole island, which its groups then share by load.
        across = len(options.group_pool) + options.pool_island[options.piece_pool[piece]]
        destinations, cut_destination = np.unique(np.where(group == ACROSS_ISLAND, across, group), return_inverse=True)
        areas, split = _area_shares(destinations, options)
        by_destination = np.zeros((len(active), _BINS, len(destinations)))
        np.add.at(by_destination, (cut_profile, cut_bin, cut_destination), amounts)
        shed = by_destination.cumsum(axis=1) @ split
        total = shed.sum(axis=2)

        curves = np.zeros((len(active), _BINS, 2, LEVELS))
        step = self.areas.model.fleet.installed_mw / (LEVELS - 1)
        for slot, index in enumerate(active.tolist()):
            profile = profiles[index]
            place_on_load_axis(
                curves[slot], profile.bins, profile.generation_mw, profile.mass, profile.width_mw, total[slot], step
            )
        shares = (shed / np.where(total > 0, total, 1.0)[:, :, None]).reshape(-1, len(areas))
        flat = curves.reshape(-1, 2, LEVELS)
        # Several lines may shed in one state. Their risks combine as if independent, within what generation leaves.
        room = np.maximum(1 - self.generation_lolp, 1e-300)
        alone = np.minimum(curves[:, :, LOLP].sum(axis=1) / room, 1 - 1e-16)
        system = np.array([-room * np.expm1(np.log1p(-alone).sum(axis=0)), flat[:, EUE].sum(axis=0)])
        by_area = np.stack([np.minimum((shares > 0).T @ flat[:, LOLP], system[LOLP]), shares.T @ flat[:, EUE]], axis=1)

        losses = Losses({SYSTEM: system, **dict(zip(areas.tolist(), by_area, strict=True))}, unrelieved=unrelieved)
        masses = -np.diff([profiles[index].reach for index in active], append=0.0)
        expected = np.einsum("pb,pba->pa", masses, shed)
        for slot, area in np.argwhere(expected > 0).tolist():
            key = (profiles[active[slot]].line, int(areas[area]))
            losses.shed_mw[key] = losses.shed_mw.get(key, 0.0) + float(expected[slot, area])
        return losses


def _area_shares(destinations: Ints, options: Options) -> tuple[Ints, Floats]:
    """The areas that these destinations reach, and (destinations, areas) shares that add up to 1."""
    groups = np.arange(len(options.group_pool))
    in_island = destinations[:, None] == len(groups) + options.pool_island[options.group_pool]
    by_group = np.where(in_island, options.group_share, destinations[:, None] == groups)
    reached = np.flatnonzero(by_group.any(axis=0))
    areas, column = np.unique(options.group_area[reached], return_inverse=True)
    split = np.zeros((len(areas), len(destinations)))
    np.add.at(split, column, by_group[:, reached].T)
    return areas, (split / split.sum(axis=0)).T
