"""The tables of a run's or a comparison's report, as headed rows for a workbook or CSV."""

from collections.abc import Iterator, Sequence
from typing import Any

from engine.formats.writing import Sheet, case_sheets
from engine.methods.declaration import ResultTable
from engine.result import Row
from studies.accounts.roles import Actor, Right
from studies.audit.chain import head
from studies.audit.models import instant
from studies.cases.storage import load_case
from studies.comparison.pairs import Pair
from studies.review.verdicts import verdict_of
from studies.runs.lists import declared_table
from studies.runs.models import Run
from studies.runs.presenting import standing_of
from studies.runs.results import index_rows, table_names, table_rows


def provenance(run: Run) -> list[tuple[str, str]]:
    return [
        ("Run", f"{run.pk}: {run}"),
        ("Computed", f"{instant(run.ended_at)} for {run.author_name}"),
        ("Case", str(run.revision)),
        ("Content hash of the inputs", run.revision.content_hash),
        ("Result hash", run.result_hash),
        ("Software", ", ".join(f"{name} {version}" for name, version in sorted(run.software.items()))),
    ]


def _points(row: Row) -> Iterator[Row]:
    """A row that holds curves becomes a row for each point, and a list of lines becomes a text."""
    curves = {
        key: cell for key, cell in row.items() if isinstance(cell, list) and cell and not isinstance(cell[0], str)
    }
    plain = {key: ", ".join(cell) if isinstance(cell, list) else cell for key, cell in row.items() if key not in curves}
    if not curves:
        yield plain
    for point in zip(*curves.values(), strict=True):
        yield plain | dict(zip(curves, point, strict=True))


def _sheet(name: str, rows: Sequence[Row], declared: ResultTable | None = None) -> Sheet:
    used = dict.fromkeys(key for row in rows for key in row)
    known = declared.by_name if declared else {}
    columns = [key for key in {**known, **used} if key in used or not rows]
    cells: list[list[Any]] = [[point.get(key) for key in columns] for row in rows for point in _points(row)]
    units = [known[key].unit if key in known else "" for key in columns]
    return Sheet(name, columns, cells, units if declared else None)


def run_sheets(run: Run, actor: Actor, *, with_inputs: bool) -> list[Sheet]:
    verdict = verdict_of(run)
    about = [
        ("Answer", run.headline),
        ("Criteria", f"{verdict.outcome.capitalize()}. {verdict}"),
        ("Standing", standing_of(run)),
    ]
    about += [*provenance(run), ("Head of the audit chain", str(head()))]
    units = {setting.name: setting.unit for setting in run.declaration.settings}
    sheets = [
        Sheet("summary", ["item", "value"], about),
        _sheet("indices", index_rows(run)),
        *(_sheet(name, table_rows(run, name), declared_table(run, name)) for name in table_names(run)),
        Sheet(
            "settings",
            ["setting", "value", "unit"],
            [(name, value, units.get(name)) for name, value in run.settings.items()],
        ),
        _sheet("findings", run.findings),
    ]
    inputs = case_sheets(load_case(run.revision)) if with_inputs and actor.can(Right.READ_ALL) else []
    taken = {sheet.name for sheet in inputs}
    return [
        *(sheet._replace(name=f"{sheet.name}_result") if sheet.name in taken else sheet for sheet in sheets),
        *inputs,
    ]


def pair_sheets(pair: Pair, actor: Actor) -> list[Sheet]:
    about = [("Answer", pair.answer), *(("Warning", text) for text in pair.warnings)]
    about += [
        (f"{side}: {item}", text)
        for side, run in (("From", pair.before), ("To", pair.after))
        for item, text in provenance(run)
    ]
    tables = {"indices": pair.indices, "attribution": pair.shares, "lines": pair.lines, "inputs": pair.inputs(actor)}
    summary = Sheet("summary", ["item", "value"], [*about, ("Head of the audit chain", str(head()))])
    return [summary, *(_sheet(name, rows) for name, rows in tables.items())]
