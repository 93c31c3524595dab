"""The compiled loops of the load shedding heuristic."""

import numpy as np
from numba import njit

from engine.arrays import Floats, Ints
from engine.probability.outage_table import EQUAL_WITHIN_MW

ACROSS_ISLAND = -1
# Below this, an area's own factor is no reason to single it out (Preston, chapter 13).
AREA_FACTOR = 0.03
_LEAST_RELIEF = 1e-6
_SPENT_MW = 1e-9


@njit(cache=True, nogil=True)
def _best_in_pools(values: Floats, pools: Ints, left_mw: Floats, count: int) -> Ints:
    best = np.full(count, -1)
    for index in range(len(values)):
        pool = pools[index]
        if left_mw[index] > _SPENT_MW and (best[pool] < 0 or values[index] > values[best[pool]] + 1e-12):
            best[pool] = index
    return best


@njit(cache=True, nogil=True)
def _best_pair(
    pushes: Floats,
    pieces: Ints,
    reliefs: Floats,
    groups: Ints,
    contracts: Ints,
    contract_left: Floats,
    restricted: bool,
) -> tuple[int, int, int, float]:
    """The piece, group and contract (or -1) with the most relief per MW, from the best of each in every pool."""
    best = (-1, ACROSS_ISLAND, -1, _LEAST_RELIEF)
    for route in range(len(pieces) + len(contracts)):
        contract = route - len(pieces)
        seller, buyer = (route, route) if contract < 0 else (contracts[contract, 0], contracts[contract, 1])
        piece, group = pieces[seller], groups[buyer]
        if piece < 0 or group < 0 or (contract >= 0 and contract_left[contract] <= _SPENT_MW):
            continue
        # Where the unit hardly matters either, the load drives the flow, and its own area is still the best to shed.
        spread = not restricted and reliefs[group] < AREA_FACTOR <= pushes[piece]
        relief = pushes[piece] + (0.0 if spread else reliefs[group])
        if relief > best[3]:
            best = (piece, ACROSS_ISLAND if spread else group, max(contract, -1), relief)
    if best[0] < 0:
        for piece in pieces:
            if piece >= 0 and pushes[piece] > best[3]:
                best = (piece, ACROSS_ISLAND, -1, pushes[piece])
    return best


@njit(
    "Tuple((i8[:, ::1], f8[::1], f8))(f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], f8[:, ::1], i8[::1], "
    "f8[::1], i8[:, ::1], f8[::1], i8, b1)",
    cache=True,
    nogil=True,
)
def remove_overloads(
    overload_mw: Floats,
    reach: Floats,
    pushes: Floats,
    piece_pool: Ints,
    piece_mw: Floats,
    reliefs: Floats,
    group_pool: Ints,
    group_mw: Floats,
    contracts: Ints,
    contract_mw: Floats,
    pool_count: int,
    restricted: bool,
) -> tuple[Ints, Floats, float]:
    """Remove overloads slice by slice, the likeliest first, crediting each cut to the other lines that it relieves.

    Line l is overloaded by at least `overload_mw[l, b]` with probability `reach[l, b]`. Returns each cut's
    (line, bin, piece, group) and MW, and the largest probability of an overload that could not be removed.
    """
    lines, bins = reach.shape
    relieved = np.zeros(lines)
    piece_left, group_left = np.outer(np.ones(lines), piece_mw), np.outer(np.ones(lines), group_mw)
    contract_left = np.outer(np.ones(lines), contract_mw)
    cuts, amounts, unrelieved = [(0, 0, 0, 0)][:0], [0.0][:0], 0.0
    for flat in np.argsort(-reach.ravel(), kind="mergesort"):
        line, slot = flat // bins, flat % bins
        while reach[line, slot] > 0 and overload_mw[line, slot] - relieved[line] > 1e-9:
            pieces = _best_in_pools(pushes[line], piece_pool, piece_left[line], pool_count)
            groups = _best_in_pools(reliefs[line], group_pool, group_left[line], pool_count)
            piece, group, contract, relief = _best_pair(
                pushes[line], pieces, reliefs[line], groups, contracts, contract_left[line], restricted
            )
            if piece < 0:
                unrelieved = max(unrelieved, reach[line, slot])
                break
            amount = min((overload_mw[line, slot] - relieved[line]) / relief, piece_left[line, piece])
            amount = min(amount, group_left[line, group]) if group >= 0 else amount
            amount = min(amount, contract_left[line, contract]) if contract >= 0 else amount
            cuts.append((line, slot, piece, group))
            amounts.append(amount)
            for other in range(lines):
                credit = pushes[other, piece] + (reliefs[other, group] if group >= 0 else 0.0)
                if credit > _LEAST_RELIEF:
                    relieved[other] += credit * min(amount, max(piece_left[other, piece], 0.0))
                    piece_left[other, piece] -= amount
                    if group >= 0:
                        group_left[other, group] -= amount
                    if contract >= 0:
                        contract_left[other, contract] -= amount
    table, sizes = np.empty((len(cuts), 4), dtype=np.int64), np.empty(len(cuts))
    for row in range(len(cuts)):
        sizes[row] = amounts[row]
        for column in range(4):
            table[row, column] = cuts[row][column]
    return table, sizes, unrelieved


@njit(cache=True, nogil=True, inline="always")
def _short(margin: float, width: float) -> tuple[float, float]:
    """P(short) and E[shortfall] when load exceeds the centre of an evenly spread supply by `margin`."""
    if margin > width / 2 + EQUAL_WITHIN_MW:
        return 1.0, margin
    if width == 0 or margin <= -width / 2:
        return 0.0, 0.0
    share = min(margin / width + 0.5, 1.0)
    return share, share * share * width / 2


@njit("void(f8[:, :, ::1], i8[::1], f8[::1], f8[::1], f8, f8[::1], f8[::1])", cache=True, nogil=True)
def place_on_load_axis(
    curves: Floats, bins: Ints, generation_mw: Floats, mass: Floats, width_mw: float, shed_mw: Floats, load_mw: Floats
) -> None:
    """Add to `curves` (bins, 2, levels) what shedding costs at each rising load, for states spread over `width_mw`.

    A state that sheds s from a supply G serves only G - s, so at load L it loses (L - G + s)+ - (L - G)+ more.
    """
    levels = curves.shape[2]
    plateau = np.zeros((len(shed_mw), levels + 1))
    for point in range(len(mass)):
        slot, supply = bins[point], generation_mw[point]
        shed = min(shed_mw[slot], max(supply, 0.0))
        if shed <= 0 or mass[point] == 0:
            continue
        first = np.searchsorted(load_mw, supply - shed - width_mw / 2)
        last = np.searchsorted(load_mw, supply + width_mw / 2 + 2 * EQUAL_WITHIN_MW)
        for level in range(first, last):
            before = _short(load_mw[level] - supply, width_mw)
            after = _short(load_mw[level] - supply + shed, width_mw)
            curves[slot, 0, level] += mass[point] * (after[0] - before[0])
            curves[slot, 1, level] += mass[point] * (after[1] - before[1])
        plateau[slot, last] += mass[point] * shed
    for slot in range(len(shed_mw)):
        running = 0.0
        for level in range(levels):
            running += plateau[slot, level]
            curves[slot, 1, level] += running
