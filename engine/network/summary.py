"""A case in a few figures, with its DC flows, to compare against the tool that the files came from."""

from typing import Any

from engine.case import Case
from engine.demand import peak_load_mw, system_load_mw
from engine.findings import condensed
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


def summarise(case: Case) -> dict[str, Any]:
    """The `check_case` document. A branch out of service is listed with no flow."""
    flows, findings = [], list(case.findings)
    if case.has("buses") and case.has("branches"):
        network, flow_mw, network_findings = own_dispatch_flows(case)
        findings += network_findings
        by_label = dict(zip(network.labels, flow_mw.tolist(), strict=True))
        for start, end, circuit in case["branches"].key_tuples():
            label = f"{start}-{end}-{circuit}"
            flows.append({"line": label, "from_bus": start, "to_bus": end, "flow_mw": by_label.get(label, 0.0)})
    return totals(case) | {"dc_flows": flows, "findings": [finding.as_dict() for finding in condensed(findings)]}
