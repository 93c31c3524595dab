from dataclasses import replace

from studies.charts.bars import BarChart
from studies.charts.base import Chart
from studies.charts.lines import LineChart
from studies.charts.waterfall import Waterfall
from studies.comparison.pairs import Pair, cause_label
from studies.runs.charts import spec_curves, spec_rows
from studies.web.listing import heading

_MOST_WATERFALLS, _MOST_BARS = 4, 10


def side_names(pair: Pair) -> tuple[str, str]:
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


def _overlays(pair: Pair) -> dict[str, Chart]:
    """Each of the method's line charts, with the first two of its curves from both runs."""
    charts: dict[str, Chart] = {}
    for spec in pair.after.declaration.charts if pair.before.method == pair.after.method else ():
        if spec.across:
            continue
        sides = [spec_curves(run, spec, spec_rows(run, spec))[:2] for run in (pair.before, pair.after)]
        table = pair.after.declaration.table(spec.table)
        if all(sides) and table is not None and not spec.bars:
            curves = [
                replace(curve, label=f"{name}: {curve.label}")
                for name, side in zip(side_names(pair), sides, strict=True)
                for curve in side
            ]
            charts[spec.name] = LineChart(
                title=spec.title,
                x_label=heading(table.by_name[spec.x]),
                y_label=spec.y_label,
                curves=curves,
                logarithmic=spec.logarithmic,
            )
    return charts


def pair_charts(pair: Pair) -> dict[str, Chart]:
    charts = _waterfalls(pair)
    if moved := [row for row in pair.lines if row["status"] != "unchanged"][:_MOST_BARS]:
        charts["lines"] = BarChart(
            title="The lines that changed most",
            x_label="Probability of overload",
            categories=[row["line"] for row in moved],
            series={
                name: [row[side] for row in moved]
                for name, side in zip(side_names(pair), ("before", "after"), strict=True)
            },
            logarithmic=True,
            ranked=True,
        )
    return charts | _overlays(pair)
