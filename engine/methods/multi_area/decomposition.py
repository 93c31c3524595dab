"""Split the states into boxes that serve the load, lose it, or stay unclassified; then sample the last two."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats, Ints
from engine.figures import figure
from engine.findings import CaseError, error, info, warning
from engine.methods.adequacy.transport import NUDGE_MW, Transport
from engine.methods.declaration import Settings
from engine.methods.multi_area import LOWER, UPPER
from engine.methods.multi_area.box_kernels import corners, enumerate_box, sample_boxes
from engine.methods.multi_area.levels import Levels, groups_of, levels_of, state_count, tie_levels
from engine.methods.multi_area.problem import Estimate, Problem, relative_error
from engine.parallel import Crew

_MOST_ENUMERATED = 2_000_000
_MOST_SCENARIOS = 200
_DRAWS = 2000
Box = tuple[float, Ints]  # its probability, and its two corners


@dataclass
class Boxes:
    acceptable: float = 0.0
    loss: list[Box] = field(default_factory=list)
    unclassified: list[Box] = field(default_factory=list)


def _peeled(outer: Ints, inner: Ints, upper: Ints) -> Iterator[Ints]:
    """Disjoint boxes that cover the box from `outer` less the box from `inner`."""
    for component in np.flatnonzero(inner > outer):
        box = np.array([np.concatenate([inner[:component], outer[component:]]), upper])
        box[1, component] = inner[component] - 1
        yield box


def decompose(grid: Transport, levels: Levels, reserve: Floats, most_boxes: int, gap: float, crew: Crew) -> Boxes:
    """The likeliest box first, until what is unclassified is within `gap` of the loss found, or boxes run out."""
    up_to = np.concatenate([np.cumsum(chance) for chance in np.split(levels.chance, levels.starts[1:-1])])

    def chance(box: Ints) -> float:
        return float(np.prod(up_to[box[1]] - up_to[box[0]] + levels.chance[box[0]]))

    found, made, lost, open_chance = Boxes(), 1, 0.0, 1.0
    waiting = [(-1.0, 0, np.array([levels.starts[:-1], levels.starts[1:] - 1]))]
    while waiting and made <= most_boxes and (not gap or open_chance > gap * lost):
        crew.check()
        negative, _, box = heapq.heappop(waiting)
        open_chance += negative
        served, enough, needed = corners(grid, levels, box[0], box[1], reserve)
        found.acceptable += chance(np.array([enough, box[1]])) if served else 0.0
        for part in _peeled(box[0], needed, box[1]) if served else [box]:
            found.loss.append((chance(part), part))
            lost, made = lost + found.loss[-1][0], made + 1
        for part in _peeled(needed, enough, box[1]) if served else []:
            heapq.heappush(waiting, (-(share := chance(part)), made, part))
            open_chance, made = open_chance + share, made + 1
    found.unclassified = [(-negative, box) for negative, _, box in waiting]
    assert abs(found.acceptable + lost + sum(share for share, _ in found.unclassified) - 1) < 1e-9
    return found


def _solve_one(
    problem: Problem, levels: Levels, reserve: Floats, load: Floats, seed: int, settings: Settings, crew: Crew
) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of one scenario, and its two bounds."""
    grid, target = problem.grid, settings["target_error_pct"]
    nudged = reserve - NUDGE_MW * grid.inclusive * (load > 0)
    small = state_count(levels.starts[:-1], levels.starts[1:] - 1) <= _MOST_ENUMERATED
    boxes = decompose(grid, levels, nudged, settings["most_boxes"], 0.0 if small else target / 100, crew)
    exact, strata = np.zeros((1, problem.width)), [boxes.unclassified, boxes.loss]
    if sum(state_count(*box) for _, box in boxes.loss) <= _MOST_ENUMERATED:
        for _, box in strata.pop():
            enumerate_box(grid, levels, box[0], box[1], reserve[None], load[None], exact)
    drawn = [
        (
            np.array([box for _, box in stratum]),
            np.cumsum([share for share, _ in stratum]),
            np.zeros((2, problem.width)),
        )
        for stratum in strata
        if stratum
    ]
    for draws in range(_DRAWS, settings["most_samples"] + 1, _DRAWS):
        crew.check()
        mean, variance = exact[0].copy(), np.zeros(problem.width)
        for place, (corner, cumulative, sums) in enumerate(drawn):
            state = int(np.random.SeedSequence([settings["seed"], seed, place, draws]).generate_state(1)[0])
            sample_boxes(grid, levels, corner, cumulative, reserve, load, state, _DRAWS, sums)
            mean += cumulative[-1] * sums[0] / draws
            variance += cumulative[-1] ** 2 * np.maximum(sums[1] / draws - (sums[0] / draws) ** 2, 0) / (draws - 1)
        # Until the unclassified boxes have shown a loss, their variance of zero means nothing.
        unseen = (
            bool(boxes.unclassified)
            and drawn[0][2][0, 0] < 10
            and 10 * drawn[0][1][-1] / draws > mean[0] * target / 100
        )
        if not drawn or (not unseen and relative_error(mean, variance, len(reserve)) <= target / 100):
            break
    return mean, variance, np.cumsum([sum(share for share, _ in each) for each in (boxes.loss, boxes.unclassified)])


def solve_by_boxes(problem: Problem, settings: Settings, crew: Crew) -> Estimate:
    if len(problem.hour) > _MOST_SCENARIOS:
        message = f"Decomposition takes at most {_MOST_SCENARIOS} peaks, counting weather years and uncertainty steps."
        raise CaseError(error("bad_setting", message, element="solver"))
    mean, variance, bounds, blur = np.zeros(problem.width), np.zeros(problem.width), np.zeros(2), 0.0
    for group in groups_of(problem, _MOST_SCENARIOS) or []:
        tables, (reserve, load, place) = list(group.tables()), group.loads
        levels = levels_of(tables, tie_levels(problem.ties, ordered=True))
        blur = max(blur, *(t.blur_mw for t in tables))
        for scenario, row in zip(group.scenarios.tolist(), place, strict=True):
            one = _solve_one(problem, levels, reserve[row], load[row], scenario, settings, crew)
            weight = problem.weight[scenario]
            mean = mean + weight * one[0]
            variance = variance + weight**2 * one[1]
            bounds = bounds + weight * one[2]
    message = (
        f"For {problem.name}: decomposition, which left a probability of {figure(bounds[1] - bounds[0])} to sample."
    )
    findings = [info("solver", message)]
    if blur:
        findings.append(warning("outage_table_grid", f"The areas' grids blur lost capacity by {figure(blur, 2)} MW."))
    sampled = variance.any() or bounds[1] > bounds[0]
    indices = [LOWER.index(bounds[0]), UPPER.index(bounds[1])]
    return Estimate(mean, np.zeros((0, 2)), variance if sampled else None, None, findings, indices)
