"""Preston's load shedding heuristic (chapter 10): relieve each line with its best pairs, and credit the others."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats, Ints
from engine.methods.plf.heuristic_kernels import ACROSS_ISLAND, place_on_load_axis, remove_overloads
from engine.methods.plf.islanding import Islanding
from engine.methods.plf.losses import EUE, LOLP, SYSTEM, Losses
from engine.methods.plf.maxgen import Islands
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
    """One direction of an overloaded line: its overloads in bins, and its island's generation within each bin."""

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
    islanding: Islanding

    @cached_property
    def _states(self) -> tuple[Floats, Floats] | None:
        model = self.areas.model
        return every_state(model.output, model.probability) if state_count(model.probability) <= _MOST_STATES else None

    def units_with(self, islands: Islands, line: int) -> Flags:
        model = self.areas.model
        return islands.of_bus[model.sites] == islands.of_bus[model.network.start[line]]

    def profiles(self, state: State, found: Overloads) -> list[Profile]:
        rows, sides = np.nonzero(found.probability >= LEAST_PROBABILITY)
        flows, profiles = state.flows(found.lines[rows]), []
        for index, (row, side) in enumerate(zip(rows, sides, strict=True)):
            sign, rating = DIRECTIONS[side], found.rating_mw[row]
            typical = found.excess_mw[row, side] / found.probability[row, side]
            edges = min(found.largest_flow_mw[row] - rating, 10 * typical) * (np.arange(_BINS) / _BINS) ** 1.5
            factors, beyond = sign * flows.factors[index], sign * flows.constant_mw[index] - rating
            line, tilt = int(found.lines[row]), found.tilt_per_mw[row, side]
            profiles.append(
                self._profile(line, sign, factors, beyond, edges, tilt, self.units_with(state.islands, line))
            )
        return profiles

    def _profile(
        self, line: int, sign: float, factors: Floats, constant: float, edges: Floats, tilt: float, units: Flags
    ) -> Profile:
        """`factors @ output + constant` is the overload."""
        model = self.areas.model
        if self._states is not None:
            outputs, chances = self._states
            overload = outputs @ factors + constant
            over = np.flatnonzero(overload > EQUAL_WITHIN_MW)
            bins = np.searchsorted(edges, overload[over]) - 1
            mass, moment = (np.bincount(bins, weight, _BINS) for weight in (chances[over], (chances * overload)[over]))
            points = bins, outputs[over] @ units, chances[over], 0.0
        else:
            tail, excess, _ = flow_tail(factors, constant, model.output, model.probability, edges, tilt)
            mass, moment = (np.maximum(-np.diff(above, append=0.0), 0.0) for above in (tail, excess + edges * tail))
        mean = np.clip(
            moment / np.where(mass > 0, mass, 1.0),
            edges,
            np.append(edges[1:], 3 * edges[-1] + moment.sum() / mass.sum()),
        )
        if self._states is None:
            steady = constant + factors[~units] @ (model.output * model.probability)[~units].sum(axis=1)
            given, generation, width = generation_given_flow(
                factors, steady, model.output * units[:, None], model.probability, tilt, mean
            )
            generation = np.minimum(generation, model.fleet.capacity_mw @ units - width / 2)
            points = (
                np.repeat(np.arange(_BINS), len(generation)),
                np.tile(generation, _BINS),
                (mass[:, None] * given).ravel(),
                width,
            )
        return Profile(line, sign, mean, np.cumsum(mass[::-1], dtype=np.float64)[::-1], *points)

    def losses(self, state: State, profiles: list[Profile]) -> Losses:
        """Islands are independent. A scope loses load anew if it would have been served in all of its islands."""
        if not profiles:
            return Losses()
        islands, levels, losses = state.islands, self.areas.axis.mw, Losses()
        loads = self.areas.island_loads_mw(islands, levels)
        room = 1 - self.islanding.risks(islands, levels)[:, LOLP]
        of_line, parts = islands.of_bus[self.areas.model.network.start], dict[int, Losses]()
        for island in sorted({int(of_line[profile.line]) for profile in profiles}):
            own = [profile for profile in profiles if of_line[profile.line] == island]
            losses.add(parts.setdefault(island, self._in_island(state, own, loads[island], room[island])))
        if len(room) > 1:
            present = np.vstack([self.areas.by_island(islands).T > 0, islands.has_load])
            for area, curve in losses.curves.items():
                left = room.copy()
                for island, part in parts.items():
                    left[island] -= self.areas.axis.curve(part, area)[LOLP]
                curve[LOLP] = room[present[area]].prod(axis=0) - left[present[area]].prod(axis=0)
        return losses

    def _in_island(self, state: State, profiles: list[Profile], load_mw: Floats, room: Floats) -> Losses:
        """`room` is the chance that the island's generation meets each load."""
        model, rights, options = self.areas.model, self.areas.entitlements, self.areas.options(state)
        lines = np.array([profile.line for profile in profiles])
        signs = np.array([[profile.sign] for profile in profiles])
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
        return replace(self._on_load_axis(profiles, cuts, amounts, options, load_mw, room), unrelieved=unrelieved)

    def _on_load_axis(
        self, profiles: list[Profile], cuts: Ints, amounts: Floats, options: Options, load_mw: Floats, room: Floats
    ) -> Losses:
        if not len(cuts):
            return Losses()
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

        curves = np.zeros((len(active), _BINS, 2, len(load_mw)))
        for slot, index in enumerate(active.tolist()):
            profile = profiles[index]
            place_on_load_axis(
                curves[slot], profile.bins, profile.generation_mw, profile.mass, profile.width_mw, total[slot], load_mw
            )
        shares = (shed / np.where(total > 0, total, 1.0)[:, :, None]).reshape(-1, len(areas))
        flat = curves.reshape(-1, 2, len(load_mw))
        # Several lines may shed in one state. Their risks combine as if independent, within what generation leaves.
        room = np.maximum(room, 1e-300)
        alone = np.minimum(curves[:, :, LOLP].sum(axis=1) / room, 1 - 1e-16)
        system = np.array([-room * np.expm1(np.log1p(-alone).sum(axis=0)), flat[:, EUE].sum(axis=0)])
        by_area = np.stack([np.minimum((shares > 0).T @ flat[:, LOLP], system[LOLP]), shares.T @ flat[:, EUE]], axis=1)

        losses = Losses({SYSTEM: system, **dict(zip(areas.tolist(), by_area, strict=True))})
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
