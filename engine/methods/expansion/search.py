"""The least total cost: by trying every design, or by a genetic search whose best design is improved locally."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from engine.findings import CaseError, error, info, warning
from engine.methods import expansion as names
from engine.methods.expansion.designs import Design, Designs
from engine.network.model import Network
from engine.result import Result, Row

_SMALL, _MOST_EXACT = 2000, 1_000_000
_RETRIES = 4  # mutations that a child gets if it has been assessed before
_OPERATORS = np.array([0.45, 0.45, 0.1])  # crossover, mutation and immigration, as they start


class Genetic:
    def __init__(self, designs: Designs) -> None:
        self._designs, self._random = designs, np.random.default_rng(designs.settings["seed"])
        self._ways = np.array([len(ways) for ways in designs.options])
        self._network = Network.of(designs.case)
        place = {bus: position for position, bus in enumerate(self._network.buses["bus"].tolist())}
        ends = [[ways[0].rows[0].get(end) for end in ("from_bus", "to_bus")] for ways in designs.options]
        self._ends = {gene: [place[bus] for bus in pair] for gene, pair in enumerate(ends) if set(pair) <= place.keys()}
        self._price = np.array([ways[0].cost for ways in designs.options])
        self._tried: set[Design] = set()

    def _connected(self, genes: np.ndarray) -> Design:
        """Add cheap routes until the buses are joined."""
        islands = self._network.islands.copy()
        for gene in np.lexsort((self._price * self._random.uniform(1, 1.5, len(genes)), genes == 0)).tolist():
            if gene in self._ends and len(joined := set(islands[self._ends[gene]])) == 2:
                islands[islands == max(joined)] = min(joined)
                genes[gene] = genes[gene] or self._random.integers(1, self._ways[gene] + 1)
        return tuple(genes.tolist())

    def _newcomer(self) -> Design:
        wanted = len(self._network.buses) * self._random.uniform(1.15, 1.5) - len(self._network.branches)
        share = np.clip(wanted / len(self._ways), self._random.uniform(0.1, 0.6), 0.9)
        strongest = self._random.random() < 0.5
        genes = self._ways if strongest else self._random.integers(1, self._ways + 1)
        return self._connected(genes * (self._random.random(len(genes)) < share))

    def _child(self, operator: int, first: Design, second: Design) -> Design:
        if operator == 2:
            return self._newcomer()
        genes = np.where(self._random.random(len(first)) < (0.5 if operator == 0 else 1.0), first, second)
        for gene in self._random.choice(len(genes), self._random.integers(1, 4) if operator else 0):
            genes[gene] = (
                (genes[gene] + self._random.integers(1, self._ways[gene] + 1))
                % (self._ways[gene] + 1)
                * (not genes[gene] or self._random.random() < 0.6)
            )
        return self._connected(genes) if self._random.random() < 0.8 else tuple(genes.tolist())

    def _neighbours(self, design: Design) -> Iterator[Design]:
        """One choice changed, the cheaper first; then one candidate swapped for another; then two routes rewired."""
        genes = self._random.permutation(len(design)).tolist()
        used = [gene for gene, choice in enumerate(design) if choice]
        single = [{gene: choice} for gene in genes for choice in range(self._ways[gene] + 1) if choice != design[gene]]
        single.sort(key=lambda move: any(choice > design[gene] for gene, choice in move.items()))
        swaps = (
            {old: 0, new: choice}
            for new in genes
            if not design[new]
            for choice in range(1, self._ways[new] + 1)
            for old in used
        )
        for move in itertools.chain(single, swaps, self._rewirings(design)):
            yield tuple(move.get(gene, choice) for gene, choice in enumerate(design))

    def _rewirings(self, design: Design) -> Iterator[dict[int, int]]:
        """Routes a-b and c-d become a-c and b-d, which keeps a ring a ring."""
        free = {frozenset(ends): gene for gene, ends in self._ends.items() if not design[gene]}
        for one, other in itertools.combinations([gene for gene in self._ends if design[gene]], 2):
            for far in (self._ends[other], self._ends[other][::-1]):
                new = [free.get(frozenset(pair), -1) for pair in zip(self._ends[one], far, strict=True)]
                for choices in {(design[one], design[other]), (design[other], design[one])} if min(new) >= 0 else ():
                    yield {one: 0, other: 0} | {
                        gene: min(choice, int(self._ways[gene])) for gene, choice in zip(new, choices, strict=True)
                    }

    def _improved(self, design: Design, budget: int) -> Design:
        worth, last = self._designs.worth, len(self._designs.worths) + budget
        while design not in self._tried:
            for neighbour in self._neighbours(design):
                if len(self._designs.worths) >= last:
                    return design
                if worth(neighbour) < worth(design):
                    design = neighbour
                    break
            else:
                self._tried.add(design)
        return design

    def generations(self) -> Iterator[Design]:
        """The best design after each."""
        worth, size = self._designs.worth, self._designs.settings["population"]
        population = [(0,) * len(self._ways), tuple(self._ways.tolist()), *(self._newcomer() for _ in range(size - 2))]
        success = np.zeros(3)
        while True:
            population = sorted(set(population), key=lambda design: (worth(design), design))[:size]
            population.insert(
                0,
                self._improved(next((each for each in population if each not in self._tried), population[0]), 2 * size),
            )
            yield min(population, key=worth)
            # Roulette by rank, since a penalty would swamp the costs. Operators that have bred well are used more.
            wheel = np.arange(len(population), 0, -1.0)
            rates = _OPERATORS * (1 + success / max(success.max(), 1))
            parents = self._random.choice(len(wheel), (size, 2), p=wheel / wheel.sum())
            success = success * 2 / 3
            for operator, (first, second) in zip(
                self._random.choice(np.arange(3), (size,), p=rates / rates.sum()), parents, strict=True
            ):
                child = self._child(operator, population[first], population[second])
                for _ in range(_RETRIES):
                    child = self._child(1, child, child) if child in self._designs.worths else child
                population.append(child)
                success[operator] += worth(population[-1]) < worth(population[min(first, second)])


def _frontier(designs: Designs) -> list[Row]:
    rows, least = [], math.inf
    for building, total, design in sorted(
        (each.building, each.total, design) for design, each in designs.worths.items() if not each.violation
    ):
        if total - building < least * (1 - 1e-9):
            least, chosen = total - building, [option.name for option in designs.chosen(design)]
            rows.append(
                {"building_cost": building, "interruption_value": least, "total_cost": total, "candidates": chosen}
            )
    return rows


def search(designs: Designs) -> Result:
    settings = designs.settings
    choices = [range(len(ways) + 1) for ways in designs.options]
    progress = list[Row]()
    count = math.prod(map(len, choices))
    if exact := settings["solver"] == "exact" or (settings["solver"] == "auto" and count <= _SMALL):
        if count > _MOST_EXACT:
            raise CaseError(error("bad_setting", f"There are over {_MOST_EXACT:,} designs to try.", element="solver"))
        best = min(itertools.product(*choices), key=designs.worth)
    else:
        for number, best in enumerate(itertools.islice(Genetic(designs).generations(), settings["generations"]), 1):
            designs.crew.report(number / settings["generations"], f"Generation {number}")
            total = None if designs.worth(best).violation else designs.worth(best).total
            progress.append({"generation": number, "total_cost": total, "designs": len(designs.worths)})
    worth, findings = designs.worth(best), designs.assess(best)[2]
    values = {names.FEASIBLE: float(not worth.violation), names.DESIGNS: len(designs.worths)}
    if worth.violation:
        findings.append(
            warning(
                "no_feasible_plan",
                "No design meets the criterion." if exact else "No design that the search met meets the criterion.",
            )
        )
    else:
        values |= {names.ADDITIONS: sum(map(bool, best)), names.BUILDING: worth.building, names.TOTAL: worth.total}
        values[names.INTERRUPTIONS] = worth.total - worth.building
        findings.append(
            info(
                "solver", "Every design was tried." if exact else "A genetic search proves no optimum. Try other seeds."
            )
        )
    plan = [] if worth.violation else [option.plan_row(designs.case) for option in designs.chosen(best)]
    tables = {"plan": plan, "progress": progress, "frontier": _frontier(designs)}
    return Result(tuple(quantity.index(value) for quantity, value in values.items()), tables, tuple(findings))
