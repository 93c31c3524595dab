"""Point estimates: a few inputs, with weights, that stand for their whole distribution. They judge tails badly."""

import numpy as np

from engine.arrays import Floats
from engine.findings import CaseError, error
from engine.methods.congestion.injections import Injections


def _along_one_axis(scheme: str, count: int, moments: Floats) -> tuple[Floats, Floats]:
    """Standard locations and their weights, from the standardised moments 0 to 4, or to 8."""
    skew, kurtosis = moments[3:5]
    if scheme == "4m+1":
        polynomial = np.linalg.lstsq([moments[row : row + 4] for row in range(1, 5)], -moments[5:9])[0]
        places = np.roots([1, *polynomial[::-1]]).real.astype(np.float64)
        return places, np.linalg.lstsq(places ** np.arange(1, 5)[:, None], moments[1:5])[0].astype(np.float64)
    places = skew / 2 + np.array([1, -1]) * np.sqrt(
        count + skew**2 / 4 if scheme == "2m" else kurtosis - 0.75 * skew**2
    )
    apart = places[0] - places[1]
    return places, np.array([-places[1], places[0]]) / (count * apart) if scheme == "2m" else [1, -1] / (places * apart)


def point_estimates(inputs: Injections, scheme: str) -> tuple[Floats, Floats]:
    """(points, inputs) and their weights, which may be negative. Each point moves along one principal axis."""
    given = inputs.given_moments
    if given is None:
        values, weight = inputs.scenarios
        return _points(
            scheme, weight @ values, np.cov(values.T, aweights=weight, ddof=0).reshape(values.shape[1], -1), inputs
        )
    if scheme == "4m+1":
        raise CaseError(error("bad_setting", "4m+1 needs eight moments, and so a series.", element="relief"))
    points, weights = _points(scheme, given.mean, given.covariance, inputs)
    grown = [points * np.where(inputs.is_load, factor, 1.0) for factor in inputs.growth[0]]
    return np.vstack(grown), np.outer(inputs.growth[1], weights).ravel()


def _points(scheme: str, mean: Floats, covariance: Floats, inputs: Injections) -> tuple[Floats, Floats]:
    spread = np.sqrt(np.diag(covariance))
    varies = spread > 1e-9 * np.maximum(np.abs(mean), 1)
    count, spread = int(varies.sum()), spread[varies]
    sizes, axes = np.linalg.eigh(covariance[np.ix_(varies, varies)] / np.outer(spread, spread))
    sizes, axes = sizes[sizes > 1e-9], axes[:, sizes > 1e-9]
    points, weights = [mean], [0.0]
    for size, axis in zip(sizes, axes.T, strict=True):
        step = np.zeros(len(mean))
        step[varies] = spread * axis
        if scheme == "harr":
            places, shares = np.sqrt(count) * np.array([1, -1]), np.full(2, size / (2 * count))
        else:
            if given := inputs.given_moments:
                skew = axis**3 @ (given.third[varies] / spread**3)
                excess = axis**4 @ (given.fourth[varies] / spread**4)
                moments = np.array([1, 0, 1, skew, max(3 + excess, skew**2 + 1)])
            else:
                standard = (inputs.scenarios[0] - mean)[:, varies] / spread @ axis / np.sqrt(size)
                moments = standard ** np.arange(9)[:, None] @ inputs.scenarios[1]
            places, shares = _along_one_axis(scheme, len(sizes), moments)
            places = places * np.sqrt(size)
        points += list(mean + places[:, None] * step)
        weights += shares.tolist()
    weights[0] = 1 - sum(weights)
    return np.array(points), np.array(weights)
