"""Measure the slope, the width and the curvature of a log-density, with many points in each call.

*Axes* are the directions of a normal approximation, each as long as its standard deviation. They are the rows of a
matrix or, if they lie along the coordinates, a vector of their lengths.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcx._native.mcmc.flows import Unbounding
from mcx._util.types import Floats
from mcx.mcmc._search.bounds import Bounds

WIDEST = 1e100  # A width beyond this means that the density does not fall. Its square still fits a float.
# The curvature across axes is measured in up to so many dimensions. Without a gradient that takes d**2 / 2 evaluations,
# and with one, it is the eigenvectors that take the time.
_MOST_CROSSED, _MOST_CROSSED_WITH_GRADIENT = 120, 512
# Finite differences are tried at these shares of a width. The first suits a smooth function, and the others one with
# kinks, or with the noise of single precision or of a solver.
_DIFFERENCE_STEPS = (1e-3, 2e-2, 0.3)
_MOST_WIDTH_ROUNDS = 48  # each of which changes a width by up to a factor of 1,000
_NUMBERS_AT_ONCE = 2**20  # This keeps the memory linear in the number of dimensions.


def along(axes: Floats, amounts: Floats) -> Floats:
    """Return the displacements that go these amounts along each axis."""
    return np.asarray(amounts * axes if axes.ndim == 1 else np.einsum("...i,ij->...j", amounts, axes))


def spread_of(axes: Floats) -> Floats:
    """Return the standard deviation of each coordinate."""
    return np.asarray(axes if axes.ndim == 1 else np.linalg.norm(axes, axis=0))


def _scaled(axes: Floats, factors: Floats) -> Floats:
    return np.asarray(axes * (factors if axes.ndim == 1 else factors[:, None]))


def _rows_of(axes: Floats, which: NDArray[np.intp], factors: Floats) -> Iterator[Floats]:
    """Yield some of the axes as rows, each times its factor, a few at a time."""
    size = max(_NUMBERS_AT_ONCE // len(axes), 1)
    for at in range(0, len(which), size):
        own = which[at : at + size]
        rows = axes[own] if axes.ndim == 2 else (own[:, None] == np.arange(len(axes))) * axes
        yield rows * factors[at : at + size, None]


def _rounding_allowance(level: float) -> float:
    """Return how many times longer a step must be, for a log-density of this size not to hide its second difference."""
    return max(1.0, (abs(level) * 1e-6) ** 0.5)


@dataclass(frozen=True)
class Surface:
    """A log-density over the coordinates that are left once `bounds` are removed. It is finite or -inf."""

    log_density: Callable[[Floats], Floats]  # of the target's own coordinates, as is the gradient
    gradient: Callable[[Floats], Floats] | None
    is_integer: NDArray[np.bool_]
    bounds: Bounds

    @functools.cached_property
    def layer(self) -> Unbounding:
        return self.bounds.layer()

    def within(self, bounds: Bounds) -> "Surface":
        return replace(self, bounds=bounds)

    def __call__(self, y: Floats) -> Floats:
        x = self.layer.from_normal(y)
        log_jacobians, levels = self.layer.to_normal(x)[1], np.full(len(y), -np.inf)
        is_valid = np.isfinite(x).all(axis=1) & (log_jacobians > -np.inf)
        levels[is_valid] = self.log_density(x[is_valid]) - log_jacobians[is_valid]
        return levels

    def gradients(self, y: Floats) -> Floats:
        assert self.gradient is not None
        x = self.layer.from_normal(y)
        return self.layer.pulled(x, self.gradient(x))

    def either_side(self, y: Floats, axes: Floats, which: NDArray[np.intp], steps: Floats) -> tuple[Floats, Floats]:
        """Return the levels at these steps from y along some axes: ahead of it, and behind it."""
        found = [self(np.concatenate([y + rows, y - rows])).reshape(2, -1) for rows in _rows_of(axes, which, steps)]
        ahead, behind = np.concatenate(found, axis=1)
        return ahead, behind

    def slopes(self, y: Floats, levels: Floats, axes: Floats, step: float) -> Floats:
        """Return the derivative along each axis at each row of y. One that cannot be measured is 0."""
        if self.gradient is not None:
            gradients = self.gradients(y)
            slopes = gradients * axes if axes.ndim == 1 else np.einsum("nj,ij->ni", gradients, axes)
            return np.where(np.isfinite(slopes), slopes, 0)
        slopes, every = np.empty_like(y), np.arange(len(axes))
        for row, level, out in zip(y, levels, slopes, strict=True):
            steps = np.full(len(axes), min(step * _rounding_allowance(level), 1e3))
            if self.is_integer.any():
                steps = np.maximum(steps, self.is_integer / axes)
            ahead, behind = self.either_side(row, axes, every, steps)
            # Beside an edge of the support, the slope counts only if it leads away from the edge.
            one_sided = np.maximum(ahead - level, 0) - np.maximum(behind - level, 0)
            out[:] = np.where(np.isfinite(ahead - behind), (ahead - behind) / 2, one_sided) / steps
        return np.where(np.isfinite(slopes), slopes, 0)

    def rescaled(self, y: Floats, level: float, axes: Floats) -> Floats:
        """Give each axis the length at which the log-density falls as a normal one does in a standard deviation.

        The fall is the mean of those on the two sides, so a slope does not count, and the point need not be a mode.
        """
        d, wanted = len(axes), _rounding_allowance(level * 1e-4) ** 2 / 2
        lengths = axes if axes.ndim == 1 else np.abs(axes).max(axis=1)
        steps, factors = np.ones(d), np.ones(d)
        too_short, too_long, open_axes = np.zeros(d), np.full(d, np.inf), np.arange(d)
        for _ in range(_MOST_WIDTH_ROUNDS):
            ahead, behind = self.either_side(y, axes, open_axes, own := steps[open_axes])
            falls = np.abs(
                level - np.where(np.isfinite(ahead + behind), ahead / 2 + behind / 2, np.fmax(ahead, behind))
            )
            changes = np.clip(np.sqrt(wanted / falls), 1e-3, 1e3)
            too_short[open_axes] = low = np.where(changes > 1, own, too_short[open_axes])
            too_long[open_axes] = high = np.where(changes > 1, too_long[open_axes], own)
            is_near = (changes > 0.6) & (changes < 1.6)
            factors[open_axes] = np.where(is_near, own * changes / np.sqrt(2 * wanted), np.where(low > 0, low, own))
            # A step that would hardly narrow the bracket gives way to bisection, as it must beside a steep wall.
            is_bracketed = (low > 0) & (high < np.inf)
            steps[open_axes] = np.where(is_bracketed, np.sqrt(low) * np.sqrt(high), own * changes)
            is_extreme = np.abs(np.log(own * lengths[open_axes])) > np.log(WIDEST)
            if len(open_axes := open_axes[~(is_near | is_extreme | (high < 1.5 * low))]) == 0:
                break
        return _scaled(axes, factors)

    def difference_step(self, y: Floats, level: float, axes: Floats) -> float:
        """Return the shortest step at which the second differences are those of a smooth function."""
        some = np.arange(0, len(axes), -(-len(axes) // 8))  # Eight axes are enough to tell.
        for step in _DIFFERENCE_STEPS[:-1]:
            longer = step * _rounding_allowance(level)
            ahead, behind = self.either_side(y, axes, some, np.full(len(some), longer))
            curvatures = np.abs(2 * level - ahead - behind) / longer**2
            # Each axis is one width long, so a curvature is about 1, or less where the surface is nearly straight.
            if np.sort(curvatures)[len(some) * 3 // 4] < 10 and curvatures.any():
                return step
        return _DIFFERENCE_STEPS[-1]

    def _curvature(self, y: Floats, level: float, rows: Floats, step: float) -> Floats:
        """Return the negated Hessian along the axes, which are these rows."""
        d = len(rows)
        if self.gradient is not None:
            gradients = self.gradients(np.concatenate([y[None], y + step * rows]))
            changes = (gradients[0] - gradients[1:]) @ rows.T / step
            return np.asarray((changes + changes.T) / 2)
        ahead, behind = self.either_side(y, rows, np.arange(d), np.full(d, step))
        i, j = np.triu_indices(d, 1)
        curvature = np.diag(2 * level - ahead - behind)
        curvature[i, j] = curvature[j, i] = ahead[i] + ahead[j] - level - self(y + step * (rows[i] + rows[j]))
        return curvature / step**2

    def realigned(self, y: Floats, level: float, axes: Floats, step: float) -> tuple[Floats, float]:
        """Turn the axes to those of the curvature at y. Also return the factor by which their shape was off."""
        d, most = len(axes), _MOST_CROSSED if self.gradient is None else _MOST_CROSSED_WITH_GRADIENT
        if d == 1 or d > most or self.is_integer.any():
            return axes, 1.0
        rows = np.diag(axes) if axes.ndim == 1 else axes
        curvature = self._curvature(y, level, rows, step * _rounding_allowance(level))
        if not np.isfinite(curvature).all() or not curvature.any():
            return axes, 1.0
        values, vectors = np.linalg.eigh(curvature)
        # Far from a mode a curvature may be negative, or lost in the error of the differences.
        widths = np.maximum(np.abs(values), 1e-8 * np.abs(values).max()) ** -0.5
        turned = self.rescaled(y, level, (vectors * widths).T @ rows)
        shape = np.linalg.svd(np.linalg.solve(rows.T, turned.T), compute_uv=False)
        return turned, float(shape[0] / shape[-1])
