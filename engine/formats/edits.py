"""Changes to a case as plain data, so that pages, admin, API and commands all make them in one way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from engine.case import Case, with_ids
from engine.checks import check_case
from engine.findings import CaseError, Finding, Severity, condensed, error, listed, raise_on_error
from engine.formats.numbers import parse_number
from engine.formats.sheet import below_header, split_cells
from engine.formats.source import ReadOptions
from engine.formats.tables import FLAG_WORDS, read_table
from engine.lines import key_of
from engine.schema import LARGEST_INTEGER, LINE_KEY, TABLES, Column, Kind
from engine.table import Table

ACTIONS = ("set", "scale", "add", "remove", "grow_load")
_LOAD_COLUMNS = {"buses": ("peak_load_mw", "peak_load_mvar"), "areas": ("peak_load_mw",)}


@dataclass(frozen=True)
class Change:
    """`rows` are keys as users write them, such as 7-8-1.

    set: give `values` to the rows, an empty one clearing the cell. scale: multiply their cells by `values`.
    add: a row of `values`, on a copy of the one row named, if any. remove: the rows. grow_load: by `values["pct"]`.
    """

    action: str
    table: str = ""
    rows: Sequence[str] = ()
    values: Mapping[str, Any] = field(default_factory=dict)


def edited(case: Case, changes: Sequence[Change]) -> Case:
    """The case after the changes, checked as an import would be. Raises CaseError."""
    checked_before = {finding.code for finding in check_case(case, complete=True)}
    from_reading = [finding for finding in case.findings if finding.file and finding.code not in checked_before]
    for change in changes:
        case = _applied(case, change)
    findings = check_case(case, complete=True)
    raise_on_error(findings)
    return replace(case, findings=condensed([*from_reading, *findings]))


def _refuse(message: str, element: str | None = None) -> CaseError:
    return CaseError(error("bad_change", message, element=element))


def _applied(case: Case, change: Change) -> Case:
    if change.action == "grow_load":
        growth = parse_cell(Column("pct", Kind.NUMBER, ""), change.values.get("pct"))
        if growth is None or not -100 < growth <= 1000:
            raise _refuse("Load growth must be above -100% and at most 1,000%.")
        return with_load_scaled(case, 1 + growth / 100)
    if change.action not in ACTIONS or change.table not in TABLES:
        raise _refuse(f"A change needs an action ({listed(ACTIONS)}) and a table ({listed(TABLES, 30)}).")
    table = case[change.table]
    if unknown := [name for name in change.values if name not in table.spec.by_name]:
        raise _refuse(f"The {change.table} table has no column {listed(unknown)}.")
    values = {name: parse_cell(table.spec.by_name[name], value) for name, value in change.values.items()}
    rows, chosen = table.rows(), _positions(table, change.rows)
    if change.action == "add":
        copied = {name: cell for row in chosen[:1] for name, cell in rows[row].items()}
        rows.append({**copied, **dict.fromkeys({"circuit", "unit_id", "priority"} & copied.keys()), **values})
    elif not chosen:
        raise _refuse(f"Name the rows of {change.table} to {change.action}.")
    elif change.action == "remove":
        removed = set(chosen)
        rows = [row for position, row in enumerate(rows) if position not in removed]
    else:
        for position in chosen:
            rows[position] |= values if change.action == "set" else _scaled(table, rows[position], values)
    return case.with_tables(with_ids(Table.from_rows(change.table, rows)))


def _scaled(table: Table, row: dict[str, Any], factors: dict[str, Any]) -> dict[str, float]:
    if wrong := [
        name for name, by in factors.items() if table.spec.by_name[name].kind is not Kind.NUMBER or by is None
    ]:
        raise _refuse(f"Only numbers can be scaled, and by a number: {listed(wrong)}.")
    return {name: float(f"{row[name] * by:.12g}") for name, by in factors.items() if name in row}


def _positions(table: Table, labels: Sequence[str]) -> list[int]:
    normal = key_of if table.spec.key == LINE_KEY else str
    known = {normal(label): row for row, label in enumerate(table.labels())} if labels else {}
    if unknown := [label for label in labels if normal(label) not in known]:
        raise _refuse(f"The {table.spec.name} table has no row {listed(unknown)}.")
    return list(dict.fromkeys(known[normal(label)] for label in labels))


def parse_cell(column: Column, given: Any) -> Any:
    """A typed or JSON value as the column holds it; None for an empty one."""
    text = "" if given is None else str(given).strip()
    if not text or column.kind is Kind.TEXT:
        return text.encode(errors="replace").decode() or None
    if column.kind is Kind.FLAG:
        if text.casefold() not in FLAG_WORDS:
            raise _refuse(f"'{text[:40]}' is neither true nor false.", column.name)
        return FLAG_WORDS[text.casefold()]
    try:
        if "," in text or (text.endswith("%") and column.unit not in ("fraction", "%")):
            raise ValueError(text)
        number = parse_number(text, ".", in_percent=text.endswith("%") and column.unit == "fraction")
    except ValueError:
        raise _refuse(f"'{text[:40]}' is not a number. Use a decimal point and no separators.", column.name) from None
    if column.kind is Kind.INTEGER and not (number.is_integer() and 0 <= number <= LARGEST_INTEGER):
        raise _refuse(f"'{text[:40]}' is not a whole number from 0 to {LARGEST_INTEGER}.", column.name)
    return int(number) if column.kind is Kind.INTEGER else None if np.isnan(number) else number


def with_load_scaled(case: Case, factor: float) -> Case:
    tables = [
        case[name].with_columns(**{column: (case[name][column] * factor).round(9) for column in columns})
        for name, columns in _LOAD_COLUMNS.items()
        if case.has(name)
    ]
    series = {**case.series, **({} if case.loads is None else {"loads": case.loads.scaled(factor)})}
    return replace(case.with_tables(*tables), series=series)


def pasted_rows(name: str, text: str) -> list[Change]:
    """Additions to a table, from rows under a header as they would stand in a file."""
    grid = split_cells(f"{text.strip()}\n".replace("\r\n", "\n"), f"new {name}")
    if not grid.rows:
        return []
    findings: list[Finding] = []
    table = read_table(name, below_header(grid, 0, findings), ReadOptions(), findings)
    if ignored := [finding for finding in findings if finding.severity is Severity.WARNING]:
        raise CaseError(*(replace(finding, severity=Severity.ERROR) for finding in ignored))
    return [Change("add", name, values=row) for row in table.rows()]
