"""Places for the buses on a diagram: their coordinates if the case has them, or else an automatic layout.

The automatic one is sparse stress majorisation (Ortmann, Klimenta and Brandes, 2016), started from pivot
multidimensional scaling (Brandes and Pich, 2006). Distances are counted in branches.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from engine.arrays import Floats, Ints

_PIVOTS, _ROUNDS = 60, 40


def _graph(count: int, ends: Ints) -> sparse.csr_array:
    links = sparse.coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(count, count))
    return ((links + links.T) > 0).astype(np.float64).tocsr()


def from_coordinates(longitude: Floats, latitude: Floats, ends: Ints) -> Floats:
    """(buses, 2). A bus with no coordinates goes among its neighbours, and buses of one substation are set apart."""
    places = np.column_stack([longitude * np.cos(np.radians(np.nanmean(latitude))), latitude])
    graph = _graph(len(places), ends)
    for _ in range(50):
        known = ~np.isnan(places[:, 0] + places[:, 1])
        neighbours = graph @ known
        if not (reached := ~known & (neighbours > 0)).any():
            break
        places[reached] = (graph @ np.where(known[:, None], places, 0.0))[reached] / neighbours[reached, None]
    places = np.where(np.isnan(places), np.nanmin(places, axis=0), places)
    _, site, sharing = np.unique(places, axis=0, return_inverse=True, return_counts=True)
    turn = 2.4 * np.arange(len(places))
    apart = (np.ptp(places, axis=0).max() or 1.0) / 1500 * (sharing[site] > 1)
    return places + apart[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])


def automatic(count: int, ends: Ints) -> Floats:
    """(buses, 2). Islands are set side by side, the largest first."""
    graph, places = _graph(count, ends), np.zeros((count, 2))
    island = connected_components(graph, directed=False)[1]
    members = sorted(
        np.split(np.argsort(island, kind="stable"), np.cumsum(np.bincount(island))[:-1]), key=len, reverse=True
    )
    left, bottom, width, height = 0.0, 0.0, 0.0, 0.0
    for buses in members:
        laid = _island(graph[buses][:, buses]) if len(buses) > 2 else np.eye(2)[: len(buses)]
        laid -= laid.min(axis=0)
        width = width or max(1.2 * laid[:, 0].max(), 2 * np.sqrt(len(members)))
        if left and left + laid[:, 0].max() > width:
            left, bottom, height = 0.0, bottom + height + 1.5, 0.0
        places[buses] = laid + np.array([left, bottom])
        left, height = left + laid[:, 0].max() + 1.5, max(height, laid[:, 1].max())
    return places


def _island(graph: sparse.csr_array) -> Floats:
    count, pivots = graph.shape[0], [0]
    rows: list[Floats] = []
    while len(rows) < min(count, _PIVOTS):
        rows.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
        pivots.append(int(np.min(rows, axis=0).argmax()))
    distance, pivots = np.array(rows).T, pivots[:-1]
    centred = distance**2 - (distance**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    places = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    places *= distance.max() / np.ptp(places, axis=0).max()
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)

    # Near pairs set the detail. Each pivot stands for the buses that are nearest to it, and sets the overall shape.
    near = (graph + 1e-9 * (graph @ graph)).tocoo()
    near_distance = np.where(near.data > 0.5, 1.0, 2.0)
    stands_for = np.bincount(distance.argmin(axis=1), minlength=len(pivots))
    one = np.concatenate([near.row, np.repeat(np.arange(count), len(pivots))])
    other = np.concatenate([near.col, np.tile(pivots, count)])
    wanted = np.concatenate([near_distance, distance.ravel()])
    weight = (
        np.concatenate([np.ones(near.nnz), np.tile(np.sqrt(stands_for), count)])
        * (one != other)
        / np.maximum(wanted, 1) ** 2
    )
    points, total = places[:, 0] + 1j * places[:, 1], np.bincount(one, weight)
    for _ in range(_ROUNDS if count > 300 else 10 * _ROUNDS):
        away = points[one] - points[other]
        target = weight * (points[other] + wanted * away / np.maximum(np.abs(away), 1e-9))
        points = 0.2 * points + 0.8 * (np.bincount(one, target.real) + 1j * np.bincount(one, target.imag)) / total
    return np.column_stack([points.real, points.imag])
