"""Hand each file to its reader, and collect the tables and series that they give."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from engine.case import with_ids
from engine.findings import CaseError, Finding, error, info, listed, warning
from engine.formats import rts_gmlc
from engine.formats.matpower import read_matpower
from engine.formats.psse import read_raw
from engine.formats.recognise import recognise
from engine.formats.series import read_series
from engine.formats.series_changes import joined
from engine.formats.sheet import Grid, below_header, split_cells
from engine.formats.source import SUFFIXES, ReadOptions, Source, unzipped
from engine.formats.tables import read_table
from engine.formats.workbook import read_sheets
from engine.hourly import Hourly
from engine.schema import SERIES, TABLES
from engine.table import Table

Part = Table | Hourly
_NETWORK_READERS = {".m": read_matpower, ".raw": read_raw}


class Parts:
    """A file that cannot be read adds its errors to the findings, and the others are still read."""

    def __init__(self, options: ReadOptions, findings: list[Finding]) -> None:
        self._options, self._findings = options, findings
        self._parts: dict[str, Part] = {}
        self._from_network: set[str] = set()

    @contextmanager
    def _going_on(self) -> Iterator[None]:
        try:
            yield
        except CaseError as fault:
            self._findings += fault.findings

    def read(self, sources: Sequence[Source]) -> dict[str, Part]:
        files: list[Source] = []
        for source in sources:
            with self._going_on():
                files += unzipped(source, self._findings) if source.suffix == ".zip" else [source]
        if rts_gmlc.is_rts_gmlc(files):
            with self._going_on():
                self._add_network(
                    rts_gmlc.read_rts_gmlc(
                        [file for file in files if rts_gmlc.belongs(file)], self._options, self._findings
                    )
                )
            files = [file for file in files if not rts_gmlc.belongs(file)]
        for file in sorted(files, key=lambda file: file.suffix not in _NETWORK_READERS):
            with self._going_on():
                self._read_file(file)
        return self._parts

    def _read_file(self, source: Source) -> None:
        if source.suffix not in (*SUFFIXES, ""):
            hint = (
                "Save it as .xlsx or .csv."
                if source.suffix in (".xls", ".xlsb", ".ods")
                else f"Give one of: {listed(SUFFIXES)}."
            )
            raise CaseError(error("unknown_format", f"Files of this kind cannot be read. {hint}", file=source.name))
        if source.suffix in (".xlsx", ".xlsm"):
            for grid in read_sheets(source, self._options, self._findings):
                with self._going_on():
                    self._read_grid(grid, may_be_other=True)
            return
        text = source.text(self._findings, self._options.encoding)
        if reader := _NETWORK_READERS.get(source.suffix):
            self._add_network({table.spec.name: table for table in reader(text, source.name, self._findings)})
        else:
            self._read_grid(split_cells(text, source.name), source.in_folder)

    def _read_grid(self, grid: Grid, may_be_other: bool) -> None:
        if not grid.rows:
            raise CaseError(error("truncated", "The file is empty.", file=grid.file, line=1))
        if grid.title.lower() in ("readme", "notes", "license", "notice") and may_be_other:
            return
        recognised = recognise(grid)
        if recognised is None:
            message = f"Neither its name nor its header shows which table this is: {listed([*TABLES, *SERIES], 40)}."
            if not may_be_other:
                raise CaseError(error("unknown_table", message, file=grid.file, line=grid.lines[0]))
            self._findings.append(warning("unknown_table", f"Not read. {message}", file=grid.file))
            return
        name, sheet = recognised[0], below_header(grid, recognised[1], self._findings)
        if name in SERIES:
            self._add(name, read_series(name, sheet, self._options, self._findings))
            return
        if not sheet.rows and name in ("buses", "generators"):
            message = "The file has a header and no rows; it may be truncated."
            raise CaseError(error("truncated", message, file=grid.file, line=sheet.header_line))
        if not grid.ends_with_line_break:
            message = "The file ends without a line break. If it was cut short, its last value may be incomplete."
            self._findings.append(info("no_final_line_break", message, file=grid.file, line=grid.lines[-1]))
        self._add(name, with_ids(read_table(name, sheet, self._options, self._findings)))

    def _add_network(self, parts: Mapping[str, Part]) -> None:
        if self._from_network:
            message = f"{self._parts['buses'].file} already gives a network. Leave out one of the two files."
            raise CaseError(error("repeated_table", message, file=parts["buses"].file))
        self._parts |= parts
        self._from_network = set(parts)

    def _add(self, name: str, part: Part) -> None:
        """A table of its own may replace a network file's, and series may come in several files."""
        held = self._parts.get(name)
        if name in self._from_network:
            self._from_network.remove(name)
            if held is not None and len(held):
                self._findings.append(
                    warning("table_replaced", f"This replaces the {name} of {held.file}.", file=part.file)
                )
        elif isinstance(held, Hourly) and isinstance(part, Hourly):
            part = joined(name, held, part)
        elif held is not None and name == "outages" and isinstance(held, Table) and isinstance(part, Table):
            part = held.followed_by(part)
        elif held is not None:
            raise CaseError(
                error(
                    "repeated_table",
                    f"{held.file} already gives the {name} table. Leave out one of the two.",
                    file=part.file,
                )
            )
        self._parts[name] = part
