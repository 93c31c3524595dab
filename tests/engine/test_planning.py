"""Congestion and expansion."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.formats.edits import Change, edited
from engine.hourly import Hourly, consecutive_hours
from engine.methods.congestion.distributions import gram_charlier
from engine.methods.congestion.injections import Injections
from engine.methods.congestion.points import point_estimates
from engine.methods.expansion.options import present_value
from engine.network.model import Network
from engine.table import Table
from tests.data import TWO_BUSES, codes, read
from tests.engine.test_cut_sets import reference  # noqa: F401


def congestion(case, **settings):
    return engine.run(case, "congestion", settings)


def network(lines, buses=None, **tables):
    """A line is (from, to, reactance, rating). Bus 1 is the slack."""
    numbers = sorted({bus for line in lines for bus in line[:2]})
    return engine.Case.from_rows(
        buses=[{"bus": bus, "is_slack": bus == 1, **(buses or {}).get(bus, {})} for bus in numbers],
        branches=[
            {"from_bus": a, "to_bus": b, "x_pu": x, "rating_mva": rating, "forced_outage_rate": 0.01}
            for a, b, x, rating in lines
        ],
        **tables,
    )


def with_series(case, buses, values):
    return replace(
        case,
        series={
            "injections": Hourly(
                consecutive_hours("2027-01-01", len(values)), tuple(map(str, buses)), np.array(values, float)
            )
        },
    )


TRIANGLE = [(1, 2, 0.025, 0), (1, 3, 0.05, 0), (2, 3, 0.075, 0)]


def test_cumulants_of_the_triangle():
    half = np.sqrt(2 / np.pi)
    moments = [
        {"bus": bus, "mean_mw": -half, "raw_moment_2": 1, "raw_moment_3": -2 * half, "raw_moment_4": 3}
        for bus in (2, 3)
    ]
    row = congestion(network(TRIANGLE, moments=moments)).tables["line_flows"][1]
    found = np.array(
        [
            row["mean_mw"],
            row["std_mw"] ** 2,
            row["skewness"] * row["std_mw"] ** 3,
            row["excess_kurtosis"] * row["std_mw"] ** 4,
        ]
    )
    assert found == pytest.approx([0.6649038, 0.17159622, 0.065605949, 0.02275931])
    assert 1 - gram_charlier(found, np.array([0.25, 0.5, 1, 1.5, 2]))[0] == pytest.approx(
        [0.14258926, 0.37956567, 0.82359187, 0.94984033, 0.99446985]
    )
    alike = network(TRIANGLE, moments=moments, correlations=[{"from_bus": 2, "to_bus": 3, "correlation": 1}])
    assert congestion(alike).tables["line_flows"][1]["std_mw"] ** 2 == pytest.approx(0.25234738)


def test_growth_scenarios_mix():
    case = network([(1, 2, 0.1, 0)], moments=[{"bus": 2, "mean_mw": -4, "raw_moment_2": 17}])
    (row,) = congestion(case, load_factors="1.04:0.1, 1.06:0.4, 1.05:0.5").tables["line_flows"]
    assert (row["mean_mw"], row["std_mw"] ** 2) == pytest.approx((4.212, 1.109506))


def test_reference_flows_and_impossible_moments(reference):  # noqa: F811
    grid, wanted = reference["grid23"], reference["grid23-dc-flow"]["recomputed"]
    means = np.bincount(
        [row[0] for row in grid["mean_generation_mw"] + grid["loads"]],
        [row[1] for row in grid["mean_generation_mw"]] + [-row[1] for row in grid["loads"]],
    )
    case = network(
        [(a, b, km * x / 1e5, rating) for _, a, b, km, x, rating, *_ in grid["lines"]],
        moments=[{"bus": bus, "mean_mw": means[bus]} for bus in range(1, 24)],
    )
    result = congestion(case, rating_scale=0.56, relief="none")
    flows = {row["line"]: row["mean_mw"] for row in result.tables["line_flows"]}
    assert [flows[line] for line in case["branches"].labels()] == pytest.approx(wanted["flow_mw_by_line"], rel=1e-6)
    assert max(row["max_loading_pct"] for row in result.tables["overloads"]) == pytest.approx(
        wanted["worst_n1"]["loading_pu"] / 0.0056
    )
    rows = reference["planning24"]["nodal_power"]
    keys = ("mean_mw", "raw_moment_2", "raw_moment_3", "raw_moment_4")
    table = [{"bus": bus, **dict(zip(keys, row[1:5], strict=True))} for bus, row in enumerate(rows, 1)]
    with pytest.raises(engine.CaseError) as caught:
        congestion(network([(bus, bus + 1, 0.1, 0) for bus in range(1, 26)], moments=table))
    refused = [rows[int(finding.element.split()[-1]) - 1][0] for finding in caught.value.findings]
    assert refused == reference["planning-data"]["recomputed"]["impossible_rows"]


def test_series_give_exact_overloads_and_the_fewest_hours():
    loads = np.random.default_rng(0).gamma(4, 8, (60, 2))
    lines = [(1, 2, 0.025, 70), (1, 3, 0.05, 45), (2, 3, 0.075, 25)]
    result = congestion(with_series(network(lines), (2, 3), -loads), critical_pct=20, near_pct=20)
    intact, ratings = loads @ np.array([[5, 1, -1], [2, 4, 2]]) / 6, np.array([70, 45, 25])
    two, three = loads.T
    after = [np.c_[0 * two, two + three, -two], np.c_[two + three, 0 * two, three], np.c_[two, three, 0 * two]]
    wanted = sum(
        weight * (np.abs(flows) > ratings).mean(axis=0)
        for weight, flows in zip((0.97, 0.01, 0.01, 0.01), [intact, *after], strict=True)
    )
    assert {row["line"]: row["probability"] for row in result.tables["overloads"]} == pytest.approx(
        dict(zip(("1-2-1", "1-3-1", "2-3-1"), wanted, strict=True))
    )
    loading = 100 * np.hstack([intact, -intact]) / np.tile(ratings, 2)
    covers = (loading >= loading.max(axis=0) - 20)[:, loading.max(axis=0) > 20]
    fewest = next(
        size
        for size in range(1, 5)
        if any(covers[list(hours)].any(axis=0).all() for hours in itertools.combinations(range(60), size))
    )
    assert result.value("representative_hours") == fewest


@pytest.mark.parametrize(
    ("hours", "bus", "cost"), [(1, "3", 117480), (5, "3", 563880), (6, "2", 674760), (8, "2", 895920)]
)
def test_the_cheapest_load_to_shed_changes_with_the_duration(hours, bus, cost):
    costs = {2: {"cost_per_kw": 1.88, "cost_per_kwh": 18.43}, 3: {"cost_per_kw": 0.98, "cost_per_kwh": 18.6}}
    case = with_series(network([(1, 3, 0.1, 104), (1, 3, 0.1, 200), (3, 2, 0.1, 0)], costs), (2, 3), [[-10, -100]])
    result = congestion(case.with_tables(case["branches"].with_columns(mttr_h=[hours] * 3)))
    assert result.tables["relief"][0]["cost"] == pytest.approx(cost)
    assert result.value("edns", "bus", bus) == pytest.approx(0.06)


@pytest.mark.parametrize(("scheme", "shed"), [("harr", 0.88502842), ("2m", 0.88160083), ("2m+1", 0.0)])
def test_point_estimates_misjudge_the_tail_as_the_reference_does(scheme, shed):
    figures = [(2, 8.0, 23.6), (3, 60.2, 191.56), *((bus, 50.0, 1.0) for bus in range(4, 27))]
    case = network(
        [(1, 3, 0.1, 104), (3, 2, 0.1, 0), *((1, bus, 0.1, 0) for bus in range(4, 27))],
        moments=[{"bus": bus, "mean_mw": -mean, "raw_moment_2": mean**2 + variance} for bus, mean, variance in figures],
        correlations=[{"from_bus": 2, "to_bus": 3, "correlation": 0.46}],
    )
    result = congestion(case, relief=scheme, line_outage_order=0)
    assert result.value("edns") == pytest.approx(shed) and "point_estimate" in codes(result)
    assert result.tables["overloads"][0]["expected_overload_mw"] == pytest.approx(0.093427276, rel=1e-5)


def test_4m_plus_1_points_match_eight_moments():
    values = np.random.default_rng(1).gamma(3, 1, (500, 1))
    case = with_series(network([(1, 2, 0.1, 0)]), [2], values)
    points, weights = point_estimates(Injections.of(case, Network.of(case))[0], "4m+1")
    assert weights @ points ** np.arange(9) == pytest.approx((values ** np.arange(9)).mean(axis=0))


def test_redispatch_comes_before_shedding():
    units = "unit,bus,capacity_mw,redispatch_cost_per_mwh\nA,1,300,10\nB,2,100,30\n"
    result = congestion(read(TWO_BUSES | {"generators.csv": units}))
    assert [result.value(index) for index in ("edns", "redispatch", "congestion_cost")] == pytest.approx(
        [0, 10, 400 * 8760]
    )


def test_present_values_meet_the_reference():
    terms = {"interest_pct": 5, "horizon_years": 50}
    assets = (130000, 5000, 60), (650000, 5000, 40), (800000, 30000, 50), (450000, 500, 45)
    assert [present_value(*asset, terms) for asset in assets] == pytest.approx(
        [221279.63, 833609.32, 1347677.8, 509211.39]
    )


CANDIDATES = {
    "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nA,1,500,0\n",
    "branches.csv": "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,100,0\n",
    "candidates.csv": "name,kind,line,rating_mva,bus,capacity_mw,forced_outage_rate,investment\n"
    "Uprate,uprate,1-2-1,125,,,,2e6\nPeaker,unit,,,2,10,0,5e5\nIdle,unit,,,1,50,0,1e5\n",
}


def expansion(case, **settings):
    return engine.run(case, "expansion", settings)


def test_ranking_and_steps_by_hand():
    case = read(TWO_BUSES | CANDIDATES)
    ranking = {row["candidate"]: row["removed_per_million"] for row in expansion(case).tables["ranking"]}
    assert list(ranking.values()) == pytest.approx([20 * 8760, 10 * 8760, 0]) and list(ranking) == [
        "Peaker",
        "Uprate",
        "Idle",
    ]
    steps = expansion(case, plan="stepwise", risk_limit=0, growth_pct=5, steps=3)
    assert [row["added"] for row in steps.tables["steps"]] == [["Uprate"], ["Peaker"], [], []]
    assert steps.value("feasible") == 0 and "no_feasible_plan" in codes(steps)
    adopted = edited(case, [Change(**change) for row in steps.tables["plan"] for change in row["changes"]])
    assert (adopted["branches"]["rating_mva"][0], len(adopted["generators"]), len(adopted["candidates"])) == (125, 2, 1)


def routes(seed, count=6):
    random, pairs = np.random.default_rng(seed), list(itertools.combinations(range(1, 5), 2))[:count]
    types = [
        {
            "name": name,
            "x_pu_per_mi": 0.002,
            "rating_mva": rating,
            "investment_per_mi": price,
            "failure_rate_per_mi_yr": 0.001,
            "mttr_h": 48,
        }
        for name, rating, price in (("light", 70, 2e5), ("heavy", 200, 3e5))
    ]
    return engine.Case.from_rows(
        buses=[{"bus": bus, "peak_load_mw": random.uniform(20, 60) * (bus > 1)} for bus in range(1, 5)],
        generators=[{"unit": "G", "bus": 1, "capacity_mw": 500}],
        candidates=[
            {"name": f"{a} to {b}", "kind": "route", "from_bus": a, "to_bus": b, "length_mi": random.uniform(2, 12)}
            for a, b in pairs
        ],
        line_types=types,
    )


def test_genetic_search_finds_the_enumerated_optimum_and_the_plan_holds():
    case = routes(0)
    best = expansion(case, plan="search")
    found = [
        expansion(case, plan="search", solver="genetic", population=16, generations=12, seed=seed) for seed in range(10)
    ]
    assert sum(each.value("total_cost") == pytest.approx(best.value("total_cost")) for each in found) >= 9
    adopted = edited(case, [Change(**change) for row in best.tables["plan"] for change in row["changes"]])
    points = engine.run(adopted, "cut-sets")
    assert (points.value("load_points_exposed"), congestion(adopted).value("lines_at_risk")) == (0, 0)
    assert best.value("interruption_value") == pytest.approx(points.value("interruption_cost") * 18.255925)


def test_search_by_hand_and_when_nothing_is_feasible():
    case = routes(0, count=3)
    assert "no_feasible_plan" in codes(expansion(case, plan="search"))
    radial = expansion(case, plan="search", criterion="unavailability", unavailability_limit=5)
    assert radial.value("building_cost") == pytest.approx(2e5 * case["candidates"]["length_mi"].sum())
    with pytest.raises(engine.CaseError, match="A line needs"):
        expansion(case.with_tables(Table.from_rows("candidates", [{"name": "X", "kind": "line"}])))
