"""Input files as bytes, and what the user says about how to read them."""

import codecs
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any

from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.formats.packed import unpack

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".m", ".raw", ".zip")
# All well above an 80,000-bus case with 40 weather years.
MOST_FILE_BYTES, MOST_UNPACKED_BYTES, MOST_ROWS, MOST_COLUMNS = 512 << 20, 1 << 30, 5_000_000, 10_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
READ_CHOICES = {
    "decimal": ("the decimal mark, where 1,234 could be read two ways", ("point", "comma")),
    "rates": ("whether outage rates without a percent sign are fractions or percentages", ("fraction", "percent")),
    "date_order": ("how to read 01/02/2024", ("day-first", "month-first")),
    "hour_stamps": ("whether a timestamp begins or ends its hour", ("beginning", "ending")),
    "encoding": (
        "the encoding of text that is not Unicode",
        ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp437", "cp850", "mac_roman", "gbk", "cp932", "cp949"),
    ),
}


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file may leave open; None lets the file decide. `READ_CHOICES` lists the values.

    `zone_map` adds load columns up into areas, and `peak_mw` scales the loads to a forecast peak.
    """

    start_date: date | None = None
    decimal: str | None = None
    rates: str | None = None
    date_order: str | None = None
    hour_stamps: str | None = None
    encoding: str | None = None
    zone_map: Mapping[str, str] = field(default_factory=dict)
    peak_mw: float | None = None

    def __post_init__(self) -> None:
        for name, (_, choices) in READ_CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise CaseError(error("bad_option", f"It must be one of {listed(choices)}.", element=name))
        if self.peak_mw is not None and not (math.isfinite(self.peak_mw) and 0 < self.peak_mw <= 1e9):
            raise CaseError(error("bad_option", "The forecast peak must be above 0 MW.", element="peak_mw"))

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "ReadOptions":
        """The options among a form's or a command's values, or those of `as_dict`."""
        chosen = {option.name: given[option.name] for option in fields(cls) if given.get(option.name) not in (None, "")}
        if isinstance(chosen.get("start_date"), str):
            chosen["start_date"] = date.fromisoformat(chosen["start_date"])
        if not isinstance(pairs := chosen.get("zone_map", {}), Mapping):
            texts = [text for text in (pairs.splitlines() if isinstance(pairs, str) else pairs) if text.strip()]
            if wrong := [text for text in texts if "=" not in text]:
                raise CaseError(error("bad_option", f"Write ZONE=AREA, not '{wrong[0]}'.", element="zone_map"))
            chosen["zone_map"] = {
                zone.strip(): area.strip() for zone, _, area in (text.rpartition("=") for text in texts)
            }
        return cls(**chosen)

    def as_dict(self) -> dict[str, Any]:
        stated = {option.name: value for option in fields(self) if (value := getattr(self, option.name))}
        return stated | ({"start_date": str(self.start_date)} if self.start_date else {})


def check_size(name: str, size: int) -> None:
    if size > MOST_FILE_BYTES:
        raise CaseError(
            error(
                "too_large", f"The file has {size / 2**20:,.0f} MiB; the limit is {MOST_FILE_BYTES >> 20}.", file=name
            )
        )


def check_rows(name: str, count: int) -> None:
    if count > MOST_ROWS:
        raise CaseError(error("too_large", f"The file has more rows than the limit of {MOST_ROWS:,}.", file=name))


@dataclass(frozen=True)
class Source:
    """One file. `in_folder` marks one that the user did not name, which may be no case file at all."""

    name: str
    content: bytes
    in_folder: bool = False

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def base_name(self) -> str:
        return PurePosixPath(self.name).name.lower()

    def text(self, findings: list[Finding], legacy_encoding: str | None = None) -> str:
        """The decoded file, with plain line feeds."""
        check_size(self.name, len(self.content))
        check_rows(self.name, max(self.content.count(b"\n"), self.content.count(b"\r")))
        encoding = next((name for mark, name in _MARKS if self.content.startswith(mark)), None)
        try:
            text = self.content.decode(encoding or _unmarked_encoding(self.content))
        except UnicodeDecodeError as fault:
            if encoding:
                message = f"The file is marked as {encoding} but is damaged or cut short at byte {fault.start}."
                raise CaseError(error("unreadable", message, file=self.name)) from None
            text = self.content.decode(legacy_encoding or "cp1252", errors="replace")
            if legacy_encoding is None:
                message = (
                    "This is not UTF-8, so it was read as Windows-1252. If names look wrong, state it (--encoding)."
                )
                findings.append(
                    warning(
                        "encoding_assumed", message, file=self.name, line=self.content.count(b"\n", 0, fault.start) + 1
                    )
                )
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise CaseError(error("unreadable", "This is not a text file.", file=self.name, line=line))
        return (
            text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
        )


def _unmarked_encoding(content: bytes) -> str:
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else "utf-8"


def _is_clutter(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.split("/"))


def unzipped(source: Source, findings: list[Finding]) -> list[Source]:
    """A zip's case files, named by their path inside it."""
    check_size(source.name, len(source.content))
    members = unpack(source.name, source.content, MOST_UNPACKED_BYTES)
    inside = [
        Source(f"{source.name}/{_printable(name)}", content, True)
        for name, content in members.items()
        if not _is_clutter(name)
    ]
    usable = [member for member in inside if member.suffix in SUFFIXES and member.suffix != ".zip"]
    if others := [PurePosixPath(member.name).name for member in inside if member not in usable]:
        findings.append(info("files_skipped", f"Not read: {listed(others)}.", file=source.name))
    return usable


def gather(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[Source], list[Finding]]:
    """Load the named files, and the case files directly inside the named folders."""
    sources = []
    findings: list[Finding] = []
    for path in map(Path, paths):
        try:
            if not path.is_dir():
                sources.append(_loaded(path, path.name, in_folder=False))
            elif native := _rts_gmlc_files(path):
                sources += [_loaded(file, name, in_folder=True) for name, file in native.items()]
            else:
                sources += _folder(path, findings)
        except OSError as fault:
            raise CaseError(
                error("unreadable", f"{fault.strerror}.", file=_printable(str(fault.filename or path)))
            ) from None
    return sources, findings


def _loaded(path: Path, name: str, *, in_folder: bool) -> Source:
    check_size(_printable(name), path.stat().st_size)
    with path.open("rb") as file:  # a pipe or a device has no size to check beforehand
        return Source(_printable(name), file.read(path.stat().st_size or MOST_FILE_BYTES + 1), in_folder)


def _folder(path: Path, findings: list[Finding]) -> list[Source]:
    entries = sorted(entry for entry in path.iterdir() if not _is_clutter(entry.name))
    files = [entry for entry in entries if entry.is_file() and entry.suffix.lower() in SUFFIXES]
    if not files:
        raise CaseError(error("unreadable", f"The folder has no {listed(SUFFIXES)} file.", file=_printable(str(path))))
    if others := [_printable(entry.name) for entry in entries if entry not in files]:
        findings.append(info("files_skipped", f"Not read: {listed(others)}.", file=_printable(path.name) or None))
    return [_loaded(file, file.name, in_folder=True) for file in files]


def _rts_gmlc_files(path: Path) -> dict[str, Path]:
    """RTS-GMLC spreads over SourceData and a sibling folder of series, of which only the hourly ones are wanted."""
    candidates = (path.resolve(), path / "SourceData", path / "RTS_Data" / "SourceData")
    data = next(
        (folder for folder in candidates if folder.name == "SourceData" and (folder / "gen.csv").is_file()), None
    )
    if data is None:
        return {}
    files = [*data.glob("*.csv"), *data.parent.glob("timeseries_data_files/*/DAY_AHEAD*.csv")]
    return {file.relative_to(data.parent).as_posix(): file for file in sorted(files)}


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name)
