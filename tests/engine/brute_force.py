"""Independent answers by plain enumeration and dense linear algebra. Nothing here uses the engine."""

import itertools

import numpy as np


def random_network(seed, *, buses=7, extra_branches=4, units=7, islands=1):
    """Rows of a case with bridges, parallel circuits, a phase shifter, a negative reactance and an unrated line."""
    random = np.random.default_rng(seed)
    rows = {"buses": [], "branches": [], "generators": []}
    for island in range(islands):
        numbers = [100 * island + bus for bus in range(1, buses + 1)]
        for bus in numbers:
            load = float(random.choice([0, random.uniform(20, 90)], p=[0.25, 0.75])) + 30 * (bus == numbers[0])
            rows["buses"].append({"bus": bus, "area": f"area {bus % 3}", "peak_load_mw": load})
        ends = [(numbers[random.integers(index)], numbers[index]) for index in range(1, buses)]
        ends += [tuple(random.choice(numbers[:-1], 2, replace=False).tolist()) for _ in range(extra_branches)]
        ends.append(ends[0][::-1])
        for index, (start, end) in enumerate(ends):
            rating = float(random.uniform(25, 110))
            rows["branches"].append(
                {
                    "from_bus": start,
                    "to_bus": end,
                    "circuit": f"c{index}",
                    "x_pu": -0.011 if index == 2 else float(random.uniform(0.05, 0.3)),
                    "tap": 1.04 if index == 3 else 1.0,
                    "shift_deg": 3.0 if index == buses else 0.0,
                    "rating_mva": 0.0 if index == 1 else rating,
                    "rating_long_emergency_mva": 1.15 * rating if index % 2 == 0 else 0.0,
                    "forced_outage_rate": float(random.uniform(0.005, 0.04)),
                }
            )
        for index in range(units):
            capacity = float(random.uniform(20, 120))
            unit = {"unit": f"G{island}.{index}", "bus": int(random.choice(numbers)), "capacity_mw": capacity}
            unit["forced_outage_rate"] = float(random.uniform(0.01, 0.3))
            if index % 3 == 0:
                unit |= {"derated_rate": float(random.uniform(0.01, 0.2)), "derated_by_mw": 0.37 * capacity}
            rows["generators"].append(unit)
    return rows


def label(branch):
    return f"{branch['from_bus']}-{branch['to_bus']}-{branch['circuit']}"


def unit_states(units):
    """(states, units) outputs, and the probability of each state."""
    choices = []
    for unit in units:
        out, derated, capacity = unit["forced_outage_rate"], unit.get("derated_rate", 0), unit["capacity_mw"]
        states = [(capacity, 1 - out - derated), (capacity - unit.get("derated_by_mw", 0), derated), (0.0, out)]
        choices.append([state for state in states if state[1] > 0])
    states = np.array(list(itertools.product(*choices)))
    return states[:, :, 0], states[:, :, 1].prod(axis=1)


def island_sets(buses, branches):
    groups = [{bus["bus"]} for bus in buses]
    for branch in branches:
        joined = [group for group in groups if {branch["from_bus"], branch["to_bus"]} & group]
        groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    return groups


def dc_flows(buses, branches, injections):
    """(states, branches) flows in MW for (states, buses) injections that balance in each island."""
    index = {bus["bus"]: position for position, bus in enumerate(buses)}
    incidence = np.zeros((len(branches), len(buses)))
    for row, branch in enumerate(branches):
        incidence[row, index[branch["from_bus"]]], incidence[row, index[branch["to_bus"]]] = 1, -1
    susceptance = np.array([100 / (branch["x_pu"] * branch.get("tap", 1)) for branch in branches])
    shift = np.radians([branch.get("shift_deg", 0) for branch in branches])
    inverse = np.linalg.pinv(incidence.T @ np.diag(susceptance) @ incidence, rcond=1e-11)
    angles = (injections + incidence.T @ (susceptance * shift)) @ inverse
    return susceptance * (angles @ incidence.T - shift)


def maxgen_flows(rows, outputs, branches):
    """Flows with each island's loads scaled to its units' output. An island without both is dead."""
    buses, units = rows["buses"], rows["generators"]
    at_bus = np.array([[unit["bus"] == bus["bus"] for bus in buses] for unit in units], dtype=float)
    generation, injections = outputs @ at_bus, np.zeros((len(outputs), len(buses)))
    live = set()
    for island in island_sets(buses, branches):
        inside = np.array([bus["bus"] in island for bus in buses])
        load = np.array([bus["peak_load_mw"] for bus in buses]) * inside
        if load.sum() > 0 and at_bus[:, inside].any():
            injections += generation * inside - np.outer(generation[:, inside].sum(axis=1), load / load.sum())
            live |= island
    return dc_flows(buses, branches, injections) * [branch["from_bus"] in live for branch in branches]


def rating_of(branch, after_outage):
    return (after_outage and branch["rating_mva"] and branch.get("rating_long_emergency_mva")) or branch["rating_mva"]


def overloads(rows, outaged=(), rating_scale=1.0):
    """For each line that overloads, with the network built again without `outaged`: probability, MW, largest %."""
    branches = [branch for branch in rows["branches"] if label(branch) not in outaged]
    outputs, probability = unit_states(rows["generators"])
    flows = np.abs(maxgen_flows(rows, outputs, branches))
    found = {}
    for column, branch in enumerate(branches):
        rating = rating_scale * rating_of(branch, bool(outaged))
        over = flows[:, column] > rating + 1e-6
        if rating and probability[over].sum() >= 1e-12:
            excess = probability[over] @ (flows[over, column] - rating)
            found[label(branch)] = (probability[over].sum(), excess, 100 * flows[:, column].max() / rating)
    return found


def fine_grid_tail(shifts, probability, limit, points):
    """P(sum > limit) for (terms, states) values, by linear sharing on a fine grid that runs down from the maximum."""
    drops = shifts.max(axis=1, keepdims=True) - shifts
    step = (shifts.max(axis=1).sum() - limit) / points
    mass = np.zeros(points + 1)
    mass[0] = 1
    for term_drops, term_probability in zip(drops / step, probability, strict=True):
        spread = np.zeros(points + 1)
        for drop, chance in zip(term_drops, term_probability, strict=True):
            for offset, share in ((int(drop), 1 - drop % 1), (int(drop) + 1, drop % 1)):
                if offset <= points and chance * share > 0:
                    spread[offset:] += chance * share * mass[: points + 1 - offset]
        mass = spread
    return mass[:-1].sum() + mass[-1] / 2


def least_shedding(rows, output, branches, ratings):
    """The least MW shed, area by area, with units backed down to match; for a network in one piece."""
    from scipy.optimize import linprog

    buses, load = rows["buses"], np.array([bus["peak_load_mw"] for bus in rows["buses"]])
    areas = [np.array([bus["area"] == area for bus in buses]) * load for area in sorted({bus["area"] for bus in buses})]
    areas = [area for area in areas if area.sum()]
    at_bus = np.array([[unit["bus"] == bus["bus"] for bus in buses] for unit in rows["generators"]], dtype=float)
    patterns = np.vstack([at_bus, [-area / area.sum() for area in areas]])
    constant = dc_flows(buses, branches, np.zeros((1, len(buses))))[0]
    flows = (dc_flows(buses, branches, patterns) - constant).T
    rated = ratings > 0
    served = [0] * len(output) + [-1] * len(areas)
    best = linprog(
        served,
        A_ub=np.vstack([flows[rated], -flows[rated]]),
        b_ub=np.concatenate([(ratings - constant)[rated], (ratings + constant)[rated]]),
        A_eq=[[1] * len(output) + [-1] * len(areas)],
        b_eq=[0],
        bounds=[(0, mw) for mw in output] + [(0, output.sum() * area.sum() / load.sum()) for area in areas],
    )
    return output.sum() + best.fun
