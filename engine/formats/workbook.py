"""The sheets of an Excel workbook, as grids of text that the table readers take like any other."""

import io
import re
import warnings
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from engine.findings import CaseError, Finding, error, info
from engine.formats.packed import unpack
from engine.formats.sheet import Grid
from engine.formats.source import MOST_COLUMNS, MOST_UNPACKED_BYTES, ReadOptions, Source, check_rows, check_size

_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>'
)


def _text(cell: Any, decimal_comma: bool) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value).strip()
    if isinstance(value, datetime):
        # Days are stored as fractions, so 01:00 may come back as 00:59:59.997.
        return f"{value + timedelta(seconds=30):%Y-%m-%d %H:%M}"
    if isinstance(value, time | timedelta):
        seconds = (
            value.total_seconds()
            if isinstance(value, timedelta)
            else value.hour * 3600 + value.minute * 60 + value.second
        )
        return "{:02}:{:02}".format(*divmod(round(seconds / 60), 60))
    if isinstance(value, date):
        return value.isoformat()
    # A cell shown as 7% holds 0.07. Keeping the sign stops a header's "(%)" from dividing it again.
    shown_in_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    text = f"{Decimal(repr(value)).scaleb(2):f}%" if shown_in_percent else repr(value)
    return text.replace(".", ",") if decimal_comma else text


def read_sheets(source: Source, options: ReadOptions, findings: list[Finding]) -> list[Grid]:
    """One grid for each visible sheet that holds anything, named `book.xlsx[sheet]`."""
    import openpyxl

    check_size(source.name, len(source.content))
    for name, content in unpack(source.name, source.content, MOST_UNPACKED_BYTES).items():
        if name.startswith("xl/worksheets/") and (empty := b"<f" in content and _FORMULA_WITHOUT_VALUE.search(content)):
            message = (
                f"The formula in column {empty[1].decode()} has no saved value. Open the workbook and save it again."
            )
            raise CaseError(error("formula_without_value", message, file=source.name, line=int(empty[2][:9])))
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True, keep_links=False)
            grids = []
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    grids.append(_grid(sheet, f"{source.name}[{sheet.title}]", options.decimal == "comma"))
                else:
                    findings.append(
                        info("files_skipped", f"The hidden sheet {sheet.title} was not read.", file=source.name)
                    )
    except CaseError:
        raise
    except Exception as fault:  # openpyxl lets through whatever its XML parser and its own conversions raise
        raise CaseError(
            error("unreadable", f"The workbook is damaged ({type(fault).__name__}).", file=source.name)
        ) from None
    return [grid for grid in grids if grid.rows]


def _grid(sheet: Any, name: str, decimal_comma: bool) -> Grid:
    sheet.reset_dimensions()  # the stated size is often wrong, and a huge one would be padded out
    rows, lines = [], []
    for line, row in enumerate(sheet.iter_rows(), 1):
        check_rows(name, line)
        cells = [_text(cell, decimal_comma) for cell in row[: MOST_COLUMNS + 1]]
        if any(cells):
            rows.append(cells)
            lines.append(line)
    return Grid(name, rows, lines, delimiter="", ends_with_line_break=True)
