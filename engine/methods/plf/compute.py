"""Run a probabilistic load flow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.case import Case
from engine.findings import Finding
from engine.methods.declaration import Settings
from engine.methods.indices import INSTALLED
from engine.methods.plf import explain, outputs
from engine.methods.plf.maxgen import MaxGen, connected_fleet, dc_maxgen
from engine.methods.plf.overloads import DIRECTIONS, Flows, Overloads, find_overloads, moments_by_line
from engine.network.dc import DcFlow
from engine.network.model import Network
from engine.parallel import Crew, blocks
from engine.result import Result, Row


@dataclass(frozen=True)
class PlfJob:
    model: MaxGen
    rating_mw: Floats
    monitored: Ints
    findings: list[Finding]

    @property
    def part_count(self) -> int:
        return len(blocks(len(self.monitored), 128))

    def compute(self, part: int) -> Overloads:
        lines = self.monitored[blocks(len(self.monitored), 128)[part]]
        flows = Flows(lines, self.model.factors[lines], self.model.constant_mw[lines], self.rating_mw[lines])
        return find_overloads(self.model, flows)

    def merge(self, parts: Sequence[Overloads], crew: Crew) -> Result:
        found = [(part, row) for part in parts for row in range(len(part.lines))]
        described = crew.map(lambda item: self._describe(*item), found, "Explaining overloads")
        described.sort(key=lambda rows: -rows[0]["probability"])
        overloads = [rows[0] for rows in described]
        chances = [row["probability"] for row in overloads]
        indices = (
            outputs.LINES_AT_RISK.index(len(overloads)),
            outputs.LINES_OFTEN.index(sum(chance > 0.01 for chance in chances)),
            outputs.HIGHEST.index(max(chances, default=0.0)),
            outputs.TOTAL_OVERLOAD.index(sum(row["expected_overload_mw"] for row in overloads)),
            INSTALLED.index(self.model.fleet.installed_mw),
        )
        tables = {
            "overloads": overloads,
            "drivers": [row for rows in described for row in rows[1]],
            "flow_distributions": [rows[2] for rows in described],
            "line_flows": self._line_flows(),
        }
        return Result(indices, tables, tuple(self.findings))

    def _describe(self, found: Overloads, row: int) -> tuple[Row, list[Row], Row]:
        model, line = self.model, found.lines[row]
        label, rating = model.network.labels[line], float(self.rating_mw[line])
        factors, constant = model.factors[line], model.constant_mw[line]
        side = int(found.probability[row].argmax())
        sign = DIRECTIONS[side]
        drivers = explain.drivers(model, sign * factors, sign * constant, rating, found.tilt_per_mw[row, side])
        overload = {
            "line": label,
            "rating_mw": rating,
            "probability": float(found.probability[row].sum()),
            "expected_overload_mw": float(found.excess_mw[row].sum()),
            "max_loading_pct": float(100 * found.largest_flow_mw[row] / rating),
            "probability_error": float(found.error[row]),
            "forward_probability": float(found.probability[row, 0]),
            "reverse_probability": float(found.probability[row, 1]),
            "forward_expected_overload_mw": float(found.excess_mw[row, 0]),
            "reverse_expected_overload_mw": float(found.excess_mw[row, 1]),
            "largest_overload_mw": float(found.largest_flow_mw[row] - rating),
            "maxgen_flow_mw": float(model.flow_mw[line]),
            "maxgen_loading_pct": float(100 * abs(model.flow_mw[line]) / rating),
            "main_unit": drivers[0]["unit"] if drivers else None,
        }
        curve = explain.distribution(model, factors, constant, rating, found.tilt_per_mw[row])
        return overload, [{"line": label, **driver} for driver in drivers], {"line": label, **curve}

    def _line_flows(self) -> list[Row]:
        model = self.model
        mean, variance, least, most, _ = moments_by_line(model.factors, model.constant_mw, model.moments)
        columns = np.round([model.flow_mw, mean, np.sqrt(variance), least, most], 4) + 0.0
        names = [column.name for column in outputs.LINE_FLOWS.columns]
        ratings = [rating or None for rating in self.rating_mw.tolist()]
        rows = zip(model.network.labels, ratings, *columns.tolist(), strict=True)
        return [dict(zip(names, row, strict=True)) for row in rows]


def prepare(case: Case, settings: Settings, crew: Crew) -> PlfJob:
    network = Network.of(case)
    fleet, islands, findings = connected_fleet(case, network)
    model, model_findings = dc_maxgen(DcFlow(network), fleet, islands, crew)
    rating = network.branches.filled("rating_mva") * settings["rating_scale"]
    monitored = np.flatnonzero((rating > 0) & islands.live(network.start))
    return PlfJob(model, rating, monitored, findings + model_findings)
