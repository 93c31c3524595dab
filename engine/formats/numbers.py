"""Numbers as people write them: decimal commas, thousands separators, percent signs."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from engine.arrays import Floats
from engine.findings import CaseError, Finding, error, info
from engine.formats.sheet import Sheet
from engine.formats.source import ReadOptions

_BLANKS = frozenset({"", "-", "na", "n/a", "nan", "null", "none"})
_GAPS = " \u00a0\u202f\u2009'\u2019"
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator}{_GAPS}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", "," + _GAPS), ",": str.maketrans(",", ".", "." + _GAPS)}


def _bare(cell: str) -> str:
    return cell.replace("\u2212", "-").removesuffix("%").strip()


def decimal_mark(sheet: Sheet, positions: Iterable[int], options: ReadOptions, findings: list[Finding]) -> str:
    """The file's decimal mark, from the first number in these columns that can be read only one way."""
    if options.decimal:
        return "." if options.decimal == "point" else ","
    if not sheet.grid.delimiter:
        positions = list(positions)
        typed = ((row[at], line) for row, line in zip(sheet.rows, sheet.lines, strict=True) for at in positions)
        doubt = next(((cell, line) for cell, line in typed if "," in cell and _EITHER_WAY.fullmatch(cell)), None)
        return _point_unless(doubt, sheet)
    doubt = None
    positions = list(positions)
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        for cell in (_bare(row[position]) for position in positions):
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
            if fits == [","]:
                findings.append(info("decimal_comma", "Numbers were read with a decimal comma.", file=sheet.file))
            if len(fits) == 1:
                return fits[0]
            if _EITHER_WAY.fullmatch(cell) and ("," in cell or sheet.grid.delimiter == ";"):
                doubt = doubt or (cell, line)
    return _point_unless(doubt, sheet)


def _point_unless(doubt: tuple[str, int] | None, sheet: Sheet) -> str:
    if doubt:
        message = f"{doubt[0]} may be a decimal or thousands. State the decimal mark: point or comma (--decimal)."
        raise CaseError(error("ambiguous_number", message, file=sheet.file, line=doubt[1]))
    return "."


def parse_number(cell: str, mark: str, in_percent: bool = False) -> float:
    """NaN for a blank; ValueError for what is no finite number. `in_percent` divides by 100, without rounding."""
    if mark != "." or not _PLAIN.fullmatch(cell):
        if cell.casefold() in _BLANKS:
            return math.nan
        cell = _bare(cell)
        if not _PATTERNS[mark].fullmatch(cell):
            raise ValueError(cell)
        cell = cell.translate(_TO_PLAIN[mark])
    if in_percent:
        digits, _, exponent = cell.lower().partition("e")
        cell = f"{digits}e{int(exponent or 0) - 2}"
    if not math.isfinite(value := float(cell)):
        raise ValueError(cell)
    return value


def number_column(
    sheet: Sheet, position: int, mark: str, findings: list[Finding], unit: str = "", in_percent: bool = False
) -> Floats:
    """A column's numbers. A percent sign is accepted only where the unit is a fraction or a percentage."""
    values = np.full(len(sheet.rows), np.nan)
    cells = sheet.column(position)
    if mark == "." and not in_percent and not re.search(r"[^-+.\deE\n]", "\n".join(cells), re.ASCII):
        with suppress(ValueError):  # the usual, clean column is converted at once
            if np.isfinite(plain := np.array(cells, dtype=np.float64)).all():
                return plain
    for row, cell in enumerate(cells):
        signed = cell.endswith("%")
        try:
            if signed and unit not in ("fraction", "%"):
                raise ValueError(cell)
            values[row] = parse_number(cell, mark, unit == "fraction" and (signed or in_percent))
        except ValueError:
            message = f"{sheet.header[position]} is '{cell[:40]}', which is not a number."
            findings.append(error("not_a_number", message, file=sheet.file, line=sheet.lines[row]))
    return values
