"""Read a PSS/E RAW file, revisions 29 to 35, into the case tables, on a base of 100 MVA."""

from engine.findings import Finding
from engine.formats.psse.assembly import Assembly
from engine.formats.psse.direct_current import dc_lines
from engine.formats.psse.sections import read_sections
from engine.formats.psse.transformers import add_transformer
from engine.table import Table


def read_raw(text: str, file: str, findings: list[Finding]) -> list[Table]:
    raw = read_sections(text, file, findings)
    case = Assembly(raw, findings)
    case.add_injections()
    case.add_lines()
    for transformer in raw.groups["transformer"]:
        add_transformer(case, transformer)
    dc_lines(case)
    return case.tables()
