import json

import pytest

import engine
from engine.network.summary import summarise
from tests.data import SMALL_MATPOWER, codes, read, shared


def flows(text):
    return [row["flow_mw"] for row in summarise(read({"small.m": text}))["dc_flows"]]


def test_small_case_by_hand():
    case = read({"small.m": SMALL_MATPOWER})
    assert list(case["buses"]["name"]) == ["O'NEIL % 1", "B; [x]", "C"]
    assert list(case["generators"]["unit"]) == ["1-1", "3-1", "3-2"]
    assert list(case["generators"]["kind"]) == ["gas steam", "combustion turbine", "solar"]
    # In a triangle of equal lines, two thirds of a transfer go direct.
    assert flows(SMALL_MATPOWER) == pytest.approx([50, -40, 10])


def test_phase_shift_holds_back_the_flow_from_the_sending_end():
    shifted = SMALL_MATPOWER.replace("0\t0\t0\t0\t0\t0\t1\t-360", "0\t0\t0\t0\t0\t1.718873385\t1\t-360")
    # 0.03 rad round a loop of 0.3 pu drives 10 MW.
    assert flows(shifted) == pytest.approx([60, -30, 0], abs=1e-6)


def test_other_base_is_converted():
    case = read({"small.m": SMALL_MATPOWER.replace("baseMVA = 100", "baseMVA = 10")})
    assert case["branches"]["x_pu"] == pytest.approx([1, 1, 1])
    assert "base_converted" in codes(case)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (SMALL_MATPOWER[: SMALL_MATPOWER.index("\t3\t0\t0\t50")], 12, "truncated"),
        (SMALL_MATPOWER[: SMALL_MATPOWER.index("mpc.branch")], 14, "truncated"),
        (SMALL_MATPOWER.replace("\t2\t3\t0.01", "\t2\t9\t0.01"), 17, "Bus 9"),
        (SMALL_MATPOWER.replace("\t90\t10", "\t90"), 7, "12 values"),
        (SMALL_MATPOWER.replace("\t90\t", "\tNaN\t"), 7, "NaN"),
        (SMALL_MATPOWER + "system('echo hello');\n", 27, "never executed"),
    ],
)
def test_bad_case_names_the_line(text, line, cause):
    with pytest.raises(engine.CaseError) as caught:
        read({"small.m": text})
    assert (caught.value.findings[0].file, caught.value.findings[0].line) == ("small.m", line)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    "name", ["24_ieee_rts", "118", "300", "_RTS_GMLC", "_ACTIVSg2000", "2869pegase", "_ACTIVSg10k"]
)
def test_real_cases_give_matpowers_own_flows(name):
    expected = json.loads(shared("reference/dc-flows.json").read_text())["cases"][f"matpower/case{name}.m"]
    found = summarise(engine.read_case(shared(f"cases/matpower/case{name}.m")))
    assert found["counts"].items() <= expected["counts"].items()
    assert found["total_load_mw"] == pytest.approx(expected["total_load_mw"])
    assert sum(abs(row["flow_mw"]) for row in found["dc_flows"]) == pytest.approx(expected["sum_abs_flow_mw"])
    for flow in expected["flows"]:
        assert found["dc_flows"][flow["row"] - 1]["flow_mw"] == pytest.approx(flow["mw"], abs=1e-3)
