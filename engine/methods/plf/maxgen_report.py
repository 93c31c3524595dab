"""The MaxGen load flow as a report: areas, lines and, with AC factors, convergence and voltages."""

import numpy as np

from engine.arrays import Floats
from engine.demand import natural_order
from engine.figures import figure
from engine.findings import counted, info, warning
from engine.methods.plf import outputs
from engine.methods.plf.ac_factors import AcReport
from engine.methods.plf.maxgen import MaxGen
from engine.methods.plf.overloads import moments_by_line
from engine.methods.units_table import unit_rows
from engine.result import Result, Row

_USUAL_LIMITS_PU = (0.95, 1.05)
_EXTREMES_SHOWN = 10


def maxgen_report(model: MaxGen, rating_mw: Floats, ac: AcReport | None) -> Result:
    tables = {"line_flows": _line_flows(model, rating_mw), "areas": _areas(model, ac), "units": unit_rows(model.fleet)}
    if ac is None:
        return Result((), tables)
    solution = ac.solution
    tables["voltages"] = _voltages(model, np.abs(solution.voltage[:, 0]))
    mismatch = float(solution.flow.largest_mismatch_mva(solution.state, solution.power)[0])
    indices = (
        outputs.LOSSES.index(sum(row["losses_mw"] for row in tables["areas"])),
        outputs.CORRECTION.index(ac.correction_pct),
    )
    converged = (
        f"The AC load flow at MaxGen converged in {counted(solution.iterations, 'iteration')} to {figure(mismatch, 1)} "
        "MVA, with fixed taps and unlimited reactive power; so did each unit's outage."
    )
    corrected = (
        f"The linearity correction is {figure(ac.correction_pct, 2)}%, weighted by flow, and at most "
        f"{figure(ac.largest_correction_mw, 2)} MW. {counted(ac.lines_offset, 'line')} took it as a constant."
    )
    findings = [
        info("ac_converged", converged),
        (warning if ac.correction_pct > 5 else info)("ac_linearity", corrected),
    ]
    if outside := [row for row in tables["voltages"] if row["state"] != "within"]:
        message = f"At MaxGen, voltage is outside its limits at {counted(len(outside), 'bus', 'buses')}: see Voltages."
        findings.append(warning("voltage_outside_limits", message))
    return Result(indices, tables, tuple(findings))


def _line_flows(model: MaxGen, rating_mw: Floats) -> list[Row]:
    mean, variance, least, most, _ = moments_by_line(model.factors, model.constant_mw, model.moments)
    columns = np.round([model.flow_mw, mean, np.sqrt(variance), least, most], 4) + 0.0
    rows = zip(model.network.labels, [rating or None for rating in rating_mw.tolist()], *columns.tolist(), strict=True)
    return [dict(zip(outputs.LINE_FLOWS.by_name, row, strict=True)) for row in rows]


def _areas(model: MaxGen, ac: AcReport | None) -> list[Row]:
    network, islands = model.network, model.islands
    generation = network.at_buses(model.fleet.buses, model.fleet.capacity_mw)
    live = islands.live(np.arange(len(generation)))
    if ac is None:
        served = np.bincount(islands.of_bus, generation + network.at_buses(*network.dc_terminals))
        load, losses = islands.share * served[islands.of_bus] * live, np.zeros(len(generation))
    else:
        flow, voltage = ac.solution.flow, ac.solution.voltage
        load = network.load_mw * flow.slack(ac.solution.state)[islands.of_bus, 0] * live
        at_each_end = abs(network.incidence).T @ flow.model.losses_mw(voltage)[:, 0] / 2
        losses = (at_each_end + network.buses.filled("shunt_mw") * np.abs(voltage[:, 0]) ** 2) * live
    rows = []
    for area in sorted(set(network.area), key=natural_order):
        made, used, lost = (float(amounts[network.area == area].sum()) for amounts in (generation, load, losses))
        rows.append(
            {
                "area": area,
                "generation_mw": made,
                "load_mw": used,
                "losses_mw": lost,
                "export_mw": round(made - used - lost, 6),
            }
        )
    return rows


def _voltages(model: MaxGen, magnitude: Floats) -> list[Row]:
    buses = model.network.buses
    low, high = (
        np.where(buses.filled(name) > 0, buses[name], usual)
        for name, usual in zip(("v_min_pu", "v_max_pu"), _USUAL_LIMITS_PU, strict=True)
    )
    state = np.select([magnitude < low - 1e-6, magnitude > high + 1e-6], ["low", "high"], "within")
    order = [bus for bus in np.argsort(magnitude.round(9), kind="stable") if model.islands.live(bus)]
    extremes = {*order[:_EXTREMES_SHOWN], *order[-_EXTREMES_SHOWN:]}
    return [
        {
            "bus": int(buses["bus"][bus]),
            "name": buses["name"][bus],
            "area": model.network.area[bus],
            "voltage_pu": float(magnitude[bus]),
            "v_min_pu": float(low[bus]),
            "v_max_pu": float(high[bus]),
            "state": str(state[bus]),
        }
        for bus in order
        if bus in extremes or state[bus] != "within"
    ]
