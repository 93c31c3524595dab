from dataclasses import asdict

import pytest

import engine
from engine.comparison.attribution import attribute, by_index
from engine.comparison.causes import TwoYears
from engine.comparison.inputs import input_differences
from engine.comparison.renumbering import parse_bus_map, renumbered
from engine.comparison.results import compare_indices, compare_lines
from engine.formats.edits import Change, edited
from engine.overlay import with_outages
from tests.data import TWO_BUSES, read


def one_unit(capacity, rate, load):
    return read(
        {"generators.csv": f"unit,capacity_mw,for\nU,{capacity},{rate}\n", "loads.csv": f"hour,load_mw\n1,{load}\n"}
    )


def split(before, after, method="single-area", settings=({}, {}), index="eue", **options):
    cases = [with_outages(case)[0] for case in (before, after)]
    results = [engine.run(case, method, given) for case, given in zip(cases, settings, strict=True)]
    ends = [by_index([asdict(row) for row in result.indices]) for result in results]
    outcome = attribute(TwoYears(*cases, *(result.settings for result in results)), method, *ends, **options)
    shares = {
        row["cause"]: row["change"] for row in outcome["shares"] if (row["scope"], row["index"]) == ("system", index)
    }
    assert sum(shares.values()) == pytest.approx(results[1].value(index) - results[0].value(index), abs=1e-9)
    return shares, outcome["notes"]


def test_load_alone_gets_the_whole_change():
    assert split(one_unit(100, 0.1, 50), one_unit(100, 0.1, 80))[0] == pytest.approx({"load": 3})


def test_two_causes_by_hand():
    # EUE is rate times load: 5 before, 8 with the new load, 10 with the new rate, 16 with both.
    shares, _ = split(one_unit(100, 0.1, 50), one_unit(100, 0.2, 80))
    assert shares == pytest.approx({"load": (3 + 6) / 2, "outage_rates": (5 + 8) / 2})


def test_three_causes_by_hand():
    # A 60 MW unit adds 20 MW unserved while it is up, but only together with the new load.
    shares, _ = split(one_unit(100, 0.1, 50), one_unit(60, 0.2, 80))
    fleet = 0.9 * 20 / 6 + 0.8 * 20 / 3
    assert shares == pytest.approx({"load": 4.5 + fleet, "fleet": fleet, "outage_rates": 6.5 - 0.1 * 20 / 3})


def test_network_and_settings_are_causes_too():
    after = read(TWO_BUSES | {"branches.csv": TWO_BUSES["branches.csv"].replace("80", "60")})
    shares, _ = split(read(TWO_BUSES), after, "plf", ({}, {"rating_scale": 0.5}), "expected_overload")
    assert shares == pytest.approx({"network": 0.9 * (20 + 10) / 2, "settings": 0.9 * (40 + 30) / 2})


@pytest.mark.parametrize(
    ("load", "causes"), [(0, {"fleet+network", "outage_rates"}), (5, {"load+fleet+network", "outage_rates"})]
)
def test_new_unit_on_a_new_bus_joins_its_causes(load, causes):
    more = {"buses.csv": f"3,New,East,138,{load}\n", "branches.csv": "1,3,0.1,500\n", "generators.csv": "C,3,30,0.1\n"}
    after = read({name: (TWO_BUSES[name] + rows).replace("100,0.1", "100,0.3") for name, rows in more.items()})
    shares, notes = split(read(TWO_BUSES), after, "plf", index="expected_overload")
    assert shares.keys() == causes
    assert any("joined" in note and "Bus 3" in note for note in notes)


def test_another_engine_version_takes_what_no_input_explains():
    before, after = one_unit(100, 0.1, 50), one_unit(100, 0.1, 80)
    stored = [
        by_index([{"scope": "system", "name": "system", "index": "eue", "value": value, "std_error": None}])
        for value in (4, 8)
    ]
    outcome = attribute(TwoYears(before, after, {}, {}), "single-area", *stored, same_engine=False)
    assert {row["cause"]: row["change"] for row in outcome["shares"]} == pytest.approx({"load": 3, "engine": 1})


def test_lines_match_when_swapped_or_renumbered():
    before = [{"line": f"{n}-9-1", "probability": 0.1} for n in range(1, 5)]
    after = [{"line": f"90-{n}-1", "probability": p} for n, p in ((1, 0.2), (2, 0.05), (3, 0.1005), (5, 1e-9))]
    statuses = {row["line"]: row["status"] for row in compare_lines(before, after, {9: 90})}
    assert statuses == {
        "90-1-1": "worse",
        "90-2-1": "better",
        "90-3-1": "unchanged",
        "4-90-1": "resolved",
        "90-5-1": "new",
    }


def test_difference_within_sampling_error_is_marked():
    def row(value):
        return [{"scope": "system", "name": "system", "index": "eue", "value": value, "unit": "MWh", "std_error": 1.0}]

    assert [compare_indices(row(10), row(value), {})[0]["within_sampling_error"] for value in (12, 14)] == [True, False]


def test_inputs_are_compared_by_identity():
    after = {
        "buses.csv": TWO_BUSES["buses.csv"].replace("\n2,", "\n20,"),
        "branches.csv": "from_bus,to_bus,x_pu,rating_mva\n20,1,0.1,90\n",
        "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nC,20,5,0\nA,1,100,\n",
        "outages.csv": "unit,for\nA,0.15\n",
    }
    rows = input_differences(renumbered(read(TWO_BUSES), parse_bus_map("old,new\n2,20\n")), read(after))
    assert {tuple(row.values()) for row in rows} == {
        ("branches", "1-20-1", "changed", "rating_mva", 80, 90),
        ("generators", "A", "changed", "forced_outage_rate", 0.1, 0.15),
        ("generators", "B", "removed", "capacity_mw", 50, None),
        ("generators", "C", "added", "capacity_mw", None, 5),
    }


def test_edits_give_what_the_same_files_would():
    changes = [
        Change("add", "branches", ["2-1-1"]),
        Change("scale", "branches", ["1-2-2"], {"rating_mva": 1.5}),
        Change("set", "generators", ["A"], {"forced_outage_rate": "7%"}),
        Change("remove", "generators", ["B"]),
        Change("grow_load", values={"pct": 10}),
    ]
    files = {
        "buses.csv": TWO_BUSES["buses.csv"].replace("120", "132"),
        "branches.csv": TWO_BUSES["branches.csv"] + "1,2,0.1,120\n",
        "generators.csv": "unit,bus,capacity_mw,for\nA,1,100,0.07\n",
    }
    assert edited(read(TWO_BUSES), changes).content_hash() == read(files).content_hash()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (Change("set", "generators", ["A"], {"forced_outage_rate": 7}), "fraction"),
        (Change("set", "generators", ["A"], {"capacity_mw": "1,5"}), "not a number"),
        (Change("set", "generators", ["Z"], {"capacity_mw": 1}), "no row Z"),
        (Change("set", "generators", ["A"], {"colour": 1}), "no column"),
        (Change("remove", "buses", ["1"]), "Bus 1 is not in"),
    ],
)
def test_edits_are_checked_as_imports_are(change, cause):
    with pytest.raises(engine.CaseError, match=cause):
        edited(read(TWO_BUSES), [change])
