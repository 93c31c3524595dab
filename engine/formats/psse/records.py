"""Split a RAW file's lines into fields, and name the fields for each revision."""

import math
import re
from dataclasses import dataclass
from functools import cache

from engine.findings import CaseError, error
from engine.schema import LARGEST_INTEGER

# A quotation ends at a quote mark that a separator follows, so a name may hold an apostrophe, a comma or a slash.
_BETWEEN_COMMAS = re.compile(r"""\s*(?:(['"])(.*?)\1(?=\s*(?:,|/|$))|(/.*)|([^\s,/]*))\s*,?""")
_BETWEEN_BLANKS = re.compile(r"""\s*(?:(['"])(.*?)\1(?=[\s,/]|$)|(/.*)|([^\s,/]*))\s*,?""")
_LONGEST_LINE = 5000


def split_fields(line: str) -> tuple[list[str], set[int]]:
    """The fields before any comment, and which of them were quoted. Nothing between two commas is an empty field."""
    line = line[:_LONGEST_LINE].rstrip()
    in_commas = re.search(r"""['"]\s*,""", line) is not None and not re.search(r"""['"]\s+['"][^,]*['"]""", line)
    fields: list[str] = []
    quoted = set()
    for found in (_BETWEEN_COMMAS if in_commas else _BETWEEN_BLANKS).finditer(line):
        if found[3] or found.start() == len(line):
            break
        if found[1]:
            quoted.add(len(fields))
        fields.append((found[2] if found[1] else found[4]).strip())
    return fields, quoted


_RATES = "RATEA RATEB RATEC"
_TWELVE_RATES = f"{_RATES} {'- ' * 9}"
_MACHINE = "MBASE - - - - - STAT - PT PB"
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
# For each kind of line, its fields from each revision on; "-" is one that is not used.
_LAYOUTS = {
    "header": {0: "IC SBASE REV"},
    "bus": {0: "I NAME BASKV IDE GL BL AREA ZONE VM VA OWNER", 31: "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO"},
    "load": {0: "I ID STATUS AREA ZONE PL QL IP IQ YP YQ OWNER - - DGENP - DGENF"},
    "fixed shunt": {0: "I ID STATUS GL BL"},
    "generator": {
        0: f"I ID PG QG QT QB VS IREG {_MACHINE} {_OWNERS} WMOD",
        35: f"I ID PG QG QT QB VS IREG - {_MACHINE} - {_OWNERS} WMOD",
    },
    "branch": {
        0: f"I J CKT R X B {_RATES} GI BI GJ BJ ST LEN {_OWNERS}",
        31: f"I J CKT R X B {_RATES} GI BI GJ BJ ST - LEN {_OWNERS}",
        34: f"I J CKT R X B NAME {_TWELVE_RATES} GI BI GJ BJ ST - LEN {_OWNERS}",
    },
    "switching device": {0: f"I J CKT X {_TWELVE_RATES} ST"},
    "transformer": {0: f"I J K CKT CW CZ CM MAG1 MAG2 - NAME STAT {_OWNERS}"},
    "impedances": {0: "R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31 VMSTAR ANSTAR"},
    "winding": {
        0: f"WINDV NOMV ANG {_RATES} - - - - - - - TAB",
        34: f"WINDV NOMV ANG {_TWELVE_RATES} - - - - - - - TAB",
        35: f"WINDV NOMV ANG {_TWELVE_RATES} - - - - - - - - TAB",
    },
    "area": {0: "I - - - NAME"},
    "zone": {0: "I NAME"},
    "owner": {0: "I NAME"},
    "two-terminal dc": {0: "NAME MDC RDC SETVL VSCHD"},
    "converter": {0: "I"},
    "vsc dc": {0: "NAME MDC"},
    "vsc converter": {0: "I TYPE - DCSET - - - - SMAX"},
    "multi-terminal dc": {0: "NAME NCONV NDCBS NDCLN MDC VCONV"},
    "terminal": {0: f"I {'- ' * 11} SETVL"},
    "switched shunt": {
        0: "I - - - - - BINIT",
        30: "I - - - - - - BINIT",
        32: "I - - STATUS - - - - - BINIT",
        35: "I - - - STATUS - - - - - - BINIT",
    },
    "substation": {0: "I NAME LATI LONG"},
    "node": {0: "- - I"},
    "substation switch": {0: "- - - - - STATUS"},
}


@cache
def field_positions(kind: str, revision: int) -> dict[str, int]:
    layouts = _LAYOUTS.get(kind, {0: ""})
    return {
        name: position
        for position, name in enumerate(layouts[max(since for since in layouts if since <= revision)].split())
    }


@dataclass(frozen=True)
class Record:
    """One line. A field that is omitted, or that this revision lacks, takes its default."""

    kind: str
    revision: int
    fields: list[str]
    file: str
    line: int

    def fault(self, message: str, code: str = "bad_record") -> CaseError:
        return CaseError(error(code, message, file=self.file, line=self.line))

    def text(self, name: str, default: str = "") -> str:
        position = field_positions(self.kind, self.revision).get(name, len(self.fields))
        return (self.fields[position] if position < len(self.fields) else "") or default

    def number(self, name: str, default: float | None = 0.0) -> float:
        if not (text := self.text(name)):
            if default is None:
                raise self.fault(f"This {self.kind} record has no {name}; the file may be truncated.", "missing_value")
            return default
        try:
            value = float(text.replace("D", "E").replace("d", "e").replace("_", "?"))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e15:
            message = f"{name} of this {self.kind} record is '{text[:40]}', which is not a number."
            raise self.fault(
                f"{message} Is a section missing, or is this not revision {self.revision}?", "not_a_number"
            )
        return value

    def whole(self, name: str, default: int | None = 0) -> int:
        value = self.number(name, default)
        if value != int(value) or abs(value) > LARGEST_INTEGER:
            raise self.fault(
                f"{name} of this {self.kind} record is {value:g}, not a whole number.", "not_a_whole_number"
            )
        return int(value)

    def code(self, name: str, allowed: range, default: int = 1) -> int:
        if (value := self.whole(name, default)) not in allowed:
            raise self.fault(
                f"{name} of this {self.kind} record is {value}; it must be {allowed[0]} to {allowed[-1]}.",
                "out_of_range",
            )
        return value
