"""Generation and transmission risk by load level and area, and over the season's hourly loads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Floats
from engine.findings import Finding, warning
from engine.methods import indices as common
from engine.methods.plf import outputs
from engine.methods.plf.losses import EUE, LOLP, SYSTEM, Losses
from engine.methods.plf.lp_losses import Estimates
from engine.methods.plf.period import Loads, Period
from engine.methods.plf.shedding_areas import SheddingAreas
from engine.probability.outage_table import OutageTable
from engine.result import Index, Result, Row


def mean_and_error(batches: Floats) -> tuple[Floats, Floats | None]:
    """Over the first axis. A single batch is exact, and has no standard error."""
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(len(batches)) if len(batches) > 1 else None


@dataclass(frozen=True, eq=False)
class Adequacy:
    """`shedding` is None when it was not asked for; transmission's cost is then unknown, not zero."""

    areas: SheddingAreas
    table: OutageTable
    period: Period | None
    intact_islanding: Losses
    added_islanding: Losses
    shedding: Estimates | None
    with_outages: bool
    probability_skipped: float

    @property
    def _levels(self) -> Floats:
        return self.areas.axis.mw

    def _islanding(self, area: int) -> Floats:
        return self.areas.axis.curve(self.intact_islanding, area) + self.areas.axis.curve(self.added_islanding, area)

    def _transmission(self, area: int) -> tuple[Floats, Floats]:
        """`_summed`, with the mean of the second held within what is possible; `_overlap_findings` says when."""
        intact, whole = self._summed(area)
        mean = whole.mean(axis=0)
        possible = np.array([np.clip(mean[LOLP], 0, self._room), np.maximum(mean[EUE], 0)])
        return intact, whole + (possible - mean) if self.with_outages else whole

    @cached_property
    def _room(self) -> Floats:
        """The probability that generation suffices, which is the most that the network can add."""
        return 1 - self.table.loss_probability(self._levels)

    def _summed(self, area: int) -> tuple[Floats, Floats]:
        """(batches, 2, levels) with all lines in, and with line outages."""
        assert self.shedding is not None
        intact = np.array([self.areas.axis.curve(batch, area) for batch in self.shedding.intact])
        added = np.array([self.areas.axis.curve(batch, area) for batch in self.shedding.added])
        return intact + self.areas.axis.curve(self.intact_islanding, area), intact + added + self._islanding(area)

    def _at(self, curves: Floats, which: int, loads: Loads) -> Floats:
        """Each batch's sum over these loads."""
        return np.array([np.interp(loads.mw, self._levels, curve[which]) @ loads.weight for curve in curves])

    def report(self) -> Result:
        scopes = [(SYSTEM, "system", "system", 1.0)]
        scopes += [
            (area, self.areas.scope, name, float(self.areas.load_share[area]))
            for area, name in enumerate(self.areas.names)
        ]
        indices = [index for scope in scopes for index in self._indices(*scope)]
        tables = {"load_curve": [row for scope in scopes for row in self._load_curve(*scope)]}
        if self.period is not None:
            indices.append(common.PERIOD.index(self.period.hours))
            tables["lole_curve"] = self._lole_curve(self.period)
        return Result(tuple(indices), tables, tuple(self._overlap_findings()))

    def _indices(self, area: int, scope: str, name: str, share: float) -> list[Index]:
        period, table = self.period, self.table
        peak = period.peaks if period else Loads(np.array([self.areas.model.network.load_mw.sum()]), np.ones(1))
        wanted = [
            (common.LOLP_PEAK, outputs.TRANSMISSION_LOLP, LOLP, peak),
            (outputs.EDNS_PEAK, outputs.TRANSMISSION_EDNS, EUE, peak),
        ]
        if period is not None:
            wanted[:0] = [
                (common.LOLE, outputs.TRANSMISSION_LOLE, LOLP, period.daily),
                (common.LOLH, outputs.TRANSMISSION_LOLH, LOLP, period.hourly),
                (common.EUE, outputs.TRANSMISSION_EUE, EUE, period.hourly),
            ]
        risks: dict[int, Callable[[Floats], Floats]] = {
            LOLP: table.loss_probability,
            EUE: lambda load: share * table.unserved_mw(load),
        }
        indices = [
            generation.index(float(risks[which](loads.mw) @ loads.weight), scope, name)
            for generation, _, which, loads in wanted
        ]
        if period is not None and area == SYSTEM:
            load, weight = period.hourly
            indices.append(
                common.NEUE.index(1e6 * float(table.unserved_mw(load) @ weight / (np.maximum(load, 0) @ weight)))
            )
        if self.shedding is not None:
            curves = self._transmission(area)[1]
            for _, quantity, which, loads in wanted:
                mean, error = mean_and_error(self._at(curves, which, loads))
                indices.append(quantity.index(float(mean), scope, name, None if error is None else float(error)))
        if self.with_outages or self.intact_islanding.curves:
            quantity, loads = (
                (outputs.ISLANDING_EDNS, peak) if period is None else (outputs.ISLANDING_EUE, period.hourly)
            )
            indices.append(quantity.index(self._at(self._islanding(area)[None], EUE, loads)[0], scope, name))
        return indices

    def _load_curve(self, area: int, scope: str, name: str, share: float) -> list[Row]:
        levels = self._levels[self.areas.axis.percents]
        eue = share * self.table.unserved_mw(levels)
        columns: dict[str, Floats | None] = {
            "load_mw": share * levels,
            "lolp": self.table.loss_probability(levels),
            "eue_mwh": eue,
        }
        columns |= {"transmission_lolp": None, "transmission_eue_mwh": None}
        if self.shedding is not None:
            (intact, _), (whole, error) = (
                mean_and_error(curves[:, :, self.areas.axis.percents]) for curves in self._transmission(area)
            )
            columns |= {"transmission_lolp": whole[LOLP], "transmission_eue_mwh": whole[EUE]}
            columns["eue_ratio"] = np.divide(whole[EUE], eue, out=np.full(len(eue), np.nan), where=eue > 1e-12)
            if error is not None:
                columns |= {"transmission_lolp_std_error": error[LOLP], "transmission_eue_std_error_mwh": error[EUE]}
            if self.with_outages:
                columns |= {"n0_transmission_lolp": intact[LOLP], "n0_transmission_eue_mwh": intact[EUE]}
        if self.with_outages or self.intact_islanding.curves:
            columns["islanding_eue_mwh"] = self._islanding(area)[EUE, self.areas.axis.percents]
        cells = [
            [None] * 101 if values is None else [None if v != v else v for v in values.tolist()]
            for values in columns.values()
        ]
        return [
            {"scope": scope, "name": name, "load_pct": percent, **dict(zip(columns, row, strict=True))}
            for percent, row in enumerate(zip(*cells, strict=True))
        ]

    def _lole_curve(self, period: Period) -> list[Row]:
        daily, actual = period.daily, float(period.peaks.mw @ period.peaks.weight)
        curves = None if self.shedding is None else self._transmission(SYSTEM)
        rows = []
        for peak in sorted({actual, *self._levels[self.areas.axis.percents][50:100].tolist()}):
            loads = Loads(daily.mw * (peak / actual), daily.weight)
            row: Row = {"peak_mw": peak, "generation_lole": float(self.table.loss_probability(loads.mw) @ loads.weight)}
            if curves is not None:
                (intact, _), (whole, error) = (mean_and_error(self._at(each, LOLP, loads)) for each in curves)
                row["n0_lole"] = row["generation_lole"] + float(intact)
                row |= {"nk_lole": row["generation_lole"] + float(whole)} if self.with_outages else {}
                row |= {} if error is None else {"lole_std_error": float(error)}
            rows.append(row)
        return rows

    def _overlap_findings(self) -> list[Finding]:
        """Adding up outages' effects overstates them once several that shed load are often present together."""
        if self.shedding is None or not self.with_outages:
            return []
        intact, whole = (curves.mean(axis=0) for curves in self._summed(SYSTEM))
        overlaps = (whole[LOLP] - intact[LOLP] > 0.1 * self._room + 1e-9) & (self.probability_skipped > 0.01)
        held = (whole[LOLP] < -1e-6) | (whole[LOLP] > self._room + 1e-6) | (whole[EUE] < -1e-6)
        findings = []
        for code, levels, text in (
            ("outages_overlap", overlaps, "outages that shed load often coincide, so their sum overstates the risk"),
            (
                "curve_held_in_range",
                held,
                "the sum over outages leaves its possible range in places, and is held at its limit",
            ),
        ):
            if levels.any():
                findings.append(
                    warning(
                        code,
                        f"From {100 * self._levels[levels.argmax()] // self.table.installed_mw:.0f}% load, {text}.",
                    )
                )
        return findings
