"""The hours of the loads as one period, with their daily peaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.demand import system_load_mw
from engine.findings import Finding, info
from engine.hourly import Hourly


@dataclass(frozen=True, eq=False)
class Period:
    stamps: NDArray[np.datetime64]
    load_mw: Floats

    @classmethod
    def of(cls, case: Case, loads: Hourly) -> tuple["Period", list[Finding]]:
        period = cls(loads.stamps, system_load_mw(case, loads)[0])
        if 8736 <= len(period) <= 8784:
            return period, []
        return period, [info("period_not_a_year", f"The indices are totals for {len(period):,} hours, not for a year.")]

    def __len__(self) -> int:
        return len(self.stamps)

    @cached_property
    def daily_peak_hours(self) -> Ints:
        """The hour of each calendar day's highest load."""
        days = self.stamps.astype("datetime64[D]")
        by_day_then_load = np.lexsort((-self.load_mw, days))
        return by_day_then_load[np.unique(days[by_day_then_load], return_index=True)[1]]
