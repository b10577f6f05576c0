"""The metric, or inverse mass matrix, and its fit to draws and the gradients there.

The fit minimises the Fisher divergence from a standard normal, as nutpie does: it is the geometric mean of the draws'
covariance and the inverse of the gradients' covariance. On a normal target the errors of those two cancel. So it is
exact from a few more draws than dimensions, even if the chains have not yet mixed.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from mcx._util.types import Floats

# An axis is kept if its standard deviation differs from the typical one by more than one of these factors. Each axis
# costs every leapfrog step time, so the greatest factor that does about as well on held-out draws is used.
_CUTOFFS = (np.inf, 3, 1.6, 1.15)
_MARGIN = 0.05  # the share by which more axes must lower the held-out cost
_MOST_DENSE = 512  # dimensions. Beyond, the axes are sought only within the span of a few hundred draws.
_MOST_SPANNING_DRAWS = 128


class Metric(NamedTuple):
    """A linear map from standard normals: a stretch along orthonormal axes, then a scale for each coordinate.

    A pickle stores it as a plain tuple, so the order of the fields may not change.
    """

    scales: Floats
    axes: Floats  # shape (axis, dimension)
    stretches: Floats

    @classmethod
    def diagonal(cls, scales: Floats) -> "Metric":
        return cls(np.ascontiguousarray(scales), np.empty((0, len(scales))), np.empty(0))

    @classmethod
    def of_axes(cls, axes: Floats) -> "Metric":
        """Return the metric of a normal distribution whose axes are these rows, or these lengths."""
        if axes.ndim == 1:
            return cls.diagonal(axes)
        # These are the geometric means of the marginal and the conditional standard deviations.
        scales = np.sqrt(np.linalg.norm(axes, axis=0) / np.linalg.norm(np.linalg.inv(axes), axis=1))
        _, stretches, directions = np.linalg.svd(axes / scales)
        return cls(scales, directions, stretches).beyond(_CUTOFFS[-1])

    def beyond(self, cutoff: float) -> "Metric":
        """Keep only the axes that are stretched or shrunk by more than this factor."""
        kept = np.abs(np.log(self.stretches)) > np.log(cutoff)
        return Metric(self.scales, self.axes[kept], self.stretches[kept])

    def _stretched(self, rows: Floats, power: int) -> Floats:
        return np.asarray(rows + (rows @ self.axes.T * (self.stretches**power - 1)) @ self.axes)

    def whitened(self, y: Floats) -> Floats:
        return self._stretched(y / self.scales, -1)

    def cost(self, y: Floats, gradients: Floats) -> float:
        """Return a measure of the leapfrog steps that a trajectory needs, which no common factor changes.

        It is the product of the spreads of the whitened draws and of their gradients, and is 1 for a perfect metric.
        """
        whitened, pulled = self.whitened(y - y.mean(axis=0)), self._stretched(gradients * self.scales, 1)
        return float(np.sqrt(whitened.var(axis=0).mean() * pulled.var(axis=0).mean()))


def _root(rows: Floats, ridge: float) -> Floats:
    """Return a triangular matrix whose square is the rows' second moment, plus the ridge."""
    return np.asarray(np.linalg.cholesky(rows.T @ rows / len(rows) + ridge * np.eye(rows.shape[1])).T)


def _with_all_axes(y: Floats, gradients: Floats, scales: Floats) -> Metric:
    (n, d), draws, slopes = y.shape, (y - y.mean(axis=0)) / scales, (gradients - gradients.mean(axis=0)) * scales
    span = None
    if d > _MOST_DENSE:
        n = len(draws := draws[:: -(-n // _MOST_SPANNING_DRAWS)])
        slopes = slopes[:: -(-len(slopes) // _MOST_SPANNING_DRAWS)]
        span = np.linalg.qr(np.concatenate([draws, slopes]).T)[0]
        draws, slopes = draws @ span, slopes @ span
    # With few draws, many directions have no spread by chance, and the ridge keeps them as they are.
    ridge = 1e-12 * float(np.square(draws).mean()) if n > 2 * d else d / n
    of_draws, of_slopes = _root(draws, ridge), _root(slopes, ridge)
    _, values, turn = np.linalg.svd(of_slopes @ of_draws.T)
    _, stretches, axes = np.linalg.svd(turn @ of_draws / np.sqrt(values)[:, None])
    typical = float(np.median(stretches)) if span is None else 1.0
    return Metric(scales * typical, axes if span is None else axes @ span.T, stretches / typical)


@np.errstate(all="ignore")
def fitted(previous: Metric | None, y: Floats, gradients: Floats) -> Metric | None:
    """Return the metric that best suits draws and gradients of shape (chain, draw, dimension).

    That may be the `previous` one, if it is for the same coordinates.
    """
    d, count = y.shape[2], y.shape[0] * y.shape[1]
    rows, slopes = y.reshape(count, d), gradients.reshape(count, d)
    is_held_out = np.arange(count) >= count * 3 // 4
    is_finite = np.isfinite(slopes).all(axis=1)
    training, held_out = ((rows[kept & is_finite], slopes[kept & is_finite]) for kept in (~is_held_out, is_held_out))
    if min(len(training[0]), len(held_out[0])) < 4:
        return previous
    scales = np.sqrt(rows[is_finite].std(axis=0) / slopes[is_finite].std(axis=0))
    # A log-density that is linear along a coordinate gives its gradient no spread.
    scales = np.where(np.isfinite(scales), scales, rows.std(axis=0))
    if not scales.min() > 0:
        return previous
    candidates = [Metric.diagonal(scales)]
    with contextlib.suppress(np.linalg.LinAlgError):
        candidates += map(_with_all_axes(*training, scales).beyond, _CUTOFFS[1:])
    best, least = candidates[0], candidates[0].cost(*held_out)
    for metric in [*candidates[1:], *[previous] * (previous is not None)]:
        assert metric is not None
        if (cost := metric.cost(*held_out)) < (1 - _MARGIN) * least:
            best, least = metric, cost
    return best
