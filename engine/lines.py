"""A line's identity: its two bus numbers, in either order, and its circuit id."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable

from engine.table import Table

_LABEL = re.compile(r"(\d{1,10})\s*-\s*(\d{1,10})(?:\s*-\s*(.+))?")


def parse_line(label: str) -> tuple[int, int, str] | None:
    """`7-8-1` as (7, 8, "1"), and `7-8` with an empty circuit; None if it is no line."""
    match = _LABEL.fullmatch(label.strip())
    return (int(match[1]), int(match[2]), match[3] or "") if match else None


def line_key(from_bus: int, to_bus: int, circuit: str) -> str:
    """The label with the lower bus first, which is the same whichever end a file starts from."""
    return f"{min(from_bus, to_bus)}-{max(from_bus, to_bus)}-{circuit}"


def key_of(label: str) -> str:
    ends = parse_line(label)
    return line_key(*ends) if ends else label


class LineFinder:
    """Finds rows of a branch table by their ends; with no circuit, all the parallels."""

    def __init__(self, branches: Table) -> None:
        self._rows: dict[str, list[int]] = defaultdict(list)
        for row, (from_bus, to_bus, circuit) in enumerate(branches.key_tuples()):
            for name in {circuit, ""}:
                self._rows[line_key(from_bus, to_bus, name)].append(row)

    def rows(self, label: str) -> list[int]:
        return self._rows.get(key_of(label), [])


def numbered_within(groups: Iterable[Hashable], ids: Iterable[str]) -> list[str]:
    """Fill each empty id with the lowest of 1, 2, ... that its group has not used."""
    pairs = list(zip(groups, ids, strict=True))
    used = set(pairs)
    last: dict[Hashable, int] = defaultdict(int)
    filled = []
    for group, name in pairs:
        while not name:
            last[group] += 1
            if (group, str(last[group])) not in used:
                name = str(last[group])
        filled.append(name)
    return filled
