"""The probabilistic load flow with all lines in service."""

from dataclasses import replace

import numpy as np
import pytest

import engine
from engine.hourly import Hourly, consecutive_hours
from tests.data import RTS_PLF, TWO_BUSES, codes, plf_reference, read, shared
from tests.engine import brute_force

FIGURES = ("probability", "expected_overload_mw", "max_loading_pct")


def overloads(case, **settings):
    rows = engine.run(case, "plf", settings).tables["overloads"]
    return {row["line"]: tuple(row[name] for name in FIGURES) for row in rows}


def assert_same(found, expected, tolerance):
    assert found.keys() == expected.keys()
    for line, figures in expected.items():
        assert found[line] == pytest.approx(figures, rel=tolerance, abs=0), line


@pytest.mark.parametrize("scale", ["1", "0.8", "0.6", "0.4"])
def test_modified_rts_matches_the_reference(scale):
    expected = {row["line"]: tuple(row[name] for name in FIGURES) for row in plf_reference(scale)["overloads"]}
    assert_same(overloads(engine.read_case(RTS_PLF), rating_scale=scale), expected, 1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_match_brute_force(seed):
    rows = brute_force.random_network(seed, islands=1 + seed % 2, units=5 if seed % 2 else 11)
    assert_same(overloads(engine.Case.from_rows(**rows)), brute_force.overloads(rows), 1e-6)


@pytest.mark.parametrize(("seed", "count"), [(1, 34), (2, 45), (3, 60), (4, 120)])
def test_fleets_too_large_to_enumerate_match_a_fine_grid(seed, count):
    rows = brute_force.random_network(seed, buses=14, units=count)
    fleet = rows["generators"]
    found = overloads(engine.Case.from_rows(**rows), rating_scale=count / 14)
    constant = brute_force.maxgen_flows(rows, np.zeros((1, count)), rows["branches"])[0]
    factors = brute_force.maxgen_flows(rows, np.eye(count), rows["branches"]) - constant
    output = np.array([[u["capacity_mw"], u["capacity_mw"] - u.get("derated_by_mw", 0), 0] for u in fleet])
    chances = np.array([[0, u.get("derated_rate", 0), u["forced_outage_rate"]] for u in fleet])
    chances[:, 0] = 1 - chances.sum(axis=1)
    compared = 0
    for column, branch in enumerate(rows["branches"]):
        expected = 0.0
        for sign in (1, -1) if branch["rating_mva"] else ():
            shifts = sign * factors[:, [column]] * output
            limit = branch["rating_mva"] * count / 14 - sign * constant[column]
            if shifts.max(axis=1).sum() > limit:
                expected += brute_force.fine_grid_tail(shifts, chances, limit, 60_000)
        if expected > 1e-9:
            compared += 1
            assert found[brute_force.label(branch)][0] == pytest.approx(expected, rel=3e-3)
    assert compared >= 3


def test_texas_matches_an_independent_fine_grid():
    from pypower.api import makePTDF

    case = engine.read_case(shared("cases/matpower/case_ACTIVSg2000.m"))
    case = case.with_tables(case["generators"].with_columns(forced_outage_rate=[0.06] * 544))
    buses = case["buses"]
    branches = case["branches"]
    units = case["generators"].take(case["generators"]["in_service"])
    position = {bus: index for index, bus in enumerate(buses["bus"])}
    bus_data, branch_data = np.zeros((2000, 13)), np.zeros((len(branches), 13))
    bus_data[:, 0] = np.arange(2000)
    branch_data[:, 0], branch_data[:, 1] = ([position[bus] for bus in branches[end]] for end in ("from_bus", "to_bus"))
    branch_data[:, 3], branch_data[:, 8], branch_data[:, 10] = branches["x_pu"], branches.filled("tap"), 1
    to_slack = np.asarray(makePTDF(100, bus_data, branch_data, 0))
    to_load = to_slack - (to_slack @ buses["peak_load_mw"] / buses["peak_load_mw"].sum())[:, None]
    swings = to_load[:, [position[bus] for bus in units["bus"]]] * units["capacity_mw"]
    found, chances, compared = overloads(case), np.tile([0.94, 0.06], (len(units), 1)), 0
    for line, swing, rating in zip(branches.labels(), swings, branches["rating_mva"], strict=True):
        expected = 0.0
        for directed in (swing, -swing):
            if directed.clip(0).sum() > rating + 1e-6:
                shifts = np.column_stack([directed, 0 * directed])
                tilts = np.geomspace(1e-3, 3, 30)[:, None]
                bound = (
                    np.logaddexp(np.log(0.94) + tilts * directed, np.log(0.06)).sum(axis=1) - tilts[:, 0] * rating
                ).min()
                expected += brute_force.fine_grid_tail(shifts, chances, rating, 50_000) if bound > np.log(1e-10) else 0
        if max(expected, found.get(line, [0])[0]) > 1e-9:
            compared += 1
            assert found[line][0] == pytest.approx(expected, rel=0.01), line
    assert compared > 50


def test_flow_equal_to_the_rating_is_no_overload():
    assert overloads(read(TWO_BUSES), rating_scale=1.25) == {}
    assert overloads(read(TWO_BUSES), rating_scale=1.2499)["1-2-1"][0] == pytest.approx(0.9)


def test_zero_rating_means_unlimited():
    result = engine.run(read(TWO_BUSES | {"branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,0\n"}), "plf")
    assert result.tables["overloads"] == []
    assert "unrated_branches" in codes(result)


def test_drivers_and_distribution_explain_the_overload():
    tables = engine.run(read(TWO_BUSES), "plf").tables
    (driver,), (curve,) = tables["drivers"], tables["flow_distributions"]
    assert (driver["unit"], driver["effect"], driver["probability_if_out"]) == ("A", "running", 0)
    assert driver["factor"] == pytest.approx(1)
    assert curve["forward"] == [0.9 if flow < 100 else 0 for flow in curve["flow_mw"]]
    assert 80 in curve["flow_mw"] and not any(curve["reverse"])


def test_dc_link_adds_a_constant_flow():
    link = {"dc_lines.csv": "from_bus,to_bus,scheduled_mw\n2,1,15\n"}
    assert overloads(read(TWO_BUSES | link))["1-2-1"] == pytest.approx((0.9, 0.9 * 35, 115 / 0.8))


def test_islands_without_load_or_generation_are_findings():
    files = {
        name: TWO_BUSES[name] + more
        for name, more in (("buses.csv", "3,,,,0\n4,,,,5\n"), ("generators.csv", "C,3,9,0\n"))
    }
    result = engine.run(read(TWO_BUSES | files), "plf")
    assert {"islands", "units_without_load", "island_without_generation"} <= codes(result)
    assert result.tables["overloads"][0]["probability"] == pytest.approx(0.9)


def test_zero_reactance_takes_the_floor():
    result = engine.run(read(TWO_BUSES | {"branches.csv": TWO_BUSES["branches.csv"] + "1,2,0,90\n"}), "plf")
    assert [row["line"] for row in result.tables["overloads"]] == ["1-2-2"]
    assert "reactance_floor" in codes(result)


def test_cancelling_reactances_are_refused():
    with pytest.raises(engine.CaseError, match="no DC solution"):
        engine.run(read(TWO_BUSES | {"branches.csv": TWO_BUSES["branches.csv"] + "1,2,-0.1,90\n"}), "plf")


def test_result_depends_on_neither_threads_nor_row_order():
    rows = brute_force.random_network(5, buses=150, extra_branches=60, units=70)
    forwards = engine.run(engine.Case.from_rows(**rows), "plf", threads=1)
    backwards = engine.run(
        engine.Case.from_rows(**{name: table[::-1] for name, table in rows.items()}), "plf", threads=3
    )
    assert forwards.tables["overloads"]
    assert (forwards.indices, forwards.tables) == (backwards.indices, backwards.tables)


def test_progress_rises_and_can_cancel():
    seen = []

    def watch(fraction, stage):
        seen.append(fraction)
        if fraction > 0.5:
            raise engine.Cancelled

    with pytest.raises(engine.Cancelled):
        engine.run(engine.read_case(RTS_PLF), "plf", progress=watch)
    assert seen == sorted(seen)


def test_weather_years_are_weighted():
    loads = Hourly(consecutive_hours("2025-01-01", 17520), ("load_mw",), np.repeat([[40.0], [120.0]], 8760, axis=0))
    case = replace(read(TWO_BUSES | {"weather_years.csv": "year,weight\n2025,3\n2026,1\n"}), series={"loads": loads})
    result, chance = engine.run(case, "plf"), 0.75 * 0.1 * 0.2 + 0.25 * (1 - 0.9 * 0.8)
    assert [result.value(index) for index in ("lolp_peak", "lole", "lolh")] == pytest.approx(
        [chance, 365 * chance, 8760 * chance]
    )
