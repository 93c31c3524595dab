"""The smallest case that takes every method through its kernels."""

import numpy as np

from engine.case import Case
from engine.hourly import Hourly, consecutive_hours


def toy_case() -> Case:
    failing = {"forced_outage_rate": 0.1, "mttr_h": 10.0}
    return Case.from_rows(
        Hourly(consecutive_hours("2018-01-01", 2), ("load_mw",), np.array([[2.0], [3.0]])),
        buses=[{"bus": bus, "area": str(bus), "peak_load_mw": float(bus)} for bus in (1, 2)],
        branches=[{"from_bus": 1, "to_bus": 2, "x_pu": 0.1, "rating_mva": 1.0, **failing}],
        generators=[{"unit": str(bus), "bus": bus, "capacity_mw": 2.0, **failing} for bus in (1, 2)],
    )
