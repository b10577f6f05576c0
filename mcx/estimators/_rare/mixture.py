"""A Gaussian mixture over normal scores, as a proposal for importance sampling."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._weights import log_sum


class Component(NamedTuple):
    """A Gaussian whose covariance has few parameters, so that it can be fitted in many dimensions.

    A standard normal is stretched by `spreads` along the orthonormal rows of `axes`, then by `scales` along the
    coordinates, and moved to `mean`. A pickle stores it as a plain tuple, so the order of the fields may not change.
    """

    mean: Floats
    scales: Floats
    axes: Floats
    spreads: Floats

    @classmethod
    def round(cls, mean: Floats, scale: float = 1.0) -> "Component":
        return cls(mean, np.full(len(mean), scale), np.empty((0, len(mean))), np.empty(0))

    def widened(self) -> "Component":
        """Return a twin that is wider than the standard normal in every direction, and so has bounded weights."""
        # This much more variance costs about the same in any dimension: a factor of 1.3 in the second moment.
        scales = np.maximum(self.scales, 1) * math.sqrt(1 + 1 / math.sqrt(len(self.mean)))
        # An axis stays stretched only by as much as it is wider than the twin would be without it.
        spreads = self.spreads * np.sqrt(
            (self.axes**2 @ self.scales**2) / (self.axes**2 @ np.maximum(self.scales, 1) ** 2)
        )
        return Component(self.mean, scales, self.axes[spreads > 1], spreads[spreads > 1])


def _products(z: Floats, rows: Floats, is_exact: bool) -> Floats:
    """Return ``z @ rows.T``. If it `is_exact`, it avoids BLAS, whose last bits can depend on its number of threads."""
    products: Floats = np.einsum("nd,kd->nk", z, rows) if is_exact else z @ rows.T
    return products


class Mixture:
    """Gaussian components, which are drawn with probabilities in proportion to `shares`."""

    def __init__(self, components: Sequence[Component], shares: Floats) -> None:
        self.components, self.shares = list(components), shares
        self._means = np.array([each.mean for each in components])
        self._scales = np.array([each.scales for each in components])
        precisions = self._scales**-2
        self._slopes, self._curvatures = self._means * precisions, (1 - precisions) / 2
        self._constants = (
            np.log(shares / shares.sum())
            - (self._means * self._slopes).sum(axis=1) / 2
            - np.log(self._scales).sum(axis=1)
            - [np.log(each.spreads).sum() for each in components]
        )
        ranks = np.array([len(each.spreads) for each in components])
        self._stretched = np.flatnonzero(ranks)
        self._first_axes = (ranks.cumsum() - ranks)[self._stretched]
        self._axes = np.concatenate([each.axes / each.scales for each in components])
        self._offsets = (self._axes * self._means.repeat(ranks, axis=0)).sum(axis=1)
        self._axis_curvatures = (1 - np.concatenate([each.spreads for each in components]) ** -2) / 2

    def packed(self) -> dict[str, Any]:
        return {"components": [*map(tuple, self.components)], "shares": self.shares}

    @classmethod
    def unpacked(cls, stored: dict[str, Any]) -> "Mixture":
        return cls([*map(Component._make, stored["components"])], stored["shares"])

    def choose(self, rng: Generator, n: int) -> NDArray[np.intp]:
        """Return the components of n independent draws."""
        ends = self.shares.cumsum()
        return np.asarray(ends[:-1].searchsorted(rng.random(n) * ends[-1], "right"))

    def draw(self, rng: Generator, chosen: NDArray[np.intp]) -> Floats:
        """Return a point from each of the chosen components."""
        z: Floats = rng.standard_normal((len(chosen), self._means.shape[1]))
        for k in np.intersect1d(self._stretched, chosen).tolist():
            component, own = self.components[k], np.flatnonzero(chosen == k)
            along = _products(z[own], component.axes, True) * (component.spreads - 1)
            z[own] += np.einsum("nk,kd->nd", along, component.axes)
        z *= self._scales[chosen]
        z += self._means[chosen]
        return z

    def log_terms(self, z: Floats, is_exact: bool = False) -> Floats:
        """Return the logarithm of each component's share times its density, over the standard normal density."""
        logs: Floats = (
            _products(z, self._slopes, is_exact) + _products(z * z, self._curvatures, is_exact) + self._constants
        )
        if len(self._axes) and len(z):
            along = _products(z, self._axes, is_exact) - self._offsets
            logs[:, self._stretched] += np.add.reduceat(along * along * self._axis_curvatures, self._first_axes, axis=1)
        return logs

    def weights(self, z: Floats, is_exact: bool = False) -> Floats:
        """Return the importance weight of each point."""
        with np.errstate(under="ignore"):
            return np.asarray(np.exp(-log_sum(self.log_terms(z, is_exact), 1)))
