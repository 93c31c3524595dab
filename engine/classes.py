"""Outage classes: the figures that a unit takes when it has none of its own.

Outage rates are those of E. G. Preston, ERCOT Generation and Transmission Reliability Study (2001). Repair times are
those of the nearest unit type in the IEEE Reliability Test System (1979).
"""

import re
from dataclasses import dataclass

from engine.case import Case

UNKNOWN = "unknown"
SOLAR = "solar"


@dataclass(frozen=True)
class OutageClass:
    forced_outage_rate: float
    derated_rate: float = 0.0
    derated_by_pct: float = 0.0
    mttr_h: float = 50.0
    source: str = "the 2001 ERCOT study"


BUILT_IN = {
    "dc tie": OutageClass(0.0001, mttr_h=11),
    "coal": OutageClass(0.0422, 0.029, 19, mttr_h=40),
    "lignite": OutageClass(0.0422, 0.029, 19, mttr_h=40),
    "gas steam": OutageClass(0.067),
    "nuclear": OutageClass(0.069, 0.023, 5.5, mttr_h=150),
    "combustion turbine": OutageClass(0.10),
    "combined cycle": OutageClass(0.10),
    "diesel": OutageClass(0.12),
    "hydro": OutageClass(0.56, mttr_h=20),
    "wind": OutageClass(0.64),
    UNKNOWN: OutageClass(0.05),
}
_OTHER_NAMES = {
    "": UNKNOWN,
    "coal steam": "coal",
    "ct": "combustion turbine",
    "gt": "combustion turbine",
    "gas turbine": "combustion turbine",
    "cc": "combined cycle",
    "ccgt": "combined cycle",
    "pv": SOLAR,
    "solar pv": SOLAR,
}


def class_name(kind: str) -> str:
    """The class that a `kind` cell names, whatever its letter case and separators."""
    name = re.sub(r"[\s_-]+", " ", kind).strip().casefold()
    return _OTHER_NAMES.get(name, name)


def classes_of(case: Case) -> dict[str, OutageClass]:
    """The built-in classes with the case's own laid over them."""
    classes = dict(BUILT_IN)
    for row in case["classes"].rows():
        name = class_name(row.pop("kind"))
        row.setdefault("mttr_h", BUILT_IN.get(name, BUILT_IN[UNKNOWN]).mttr_h)
        classes[name] = OutageClass(**row, source="the case's class table")
    return classes
