"""Share all the probability of line states among the outages studied for one monitored line.

Failures are ranked by their effect on the line. Any real state is represented by the set that results from going down
that ranking and keeping each failure that is present, as long as the kept ones begin a studied set. The weights add
up to 1, they are exact when every combination is studied, and failures far from the line dilute nothing.
"""

from collections import defaultdict

import numpy as np

from engine.arrays import Flags, Floats
from engine.methods.plf.outage_sets import NO_FAILURE, OutageSets


def line_weights(sets: OutageSets, touches: Flags, effect: Floats) -> tuple[float, Floats]:
    """The weight of all lines in, and of each outage. Both arguments are by outage; `effect` is at least 0."""
    studied = np.flatnonzero(touches[sets.outage_of_set])
    members = sets.members[studied]
    rates = np.where(sets.members[studied] == NO_FAILURE, 1.0, sets.rates[sets.members[studied]])
    given_member = effect[sets.outage_of_set[studied], None] * rates.prod(axis=1, keepdims=True) / rates
    score = np.zeros(len(sets.rates))
    np.maximum.at(score, members, given_member)
    score[NO_FAILURE] = 0.0
    # A set of failures that all have no effect comes last and equals "all lines in", so it need not be told apart.
    studied = studied[score[members].max(axis=1, initial=0.0) > 0]
    rank = np.argsort(np.argsort(-score, kind="stable")).tolist()

    children: dict[tuple[int, ...], set[int]] = defaultdict(set)
    outage_at = {}
    for index in studied.tolist():
        path = tuple(sorted(sets.sets[index], key=rank.__getitem__))
        outage_at[path] = int(sets.outage_of_set[index])
        for depth in range(len(path)):
            children[path[:depth]].add(path[depth])

    weights = np.zeros(len(sets.outages) + 1)
    pending: list[tuple[tuple[int, ...], float, int]] = [((), 1.0, -1)]
    while pending:
        path, reach, outage = pending.pop()
        outage = outage_at.get(path, outage)
        for failure in sorted(children.get(path, ()), key=rank.__getitem__):
            rate = sets.failures[failure].probability
            pending.append(((*path, failure), reach * rate, outage))
            reach *= 1 - rate
        weights[outage] += reach
    return float(weights[-1]), weights[:-1]


def covered_probability(sets: OutageSets, touches: Flags) -> float:
    """The chance that, of the failures that touch a line, exactly a studied set or none is present."""
    studied = touches[sets.outage_of_set]
    near = np.zeros(len(sets.rates), dtype=np.bool_)
    near[sets.members[studied & (sets.members[:, 1] == NO_FAILURE), 0]] = near[NO_FAILURE] = True
    within = studied & near[sets.members].all(axis=1)
    return float(min(np.prod(1 - sets.rates[near]) * (1 + sets.odds[within].sum()), 1.0))
