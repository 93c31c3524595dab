import itertools
import json

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import engine
from tests.data import codes, shared


@pytest.fixture
def reference():
    found = json.loads(shared("reference/cut-sets-and-planning.json").read_text())
    return found["data"] | {case["id"]: case for case in found["cases"]}


def graph_case(edges, sources, loads=None, **tables):
    """An edge is (from, to, failures a year, repair hours); its circuit id is its number."""
    nodes = sorted({node for edge in edges for node in edge[:2]})
    loads = loads or {node: {"peak_load_mw": 1.0} for node in nodes if node not in sources}
    return engine.Case.from_rows(
        buses=[{"bus": node, **loads.get(node, {})} for node in nodes],
        branches=[
            {
                "from_bus": start,
                "to_bus": end,
                "circuit": str(number),
                "x_pu": 0.1,
                "failure_rate_per_yr": rate,
                "mttr_h": hours,
            }
            for number, (start, end, rate, hours) in enumerate(edges, 1)
        ],
        generators=[{"unit": f"G{node}", "bus": node, "capacity_mw": 1000.0} for node in sources],
        **tables,
    )


def run(case, **settings):
    return engine.run(case, "cut-sets", settings)


def cuts_of(result):
    return {
        (int(row["bus"]), *sorted(int(line.split("-")[2]) for line in row["lines"])) for row in result.tables["cuts"]
    }


@pytest.mark.parametrize("seed", range(40))
def test_cuts_equal_exhaustive_search_on_random_multigraphs(seed):
    random, size = np.random.default_rng(seed), 4 + seed % 7
    pairs = [(node, int(random.integers(node))) for node in range(1, size)]
    pairs += [tuple(random.choice(size, 2, replace=False).tolist()) for _ in range(seed % 6)]
    edges = [(*pair, random.uniform(0.1, 2), random.uniform(5, 300)) for pair in pairs]
    sources = random.choice(size, 1 + seed % 3, replace=False).tolist()

    def cut_off(*out):
        ends = np.delete(np.array(pairs), out, axis=0).T
        islands = connected_components(
            coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(size, size)), directed=False
        )[1]
        return set(np.flatnonzero(~np.isin(islands, islands[sources])).tolist())

    wanted, totals = set(), np.zeros((size, 2))
    for one, (*_, rate, hours) in enumerate(edges):
        wanted |= {(bus, one + 1) for bus in cut_off(one)}
        totals[list(cut_off(one))] += rate, rate * hours
    for one, other in itertools.combinations(range(len(edges)), 2):
        buses = cut_off(one, other) - cut_off(one) - cut_off(other)
        (a, r), (b, s) = edges[one][2:], edges[other][2:]
        wanted |= {(bus, one + 1, other + 1) for bus in buses}
        totals[list(buses)] += a * b * (r + s) / 8760, a * b * r * s / 8760
    result = run(graph_case(edges, sources))
    assert cuts_of(result) == wanted
    for bus in set(range(size)) - set(sources):
        found = [result.value(index, "bus", str(bus)) for index in ("failure_rate", "unavailability")]
        assert found == pytest.approx(totals[bus], rel=1e-9)


def load_columns(rows):
    return {bus: {"peak_load_mw": mw, "cost_per_kw": c1, "cost_per_kwh": c2} for bus, mw, c1, c2 in rows}


def assert_load_points(result, points):
    keys = {
        "failure_rate": "failures_per_year",
        "duration": "duration_h",
        "eue": "eens_mwh_per_year",
        "interruption_cost": "eic_per_year",
    }
    for (bus, wanted), (index, key) in itertools.product(points.items(), keys.items()):
        assert result.value(index, "bus", bus) == pytest.approx(wanted[key], rel=1e-6)


def test_reference_load_points(reference):
    grid, ring = reference["grid23"], reference["ring-with-stub"]
    edges = [
        (a, b, km * grid["line_reliability"][kind][0], grid["line_reliability"][kind][1])
        for _, a, b, km, *_, kind in grid["lines"]
    ]
    for example in (reference["grid23-one-source"], reference["grid23-four-sources"]):
        result = run(graph_case(edges, example["inputs"]["sources"], load_columns(grid["loads"])))
        wanted = example["recomputed"]
        assert {cut[1:] for cut in cuts_of(result)} == set(map(tuple, wanted["cuts"]))
        assert (result.value("eue"), result.value("interruption_cost")) == pytest.approx(
            (wanted["eens_mwh_per_year"], wanted["eic_per_year"])
        )
        assert_load_points(result, wanted.get("load_points", {}))
    result = run(
        graph_case([row[1:] for row in ring["inputs"]["branches"]], [1], load_columns(ring["inputs"]["loads"]))
    )
    assert_load_points(result, ring["recomputed"]["load_points"])


def test_reference_cut_counts(reference):
    for name in ("ieee57", "ieee118"):
        given = reference[name]["inputs"]
        cuts = cuts_of(run(graph_case([(*edge, 1, 1) for edge in given["edges"]], given["sources"])))
        assert (
            np.bincount([len(cut) for cut in cuts])[2:].tolist()
            == reference[name]["recomputed"]["any_source_summed_over_loads"]
        )
    for name in ("benchmark-7", "benchmark-11-ladder", "reduction-counterexample"):
        given, wanted = reference[name]["inputs"], reference[name]["recomputed"]
        result = run(
            graph_case(
                [(*edge, 0.01, 1) for edge in given["edges"]], [given["source"]], {given["sink"]: {"peak_load_mw": 1}}
            )
        )
        assert len(cuts_of(result)) == wanted["cuts_by_order"][1]
        assert result.value("unavailability") == pytest.approx(wanted["unavailability_h_per_year"], rel=1e-6)


def test_common_mode_of_a_double_circuit():
    group = [
        {"group": "tower", "line": f"1-2-{circuit}", "failure_rate_per_yr": 0.0004, "mttr_h": 48} for circuit in (1, 2)
    ]
    result = run(graph_case([(1, 2, 0.004, 48)] * 2, [1], common_modes=group))
    assert (result.value("failure_rate"), result.value("duration")) == pytest.approx((0.00040017534, 16))
    assert [row["cause"] for row in result.tables["cuts"]] == ["common mode"]


BREAKER, BUSBAR, TRANSFORMER, SWITCH = 0.0034, 0.0068, 0.003, 1 / 6


@pytest.mark.parametrize(
    ("layout", "feeders", "rate", "hours"),
    [
        ("block", 1, 0.0064, 1.24),
        ("H", 2, 2 * BREAKER + TRANSFORMER, 2 * BREAKER * SWITCH + 0.9),
        ("single busbar", 3, 4 * BREAKER + BUSBAR + TRANSFORMER, 3 * BREAKER * SWITCH + 0.34 + 1.36 + 0.9),
        ("double busbar", 3, 4 * BREAKER + BUSBAR + TRANSFORMER, (3 * BREAKER + BUSBAR) * SWITCH + 0.34 + 0.9),
    ],
)
def test_substations_by_hand(layout, feeders, rate, hours):
    result = run(graph_case([(1, 2, 0, 1)] * feeders, [1], {2: {"peak_load_mw": 1, "layout": layout}}))
    assert (result.value("failure_rate"), result.value("unavailability")) == pytest.approx((rate, hours))


def test_a_stub_inherits_its_feeding_station_and_layouts_can_be_replaced():
    edges = [(1, 2, 0, 1), (1, 2, 0, 1), (2, 3, 0, 1)]
    loads = {2: {"layout": "single busbar"}, 3: {"peak_load_mw": 1}}
    # Any breaker trips the bar. Only the bar and the stub's own breaker keep it out until they are repaired.
    result = run(graph_case(edges, [1], loads))
    assert (result.value("failure_rate"), result.value("unavailability")) == pytest.approx(
        (4 * BREAKER + BUSBAR, 3 * BREAKER * SWITCH + 0.34 + 1.36)
    )
    own = [
        {
            "layout": "single busbar",
            "kind": "breaker",
            "from_node": "line#",
            "to_node": "load",
            "failure_rate_per_yr": 0,
        },
        {"layout": "single busbar", "kind": "busbar", "from_node": "load", "failure_rate_per_yr": 0.5, "mttr_h": 4},
    ]
    assert run(graph_case(edges, [1], loads, layouts=own)).value("unavailability") == pytest.approx(2)


def test_overloads_after_single_outages_by_hand():
    case = graph_case([(1, 2, 2.0, 10)] * 2, [1], {2: {"peak_load_mw": 100.0}})
    case = case.with_tables(case["branches"].with_columns(rating_mva=[60.0, 60.0]))
    without, found = run(case), run(case, overloads=True)
    assert found.value("unavailability") - without.value("unavailability") == pytest.approx(2 * 0.4 * 2 * 10)
    assert "not_modelled" in codes(without)


def test_a_load_with_no_supply_is_refused():
    with pytest.raises(engine.CaseError, match="No generation can reach bus 3, 4"):
        run(graph_case([(1, 2, 1, 1), (3, 4, 1, 1)], [1]))
