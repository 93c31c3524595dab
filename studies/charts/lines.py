from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.figures import figure
from studies.charts.base import COLOURS, DASHES, INK, Chart, Hotspot, clipped, scale_axis, tick_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_HOTSPOTS = 130


@dataclass(frozen=True)
class Curve:
    """The area under the curve is shaded from `shade_from` rightwards."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    shade_from: float | None = None


@dataclass(frozen=True, kw_only=True)
class LineChart(Chart):
    """`x_marks` and `y_marks` are labelled reference lines, such as a rating or a criterion."""

    curves: Sequence[Curve]
    logarithmic: bool = False
    x_marks: Sequence[tuple[float, str]] = ()
    y_marks: Sequence[tuple[float, str]] = ()
    years: bool = False

    def _x_range(self) -> tuple[float, float]:
        """On a logarithmic axis, without the stretches in which every curve is too small to show."""
        points = [(x, y) for curve in self.curves for x, y in zip(curve.x, curve.y, strict=True)]
        floor = max((y for _, y in points), default=0.0) * 1e-13
        xs = [x for x, y in points if y > floor] if self.logarithmic and not self.years else []
        xs = [*(xs if len(set(xs)) > 1 else (x for x, _ in points)), *(x for x, _ in self.x_marks)] or [0.0]
        margin = 0.4 if self.years else 0.02 * (max(xs) - min(xs)) or 0.5
        return min(xs) - margin, max(xs) + margin

    def draw(self, axes: Axes) -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        values = [*(y for curve in self.curves for y in curve.y), *(y for y, _ in self.y_marks)]
        logarithmic = self.logarithmic and any(value > 0 for value in values)
        for number, curve in enumerate(self.curves):
            x, y = np.array(curve.x, dtype=float), np.array(curve.y, dtype=float)
            y = np.where(y > 0, y, 1e-300) if logarithmic else y
            style = {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)]}
            label = clipped(curve.label, 40).lstrip("_") if len(self.curves) > 1 else None
            axes.plot(x, y, label=label, marker="o" if len(x) <= 15 else "", markersize=4, linewidth=1.7, **style)  # type: ignore[arg-type]
            if curve.shade_from is not None:
                axes.fill_between(
                    x, 1e-300, y, where=(x >= curve.shade_from).tolist(), color="#E69F00", alpha=0.4, lw=0
                )
        for x_mark, text in self.x_marks:
            axes.axvline(x_mark, color=INK, linewidth=0.9)
            axes.text(
                x_mark, 0.02, text, transform=axes.get_xaxis_transform(), ha="right", va="bottom", size=8, rotation=90
            )
        for number, (y_mark, text) in enumerate(sorted(self.y_marks, reverse=True)):
            axes.axhline(y_mark, color=INK, linewidth=0.9, linestyle="--")
            place, lift = (0.01, y_mark), -10 if number else 2  # the lower of two close lines is named from beneath
            axes.annotate(text, place, (0, lift), axes.get_yaxis_transform(), "offset points", size=8)
        axes.set_xlim(*self._x_range())
        # A limit at a whole decade would otherwise lie on the axis itself.
        scale_axis(axes, "y", [*values, *(0.9 * y for y, _ in self.y_marks)], logarithmic)
        if not logarithmic and min(values, default=0.0) >= 0:
            axes.set_ylim(0, 1.1 * max(values, default=0.0) or 1.0)
        if self.years:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(FuncFormatter((lambda x, _: f"{x:.0f}") if self.years else tick_text))

    def _by_x(self) -> list[tuple[float, list[float | None]]]:
        lookups = [dict(zip(curve.x, curve.y, strict=True)) for curve in self.curves]
        return [(x, [lookup.get(x) for lookup in lookups]) for x in sorted({x for lookup in lookups for x in lookup})]

    def rows(self) -> list[list[Any]]:
        header = [self.x_label, *(f"{curve.label}: {self.y_label}" for curve in self.curves)]
        return [header, *([x, *values] for x, values in self._by_x())]

    def hotspots(self) -> list[Hotspot]:
        low, high = self._x_range()
        points = [point for point in self._by_x() if low <= point[0] <= high]
        points = points[:: math.ceil(len(points) / _MOST_HOTSPOTS) or 1]
        centres = np.array([(x - low) / (high - low) for x, _ in points])
        edges = [0.0, *((centres[1:] + centres[:-1]) / 2).tolist(), 1.0]
        spots = []
        for number, (x, values) in enumerate(points):
            lines = [f"{c.label}: {figure(y)}" for c, y in zip(self.curves, values, strict=True) if y is not None]
            title = f"{self.x_label}: {x if self.years else figure(x, 4)}"
            spots.append(self.spot(edges[number], edges[number + 1], "\n".join([title, *lines])))
        return spots
