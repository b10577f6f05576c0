"""The coordinates in which adaptive integration fits Gaussians.

They are the user's own for an integral, so that a straight ridge stays straight and a Gaussian peak stays Gaussian.
For an unbounded distribution they are normal scores.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.estimators._spaces import Box, Drawn, Space
from mcx.sampling._composition.product import Product

# The kinds of axis, with the ends of each in the chart. Pickles hold these names.
_ENDS = {
    "unit": (0.0, 1.0),
    "normal": (-math.inf, math.inf),
    "line": (-math.inf, math.inf),
    "upward": (0.0, math.inf),
    "downward": (-math.inf, 0.0),
}
# A change of variables crowds its points toward a pole, but must not round one onto it.
_EDGE = 2.0**-50


def kinds_of_axes(space: Space) -> list[str]:
    if isinstance(space, Box):
        kinds = {(False, False): "unit", (True, True): "line", (False, True): "upward", (True, False): "downward"}
        return [kinds[math.isinf(low), math.isinf(high)] for low, high in zip(space.low, space.high, strict=True)]
    assert isinstance(space, Drawn)
    parts = space.sampler._parts if isinstance(space.sampler, Product) else [space.sampler]
    listed = ["unit" if np.isfinite(part._bounds).all() else "normal" for part in parts for _ in range(part._inputs)]
    return listed or ["unit"]


def _uniforms(kind: str, x: Floats) -> Floats:
    """Invert the map that `Box` applies to an axis of this kind, or take the normal cdf."""
    if kind == "normal":
        return gaussian.cdf(x)
    if kind == "line":
        nearer = 1 / (1 + np.abs(x) + np.hypot(1, x))  # The distance to the nearer end keeps its digits.
        return np.asarray(np.where(x < 0, nearer, 1 - nearer))
    return x / (1 + x) if kind == "upward" else 1 / (1 - x)


def _coordinates(kind: str, u: Floats) -> Floats:
    if kind == "normal":
        return gaussian.quantile(u)
    if kind == "line":
        return (u - 0.5) / (u * (1 - u))
    return u / (1 - u) if kind == "upward" else (u - 1) / u


def _log_slopes(kind: str, u: Floats, x: Floats) -> Floats:
    """Return the logarithm of du / dx."""
    if kind == "normal":
        return -0.5 * x * x - 0.5 * math.log(2 * math.pi)
    if kind == "line":
        return np.log(2 * (u * (1 - u)) ** 2 / (u * u + (1 - u) ** 2))
    return 2 * np.log(1 - u if kind == "upward" else u)


class Chart:
    """A map between the unit cube and the box from `low` to `high`, one axis at a time."""

    def __init__(self, kinds: list[str]) -> None:
        self.kinds, self.dimension = kinds, len(kinds)
        self.low, self.high = np.array([_ENDS[kind] for kind in kinds]).T.copy()
        self._axes = {kind: np.flatnonzero(np.equal(kinds, kind)) for kind in _ENDS if kind in kinds and kind != "unit"}

    @staticmethod
    def inside(u: Floats) -> Floats:
        return u.clip(_EDGE, 1 - _EDGE)

    @staticmethod
    def were_moved(u: Floats) -> NDArray[np.bool_] | None:
        """Return which points `inside` has moved, or None if there are none."""
        if u.min() > _EDGE and u.max() < 1 - _EDGE:
            return None
        return np.asarray(((u <= _EDGE) | (u >= 1 - _EDGE)).any(axis=1))

    def uniforms(self, x: Floats) -> Floats:
        u = x.copy()
        for kind, axes in self._axes.items():
            u[:, axes] = _uniforms(kind, x[:, axes])
        return self.inside(u)

    def coordinates(self, u: Floats) -> Floats:
        x = u.copy()
        for kind, axes in self._axes.items():
            x[:, axes] = _coordinates(kind, u[:, axes])
        return x

    def log_slopes(self, u: Floats, x: Floats) -> Floats:
        """Return the logarithm of du / dx along each axis, at points that are given in both forms."""
        logs = np.zeros(u.shape)
        for kind, axes in self._axes.items():
            logs[:, axes] = _log_slopes(kind, u[:, axes], x[:, axes])
        return logs

    def log_jacobian(self, u: Floats, x: Floats) -> Floats | float:
        """Return the log-density, in the chart's coordinates, of points that are uniform in the cube."""
        return sum((_log_slopes(kind, u[:, axes], x[:, axes]).sum(axis=1) for kind, axes in self._axes.items()), 0.0)
