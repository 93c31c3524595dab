"""Read a sheet as one of the case tables."""

import re
from functools import cache
from typing import Any

import numpy as np

from engine.findings import Finding, counted, error, info, listed, raise_on_error, warning
from engine.formats.numbers import decimal_mark, number_column
from engine.formats.sheet import Sheet, header_key
from engine.formats.source import ReadOptions
from engine.schema import LARGEST_INTEGER, TABLES, Column, Kind
from engine.table import NO_INTEGER, Table

_TRUE = ("1", "1.0", "1,0", "true", "yes", "y", "on", "in", "in service")
_FALSE = ("0", "0.0", "0,0", "false", "no", "n", "off", "out", "out of service")
FLAG_WORDS: dict[str, bool] = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
_RATE_COLUMNS = ("forced_outage_rate", "derated_rate")
_UNIT_WORDS = {"h": ("hr", "hrs", "hours"), "mi": ("miles",), "degrees": ("deg",), "1/yr": ("per year",)}


@cache
def known_headers(name: str) -> dict[str, tuple[Column, bool]]:
    """Each header that a table accepts, with its column and whether it announces percentages."""
    headers = {}
    for column in TABLES[name].columns:
        for spelling in (*column.synonyms, column.name):
            stem = spelling.removesuffix(f"_{column.unit.lower()}")
            for unit in ("", column.unit, *_UNIT_WORDS.get(column.unit, ())):
                headers[header_key(f"{spelling} {unit}")] = (column, False)
                if unit:
                    headers.setdefault(header_key(f"{stem} {unit}"), (column, False))
            if column.unit == "fraction":
                headers[header_key(f"{spelling} %")] = headers[header_key(f"{spelling} percent")] = (column, True)
    if "unit" in TABLES[name].by_name:
        headers["name"] = (TABLES[name].by_name["unit"], False)
    return headers


def read_table(name: str, sheet: Sheet, options: ReadOptions, findings: list[Finding]) -> Table:
    positions = _positions(name, sheet, findings)
    numeric = [position for column, (position, _) in positions.items() if column.kind in (Kind.NUMBER, Kind.INTEGER)]
    mark = decimal_mark(sheet, numeric, options, findings)
    faults: list[Finding] = []
    columns: dict[str, Any] = {}
    for column, (position, in_percent) in positions.items():
        if column.kind is Kind.TEXT:
            columns[column.name] = sheet.column(position)
        elif column.kind is Kind.FLAG:
            columns[column.name] = _flags(sheet, position, faults)
        else:
            if column.name in _RATE_COLUMNS:
                in_percent = _in_percent(sheet, position, in_percent, options, mark, findings)
            values = number_column(sheet, position, mark, faults, column.unit, in_percent)
            if words := [
                line
                for cell, line, value in zip(sheet.column(position), sheet.lines, values.tolist(), strict=True)
                if cell and value != value
            ]:
                message = (
                    f"{sheet.header[position]} says that it has no value in {counted(len(words), 'row')}: read as "
                    "empty."
                )
                findings.append(info("read_as_empty", message, file=sheet.file, line=words[0]))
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
        if (
            rival
            and column
            and column.kind is not Kind.TEXT
            and (header_key(rival) in exact) == (header_key(title) in exact)
        ):
            faults.append(error("repeated_column", f"Columns {rival} and {title} mean the same. Keep one.", **place))
        elif header_key(title) != "note" and (title or any(sheet.column(position))):
            unknown.append(title or f"column {position + 1}")
    if missing := [column.name for column in TABLES[name].columns if column.required and column not in positions]:
        message = f"The {name} table needs a column {listed(missing)}; the header has {listed(sheet.header, 20)}."
        faults.append(error("missing_column", message, **place))
    raise_on_error(faults)
    if unknown:
        findings.append(warning("unknown_columns", f"Unknown columns are ignored: {listed(unknown, 40)}.", **place))
    return positions


def _in_percent(
    sheet: Sheet, position: int, announced: bool, options: ReadOptions, mark: str, findings: list[Finding]
) -> bool:
    """Whether a column of rates without percent signs holds percentages: as stated, else as its header says."""
    if options.rates:
        return options.rates == "percent"
    bare = [cell for cell in sheet.column(position) if cell and not cell.endswith("%")]
    values = np.array(
        [float(cell.replace(mark, ".")) for cell in bare if re.fullmatch(rf"\d*[{mark}]?\d+", cell, re.ASCII)]
    )
    title, place = sheet.header[position], {"file": sheet.file, "line": sheet.header_line}
    exact = header_key(title) in map(header_key, _RATE_COLUMNS)
    if announced and len(values) and 0 < values.max() < 1:
        findings.append(
            warning(
                "rates_unclear",
                f"{title} was read as percentages, but none reaches 1. If they are fractions, state it (--rates).",
                **place,
            )
        )
    elif not announced and not exact and len(values) and values.max() <= 1 and np.median(values) > 0.25:
        findings.append(
            warning(
                "rates_unclear",
                f"{title} was read as fractions, which are high. If they are percentages, state it (--rates).",
                **place,
            )
        )
    return announced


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
