"""Files for the user to save."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text_cell(value: Any) -> Any:
    """A text that a spreadsheet would run as a formula gets an apostrophe before it; numbers stay numbers."""
    if isinstance(value, list | dict):
        value = json.dumps(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles accented names."""
    text = io.StringIO()
    csv.writer(text).writerows([as_text_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def download(content: bytes, name: str, content_type: str = "application/octet-stream") -> HttpResponse:
    printable = "".join(letter if letter.isprintable() and letter not in '/\\"' else "_" for letter in name)
    return HttpResponse(
        content, content_type, headers={"Content-Disposition": content_disposition_header(True, printable)}
    )


def csv_download(rows: Iterable[Sequence[Any]], name: str) -> HttpResponse:
    return download(csv_bytes(rows), f"{name}.csv", "text/csv; charset=utf-8")
