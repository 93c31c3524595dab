"""A revision's network as the diagram's script takes it."""

import json
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.hashing import digest
from engine.lines import key_of
from engine.network import layout
from studies.cases.models import Diagram, Revision
from studies.cases.storage import load_table

_FORMAT = 1
_MOST_NEIGHBOURS, _MOST_STEPS = 18, 3


def diagram_of(revision: Revision) -> dict[str, Any]:
    """`buses` are [number, name, x, y], and `branches` [label, index of the first bus, of the second]."""
    key = digest([_FORMAT, revision.part_hashes.get("buses"), revision.part_hashes.get("branches")])
    if stored := Diagram.objects.filter(pk=key).first():
        return json.loads(zlib.decompress(stored.compressed))
    buses = load_table(revision, "buses").sorted_by_key()
    branches = load_table(revision, "branches").sorted_by_key()
    branches = branches.take(branches["in_service"])
    ends = np.column_stack([np.searchsorted(buses["bus"], branches[end]) for end in ("from_bus", "to_bus")])
    geographic = bool(len(buses) and (buses.given("latitude") & buses.given("longitude")).mean() > 0.5)
    places = (
        layout.from_coordinates(buses["longitude"], buses["latitude"], ends)
        if geographic
        else layout.automatic(len(buses), ends)
        if len(buses)
        else np.zeros((0, 2))
    )
    diagram = {
        "geographic": geographic,
        "buses": [
            list(bus) for bus in zip(buses["bus"].tolist(), buses["name"], *places.round(5).T.tolist(), strict=True)
        ],
        "branches": [[label, *pair] for label, pair in zip(branches.labels(), ends.tolist(), strict=True)],
    }
    Diagram.objects.bulk_create([Diagram(key, zlib.compress(json.dumps(diagram).encode()))], ignore_conflicts=True)
    return diagram


def neighbourhood(diagram: dict[str, Any], lines: Iterable[str], bus_number: str = "") -> dict[str, Any]:
    """The buses within a few branches of some lines and a bus, laid out afresh so that none hides another."""
    wanted = {key_of(line) for line in lines}
    starts = {bus_number, *(end for line in wanted for end in line.split("-")[:2])}
    inside = dict.fromkeys(index for index, bus in enumerate(diagram["buses"]) if str(bus[0]) in starts)
    for _ in range(_MOST_STEPS):
        ring = dict.fromkeys(
            bus for _, *ends in diagram["branches"] if ends[0] in inside or ends[1] in inside for bus in ends
        )
        if len(inside | ring) > _MOST_NEIGHBOURS and len(inside) > 2:
            break
        inside |= ring
    position = {bus: index for index, bus in enumerate(inside)}
    branches = [
        [label, position[start], position[end]]
        for label, start, end in diagram["branches"]
        if start in inside and end in inside
    ]
    places = (
        layout.automatic(len(inside), np.array([ends for _, *ends in branches], dtype=np.int64).reshape(-1, 2)).tolist()
        if inside
        else []
    )
    buses = [[*diagram["buses"][bus][:2], *place] for bus, place in zip(inside, places, strict=True)]
    return {
        "geographic": False,
        "buses": buses,
        "branches": branches,
        "chosen": [label for label, *_ in branches if key_of(str(label)) in wanted],
    }
