"""What every chart has. A chart is plain data until it is drawn, so pages can lay it out without matplotlib."""

from __future__ import annotations

import io
import math
import warnings
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
DASHES = ("-", "--", "-.", ":")
INK, FAINT = "#1c2733", "#dde3ea"
WIDTH_IN, HEIGHT_IN = 6.4, 3.6


@dataclass(frozen=True)
class Hotspot:
    """A rectangle, in percent of the image from its top left, and what it says on hover."""

    x: float
    y: float
    width: float
    height: float
    text: str


@dataclass(frozen=True, kw_only=True)
class Chart:
    title: str
    x_label: str = ""
    y_label: str = ""
    caption: str = ""

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The axes' left, bottom, width and height. They are fixed, so that hotspots can be placed before drawing."""
        return 0.125, 0.15, 0.85, 0.75

    def draw(self, axes: Axes) -> None:
        raise NotImplementedError

    def rows(self) -> list[list[Any]]:
        """The data behind the chart, with a header."""
        raise NotImplementedError

    def hotspots(self) -> list[Hotspot]:
        raise NotImplementedError

    def spot(self, left: float, right: float, text: str, low: float = 0.0, high: float = 1.0) -> Hotspot:
        """A hotspot from fractions of the axes."""
        x, y, width, height = self.box
        edges = (x + left * width, 1 - y - high * height, (right - left) * width, (high - low) * height)
        return Hotspot(*(round(100 * edge, 2) for edge in edges), text)  # type: ignore[call-arg,arg-type]

    def image(self, image_format: str) -> bytes:
        _configure()
        from matplotlib.figure import Figure

        canvas = Figure(figsize=(WIDTH_IN, HEIGHT_IN))
        axes = canvas.add_axes(self.box)
        axes.set(xlabel=self.x_label, ylabel=self.y_label)
        self.draw(axes)
        if labels := axes.get_legend_handles_labels()[1]:
            columns = 4 if sum(map(len, labels)) + 6 * len(labels) < 85 else 2
            axes.legend(
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=columns,
                frameon=False,
                borderaxespad=0,
                borderpad=0.1,
                labelspacing=0.2,
            )
        content = io.BytesIO()
        canvas.savefig(content, format=image_format, dpi=200, metadata={"Date": None} if image_format == "svg" else {})
        return content.getvalue()


@cache
def _configure() -> None:
    import matplotlib

    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    matplotlib.rcParams.update(
        {
            "text.parse_math": False,  # a $ in a user's text is a $
            "svg.hashsalt": "gridledger",
            "font.size": 9,
            "legend.fontsize": 8.5,
            "legend.columnspacing": 1.2,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.edgecolor": "#8894a0",
            "axes.axisbelow": True,
            "grid.color": FAINT,
            **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
        }
    )


def tick_text(value: float, position: int | None = None) -> str:
    value = float(f"{value:.6g}")
    if abs(value) >= 1e6:  # in full, it would run into its neighbours or the axis's label
        return f"{value / 1e6:,.10g}M"
    if value == 0 or abs(value) >= 1e-3:
        return f"{value:,.10g}"
    mantissa, exponent = f"{value:e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def scale_axis(axes: Axes, which: str, values: list[float], logarithmic: bool) -> None:
    """Plain tick labels; on a logarithmic axis, whole decades from the smallest value shown."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axis = axes.xaxis if which == "x" else axes.yaxis
    positive = [value for value in values if value > 0]
    if logarithmic and positive:
        top = math.ceil(math.log10(max(positive)) - 0.01)
        bottom = min(max(math.floor(math.log10(min(positive))), top - 12), top - 1)
        axes.set(**{f"{which}scale": "log", f"{which}lim": (10.0**bottom, 1.5 * 10.0**top)})
        axis.set_major_locator(LogLocator(numticks=9, subs=(1, 2, 5) if top - bottom <= 2 else (1,)))
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(tick_text))
    axes.grid(axis="x" if which == "x" else "y")


def clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
