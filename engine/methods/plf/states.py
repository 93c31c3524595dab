"""The network with some lines out, as a low-rank update of the one with all lines in. Nothing is factorised again."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Flags, Floats, Ints
from engine.findings import CaseError, error
from engine.methods.plf.maxgen import Islands, MaxGen, supply_mw
from engine.methods.plf.overloads import Flows, moments_by_line
from engine.network.topology import Cuts


@dataclass(frozen=True, eq=False)
class Grid:
    """The MaxGen model, with the lines that a study watches and their limits."""

    model: MaxGen
    monitored: Flags
    normal_mw: Floats
    emergency_mw: Floats
    coupling_cutoff: float

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts.of(self.model.network)

    @cached_property
    def intact(self) -> "State":
        model, none = self.model, np.zeros(0, dtype=np.int64)
        no_rows = np.zeros((0, len(self.monitored)))
        return State(
            self, none, none, model.islands, no_rows, no_rows, np.zeros((0, len(model.fleet))), model.constant_mw
        )

    def without(self, outaged: tuple[int, ...], transfers: dict[int, NDArray[Any]] | None = None) -> "State":
        """`transfers` may hold these lines' rows of `SeriesNetwork.transfers`, when many were solved at once."""
        if not outaged:
            return self.intact
        model, lines = self.model, np.array(outaged)
        islands, opened = self._islands(outaged)
        shift, masks, constant = self._rebalance(islands)
        series = model.sensitivities.series
        across = (
            np.array([transfers[line] for line in opened.tolist()])
            if transfers and len(opened)
            else series.transfers(opened)
        )
        loop = np.eye(len(opened)) - across[:, opened]
        if len(opened) and np.linalg.svd(loop, compute_uv=False)[-1] < 1e-12:
            names = ", ".join(model.network.labels[line] for line in outaged)
            raise CaseError(error("singular_network", f"With {names} out, positive and negative reactances cancel."))
        redistribution, offset = model.sensitivities.in_real_power(opened, np.linalg.inv(loop) @ across)
        lost_factors = model.factors[opened] + shift[:, opened].T @ masks
        constant = constant + constant[opened] @ redistribution + offset
        coefficients = np.vstack([shift, redistribution])
        basis = np.ascontiguousarray(np.vstack([masks, lost_factors]))
        return State(self, lines, opened, islands, redistribution, coefficients, basis, constant)

    def _islands(self, outaged: tuple[int, ...]) -> tuple[Islands, Ints]:
        """The islands left, and the lines to open. One line to each new island stays: balanced, it carries nothing."""
        model, network = self.model, self.model.network
        if not self.cuts.may_split(outaged):
            return model.islands, np.array(outaged)
        closed = np.ones(len(self.monitored), dtype=np.bool_)
        closed[list(outaged)] = False
        of_bus = network.islands_of(closed)
        joined, opened = np.arange(of_bus.max() + 1), []
        for line in outaged:
            one, other = joined[of_bus[network.start[line]]], joined[of_bus[network.end[line]]]
            if one == other:
                opened.append(line)
            joined[joined == other] = one
        split = len(opened) < len(outaged)
        islands = Islands.of(network, of_bus, supply_mw(network, model.fleet)) if split else model.islands
        return islands, np.array(opened, dtype=np.int64)

    def _rebalance(self, islands: Islands) -> tuple[Floats, Floats, Floats]:
        """Send each new island's injections to its own loads: the flows of that, its units, and the new constant."""
        model, network = self.model, self.model.network
        if islands is model.islands:
            return self.intact.coefficients, self.intact.basis, model.constant_mw
        parents = model.islands.of_bus[np.unique(islands.of_bus, return_index=True)[1]]
        new = np.flatnonzero(np.bincount(parents)[parents] > 1)
        inside = islands.of_bus[:, None] == new
        shift = -model.to_loads(islands.share[:, None] * inside).T
        constant = model.constant_mw + network.at_buses(*network.dc_terminals) @ inside @ shift
        return shift, inside[model.sites].T.astype(np.float64), constant


@dataclass(frozen=True, eq=False)
class State:
    """factors = those with all lines in + `coefficients`.T @ `basis`."""

    grid: Grid
    outaged: Ints
    opened: Ints
    islands: Islands
    redistribution: Floats
    coefficients: Floats
    basis: Floats
    constant_mw: Floats

    @property
    def splits(self) -> bool:
        return self.islands is not self.grid.model.islands

    @cached_property
    def watched(self) -> Flags:
        """Monitored lines that are still in service and live."""
        watched = self.grid.monitored & self.islands.live(self.grid.model.network.start)
        watched[self.outaged] = False
        return watched

    @cached_property
    def coupled(self) -> Flags:
        """Monitored lines that this outage touches. The others count as they are with all lines in.

        A line is touched if it takes the cut-off's share of a lost flow, or if its flow moves by that share of its
        own rating: a small share of a large line's flow can overload a small one.
        """
        grid, model = self.grid, self.grid.model
        if not len(self.outaged):
            return np.zeros(len(grid.monitored), dtype=np.bool_)
        mean, variance = moments_by_line(self.basis, np.zeros(len(self.basis)), model.moments)[:2]
        moved = np.abs(mean @ self.coefficients + self.constant_mw - model.constant_mw)
        moved += np.sqrt(variance) @ np.abs(self.coefficients)
        touched = moved >= grid.coupling_cutoff * grid.normal_mw
        touched |= (np.abs(self.redistribution) >= grid.coupling_cutoff).any(axis=0)
        return grid.monitored & (touched | ~self.watched)

    def flows(self, lines: Ints) -> Flows:
        model, coupled = self.grid.model, self.coupled[lines]
        factors = model.factors[lines]
        if coupled.any():
            factors += (self.coefficients[:, lines] * coupled).T @ self.basis
        constant = np.where(coupled, self.constant_mw[lines], model.constant_mw[lines])
        return Flows(lines, factors, constant, self.rating_mw[lines])

    @cached_property
    def rating_mw(self) -> Floats:
        return np.where(self.coupled, self.grid.emergency_mw, self.grid.normal_mw)

    def flow_mw(self, output_mw: Floats, intact_flow_mw: Floats) -> Floats:
        """Every line's flow for one output of the units, given `factors @ output` with all lines in."""
        changed = self.basis @ output_mw @ self.coefficients + self.constant_mw
        return intact_flow_mw + np.where(self.coupled, changed, self.grid.model.constant_mw)

    def after(self, intact_flows: Floats, lines: Ints) -> Floats:
        """These lines' rows of (all lines, patterns) flows, from injections that balance in this state's islands."""
        return intact_flows[lines] + (self.redistribution[:, lines] * self.coupled[lines]).T @ intact_flows[self.opened]
