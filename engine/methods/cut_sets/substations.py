"""Single failures inside substations. Each layout is a small graph; Gaun's figures are the default rates.

A fault trips the nearest breakers. It is then isolated by the nearest switches, and open points are closed. What that
restores was out for the switching time, and the rest stays out for the repair.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.case import Case
from engine.findings import CaseError, error, listed
from engine.network.model import Network

# Failures a year, and hours to repair. The busbar's figure includes its disconnectors.
EQUIPMENT = {
    "busbar": (0.0068, 200.0),
    "breaker": (0.0034, 100.0),
    "disconnector": (0.0, 0.0),
    "transformer": (0.003, 300.0),
}
BUILT_IN = {
    "block": "breaker line# a; transformer a load",
    "h": "breaker line# bay#; disconnector bay# tie; transformer tie load",
    "single busbar": "breaker line# bar; busbar bar; breaker bar a; transformer a load",
    "double busbar": "breaker line# bay#; disconnector bay# main; disconnector bay# spare open;"
    " busbar main; busbar spare; disconnector a main; disconnector a spare open; breaker a b; transformer b load",
}


class Element(NamedTuple):
    kind: str
    nodes: tuple[str, ...]
    is_open: bool
    per_year: float
    repair_h: float


def layouts_of(case: Case) -> dict[str, tuple[Element, ...]]:
    layouts: dict[str, tuple[Element, ...]] = {}
    table = case["layouts"]
    for position, row in enumerate(table.rows()):
        kind = row["kind"].casefold()
        nodes = tuple(row[end].casefold() for end in ("from_node", "to_node") if end in row)
        if kind not in EQUIPMENT or len(nodes) != (1 if kind == "busbar" else 2):
            message = "Give a busbar with one node; or a breaker, disconnector or transformer with two."
            raise CaseError(error("bad_layout", message, **table.place(position)))
        figures = row.get("failure_rate_per_yr", EQUIPMENT[kind][0]), row.get("mttr_h", EQUIPMENT[kind][1])
        name = row["layout"].casefold()
        layouts[name] = (*layouts.get(name, ()), Element(kind, nodes, row.get("normally_open", False), *figures))
    for name, text in BUILT_IN.items():
        parts = [part.split() for part in text.split(";")]
        layouts.setdefault(
            name, tuple(Element(kind, tuple(rest[:2]), "open" in rest, *EQUIPMENT[kind]) for kind, *rest in parts)
        )
    return layouts


def _reached(
    start: Iterable[str], elements: list[Element], passes: Callable[[Element], bool], dead: set[str]
) -> set[str]:
    reached = set(start) - dead
    links = [set(each.nodes) for each in elements if passes(each) and not dead.intersection(each.nodes)]
    while more := [link for link in links if link & reached and not link <= reached]:
        reached = reached.union(*more)
    return reached


@lru_cache(4096)
def station_outages(layout: tuple[Element, ...], sources: int, groups: tuple[int, ...], switching_h: float) -> Floats:
    """(1 + groups, 2): interruptions and hours a year, for the station's own load and for each group of its feeders."""
    feeders = [f"line{number}" for number in range(sources + sum(groups))]
    elements = [
        each._replace(nodes=tuple(node.replace("#", str(number)) for node in each.nodes))
        for each in layout
        for number in range(len(feeders) if "#" in "".join(each.nodes) else 1)
    ]
    edges = sources + np.cumsum([0, *groups])
    outlets = [{"load"}, *(set(feeders[first:last]) for first, last in zip(edges, edges[1:], strict=False))]  # noqa: RUF007
    if not all(
        outlet & _reached(feeders[:sources], elements, lambda each: not each.is_open, set()) for outlet in outlets
    ):
        raise CaseError(
            error("bad_layout", "A layout's closed elements must join line# to load, and the feeders to each other.")
        )
    totals = np.zeros((len(outlets), 2))
    for fault in (each for each in elements if each.per_year):
        others = [each for each in elements if each is not fault]
        tripped = _reached(fault.nodes, others, lambda each: each.kind != "breaker" and not each.is_open, set())
        isolated = (
            set()
            if fault.kind == "breaker"
            else _reached(fault.nodes, others, lambda each: each.kind == "transformer", set())
        )
        if fault.kind == "transformer":
            # Its low-voltage side has a switch of its own.
            tripped = _reached(
                set(fault.nodes) - {"load"},
                others,
                lambda each: each.kind != "breaker" and not each.is_open,
                {"load"},
            )
            isolated = set()
        at_once = _reached(feeders[:sources], others, lambda each: not each.is_open, tripped)
        later = _reached(feeders[:sources], others, lambda each: True, isolated)
        for place, outlet in enumerate(outlets):
            if not outlet & at_once:
                totals[place] += fault.per_year, fault.per_year * (switching_h if outlet & later else fault.repair_h)
    return totals


def substation_outages(case: Case, network: Network, is_source: Flags, names: list[str], switching_h: float) -> Floats:
    """(buses, 2). A bus also bears the failures of each station that all its supply passes through."""
    size, layouts = len(names), layouts_of(case)
    totals = np.zeros((size + 1, 2))
    if unknown := sorted(set(names) - {"", *layouts}):
        raise CaseError(
            error(
                "bad_layout",
                f"There is no layout {listed(unknown)}. There are: {listed(layouts)}.",
                file=network.buses.file,
            )
        )
    if not any(names):
        return totals[:size]
    neighbours: list[list[int]] = [[] for _ in range(size + 1)]
    for one, other in [
        *zip(network.start.tolist(), network.end.tolist(), strict=True),
        *((size, bus) for bus in np.flatnonzero(is_source).tolist()),
    ]:
        neighbours[one].append(other)
        neighbours[other].append(one)
    # Depth first from a root behind the sources. A child that reaches nothing above its parent depends on it alone.
    order, parent, low, last, stack = {size: 0}, {size: size}, {size: 0}, {}, [(size, iter(neighbours[size]))]
    behind = defaultdict(list)
    while stack:
        bus, rest = stack[-1]
        if (other := next(rest, -1)) in order:
            low[bus] = min(low[bus], order[other])
        elif other >= 0:
            order[other], low[other], parent[other] = len(order), len(order), bus
            stack.append((other, iter(neighbours[other])))
        else:
            stack.pop()
            last[bus], low[parent[bus]] = len(order), min(low[parent[bus]], low[bus])
            if low[bus] >= order[parent[bus]]:
                behind[parent[bus]].append(bus)
    own = np.zeros((size, 2))
    for bus in list(order)[1:]:
        totals[bus] += totals[parent[bus]]
        if names[bus]:
            groups = tuple(
                sum(order[child] <= order[each] < last[child] for each in neighbours[bus]) for child in behind[bus]
            )
            found = station_outages(layouts[names[bus]], len(neighbours[bus]) - sum(groups), groups, switching_h)
            own[bus], totals[behind[bus]] = found[0], found[1:]
    return totals[:size] + own
