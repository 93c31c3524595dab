"""Load is lost only when some set of areas lacks more than its ties can bring, so the sampler aims at such cuts."""

import math

import numpy as np
from scipy.special import logsumexp

from engine.arrays import Flags, Floats
from engine.figures import figure
from engine.findings import info, warning
from engine.methods.adequacy.elements import Failing
from engine.methods.declaration import Settings
from engine.methods.multi_area.problem import Estimate, Problem, relative_error
from engine.methods.multi_area.sampling_kernels import PLAIN_SHARE, Cuts, Elements, Scenarios, pulls, sample
from engine.parallel import Crew, batches, blocks

_BEAM, _MOST_LARGER_CUTS, _TILTS, _DRAWS = 12, 100, 20, 2000
# The share of the draws that is kept for single areas, so that one of little risk still gets an estimate.
_AREAS_SHARE = 0.2


def _elements(problem: Problem) -> Elements:
    """A unit with a profile is tilted as if it had its mean output."""
    system, ties = problem.system, problem.ties
    size = system.fleet.capacity_mw.copy()
    size[system.fleet.has_profile] = system.output_mw[np.unique(problem.hour)].mean(axis=0)
    shares = system.lost_share[system.can_fail].copy(order="C")
    return Elements(*Failing.of(system, ties, system.unit_area, size), shares, ties.full_mw)


def _cumulants(elements: Elements, term_count: int) -> tuple[Floats, Floats]:
    """The tilts, and (regimes, terms, tilts) of log E exp(tilt * MW lost)."""
    sizes = elements.lost_mw[:, 2].max(axis=1)
    sizes = sizes[sizes > 0] if sizes.any() else np.ones(1)
    steepest = min(10 / np.median(sizes), 600 / sizes.max())
    tilts = np.append(0.0, np.geomspace(min(1 / np.linalg.norm(sizes), steepest / 30), steepest, _TILTS))
    cumulant = np.zeros((len(elements.probability), term_count + 1, len(tilts)))
    growth = np.exp(elements.lost_mw[..., None] * tilts)
    for regime, chance in enumerate(elements.probability):
        np.add.at(cumulant[regime], elements.terms, np.log(np.einsum("es,esdt->edt", chance, growth)))
    return tilts, cumulant[:, :-1]


def _terms(problem: Problem, inside: Flags) -> Flags:
    """(cuts, terms): the areas inside, and the directions that lead in."""
    pairs = problem.ties.interfaces
    return np.hstack([inside, ~inside[:, pairs.ravel()] & inside[:, pairs[:, ::-1].ravel()]])


def _cuts(problem: Problem, elements: Elements) -> Cuts:
    """Every single area, and the likeliest larger sets, which a beam search grows one neighbour at a time."""
    system, pairs, count = problem.system, problem.ties.interfaces, len(problem.system.areas)
    tilts, cumulant = _cumulants(elements, count + 2 * len(pairs))
    imports = np.append(np.zeros(count), problem.ties.full_mw[pairs.ravel(), pairs[:, ::-1].ravel()])
    highest = np.flatnonzero(problem.factor == problem.factor[problem.weight.argmax()])
    reserve = system.full_mw[problem.hour[highest]] - problem.firm_mw(highest)
    worst = np.unique([*reserve.argmin(axis=0), *np.argsort(reserve.sum(axis=1), kind="stable")[:5]])
    typical = cumulant[system.regimes.of_hour[problem.hour[highest[worst]]]].max(axis=0)

    def log_bounds(inside: Flags) -> Floats:
        terms = _terms(problem, inside).astype(np.float64)
        slack = (inside @ reserve[worst].T).min(axis=1) + terms @ imports
        return (terms @ typical - slack[:, None] * tilts).min(axis=1)

    singles = beam = np.eye(count, dtype=np.bool_)
    adjacent, found = problem.ties.full_mw + problem.ties.full_mw.T > 0, [singles]
    while len(beam):
        parents, added = np.nonzero((beam @ adjacent) & ~beam)
        grown = {row.tobytes(): row for row in beam[parents] | singles[added]}
        found.append(np.array(list(grown.values()), dtype=np.bool_).reshape(-1, count))
        beam = found[-1][np.argsort(-log_bounds(found[-1]), kind="stable")[:_BEAM]]
    every = np.vstack(found)
    bounds = log_bounds(every)
    larger = count + np.argsort(-bounds[count:], kind="stable")[:_MOST_LARGER_CUTS]
    terms = _terms(problem, np.vstack([singles, every[larger[bounds[larger] > logsumexp(bounds) - 9]]]))
    starts, members = np.append(0, np.cumsum(terms.sum(axis=1))), np.nonzero(terms)[1].copy()
    return Cuts(starts, members, terms @ imports, tilts, (terms @ cumulant).copy(order="C"), np.ones(len(terms)))


def solve_by_sampling(problem: Problem, settings: Settings, crew: Crew) -> Estimate:
    system, count, target = problem.system, len(problem.system.areas), settings["target_error_pct"]
    by_hour = (system.regimes.of_hour, system.load_mw, system.full_mw, system.interruptible_mw, system.output_mw)
    loads = Scenarios(problem.hour, problem.factor, problem.weight, *map(np.ascontiguousarray, by_hour))  # type: ignore[arg-type]
    elements = _elements(problem)
    cuts = _cuts(problem, elements)
    by_scenario, by_cut = pulls(loads, cuts)
    cuts.boost[:count] = np.clip(_AREAS_SHARE / count * by_cut.sum() / by_cut[:count], 1, 1e12)
    if (cuts.boost > 1).any():
        by_scenario = pulls(loads, cuts)[0]
    cumulative = np.cumsum([problem.weight, by_scenario], axis=1)

    def drawn(numbers: range) -> tuple[Floats, Floats]:
        found = np.zeros((2, problem.width)), np.zeros((len(system.hours), 4))
        for some in (numbers[block] for block in blocks(len(numbers), _DRAWS)):
            crew.check()
            sample(problem.grid, loads, elements, cuts, cumulative, settings["seed"], some.start, some.stop, *found)
        return found

    (sums, hourly), draws = drawn(range(_DRAWS)), _DRAWS
    while True:
        mean = sums[0] / draws
        variance = np.maximum(sums[1] / draws - mean**2, 0) / (draws - 1)
        growth = (100 * relative_error(mean, variance, count) / target) ** 2
        if growth <= 1 or draws >= settings["most_samples"]:
            break
        last = min(max(math.ceil(draws * min(growth, 8)), draws + _DRAWS), settings["most_samples"])
        spans = batches(draws, last, min(math.ceil((last - draws) / _DRAWS), 32))
        for more_sums, more_hourly in crew.share(drawn, spans, f"Sampling {problem.name}"):
            sums, hourly = sums + more_sums, hourly + more_hourly
        draws = last
    monthly = np.array([np.bincount(system.hours.months[1], column) for column in hourly.T]).T / draws
    monthly_variance = np.maximum(monthly[:, 2:] - monthly[:, :2] ** 2, 0) / (draws - 1)
    findings = [info("solver", f"For {problem.name}: importance sampling, with {draws:,} states.")]
    if not mean[0]:
        bound = figure(3 * problem.weight.sum() / (PLAIN_SHARE * draws), 2)
        message = f"No state sampled for {problem.name} lost load. That shows a risk under {bound}, not none."
        findings.append(warning("no_loss_sampled", message))
    return Estimate(mean, hourly[:, :2] / draws, variance, monthly_variance, findings)
