"""Simulated years against assetra's: speed on the IEEE RTS, and the result on RTS-GMLC if its folder is given."""

import sys
import time

import numpy as np

import engine
from benchmarks.common import best_seconds, report, with_peak_gb
from benchmarks.peers import assetra_shortfalls, assetra_system
from engine.formats import Source, read_sources
from studies.demo import rts

BATTERY = b"unit,bus,power_mw,energy_mwh,round_trip_efficiency\nBattery,1,100,400,0.85\n"
GMLC_PEAK_MW = 9500


def rts_case(battery: bool) -> engine.Case:
    """As one area, which is what assetra simulates."""
    case = read_sources([*rts.sources(), *[Source("storage.csv", BATTERY)] * battery])
    return case.with_tables(case["buses"].with_columns(area=["RTS"] * len(case["buses"])))


def years_a_second(battery: bool, years: int) -> float:
    return years / engine.run(rts_case(battery), "chronological", {"years": years}, threads=1).engine_seconds


def beside_assetra(folder: str) -> None:
    """One area, no storage, and loads scaled to a peak at which the risk is large enough to sample."""
    from dataclasses import replace

    case = engine.read_case(folder)
    assert case.loads is not None
    loads = case.loads.scaled(GMLC_PEAK_MW / case.loads.total.max())
    case = replace(case, series={**case.series, "loads": loads})
    exact, started = engine.run(case, "single-area"), time.perf_counter()
    builder, hours = assetra_system(case)
    each = [assetra_shortfalls(builder, hours, 100) for _ in range(10)]
    for index, yearly in (("lolh", (np.vstack(each) > 0).sum(axis=1)), ("eue", np.vstack(each).sum(axis=1))):
        report(f"RTS-GMLC {index}, exact", exact.value(index), "")
        report(f"  assetra, 1,000 years, standard error {yearly.std() / np.sqrt(len(yearly)):.2g}", yearly.mean(), "")
    report("  assetra's time", time.perf_counter() - started, "s")


if __name__ == "__main__":
    for battery in (False, True):
        builder, hours = assetra_system(rts_case(battery), storage=battery)
        theirs = 200 / best_seconds(lambda: assetra_shortfalls(builder, hours, 200), 2)  # noqa: B023
        ours = years_a_second(battery, 50_000)
        report(f"IEEE RTS {'with' if battery else 'without'} a battery, one thread", ours, "years/s")
        report(f"  over assetra's {theirs:.0f} years/s", ours / theirs, "times", at_least=50)
    few, many = (with_peak_gb(years_a_second, True, years)[1] for years in (40_000, 400_000))
    report(f"Memory for 400,000 years over that for 40,000 ({few:.2f} GB)", many / few, "times", at_most=1.1)
    for folder in sys.argv[1:]:
        beside_assetra(folder)
