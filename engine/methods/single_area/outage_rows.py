"""The outage table as a reader sees it, with the piecewise-quadratic one beside it."""

import numpy as np

from engine.figures import figure
from engine.findings import info
from engine.methods.adequacy.pool import Pool
from engine.probability.quadratic import grid_tail
from engine.result import Result, Row

_MOST_PQ_POINTS = 1e6


def outage_rows(pool: Pool, pq_step_mw: float | None) -> Result:
    """For the units without a profile, in the hour of the peak."""
    tables, system = pool.tables, pool.system
    hour = int(system.total_load_mw.argmax())
    at_least = np.minimum(tables.tails[slice(*tables.starts[tables.regime[hour] :][:2]), 0], 1.0)
    count = int((at_least >= 1e-12).sum())
    stride = next(size * 10**power for power in range(9) for size in (1, 2, 5) if count <= 250 * size * 10**power)
    outages, exact = np.round(np.arange(0, count, stride) * tables.step_mw, 6), at_least[:count:stride]
    rows: list[Row] = [
        {"outage_mw": outage, "available_mw": round(tables.installed_mw - outage, 6), "probability": chance}
        for outage, chance in zip(outages.tolist(), exact.tolist(), strict=True)
    ]
    fleet = system.regimes.fleet_in(int(system.regimes.of_hour[hour]), system.fleet).take(~system.fleet.has_profile)
    if pq_step_mw is None or not len(fleet):
        return Result(tables={"outage_table": rows})
    fleet, step = fleet.take(np.argsort(-fleet.capacity_mw)), max(pq_step_mw, fleet.installed_mw / _MOST_PQ_POINTS)
    lost = fleet.capacity_mw[:, None] - fleet.state_output_mw
    smooth = grid_tail(np.zeros(1), np.ones(1), lost, fleet.state_probability, step, outages - tables.step_mw / 2)[0]
    errors = 100 * (smooth / exact - 1)
    for row, chance, off in zip(rows, smooth.tolist(), errors.tolist(), strict=True):
        row |= {"pq_probability": chance, "pq_error_pct": off}
    sizes = np.abs(errors[exact >= 1e-8])
    message = (
        f"Down to a probability of 1e-8, the piecewise-quadratic table on a {step:g} MW grid is off by "
        f"{figure(float(np.median(sizes)), 2)}% at the median and {figure(sizes.max(), 2)}% at most. No index uses it."
    )
    return Result(tables={"outage_table": rows}, findings=(info("pq_error", message),))
