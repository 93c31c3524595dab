"""Write tables as CSV or as a workbook. A case written here reads back to the same content hash."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from engine.case import Case
from engine.formats.sheet import FORMULA_LIKE
from engine.overlay import with_outages
from engine.schema import TABLES, UNIT_OUTAGE_COLUMNS, Kind

_ROWS_IN_A_SHEET = 1_000_000


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    units: Sequence[str] | None = None


def _text_cell(value: Any) -> Any:
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    return f"'{value}" if isinstance(value, str) and FORMULA_LIKE.match(value) else value


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accented names."""
    text = io.StringIO()
    csv.writer(text).writerows([_text_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def zipped_csv(sheets: Sequence[Sheet]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for sheet in sheets:
            archive.writestr(f"{sheet.name}.csv", csv_bytes([sheet.header, *sheet.rows]))
    return packed.getvalue()


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, one short of what some need to come back the same."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).upper()


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
    """Numbers are numbers and texts are texts. A column's unit follows its name in the header."""
    import xlsxwriter

    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"constant_memory": True, "use_zip64": True})
    bold = book.add_format({"bold": True, "bottom": 1})
    for sheet in sheets:
        units = sheet.units or [""] * len(sheet.header)
        header = [
            f"{name} ({unit})" if unit not in ("", "number", "count") else name
            for name, unit in zip(sheet.header, units, strict=True)
        ]
        for part, start in enumerate(range(0, len(sheet.rows) or 1, _ROWS_IN_A_SHEET)):
            page = book.add_worksheet(f"{sheet.name[:27]} {part + 1}" if part else sheet.name[:31])
            page.freeze_panes(1, 0)
            for column, title in enumerate(header):
                texts = [len(row[column]) for row in sheet.rows[:200] if isinstance(row[column], str)]
                page.set_column(column, column, min(max(len(title), 10, *texts), 90) + 2)
                page.write_string(0, column, title, bold)
            for number, row in enumerate(sheet.rows[start : start + _ROWS_IN_A_SHEET], 1):
                _write_row(page, number, row)
    book.close()
    return content.getvalue()


def _write_row(page: Any, number: int, row: Sequence[Any]) -> None:
    for column, cell in enumerate(row):
        if isinstance(cell, bool):
            page.write_boolean(number, column, cell)
        elif isinstance(cell, int | float):
            page.write_number(number, column, _Exact(cell) if isinstance(cell, float) else cell)
        elif cell not in (None, ""):
            page.write_string(number, column, str(cell))


def case_sheets(case: Case) -> list[Sheet]:
    """The case's tables, without the columns that are empty throughout, and its hourly series."""
    sheets = []
    for table in (case[name] for name in TABLES if case.has(name)):
        columns = [column for column in table.spec.columns if column.required or table.given(column.name).any()]
        rows = [
            [row.get(column.name, column.default if column.kind is Kind.FLAG else None) for column in columns]
            for row in table.rows()
        ]
        sheets.append(Sheet(table.spec.name, [column.name for column in columns], rows))
    for name, hourly in case.series.items():
        stamps = [f"{stamp.replace('T', ' ')}:00" for stamp in hourly.stamps.astype(str)]
        hours = [[stamp, *values] for stamp, values in zip(stamps, hourly.values.tolist(), strict=True)]
        sheets.append(Sheet(name, ["hour_beginning", *hourly.names], hours))
    return sheets


def outage_template(case: Case) -> list[Sheet]:
    """An `outages` sheet with a row for each of the case's units and lines, holding whatever figures they have."""
    laid = with_outages(case)[0]
    figures = ["kind", *(column.name for column in UNIT_OUTAGE_COLUMNS), "length_mi"]
    names = dict(zip(laid["buses"]["bus"].tolist(), laid["buses"]["name"], strict=True))

    def place(bus: int | None) -> str:
        return names.get(bus) or f"bus {bus}"

    rows = [
        [
            unit["unit"],
            None,
            f"{unit['capacity_mw']:g} MW" + (f" at {place(unit['bus'])}" if "bus" in unit else ""),
            *map(unit.get, figures),
        ]
        for unit in laid["generators"].rows()
    ]
    rows += [
        [None, label, f"{place(branch['from_bus'])} to {place(branch['to_bus'])}", *map(branch.get, figures)]
        for label, branch in zip(laid["branches"].labels(), laid["branches"].rows(), strict=True)
    ]
    meanings = [
        (column.name, column.unit, column.meaning) for column in TABLES["outages"].columns if column.name in figures
    ]
    guide = ("", "", "Fill in what you know and upload this workbook to the case. An empty cell keeps its default.")
    return [
        Sheet("outages", ["unit", "line", "note", *figures], rows),
        Sheet("readme", ["column", "unit", "meaning"], [guide, *meanings]),
    ]
