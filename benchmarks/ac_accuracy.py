"""The error of linearised flows against full AC solutions with the lines really taken out, in percent of rating."""

from dataclasses import replace

import numpy as np

import engine
from benchmarks.common import report, synthetic_grid
from engine.formats import read_sources
from engine.methods import METHODS
from engine.methods.plf.ac_factors import AcSensitivities
from engine.methods.plf.compute import prepare
from engine.network.ac import AcFlow, AcNetwork, NoConvergence, set_points
from engine.parallel import Crew
from engine.schema import BASE_MVA
from studies.demo import rts


def worst_errors(case: engine.Case, lines_out: int, trials: int) -> tuple[list[float], int]:
    """The worst line's error in each trial of random lines out with a random unit state, and how many did not solve."""
    grid = prepare(case, METHODS["plf"].resolve({"network_model": "ac", "coupling_cutoff": 0}), Crew()).grid
    model, network, random = grid.model, grid.model.network, np.random.default_rng(1)
    solution = model.sensitivities
    assert isinstance(solution, AcSensitivities)
    load = (network.load_mw + 1j * network.buses.filled("peak_load_mvar")) / BASE_MVA
    errors: list[float] = []
    unsolved = 0
    while len(errors) + unsolved < trials:
        outage = tuple(random.choice(len(network.branches), lines_out, replace=False).tolist())
        if outage and grid.cuts.may_split(outage):
            continue
        output = model.fleet.capacity_mw * (random.random(len(model.fleet)) > model.fleet.outage_rate)
        closed = ~np.isin(np.arange(len(network.branches)), outage)
        rebuilt = replace(network, branches=network.branches.take(closed))
        flow = AcFlow(
            AcNetwork(rebuilt), set_points(network, model.fleet.buses)[0], np.ones(len(load), dtype=np.bool_), -load
        )
        lost = network.at_buses(model.fleet.buses, model.fleet.capacity_mw - output)[:, None] / BASE_MVA
        try:
            true_mw = flow.model.flows_mw(flow.voltage(flow.solve(solution.state, solution.power - lost)[0]))[:, 0]
        except NoConvergence:
            unsolved += 1
            continue
        linear_mw = grid.without(outage).flow_mw(output, model.factors @ output)[closed]
        errors.append(float(100 * (np.abs(linear_mw - true_mw) / grid.normal_mw[closed]).max()))
    return errors, unsolved


if __name__ == "__main__":
    for name, case in (("IEEE RTS", read_sources(rts.sources())), ("Texas", synthetic_grid())):
        for lines_out in range(4):
            errors, unsolved = worst_errors(case, lines_out, 200)
            spread = f"95th percentile {np.percentile(errors, 95):.1f}, most {max(errors):.1f}, {unsolved} unsolved"
            report(f"{name} N-{lines_out}: {spread}; median", float(np.median(errors)), "%")
