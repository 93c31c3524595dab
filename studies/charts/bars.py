from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.figures import figure
from studies.charts.base import COLOURS, Chart, Hotspot, clipped, scale_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class BarChart(Chart):
    """One group of bars for each category. `ranked` lays them on their side, the first on top."""

    categories: Sequence[str]
    series: Mapping[str, Sequence[float]]
    logarithmic: bool = False
    ranked: bool = False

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
            (axes.barh if self.ranked else axes.bar)(places + offset, values, width, color=COLOURS[number], label=name)
        names = [clipped(category, 28 if self.ranked else max(12, 72 // len(places))) for category in self.categories]
        if self.ranked:
            axes.set_yticks(places, names)
            axes.set_ylim(len(places) - 0.5, -0.5)
        else:
            step = math.ceil(len(places) / 24) or 1
            crowded = sum(map(len, names[::step])) > 60
            axes.set_xticks(
                places[::step], names[::step], rotation=35 if crowded else 0, ha="right" if crowded else "center"
            )
            axes.set_xlim(-0.5, len(places) - 0.5)
        every_value = [value for values in self.series.values() for value in values]
        scale_axis(axes, "x" if self.ranked else "y", every_value, self.logarithmic)

    def _value_label(self) -> str:
        return self.x_label if self.ranked else self.y_label

    def rows(self) -> list[list[Any]]:
        header = ["", *(f"{label}: {self._value_label()}" for label in self.series)]
        return [header, *map(list, zip(self.categories, *self.series.values(), strict=True))]

    def hotspots(self) -> list[Hotspot]:
        spots, count = [], len(self.categories)
        for place, category in enumerate(self.categories):
            text = "\n".join(
                [category, *(f"{label}: {figure(values[place])}" for label, values in self.series.items())]
            )
            start, end = place / count, (place + 1) / count
            spots.append(self.spot(0, 1, text, 1 - end, 1 - start) if self.ranked else self.spot(start, end, text))
        return spots
