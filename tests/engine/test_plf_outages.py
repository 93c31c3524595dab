"""Line outages in the probabilistic load flow."""

from itertools import combinations, product

import numpy as np
import pytest

import engine
from tests.data import TWO_BUSES, codes, read
from tests.engine import brute_force

EVERYTHING = {"probability_cutoff": 0, "coupling_cutoff": 0}
PARALLEL = "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,80,0.01\n1,2,0.1,80,0.02\n"


def plf(case, order=1, **settings):
    return engine.run(case, "plf", {"line_outage_order": order, **settings})


def conditional(result):
    return {
        (row["line"], frozenset(row["outaged"])): row["conditional_probability"]
        for row in result.tables["contingencies"]
    }


@pytest.mark.parametrize("seed", range(6))
def test_outages_equal_a_network_built_again(seed):
    rows = brute_force.random_network(
        seed,
        buses=4 if seed % 3 == 2 else 7,
        extra_branches=1 + seed % 2,
        units=3 if seed % 3 == 2 else 5,
        islands=1 + (seed % 3 == 2),
    )
    result = plf(engine.Case.from_rows(**rows), 3, **EVERYTHING)
    labels = [brute_force.label(branch) for branch in rows["branches"]]
    expected = {
        (line, frozenset(outaged)): figures[0]
        for size in (1, 2, 3)
        for outaged in combinations(labels, size)
        for line, figures in brute_force.overloads(rows, outaged).items()
    }
    assert conditional(result) == pytest.approx(expected, rel=1e-7)
    assert result.tables["islanding"] and len(expected) > 20
    assert sum(result.value(f"probability_{part}") for part in ("covered", "islanded", "skipped")) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_weights_are_exact_when_every_combination_is_studied(seed):
    rows = brute_force.random_network(seed, units=5)
    fallible = rows["branches"][-3:]
    for index, branch in enumerate(rows["branches"]):
        branch["forced_outage_rate"] = 0.1 + 0.02 * index if branch in fallible else 0.0
    expected, islanded = {}, 0.0
    for out in product((False, True), repeat=3):
        chance = np.prod(
            [b["forced_outage_rate"] if o else 1 - b["forced_outage_rate"] for b, o in zip(fallible, out, strict=True)]
        )
        outaged = [brute_force.label(branch) for branch, o in zip(fallible, out, strict=True) if o]
        left = [branch for branch in rows["branches"] if brute_force.label(branch) not in outaged]
        islanded += chance * (len(brute_force.island_sets(rows["buses"], left)) > 1)
        for line, figures in brute_force.overloads(rows, outaged).items():
            expected[line] = expected.get(line, 0) + chance * np.array(figures[:2])
    result = plf(engine.Case.from_rows(**rows), 3, **EVERYTHING)
    found = {row["line"]: (row["probability"], row["expected_overload_mw"]) for row in result.tables["overloads"]}
    assert found.keys() == expected.keys()
    for line, figures in expected.items():
        assert found[line] == pytest.approx(tuple(figures), rel=1e-7)
    assert (result.value("probability_islanded"), result.value("probability_skipped")) == pytest.approx(
        (islanded, 0), abs=1e-12
    )


@pytest.mark.parametrize("coupling", [0, 0.03])
def test_far_outages_do_not_dilute_a_lines_risk(coupling):
    spurs = range(3, 60)
    files = {
        "buses.csv": TWO_BUSES["buses.csv"] + "".join(f"{bus},,East,138,0\n" for bus in spurs),
        "branches.csv": PARALLEL + "".join(f"2,{bus},0.1,0,0.1\n" for bus in spurs),
    }
    result = plf(read(TWO_BUSES | files), coupling_cutoff=coupling)
    found = {row["line"]: row["probability"] for row in result.tables["overloads"]}
    assert found == pytest.approx({"1-2-1": 0.9 * 0.02, "1-2-2": 0.9 * 0.01}, rel=0.021)
    assert result.value("probability_covered") < 0.01


def test_small_share_of_a_large_flow_is_not_cut_off():
    # The weak line takes 1% of a lost circuit's flow, under the cut-off, but that doubles its own.
    files = {"branches.csv": PARALLEL.replace(",80,", ",0,") + "1,2,10,0.7,0\n"}
    assert conditional(plf(read(TWO_BUSES | files)))["1-2-3", frozenset(["1-2-1"])] == pytest.approx(0.9)


def test_screening_and_threads_change_nothing():
    case = engine.Case.from_rows(**brute_force.random_network(3, buses=25, extra_branches=20, units=55))
    settings = {"line_outage_order": 1, "rating_scale": 3, "shedding": "heuristic"}
    screened = engine.run(case, "plf", settings, threads=1)
    full = engine.run(case, "plf", settings | {"screening": False}, threads=3)
    assert len(screened.tables["contingencies"]) > 50
    assert (screened.indices, screened.tables) == (full.indices, full.tables)


def test_emergency_rating_applies_after_an_outage_only():
    branches = "from_bus,to_bus,x_pu,rating_mva,rating_long_emergency_mva,for\n1,2,0.1,45,100,0.01\n1,2,0.1,60,0,0.02\n"
    case = read(TWO_BUSES | {"branches.csv": branches})
    assert conditional(plf(case)).keys() == {("1-2-2", frozenset(["1-2-1"]))}
    assert plf(case).tables["overloads"][0]["n0_probability"] == pytest.approx(0.9)
    assert len(conditional(plf(case, emergency_ratings=False))) == 2


def test_default_rates_by_length_and_kind():
    files = {
        "buses.csv": "bus,base_kv,peak_load_mw\n1,345,0\n2,345,50\n3,138,10\n4,18,0\n5,69,10\n6,345,5\n",
        "branches.csv": "from_bus,to_bus,x_pu,length_mi,failure_rate_per_yr\n"
        "1,2,0.1,100,\n2,3,0.1,,\n4,1,0.1,,\n3,5,0.1,,\n2,6,0.1,,8.76\n",
        "generators.csv": "unit,bus,capacity_mw,for\nA,4,100,0\n",
    }
    result = plf(read(files))
    rates = {row["outaged"][0]: row["outage_probability"] for row in result.tables["islanding"]}
    assert rates == pytest.approx({"1-2-1": 0.0024, "2-3-1": 0.02, "3-5-1": 0.0004, "2-6-1": 1 / 101})
    assert {"step_ups_not_outaged", "default_branch_rate", "default_repair_time"} <= codes(result)
    assert plf(read(files), outage_step_ups=True).value("outages_studied") == 5
    assert plf(read(files), outaged_min_kv=300).value("outages_studied") == 2
    assert plf(read(files), outaged_lines="3-2-1, 3-5").value("outages_studied") == 2
    assert plf(read(files), probability_cutoff=0.001).value("outages_studied") == 3


def test_common_structure_of_the_ercot_study():
    """Its San Miguel to Marion example: two circuits of 77.3 miles are out together with probability 0.000777."""
    files = {
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva,length_mi\n" + "1,2,0.1,80,77.3\n" * 3,
        "common_modes.csv": "group,line,shared_mi\ntower,1-2-1,77.3\ntower,2-1-2,\n",
    }
    case = read(TWO_BUSES | files)
    (row,) = plf(case, 2).tables["contingencies"]
    assert (row["line"], row["outaged"], row["outage_probability"]) == (
        "1-2-3",
        ["1-2-1", "1-2-2"],
        pytest.approx(0.000773),
    )
    together = [row for row in plf(case, 2, probability_cutoff=0).tables["contingencies"] if row["line"] == "1-2-3"]
    assert [row["outage_probability"] for row in together] == pytest.approx([0.000777], abs=5e-7)
    assert "common_mode_skipped" in codes(plf(case, 1))


def test_uncoupled_pairs_are_skipped():
    files = {"buses.csv": TWO_BUSES["buses.csv"] + "3,,East,138,5\n", "branches.csv": PARALLEL + "2,3,0.1,0,0.1\n" * 2}
    assert plf(read(TWO_BUSES | files), 2).value("outages_studied") == 4 + 2
    assert plf(read(TWO_BUSES | files), 2, coupling_cutoff=0).value("outages_studied") == 4 + 6


def test_load_lost_in_an_island_by_hand():
    # Cut off, the town has only unit B (50 MW, 80% up) for 120 MW.
    # Connected, it lacks 0.18 * 20 + 0.08 * 70 + 0.02 * 120 = 11.6 MW.
    result = plf(read(TWO_BUSES | {"branches.csv": "from_bus,to_bus,x_pu,for\n1,2,0.1,0.01\n"}), shedding="lp")
    (row,) = result.tables["islanding"]
    assert row["expected_load_lost_mw"] == pytest.approx(80 - 11.6)
    assert result.value("transmission_edns_peak") == pytest.approx(0.01 * (80 - 11.6))
    assert result.value("transmission_lolp_peak", "area", "East") == pytest.approx(0.01 * 0.72)


def test_monitored_lines_can_be_chosen_and_mistakes_are_refused():
    case = read(TWO_BUSES | {"branches.csv": PARALLEL})
    assert [row["line"] for row in plf(case, monitored_lines="1-2-2").tables["overloads"]] == ["1-2-2"]
    for settings in ({"monitored_areas": "Nowhere"}, {"outaged_lines": "1-9-1"}, {"monitored_min_kv": 500}):
        with pytest.raises(engine.CaseError):
            plf(case, **settings)


def test_uprating_curve_agrees_with_a_run_at_that_rating():
    case = engine.Case.from_rows(**brute_force.random_network(1))
    curves = {row["line"]: row for row in plf(case, **EVERYTHING).tables["upratings"]}
    for row in plf(case, rating_scale=1.2, **EVERYTHING).tables["overloads"]:
        curve = curves[row["line"]]
        assert np.interp(row["rating_mw"], curve["rating_mw"], curve["probability"]) == pytest.approx(
            row["probability"], rel=0.1
        )


def test_two_radial_lines_that_load_a_third_are_taken_out_together():
    files = {
        "buses.csv": "bus,peak_load_mw\n1,100\n2,100\n3,0\n4,0\n",
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n"
        "1,2,0.1,80,0\n3,2,0.1,0,0.01\n4,2,0.1,0,0.3\n",
        "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nA,1,200,0\nB,3,100,0\nC,4,100,0\n",
    }
    result = engine.run(read(files), "plf", {"line_outage_order": 2})
    assert [(row["line"], row["probability"]) for row in result.tables["overloads"]] == [
        ("1-2-1", pytest.approx(0.003))
    ]
    assert "line_often_out" in codes(result)
