"""The charts of a run and of one of its lines."""

from collections.abc import Mapping

from engine.figures import figure
from engine.methods.declaration import ChartSpec
from engine.result import Row
from studies.charts.bars import BarChart
from studies.charts.base import Chart
from studies.charts.heat import HeatMap
from studies.charts.lines import Curve, LineChart
from studies.runs.models import Run
from studies.runs.results import table_rows
from studies.web.listing import heading

_MOST_BARS = 12


def spec_rows(run: Run, spec: ChartSpec) -> list[Row]:
    rows = run.rows.filter(table=spec.table, **{f"data__{key}": value for key, value in spec.where.items()})
    return list(rows.values_list("data", flat=True)) if run.row_counts.get(spec.table) else []


def spec_curves(run: Run, spec: ChartSpec, rows: list[Row]) -> list[Curve]:
    """A curve for each of the chart's columns that has values."""
    table = run.declaration.table(spec.table)
    curves = []
    for name in spec.y:
        points = [(row[spec.x], row[name]) for row in rows if row.get(name) is not None]
        if points and table:
            curves.append(Curve(table.by_name[name].label, [x for x, _ in points], [y for _, y in points]))
    return curves


def _declared_chart(run: Run, spec: ChartSpec) -> Chart | None:
    rows = spec_rows(run, spec)
    curves, table = spec_curves(run, spec, rows), run.declaration.table(spec.table)
    if not curves or table is None:
        return None
    x_label = heading(table.by_name[spec.x])
    if spec.across:
        cells = [(row[spec.x], row[spec.across], row[spec.y[0]]) for row in rows]
        y_label = heading(table.by_name[spec.across])
        return HeatMap(title=spec.title, x_label=x_label, y_label=y_label, value_label=spec.y_label, cells=cells)
    if spec.bars:
        series = {curve.label: curve.y for curve in curves}
        categories = [str(category) for category in curves[0].x]
        return BarChart(
            title=spec.title, y_label=spec.y_label, categories=categories, series=series, logarithmic=spec.logarithmic
        )
    return LineChart(
        title=spec.title, x_label=x_label, y_label=spec.y_label, curves=curves, logarithmic=spec.logarithmic
    )


def _by_area(run: Run) -> dict[str, Chart]:
    """The first of these indices that the run gives by area or bus."""
    labels = {quantity.name: quantity for quantity in run.declaration.indices}
    for index in ("transmission_eue", "transmission_edns_peak", "eue", "edns"):
        rows = run.indices.filter(index=index, value__gt=0).order_by("-value")
        rows = rows.filter(scope="area" if rows.filter(scope="area").count() > 1 else "bus")
        # Generation's energy is shared by load alone in a load flow, which would say nothing.
        if (
            index in labels
            and not (index == "eue" and "transmission_eue" in labels)
            and len(worst := rows[:_MOST_BARS]) > 1
        ):
            chart = BarChart(
                title=f"{labels[index].label} by {worst[0].scope}",
                x_label=heading(labels[index]),
                categories=[f"{row.scope} {row.name}" if row.name.isdecimal() else row.name for row in worst],
                series={labels[index].label: [row.value for row in worst]},
                ranked=True,
            )
            return {"by-area": chart}
    return {}


def run_charts(run: Run) -> dict[str, Chart]:
    charts: dict[str, Chart] = {}
    if worst := list(run.overloads.all()[:_MOST_BARS]):
        charts["worst-lines"] = BarChart(
            title="The lines most likely to overload",
            x_label="Probability of overload",
            categories=[row.line for row in worst],
            series={"P(overload)": [row.probability for row in worst]},
            logarithmic=True,
            ranked=True,
        )
    charts |= _by_area(run)
    return charts | {spec.name: chart for spec in run.declaration.charts if (chart := _declared_chart(run, spec))}


def _flow_curve(row: Row) -> Curve:
    either_way = [forward + reverse for forward, reverse in zip(row["forward"], row["reverse"], strict=True)]
    label = f"With {', '.join(row['outaged'])} out" if row.get("outaged") else "All lines in"
    return Curve(label, row["flow_mw"], either_way, shade_from=row["rating_mw"])


def line_charts(run: Run, line: str) -> Mapping[str, Chart]:
    rows = table_rows(run, "flow_distributions", line)
    if not rows:
        return {}
    ratings = sorted({row["rating_mw"] for row in rows})
    charts: dict[str, Chart] = {
        name: LineChart(
            title=f"Flow distribution, {scale} scale",
            caption="The chance that the flow, in either direction, exceeds each level. Overloads are shaded.",
            x_label="Flow (MW)",
            y_label="Probability of a larger flow",
            curves=[_flow_curve(row) for row in rows],
            logarithmic=scale == "logarithmic",
            x_marks=[(rating, f"rating {figure(rating)} MW") for rating in ratings],
        )
        for name, scale in (("flow-linear", "linear"), ("flow-log", "logarithmic"))
    }
    for row in table_rows(run, "upratings", line):
        charts["uprating"] = LineChart(
            title="What a higher rating would achieve",
            x_label="Normal rating (MW)",
            y_label="Probability of overload",
            curves=[Curve("P(overload)", row["rating_mw"], row["probability"])],
            logarithmic=True,
        )
    return charts
