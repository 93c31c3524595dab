"""The rows that describe each overloaded line, with all lines in and over the outages coupled to it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats
from engine.methods.plf import explain
from engine.methods.plf.outage_sets import OutageSets
from engine.methods.plf.overloads import DIRECTIONS, SMALLEST_PROBABILITY, UPRATINGS, Overloads
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.methods.plf.states import Grid, State
from engine.methods.plf.survey import Survey
from engine.methods.plf.weighting import covered_probability, line_weights
from engine.parallel import Crew, blocks
from engine.result import Row

ALL_IN = -1
Tables = dict[str, list[Row]]


@dataclass(frozen=True, eq=False)
class LineRisk:
    """The states in which one line overloads: row i of `found` holds under `outages[i]`, with `weights[i]`."""

    line: int
    found: Overloads
    outages: list[int]
    weights: Floats
    covered: float

    @property
    def contributions(self) -> Floats:
        return self.weights * self.found.probability.sum(axis=1)

    @property
    def main_row(self) -> int:
        return int(self.contributions.argmax())

    @property
    def worst_outage_row(self) -> int | None:
        """The outage that adds the most overload, in MW times probability."""
        rows = [row for row, outage in enumerate(self.outages) if outage != ALL_IN]
        return max(rows, key=(self.weights * self.found.excess_mw.sum(axis=1)).__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class LineReport:
    grid: Grid
    areas: SheddingAreas
    intact: Overloads
    sets: OutageSets
    survey: Survey
    with_outages: bool
    hours: float

    def tables(self, crew: Crew) -> Tables:
        lines = sorted({*self.intact.lines.tolist(), *self.survey.rows_of_line})
        parts = crew.share(
            lambda block: [self._line(line) for line in lines[block]], blocks(len(lines), 24), "Explaining overloads"
        )
        by_risk = sorted((each for part in parts for each in part), key=lambda each: -each[0])
        names = ("overloads", "drivers", "shedding_table", "flow_distributions", "upratings", "contingencies")
        return {name: [row for _, tables in by_risk for row in tables.get(name, ())] for name in names}

    def _line(self, line: int) -> tuple[float, Tables]:
        risk = self._risk(line)
        chance = float(risk.contributions.sum())
        explained = self._explain(risk) if chance >= SMALLEST_PROBABILITY else {}
        return chance, explained | {"contingencies": list(self._contingencies(risk))}

    def _risk(self, line: int) -> LineRisk:
        intact = self.intact.take(self.intact.lines == line)
        if not self.sets.outages:
            return LineRisk(line, intact, [ALL_IN], np.ones(1), 1.0)
        rows = self.survey.rows_of_line.get(line, np.zeros(0, dtype=np.int64))
        found = self.survey.found.take(rows)
        outages = self.survey.outage[rows]
        touches = self.survey.touching(line)
        probability, excess = np.zeros((2, len(touches)))
        probability[outages], excess[outages] = found.probability.sum(axis=1), found.excess_mw.sum(axis=1)
        # The overload's size breaks ties among outages that make it certain.
        effect = (
            np.abs(probability - intact.probability.sum())
            + 1e-3 * np.abs(excess - intact.excess_mw.sum()) / self.grid.normal_mw[line]
        )
        all_in, weights = line_weights(self.sets, touches, effect)
        every_weight = np.concatenate([[all_in] * len(intact), weights[outages]])
        every_outage = [ALL_IN] * len(intact) + outages.tolist()
        return LineRisk(
            line, Overloads.joined([intact, found]), every_outage, every_weight, covered_probability(self.sets, touches)
        )

    def _names(self, outage: int) -> list[str]:
        return [] if outage == ALL_IN else [self.grid.model.network.labels[line] for line in self.sets.outages[outage]]

    def _contingencies(self, risk: LineRisk) -> list[Row]:
        found, label = risk.found, self.grid.model.network.labels[risk.line]
        excess = found.excess_mw.sum(axis=1)
        columns = {
            "conditional_probability": found.probability.sum(axis=1),
            "weight": risk.weights,
            "contribution": risk.contributions,
            "expected_overload_mw": excess,
            "overload_mwh": risk.weights * excess * self.hours,
            "rating_mw": found.rating_mw,
            "max_loading_pct": 100 * found.largest_flow_mw / found.rating_mw,
        }
        rows = [
            {
                "line": label,
                "outaged": self._names(outage),
                **dict(zip(columns, values, strict=True)),
                "outage_probability": float(self.sets.outage_rate[outage]),
                "splits": outage in self.survey.splits,
            }
            for outage, values in zip(risk.outages, np.column_stack(list(columns.values())).tolist(), strict=True)
            if outage != ALL_IN
        ]
        return sorted(rows, key=lambda row: -row["overload_mwh"])

    def _explain(self, risk: LineRisk) -> Tables:
        model, found, line = self.grid.model, risk.found, np.array([risk.line])
        states: dict[int, State] = {ALL_IN: self.grid.intact}
        for row in {risk.main_row, risk.worst_outage_row}:
            if row is not None and risk.outages[row] != ALL_IN:
                states[risk.outages[row]] = self.grid.without(self.sets.outages[risk.outages[row]])
        tables: Tables = defaultdict(list)
        for outage, state in states.items():
            tilts = found.tilt_per_mw[risk.outages.index(outage)] if outage in risk.outages else np.zeros(2)
            curve = explain.distribution(model, state.flows(line), tilts)
            tables["flow_distributions"].append({"outaged": self._names(outage), **curve})
        row = risk.main_row
        state = states[risk.outages[row]]
        side = int(found.probability[row].argmax())
        outaged = self._names(risk.outages[row])
        sign, tilt = DIRECTIONS[side], found.tilt_per_mw[row, side]
        tables["drivers"] = [
            {"outaged": outaged, **driver} for driver in explain.drivers(model, state.flows(line), sign, tilt)
        ]
        tables["shedding_table"] = explain.shedding_table(self.areas, state, risk.line, sign)
        tables["upratings"] = [self._upratings(risk)]
        tables["overloads"] = [self._overload(risk, tables)]
        label = model.network.labels[risk.line]
        return {name: [{"line": label, **row} for row in rows] for name, rows in tables.items()}

    def _upratings(self, risk: LineRisk) -> Row:
        """Up to the rating at which the line can no longer overload at all."""
        rating, found = self.grid.normal_mw[risk.line], risk.found
        enough = float((found.largest_flow_mw / found.rating_mw).max())
        chances = np.minimum.accumulate(risk.weights @ found.if_uprated)
        kept = (enough > UPRATINGS) & (np.append(1.0, chances[:-1]) >= SMALLEST_PROBABILITY)
        return {
            "rating_mw": [*(rating * UPRATINGS[kept]).round(6).tolist(), float(rating * enough)],
            "probability": [*explain.rounded(chances[kept], 4), 0.0],
        }

    def _overload(self, risk: LineRisk, tables: Tables) -> Row:
        found, rating = risk.found, float(self.grid.normal_mw[risk.line])
        probability = (risk.weights @ found.probability).tolist()
        excess = (risk.weights @ found.excess_mw).tolist()
        maxgen_flow = float(self.grid.model.flow_mw[risk.line])
        driver, pair = (next(iter(tables[name]), {}) for name in ("drivers", "shedding_table"))
        row = {
            "rating_mw": rating,
            "probability": min(sum(probability), 1.0),
            "expected_overload_mw": sum(excess),
            "max_loading_pct": float(100 * (found.largest_flow_mw / found.rating_mw).max()),
            "probability_error": float(risk.weights @ found.error),
            "forward_probability": probability[0],
            "reverse_probability": probability[1],
            "forward_expected_overload_mw": excess[0],
            "reverse_expected_overload_mw": excess[1],
            "largest_overload_mw": float((found.largest_flow_mw - found.rating_mw).max()),
            "maxgen_flow_mw": maxgen_flow,
            "maxgen_loading_pct": 100 * abs(maxgen_flow) / rating,
            "main_unit": driver.get("unit"),
            "offending_unit": pair.get("unit"),
            "shed_area": pair.get("area"),
            "relief_factor": pair.get("relief"),
        }
        if not self.with_outages:
            return row
        intact, worst = found.take(np.array(risk.outages) == ALL_IN), risk.worst_outage_row
        return row | {
            "n0_probability": float(intact.probability.sum()),
            "n0_expected_overload_mw": float(intact.excess_mw.sum()),
            "worst_outage": None if worst is None else ", ".join(self._names(risk.outages[worst])),
            "probability_covered": risk.covered,
        }
