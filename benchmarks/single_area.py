"""An exact year of the IEEE RTS against assetra sampling until EUE has a standard error of 1%."""

import time

import numpy as np

import engine
from benchmarks.common import best_seconds, report
from benchmarks.peers import assetra_shortfalls, assetra_system
from engine.formats import read_sources
from studies.demo import rts

if __name__ == "__main__":
    case = read_sources(rts.sources())
    exact = engine.run(case, "single-area").value("eue")
    ours = best_seconds(lambda: engine.run(case, "single-area"), 20)

    builder, hours = assetra_system(case)
    started, yearly = time.perf_counter(), np.zeros(0)
    while not len(yearly) or yearly.std(ddof=1) / np.sqrt(len(yearly)) > 0.01 * yearly.mean():
        yearly = np.append(yearly, assetra_shortfalls(builder, hours, 100).sum(axis=1))
    theirs = time.perf_counter() - started

    report(f"IEEE RTS, exact (EUE {exact:.1f} MWh)", 1000 * ours, "ms")
    report(f"assetra, {len(yearly)} years (EUE {yearly.mean():.0f} MWh)", theirs, "s")
    report("assetra's time over ours", theirs / ours, "times", at_least=500)
