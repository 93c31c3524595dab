"""The hours that a study covers, with their days and months."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.demand import peak_load_mw, system_load_mw
from engine.findings import CaseError, Finding, error, info, warning
from engine.hourly import consecutive_hours


@dataclass(frozen=True, eq=False)
class Period:
    stamps: NDArray[np.datetime64]
    load_mw: Floats

    @classmethod
    def of(cls, case: Case) -> tuple["Period", list[Finding]]:
        if case.loads is None:
            peak = peak_load_mw(case)
            message = f"There are no hourly loads: load stays at its peak, {peak:,.0f} MW, for a year of 8,760 hours."
            return cls(consecutive_hours("2018-01-01", 8760), np.full(8760, peak)), [warning("load_at_peak", message)]
        period = cls(case.loads.stamps, system_load_mw(case, case.loads)[0])
        if 8736 <= len(period) <= 8784:
            return period, []
        return period, [info("period_not_a_year", f"The indices are totals for {len(period):,} hours, not for a year.")]

    def __len__(self) -> int:
        return len(self.stamps)

    def scaled_to(self, peak_mw: float) -> "Period":
        if self.load_mw.max() <= 0:
            raise CaseError(error("no_load", "There is no load to scale."))
        return replace(self, load_mw=self.load_mw * (peak_mw / self.load_mw.max()))

    @cached_property
    def daily_peak_hours(self) -> Ints:
        """The hour of each calendar day's highest load."""
        days = self.stamps.astype("datetime64[D]")
        by_day_then_load = np.lexsort((-self.load_mw, days))
        return by_day_then_load[np.unique(days[by_day_then_load], return_index=True)[1]]

    @cached_property
    def months(self) -> dict[str, Ints]:
        """The hours in each month, which is written as 2018-01."""
        months = self.stamps.astype("datetime64[M]")
        return {str(month): np.flatnonzero(months == month) for month in np.unique(months)}
