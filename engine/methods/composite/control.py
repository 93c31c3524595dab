"""What generation alone would curtail: exactly, and in one state. The solvers need only find what the network adds."""

import numpy as np

from engine.arrays import Floats
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.composite.model import TINY_MW, Model, State


def pooled_shed(model: Model, state: State) -> Floats:
    """By bus: rank by rank, and pro rata within a rank."""
    load = model.load_mw(state.hour)
    shortfall = load.sum() - model.available_mw(state).sum()
    if shortfall <= TINY_MW:
        return 0 * load
    ranks = np.bincount(model.shed_rank, load)
    share = np.clip((shortfall - (np.cumsum(ranks) - ranks)) / np.maximum(ranks, 1e-300), 0, 1)
    return load * share[model.shed_rank]


def knows_spells(model: Model) -> bool:
    """The outage table gives the spells of a load step only if one hour's loss states include the other's."""
    profiles_fail = (model.system.can_fail & model.system.fleet.has_profile).any()
    return not profiles_fail and bool((model.area_scale > 0).all())


def exact_totals(model: Model, pool: Pool) -> Floats:
    """(3, scopes): hours, MWh and spells for the system, the areas and the load buses."""
    system, loads = model.system, model.load_buses
    area, rank, count = model.bus_area[loads], model.shed_rank[loads], len(system.areas)
    totals, net = np.zeros((3, 1 + count + len(loads))), pool.net_mw(1.0)
    risk, counted = hourly_risk(pool.tables, net, pool.every_hour), np.zeros(count, dtype=np.bool_)
    for each in range(rank.max() + 1):
        peaks = np.bincount(area, model.peak_mw[loads] * (rank == each), count)
        rank_mw = model.area_scale @ peaks
        net = net - rank_mw
        beyond = hourly_risk(pool.tables, net, pool.every_hour)
        spells = system.hours.spells(risk[0], risk[2])
        has_load = (model.area_scale > 0) * model.hour_weight[:, None]
        energy = ((risk[1] - beyond[1]) / np.maximum(rank_mw, 1e-300) * model.hour_weight) @ model.area_scale
        by_area = np.array([risk[0] @ has_load, energy, spells @ has_load])
        buses = np.flatnonzero(rank == each)
        totals[:, 1 + count + buses] = by_area[:, area[buses]]
        totals[1, 1 + count + buses] *= model.peak_mw[loads[buses]]
        totals[1, 1 : 1 + count] += energy * peaks
        first = (peaks > 0) & ~counted
        totals[::2, 1 + np.flatnonzero(first)] = by_area[::2, first]
        if not each:
            totals[:, 0] = np.array([risk[0], risk[1], spells]) @ model.hour_weight
        risk, counted = beyond, counted | first
    return totals
