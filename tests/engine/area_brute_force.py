"""Multi-area risk by listing every state, with SciPy's linear programming for who loses load."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

import engine


def random_mesh(seed, areas=3):
    random = np.random.default_rng(seed)
    names = [chr(65 + area) for area in range(areas)]
    units = [
        {"unit": f"{name}{number}", "area": name, "capacity_mw": size, "forced_outage_rate": random.uniform(0.05, 0.3)}
        for name in names
        for number, size in enumerate([float(random.integers(2, 6) * 10)] * 2)
    ]
    units[0] |= {"derated_rate": 0.1, "derated_by_mw": 7.5}
    pairs = [random.permutation(pair).tolist() for pair in itertools.combinations(names, 2) if random.random() < 0.8]
    ties = [
        {"from_area": start, "to_area": end, "capacity_mw": float(random.integers(1, 30))}
        | {"reverse_capacity_mw": float(random.integers(0, 30)), "forced_outage_rate": 0.1 * (number < 3)}
        for number, (start, end) in enumerate(pairs[:1] + pairs)
    ]
    loads = [{"area": name, "peak_load_mw": float(random.integers(15, 60))} for name in names]
    return engine.Case.from_rows(areas=loads, generators=units, ties=ties)


def shed_by_area(supply, load, limits, rule):
    count, arcs = len(load), list(limits)
    incidence = np.zeros((count, len(arcs)))
    for arc, (start, end) in enumerate(arcs):
        incidence[start, arc], incidence[end, arc] = 1, -1
    weight = load if rule == "lls" else np.maximum(load - supply, 0)
    most = weight.astype(float)

    def least(cost, ratio_for=()):
        """Variables: each area's shed, the flows, and a ratio that bounds the shed of some areas."""
        rows, right = [np.hstack([-np.eye(count), incidence, np.zeros((count, 1))])], [supply - load]
        for area in ratio_for:
            rows.append(np.r_[np.eye(count)[area], np.zeros(len(arcs)), -weight[area]])
            right.append([0])
        bounds = [*((0, top + 1e-9) for top in most), *((0, limits[arc]) for arc in arcs), (0, None)]
        costs = np.r_[cost, np.zeros(len(arcs)), not cost.any()]
        return linprog(costs, np.vstack(rows), np.concatenate(right), bounds=bounds).fun

    if rule == "nlls_priority":
        for area in range(count):
            most[area] = least(np.eye(count)[area])
        return most
    free = set(range(count))
    while free:
        ratio = least(np.zeros(count), free)
        most[list(free)] = ratio * weight[list(free)]
        free -= {area for area in free if least(np.eye(count)[area]) > most[area] - 1e-6}
    return most


def risk(case, rule=None):
    """LOLP and EDNS, for the system and then the areas. With no rule, for the system alone, from every cut."""
    names, load = case["areas"]["area"].tolist(), case["areas"]["peak_load_mw"]
    units, ties, states = case["generators"].rows(), case["ties"].rows(), defaultdict(float)
    options = []
    for row in units + ties:
        out, derated = row["forced_outage_rate"], row.get("derated_rate", 0)
        shares = (1, 1 - out - derated), (1 - row.get("derated_by_mw", 0) / row["capacity_mw"], derated), (0, out)
        options.append([state for state in shares if state[1]])
    for state in itertools.product(*options):
        supply, limits = np.zeros(len(names)), defaultdict(float)
        for row, (share, _) in zip(units + ties, state, strict=True):
            if "unit" in row:
                supply[names.index(row["area"])] += share * row["capacity_mw"]
            else:
                start, end = names.index(row["from_area"]), names.index(row["to_area"])
                limits[start, end] += share * row["capacity_mw"]
                limits[end, start] += share * row["reverse_capacity_mw"]
        states[tuple(supply), tuple(limits.items())] += np.prod([chance for _, chance in state])
    total = np.zeros((2, 1 + len(names)))
    for (supply, limits), chance in states.items():
        shortfall = max(
            (load - supply) @ inside - sum(mw for (start, end), mw in limits if inside[end] and not inside[start])
            for inside in itertools.product((0, 1), repeat=len(names))
        )
        if shortfall > 1e-9:
            shed = np.r_[shortfall, shed_by_area(np.array(supply), load, dict(limits), rule) if rule else 0 * load]
            total += chance * np.array([shed > 1e-5, shed])
    return total
