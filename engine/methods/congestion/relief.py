"""The least-cost redispatch and shedding that clears the overloads of one state of the network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from engine.arrays import Floats
from engine.case import Case
from engine.findings import Finding, counted, info
from engine.methods.congestion.distributions import FlowModel
from engine.methods.congestion.points import point_estimates
from engine.methods.declaration import Settings
from engine.network.model import Network
from engine.parallel import Crew

# Moving a unit always costs a little, so that nothing is moved for no reason.
_LEAST_COST = 1e-3


def interruption_costs(network: Network, settings: Settings) -> tuple[Floats, list[Finding]]:
    """(2, buses): for each MW interrupted, and each MWh not supplied."""
    buses, names = network.buses, ("cost_per_kw", "cost_per_kwh")
    costs = 1000 * np.array([np.where(buses.given(name), buses[name], settings[name]) for name in names])
    lacking = int((~(buses.given(names[0]) & buses.given(names[1])) & (network.load_mw > 0)).sum())
    message = (
        f"{counted(lacking, 'load bus', 'load buses')} with no costs take {settings[names[0]]:g} a kW and "
        f"{settings[names[1]]:g} a kWh."
    )
    return costs, [info("default_costs", message)] * bool(lacking)


def ratings_mw(network: Network, settings: Settings) -> Floats:
    """(2, branches): with all lines in, and after an outage."""
    normal = network.branches.filled("rating_mva")
    emergency = network.branches.filled("rating_long_emergency_mva") * settings["emergency_ratings"]
    both = np.array([normal, np.where(emergency > 0, emergency, normal)])
    return np.where(both > 0, both * settings["rating_scale"], np.inf)


@dataclass(frozen=True, eq=False)
class Relieved:
    """`mean` and `variance` are each bus's shedding, and then the total, the generation raised and the cost."""

    mean: Floats
    variance: Floats
    unsolved: int


@dataclass(frozen=True, eq=False)
class Relief:
    case: Case
    model: FlowModel
    settings: Settings

    @cached_property
    def scheme(self) -> str:
        chosen = self.settings["relief"]
        return chosen if chosen != "auto" else "harr" if self.model.inputs.series is None else "hours"

    @cached_property
    def costs(self) -> tuple[Floats, list[Finding]]:
        return interruption_costs(self.model.inputs.network, self.settings)

    @cached_property
    def _points(self) -> tuple[Floats, Floats]:
        return (
            self.model.inputs.scenarios if self.scheme == "hours" else point_estimates(self.model.inputs, self.scheme)
        )

    @cached_property
    def _moving_cost(self) -> Floats:
        """A bus's units count at their mean cost."""
        network = self.model.inputs.network
        units = self.case["generators"].take(self.case.in_service("generators"))
        weighted = network.at_buses(units["bus"], units["capacity_mw"] * units.filled("redispatch_cost_per_mwh"))
        return weighted / np.maximum(network.at_buses(units["bus"], units["capacity_mw"]), 1e-300)

    def of(self, outage: int | None, hours: float, most: int, crew: Crew) -> Relieved:
        """Every point that overloads is solved, or a random `most` of them."""
        model, (points, weights) = self.model, self._points
        rating = ratings_mw(model.inputs.network, self.settings)[int(outage is not None)]
        shares = np.zeros(len(rating)) if outage is None else model.outage_factors(np.array([outage]))[0]
        flows = model.intact + shares[:, None] * model.intact[outage or 0]
        middle, half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
        near = np.flatnonzero(np.abs(flows[:, :-1] @ middle + flows[:, -1]) + np.abs(flows[:, :-1]) @ half > rating)
        heavy = np.zeros(len(points), dtype=np.bool_)
        for line in near:
            heavy |= np.abs(points @ flows[line, :-1] + flows[line, -1]) > rating[line] + 1e-6
        chosen = np.flatnonzero(heavy & (weights != 0))
        count = len(chosen)
        if self.scheme == "hours" and count > most:
            chosen = np.random.default_rng(outage or 0).choice(chosen, most, replace=False)
        results, unsolved = np.zeros((len(chosen), len(model.inputs.pattern) + 3)), 0
        for row, point in enumerate(chosen):
            crew.check()
            found = self._solve(
                points[point], flows[:, :-1] @ points[point] + flows[:, -1], rating, outage, shares, hours
            )
            results[row], unsolved = (0.0, unsolved + 1) if found is None else (weights[point] * found, unsolved)
        if len(chosen) == count:
            return Relieved(results.sum(axis=0), np.zeros(results.shape[1]), unsolved)
        return Relieved(
            count * results.mean(axis=0), count * (count - most) / most * results.var(axis=0, ddof=1), unsolved
        )

    def _solve(
        self, point: Floats, flow: Floats, rating: Floats, outage: int | None, shares: Floats, hours: float
    ) -> Floats | None:
        """Columns: each bus's generation raised, lowered, and load shed. A limit is added once it is broken."""
        inputs, dc = self.model.inputs, self.model.dc
        load, net, size = inputs.load_mw(point), inputs.pattern @ point, len(inputs.pattern)
        balance = inputs.taken_up(net[:, None])[:, 0]
        output = np.maximum(net + load + balance, 0)
        room = np.array([np.maximum(inputs.capacity_mw - (output if inputs.by_slack else balance), 0), output, load])
        if inputs.by_slack:
            room[:2, inputs.balancing > 0] = np.inf
        costs = self.costs[0]
        price = np.concatenate([np.tile(self._moving_cost * hours, 2), costs[0] + costs[1] * hours])
        used, sign = np.flatnonzero(room.ravel()), np.repeat([1.0, -1.0, 1.0], size)
        islands = sparse.csr_array((sign[used], (inputs.network.islands[used % size], np.arange(len(used)))))
        lines, moved, now = np.zeros(0, dtype=np.int64), np.zeros(3 * size), flow
        while len(broken := np.setdiff1d(np.flatnonzero(np.abs(now) > rating + 1e-6), lines)):
            lines = np.append(lines, broken)
            factors = dc.factors_of(lines) + shares[lines, None] * dc.factors_of(np.array([outage or 0]))
            rows = factors[:, used % size] * sign[used]
            bounds = np.column_stack([np.zeros(len(used)), room.ravel()[used]])
            right = np.concatenate([rating[lines] - flow[lines], rating[lines] + flow[lines]])
            solved = linprog(
                price[used] + _LEAST_COST * (1 + (used >= 2 * size)),
                np.vstack([rows, -rows]),
                right,
                islands,
                np.zeros(islands.shape[0]),
                bounds,
            )
            if not solved.success:
                return None
            moved[used] = solved.x
            change = dc.response((moved * sign).reshape(3, size).sum(axis=0))
            now = flow + change + shares * change[outage or 0]
        return np.append(moved[2 * size :], [moved[2 * size :].sum(), moved[:size].sum(), moved @ price])
