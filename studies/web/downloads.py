"""Files for the user to save."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from engine.formats.writing import csv_bytes


def download(content: bytes, name: str, content_type: str = "application/octet-stream") -> HttpResponse:
    printable = "".join(letter if letter.isprintable() and letter not in '/\\"' else "_" for letter in name)
    return HttpResponse(
        content, content_type, headers={"Content-Disposition": content_disposition_header(True, printable)}
    )


def csv_download(rows: Iterable[Sequence[Any]], name: str) -> HttpResponse:
    return download(csv_bytes(rows), f"{name}.csv", "text/csv; charset=utf-8")
