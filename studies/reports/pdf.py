"""The reports that a council can file: one for a study, one for a comparison."""

from collections.abc import Mapping

from django.utils import timezone

from engine.figures import figure
from engine.findings import counted
from engine.methods.declaration import Quantity, ResultTable
from engine.result import Row
from studies.accounts.roles import Actor
from studies.audit.chain import head
from studies.charts.base import Chart
from studies.comparison.charts import pair_charts
from studies.comparison.pairs import Pair, signed
from studies.reports.contents import provenance
from studies.reports.paper import Paper
from studies.review.history import previous_run, with_marks
from studies.review.verdicts import verdict_of
from studies.runs.charts import run_charts
from studies.runs.models import Run
from studies.runs.presenting import assumptions, error_key, excerpt, line_risk, places_of, standing_of, system_readings
from studies.runs.results import table_rows
from studies.templatetags.gridledger import minute
from studies.web.listing import UNSPOKEN_UNITS, heading, shown, with_error

_MOST_ROWS = 30


def _paper(title: str) -> Paper:
    return Paper(title, f"Gridledger, {minute(timezone.now())}. Audit chain head {head()}")


def _cut(paper: Paper, count: int, what: str) -> None:
    if count > _MOST_ROWS:
        paper.text(f"Only {_MOST_ROWS} of {counted(count, what)} are shown. The workbook lists them all.", "muted")


def _charts(paper: Paper, charts: Mapping[str, Chart]) -> None:
    if charts:
        paper.heading("Charts", room_mm=95)
        paper.charts(charts.values())


def study_report(run: Run, actor: Actor) -> bytes:
    paper, study, verdict = _paper(run.study.title), run.study, verdict_of(run)
    about = [
        f"{run.declaration.title} on {run.revision}",
        study.series and study.series.name,
        study.year and f"assessment year {study.year}",
    ]
    paper.text(f"{', '.join(filter(None, about))}. Version {run.version}, {standing_of(run)}.", "muted")  # type: ignore[arg-type]
    paper.text(run.headline, "answer")
    if verdict.applies:
        paper.text(f"Criteria {verdict.outcome}. {verdict}", "answer")
    if run.note:
        paper.text(f"About this version: {run.note}")
    _indices(paper, run)
    if run.row_counts.get("overloads"):
        _limiting_circuits(paper, run, actor)
    for table in run.declaration.tables:
        if table.in_report and run.row_counts.get(table.name):
            _result_table(paper, run, table)
    if earlier := previous_run(run, actor):
        paper.heading(f"Change from {earlier.study.year}")
        pair = Pair(earlier, run)
        _change(paper, pair, pair.leading)
        paper.charts([chart for name, chart in pair_charts(pair).items() if name.startswith("why-")][:1])
    _charts(paper, run_charts(run))
    paper.heading("Findings: defaults, repairs and what was left out")
    paper.table(None, [(finding.severity, finding) for finding in run.finding_list] or [("", "None.")], (1, 11))
    paper.heading("Assumptions")
    rows = [
        (row.setting.label, row.text, "default" if row.is_default else "chosen", row.setting.help)
        for row in assumptions(run)
    ]
    paper.table(("Setting", "Value", "", "Meaning"), rows, (4, 2.2, 1.2, 8))
    _sign_off(paper, run)
    paper.heading("Provenance", room_mm=60)
    check = "To check it", "gridledger verify --head, followed by that head"
    paper.table(None, [*provenance(run), ("Head of the audit chain", head()), check], (1, 3.2))
    return paper.as_pdf()


def _indices(paper: Paper, run: Run) -> None:
    paper.heading("Indices")
    rows = [
        (row.quantity.label, with_error(row.value, row.std_error), row.unit, row.quantity.meaning)
        for row in system_readings(run)
    ]
    paper.table(("Index", "Value", "Unit", "Meaning"), rows, (3.7, 2.7, 2.2, 7.6), numbers=(1,))
    if any(row.std_error for row in run.system_indices.values()):
        paper.text("± is one standard error of a sampled value.", "muted")
    for places in places_of(run):
        paper.heading(f"Indices by {places.scope}")
        header = [places.scope.capitalize(), *map(heading, places.quantities)]
        cells = [[row["name"], *(_cell(row, each) for each in places.quantities)] for row in places.rows[:_MOST_ROWS]]
        paper.table(header, cells, [1] * len(header), numbers=range(1, len(header)))
        _cut(paper, len(places.rows), "row")


def _cell(row: Row, column: Quantity) -> str:
    """A value and its standard error share a cell."""
    value = row.get(column.name)
    return with_error(value, row.get(error_key(column.name))) if column.unit or value is None else shown(value)


def _result_table(paper: Paper, run: Run, table: ResultTable) -> None:
    rows = table_rows(run, table.name)[excerpt(run, table.name, _MOST_ROWS)]
    filled = {name for row in rows for name, value in row.items() if value is not None}
    columns = [column for column in table.columns if column.name in filled - set(map(error_key, table.by_name))]
    paper.heading(table.title)
    paper.text(table.meaning, "muted")
    cells = [[_cell(row, column) for column in columns] for row in rows]
    numbers = [place for place, column in enumerate(columns) if column.unit]
    paper.table([heading(column) for column in columns], cells, [1 if each.unit else 1.4 for each in columns], numbers)
    _cut(paper, run.row_counts[table.name], "row")


def _limiting_circuits(paper: Paper, run: Run, actor: Actor) -> None:
    paper.heading("Limiting circuits")
    header = (
        "Line",
        "Buses",
        "Rating (MW)",
        line_risk(run.method).label,
        "Expected overload (MW)",
        "Largest loading (%)",
        "Worst outage",
        "Review",
    )
    rows = [
        (
            row.line,
            row.names,
            figure(row.rating_mw),
            with_error(row.probability, row.details.get("std_error")),
            with_error(row.expected_overload_mw),
            with_error(row.max_loading_pct),
            row.details.get("worst_outage") or "",
            getattr(row, "mark", None) or "",
        )
        for row in with_marks(run.overloads.all(), run, actor)[:_MOST_ROWS]
    ]
    paper.table(header, rows, (2.1, 3.9, 1.2, 2.7, 1.6, 1.4, 2.1, 1.7), numbers=(2, 3, 4, 5))
    _cut(paper, run.row_counts["overloads"], "line")


def _sign_off(paper: Paper, run: Run) -> None:
    paper.heading("Sign-off")
    steps = [
        (step.step.capitalize(), step.author_name, minute(step.created_at), step.text)
        for step in run.review_steps.all()
    ]
    paper.table(
        ("Step", "By", "When", "Reason"),
        [("Run", run.author_name, minute(run.created_at), ""), *steps],
        (1.2, 2, 2.4, 7),
    )
    if not any(step[0] == "Approved" for step in steps):
        paper.text("This version has not been approved.")


def _change(paper: Paper, pair: Pair, indices: list[Row]) -> None:
    paper.text(pair.answer)
    for warning in (*pair.warnings, *(pair.attribution.result.get("notes", []) if pair.attribution else [])):
        paper.text(f"Note: {warning}", "muted")
    _changed_indices(paper, pair, indices)


def _changed_indices(paper: Paper, pair: Pair, indices: list[Row]) -> None:
    rows = [
        (
            pair.label(row["index"]) + ("" if row["scope"] == "system" else f", {row['scope']} {row['name']}"),
            with_error(row["before"]),
            with_error(row["after"]),
            "" if row["change"] is None else signed(row["change"], row["std_error"]),
            "" if row["unit"] in UNSPOKEN_UNITS else row["unit"],
            "within sampling error" * row["within_sampling_error"],
        )
        for row in indices
    ]
    paper.table(("Index", "Before", "After", "Change", "Unit", ""), rows, (4, 1.5, 1.5, 2.6, 2, 2.6), numbers=(1, 2, 3))


def comparison_report(pair: Pair, actor: Actor) -> bytes:
    paper = _paper("Comparison of two studies")
    before, after = (f"{run} ({run.revision}; {standing_of(run)})" for run in (pair.before, pair.after))
    paper.text(f"From {before} to {after}.", "muted")
    _change(paper, pair, [row for row in pair.indices if row["scope"] == "system"])
    by_area = [row for row in pair.indices if row["scope"] == "area" and row["change"]]
    if by_area := [row for row in by_area if row["index"] in pair.after.declaration.leading]:
        paper.heading("Indices by area")
        _changed_indices(paper, pair, by_area[:_MOST_ROWS])
        _cut(paper, len(by_area), "change")
    if moved := [row for row in pair.lines if row["status"] != "unchanged"]:
        paper.heading(f"Lines whose {pair.line_label.lower()} changed")
        rows = [
            (row["line"], row["names"], row["status"], figure(row["before"]), figure(row["after"]))
            for row in moved[:_MOST_ROWS]
        ]
        paper.table(("Line", "Buses", "Status", "Before", "After"), rows, (2, 6, 1.5, 1.5, 1.5), numbers=(3, 4))
        _cut(paper, len(moved), "line")
    _charts(paper, pair_charts(pair))
    if inputs := pair.inputs(actor):
        paper.heading("Inputs that changed")
        cells = [
            [
                "" if cell is None else f"{cell:,.8g}" if isinstance(cell, float) else shown(cell)
                for cell in row.values()
            ]
            for row in inputs[:_MOST_ROWS]
        ]
        paper.table(
            ("Table", "Element", "Change", "Column", "Before", "After"), cells, (2, 3, 1.5, 3, 2.5, 2.5), numbers=(4, 5)
        )
        _cut(paper, len(inputs), "difference")
    for side, run in (("first", pair.before), ("second", pair.after)):
        paper.heading(f"Provenance of the {side} run", room_mm=55)
        approvals = [
            ("Approved", f"{minute(step.created_at)} by {step.author_name}: {step.text}")
            for step in run.review_steps.filter(step="approved")
        ]
        paper.table(None, [*provenance(run), *approvals], (1, 3.2))
    return paper.as_pdf()
