"""Divide a RAW file into its sections by their order. Comments are free text, and real files word them anyhow."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from engine.findings import CaseError, Finding, error, info, warning
from engine.formats.psse.records import Record, split_fields

FIRST_REVISION, LAST_REVISION = 29, 35
_LATER_SECTIONS = (
    "impedance correction",
    "multi-terminal dc",
    "multi-section line",
    "zone",
    "transfer",
    "owner",
    "facts",
)


def _section_order(revision: int) -> list[str]:
    if revision <= 30:
        return [
            "bus",
            "load",
            "generator",
            "branch",
            "transformer",
            "area",
            "two-terminal dc",
            "vsc dc",
            "switched shunt",
            *_LATER_SECTIONS,
        ]
    network = [
        "bus",
        "load",
        "fixed shunt",
        "generator",
        "branch",
        *["switching device"] * (revision >= 34),
        "transformer",
    ]
    return [
        *network,
        "area",
        "two-terminal dc",
        "vsc dc",
        *_LATER_SECTIONS,
        "switched shunt",
        "gne",
        "induction machine",
        "substation",
    ]


@dataclass
class Raw:
    """`groups` has, for each section, the records of each element: most have one line, a transformer four or five."""

    file: str
    revision: int
    base_mva: float
    groups: dict[str, list[list[Record]]] = field(default_factory=lambda: defaultdict(list))

    def records(self, section: str) -> list[Record]:
        return [group[0] for group in self.groups[section]]


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    fields: list[str]
    quoted: set[int]

    @property
    def ends_section(self) -> bool:
        return self.fields[0] == "0" and 0 not in self.quoted

    @property
    def ends_file(self) -> bool:
        return self.fields[0].upper() == "Q" and 0 not in self.quoted


class _Reader:
    def __init__(self, lines: list[_Line], raw: Raw, last_line: int) -> None:
        self._lines, self._raw, self._last_line, self._next = lines, raw, last_line, 0

    def peek(self) -> _Line | None:
        return self._lines[self._next] if self._next < len(self._lines) else None

    def truncated(self, kind: str) -> CaseError:
        return CaseError(
            error(
                "truncated",
                f"The file is truncated: it ends inside the {kind} data.",
                file=self._raw.file,
                line=self._last_line,
            )
        )

    def take(self, kind: str) -> Record:
        if (line := self.peek()) is None:
            raise self.truncated(kind)
        self._next += 1
        return Record(kind, self._raw.revision, line.fields, self._raw.file, line.number)

    def section(self, kind: str) -> list[list[Record]]:
        groups: list[list[Record]] = []
        while (line := self.peek()) is not None and not line.ends_file:
            first = self.take(kind)
            if line.ends_section:
                return groups
            if (
                kind == "branch"
                and first.revision >= 34
                and 6 not in line.quoted
                and first.text("NAME")
                and len(line.fields) <= 24
            ):
                first = replace(first, revision=33)  # some converters keep the older branch record
            groups.append([first, *self._rest(first)])
        if line is None:
            raise self.truncated(kind)
        return groups

    def _rest(self, first: Record) -> list[Record]:
        match first.kind:
            case "transformer":
                return [
                    self.take("impedances"),
                    *(self.take("winding") for _ in range(2 if first.text("K", "0") == "0" else 3)),
                ]
            case "two-terminal dc" | "vsc dc":
                return [self.take("vsc converter" if first.kind == "vsc dc" else "converter") for _ in range(2)]
            case "multi-terminal dc":
                terminals = [self.take("terminal") for _ in range(first.whole("NCONV"))]
                return terminals + [self.take("dc network") for _ in range(first.whole("NDCBS") + first.whole("NDCLN"))]
            case "impedance correction" if first.revision >= 34:
                # Further lines continue a table until a point of zeros; one may begin with 0.
                lines = [first]
                while len(lines[-1].fields) >= 18 and any(re.search("[1-9]", cell) for cell in lines[-1].fields[-3:]):
                    if (line := self.peek()) is None or len(line.fields) % 3:
                        break
                    lines.append(self.take(first.kind))
                return lines[1:]
            case "substation":
                return [
                    group[0]
                    for kind in ("node", "substation switch", "substation terminal")
                    for group in self.section(kind)
                ]
            case "gne":
                return self._gne(first)
        return []

    def _gne(self, first: Record) -> list[Record]:
        """A status line, then its real, whole and text parameters at ten to a line."""
        try:
            counts = [int(cell) for cell in first.fields[3 + int(first.fields[2]) :][:3]]
        except (ValueError, IndexError):
            raise first.fault("This GNE record does not say how many parameters it has.") from None
        return [self.take("gne") for _ in range(1 + sum(-(-count // 10) for count in counts))]


def read_sections(text: str, file: str, findings: list[Finding]) -> Raw:
    numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("@!")]
    start = next((index for index, (_, line) in enumerate(numbered) if line.strip()), len(numbered))
    if len(numbered) < start + 4:
        raise CaseError(
            error("truncated", "The file is truncated: it ends before any bus.", file=file, line=max(len(numbered), 1))
        )
    for number, title in numbered[start + 1 : start + 3]:
        if re.match(r"""\s*\d+\s*,?\s*(['"]).*\1\s*,?\s*[\d.]+\s*[, ]\s*[1-4]\b""", title):
            message = (
                "This is a bus record where a title should be. Two title lines, which may be blank, follow the header."
            )
            raise CaseError(error("title_missing", message, file=file, line=number))
    lines = [
        _Line(number, line, *split) for number, line in numbered[start + 3 :] if any((split := split_fields(line))[0])
    ]
    raw = _header(*numbered[start], lines, file, findings)
    reader = _Reader(lines, raw, text.rstrip().count("\n") + 1)
    if raw.revision >= 34 and (line := reader.peek()) and (line.ends_section or line.fields[0].isalpha()):
        reader.section("system-wide")
    order = _section_order(raw.revision)
    for kind in order:
        line = reader.peek()
        if line is None and order.index(kind) > order.index("transformer"):
            message = (
                f"The file ends before its {kind} data with no Q. If it was cut short, DC lines or shunts may be "
                "missing."
            )
            findings += [warning("no_final_q", message, file=file)] * (
                order.index(kind) <= order.index("switched shunt")
            )
            break
        if kind == "switching device" and line is not None and _skips_switching_devices(line):
            continue
        raw.groups[kind] = reader.section(kind)
    if not raw.groups["bus"]:
        raise CaseError(error("truncated", "The file has no buses.", file=file, line=numbered[start + 3][0]))
    return raw


def _skips_switching_devices(line: _Line) -> bool:
    """Some writers leave the section out. A transformer's circuit id is its fourth field, a switch's its third."""
    return 3 in line.quoted or (
        line.ends_section and re.search(r"END OF TRANSFORMER", line.text, re.IGNORECASE) is not None
    )


def _header(number: int, text: str, lines: list[_Line], file: str, findings: list[Finding]) -> Raw:
    header = Record("header", 0, split_fields(text)[0], file, number)
    if not re.match(r"\s*\d*\s*(?:[,/]|\s[\d.]|$)", text):
        raise header.fault("This is no RAW header. It should begin as 0, 100.0, 33.")
    if header.whole("IC") != 0:
        raise header.fault("IC is not 0, so this file only changes another case. Save the whole case instead.")
    revision, base = header.whole("REV"), header.number("SBASE", 100.0)
    if not revision:
        named = re.search(r"PSS\S*E[- ]?(\d\d)", text, re.IGNORECASE)
        first = lines[0].fields if lines else []
        old_buses = len(first) in (10, 11) and "." in first[9]
        revision = int(named[1]) if named else 30 if old_buses else 33
        reason = "its comment" if named else "the layout of its buses"
        findings.append(
            (info if named else warning)(
                "revision_assumed", f"The header states no revision: {revision}, by {reason}.", file=file, line=number
            )
        )
    if not FIRST_REVISION <= revision <= LAST_REVISION:
        raise header.fault(
            f"This is revision {revision}. Save it as one of {FIRST_REVISION} to {LAST_REVISION}.", "unknown_format"
        )
    if not base > 0:
        raise header.fault("SBASE must be above 0.", "out_of_range")
    return Raw(file, revision, base)
