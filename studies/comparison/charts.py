from collections.abc import Mapping, Sequence
from dataclasses import replace

from studies.charts.bars import BarChart
from studies.charts.base import Chart
from studies.charts.lines import LineChart
from studies.charts.waterfall import Waterfall
from studies.comparison.pairs import Pair, cause_label
from studies.runs.charts import declared_chart, place_chart
from studies.web.listing import heading

_MOST_WATERFALLS, _MOST_BARS = 4, 10


def side_names(pair: Pair) -> tuple[str, str]:
    if pair.before.method != pair.after.method:
        return pair.before.method, pair.after.method
    years = pair.before.study.year, pair.after.study.year
    return (str(years[0]), str(years[1])) if None not in years and years[0] != years[1] else ("Before", "After")


def _waterfalls(pair: Pair) -> dict[str, Chart]:
    first, second = side_names(pair)
    rows = [row for row in pair.leading if any(cause["change"] for cause in pair.causes_of(row["index"]))]
    return {
        f"why-{row['index']}": Waterfall(
            title=f"What changed {pair.label(row['index'])}",
            y_label=heading(pair.quantities[row["index"]]),
            caption=pair.sentence(row),
            start=(first, row["before"]),
            steps=[
                (cause_label(cause["cause"]).capitalize(), cause["change"]) for cause in pair.causes_of(row["index"])
            ],
            end=(second, row["after"]),
        )
        for row in rows[:_MOST_WATERFALLS]
        if row["index"] in pair.quantities
    }


def _bars_side_by_side(names: tuple[str, str], before: BarChart, after: BarChart) -> BarChart | None:
    """The last series of each, which is the result where the others are what it is measured against."""
    # A ranking lists every place with any risk. Another chart may lack a category that it did not study.
    categories = (
        list(dict.fromkeys([*after.categories, *before.categories]))[:_MOST_BARS]
        if after.ranked
        else [category for category in after.categories if category in before.categories]
    )
    if before.title != after.title or not categories:
        return None
    label = list(after.series)[-1]

    def aligned(chart: BarChart, values: Mapping[str, Sequence[float]]) -> list[float]:
        by_category = dict(zip(chart.categories, values.get(label, ()), strict=False))
        return [by_category.get(category, 0.0) for category in categories]

    sides = dict(zip(names, (before, after), strict=True))
    return replace(
        after,
        title=after.title if len(after.series) == 1 else f"{after.title}: {label}",
        caption="",
        categories=categories,
        series={name: aligned(chart, chart.series) for name, chart in sides.items()},
        errors={name: aligned(chart, chart.errors) for name, chart in sides.items()},
    )


def _overlaid(names: tuple[str, str], before: Chart | None, after: Chart | None) -> Chart | None:
    if isinstance(before, BarChart) and isinstance(after, BarChart):
        return _bars_side_by_side(names, before, after)
    if isinstance(before, LineChart) and isinstance(after, LineChart):
        several = max(len(before.curves), len(after.curves)) > 1
        curves = [
            replace(curve, label=f"{name}: {curve.label}" if several else name)
            for name, chart in zip(names, (before, after), strict=True)
            for curve in chart.curves[:2]
        ]
        return replace(after, curves=curves, y_marks=[mark for mark in after.y_marks if mark in before.y_marks])
    return None


def _overlays(pair: Pair) -> dict[str, Chart]:
    """Each chart that both runs have, as one."""
    runs = pair.before, pair.after
    sides: dict[str, Sequence[Chart | None]] = {"by-area": [place_chart(run, most=None) for run in runs]}
    for spec in pair.after.declaration.charts:
        if spec in pair.before.declaration.charts and not spec.across:
            sides[spec.name] = [declared_chart(run, spec) for run in runs]
    return {name: chart for name, both in sides.items() if (chart := _overlaid(side_names(pair), *both))}


def pair_charts(pair: Pair) -> dict[str, Chart]:
    charts = _waterfalls(pair)
    if moved := [row for row in pair.lines if row["status"] != "unchanged"][:_MOST_BARS]:
        charts["lines"] = BarChart(
            title="The lines that changed most",
            x_label=pair.line_label,
            categories=[row["line"] for row in moved],
            series={
                name: [row[side] for row in moved]
                for name, side in zip(side_names(pair), ("before", "after"), strict=True)
            },
            logarithmic=True,
            ranked=True,
        )
    return charts | _overlays(pair)
