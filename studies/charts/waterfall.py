from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from engine.figures import figure
from studies.charts.base import COLOURS, Chart, Hotspot, scale_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Waterfall(Chart):
    """From one total, through labelled steps, to another."""

    start: tuple[str, float]
    steps: Sequence[tuple[str, float]]
    end: tuple[str, float]

    def _texts(self) -> list[tuple[str, str]]:
        steps = [(label, f"{'+' if change > 0 else ''}{figure(change)}") for label, change in self.steps]
        return [(self.start[0], figure(self.start[1])), *steps, (self.end[0], figure(self.end[1]))]

    def draw(self, axes: Axes) -> None:
        changes = [change for _, change in self.steps]
        levels = list(accumulate(changes, initial=self.start[1]))
        heights, bottoms = [self.start[1], *changes, self.end[1]], [0.0, *levels[:-1], 0.0]
        colours = [COLOURS[6], *(COLOURS[1] if change > 0 else COLOURS[0] for change in changes), COLOURS[6]]
        places = range(len(heights))
        axes.bar(places, heights, 0.6, bottoms, color=colours)
        axes.hlines(
            levels,
            [place - 0.3 for place in places[:-1]],
            [place + 0.3 for place in places[1:]],
            colors=COLOURS[6],
            lw=0.7,
        )
        for place, (_, text), bottom, height in zip(places, self._texts(), bottoms, heights, strict=True):
            axes.annotate(text, (place, bottom + max(height, 0)), (0, 3), textcoords="offset points", ha="center")
        axes.set_xticks(places, [label.replace(" and ", " and\n") for label, _ in self._texts()])
        axes.set(xlim=(-0.5, len(heights) - 0.5), ylim=(min(0.0, *levels), 1.12 * max(levels) or 1.0))
        scale_axis(axes, "y", [], False)

    def rows(self) -> list[list[Any]]:
        return [["", self.y_label], *map(list, (self.start, *self.steps, self.end))]

    def hotspots(self) -> list[Hotspot]:
        count = len(self.steps) + 2
        return [
            self.spot(place / count, (place + 1) / count, f"{label}: {text}")
            for place, (label, text) in enumerate(self._texts())
        ]
