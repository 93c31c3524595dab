"""Thirty copies of the IEEE RTS in a ring with chords: time to a 5% error, against plain sampling."""

import time

import numpy as np

import engine
from benchmarks.common import report
from engine.fleet import build_fleet
from engine.formats import read_sources
from engine.hourly import Hourly
from engine.methods.adequacy.ties import Ties
from engine.methods.adequacy.transport import settle
from engine.probability.outage_table import OutageTable
from studies.demo import rts

AREAS = [f"R{number}" for number in range(30)]
ONE = read_sources(rts.sources())


def ring(scale: float) -> engine.Case:
    assert ONE.loads is not None
    figures = ("capacity_mw", "forced_outage_rate", "mttf_h", "mttr_h")
    units = [
        {"unit": f"{area} {unit['unit']}", "area": area, **{name: unit[name] for name in figures if name in unit}}
        for area in AREAS
        for unit in ONE["generators"].rows()
    ]
    ties = [
        {"from_area": area, "to_area": AREAS[(place + step) % 30], "capacity_mw": 150.0, "forced_outage_rate": 0.01}
        for place, area in enumerate(AREAS)
        for step in (1, 5)
    ]
    loads = Hourly(ONE.loads.stamps, tuple(AREAS), np.tile(ONE.loads.values * scale, 30))
    return engine.Case.from_rows(loads, areas=[{"area": area} for area in AREAS], generators=units, ties=ties)


def plain_sampling(case: engine.Case) -> tuple[float, int]:
    """Areas drawn from their outage table in NumPy batches; our compiled flow only where a surplus may not suffice."""
    assert case.loads is not None
    table, ties = OutageTable.of(build_fleet(ONE)[0]), Ties.of(case, AREAS, "table")[0]
    cumulative = np.cumsum(table.probability)
    grid = ties.transport("nlls_priority")
    random = np.random.default_rng(1)
    shortfalls, draws, batch = np.zeros(0), 0, 50_000
    while len(shortfalls) < 400 or np.sqrt((shortfalls**2).sum()) > 0.05 * shortfalls.sum():
        lost = np.searchsorted(cumulative, random.random((batch, 30))) * table.step_mw
        margins = table.installed_mw - lost - case.loads.values[random.integers(len(case.loads), size=batch)]
        for margin in margins[margins.min(axis=1) < 0]:
            limits, down = ties.full_mw.copy(), ties.ends[random.random(len(ties)) < 0.01]
            limits[down[:, 0], down[:, 1]] = limits[down[:, 1], down[:, 0]] = 0
            if shortfall := settle(grid, margin, limits):
                shortfalls = np.append(shortfalls, shortfall)
        draws += batch
    return len(shortfalls) / draws * len(case.loads), draws


if __name__ == "__main__":
    scale = 1.0
    for _ in range(4):
        result = engine.run(case := ring(scale), "multi-area", {"target_error_pct": 5}, threads=1)
        scale -= 0.025 * np.log(result.value("lolh"))
    started = time.perf_counter()
    lolh, draws = plain_sampling(case)
    theirs = time.perf_counter() - started
    report(f"The whole run, one thread (LOLH {result.value('lolh'):.3f})", result.engine_seconds, "s")
    report(f"Plain sampling of LOLH and EUE, {draws:,} states (LOLH {lolh:.3f})", theirs, "s")
    report("Its time over ours", theirs / result.engine_seconds, "times", at_least=20)
