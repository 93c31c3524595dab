"""Take a state's DC solution through AC load flows, until its losses are supplied and its MVA and voltages fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.arrays import Flags, Floats
from engine.methods.composite.flows import Topology
from engine.methods.composite.model import Model, State
from engine.methods.composite.programme import Redispatch
from engine.methods.composite.voltage import correct_voltages
from engine.network.ac import AcFlow, AcNetwork, set_points
from engine.network.model import Network
from engine.schema import BASE_MVA

VOLTAGE_BAND_PU = (0.95, 1.05)
_ROUNDS = 20
_SHEDDING_STEP = 0.3
# A load that draws no Mvar still pulls its voltage down, as if it drew about this many for each MW.
_LEAST_RELIEF = 0.2
# How far the load flow may stay from a limit: voltage and reactive power in per unit, and a share of a rating.
_CLOSE_PU, _CLOSE_SHARE = 1e-3, 2e-3


@dataclass(frozen=True, eq=False)
class Corrected:
    """The violations are those before any correction; `settled` says whether none is left."""

    found: Redispatch
    voltage_shed: Floats
    overloaded: bool
    voltage_violated: bool
    out_of_band: Flags
    settled: bool


class AcStates:
    def __init__(self, model: Model) -> None:
        self._model = model
        network = model.network
        units = model.case["generators"].take(model.system.fleet.rows)
        buses, self._unit_sites = network.buses, model.sites[: len(units)]
        holds, self._start, _ = set_points(network, units["bus"])
        has_unit = np.isin(np.arange(len(buses)), self._unit_sites)
        self._condensers = holds & ~has_unit
        if voltage := model.settings["generator_voltage_pu"]:
            self._start = np.where(has_unit, voltage, self._start)
        band = zip(("v_min_pu", "v_max_pu"), VOLTAGE_BAND_PU, strict=True)
        self._band = np.array([np.where(buses.filled(name) > 0, buses[name], usual) for name, usual in band])
        limits = (("q_min_mvar", -1e9), ("q_max_mvar", 1e9))
        self._unit_mvar = np.array([np.where(units.given(name), units[name], none) for name, none in limits])
        self._networks = lru_cache(200 if len(buses) < 300 else 2)(self._network)

    def _network(self, out: tuple[int, ...]) -> AcNetwork:
        network = self._model.network
        return AcNetwork(
            replace(network, branches=network.branches.take(np.delete(np.arange(len(network.start)), out)))
        )

    def _reactive_limits(self, state: State) -> tuple[Flags, Floats]:
        size, running = len(self._condensers), state.units != 2
        limits = np.array([np.bincount(self._unit_sites, mvar * running, size) for mvar in self._unit_mvar], float)
        limits[:, self._condensers] = [[-1e9], [1e9]]
        return (np.bincount(self._unit_sites, running, size) > 0) | self._condensers, limits / BASE_MVA

    def correct(
        self, state: State, topology: Topology, capacity: Floats, solve: Callable[[Floats, Floats, Floats], Redispatch]
    ) -> Corrected:
        """`solve(load, limits, losses)` gives a DC dispatch. Raises NoConvergence."""
        model, grid, closed = self._model, self._networks(topology.out), topology.closed
        network, load, limit = grid.network, model.load_mw(state.hour), model.rating_mw.copy()
        mvar = network.buses.filled("peak_load_mvar") * model.area_scale[state.hour, model.bus_area]
        regulated, reactive_limits = self._reactive_limits(state)
        supply = np.bincount(network.islands, capacity * regulated)
        live = (supply > 0)[network.islands]
        flow = AcFlow(grid, regulated, live, capacity * regulated / np.maximum(supply, 1e-300)[network.islands] + 0j)
        point = flow.state(np.zeros(len(load)), self._start.copy(), np.zeros(len(supply)))
        losses, voltage_shed, first = np.zeros(len(load)), np.zeros(len(load)), None
        for _ in range(_ROUNDS):
            found = solve(load - voltage_shed, limit, losses)
            served = load - voltage_shed - found.shed
            reactive = mvar * np.divide(served, load, out=np.ones(len(load)), where=load > 0) / BASE_MVA
            if first is None:
                point[: len(load), 0] = _angles(grid, found.flow[closed])
            point = flow.solve(point, ((found.generation - served) / BASE_MVA - 1j * reactive)[:, None])[0]
            voltage = flow.voltage(point) * live[:, None]
            middle, current = (values[:, 0] for values in grid.series_state(voltage))
            mva = BASE_MVA * np.abs(middle * current)
            over = np.flatnonzero(closed)[heavy := mva > model.rating_mw[closed] * (1 + _CLOSE_SHARE)]
            limit[over] = np.abs(found.flow[over]) * model.rating_mw[over] / mva[heavy]
            output = (voltage * (grid.matrix @ voltage).conj()).imag[:, 0] + reactive
            rooms = [np.where(live, self._band - np.abs(voltage[:, 0]), [[-1], [1]]), reactive_limits - output]
            outside = any(
                ((low > _CLOSE_PU) | (high < -_CLOSE_PU))[where].any()
                for (low, high), where in zip(rooms, (live, regulated & live), strict=True)
            )
            first = first or (bool(heavy.any()), outside, (rooms[0][0] > _CLOSE_PU) | (rooms[0][1] < -_CLOSE_PU))
            halves, before = np.tile(grid.losses_mw(voltage)[:, 0] / 2, 2), losses
            losses = np.bincount(np.append(network.start, network.end), halves, len(load)).astype(np.float64)
            tight = (np.bincount(network.islands, capacity - served - losses) < 0.01)[
                supply > 0
            ].any() or found.shed.any()
            relief = np.maximum(reactive, _LEAST_RELIEF * served / BASE_MVA) * live
            changes = _next_correction(network, regulated & live, rooms, relief) if outside else None
            if changes is not None:
                point[len(load) : 2 * len(load), 0] += changes[0]
                # Load is shed at its own power factor.
                voltage_shed = voltage_shed + served * np.divide(
                    changes[1], relief, out=0 * load, where=changes[1] > 1e-9
                )
            elif not heavy.any() and not (tight and abs(losses.sum() - before.sum()) > 0.01):
                return Corrected(found, load - served - found.shed, *first, not outside)
        assert first
        return Corrected(found, load - served - found.shed, *first, False)


def _next_correction(
    network: Network, regulated: Flags, rooms: list[Floats], load: Floats
) -> tuple[Floats, Floats] | None:
    """Shedding also relieves the lines of MW, which the linear programme cannot see. So where it is needed, only a
    part of each violation is taken on at a time, and the next load flow shows what is left."""
    whole = correct_voltages(network, regulated, rooms[0], rooms[1], load)
    if whole is None or not whole[1].any():
        return whole
    voltage, reactive = (room * np.where(room * [[1], [-1]] > 0, _SHEDDING_STEP, 1.0) for room in rooms)
    return correct_voltages(network, regulated, voltage, reactive, load)


def _angles(grid: AcNetwork, flow_mw: Floats) -> Floats:
    """A start for the load flow: the DC flows' angles, summed along a spanning forest."""
    network = grid.network
    across = flow_mw / BASE_MVA * network.reactance_pu * network.tap + np.radians(network.branches.filled("shift_deg"))
    angles = np.zeros(len(network.buses))
    for bus, parent, branch in grid.forest:
        if parent >= 0:
            angles[bus] = angles[parent] + (across[branch] if network.start[branch] == bus else -across[branch])
    return angles
