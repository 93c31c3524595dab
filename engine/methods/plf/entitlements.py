"""Who owns the generation. Where a case says so, that sets each area's MaxGen load and whose load a unit can shed."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import CaseError, Finding, error, info
from engine.fleet import Fleet
from engine.network.model import Network


@dataclass(frozen=True, eq=False)
class Entitlements:
    """A piece is one owner's share of one unit. Unless `stated`, each unit is one piece that any area may use."""

    stated: bool
    unit: Ints
    share: Floats
    owner: NDArray[Any]
    contracts: list[tuple[str, str, float]]

    @classmethod
    def of(cls, case: Case, network: Network, fleet: Fleet) -> "Entitlements":
        shares = defaultdict(list)
        for row in case["ownership"].rows():
            shares[row["unit"]].append((row["share"], row["area"]))
        pieces = []
        for unit, (name, host) in enumerate(
            zip(fleet.names, network.area[network.positions(fleet.buses)], strict=True)
        ):
            owners = [*shares[name], (1 - sum(share for share, _ in shares[name]), host)]
            pieces += [(unit, share, area) for share, area in owners if share > 1e-6]
        units, sizes, areas = zip(*pieces, strict=True)
        contracts = [(row["from_area"], row["to_area"], row["capacity_mw"]) for row in case["contracts"].rows()]
        stated = case.has("ownership") or case.has("contracts")
        return cls(stated, np.array(units), np.array(sizes), np.array(areas, dtype=object), contracts)

    def by_area_mw(self, fleet: Fleet) -> dict[str, float]:
        """Capacity owned, plus that bought, less that sold."""
        totals: dict[str, float] = defaultdict(float)
        for area, capacity in zip(self.owner, (self.share * fleet.capacity_mw[self.unit]).tolist(), strict=True):
            totals[area] += capacity
        for seller, buyer, capacity in self.contracts:
            totals[seller] -= capacity
            totals[buyer] += capacity
        return totals


def with_entitled_loads(network: Network, fleet: Fleet, entitlements: Entitlements) -> tuple[Network, list[Finding]]:
    """The network with its load shared among the areas as their entitlements are; the total stays."""
    if not entitlements.stated:
        return network, []
    entitled, scale = entitlements.by_area_mw(fleet), np.zeros(len(network.buses))
    for area in {*entitled, *network.area}:
        inside = network.area == area
        load, capacity = network.load_mw[inside].sum(), entitled.get(area, 0.0)
        if capacity < -1e-6:
            raise CaseError(error("oversold", f"Area {area} sells {-capacity:,.1f} MW more than it owns and buys."))
        if (load > 0) != (capacity > 1e-6):
            message = (
                f"Area {area} has {load:,.1f} MW of load and is entitled to {capacity:,.1f} MW. With ownership or "
                "contracts, an area's load follows its entitlement, so it needs both or neither."
            )
            raise CaseError(error("entitlement_mismatch", message))
        scale[inside] = capacity / load if load > 0 else 0.0
    scale *= network.load_mw.sum() / fleet.installed_mw
    loads = {name: network.buses.filled(name) * scale for name in ("peak_load_mw", "peak_load_mvar")}
    message = "Each area's MaxGen load is the capacity that it owns and buys, not its share of the peak."
    return replace(network, buses=network.buses.with_columns(**loads)), [info("loads_follow_entitlements", message)]
