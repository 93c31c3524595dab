"""The hours of the loads, weighted by their weather years."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.demand import system_load_mw
from engine.findings import Finding, warning
from engine.hourly import Hourly
from engine.methods.adequacy.hours import Hours


class Loads(NamedTuple):
    mw: Floats
    weight: Floats


@dataclass(frozen=True, eq=False)
class Period:
    hours: float
    hourly: Loads
    daily: Loads
    peaks: Loads

    @classmethod
    def of(cls, case: Case, loads: Hourly) -> tuple["Period", list[Finding]]:
        hours, findings = Hours.of(case, season="")
        load = system_load_mw(case, loads)[0][hours.rows]

        if len(loads.names) > 1:
            message = (
                "Only the hourly total is used, shared as the buses' peaks are. composite follows each area's load."
            )
            findings.append(warning("area_loads_pooled", message))

        def at(chosen: Ints) -> Loads:
            return Loads(load[chosen], hours.weight[chosen])

        by_day_then_load = np.lexsort((-load, hours.stamps.astype("datetime64[D]")))
        daily, yearly = by_day_then_load[hours.day_starts[:-1]], hours.yearly_peaks(load)
        return cls(hours.period, Loads(load, hours.weight), at(daily), at(yearly)), findings
