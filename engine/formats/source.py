"""Input files as bytes, and what the user says about how to read them."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

from engine.findings import CaseError, Finding, error, info, listed, warning

SUFFIXES = (".csv", ".tsv", ".txt", ".m")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


READ_CHOICES = {
    "decimal": ("the decimal mark, where 1,234 could be read two ways", ("point", "comma")),
    "date_order": ("how to read 01/02/2024", ("day-first", "month-first")),
    "hour_stamps": ("whether a timestamp begins or ends its hour", ("beginning", "ending")),
}


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file may leave open; None lets the file decide. `READ_CHOICES` lists the values."""

    start_date: date | None = None
    decimal: str | None = None
    date_order: str | None = None
    hour_stamps: str | None = None

    def __post_init__(self) -> None:
        for name, (_, choices) in READ_CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise CaseError(error("bad_option", f"It must be one of {listed(choices)}.", element=name))

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "ReadOptions":
        """The options among a form's or a command's values."""
        return cls(**{field.name: given[field.name] for field in fields(cls) if given.get(field.name)})


@dataclass(frozen=True)
class Source:
    """One file. `in_folder` marks one that the user did not name, which may be no case file at all."""

    name: str
    content: bytes
    in_folder: bool = False

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def text(self, findings: list[Finding]) -> str:
        """The decoded file, with plain line feeds."""
        encoding = next((name for mark, name in _MARKS if self.content.startswith(mark)), None)
        try:
            text = self.content.decode(encoding or _unmarked_encoding(self.content))
        except UnicodeDecodeError as fault:
            if encoding:
                message = f"The file is marked as {encoding} but is damaged or cut short at byte {fault.start}."
                raise CaseError(error("unreadable", message, file=self.name)) from None
            text = self.content.decode("cp1252", errors="replace")
            message = "The file is not UTF-8, so it was read as Windows-1252. Check any accented names."
            findings.append(warning("encoding_assumed", message, file=self.name))
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise CaseError(error("unreadable", "This is not a text file.", file=self.name, line=line))
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _unmarked_encoding(content: bytes) -> str:
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else "utf-8"


def gather(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[Source], list[Finding]]:
    """Load the named files, and the case files directly inside the named folders."""
    sources, findings = [], []
    for path in map(Path, paths):
        try:
            if not path.is_dir():
                sources.append(Source(_printable(path.name), path.read_bytes()))
                continue
            entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith("."))
            files = [entry for entry in entries if entry.is_file() and entry.suffix.lower() in SUFFIXES]
            sources += [Source(_printable(file.name), file.read_bytes(), in_folder=True) for file in files]
        except OSError as fault:
            raise CaseError(error("unreadable", f"{fault.strerror}.", file=str(fault.filename or path))) from None
        if not files:
            raise CaseError(error("unreadable", f"The folder has no {listed(SUFFIXES)} file.", file=str(path)))
        if others := [_printable(entry.name) for entry in entries if entry not in files]:
            findings.append(info("files_skipped", f"Not read: {listed(others)}.", file=_printable(path.name) or None))
    return sources, findings


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()
