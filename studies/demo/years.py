"""Three invented assessment years on the IEEE RTS: load grows, a unit retires, and a line is added."""

import csv
import io
from dataclasses import dataclass

from engine.formats import Source
from studies.demo import rts

CASE = "IEEE RTS (illustration)"
_SECOND_CIRCUIT = "7,8,line,0.0159,0.0614,0.0166,175,208,0.3,10\n"


@dataclass(frozen=True)
class Year:
    year: int
    peak_mw: float
    note: str
    retired: tuple[str, ...] = ()
    added_branches: str = ""
    marks: tuple[tuple[str, str, str], ...] = ()

    def sources(self) -> list[Source]:
        files = {source.name: source.content.decode() for source in rts.sources(self.peak_mw)}
        units = files["generators.csv"].splitlines(keepends=True)
        files["generators.csv"] = "".join(row for row in units if row.partition(",")[0] not in self.retired)
        files["branches.csv"] += self.added_branches
        files["buses.csv"] = _with_load_scaled(files["buses.csv"], self.peak_mw / rts.PEAK_MW)
        return [Source(name, text.encode()) for name, text in files.items()]


def _with_load_scaled(buses: str, factor: float) -> str:
    reader, scaled = csv.DictReader(io.StringIO(buses)), io.StringIO()
    writer = csv.DictWriter(scaled, reader.fieldnames or [], lineterminator="\n")
    writer.writeheader()
    for row in reader:
        writer.writerow(row | {name: f"{float(row[name]) * factor:.6g}" for name in ("peak_load_mw", "peak_load_mvar")})
    return scaled.getvalue()


YEARS = (
    Year(
        2025,
        2394,
        "An illustration: the IEEE Reliability Test System (1979) at a peak of 2,394 MW.",
        marks=(("7-8-1", "open", "Illustration: the only outlet of the plant at bus 7 is too small for it."),),
    ),
    Year(
        2026,
        2451,
        "An illustration: the peak grows to 2,451 MW.",
        marks=(
            ("7-8-1", "mitigation planned", "Illustration: a second circuit is planned for 2027."),
            ("6-10-1", "accepted", "Illustration: the cable is left as it is for now."),
        ),
    ),
    Year(
        2027,
        2508,
        "An illustration: the peak grows to 2,508 MW, unit Abel 3 retires, and a second circuit joins buses 7 and 8.",
        retired=("Abel 3",),
        added_branches=_SECOND_CIRCUIT,
    ),
)
