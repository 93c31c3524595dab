"""The table that shows, unit by unit, the outage figures that a run used and where they came from."""

from engine.fleet import Fleet
from engine.methods.declaration import Quantity, ResultTable
from engine.result import Row

UNITS = ResultTable(
    "units",
    "Units",
    "The units that took part, with the outage figures used. Search for 'class' to list those with none of their own.",
    (
        Quantity("unit", "Unit"),
        Quantity("kind", "Class"),
        Quantity("capacity_mw", "Capacity", "MW"),
        Quantity("outage_rate", "Forced outage rate", "probability"),
        Quantity("derated_rate", "Derated rate", "probability"),
        Quantity("derated_by_mw", "Derated by", "MW"),
        Quantity("source", "Figures from"),
    ),
)


def unit_rows(fleet: Fleet) -> list[Row]:
    columns = (fleet.names, fleet.kinds, fleet.capacity_mw, fleet.outage_rate, fleet.derated_rate, fleet.derated_by_mw)
    sources = ["its class" if from_class else "its own data" for from_class in fleet.from_class]
    rows = zip(*(column.tolist() for column in columns), sources, strict=True)
    return [dict(zip(UNITS.by_name, row, strict=True)) for row in rows]
