from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.figures import figure
from studies.charts.base import Chart, Hotspot, tick_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class HeatMap(Chart):
    """`cells` are (x, y, value). Each distinct x is a column and each y a row, in the order of first appearance."""

    cells: Sequence[tuple[Any, Any, float]]
    value_label: str

    @property
    def box(self) -> tuple[float, float, float, float]:
        return 0.125, 0.15, 0.7, 0.8

    @cached_property
    def _places(self) -> list[dict[Any, int]]:
        labels = (dict.fromkeys(cell[axis] for cell in self.cells) for axis in (0, 1))
        return [{label: place for place, label in enumerate(each)} for each in labels]

    def draw(self, axes: Axes) -> None:
        from matplotlib.ticker import FuncFormatter

        columns, rows = self._places
        grid = np.full((len(rows), len(columns)), np.nan)
        for x, y, value in self.cells:
            grid[rows[y], columns[x]] = value
        mesh = axes.pcolormesh(grid, cmap="YlOrBr", vmin=0, vmax=np.nanmax(grid) or 1.0)
        axes.set_xticks(np.arange(len(columns))[::2] + 0.5, [str(label) for label in columns][::2])
        axes.set_yticks(np.arange(len(rows)) + 0.5, [str(label) for label in rows])
        axes.invert_yaxis()
        legend = axes.inset_axes((1.03, 0, 0.03, 1))
        axes.figure.colorbar(mesh, legend, label=self.value_label, format=FuncFormatter(tick_text))

    def rows(self) -> list[list[Any]]:
        return [[self.x_label, self.y_label, self.value_label], *map(list, self.cells)]

    def hotspots(self) -> list[Hotspot]:
        columns, rows = self._places
        return [
            self.spot(
                columns[x] / len(columns),
                (columns[x] + 1) / len(columns),
                f"{y}, {self.x_label.lower()} {x}\n{self.value_label}: {figure(value)}",
                1 - (rows[y] + 1) / len(rows),
                1 - rows[y] / len(rows),
            )
            for x, y, value in self.cells
        ]
