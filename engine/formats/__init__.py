"""Readers: files in, a checked case out."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.case import Case, with_ids
from engine.checks import check_case, check_table
from engine.findings import CaseError, Finding, condensed, error, info, listed, raise_on_error, warning
from engine.formats.loads import read_loads
from engine.formats.matpower import read_matpower
from engine.formats.recognise import LOADS, recognise
from engine.formats.sheet import below_header, split_cells
from engine.formats.source import SUFFIXES, ReadOptions, Source, gather
from engine.formats.tables import read_table
from engine.hourly import Hourly
from engine.schema import TABLES
from engine.table import Table

__all__ = ["ReadOptions", "Source", "gather", "read_case", "read_sources"]

PathLike = str | os.PathLike[str]
_NETWORK_SUFFIXES = (".m",)


def read_case(paths: PathLike | Iterable[PathLike], options: ReadOptions | None = None) -> Case:
    """Read files or folders as one case, or any part of one. Raises CaseError with every problem found."""
    sources, findings = gather([paths] if isinstance(paths, str | os.PathLike) else paths)
    return read_sources(sources, options, findings=findings)


def read_sources(
    sources: Sequence[Source],
    options: ReadOptions | None = None,
    *,
    base: Case | None = None,
    complete: bool = False,
    findings: Sequence[Finding] = (),
) -> Case:
    """As `read_case`, for files already in memory. Tables that they do not give carry over from `base`."""
    found = list(findings)
    parts: dict[str, Table | Hourly] = {}
    from_network: set[str] = set()
    for source in sorted(sources, key=lambda source: source.suffix not in _NETWORK_SUFFIXES):
        try:
            _add(source, _read_file(source, options or ReadOptions(), found), parts, from_network, found)
        except CaseError as fault:
            found += fault.findings
    tables = {name: part for name, part in parts.items() if isinstance(part, Table)}
    series = {name: part for name, part in parts.items() if isinstance(part, Hourly)}
    if any(finding.severity == "error" for finding in found):
        # References between tables cannot be judged while one of them is unread.
        raise CaseError(*found, *(finding for table in tables.values() for finding in check_table(table)))
    if not parts:
        raise CaseError(*found, error("unreadable", "None of the files is a case table or a network."))
    if base is not None:
        if kept := [name for name in base.parts if name not in parts]:
            found.append(info("carried_over", f"Carried over from the previous revision: {listed(kept, 30)}."))
        tables, series = {**base.tables, **tables}, {**base.series, **series}
    case = Case(tables, series)
    found += check_case(case, complete=complete)
    raise_on_error(found)
    return replace(case, findings=condensed(found))


def _read_file(source: Source, options: ReadOptions, findings: list[Finding]) -> dict[str, Table | Hourly]:
    if source.suffix not in (*SUFFIXES, ""):
        message = f"Files of this kind cannot be read. Give one of: {listed(SUFFIXES)}."
        raise CaseError(error("unknown_format", message, file=source.name))
    text = source.text(findings)
    if source.suffix == ".m":
        return {table.spec.name: table for table in read_matpower(text, source.name, findings)}
    grid = split_cells(text, source.name)
    if not grid.rows:
        raise CaseError(error("truncated", "The file is empty.", file=source.name, line=1))
    recognised = recognise(grid)
    if recognised is None:
        message = f"Neither its name nor its header shows which table this is: {listed([*TABLES, LOADS], 30)}."
        if not source.in_folder:
            raise CaseError(error("unknown_table", message, file=source.name, line=grid.lines[0]))
        findings.append(warning("unknown_table", f"Not read. {message}", file=source.name))
        return {}
    name, header_row = recognised
    sheet = below_header(grid, header_row, findings)
    if name == LOADS:
        return {name: read_loads(sheet, options, findings)}
    if not sheet.rows and name in ("buses", "generators"):
        message = "The file has a header and no rows; it may be truncated."
        raise CaseError(error("truncated", message, file=source.name, line=sheet.header_line))
    if not grid.ends_with_line_break:
        message = "The file ends without a line break. If it was cut short, its last value may be incomplete."
        findings.append(info("no_final_line_break", message, file=source.name, line=grid.lines[-1]))
    return {name: with_ids(read_table(name, sheet, options, findings))}


def _add(
    source: Source,
    read: dict[str, Table | Hourly],
    parts: dict[str, Table | Hourly],
    from_network: set[str],
    findings: list[Finding],
) -> None:
    """Keep a file's tables. A table of its own may replace a network file's; any other repeat is a mistake."""
    is_network = source.suffix in _NETWORK_SUFFIXES
    for name, part in read.items():
        if name in parts and (is_network or name not in from_network):
            message = f"{parts[name].file} already gives the {name} table. Leave out one of the two files."
            raise CaseError(error("repeated_table", message, file=source.name))
        if name in parts and len(parts[name]):
            message = f"This replaces the {name} of {parts[name].file}."
            findings.append(warning("table_replaced", message, file=source.name))
        (from_network.add if is_network else from_network.discard)(name)
        parts[name] = part
