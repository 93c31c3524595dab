"""Carry a case's bus numbers over to those of a later year."""

import re
from collections import Counter
from collections.abc import Mapping

from engine.case import Case
from engine.findings import CaseError, error, listed
from engine.lines import parse_line
from engine.schema import LARGEST_INTEGER

BusMap = Mapping[int, int]
_PAIR = re.compile(r"\"?(\d{1,10})\"?\s*(?:[,;=:\t ]|->)\s*\"?(\d{1,10})\"?", re.ASCII)


def parse_bus_map(text: str, file: str | None = None) -> dict[int, int]:
    """Lines of `old,new`, under an optional header."""
    mapping: dict[int, int] = {}
    for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        pair = _PAIR.fullmatch(line.strip())
        if not line.strip() or (number == 1 and not re.search(r"\d\W+\d", line) and not line.strip()[0].isdigit()):
            continue
        if pair is None or max(int(pair[1]), int(pair[2])) > LARGEST_INTEGER:
            message = f"Write the old and the new bus number, as 101,1001, not '{line[:40]}'."
            raise CaseError(error("bad_mapping", message, file=file, line=number))
        if mapping.setdefault(int(pair[1]), int(pair[2])) != int(pair[2]):
            raise CaseError(error("bad_mapping", f"Bus {pair[1]} is given two new numbers.", file=file, line=number))
    return {old: new for old, new in mapping.items() if old != new}


def check_bus_map(buses: list[int], mapping: BusMap) -> None:
    if unknown := sorted(set(mapping) - set(buses)):
        raise CaseError(error("bad_mapping", f"The first run's case has no bus {listed(unknown)}."))
    if doubled := [bus for bus, count in Counter(mapping.get(bus, bus) for bus in buses).items() if count > 1]:
        raise CaseError(error("bad_mapping", f"The mapping gives two buses the number {listed(doubled)}."))


def renumbered_line(label: str, mapping: BusMap) -> str:
    ends = parse_line(label)
    if ends is None:
        return label
    return f"{mapping.get(ends[0], ends[0])}-{mapping.get(ends[1], ends[1])}-{ends[2]}".removesuffix("-")


def renumbered_settings(settings: Mapping[str, object], mapping: BusMap) -> dict[str, object]:
    """Settings whose names end in `_lines` hold lists of lines."""
    return {
        name: ",".join(renumbered_line(label, mapping) for label in str(value).split(","))
        if mapping and value and name.endswith("_lines")
        else value
        for name, value in settings.items()
    }


def renumbered(case: Case, mapping: BusMap) -> Case:
    """Units that are named after their bus, as those of a network file are, get the new bus's name."""
    if not mapping:
        return case
    units = case["generators"]
    names = {
        name: f"{mapping.get(bus, bus)}-{unit_id}"
        for name, bus, unit_id in zip(units["unit"], units["bus"].tolist(), units["unit_id"], strict=True)
        if name == f"{bus}-{unit_id}"
    }
    tables = []
    for table in case.tables.values():
        columns: dict[str, list[object]] = {}
        for name, values in table.columns.items():
            if name in ("bus", "from_bus", "to_bus"):
                columns[name] = [mapping.get(bus, bus) for bus in values.tolist()]
            elif name in ("line", "unit"):
                columns[name] = [
                    renumbered_line(cell, mapping) if name == "line" else names.get(cell, cell) for cell in values
                ]
        tables.append(table.with_columns(**columns))
    return case.with_tables(*tables)
