"""Cut sets as the grid grows and against networkx, and the search for a plan."""

import itertools
import time

import networkx
import numpy as np

import engine
from benchmarks.common import best_seconds, report, synthetic_grid
from engine.methods.cut_sets.load_points import LoadPoints
from engine.network.model import Network


def remove_and_search(network: Network, is_source: np.ndarray) -> int:
    """The number of (load, cut) pairs, from a search after each removal of one or two branches."""
    graph = networkx.MultiGraph([(-1, bus) for bus in np.flatnonzero(is_source).tolist()])
    edges = list(zip(network.start.tolist(), network.end.tolist(), itertools.count(1)))
    graph.add_edges_from(edges)
    loads = set(np.flatnonzero(network.load_mw > 0).tolist())

    def cut_off(*out: tuple[int, int, int]) -> set[int]:
        graph.remove_edges_from(out)
        lost = loads - networkx.node_connected_component(graph, -1)
        graph.add_edges_from(out)
        return lost

    alone = {edge: cut_off(edge) for edge in edges}
    pairs = (cut_off(one, other) - alone[one] - alone[other] for one, other in itertools.combinations(edges, 2))
    return sum(map(len, [*alone.values(), *pairs]))


def planning_problem(buses: int, routes: int, types: int, seed: int) -> engine.Case:
    """Buses scattered over a square, with the shortest routes between them as candidates."""
    random = np.random.default_rng(seed)
    places = random.uniform(0, 12, (buses, 2))
    miles = {
        pair: float(np.hypot(*(places[pair[0]] - places[pair[1]]))) for pair in itertools.combinations(range(buses), 2)
    }
    kinds = [
        ("light", 100.0, 2e5, 1),
        ("heavy", 260.0, 3.2e5, 1),
        ("double", 260.0, 4.8e5, 2),
        ("large", 520.0, 5.6e5, 2),
    ]
    return engine.Case.from_rows(
        buses=[{"bus": bus, "peak_load_mw": random.uniform(10, 60)} for bus in range(buses)],
        generators=[{"unit": f"G{bus}", "bus": bus, "capacity_mw": 400.0} for bus in range(0, buses, 6)],
        candidates=[
            {
                "name": f"{start} to {end}",
                "kind": "route",
                "from_bus": start,
                "to_bus": end,
                "length_mi": miles[start, end],
            }
            for start, end in sorted(miles, key=miles.__getitem__)[:routes]
        ],
        line_types=[
            {"name": name, "rating_mva": rating, "investment_per_mi": price, "circuits": circuits}
            | {"x_pu_per_mi": 0.004, "failure_rate_per_mi_yr": 0.0006, "mttr_h": 48.0}
            for name, rating, price, circuits in kinds[:types]
        ],
    )


def engine_seconds(case: engine.Case) -> float:
    return min(engine.run(case, "cut-sets").engine_seconds for _ in range(3))


if __name__ == "__main__":
    small, large = (engine_seconds(synthetic_grid(grid)) for grid in ("case_ACTIVSg2000", "case_ACTIVSg10k"))
    report("Cuts and indices, 2,000 buses", small, "s")
    report(f"10,000 buses ({large:.2f} s) over that", large / small, "times", at_most=12)
    case = synthetic_grid("case118")
    points = LoadPoints.of(case, Network.of(case))[0]
    assert remove_and_search(points.network, points.is_source) == len(engine.run(case, "cut-sets").tables["cuts"])

    def cuts_and_indices() -> None:
        fresh = LoadPoints.of(case, points.network)[0]
        fresh.by_cause([""] * len(fresh.is_source), 0.0)
        list(fresh.cuts.listed(fresh.network.load_mw > 0))

    theirs = best_seconds(lambda: remove_and_search(points.network, points.is_source), 1)
    report(
        f"IEEE 118: networkx ({theirs:.2f} s) over our cuts and indices",
        theirs / best_seconds(cuts_and_indices),
        "times",
        at_least=100,
    )
    report("  and over our whole run, with its checks and tables", theirs / engine_seconds(case), "times")

    case = planning_problem(5, 8, 2, seed=1)
    least = engine.run(case, "expansion", {"plan": "search", "solver": "exact"}).value("total_cost")
    short = {"plan": "search", "solver": "genetic", "population": 20, "generations": 15}
    found = [engine.run(case, "expansion", short | {"seed": seed}).value("total_cost") for seed in range(10)]
    report("Seeds of 10 that find the best of 6,561 designs", np.isclose(found, least).sum(), "seeds", at_least=9)
    started = time.perf_counter()
    result = engine.run(planning_problem(24, 84, 4, seed=1), "expansion", {"plan": "search"})
    about = f"{result.value('designs'):,.0f} designs, {'feasible' if result.value('feasible') else 'NOT feasible'}"
    report(f"24 buses, 84 routes, 40 by 40 ({about})", time.perf_counter() - started, "s", at_most=300)
