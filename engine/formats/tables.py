"""Read a sheet as one of the case tables."""

import re
from functools import cache
from typing import Any

import numpy as np

from engine.findings import Finding, error, listed, raise_on_error, warning
from engine.formats.numbers import decimal_mark, number_column
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import ReadOptions
from engine.schema import LARGEST_INTEGER, TABLES, Column, Kind
from engine.table import NO_INTEGER, Table

_TRUE = ("1", "1.0", "1,0", "true", "yes", "y", "on", "in", "in service")
_FALSE = ("0", "0.0", "0,0", "false", "no", "n", "off", "out", "out of service")
FLAG_WORDS: dict[str, bool] = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
_IDENTIFIERS = ("circuit", "unit_id", "area", "zone", "from_area", "to_area")


@cache
def known_headers(name: str) -> dict[str, tuple[Column, bool]]:
    """Each header that a table accepts, with its column and whether it announces percentages."""
    headers = {}
    for column in TABLES[name].columns:
        for spelling in (column.name, *column.synonyms):
            headers[header_key(spelling)] = (column, False)
            if column.unit == "fraction":
                headers[header_key(f"{spelling} %")] = headers[header_key(f"{spelling} percent")] = (column, True)
    return headers


def read_table(name: str, sheet: Sheet, options: ReadOptions, findings: list[Finding]) -> Table:
    positions = _positions(name, sheet, findings)
    numeric = [position for column, (position, _) in positions.items() if column.kind in (Kind.NUMBER, Kind.INTEGER)]
    mark = decimal_mark(sheet, numeric, options, findings)
    faults: list[Finding] = []
    columns: dict[str, Any] = {}
    for column, (position, in_percent) in positions.items():
        if column.kind is Kind.TEXT:
            columns[column.name] = _texts(column, sheet.column(position))
        elif column.kind is Kind.FLAG:
            columns[column.name] = _flags(sheet, position, faults)
        else:
            values = number_column(sheet, position, mark, faults, column.unit, in_percent)
            columns[column.name] = values if column.kind is Kind.NUMBER else _integers(sheet, position, values, faults)
    raise_on_error(faults)
    return Table.from_columns(name, columns, sheet.file, sheet.lines)


def _positions(name: str, sheet: Sheet, findings: list[Finding]) -> dict[Column, tuple[int, bool]]:
    known, place = known_headers(name), {"file": sheet.file, "line": sheet.header_line}
    exact = {header_key(column) for column in TABLES[name].by_name}
    positions: dict[Column, tuple[int, bool]] = {}
    unknown, faults = [], []
    # A column's own name goes first, so that a synonym beside it is the one reported as ignored.
    for position, title in sorted(enumerate(sheet.header), key=lambda cell: header_key(cell[1]) not in exact):
        column, in_percent = known.get(header_key(title), (None, False))
        if column is not None and column not in positions:
            positions[column] = (position, in_percent)
            continue
        rival = "" if column is None else sheet.header[positions[column][0]]
        if rival and (header_key(rival) in exact) == (header_key(title) in exact):
            faults.append(error("repeated_column", f"Columns {rival} and {title} mean the same. Keep one.", **place))
        elif title or any(sheet.column(position)):
            unknown.append(title or f"column {position + 1}")
    if missing := [column.name for column in TABLES[name].columns if column.required and column not in positions]:
        message = f"The {name} table needs a column {listed(missing)}; the header has {listed(sheet.header, 20)}."
        faults.append(error("missing_column", message, **place))
    raise_on_error(faults)
    if unknown:
        findings.append(warning("unknown_columns", f"Unknown columns are ignored: {listed(unknown, 40)}.", **place))
    return positions


def _texts(column: Column, cells: list[str]) -> list[str]:
    if column.name in _IDENTIFIERS:
        # A spreadsheet or data frame turns the id 1 into 1.0.
        return [re.sub(r"^(\d+)[.,]0+$", r"\1", cell) for cell in cells]
    return [" ".join(cell.split("\n")) for cell in cells]


def _flags(sheet: Sheet, position: int, faults: list[Finding]) -> list[bool | None]:
    cells = sheet.column(position)
    for cell, line in zip(cells, sheet.lines, strict=True):
        if cell and cell.casefold() not in FLAG_WORDS:
            message = f"{sheet.header[position]} is '{cell[:40]}'. Write 1 or 0, true or false, yes or no."
            faults.append(error("not_a_flag", message, file=sheet.file, line=line))
    return [FLAG_WORDS.get(cell.casefold()) for cell in cells]


def _integers(sheet: Sheet, position: int, values: Any, faults: list[Finding]) -> Any:
    whole = (values == np.round(values)) & (values >= 0) & (values <= LARGEST_INTEGER)
    for row in np.flatnonzero(~whole & ~np.isnan(values)):
        message = f"{sheet.header[position]} is {values[row]:g}, but it must be a whole number, 0 to {LARGEST_INTEGER}."
        faults.append(error("not_a_whole_number", message, file=sheet.file, line=sheet.lines[row]))
    return np.where(whole, values, NO_INTEGER).astype(np.int64)
