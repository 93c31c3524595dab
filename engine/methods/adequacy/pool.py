"""The exact risk of a system whose areas are pooled, with no limits between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.fleet import Fleet
from engine.methods.adequacy.pool_kernels import Tables, daily_peaks, hourly_risk, profile_losses
from engine.methods.adequacy.system import System
from engine.probability.outage_table import EQUAL_WITHIN_MW, convolve, on_grid, tail_sums

_MOST_CELLS = 1 << 24


def _added(masses: Floats, flows: Floats | None, steps: Floats, fleet: Fleet) -> tuple[Floats, Floats | None]:
    """Add units to a table and to its incremental frequencies: each state's repairs less its failures, per hour."""
    probability = fleet.state_probability
    if flows is None:
        return convolve(masses, steps, probability), None
    rates = probability / fleet.repair_h[:, None] * (probability[:, :1] > 0)
    rates[:, 0] = -rates[:, 1:].sum(axis=1)
    for unit in range(len(fleet)):
        one = slice(unit, unit + 1)
        own, flows = convolve(masses, steps[one], rates[one]), convolve(flows, steps[one], probability[one])
        if len(own) > len(flows):
            own, flows = flows, own
        flows[: len(own)] += own
        masses = convolve(masses, steps[one], probability[one])
    return masses, flows


def _tails(masses: Floats, flows: Floats | None) -> Floats:
    tails = np.zeros((len(masses) + 1, 3))
    tails[:, 0] = tail_sums(masses)
    tails[:, 1] = tail_sums(tails[1:, 0])
    if flows is not None:
        entries = np.maximum(tail_sums(flows)[1 : len(masses)], 0)
        tails[1 : len(entries) + 1, 2] = entries
    return tails


@dataclass(frozen=True, eq=False)
class Pool:
    """`blur_mw` is how far the grid, and merged outcomes of units with a profile, may misplace lost capacity."""

    system: System
    tables: Tables
    blur_mw: float

    @classmethod
    def of(cls, system: System, work: float = 4e9, frequency: bool = False) -> "Pool":
        """Units whose rates never change are convolved once, and each regime starts from their table."""
        order = np.flatnonzero(~system.fleet.has_profile)
        order = order[np.argsort(system.fleet.capacity_mw[order], kind="stable")]
        fleet, regimes = system.fleet.take(order), system.regimes.of_units(order)
        varies = (regimes.outage_rate != regimes.outage_rate[0]).any(axis=0)
        passes = (len(fleet) + len(regimes) * varies.sum()) * (3 if frequency else 1)
        step, steps, blur = on_grid(fleet, min(work / max(passes, 1), _MOST_CELLS / len(regimes)))
        start = np.ones(1), np.zeros(1) if frequency else None
        common = _added(*start, steps[~varies], regimes.fleet_in(0, fleet).take(~varies))
        tails = [
            _tails(*_added(*common, steps[varies], regimes.fleet_in(regime, fleet).take(varies)))
            for regime in range(len(regimes))
        ]
        starts = np.cumsum([0, *map(len, tails)])
        lost, chance, merged = _profile_outcomes(system)
        tables = Tables(fleet.installed_mw, step, starts, np.concatenate(tails), regimes.of_hour, lost, chance)
        return cls(system, tables, blur + (merged if merged > EQUAL_WITHIN_MW else 0.0))

    @cached_property
    def every_hour(self) -> Ints:
        return np.arange(len(self.system.hours))

    @cached_property
    def _taken_off_mw(self) -> Floats:
        return self.system.variable_mw.sum(axis=1) + self.system.interruptible_mw.sum()

    @cached_property
    def _steady_peaks(self) -> Ints:
        return daily_peaks(self.system.total_load_mw, self.system.hours.day_starts)

    def net_mw(self, scale: float, added_mw: float = 0.0) -> Floats:
        return self.system.total_load_mw * scale + (added_mw - self._taken_off_mw)

    def daily_peaks(self, scale: float) -> Ints:
        """Each day's hour of highest net load."""
        system = self.system
        if not system.output_mw.size:
            return self._steady_peaks
        net = system.total_load_mw * scale - system.expected_variable_mw.sum(axis=1)
        return daily_peaks(net, system.hours.day_starts)

    def index(self, name: str, scale: float = 1.0, added_mw: float = 0.0, certain: bool = False) -> float:
        """`lole`, `lolh` or `eue`, with every load scaled and then raised; if `certain`, with no forecast error."""
        system, total = self.system, 0.0
        for factor, weight in [(1.0, 1.0)] if certain else zip(system.factors, system.factor_weights, strict=True):
            hours = self.daily_peaks(scale * factor) if name == "lole" else self.every_hour
            risk = hourly_risk(self.tables, self.net_mw(scale * factor, added_mw), hours)
            total += weight * (risk[int(name == "eue")] @ system.hours.weight[hours])
        return float(total)


def _profile_outcomes(system: System) -> tuple[Floats, Floats, float]:
    failing, count = system.fleet.has_profile & system.can_fail, len(system.hours)
    if not failing.any():
        return np.zeros((count, 1)), np.ones((count, 1)), 0.0
    output = system.output_mw[:, system.profile_column[failing]]
    probability = system.state_probability[:, failing]
    bins = min(max(_MOST_CELLS // 4 // count, 32), 4096)
    arrays = (output, system.lost_share[failing], probability)
    return profile_losses(*(array.copy(order="C") for array in arrays), system.regimes.of_hour, bins)  # type: ignore[call-arg,arg-type]


def last_within(risk: Callable[[float], float], limit: float, low: float, high: float, tolerance: float) -> float:
    """By bisection, the largest argument at which a rising risk stays within the limit."""
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if risk(middle) <= limit * (1 + 1e-9) else (low, middle)
    return low
