"""The exact solvers, and the choice of the cheapest that fits."""

import math

import numpy as np

from engine.arrays import Floats
from engine.findings import CaseError, error, info
from engine.methods.adequacy.pool import Pool
from engine.methods.adequacy.pool_kernels import hourly_risk
from engine.methods.adequacy.transport import NUDGE_MW
from engine.methods.multi_area.box_kernels import enumerate_box
from engine.methods.multi_area.equivalent import two_areas
from engine.methods.multi_area.levels import Group, Levels, groups_of, levels_of, tie_levels
from engine.methods.multi_area.problem import Estimate, Problem
from engine.parallel import Crew, blocks

# States times distinct loads: what `auto` takes on, a few seconds' work, and what may be asked for by name.
_CHEAP, _AFFORDABLE = 1e7, 2e9
_NAMES = {"equivalent": "equivalent assisting units", "enumeration": "enumerating every state"}


def _plan(problem: Problem, by_units: bool, budget: float) -> list[tuple[Group, Levels]] | str:
    """The groups with their levels, or why the solver does not fit."""
    groups, plan, work = groups_of(problem, int(budget // 25_000)), [], 0.0
    ties = tie_levels(problem.ties, ordered=False)
    if by_units and (len(problem.system.areas) != 2 or problem.grid.rule == 2 or len(ties) > 1):
        return "it is for two areas that serve themselves first; a larger radial system gets the first_call table"
    if groups is None or len(problem.hour) > budget / 2:
        return "there are too many different hours"
    for group in groups:
        tables, states = [], float(math.prod(len(chance) for _, (_, chance) in ties))
        for table in group.tables():
            tables.append(table)
            states *= 1 if by_units else np.count_nonzero(table.probability)
            if table.blur_mw or states > budget:
                return "capacities are too finely divided" if table.blur_mw else f"it has over {budget:,.0f} states"
        if by_units:
            states *= sum(min(problem.ties.full_mw.max() / table.step_mw, len(table.probability)) for table in tables)
        work += states * len(group.loads[0]) / (20 if by_units else 1)
        if work > budget:
            return f"it has over {budget:,.0f} states in all"
        plan.append((group, levels_of(tables, ties)))
    return plan


def solve_exactly(problem: Problem, solver: str, crew: Crew) -> Estimate | None:
    """None if `auto` finds no exact solver cheap enough."""
    if solver == "auto" and len(problem.system.areas) == 1:
        return _pooled(problem)
    for name in _NAMES if solver == "auto" else (solver,):
        plan = _plan(problem, name == "equivalent", _CHEAP if solver == "auto" else _AFFORDABLE)
        if not isinstance(plan, str):
            return _solved(problem, name, plan, crew)
    if solver != "auto":
        raise CaseError(error("bad_setting", f"{solver} does not fit {problem.name}: {plan}.", element="solver"))
    return None


def _solved(problem: Problem, solver: str, plan: list[tuple[Group, Levels]], crew: Crew) -> Estimate:
    mean, hourly = np.zeros(problem.width), np.zeros((len(problem.system.hours), 2))
    for group, levels in plan:
        reserve, load, place = group.loads
        totals = np.zeros((len(reserve), problem.width))
        for rows in blocks(len(reserve), 256):
            crew.check()
            if solver == "equivalent":
                totals[rows] = two_areas(problem.grid, levels, reserve[rows], load[rows], problem.width)
                continue
            lower, upper = levels.starts[:-1].copy(), levels.starts[1:] - 1
            for level in range(lower[0], upper[0] + 1):
                crew.check()
                lower[0] = upper[0] = level
                enumerate_box(problem.grid, levels, lower, upper, reserve[rows], load[rows], totals[rows])
        weighted = totals[place] * problem.weight[group.scenarios, None]
        mean += weighted.sum(axis=0)
        np.add.at(hourly, problem.hour[group.scenarios], weighted[:, [0, len(problem.system.areas) + 1]])
    return Estimate(mean, hourly, findings=[info("solver", f"For {problem.name}: exact, by {_NAMES[solver]}.")])


def risk_alone(problem: Problem, pool: Pool) -> Floats:
    """(scenarios, 2): the weighted chance of loss and MW lost, for a pool that gets no help."""
    rows = []
    for factor, hours in zip(pool.system.factors, np.split(problem.hour, len(pool.system.factors)), strict=True):
        rows.append(hourly_risk(pool.tables, pool.net_mw(factor), hours)[:2])
        if problem.grid.inclusive and pool.system.total_load_mw.any():
            rows[-1][0] = hourly_risk(pool.tables, pool.net_mw(factor, NUDGE_MW), hours)[0]
    return (np.hstack(rows) * problem.weight).T


def _pooled(problem: Problem) -> Estimate:
    risk, hourly = risk_alone(problem, Pool.of(problem.system)), np.zeros((len(problem.system.hours), 2))
    np.add.at(hourly, problem.hour, risk)
    finding = info("solver", f"For {problem.name}: the outage table, since there is one area.")
    return Estimate(np.repeat(risk.sum(axis=0), 2), hourly, findings=[finding])
