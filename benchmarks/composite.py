"""Time to a target error on EUE, against plain sampling with one warm-started HiGHS solve for each state.

Plain sampling would take hours, so its time is its measured cost a state times the states that its variance needs.
"""

import time
from typing import Any

import numpy as np

import engine
from benchmarks.common import report, synthetic_grid, with_peak_gb
from engine.formats import read_sources
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.composite.judge import Judge
from engine.methods.composite.model import Model, State
from engine.methods.composite.programme import Programme
from engine.methods.composite.sampling import Sampler
from studies.demo import rts


def plain_seconds(case: engine.Case, settings: dict[str, Any], eue: float, states: int) -> tuple[float, float]:
    """The seconds inside HiGHS for one state, and the states needed. The second moment is importance-sampled."""
    model = Model.of(case.in_key_order(), engine.METHODS["composite"].resolve(settings))[0]
    pool, judge, programme = Pool.of(model.system), Judge(model), Programme(model)
    visits = Sampler(model, hourly_risk(pool.tables, pool.net_mw(1.0), pool.every_hour)[0]).draw(0, states)
    period = model.hour_weight.sum()
    square = np.mean([visit.weight * judge.outcome(visit.state).shed.sum() ** 2 for visit in visits]) / period
    random, count, spent = np.random.default_rng(1), len(model.system.fleet), []
    for _ in range(60):
        down = random.random(model.probability.shape[1]) < model.probability[0, :, 2]
        failures = tuple(np.flatnonzero(down[count:]).tolist())
        state = State(int(random.integers(len(model.hour_weight))), 2 * down[:count].astype(np.int8), failures)
        capacity = np.bincount(model.sites, model.available_mw(state), len(model.peak_mw)).astype(float)
        programme.load(
            judge.flows.topology(model.out(failures)).closed, capacity, model.load_mw(state.hour), model.rating_mw
        )
        started = time.perf_counter()
        programme.minimise(shed=1.0)
        spent.append(time.perf_counter() - started)
    return float(np.mean(spent[10:])), (square / (eue / period) ** 2 - 1) / (settings["target_error_pct"] / 100) ** 2


def compare(name: str, case: engine.Case, settings: dict[str, Any], states: int, at_least: float) -> None:
    result = engine.run(case, "composite", settings, threads=1)
    rows = {row.index: row for row in result.indices if row.scope == "system"}
    each, needed = plain_seconds(case, settings, rows["eue"].value, states)
    report(f"{name}, {rows['states'].value:,.0f} states, one thread", result.engine_seconds, "s")
    for index in ("eue", "transmission_eue"):
        report(
            f"  standard error of {index} ({rows[index].value:,.1f} MWh)",
            100 * (rows[index].std_error or 0) / rows[index].value,
            "%",
        )
    report(f"  plain sampling: {needed:,.0f} states at {1000 * each:.2f} ms", each * needed, "s")
    short_by = max((100 * (rows["eue"].std_error or 0) / rows["eue"].value / settings["target_error_pct"]) ** 2, 1)
    report(
        "  its time over ours, scaled up if we fell short of the error",
        each * needed / result.engine_seconds / short_by,
        "times",
        at_least=at_least,
    )


def texas() -> None:
    case = synthetic_grid()
    pooled = engine.run(case, "single-area", {"target_lole": 0.001 * 365})
    settings = {"peak_mw": pooled.value("peak_for_target"), "rating_scale": 0.9, "target_error_pct": 5}
    settings["most_states"] = 500  # or the run would go on until LOLP met the target too
    compare("Texas at peak, all lines in", case, settings | {"line_outages": False}, 100, 50)


if __name__ == "__main__":
    compare("IEEE RTS year", read_sources(rts.sources()), {"load": "hourly", "target_error_pct": 1}, 4000, 20)
    report("  peak memory", with_peak_gb(texas)[1], "GB", at_most=2)
