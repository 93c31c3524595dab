"""PSS/E RAW. Each fault that users met in other readers has a small file of our own here."""

import json
from itertools import product

import pytest

import engine
from engine.checks import check_case
from engine.network.summary import summarise
from tests.data import codes, read, shared

BUSES = ["1,'PLANT',138.0,3", "2,'TOWN',138.0,1", "3,'MILL',69.0,1"]
LINE = "1,2,'1',0.0,0.1,0.0,70.0,80.0,90.0"
TWO_WINDING = ["2,3,0,'1'", "0.0,0.2", "1.0", "1.0"]


def raw(revision=33, header=None, end="Q\n", **sections):
    """Three buses in a row, with 30 MW at the second and 20 at the third; any section can be replaced."""
    old = revision <= 30
    given = {
        "bus": [f"{bus},0.0,0.0,1,1,1.0,0.0,1" for bus in BUSES] if old else BUSES,
        "load": ["2,'1',1,1,1,30.0,5.0", "3,'1',1,1,1,20.0"],
        "generator": [f"1,'1',50.0,0,99,-99,1.02,0,{'0,' * (revision == 35)}100,0,1,0,0,1,1,100,120.0,0"],
        "branch": [LINE if revision < 34 else LINE.replace("0.0,70", "0.0,'NAME',70") + ",0" * 9],
        "transformer": TWO_WINDING,
    } | sections
    order = ["system"] * (revision >= 34) + ["bus", "load"] + ["shunt"] * (not old) + ["generator", "branch"]
    order += ["switch"] * (revision >= 34) + ["transformer", "area", "dc", "vsc"] + ["switched"] * old
    order += ["correction", "multi", "sections", "zone", "transfer", "owner", "facts"] + ["switched"] * (not old)
    body = "".join(
        "".join(f"{line}\n" for line in given.get(name, [])) + "0 / a comment that names no section\n" for name in order
    )
    return f"{header or f'0, 100.0, {revision}'}\ntitle\n\n{body}{end}"


def case_of(text):
    return read({"case.raw": text})


def flows(text):
    return {row["line"]: row["flow_mw"] for row in summarise(case_of(text))["dc_flows"]}


@pytest.mark.parametrize("revision", range(29, 36))
def test_every_revision_gives_the_same_network(revision):
    shunt = {29: "2,0,1,1,0,'',15.0", 30: "2,0,1,1,0,100,'',15.0", 35: "2,'1',0,0,1,1,1,0,0,100,'',15.0"}
    switched = shunt.get(30 if revision == 31 else revision, "2,0,0,1,1,1,0,100,'',15.0")
    text = raw(revision, switched=[switched], system=["GENERAL, THRSHZ=0.0001", 'RATING, 1, "RATE1", "A"'])
    case = case_of(text)
    assert flows(text) == pytest.approx({"1-2-1": 50, "2-3-1": 20})
    assert [case["branches"][name][0] for name in ("rating_mva", "rating_long_emergency_mva")] == [70, 80]
    assert (case["generators"]["capacity_mw"][0], case["buses"]["shunt_mvar"][1], case["buses"]["v_set_pu"][0]) == (
        120,
        15,
        1.02,
    )


@pytest.mark.parametrize(
    "text",
    [
        raw(end=""),
        raw().replace(",", " "),
        raw().replace(",", "\t"),
        raw().replace("'", '"'),
        raw().replace("\n", "\r\n"),
        raw(header="0, 100.0 / no revision"),
        "@! IC, SBASE\n" + raw().replace("2,'TOWN'", "@! a remark\n2,'TOWN'"),
        raw().replace(LINE, LINE.replace("1,2,", "1,-2,") + " / metered at the far end"),
        raw().replace("2,'1',1,1,1,30.0", "2,'1',,,,30.0"),
        raw().replace("2,'1',1,1,1,30.0", "'TOWN        138.00','1',1,1,1,30.0"),
        raw().replace("0.0,0.1,", "0.0,1.0D-1,"),
    ],
)
def test_ways_of_writing_one_case(text):
    assert case_of(text).content_hash() == case_of(raw()).content_hash()


@pytest.mark.parametrize("name", ["A, B/C", "O'NEIL", "L'ÎLE 'X' 2", "0 / END"])
def test_names_may_hold_anything(name):
    case = case_of(raw().replace("TOWN", name).replace("MILL", name).encode("cp1252"))
    assert list(case["buses"]["name"]) == ["PLANT", name, name]
    assert ("encoding_assumed" in codes(case)) == (not name.isascii())


@pytest.mark.parametrize(("cw", "cz"), list(product((1, 2, 3), repeat=2)))
@pytest.mark.parametrize("three", [False, True])
def test_every_winding_and_impedance_code_describes_one_transformer(cw, cz, three):
    """Windings at 144.9 kV and 67.62 kV on buses of 138 and 69, with 0.006 + j0.08 pu on 40 MVA."""
    windings = {1: ["1.05,140", "0.98,70"], 2: ["144.9,140", "67.62,70"], 3: ["1.035,140", "0.966,70"]}[cw]
    impedance = {1: "0.015,0.2,40", 2: "0.006,0.08,40", 3: f"240000,{(0.006**2 + 0.08**2) ** 0.5!r},40"}[cz]
    record = [f"2,3,{4 * three},'1',{cw},{cz}", ",".join([impedance] * (3 if three else 1)), *windings] + [
        windings[1]
    ] * three
    branches = case_of(raw(bus=[*BUSES, "4,'AUX',69.0,1"], transformer=record))["branches"].rows()[1:]
    expected = (
        [(0.0075, 0.1, tap) for tap in (1.05, 0.98, 0.98)] if three else [(0.015 * 0.98**2, 0.2 * 0.98**2, 1.05 / 0.98)]
    )
    assert [(row["r_pu"], row["x_pu"], row["tap"]) for row in branches] == [pytest.approx(row) for row in expected]


def test_nominal_voltage_of_zero_means_the_buss():
    (row,) = case_of(raw(transformer=["2,3,0,'1',3,2", "0,0.1,50", "1.05,0.0", "1.0,0.0"]))["branches"].rows()[1:]
    assert (row["x_pu"], row["tap"]) == pytest.approx((0.2, 1.05))


@pytest.mark.parametrize(("status", "closed"), [(0, "---"), (1, "+++"), (2, "+-+"), (3, "++-"), (4, "-++")])
def test_three_winding_status_is_by_winding(status, closed):
    record = [f"2,3,4,'T',1,1,1,0,0,2,'NAME',{status}", "0,0.1,100,0,0.3,100,0,0.2,100", "1", "1", "1"]
    case = case_of(raw(bus=[*BUSES, "4,'AUX',69.0,1"], transformer=record))
    assert "".join("-+"[int(state)] for state in case["branches"]["in_service"][1:]) == closed
    assert case["branches"]["x_pu"][1:] == pytest.approx([0, 0.1, 0.2])
    assert summarise(case)["counts"] == {
        "buses": 4,
        "branches": 2,
        "generators": 1,
        "lines_and_two_winding": 1,
        "three_winding": 1,
    }


def test_phase_shifter_keeps_its_sign():
    # 0.03 rad round a loop of 0.3 pu holds back 10 MW of the shifter's third of the 50.
    text = raw(transformer=[*TWO_WINDING, "1,2,0,'P'", "0,0.2", "1,0,1.718873385", "1"])
    assert flows(text)["1-2-P"] == pytest.approx(50 / 3 - 10)


def test_dc_lines_of_each_kind_join_islands_as_transfers():
    sections = {
        "bus": [*BUSES, "7,'FAR',138.0,3"],
        "generator": ["1,'1',50", "7,'1',0"],
        "dc": ["'HV',2,5.0,20.0,500.0", "7,2", "3,2"],
        "vsc": ["'V',1", "7,1,1,100.0", "3,2,1,4.0"],
        "multi": ["'M',2,1,1,1,7", "7,2,0,0,0,0,0,1,1,1,1,0,500.0", "3,2,0,0,0,0,0,1,1,1,1,0,-1.0", "1,7", "1,2,'1'"],
        "facts": ["'F',2,0"],
    }
    assert flows(raw(**sections)) == pytest.approx({"1-2-1": 35, "2-3-1": 5})
    assert "1 FACTS device" in " ".join(finding.message for finding in case_of(raw(**sections)).findings)


def test_load_components_shunts_names_owners_and_lengths():
    sections = {
        "load": ["2,'1',1,1,1,10,1,12,2,8,-3", "2,'2',0,1,1,99"],
        "shunt": ["2,'1',1,0.5,19", "2,'2',0,0,50"],
        "branch": [f"{LINE},0,0,0,0,1,1,42.5,7,1.0"],
        "area": ["1,1,0,10,'COAST'"],
        "zone": ["1,'BAY'"],
        "owner": ["7,'WIRES CO'"],
    }
    case = case_of(raw(header="0, 50.0, 33", **sections))
    bus, line = case["buses"].rows()[1], case["branches"].rows()[0]
    assert (bus["peak_load_mw"], bus["peak_load_mvar"], bus["shunt_mw"], bus["shunt_mvar"]) == (30, 6, 0.5, 19)
    assert (line["length_mi"], line["owner"], line["x_pu"]) == (42.5, "WIRES CO", 0.2)
    assert (case["areas"]["name"][0], case["zones"]["name"][0]) == ("COAST", "BAY")


@pytest.mark.parametrize(("rating", "warned"), [("9999.0", True), ("10500.0", False)])
def test_a_placeholder_emergency_rating_is_a_finding(rating, warned):
    case = case_of(raw(branch=[LINE.replace("80.0", rating)]))
    assert ("placeholder_rating" in {finding.code for finding in check_case(case, complete=False)}) == warned


def test_switching_device_carries_flow_and_can_be_outaged():
    switch = ["1,2,'@1',0.0,45" + ",0" * 11 + ",1"]
    assert flows(raw(35, switch=switch))["1-2-@1"] == pytest.approx(50, abs=0.01)
    case = read({"case.raw": raw(35, switch=switch), "outages.csv": "line,for\n1-2-@1,0.01\n"})
    rows = engine.run(case, "plf", {"line_outage_order": 1}).tables["contingencies"]
    assert ("1-2-1", ["1-2-@1"]) in [(row["line"], row["outaged"]) for row in rows]


def test_implausible_flows_and_placeholder_capacities_are_findings():
    found = summarise(case_of(raw(load=["2,'1',1,1,1,15000"], generator=["1,'1',50"])))["findings"]
    assert {"implausible", "capacity_repaired"} <= {finding["code"] for finding in found}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (raw().replace("title\n\n", "title\n"), 3, "where a title should be"),
        (raw()[: raw().index("0.0,0.2")], 16, "truncated"),
        (raw()[: raw().index("3,'1',1,1,1,20")], 8, "truncated"),
        (raw(branch=["1,9,'1',0,0.1"]), 14, "Bus 9"),
        (raw(branch=["1,2,'1',0,x"]), 14, "not a number"),
        (raw(branch=["1,2,'1',0"]), 14, "has no X"),
        (raw(transformer=["2,3,0,'1',1", "0,0.2", "138.0", "69.0"]), 18, "Is CW right"),
        (raw(header="0, 100.0, 27"), 1, "revision 27"),
        (raw(header="1, 100.0, 33"), 1, "only changes another"),
    ],
)
def test_bad_file_names_line_and_cause(text, line, cause):
    with pytest.raises(engine.CaseError, match=cause) as caught:
        case_of(text)
    assert (caught.value.findings[0].file, caught.value.findings[0].line) == ("case.raw", line)


def test_real_files_give_their_peers_counts_loads_and_flows():
    references = json.loads(shared("reference/dc-flows.json").read_text())["cases"]
    for name, expected in ((name, expected) for name, expected in references.items() if name.startswith("psse/")):
        found, counts = summarise(engine.read_case(shared(f"cases/{name}"))), expected["counts"]
        branches = counts["lines_and_two_winding"] + counts["three_winding"]
        assert [found["counts"][key] for key in ("buses", "branches", "generators")] == [
            counts["buses"],
            branches,
            counts["generators"],
        ], name
        assert found["total_load_mw"] == pytest.approx(expected["total_load_mw"]), name
        if expected["flows"] and "INDICATIVE" not in expected.get("note", ""):
            assert sum(abs(row["flow_mw"]) for row in found["dc_flows"]) == pytest.approx(
                expected["sum_abs_flow_mw"], abs=0.01
            ), name
            for flow in expected["flows"]:
                ends = [
                    row
                    for row in found["dc_flows"]
                    if row["from_bus"] == flow["from"] and flow["to"] in (row["to_bus"], "star")
                ]
                assert min(abs(row["flow_mw"] - flow["mw"]) for row in ends) < 1e-3, name
