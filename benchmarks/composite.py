"""Time to a target error on EUE, against plain sampling with one warm-started HiGHS solve for each state.

Plain sampling would take hours, so its time is its measured cost a state times the states that its variance needs.
"""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import engine
from benchmarks.common import report, synthetic_grid, with_peak_gb
from engine.formats import read_sources
from engine.methods.adequacy.pool import Pool
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import Model, State
from engine.methods.composite.sampling import Sampler
from studies.demo import rts


def plain_solve_seconds(model: Model) -> float:
    """The usual programme, by angles, in one HiGHS model. Only the time inside the solver counts."""
    network, random, units = model.network, np.random.default_rng(1), len(model.system.fleet)
    (lines, buses), one = network.incidence.shape, sparse.eye_array(len(network.buses))
    across = sparse.diags_array(1 / (network.reactance_pu * network.tap)) @ network.incidence
    # Columns: generation, curtailment, flows, angles. Rows: the buses' balances, and the lines' impedances.
    rows = sparse.block_array(
        [[one, one, -network.incidence.T, None], [None, None, sparse.eye_array(lines), -across]], format="csr"
    )
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    height, width = rows.shape
    highs.addVars(width, np.zeros(width), np.zeros(width))
    highs.addRows(height, np.zeros(height), np.zeros(height), rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.changeColsCost(buses, buses + np.arange(buses), np.ones(buses))
    angles, spent = np.append(0.0, np.full(buses - 1, np.inf)), []
    for _ in range(110):
        down = random.random(model.probability.shape[1]) < model.probability[0, :, 2]
        state = State(int(random.integers(len(model.hour_weight))), 2 * down[:units].astype(np.int8), ())
        is_out = np.isin(np.arange(lines), model.out(tuple(np.flatnonzero(down[units:]).tolist())))
        load = model.load_mw(state.hour)
        limit = np.where(is_out, 0, model.rating_mw)
        play = np.where(is_out, np.inf, 0)
        upper = np.concatenate([np.bincount(model.sites, model.available_mw(state), buses), load, limit, angles])
        highs.changeColsBounds(width, np.arange(width), np.concatenate([np.zeros(2 * buses), -limit, -angles]), upper)
        highs.changeRowsBounds(height, np.arange(height), np.append(load, -play), np.append(load, play))
        started = time.perf_counter()
        highs.run()
        spent.append(time.perf_counter() - started)
    return float(np.mean(spent[10:]))


def plain_seconds(case: engine.Case, settings: dict[str, Any], eue: float, states: int) -> tuple[float, float]:
    """The seconds for one state, and the states needed. The second moment is importance-sampled."""
    model = Model.of(case.in_key_order(), engine.METHODS["composite"].resolve(settings))[0]
    judge, period = Judge(model), model.hour_weight.sum()
    visits = Sampler.of(model, Pool.of(model.system)).draw(0, states)
    square = np.mean([visit.weight * judge.outcome(visit.state).shed.sum() ** 2 for visit in visits]) / period
    return plain_solve_seconds(model), (square / (eue / period) ** 2 - 1) / (settings["target_error_pct"] / 100) ** 2


def compare(name: str, case: engine.Case, settings: dict[str, Any], states: int, at_least: float | None) -> None:
    result = engine.run(case, "composite", settings, threads=1)
    rows = {row.index: row for row in result.indices if row.scope == "system"}
    each, needed = plain_seconds(case, settings, rows["eue"].value, states)
    report(f"{name}, {rows['states'].value:,.0f} states, one thread", result.engine_seconds, "s")
    for index in ("lolh", "eue", "transmission_eue"):
        report(
            f"  standard error of {index} ({rows[index].value:,.1f} {rows[index].unit})",
            100 * (rows[index].std_error or 0) / rows[index].value,
            "%",
        )
    report(f"  plain sampling: {needed:,.0f} states at {1000 * each:.2f} ms", each * needed, "s")
    report("  its time over ours", each * needed / result.engine_seconds, "times", at_least=at_least)


def texas() -> None:
    case = synthetic_grid()
    pooled = engine.run(case, "single-area", {"target_lole": 0.001 * 365})
    settings = {"peak_mw": pooled.value("peak_for_target"), "rating_scale": 0.9, "target_error_pct": 5}
    compare("Texas at peak, all lines in", case, settings | {"line_outages": False}, 2000, 50)
    compare("Texas at peak, lines failing too", case, settings, 500, None)


if __name__ == "__main__":
    compare("IEEE RTS year", read_sources(rts.sources()), {"load": "hourly", "target_error_pct": 1}, 4000, 20)
    report("  peak memory", with_peak_gb(texas)[1], "GB", at_most=2)
