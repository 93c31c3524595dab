"""The ties between areas, from their table or from the network, and the contracts that use them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case, with_ids
from engine.findings import CaseError, Finding, counted, error, info, listed, warning
from engine.methods.adequacy.transport import RULES, Transport
from engine.network.failures import REPAIR_HOURS, DefaultRates, branch_failures, repair_hours
from engine.network.model import Network
from engine.network.topology import Cuts
from engine.table import Table

_UNLIMITED_MW = 1e6


@dataclass(frozen=True, eq=False)
class Ties:
    """`limit_mw` is (ties, 3, 2): when up, derated and out; from the first of its `ends` and back."""

    areas: list[str]
    names: list[str]
    ends: Ints
    limit_mw: Floats
    probability: Floats
    repair_h: Floats
    repair_assumed: list[str]
    contracts: Floats  # (contracts, 4): seller, buyer, MW, and 1 if unconditional

    @classmethod
    def of(cls, case: Case, areas: list[str], source: str) -> tuple["Ties", list[Finding]]:
        table = case["ties"]
        findings: list[Finding] = []
        if source == "network" or (source == "auto" and not len(table) and case.has("branches")):
            table, findings = _from_network(case)
        if strangers := {*table["from_area"], *table["to_area"], *case["contracts"]["from_area"]} - {*areas}:
            message = f"Ties or contracts name areas with neither load nor units: {listed(sorted(strangers))}."
            raise CaseError(error("unknown_area", message, file=table.file))
        ends = np.array([[areas.index(area) for area in key[:2]] for key in table.key_tuples()], dtype=np.int64)
        back = np.where(table.given("reverse_capacity_mw"), table["reverse_capacity_mw"], table["capacity_mw"])
        full = np.column_stack([table["capacity_mw"], back])
        limit = np.stack([full, np.maximum(full - table.filled("derated_by_mw")[:, None], 0), 0 * full], axis=1)
        ends = ends.reshape(-1, 2)
        limit = np.where((ends[:, 0] > ends[:, 1])[:, None, None], limit[:, :, ::-1], limit)
        out, derated = table.filled("forced_outage_rate"), table.filled("derated_rate")
        timed, names = table.filled("mttr_h") > 0, np.array(table.labels(), dtype=object)
        sales = [
            (areas.index(row["from_area"]), areas.index(row["to_area"]), row["capacity_mw"], flag)
            for row, flag in zip(case["contracts"].rows(), case["contracts"]["unconditional"], strict=True)
        ]
        ties = cls(
            areas,
            names.tolist(),
            np.sort(ends, axis=1),
            limit.copy(order="C"),
            np.column_stack([np.maximum(1 - out - derated, 0), derated, out]),
            np.where(timed, table["mttr_h"], REPAIR_HOURS["line"]),
            names[~timed & (out + derated > 0)].tolist(),
            np.array(sales, dtype=np.float64).reshape(-1, 4),
        )
        if (faultless := ~table.given("forced_outage_rate")).any():
            findings.append(
                info("ties_never_fail", f"With no outage rate, these never fail: {listed(names[faultless])}.")
            )
        return ties, [*findings, *ties._findings()]

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def interfaces(self) -> Ints:
        """The pairs of areas that have ties."""
        return np.array(sorted({(first, second) for first, second in self.ends.tolist()}), dtype=np.int64).reshape(
            -1, 2
        )

    @cached_property
    def interface(self) -> Ints:
        pairs = self.interfaces.tolist()
        return np.array([pairs.index(ends) for ends in self.ends.tolist()], dtype=np.int64)

    @cached_property
    def full_mw(self) -> Floats:
        """(areas, areas): the limit from each to each, with every tie up."""
        limits = np.zeros((len(self.areas),) * 2)
        np.add.at(limits, (self.ends.ravel(), self.ends[:, ::-1].ravel()), self.limit_mw[:, 0].ravel())
        return limits

    def transport(self, sharing: str, inclusive: bool = False) -> Transport:
        arcs = sorted([*self.interfaces.tolist(), *self.interfaces[:, ::-1].tolist()])
        own, other = np.array(arcs, dtype=np.int64).reshape(-1, 2).T.copy()
        starts = np.searchsorted(own, np.arange(len(self.areas) + 1))
        return Transport(starts, other, self.interfaces, self.contracts, RULES.index(sharing), inclusive)

    def directions(self) -> list[dict[str, object]]:
        """A row for each interface and direction, in the kernels' order."""
        return [
            {"interface": f"{self.areas[start]} to {self.areas[end]}", "limit_mw": float(self.full_mw[start, end])}
            for pair in self.interfaces.tolist()
            for start, end in (pair, pair[::-1])
        ]

    def _findings(self) -> list[Finding]:
        findings = []
        alone = [area for place, area in enumerate(self.areas) if place not in self.ends]
        if alone and len(self.areas) > 1:
            findings.append(warning("area_without_ties", f"No tie reaches area {listed(alone)}."))
        for seller, buyer, size, unconditional in self.contracts.tolist():
            if not unconditional and size > (limit := self.full_mw[int(seller), int(buyer)]):
                sale = f"{self.areas[int(seller)]} to {self.areas[int(buyer)]}"
                message = f"Of the {size:g} MW sold from {sale}, their own ties can deliver {limit:g} MW."
                findings.append(warning("contract_exceeds_ties", message))
        return findings


def _from_network(case: Case) -> tuple[Table, list[Finding]]:
    """Each branch or DC line between two areas is a tie at its normal rating."""
    if not case.has("branches"):
        raise CaseError(error("missing_table", "Ties cannot come from the network: the case has no branches."))
    network = Network.of(case)
    start, end = network.area[network.start], network.area[network.end]
    failures, findings = branch_failures(Cuts.of(network), start != end, DefaultRates())
    rates, repairs = {failure.branches[0]: failure.probability for failure in failures}, repair_hours(network)
    ratings, crossing = network.branches.filled("rating_mva"), np.flatnonzero(start != end).tolist()
    rows = [
        {"from_area": start[branch], "to_area": end[branch], "circuit": network.labels[branch]}
        | {"capacity_mw": ratings[branch] or _UNLIMITED_MW, "forced_outage_rate": rates.get(branch, 0.0)}
        | {"mttr_h": repairs[branch]}
        for branch in crossing
    ]
    area_of = dict(zip(network.buses["bus"].tolist(), network.area, strict=True))
    links = case["dc_lines"].take(case.in_service("dc_lines"))
    for link, label in zip(links.rows(), links.labels(), strict=True):
        if (sending := area_of[link["from_bus"]]) != (receiving := area_of[link["to_bus"]]):
            size = link.get("capacity_mw", abs(link["scheduled_mw"]))
            rows.append({"from_area": sending, "to_area": receiving, "circuit": f"DC {label}", "capacity_mw": size})
    if unrated := [network.labels[branch] for branch in crossing if not ratings[branch]]:
        findings.append(warning("tie_unlimited", f"With no rating, these set no limit: {listed(unrated)}."))
    message = (
        f"The ties are the network's {counted(len(rows), 'line')} between areas, at their normal ratings. That is "
        "optimistic: a real interface seldom carries the sum of its lines' ratings."
    )
    return with_ids(Table.from_rows("ties", rows)), [*findings, *[warning("ties_from_network", message)] * bool(rows)]
