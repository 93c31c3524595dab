import numpy as np
import pytest

import engine
from benchmarks.ac_accuracy import worst_errors
from benchmarks.peers import pypower_case
from engine.network.summary import ac_solution
from tests.data import RTS_PLF, SMALL_MATPOWER, TWO_BUSES, codes, read, shared, write


def assert_agrees_with_pypower(path):
    from pypower.api import ppoption, runpf

    theirs, converged = runpf(pypower_case(path), ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    ours = ac_solution(engine.read_case(path))
    assert converged
    assert [row["voltage_pu"] for row in ours["ac_voltages"]] == pytest.approx(theirs["bus"][:, 7], abs=1e-6)
    sent, received = theirs["branch"][:, 13], theirs["branch"][:, 15]
    assert [row["flow_mw"] for row in ours["ac_flows"]] == pytest.approx((sent - received) / 2, abs=1e-3)
    assert ours["ac_losses_mw"] == pytest.approx((sent + received).sum(), abs=1e-2)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case118", "case300", "case_ACTIVSg2000", "case2869pegase"])
def test_solver_agrees_with_pypower(name):
    assert_agrees_with_pypower(shared(f"cases/matpower/{name}.m"))


@pytest.mark.filterwarnings("ignore")
def test_solver_agrees_with_pypower_on_a_tapped_phase_shifter(tmp_path):
    text = SMALL_MATPOWER.replace("0.1\t0\t0\t0\t0\t0\t0\t1\t-360", "0.1\t0.05\t0\t0\t0\t1.05\t4\t1\t-360")
    assert text != SMALL_MATPOWER
    assert_agrees_with_pypower(write(tmp_path, {"small.m": text}) / "small.m")


def test_largest_loadings_are_those_printed_in_the_dissertation():
    result = engine.run(engine.read_case(RTS_PLF), "plf", {"network_model": "ac", "rating_scale": 0.8})
    printed = {"6-10-1": 122, "7-8-1": 201, "8-9-1": 126, "8-10-1": 112, "14-16-1": 118, "16-17-1": 116, "16-19-1": 106}
    assert {row["line"]: row["max_loading_pct"] for row in result.tables["overloads"]} == pytest.approx(printed, abs=4)
    assert sum(row["export_mw"] for row in result.tables["areas"]) == pytest.approx(0, abs=0.01)
    assert 0.5 < result.value("linearity_correction") < 2 and 20 < result.value("losses") < 100
    assert {"ac_converged", "ac_linearity"} <= codes(result)


@pytest.mark.parametrize("lines_out", [1, 2])
def test_complex_current_outages_are_close_to_full_ac_solutions(lines_out):
    errors, _ = worst_errors(engine.read_case(RTS_PLF), lines_out, 40)
    assert np.median(errors) < 4


def test_ac_and_dc_outage_studies_tell_the_same_story():
    settings = {"line_outage_order": 1, "shedding": "heuristic", "rating_scale": 0.8}
    ac, dc = (
        engine.run(engine.read_case(RTS_PLF), "plf", settings | {"network_model": model}) for model in ("ac", "dc")
    )
    assert ac.value("transmission_edns_peak") == pytest.approx(dc.value("transmission_edns_peak"), rel=0.25)


def test_voltage_collapse_is_an_error_that_says_where():
    files = {"buses.csv": "bus,peak_load_mw,v_set_pu\n1,0,1\n2,120,\n", "branches.csv": "from_bus,to_bus,x_pu\n1,2,1\n"}
    # A line of 1 pu carries at most 50 MW to an unsupported load.
    with pytest.raises(engine.CaseError, match=r"does not converge.*at bus \d.*up to (49|50)% of full output"):
        engine.run(read(TWO_BUSES | files), "plf", {"network_model": "ac"})
