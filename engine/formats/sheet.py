"""Delimited text as a header and rows of cells, however a spreadsheet saved it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import PurePosixPath

from engine.findings import CaseError, Finding, counted, error, info, listed, raise_on_error, warning
from engine.formats.source import MOST_COLUMNS

_DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 30
_MOST_CELLS = 100_000_000
# A spreadsheet would run such a text as a formula. We write an apostrophe before it, and remove that on reading.
FORMULA_LIKE = re.compile(r"'*\s*[=+\-@]|[\t\r]")


def header_key(text: str) -> str:
    """`Capacity (MW)` as `capacitymw`: headers match whatever their case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold().replace("%", "pct"))


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line in the file. A workbook's sheet has no delimiter."""

    file: str
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    ends_with_line_break: bool

    @property
    def title(self) -> str:
        """The sheet's name, or else the file's without its folder and suffix."""
        return self.file[:-1].rpartition("[")[2] if not self.delimiter else PurePosixPath(self.file).stem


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
    has_apostrophes, odd_quotes = "'" in text, text.count('"') % 2
    reader = csv.reader(
        io.StringIO(text.replace("\u200b", "").replace("\ufeff", "")), delimiter=delimiter, skipinitialspace=True
    )
    rows, lines, line = [], [], 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if has_apostrophes:
                cells = [cell[1:] if cell[:1] == "'" and FORMULA_LIKE.match(cell, 1) else cell for cell in cells]
            if odd_quotes and any("\n" in cell for cell in cells):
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
    if width > MOST_COLUMNS:
        raise CaseError(error("too_large", f"There are more columns than the limit of {MOST_COLUMNS:,}.", file=file))
    if len(rows) * width > _MOST_CELLS:
        raise CaseError(error("too_large", f"There are more cells than the limit of {_MOST_CELLS:,}.", file=file))
    if not grid.delimiter and faults:  # a sheet may have remarks beside its table
        findings.append(
            warning("unknown_columns", "Cells to the right of the header are ignored.", file=file, line=faults[0].line)
        )
        faults = []
    short = [line for row, line in zip(rows, lines, strict=True) if len(row) < width and grid.delimiter]
    if short and short == lines[-1:]:
        message = f"The file looks truncated: its last row has {len(rows[-1])} of {width} cells."
        faults.append(error("truncated", message, file=file, line=lines[-1]))
    elif short:
        message = f"Rows with fewer cells than the header were read as ending in empty cells: lines {listed(short)}."
        findings.append(warning("short_rows", message, file=file, line=short[0]))
    raise_on_error(faults)
    padded = [row if len(row) == width else (row + [""] * width)[:width] for row in rows]
    return Sheet(grid, header[:width], grid.lines[start], padded, lines)
