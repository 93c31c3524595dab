from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.figures import figure
from studies.charts.base import COLOURS, INK, Chart, Hotspot, clipped, scale_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMES, _LETTERS_ACROSS = 24, 70


@dataclass(frozen=True, kw_only=True)
class BarChart(Chart):
    """One group of bars for each category. `ranked` lays them on their side, the first on top.

    `errors` are the standard errors of the series that were sampled.
    """

    categories: Sequence[str]
    series: Mapping[str, Sequence[float]]
    errors: Mapping[str, Sequence[float]] = field(default_factory=dict)
    logarithmic: bool = False
    ranked: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "errors", {label: errors for label, errors in self.errors.items() if any(errors)})
        if self.errors:
            object.__setattr__(self, "caption", f"{self.caption} Whiskers are one standard error.".strip())

    @property
    def box(self) -> tuple[float, float, float, float]:
        if self.ranked:
            left = 0.04 + 0.0125 * min(max(map(len, self.categories), default=0), 28)
            return left, 0.15, 0.96 - left, 0.75
        return 0.125, 0.21, 0.85, 0.69

    def draw(self, axes: Axes) -> None:
        places, width = np.arange(len(self.categories)), 0.75 / len(self.series)
        for number, (label, values) in enumerate(self.series.items()):
            offset = (number - (len(self.series) - 1) / 2) * width
            name = label if len(self.series) > 1 else None
            style: dict[str, Any] = {"color": COLOURS[number], "label": name, "error_kw": {"ecolor": INK, "lw": 0.9}}
            style["xerr" if self.ranked else "yerr"] = self.errors.get(label)
            (axes.barh if self.ranked else axes.bar)(places + offset, values, width, **style)
        if self.ranked:
            axes.set_yticks(places, [clipped(category, 28) for category in self.categories])
            axes.set_ylim(len(places) - 0.5, -0.5)
        else:
            self._name_columns(axes)
        every_value = [value for values in self.series.values() for value in values]
        scale_axis(axes, "x" if self.ranked else "y", every_value, self.logarithmic)

    def _name_columns(self, axes: Axes) -> None:
        """Upright and wrapped where the names fit under their bars, and else slanted."""
        count = len(self.categories)
        places = range(0, count, math.ceil(count / MOST_NAMES) or 1)
        names, room = [self.categories[place] for place in places], _LETTERS_ACROSS // len(places)
        wrapped = [textwrap.wrap(name, room, break_long_words=False, break_on_hyphens=False) for name in names]
        if all(len(lines) <= 3 and all(len(line) <= room for line in lines) for lines in wrapped):
            axes.set_xticks(places, ["\n".join(lines) for lines in wrapped])
        else:
            axes.set_xticks(places, [clipped(name, 14) for name in names], rotation=35, ha="right")
        axes.set_xlim(-0.5, count - 0.5)

    def _value_label(self) -> str:
        return self.x_label if self.ranked else self.y_label

    def rows(self) -> list[list[Any]]:
        header = ["", *(f"{label}: {self._value_label()}" for label in self.series)]
        header += [f"{label}: standard error" for label in self.errors]
        return [header, *map(list, zip(self.categories, *self.series.values(), *self.errors.values(), strict=True))]

    def hotspots(self) -> list[Hotspot]:
        spots, count = [], len(self.categories)
        for place, category in enumerate(self.categories):
            text = "\n".join(
                [category, *(f"{label}: {figure(values[place])}" for label, values in self.series.items())]
            )
            start, end = place / count, (place + 1) / count
            spots.append(self.spot(0, 1, text, 1 - end, 1 - start) if self.ranked else self.spot(start, end, text))
        return spots
