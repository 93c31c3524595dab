"""Turn a tally into indices and tables."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.methods import composite as names
from engine.methods.composite.control import knows_spells
from engine.methods.composite.model import Model
from engine.methods.composite.tally import Tally
from engine.methods.declaration import Quantity
from engine.methods.indices import INSTALLED, LOLD, LOLF, PEAK_LOAD, PERIOD
from engine.result import Index, Row

_MOST_ROWS = 100


@dataclass(frozen=True, eq=False)
class Report:
    """An estimate is an array whose first axis holds the value and its standard error. `exact` is generation's part."""

    model: Model
    tally: Tally
    exact: Floats
    sampled: bool

    @cached_property
    def period(self) -> float:
        return round(float(self.model.hour_weight.sum()), 6)

    def estimate(self, key: Hashable, shape: tuple[int, ...] = ()) -> Floats:
        total, count = self.tally.sums.get(key, np.zeros(shape)), max(self.tally.states, 2)
        if not self.sampled:
            return np.array([total, 0 * total])
        spread = np.maximum(self.tally.squares.get(key, 0.0) / count - (total / count) ** 2, 0)
        return np.array([total / count, np.sqrt(spread / (count - 1))])

    @cached_property
    def added(self) -> Floats:
        return self.estimate("added", self.exact.shape)

    @cached_property
    def _actual(self) -> Floats:
        return self.estimate("actual", self.exact.shape)

    @cached_property
    def totals(self) -> Floats:
        """(2, 3, scopes): hours, MWh and spells."""
        controlled = self.added + np.array([self.exact, 0 * self.exact])
        totals = controlled if self.model.settings["control"] else self._actual.copy()
        if not knows_spells(self.model):
            totals[:, 2] = self._actual[:, 2]
        totals[0, 0] = np.minimum(totals[0, 0], self.period)
        # A bus that the network shelters can come out below 0. Once it is raised, the buses must still add up.
        by_bus = np.zeros(len(self.model.peak_mw))
        by_bus[self.model.load_buses] = np.maximum(totals[0, 1, self.model.bus_scopes], 0)
        totals[0, 1] = self.model.by_scope(by_bus * max(totals[0, 1, 0], 0) / (by_bus.sum() or 1.0))
        return totals

    @cached_property
    def unvisited(self) -> Floats:
        """Its hours, and the MWh demanded in them."""
        demand = (self.model.hour_weight @ self.model.area_scale)[self.model.bus_area] @ self.model.peak_mw
        return np.maximum(np.array([self.period, demand]) - self.estimate("visited", (2,))[0], 0)

    def upper(self, doubting: bool) -> Floats:
        """(2, scopes): if every state not visited lost all its load; and if `doubting`, every one not solved too."""
        model, (hours, energy) = self.model, self.unvisited + doubting * self.estimate("doubted", (2,))[0]
        peaks = model.by_scope(model.peak_mw * model.area_scale.max(axis=0)[model.bus_area])
        worst = self._actual[0, :2] + [
            hours + 0 * peaks,
            np.minimum(hours * peaks, energy),
        ]
        return np.minimum(np.maximum(worst, self.totals[0, :2]), np.array([1 + 0 * peaks, peaks]) * self.period)

    def relative_error(self) -> float:
        value = self.totals[0, :2, 0]
        error = self.totals[1, :2, 0] if self.sampled else self.upper(doubting=False)[:, 0] - value
        if not self.sampled and self.model.settings["operating_states"]:
            error[0] = self.unvisited[0]
        return float((error / value).max()) if (value > 0).all() else np.inf

    def _index(self, quantity: Quantity, estimate: Floats, scope: str = "system", name: str = "system") -> Index:
        return quantity.index(max(estimate[0], 0.0), scope, name, abs(estimate[1]) if self.sampled else None)

    def _cells(self, **estimates: Floats) -> Row:
        row = {name: max(float(estimate[0]), 0.0) for name, estimate in estimates.items()}
        return row | {f"{name}_std_error": float(estimate[1]) for name, estimate in estimates.items() if self.sampled}

    def indices(self) -> list[Index]:
        model, period, peak = self.model, self.period, self.model.system.peak_mw
        buses = [("bus", str(bus)) for bus in model.network.buses["bus"][model.load_buses]]
        areas = [("area", area) for area in model.system.areas]
        entries, rows, upper = self.estimate("entries", self.exact[:2].shape), [], self.upper(doubting=True)
        for place, scope in enumerate([("system", "system"), *areas, *buses]):
            (hours, energy, spells), (enlc, elc) = self.totals[:, :, place].T, entries[:, :, place].T
            figures = {names.LOLP: hours / period, names.LOLH: hours, names.EDNS: energy / period, names.EUE: energy}
            figures |= {LOLF: spells, LOLD: _ratio(hours, spells), names.ENLC: enlc, names.ELC: elc}
            if not self.sampled:
                figures |= {names.LOLP_UPPER: upper[:1, place] / period, names.EUE_UPPER: upper[1:, place]}
            if not place:
                figures |= {names.NETWORK_LOLP: self.added[:, 0, 0] / period, names.NETWORK_EUE: self.added[:, 1, 0]}
                figures |= {names.SEVERITY: 60 * energy / peak, names.BPII: elc / peak, names.BPECI: energy / peak}
                figures |= {names.BPSAMC: _ratio(elc, enlc), names.CSOSR: self.operating_risk}
                figures |= self._bus_means(energy, elc) | {names.MBPECI: energy / peak / period}
                figures |= {
                    each: np.minimum(self.estimate(key) / period, 1.0)
                    for key, each in names.CONDITIONS.items()
                    if key in self.tally.sums
                }
            rows += [self._index(quantity, estimate, *scope) for quantity, estimate in figures.items()]
        facts = {
            names.STATE_COUNT: self.tally.states,
            PEAK_LOAD: peak,
            INSTALLED: model.system.fleet.installed_mw,
            PERIOD: period,
        }
        if not self.sampled:
            facts[names.UNVISITED] = self.unvisited[0] / period
        return [*rows, *(quantity.index(value) for quantity, value in facts.items())]

    def _bus_means(self, energy: Floats, elc: Floats) -> dict[Quantity, Floats]:
        count = len(self.model.load_buses)
        error = self.estimate("added mean" if self.model.settings["control"] else "actual mean")[1]
        hours = np.array([np.maximum(self.totals[0, 0, self.model.bus_scopes], 0).mean(), error])
        means = {
            names.ANLC: self.estimate("entries mean"),
            names.ALC: elc / count,
            names.AEC: energy / count,
            names.ANHLC: hours,
        }
        return means | ({names.ANVV: self._violations[:, 0]} if "violations" in self.tally.sums else {})

    @cached_property
    def _classes(self) -> Floats:
        """(4, 2, 2): hours and entries. Sampled hours are scaled to fill what curtailment leaves of the period."""
        classes = np.array([self.estimate(("class", kind), (2,)) for kind in range(4)])
        if self.sampled:
            classes[3, :, 0] = self.totals[:, 0, 0]
            rest, total = max(self.period - classes[3, 0, 0], 0), classes[:3, 0, 0].sum() or 1.0
            shares, errors = classes[:3, :, 0].T / total
            classes[:3, :, 0] = np.array([shares * rest, np.hypot(errors * rest, shares * classes[3, 1, 0])]).T
        return classes

    @property
    def operating_risk(self) -> Floats:
        hours, errors = self._classes[2:, :, 0].T
        total = hours.sum() + (0 if self.sampled else self.unvisited[0])
        return np.array([min(total, self.period), np.hypot(*errors)]) / self.period

    @cached_property
    def _causes(self) -> Floats:
        """(2, 2, causes, scopes): hours and MWh."""
        causes = self.estimate("causes", (2, len(names.CAUSES), self.exact.shape[1]))
        if self.model.settings["control"]:
            causes[:, :, 0] = self.estimate("shortage added", self.exact[:2].shape)
            causes[0, :, 0] += self.exact[:2]
        causes[0, 0] = np.minimum(causes[0, 0], self.period)
        return causes

    def _cause_rows(self, place: int) -> list[Row]:
        return [
            {"cause": cause, **self._cells(probability=hours / self.period, eue=energy)}
            for cause, (hours, energy) in zip(self._causes_studied, self._causes[..., place].T, strict=False)
        ]

    @property
    def _causes_studied(self) -> tuple[str, ...]:
        return names.CAUSES[: 5 if self.model.settings["network_model"] == "ac" else 3]

    def tables(self) -> dict[str, list[Row]]:
        tally, period, cells = self.tally, self.period, self._cells
        buses = self.model.network.buses["bus"][self.model.load_buses]
        places = [*(("area", area) for area in self.model.system.areas), *(("bus", str(bus)) for bus in buses)]
        by_place = [
            {kind: name} | row
            for place, (kind, name) in enumerate(places, 1)
            for row in self._cause_rows(place)
            if row["eue"]
        ]
        labels = names.STATES if self.model.settings["operating_states"] else ("normal or alert", "", *names.STATES[2:])
        states = [
            {"state": label, **cells(probability=each[:, 0] / period, frequency=each[:, 1])}
            for label, each in zip(labels, self._classes, strict=True)
            if label
        ]
        unvisited: list[Row] = (
            [] if self.sampled else [{"state": "not visited", "probability": float(self.unvisited[0] / period)}]
        )
        return {
            "overloads": [self._line_row(line) for line in tally.names("line")],
            "causes": self._cause_rows(0),
            "area_causes": [row for row in by_place if "area" in row],
            "bus_causes": [row for row in by_place if "bus" in row],
            "operating_states": [*states, *unvisited],
            "alerts": [
                {"outage": name, **cells(probability=self.estimate(("alert", name)) / period)}
                for name in tally.names("alert")
            ],
            "worst_states": [self._state_row(outages) for outages in tally.names("state")[:_MOST_ROWS]],
            "buses": [self._bus_row(place, bus) for place, bus in enumerate(self.model.load_buses.tolist())],
            "unsolved": [
                {"outages": list(outages), **cells(probability=self.estimate(("unsolved", outages)) / period)}
                for outages in tally.names("unsolved")[:_MOST_ROWS]
            ],
        }

    def _line_row(self, line: int) -> Row:
        overload, saved, hours = self.estimate(("line", line)).T
        row: Row = {"line": self.model.network.labels[line], "rating_mw": float(self.model.rating_mw[line])}
        row |= {"probability": float(hours[0] / self.period), "expected_overload_mw": float(overload[0] / self.period)}
        row |= {"max_loading_pct": float(self.tally.largest["line", line][0]), **self._cells(energy_saved_mwh=saved)}
        return row | ({"std_error": float(hours[1] / self.period)} if self.sampled else {})

    def _state_row(self, outages: tuple[str, ...]) -> Row:
        hours, energy = self.estimate(("state", outages)).T
        largest, cause = self.tally.largest["state", outages]
        return {"outages": list(outages), "cause": cause.item(), "largest_mw": float(largest)} | self._cells(
            probability=hours / self.period, eue=energy
        )

    def _bus_row(self, place: int, bus: int) -> Row:
        buses = self.model.network.buses
        met = self.tally.largest
        hours, energy, _ = self.totals[:, :, self.model.bus_scopes.start + place].T
        row: Row = {
            "bus": str(buses["bus"][bus]),
            "name": buses["name"][bus],
            "load_mw": float(self.model.peak_mw[bus]),
        }
        row |= self._cells(lolp=hours / self.period, eue=energy)
        row |= {
            f"largest_{unit}": float(met[f"bus {unit}"][0][place])
            for unit in ("mw", "mwh", "hours")
            if f"bus {unit}" in met
        }
        if "violations" in self.tally.sums:
            row |= self._cells(voltage_violations=self._violations[:, 1 + place])
        return row | {"outages": list(("bus mw" in met and met["bus mw"][1][place]) or ())}

    @cached_property
    def _violations(self) -> Floats:
        return self.estimate("violations")


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The error takes the two as independent, which overstates it."""
    if bottom[0] <= 0:
        return np.zeros(2)
    return np.array([top[0], np.hypot(top[1], top[0] * bottom[1] / bottom[0])]) / bottom[0]
