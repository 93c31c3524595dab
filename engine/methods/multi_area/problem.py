"""What a solver is asked, and what it answers."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats, Ints
from engine.findings import Finding
from engine.methods.adequacy.pool_kernels import daily_peaks
from engine.methods.adequacy.system import System
from engine.methods.adequacy.ties import Ties
from engine.methods.adequacy.transport import Transport
from engine.result import Index

PEAK, DAYS, HOURS = "the peak", "the daily peaks", "all hours"


@dataclass(frozen=True, eq=False)
class Problem:
    """The weighted sum of the risk over scenarios, each an hour with a factor on its loads."""

    name: str
    system: System
    ties: Ties
    grid: Transport
    hour: Ints
    factor: Floats
    weight: Floats

    @classmethod
    def of(cls, name: str, system: System, ties: Ties, grid: Transport) -> "Problem":
        hours, variable = system.hours, system.expected_variable_mw.sum(axis=1)

        def chosen(factor: float) -> Ints:
            if name == DAYS:
                return daily_peaks(system.total_load_mw * factor - variable, hours.day_starts)
            return hours.yearly_peaks(system.total_load_mw) if name == PEAK else np.arange(len(hours))

        each = np.array([chosen(factor) for factor in system.factors])
        weight = hours.weight[each] * system.factor_weights[:, None]
        return cls(name, system, ties, grid, each.ravel(), np.repeat(system.factors, each.shape[1]), weight.ravel())

    @property
    def width(self) -> int:
        return 2 * (len(self.system.areas) + 1 + len(self.ties.interfaces))

    def firm_mw(self, scenarios: Ints) -> Floats:
        load = self.system.load_mw[self.hour[scenarios]] * self.factor[scenarios, None]
        return np.maximum(load - self.system.interruptible_mw, np.minimum(load, 0))


@dataclass(frozen=True, eq=False)
class Estimate:
    """`mean` is laid out as `transport.observe` lays it out. `hourly` is (hours, 2): the system's loss and MW."""

    mean: Floats
    hourly: Floats
    variance: Floats | None = None
    monthly_variance: Floats | None = None
    findings: list[Finding] = field(default_factory=list)
    indices: list[Index] = field(default_factory=list)

    def std_error(self, place: int) -> float | None:
        return None if self.variance is None else float(np.sqrt(self.variance[place]))


def relative_error(mean: Floats, variance: Floats, areas: int) -> float:
    """The larger of the system's two: for its chance of loss, and for its MW."""
    system = [0, areas + 1]
    return float((np.sqrt(variance[system]) / np.maximum(mean[system], 1e-300)).max()) if mean[0] > 0 else np.inf
