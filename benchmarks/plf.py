"""The probabilistic load flow with all lines in, against sampling 25,000 unit states with NumPy."""

import numpy as np

import engine
from benchmarks.common import best_seconds, engine_seconds, report, synthetic_grid, with_peak_gb

if __name__ == "__main__":
    texas = synthetic_grid()
    engine.run(texas, "plf")
    ours = best_seconds(lambda: engine.run(texas, "plf"), 5)

    # The baseline is handed its factors for nothing; their values do not change its time.
    random, ratings = np.random.default_rng(1), texas["branches"]["rating_mva"].astype(np.float32)
    swings = random.standard_normal((int(texas["generators"]["in_service"].sum()), len(ratings)), dtype=np.float32)

    def sample() -> np.ndarray:
        return (random.random((25_000, len(swings)), dtype=np.float32) > 0.06).astype(np.float32) @ swings

    flows_only = best_seconds(sample, 5)
    counted = best_seconds(lambda: (np.abs(sample()) > ratings).mean(axis=0), 5)
    report("Texas, every unit state, all lines in", ours, "s")
    report("NumPy, 25,000 states and their flows", flows_only, "s")
    report("NumPy, the same with overloads counted", counted, "s")
    report("our time over NumPy's for the flows alone", ours / flows_only, "times", at_most=1)

    seconds, peak = with_peak_gb(engine_seconds, "case_ACTIVSg10k", "plf", {})
    report("10,000 buses, all lines in", seconds, "s")
    report("its peak memory", peak, "GB", at_most=2)
