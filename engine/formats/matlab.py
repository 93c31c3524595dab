"""The little of MATLAB's syntax that a MATPOWER case uses. The text is parsed, never executed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.findings import CaseError, error

_QUOTED = r"""'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""
_COMMENT = re.compile(rf"({_QUOTED})|(\.\.\.).*|[%#].*")
_BLOCK_START = re.compile(r"\s*(\w+)\.([\w.]+)\s*=\s*([\[{])")
_UP_TO_CLOSER = re.compile(rf"""(?:{_QUOTED}|[^\]}}'"])*""")
_STATEMENT = re.compile(rf"""(?:{_QUOTED}|[^;])*""")
_CELL = re.compile(rf"""{_QUOTED}|;|[^\s,;'"]+""")
_NUMERIC_ROW = re.compile(r"(?:[-+.\deE\s,]|inf|nan)*", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Block:
    """A matrix or cell array assigned to a field; `pieces` holds its text line by line."""

    field: str
    line: int
    pieces: list[tuple[int, str]]


@dataclass(frozen=True)
class Statement:
    text: str
    line: int


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines without their comments, joined where they are continued."""
    depth, held, start = 0, "", 0
    for number, line in enumerate(text.split("\n"), 1):
        marker = line.strip()
        if marker == "%{" or depth:
            depth += (marker == "%{") - (marker == "%}")
            continue
        if "%" in line or "#" in line or "..." in line:
            line = _COMMENT.sub(lambda match: match[1] or match[2] or "", line)
        if line.endswith("..."):
            held, start = f"{held}{line[:-3]} ", start or number
        elif held or marker:
            yield start or number, held + line
            held, start = "", 0
    if held:
        yield start, held


def parse(text: str, file: str) -> Iterator[Block | Statement]:
    block, number = None, 0
    for number, line in _code_lines(text):
        while line.strip():
            if block is None and (start := _BLOCK_START.match(line)):
                block, line = Block(start[2], number, []), line[start.end() :]
            elif block is None:
                end = _span(_STATEMENT, line)
                if line[:end].strip():
                    yield Statement(line[:end].strip(), number)
                line = line[end + 1 :]
            else:
                end = _span(_UP_TO_CLOSER, line) if re.search(r"[\]}'\"]", line) else len(line)
                block.pieces.append((number, line[:end]))
                if line[end : end + 1] in ("'", '"'):
                    message = f"A quotation mark in mpc.{block.field} is never closed; the file may be truncated."
                    raise CaseError(error("truncated", message, file=file, line=number))
                if end < len(line):
                    yield block
                    block = None
                line = line[end + 1 :]
    if block is not None:
        message = f"The file is truncated: it ends inside mpc.{block.field}, which opens on line {block.line}."
        raise CaseError(error("truncated", message, file=file, line=number))


def _span(pattern: re.Pattern[str], line: str) -> int:
    match = pattern.match(line)
    return match.end() if match else 0


def matrix(block: Block, file: str, evaluate: Callable[[str], float]) -> tuple[Floats, list[int]]:
    """A block's numbers, and the line of each row. `evaluate` gives the value of a cell such as 50/3."""
    rows: list[list[float]] = []
    lines = []
    for number, piece in block.pieces:
        for text in filter(str.strip, piece.split(";")):
            try:
                convert = float if _NUMERIC_ROW.fullmatch(text) else evaluate
                rows.append([convert(cell) for cell in text.replace(",", " ").split()])
            except ValueError:
                message = f"mpc.{block.field} holds something other than numbers: {' '.join(text.split())[:80]}"
                raise CaseError(error("not_a_number", message, file=file, line=number)) from None
            if len(rows[-1]) != len(rows[0]):
                message = f"This row of mpc.{block.field} has {len(rows[-1])} values; the first has {len(rows[0])}."
                raise CaseError(error("ragged_matrix", message, file=file, line=number))
            lines.append(number)
    return np.array(rows, dtype=np.float64).reshape(len(rows), len(rows[0]) if rows else 0), lines


def strings(block: Block) -> list[str]:
    """The first text in each row of a cell array, or all the texts if it is a single row."""
    rows: list[list[str]] = []
    for _, piece in block.pieces:
        rows.append([])
        for cell in _CELL.findall(piece):
            if cell == ";":
                rows.append([])
            else:
                quote = cell[0]
                rows[-1].append(cell[1:-1].replace(quote * 2, quote).strip() if quote in "'\"" else cell)
    rows = [row for row in rows if row]
    return rows[0] if len(rows) == 1 else [row[0] for row in rows]
