"""The IEEE Reliability Test System.

Figures are from IEEE Transactions on Power Apparatus and Systems PAS-98(6), 1979, pp. 2047-2054. The three areas are
those of E. G. Preston's dissertation (1997), and the bus names those of the system's 1996 edition.
"""

from pathlib import Path

from engine.formats import Source, gather

FOLDER = Path(__file__).parent / "data" / "rts"
PEAK_MW = 2850.0

# Each week's peak as a percentage of the year's, each day's of its week's, and each hour's load of its day's peak.
# fmt: off
_WEEKS = (
    86.2, 90, 87.8, 83.4, 88, 84.1, 83.2, 80.6, 74, 73.7, 71.5, 72.7, 70.4,
    75, 72.1, 80, 75.4, 83.7, 87, 88, 85.6, 81.1, 90, 88.7, 89.6, 86.1,
    75.5, 81.6, 80.1, 88, 72.2, 77.6, 80, 72.9, 72.6, 70.5, 78, 69.5, 72.4,
    72.4, 74.3, 74.4, 80, 88.1, 88.5, 90.9, 94, 89, 94.2, 97, 100, 95.2,
)
_DAYS = (93, 100, 98, 96, 94, 77, 75)
_HOURS = {  # by season, and by weekday (0) or weekend (1)
    ("winter", 0): (67, 63, 60, 59, 59, 60, 74, 86, 95, 96, 96, 95, 95, 95, 93, 94, 99, 100, 100, 96, 91, 83, 73, 63),
    ("winter", 1): (78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81),
    ("summer", 0): (64, 60, 58, 56, 56, 58, 64, 76, 87, 95, 99, 100, 99, 100, 100, 97, 96, 96, 93, 92, 92, 93, 87, 72),
    ("summer", 1): (74, 70, 66, 65, 64, 62, 62, 66, 81, 86, 91, 93, 93, 92, 91, 91, 92, 94, 95, 95, 100, 93, 88, 80),
    ("mild", 0): (63, 62, 60, 58, 59, 65, 72, 85, 95, 99, 100, 99, 93, 92, 90, 88, 90, 92, 96, 98, 96, 90, 80, 70),
    ("mild", 1): (75, 73, 69, 66, 65, 65, 68, 74, 83, 89, 92, 94, 91, 90, 90, 86, 85, 88, 92, 100, 97, 95, 90, 85),
}
# fmt: on


def _season(week: int) -> str:
    return "winter" if week <= 8 or week >= 44 else "summer" if 18 <= week <= 30 else "mild"


def hourly_loads(peak_mw: float = PEAK_MW) -> Source:
    """The 8,736 hours of the load model, from a Monday."""
    loads = [
        peak_mw * weekly * daily * hourly / 1e6
        for week, weekly in enumerate(_WEEKS, 1)
        for day, daily in enumerate(_DAYS)
        for hourly in _HOURS[_season(week), int(day >= 5)]
    ]
    rows = "".join(f"{hour},{load:.6f}\n" for hour, load in enumerate(loads, 1))
    return Source("loads.csv", f"hour,load_mw\n{rows}".encode())


def sources(peak_mw: float = PEAK_MW) -> list[Source]:
    return [*gather([FOLDER])[0], hourly_loads(peak_mw)]
