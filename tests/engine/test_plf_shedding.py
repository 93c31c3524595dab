"""Load shedding, and the indices that follow from it."""

from itertools import product

import numpy as np
import pytest

import engine
from engine.formats import gather, read_sources
from engine.methods.plf import compute
from studies.demo import rts
from tests.data import RTS_PLF, TWO_BUSES, codes, plf_reference, read
from tests.engine import brute_force


def curve(result, name="system"):
    return {row["load_pct"]: row for row in result.tables["load_curve"] if row["name"] == name}


def rts_plf(scale, shedding, **settings):
    return engine.run(engine.read_case(RTS_PLF), "plf", {"rating_scale": scale, "shedding": shedding, **settings})


def assert_areas_add_up(result):
    for column in ("load_mw", "eue_mwh", "transmission_eue_mwh"):
        areas = np.zeros(101)
        for row in result.tables["load_curve"]:
            areas[row["load_pct"]] += row[column] * (row["scope"] != "system")
        assert areas == pytest.approx([row[column] for row in curve(result).values()], rel=1e-8, abs=1e-10)


@pytest.mark.parametrize("scale", ["1", "0.8", "0.6", "0.4"])
def test_linear_programme_matches_the_reference(scale):
    result = rts_plf(scale, "lp")
    for expected in plf_reference(scale)["load_curve"]:
        found = curve(result)[expected["load_pct"]]
        assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5, abs=1e-12)
    assert_areas_add_up(result)


@pytest.mark.parametrize("scale", ["1", "0.8"])
def test_heuristic_is_close_on_a_strong_network(scale):
    result = rts_plf(scale, "heuristic")
    for expected in plf_reference(scale)["load_curve"][4:]:
        assert curve(result)[expected["load_pct"]]["transmission_eue_mwh"] == pytest.approx(
            expected["transmission_eue_mwh"], rel=0.1
        )
    assert "heuristic_unreliable" not in codes(result)
    assert_areas_add_up(result)


@pytest.mark.parametrize("scale", ["0.6", "0.4"])
def test_heuristic_warns_on_a_weak_network(scale):
    assert "heuristic_unreliable" in codes(rts_plf(scale, "heuristic"))


def test_joint_distribution_on_a_grid_agrees_with_enumeration(monkeypatch):
    exact = curve(rts_plf(0.8, "heuristic"))
    monkeypatch.setattr("engine.methods.plf.heuristic._MOST_STATES", 0)
    gridded = curve(rts_plf(0.8, "heuristic"))
    for percent in (75, 80, 85, 90, 95, 100):
        assert gridded[percent]["transmission_eue_mwh"] == pytest.approx(
            exact[percent]["transmission_eue_mwh"], rel=0.1
        )


@pytest.mark.parametrize("seed", range(3))
def test_linear_programme_with_outages_matches_brute_force(seed):
    rows = brute_force.random_network(seed, units=4)
    fallible = rows["branches"][-2:]
    for branch in rows["branches"]:
        branch |= {
            "shift_deg": 0.0,
            "rating_mva": 0.5 * branch["rating_mva"],
            "forced_outage_rate": 0.2 * (branch in fallible),
        }
    outputs, chances = brute_force.unit_states(rows["generators"])
    loads, expected = outputs[0].sum() * np.array([0.6, 0.8, 1.0]), np.zeros(3)
    for out in product((False, True), repeat=2):
        left = [b for b in rows["branches"] if not any(o and b is f for o, f in zip(out, fallible, strict=True))]
        ratings = np.array([brute_force.rating_of(branch, any(out)) for branch in left])
        for output, chance in zip(outputs, chances * 0.2 ** sum(out) * 0.8 ** (2 - sum(out)), strict=True):
            shed = brute_force.least_shedding(rows, output, left, ratings)
            expected += chance * np.clip(loads - output.sum() + shed, 0, shed)
    settings = {"shedding": "lp", "line_outage_order": 2, "coupling_cutoff": 0}
    result = engine.run(engine.Case.from_rows(**rows), "plf", settings)
    assert [curve(result)[percent]["transmission_eue_mwh"] for percent in (60, 80, 100)] == pytest.approx(
        expected, rel=1e-5
    )
    assert expected[-1] > 1
    assert_areas_add_up(result)


def test_sampling_is_unbiased_and_its_standard_error_is_honest(monkeypatch):
    monkeypatch.setattr(compute, "_MOST_SOLVES", 0)
    exact = {row["load_pct"]: row["transmission_eue_mwh"] for row in plf_reference("0.6")["load_curve"]}
    scores = []
    for seed in range(12):
        sampled = curve(rts_plf(0.6, "lp", seed=seed, samples=600))
        scores += [
            (sampled[p]["transmission_eue_mwh"] - exact[p]) / sampled[p]["transmission_eue_std_error_mwh"]
            for p in (75, 100)
        ]
    assert abs(np.mean(scores)) < 0.8 and 0.6 < np.std(scores) < 1.5


def test_sampled_outages_agree_with_enumeration_on_any_number_of_threads(monkeypatch):
    case = engine.Case.from_rows(**brute_force.random_network(4, units=5))
    settings = {"shedding": "lp", "line_outage_order": 2, "samples": 1000}
    exact = engine.run(case, "plf", settings)
    monkeypatch.setattr(compute, "_MOST_SOLVES", 0)
    one, three = (engine.run(case, "plf", settings, threads=threads) for threads in (1, 3))
    assert (one.indices, one.tables) == (three.indices, three.tables)
    row = curve(one)[100]
    assert (
        abs(row["transmission_eue_mwh"] - curve(exact)[100]["transmission_eue_mwh"])
        < 4 * row["transmission_eue_std_error_mwh"]
    )
    assert_areas_add_up(exact)


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
def test_season_by_hand(shedding):
    # With A up, 20 MW are shed: 130 MW can be served with B (0.72), and 80 without (0.18).
    loads = "hour,load_mw\n" + "".join(
        f"{hour},{140 if hour == 5 else 90 if hour == 30 else 10}\n" for hour in range(1, 49)
    )
    result = engine.run(read(TWO_BUSES | {"loads.csv": loads}), "plf", {"shedding": shedding})
    assert result.value("lole") == pytest.approx(0.28 + 0.1)
    assert result.value("transmission_lole") == pytest.approx(0.72 + 0.18)
    assert result.value("transmission_eue", "area", "East") == pytest.approx(0.72 * 10 + 0.18 * 20 + 0.18 * 10)
    assert result.tables["line_shedding"] == [{"line": "1-2-1", "area": "East", "expected_shed_mw": pytest.approx(18)}]
    at_peak = next(row for row in result.tables["lole_curve"] if row["peak_mw"] == 140)
    assert at_peak["n0_lole"] == pytest.approx(1.28)


def test_generation_indices_are_those_of_the_single_area_method():
    result = engine.run(read_sources([*gather([rts.FOLDER])[0], rts.hourly_loads()]), "plf")
    assert (result.value("lole"), result.value("eue")) == pytest.approx((1.36886, 1176.30), rel=5e-6)
    assert curve(result)[90]["transmission_eue_mwh"] is None


# One 100 MW unit feeds 40 MW at bus 2, and 60 MW at bus 3 over a 50 MW line.
CHAIN = {
    "buses.csv": "bus,area,zone,peak_load_mw\n1,A,z1,0\n2,A,z2,40\n3,A,z3,60\n",
    "branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,0\n2,3,0.1,50\n",
    "generators.csv": "unit,bus,capacity_mw,for\nG,1,100,0\n",
    "zone_groups.csv": "zone,group\nz2,both\nz3,both\n",
}


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
@pytest.mark.parametrize(
    ("areas", "name", "shed"),
    [("areas", "A", 10 / 0.6), ("groups", "both", 10 / 0.6), ("zones", "z3", 10), ("buses", "3", 10)],
)
def test_finer_shedding_areas_shed_less(shedding, areas, name, shed):
    result = engine.run(read(CHAIN), "plf", {"shedding": shedding, "shedding_areas": areas})
    assert [curve(result, who)[100]["transmission_eue_mwh"] for who in ("system", name)] == pytest.approx([shed, shed])


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
@pytest.mark.parametrize(
    "rights",
    [{"ownership.csv": "unit,area,share\nG,B,0.7\n"}, {"contracts.csv": "from_area,to_area,capacity_mw\nA,B,70\n"}],
)
def test_entitlements_set_the_loads_and_the_pairs(shedding, rights):
    files = CHAIN | {"buses.csv": CHAIN["buses.csv"].replace("3,A", "3,B")} | rights
    result = engine.run(read(files), "plf", {"shedding": shedding})
    assert result.tables["overloads"][0]["maxgen_flow_mw"] == pytest.approx(70)
    assert curve(result, "B")[100]["transmission_eue_mwh"] == pytest.approx(20)
    assert (result.tables["overloads"][0]["offending_unit"], result.tables["overloads"][0]["shed_area"]) == ("G", "B")


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
def test_only_the_owners_of_a_unit_are_shed_with_it(shedding):
    # Area C lies beyond the plant's own area, but it is B that owns the plant whose outlet overloads.
    files = {
        "buses.csv": "bus,area,peak_load_mw\n1,A,0\n2,B,50\n3,C,50\n",
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,90\n2,3,0.1,0\n",
        "generators.csv": "unit,bus,capacity_mw,for\nG,1,100,0\nH,3,100,0\n",
    }
    shared = engine.run(read(files), "plf", {"shedding": shedding})
    owned = engine.run(read(files | {"ownership.csv": "unit,area,share\nG,B,1\n"}), "plf", {"shedding": shedding})
    assert [curve(shared, area)[100]["transmission_eue_mwh"] for area in "BC"] == pytest.approx([5, 5])
    assert [curve(owned, area)[100]["transmission_eue_mwh"] for area in "BC"] == pytest.approx([10, 0])


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
def test_overload_that_no_shedding_removes_is_reported(shedding):
    files = {"branches.csv": "from_bus,to_bus,x_pu,rating_mva,shift_deg\n1,2,0.1,80,30\n1,2,0.1,0,0\n"}
    assert "overload_not_relieved" in codes(engine.run(read(TWO_BUSES | files), "plf", {"shedding": shedding}))


@pytest.mark.parametrize("shedding", ["lp", "heuristic"])
@pytest.mark.parametrize(("load_mw", "lost_mw"), [(90, 10), (80, 0), (80.1, 0.1)])
def test_shedding_in_an_island_counts_against_its_own_units_at_the_exact_peak(shedding, load_mw, lost_mw):
    # The 80 MW line limits supply only while the tie to the second unit is out.
    files = {
        "buses.csv": f"bus,peak_load_mw\n1,0\n2,{load_mw}\n3,0\n",
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva,forced_outage_rate\n1,2,0.1,80,0\n2,3,0.1,0,0.1\n",
        "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nA,1,100,0\nB,3,107,0\n",
    }
    result = engine.run(read(files), "plf", {"line_outage_order": 1, "shedding": shedding})
    found = result.value("transmission_lolp_peak"), result.value("transmission_edns_peak")
    assert found == pytest.approx((0.1 * bool(lost_mw), 0.1 * lost_mw), abs=1e-9)
