"""A case in a few figures, with its DC flows, to compare against the tool that the files came from."""

import cmath
import math
from typing import Any

from engine.case import Case
from engine.demand import peak_load_mw, system_load_mw
from engine.findings import CaseError, Finding, condensed, error
from engine.network.ac import own_dispatch_voltages
from engine.network.dc import own_dispatch_flows


def totals(case: Case) -> dict[str, Any]:
    loads = None
    if case.loads is not None:
        load = system_load_mw(case, case.loads)[0]
        loads = {"hours": len(load), "peak_mw": float(load.max()), "energy_mwh": float(load.sum())}
    return {
        "counts": {name: len(case[name]) for name in ("buses", "branches", "generators")},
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
    return totals(case) | {"dc_flows": flows, "findings": every_finding} | (ac_solution(case) if ac else {})
