from collections.abc import Sequence

from studies.charts.base import Chart
from studies.charts.lines import Curve, LineChart
from studies.review.history import Year
from studies.review.verdicts import criteria_in_force
from studies.web.listing import heading

_MOST_TRENDS = 6


def trend_charts(years: Sequence[Year]) -> dict[str, Chart]:
    """The leading indices by year, each beside the limit in force, if it has one."""
    if not years:
        return {}
    method, series = years[-1].run.declaration, years[-1].run.study.series
    limits = {year.year: criteria_in_force(series, year.year).limits for year in years}
    declared = {quantity.name: quantity for quantity in method.indices}
    charts: dict[str, Chart] = {}
    for index in dict.fromkeys([*limits[years[-1].year], *method.leading]):
        points = {year.year: year.run.system_indices[index].value for year in years if index in year.run.system_indices}
        if not points or index not in declared or len(charts) == _MOST_TRENDS:
            continue
        curves = [Curve(declared[index].label, list(points), list(points.values()))]
        if limit := {year: given[index] for year, given in limits.items() if index in given}:
            curves.append(Curve("Criterion", list(limit), list(limit.values())))
        charts[index] = LineChart(
            title=f"{declared[index].label} by year",
            x_label="Assessment year",
            y_label=heading(declared[index]),
            curves=curves,
            years=True,
        )
    return charts
