"""The capacity outage table: the distribution of available generation, by convolving units one at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from engine.arrays import Floats
from engine.fleet import Fleet

_STEPS_MW = tuple(step for decade in range(-4, 4) for step in (10.0**decade, 2 * 10.0**decade, 5 * 10.0**decade))
_MOST_POINTS = 1 << 23
# Capacities and loads are decimals, so a difference below this is rounding: the two are equal.
EQUAL_WITHIN_MW = 1e-7


@njit("f8[::1](f8[::1], f8[:, ::1], f8[:, ::1])", cache=True, nogil=True)
def convolve(start: Floats, lost_steps: Floats, probability: Floats) -> Floats:
    """Add units to a table. A loss between two grid points is shared between them, which keeps its mean."""
    used = len(start)
    size = used + 1 + int(np.sum(np.ceil(lost_steps[:, 2])))
    table, previous = np.zeros(size), np.zeros(size)
    table[:used] = start
    for unit in range(len(lost_steps)):
        table, previous = previous, table
        reach = used + int(np.ceil(lost_steps[unit, 2]))
        table[:reach] = 0.0
        for state in range(3):
            whole = int(lost_steps[unit, state])
            part = lost_steps[unit, state] - whole
            for offset, share in ((0, 1 - part), (1, part)):
                weight = probability[unit, state] * share
                if weight != 0:
                    target = table[whole + offset : whole + offset + used]
                    for point in range(used):
                        target[point] += weight * previous[point]
        used = reach
        # Subnormal numbers are slow, and nothing this small can reach an index.
        while used > 1 and abs(table[used - 1]) < 1e-60:
            used -= 1
        for point in range(used):
            if abs(table[point]) < 1e-200:
                table[point] = 0.0
    return table[:used].copy()


def on_grid(fleet: Fleet, points: float) -> tuple[float, Floats, float]:
    """The step, each unit's losses in steps, and the blur: the coarsest exact grid, else the finest within `points`."""
    probability = fleet.state_probability
    lost = fleet.capacity_mw[:, None] - fleet.state_output_mw
    lost[:, 1] = np.where(probability[:, 1] > 0, lost[:, 1], 0.0)
    finest = fleet.installed_mw / min(_MOST_POINTS, points)
    for step in reversed([step for step in _STEPS_MW if step >= finest] or [finest]):
        lost_steps = lost / step
        exact = np.abs(lost_steps - np.round(lost_steps)) * step < EQUAL_WITHIN_MW / 100
        if exact.all():
            break
    lost_steps = np.where(exact, np.round(lost_steps), lost_steps)
    part = lost_steps % 1
    blur = 0.0 if exact.all() else step * (1 + 3 * np.sqrt((probability * part * (1 - part)).sum()))
    return step, lost_steps, float(blur)


def tail_sums(masses: Floats) -> Floats:
    """The sum from each point on, and a closing zero."""
    return np.append(np.cumsum(masses[::-1])[::-1], 0.0)


@dataclass(frozen=True, eq=False)
class OutageTable:
    """`probability[i]` is that of losing exactly `i * step_mw`.

    `blur_mw` is zero when every capacity lies on the grid and the table is exact. Otherwise the grid adds noise of
    mean zero to the lost capacity, and `blur_mw` is one step plus three standard deviations of that noise.
    """

    installed_mw: float
    step_mw: float
    probability: Floats
    blur_mw: float

    @classmethod
    def of(cls, fleet: Fleet, work: float = 4e9) -> "OutageTable":
        """`work` bounds the grid's points times the units."""
        fleet = fleet.take(np.argsort(fleet.capacity_mw, kind="stable"))
        step, lost_steps, blur = on_grid(fleet, work / max(len(fleet), 1))
        return cls(fleet.installed_mw, step, convolve(np.ones(1), lost_steps, fleet.state_probability), blur)

    @cached_property
    def _at_least(self) -> Floats:
        return tail_sums(self.probability)

    @cached_property
    def _excess_steps(self) -> Floats:
        return tail_sums(self._at_least[1:])

    def _first_short(self, load_mw: Floats) -> tuple[Floats, np.ndarray]:
        """The reserve in steps, and the first grid point whose loss exceeds it."""
        reserve = (self.installed_mw - load_mw) / self.step_mw
        first = np.floor(reserve + EQUAL_WITHIN_MW / self.step_mw) + 1
        return reserve, np.clip(first, 0, len(self.probability)).astype(np.int64)

    def loss_probability(self, load_mw: Floats) -> Floats:
        """P(available capacity < load), strictly, for loads of any shape."""
        return np.where(load_mw > 0, np.minimum(self._at_least[self._first_short(load_mw)[1]], 1.0), 0.0)

    def unserved_mw(self, load_mw: Floats) -> Floats:
        """E[(load - available capacity)+]."""
        reserve, first = self._first_short(load_mw)
        unserved = self.step_mw * (self._excess_steps[first] + (first - reserve) * self._at_least[first])
        return np.where(load_mw > 0, unserved, 0.0)
