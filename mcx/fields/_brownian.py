"""Samplers of Brownian motion and the Brownian sheet on a grid whose axes rise from 0 or above."""

import functools
import heapq
import math
from collections.abc import Sequence

import numpy as np

from mcx._generator import Generator
from mcx._native.fields import brownian
from mcx._util.types import Floats
from mcx.fields._priors import Normals, Prior
from mcx.multivariate._factors import principal_rotation

# The first so many inputs of a bridge are rotated to their principal components. They hold 99.4% of the variance, and a
# longer rotation would cost more than the bridge.
_ROTATED = 32


class Increments(Prior):
    """The cumulative sums of independent increments."""

    def __init__(self, variance: float, axes: Sequence[Floats]) -> None:
        self._variance, self._axes = variance, axes
        steps = [np.sqrt(np.diff(axis, prepend=0)) for axis in axes]
        self._scales: Floats = functools.reduce(np.multiply.outer, steps) * math.sqrt(variance)
        self.inputs, self.is_path = self._scales.size, len(axes) == 1

    def fields(self, count: int, normals: Normals) -> Floats:
        values = normals(count * self.inputs).reshape(count, *self._scales.shape)
        if self.is_path:
            brownian.accumulate(values, self._scales)
            return values
        values *= self._scales
        for axis in range(1, values.ndim):
            values.cumsum(axis, out=values)
        return values + 0.0  # Adding zero turns -0.0 into 0.0.

    def draw_paths(self, rng: Generator, out: Floats, mean: Floats, is_log: bool) -> Floats:
        """Fill the rows of `out` with whole paths of the field, in one pass."""
        if not brownian.draw(rng._source, out, self._scales, mean, is_log):
            raise OverflowError("the field's logarithm passes 709: mean and covariance describe the logarithm")
        return out

    def times_covariance(self, values: Floats) -> Floats:
        """Multiply each array in `values` by the covariance matrix of the nodes."""
        for axis in range(1, values.ndim):
            values = np.flip(np.flip(values, axis).cumsum(axis), axis)
        values = values * self._scales**2
        for axis in range(1, values.ndim):
            values.cumsum(axis, out=values)
        return values

    def by_variance(self) -> Prior:
        return _Bridge(self._variance, self._axes[0]) if self.is_path and self._scales.any() else self


class _Bridge(Prior):
    """The Brownian bridge construction (Caflisch and Moskowitz, 1995), with its first inputs turned to principal axes.

    The first normal sets the end of the path, and each later one the middle of the longest stretch that is left.
    """

    def __init__(self, variance: float, axis: Floats) -> None:
        self.inputs, times = len(axis), [*axis.tolist(), 0.0]  # The index -1 stands for the origin.
        places, weights = [(self.inputs - 1, -1, -1)], [(math.sqrt(times[-2]), 0.0, 0.0)]
        stretches = [(0.0, -1, self.inputs - 1)]
        while stretches:
            _, left, right = heapq.heappop(stretches)
            if right - left > 1:
                middle = min(max(int(axis.searchsorted((times[left] + times[right]) / 2)), left + 1), right - 1)
                before, after = times[middle] - times[left], times[right] - times[middle]
                share = before / (before + after) if before else 0.0
                places.append((middle, left, right))
                weights.append((math.sqrt(share * after), 1 - share, share))
                heapq.heappush(stretches, (-before, left, middle))
                heapq.heappush(stretches, (-after, middle, right))
        self._places, self._weights = np.array(places, np.int64), np.array(weights) * [math.sqrt(variance), 1, 1]
        first = brownian.bridge(np.eye(min(_ROTATED, self.inputs), self.inputs), self._places, self._weights)
        self._rotation = np.ascontiguousarray(principal_rotation(first.T).T)

    def fields(self, count: int, normals: Normals) -> Floats:
        z = normals(count * self.inputs).reshape(count, -1)
        z[:, :_ROTATED] = z[:, :_ROTATED] @ self._rotation
        return brownian.bridge(z, self._places, self._weights)
