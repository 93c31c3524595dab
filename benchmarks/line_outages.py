"""Line outages times every unit state on Texas, against deterministic tools that study one dispatch."""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

import engine
from benchmarks.common import engine_seconds, matpower_file, report, synthetic_grid, with_peak_gb
from benchmarks.peers import pypower_case


def pypower_seconds(case: dict[str, Any]) -> float:
    from pypower.api import ppoption, rundcpf

    options, started = ppoption(VERBOSE=0, OUT_ALL=0), time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # outages that split the network are singular there
        for branch in case["branch"]:
            branch[10] = 0
            rundcpf(case, options)
            branch[10] = 1
    return time.perf_counter() - started


def pypowsybl_seconds(case: dict[str, Any]) -> float:
    import pypowsybl

    with tempfile.TemporaryDirectory() as folder:
        savemat(Path(folder) / "texas.mat", {"mpc": case})
        network = pypowsybl.network.load(str(Path(folder) / "texas.mat"))
    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies(list(network.get_branches().index))
    parameters = pypowsybl.security.Parameters(provider_parameters={"dcFastMode": "true"})
    started = time.perf_counter()
    analysis.run_dc(network, parameters)
    return time.perf_counter() - started


def transmission_eue(result: engine.Result) -> str:
    rows = [row for row in result.tables["load_curve"] if row["scope"] == "system" and row["load_pct"] in (85, 90, 95)]
    return ", ".join(
        f"{row['transmission_eue_mwh']:.4g} ± {row.get('transmission_eue_std_error_mwh', np.nan):.2g}".removesuffix(
            " ± nan"
        )
        for row in rows
    )


if __name__ == "__main__":
    texas, peer_case = synthetic_grid(), pypower_case(matpower_file("case_ACTIVSg2000"))

    def timed(title: str, **settings: Any) -> engine.Result:
        result = engine.run(texas, "plf", settings)
        outages = f" ({result.value('outages_studied'):,.0f} outages)" if settings.get("line_outage_order") else ""
        report(title + outages, result.engine_seconds, "s")
        if "shedding" in settings:
            print(f"    transmission EUE at 85, 90 and 95% load: {transmission_eue(result)} MWh")
        return result

    theirs = pypower_seconds(peer_case)
    report("PYPOWER rundcpf for each branch, one dispatch", theirs, "s")
    report("pypowsybl fast DC security analysis, one dispatch", pypowsybl_seconds(peer_case), "s")
    ours = timed("N-1", line_outage_order=1).engine_seconds
    report("    over PYPOWER's time", ours / theirs, "times", at_most=0.5)
    ours = timed("N-1, heuristic shedding", line_outage_order=1, shedding="heuristic").engine_seconds
    report("    over PYPOWER's time", ours / theirs, "times", at_most=1.5)
    timed("N-1, sampled linear programme", line_outage_order=1, shedding="lp")
    timed("N-0, heuristic shedding", shedding="heuristic")
    timed("N-0, sampled linear programme", shedding="lp")
    timed("N-2 at the default cut-offs", line_outage_order=2)
    timed("N-3 over area 2, probability cut-off 1e-6", line_outage_order=3, probability_cutoff=1e-6, outaged_areas="2")
    timed("N-0, AC factors", network_model="ac")
    timed("N-1, AC factors", network_model="ac", line_outage_order=1)

    seconds, peak = with_peak_gb(engine_seconds, "case_ACTIVSg10k", "plf", {"line_outage_order": 1})
    report("10,000 buses, N-1", seconds, "s")
    report("    its peak memory", peak, "GB", at_most=4)
