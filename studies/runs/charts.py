"""The charts of a run and of one of its lines."""

import calendar
import re
from collections.abc import Mapping

from engine.figures import figure
from engine.methods.declaration import ChartSpec
from engine.result import Row
from studies.charts.bars import MOST_NAMES, BarChart
from studies.charts.base import Chart
from studies.charts.heat import HeatMap
from studies.charts.lines import Curve, LineChart
from studies.runs.models import Run
from studies.runs.presenting import ENERGY_INDICES, assumptions, error_key, line_risk, placed_indices
from studies.runs.results import table_rows
from studies.web.listing import heading

_MOST_BARS = 12
# The settings that a chart's curves are judged against, by the chart's table.
_LIMITS = {
    "margin_curve": ("target_lole",),
    "additions": ("target_lole",),
    "commitment": ("generation_risk_limit", "composite_risk_limit"),
}


def _categories(names: list[str]) -> list[str]:
    """The months of one year go by their names, so that two years' charts can be laid over each other."""
    months = [calendar.month_abbr[int(name[5:])] for name in names if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", name)]
    return months if len(set(months)) == len(names) else names


def _limits(run: Run, spec: ChartSpec) -> list[tuple[float, str]]:
    """Limits that are equal share a line."""
    labels: dict[float, list[str]] = {}
    for row in assumptions(run):
        if row.setting.name in _LIMITS.get(spec.table, ()):
            labels.setdefault(run.settings[row.setting.name], []).append(row.setting.label)
    return [(limit, "; ".join(names)) for limit, names in labels.items()]


def declared_chart(run: Run, spec: ChartSpec) -> Chart | None:
    table = run.declaration.table(spec.table)
    if table is None or not run.row_counts.get(spec.table):
        return None
    where = {f"data__{key}": value for key, value in spec.where.items()}
    rows = list(run.rows.filter(table=spec.table, **where).values_list("data", flat=True))
    drawn = {table.by_name[name].label: name for name in spec.y if any(row.get(name) is not None for row in rows)}
    if not drawn:
        return None
    x_label = heading(table.by_name[spec.x])
    if spec.across:
        cells = [(row[spec.x], row[spec.across], row[spec.y[0]]) for row in rows]
        y_label = heading(table.by_name[spec.across])
        return HeatMap(title=spec.title, x_label=x_label, y_label=y_label, value_label=spec.y_label, cells=cells)
    if spec.bars:
        caption = ""
        # Too many bars to name each. Years and months stay, since their order names them.
        if len(rows) > MOST_NAMES and not re.match(r"\d{4}\b", str(rows[0][spec.x])):
            caption = f"The largest {_MOST_BARS} of {len(rows):,}."
            rows = sorted(rows, key=lambda row: -(row.get(spec.y[-1]) or 0.0))[:_MOST_BARS]
        return BarChart(
            title=spec.title,
            caption=caption,
            x_label=x_label if str(rows[0][spec.x]).isdecimal() else "",  # names explain themselves
            y_label=spec.y_label,
            categories=_categories([str(row[spec.x]) for row in rows]),
            series={label: [row.get(name) or 0.0 for row in rows] for label, name in drawn.items()},
            errors={label: [row.get(error_key(name)) or 0.0 for row in rows] for label, name in drawn.items()},
            logarithmic=spec.logarithmic,
        )
    curves = []
    for label, name in drawn.items():
        points = [row for row in rows if row.get(name) is not None]
        curves.append(Curve(label, [row[spec.x] for row in points], [row[name] for row in points]))
    return LineChart(
        title=spec.title,
        x_label=x_label,
        y_label=spec.y_label,
        curves=curves,
        logarithmic=spec.logarithmic,
        y_marks=_limits(run, spec),
    )


def place_chart(run: Run, most: int | None = _MOST_BARS) -> BarChart | None:
    """Unserved energy by area, or else by bus."""
    declared = placed_indices(run)
    for quantity in (declared[name] for name in ENERGY_INDICES if name in declared):
        rows = run.indices.filter(index=quantity.name, value__gt=0).order_by("-value")
        rows = rows.filter(scope="area" if rows.filter(scope="area").count() > 1 else "bus")
        if len(worst := rows[:most]) > 1:
            return BarChart(
                title=f"{quantity.label} by {worst[0].scope}",
                x_label=heading(quantity),
                categories=[f"{row.scope} {row.name}" if row.name.isdecimal() else row.name for row in worst],
                series={quantity.label: [row.value for row in worst]},
                errors={quantity.label: [row.std_error or 0.0 for row in worst]},
                ranked=True,
            )
    return None


def run_charts(run: Run) -> dict[str, Chart]:
    charts: dict[str, Chart] = {}
    if worst := list(run.overloads.all()[:_MOST_BARS]):
        risk = line_risk(run.method)
        charts["worst-lines"] = BarChart(
            title=f"The lines most likely to {risk.verb}",
            x_label=risk.label,
            categories=[row.line for row in worst],
            series={"Probability": [row.probability for row in worst]},
            errors={"Probability": [row.details.get("std_error") or 0.0 for row in worst]},
            logarithmic=True,
            ranked=True,
        )
    if by_place := place_chart(run):
        charts["by-area"] = by_place
    return charts | {spec.name: chart for spec in run.declaration.charts if (chart := declared_chart(run, spec))}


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
