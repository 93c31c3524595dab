"""The distribution of flows that are linear in the inputs: exact from series, or by the Gram-Charlier series.

A set of flows is (flows, inputs + 1): the factor on each input, and a constant.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from engine.arrays import Floats, Ints
from engine.methods.congestion.injections import Injections
from engine.network.dc import DcFlow
from engine.parallel import blocks

_QUANTILES = (0.001, 0.999)
_REACH = np.linspace(-8, 8, 801)


def gram_charlier(cumulants: Floats, level: Floats) -> tuple[Floats, Floats]:
    """P(flow > level) and E[(flow - level)+], from the first four cumulants. The series can stray, so it is clipped."""
    mean, variance, third, fourth = cumulants
    spread = np.sqrt(np.maximum(variance, 1e-18))
    z, c3, c4 = np.clip((level - mean) / spread, -40, 40), third / (6 * spread**3), fourth / (24 * spread**4)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    above = ndtr(-z) + density * (c3 * (z**2 - 1) + c4 * (z**3 - 3 * z))
    excess = (mean - level) * ndtr(-z) + spread * density * (1 + c3 * z + c4 * (z**2 - 1))
    return np.clip(above, 0, 1), np.maximum(excess, 0)


@dataclass(frozen=True, eq=False)
class FlowModel:
    inputs: Injections
    dc: DcFlow
    by_series: bool

    @cached_property
    def intact(self) -> Floats:
        pattern = self.inputs.pattern
        return np.column_stack([self.dc.response(pattern + self.inputs.taken_up(pattern)), self.dc.shifter_flows_mw()])

    def outage_factors(self, branches: Ints) -> Floats:
        """(branches, all): the share of each one's flow that every line takes when it is out. No bridges."""
        transfers, rows = self.dc.transfers(branches), np.arange(len(branches))
        shares = transfers / (1 - transfers[rows, branches])[:, None]
        shares[rows, branches] = -1.0
        return shares

    def values(self, flows: Floats) -> Floats:
        return flows[:, :-1] @ self.inputs.scenarios[0].T + flows[:, -1:]

    def _in_blocks(self, flows: Floats) -> list[slice]:
        return blocks(len(flows), max(2_000_000 // len(self.inputs.scenarios[1] if self.by_series else _REACH), 1))

    def cumulants(self, flows: Floats) -> Floats:
        """(4, flows). From moments, dependence enters the variance alone, and growth mixes the scenarios' moments."""
        moments, parts = self.inputs.given_moments, []
        if moments is None:
            weight = self.inputs.scenarios[1]
            for block in blocks(len(flows), max(2_000_000 // len(weight), 1)):
                values = self.values(flows[block])
                apart = values - (values @ weight)[:, None]
                square = apart * apart
                parts.append([values @ weight, square @ weight, (square * apart) @ weight, (square * square) @ weight])
            central = np.hstack(parts)
        else:
            mean, central = flows[:, :-1] @ self.inputs.mean + flows[:, -1], np.zeros((4, len(flows)))
            for factor, chance in zip(*self.inputs.growth, strict=True):
                factors = flows[:, :-1] * np.where(self.inputs.is_load, factor, 1.0)
                off = factors @ moments.mean + flows[:, -1] - mean
                variance = ((factors @ moments.covariance) * factors).sum(axis=1)
                third, fourth = factors**3 @ moments.third, factors**4 @ moments.fourth + 3 * variance**2
                fourth += 4 * off * third + 6 * off**2 * variance + off**4
                central += chance * np.array([mean, variance + off**2, third + 3 * off * variance + off**3, fourth])
        central[3] -= 3 * central[1] ** 2
        central[1:, central[1] < 1e-14] = 0.0
        return central

    def beyond(self, flows: Floats, level: Floats) -> Floats:
        """(3, flows): the chance of exceeding the level forwards, and backwards, and the expected excess either way."""
        if not self.by_series:
            cumulants = self.cumulants(flows)
            (ahead, over), (back, under) = (
                gram_charlier(cumulants * [[sign], [1], [sign], [1]], level + 1e-7) for sign in (1, -1)
            )
            return np.array([ahead, back, over + under])
        parts, weight = [np.zeros((3, 0))], self.inputs.scenarios[1]
        for block in self._in_blocks(flows):
            values, limit = self.values(flows[block]), level[block, None] + 1e-7
            parts.append(np.array([values > limit, values < -limit, np.maximum(np.abs(values) - limit, 0)]) @ weight)
        return np.hstack(parts)

    def span(self, flows: Floats) -> Floats:
        """(2, flows): the extremes of the series, or eight standard deviations."""
        if self.by_series:
            each = (self.values(flows[block]) for block in self._in_blocks(flows))
            return np.hstack([[values.min(axis=1), values.max(axis=1)] for values in each])
        mean, variance = self.cumulants(flows)[:2]
        return mean + _REACH[[0, -1], None] * np.sqrt(variance)

    def design_flows(self, flows: Floats) -> Floats:
        """(2, flows): the 0.001 and 0.999 quantiles."""
        parts = []
        for block in self._in_blocks(flows):
            if self.by_series and len(self.inputs.scenarios[1]) < 1 / _QUANTILES[0]:
                parts.append(self.span(flows[block]))
            elif self.by_series:
                values = self.values(flows[block])
                weights = self.inputs.scenarios[1] if len(self.inputs.growth[0]) > 1 else None
                parts.append(np.quantile(values, _QUANTILES, axis=1, method="inverted_cdf", weights=weights))
            else:
                cumulants = self.cumulants(flows[block])[:, :, None]
                levels = cumulants[0] + _REACH[::8] * np.sqrt(cumulants[1])
                below = 1 - gram_charlier(cumulants, levels)[0]
                parts.append(
                    np.array(
                        [
                            _crossing(levels, below, _QUANTILES[0]),
                            -_crossing(-levels[:, ::-1], 1 - below[:, ::-1], 1 - _QUANTILES[1]),
                        ]
                    )
                )
        return np.hstack(parts)


def _crossing(levels: Floats, below: Floats, share: float) -> Floats:
    """Where each row first reaches the share, coming from the tail."""
    rows, after = np.arange(len(levels)), np.maximum((below >= share).argmax(axis=1), 1)
    low, high = below[rows, after - 1], below[rows, after]
    part = np.clip((share - low) / np.maximum(high - low, 1e-300), 0, 1)
    return levels[rows, after - 1] + part * (levels[rows, after] - levels[rows, after - 1])
