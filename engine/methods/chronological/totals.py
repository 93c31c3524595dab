"""Running totals of simulated years, in a space that does not grow with their number."""

from dataclasses import dataclass, fields

import numpy as np

from engine.arrays import Floats
from engine.methods.chronological.kernels import Years
from engine.result import Row

DAYS, HOURS, ENERGY, SPELLS = range(4)
_EDGES_MWH = np.geomspace(1e-6, 1e12, 4166)  # 1% apart


def _moments(values: Floats) -> Floats:
    return np.array([values.sum(axis=0), (values**2).sum(axis=0)])


@dataclass(frozen=True, eq=False)
class Totals:
    """`indices`, `monthly`, `stores` and `limiting` each hold the sums and then the sums of squares."""

    years: int
    indices: Floats
    monthly: Floats
    stores: Floats
    limiting: Floats
    by_cell: Floats
    hours_times_spells: Floats
    bins: Floats  # (3, bins): the count, sum and sum of squares of the years' unserved energy

    @classmethod
    def of(cls, found: Years) -> "Totals":
        energy = found.indices[:, 0, ENERGY]
        place = np.searchsorted(_EDGES_MWH, energy)
        bins = np.array([np.bincount(place, energy**power, len(_EDGES_MWH) + 1) for power in range(3)], float)
        cross = (found.indices[:, :, HOURS] * found.indices[:, :, SPELLS]).sum(axis=0)
        indices, monthly, stores, limiting = map(_moments, found[:4])
        return cls(len(energy), indices, monthly, stores, limiting, found.by_cell, cross, bins)

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def estimate(self, moments: Floats) -> tuple[Floats, Floats]:
        """The mean of the years, and its standard error."""
        mean = moments[0] / self.years
        variance = moments[1] / self.years - mean**2
        return mean, np.sqrt(np.where(variance > 1e-12 * mean**2, variance, 0) / max(self.years - 1, 1))

    def relative_error(self) -> float:
        mean, error = (values[0, [HOURS, ENERGY]] for values in self.estimate(self.indices))
        return float((error / mean).max()) if mean.all() else np.inf

    def duration(self, scope: int) -> tuple[float, float]:
        """Hours over spells, with the standard error of a ratio."""
        sums, squares = self.indices[:, scope]
        ratio = sums[HOURS] / sums[SPELLS]
        residual = squares[HOURS] - 2 * ratio * self.hours_times_spells[scope] + ratio**2 * squares[SPELLS]
        return ratio, float(np.sqrt(max(residual, 0) * self.years / max(self.years - 1, 1)) / sums[SPELLS])

    def spread_rows(self) -> list[Row]:
        filled = np.flatnonzero(self.bins[0, 1:]) + 1
        shown = filled[np.unique(np.linspace(0, len(filled) - 1, min(len(filled), 150)).astype(np.int64))]
        chances = (np.cumsum(self.bins[0, ::-1])[::-1][shown] / self.years).tolist()
        return [
            {"eue": edge, "probability": chance, "probability_std_error": (chance * (1 - chance) / self.years) ** 0.5}
            for edge, chance in zip(_EDGES_MWH[shown - 1].tolist(), chances, strict=True)
        ]

    def tail_rows(self) -> list[Row]:
        counts, sums, squares = self.bins[:, self.bins[0] > 0]
        means, ranks, rows = sums / counts, np.cumsum(counts), []
        for percentile in (50, 90, 95, 99):
            below = percentile / 100
            wobble = np.sqrt(self.years * below * (1 - below)) * np.array([-1, 0, 1])
            low, value, high = means[np.minimum(np.searchsorted(ranks, below * self.years + wobble), len(means) - 1)]
            excess = np.array([sums - value * counts, squares - 2 * value * sums + value**2 * counts])
            mean, error = self.estimate(excess[:, means > value].sum(axis=1))
            figures = {"eue": value, "eue_std_error": (high - low) / 2, "mean_beyond": value + mean / (1 - below)}
            figures["mean_beyond_std_error"] = error / (1 - below)
            rows.append({"percentile": percentile, **{name: float(figure) for name, figure in figures.items()}})
        return rows
