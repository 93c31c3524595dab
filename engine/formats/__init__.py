"""Readers: files in, a checked case out."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.case import Case
from engine.checks import check_case, check_table
from engine.findings import CaseError, Finding, Severity, condensed, error, info, listed, raise_on_error
from engine.formats.parts import Parts
from engine.formats.series_changes import scaled_to_peak, with_zones_mapped
from engine.formats.source import ReadOptions, Source, gather
from engine.hourly import Hourly
from engine.table import Table

__all__ = ["ReadOptions", "Source", "gather", "read_case", "read_sources"]

PathLike = str | os.PathLike[str]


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
    options, found = options or ReadOptions(), list(findings)
    parts = Parts(options, found).read(sources)
    tables = {name: part for name, part in parts.items() if isinstance(part, Table)}
    series = {name: part for name, part in parts.items() if isinstance(part, Hourly)}
    if any(finding.severity is Severity.ERROR for finding in found):
        # References between tables cannot be judged while one of them is unread.
        raise CaseError(*found, *(finding for table in tables.values() for finding in check_table(table)))
    if not parts:
        raise CaseError(
            *found,
            error(
                "unreadable",
                "None of the files is a case table or a network.",
                file=listed(source.name for source in sources),
            ),
        )
    if base is not None:
        if kept := [name for name in base.parts if name not in parts]:
            found.append(info("carried_over", f"Carried over from the previous revision: {listed(kept, 30)}."))
        tables, series = {**base.tables, **tables}, {**base.series, **series}
    case = _with_stated_loads(Case(tables, series), options, found)
    found += check_case(case, complete=complete)
    raise_on_error(found)
    return replace(case, findings=condensed(found))


def _with_stated_loads(case: Case, options: ReadOptions, findings: list[Finding]) -> Case:
    if not options.zone_map and options.peak_mw is None:
        return case
    if (loads := case.loads) is None:
        raise CaseError(error("bad_option", "There are no hourly loads to map or scale."))
    if options.zone_map:
        loads = with_zones_mapped(loads, options.zone_map, findings)
    if options.peak_mw is not None:
        loads = scaled_to_peak(case, loads, options.peak_mw, findings)
    return replace(case, series={**case.series, "loads": loads})
