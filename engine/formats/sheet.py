"""Delimited text as a header and rows of cells, however a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from engine.findings import CaseError, Finding, counted, error, info, listed, raise_on_error, warning

_DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 30


def header_key(text: str) -> str:
    """`Capacity (MW)` as `capacitymw`: headers match whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold().replace("%", "pct"))


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line in the file."""

    file: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    ends_with_line_break: bool


@dataclass(frozen=True)
class Sheet:
    """A grid from its header down, with every row as wide as the header."""

    grid: Grid
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]

    @property
    def file(self) -> str:
        return self.grid.file

    def column(self, position: int) -> list[str]:
        return [row[position] for row in self.rows]


def split_cells(text: str, file: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _likeliest_delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines, line = [], [], 1
    try:
        for cells in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            if any("\n" in cell for cell in cells) and text.count('"') % 2:
                raise csv.Error("a quotation mark is never closed, so the file may be cut short")
            if any(cells) and not (declared and line == 1):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as fault:
        raise CaseError(error("unreadable", f"The row cannot be split: {fault}.", file=file, line=line)) from None
    return Grid(file, rows, lines, delimiter, text.endswith("\n"))


def _likeliest_delimiter(text: str) -> str:
    """The one that gives the most rows the same number of cells; a comma last, since it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in text[:50_000].split("\n")[:100]]

    def regularity(delimiter: str) -> tuple[int, bool]:
        widths = Counter(line.count(delimiter) for line in sample if delimiter in line)
        return max(widths.values(), default=0), delimiter != ","

    best = max(_DELIMITERS, key=regularity)
    return best if regularity(best)[0] else ","


def below_header(grid: Grid, start: int, findings: list[Finding]) -> Sheet:
    """Cut the grid at its header row, and refuse rows that do not fit under it."""
    header, file = grid.rows[start], grid.file
    if start:
        findings.append(info("title_rows", f"Skipped {counted(start, 'row')} above the header.", file=file))
    width = max(position for position, cell in enumerate(header) if cell) + 1
    rows, lines = grid.rows[start + 1 :], grid.lines[start + 1 :]
    faults = [
        error(
            "too_many_cells",
            f"The row has {len(row)} cells but the header has {width}. Look for an unquoted '{grid.delimiter}'.",
            file=file,
            line=line,
        )
        for row, line in zip(rows, lines, strict=True)
        if any(row[width:])
    ]
    short = [line for row, line in zip(rows, lines, strict=True) if len(row) < width]
    if short and short == lines[-1:]:
        message = f"The file looks truncated: its last row has {len(rows[-1])} of {width} cells."
        faults.append(error("truncated", message, file=file, line=lines[-1]))
    elif short:
        message = f"Rows with fewer cells than the header were read as ending in empty cells: lines {listed(short)}."
        findings.append(warning("short_rows", message, file=file, line=short[0]))
    raise_on_error(faults)
    padded = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    return Sheet(grid, header[:width], grid.lines[start], padded, lines)
