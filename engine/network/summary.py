"""A case in a few figures, with its DC flows, to compare against the tool that the files came from."""

import cmath
import math
from typing import Any

import numpy as np

from engine.case import Case
from engine.demand import peak_load_mw, system_load_mw
from engine.findings import CaseError, Finding, condensed, error, listed, warning
from engine.network.ac import own_dispatch_voltages
from engine.network.dc import own_dispatch_flows
from engine.overlay import unmatched_rows, with_outages

_IMPLAUSIBLE_LOADING = 3


def _counts(case: Case) -> dict[str, int]:
    """As a file counts them: a three-winding transformer is one branch; its star point and switches are none."""
    stars = case["buses"]["bus"][case["buses"]["is_star"]]
    branches, switches = case["branches"], case["branches"]["kind"] == "switch"
    others = int((~np.isin(branches["from_bus"], stars) & ~np.isin(branches["to_bus"], stars) & ~switches).sum())
    counts = {
        "buses": len(case["buses"]) - len(stars),
        "branches": others + len(stars),
        "generators": len(case["generators"]),
    }
    counts |= {"switching_devices": int(switches.sum())} if switches.any() else {}
    return counts | ({"lines_and_two_winding": others, "three_winding": len(stars)} if len(stars) else {})


def outage_coverage(case: Case) -> dict[str, list[str]]:
    """The units in service that have outage data, those that take a default, and outage rows that name nothing."""
    laid = with_outages(case)[0]
    units = laid["generators"].take(laid.in_service("generators") & (laid["generators"]["capacity_mw"] > 0))
    known = units.given("forced_outage_rate") | units.given("mttf_h") | units.given("failure_rate_per_yr")
    unmatched = unmatched_rows(case) if case.has("generators") or case.has("branches") else []
    return {"matched": units.labels(known), "defaulted": units.labels(~known), "unmatched": unmatched}


def totals(case: Case) -> dict[str, Any]:
    loads = None
    if case.loads is not None:
        load = system_load_mw(case, case.loads)[0]
        loads = {"hours": len(load), "peak_mw": float(load.max()), "energy_mwh": float(load.sum())}
    return {
        "counts": _counts(case),
        "total_load_mw": peak_load_mw(case),
        "capacity_mw": float(case["generators"]["capacity_mw"][case.in_service("generators")].sum()),
        "loads": loads,
    }


def flows_and_findings(case: Case) -> tuple[list[dict[str, Any]], list[Finding]]:
    """DC flows at the case's own dispatch, in the order of its branches; one out of service has no flow."""
    if not (case.has("buses") and case.has("branches")):
        return [], []
    network, flow_mw, findings = own_dispatch_flows(case)
    by_label = dict(zip(network.labels, flow_mw.tolist(), strict=True))
    flows = []
    for start, end, circuit in case["branches"].key_tuples():
        label = f"{start}-{end}-{circuit}"
        flows.append({"line": label, "from_bus": start, "to_bus": end, "flow_mw": by_label.get(label, 0.0)})
    rating = network.branches.filled("rating_mva")
    if (wild := (rating > 0) & (np.abs(flow_mw) > _IMPLAUSIBLE_LOADING * rating)).any() and case["generators"].given(
        "output_mw"
    ).any():
        message = (
            f"At the file's own dispatch, {listed(network.branches.labels(wild))} would carry over "
            f"{_IMPLAUSIBLE_LOADING} times the rating. Check the impedances, ratios and slack."
        )
        findings.append(warning("implausible", message, file=network.branches.file))
    return flows, findings


def ac_solution(case: Case) -> dict[str, Any]:
    """The AC load flow at the case's own dispatch. A flow is the mean of the MW at a branch's two ends."""
    if not (case.has("buses") and case.has("branches") and case["generators"].given("output_mw").any()):
        raise CaseError(error("missing_table", "An AC load flow needs buses, branches and the units' output_mw."))
    model, voltage = own_dispatch_voltages(case)
    buses = zip(model.network.buses["bus"].tolist(), voltage[:, 0].tolist(), strict=True)
    flows = zip(model.network.labels, model.flows_mw(voltage)[:, 0].tolist(), strict=True)
    return {
        "ac_losses_mw": float(model.losses_mw(voltage).sum()),
        "ac_voltages": [
            {"bus": bus, "voltage_pu": abs(v), "angle_deg": math.degrees(cmath.phase(v))} for bus, v in buses
        ],
        "ac_flows": [{"line": line, "flow_mw": flow} for line, flow in flows],
    }


def summarise(case: Case, *, ac: bool = False) -> dict[str, Any]:
    """The `check_case` document."""
    flows, findings = flows_and_findings(case)
    every_finding = [finding.as_dict() for finding in condensed([*case.findings, *findings])]
    return (
        totals(case)
        | {"outage_data": outage_coverage(case), "dc_flows": flows, "findings": every_finding}
        | (ac_solution(case) if ac else {})
    )
