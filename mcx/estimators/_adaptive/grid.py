"""Fit a grid: a density on the unit cube that is a product over the axes, as in Lepage's VEGAS.

VEGAS' density is constant between knots. This one is linear between them, and smoothed as far as its noise calls for,
since quasi-Monte Carlo gains little on an integrand that the change of variables has made rough.
"""

from typing import NamedTuple

import numpy as np

from mcx._native.estimators import channels
from mcx._util.types import Floats
from mcx.estimators._weights import effective_size

_SPARE = 0.02  # The share of the points that still goes where the integrand seems to vanish.


def _levels(cells: int) -> Floats:
    """Return Chebyshev's points on [0, 1], which crowd toward the ends."""
    return np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2


def _kept_apart(knots: Floats) -> Floats:
    """Move knots by at most 1e-12, so that no two are within a few tens of roundings of each other."""
    return np.asarray((1 - 1e-12) * knots + 1e-12 * np.linspace(0, 1, len(knots)))


def _cells_for(size: float) -> int:
    """Return the number of cells for so many effective points. As for a histogram, it grows as the cube root."""
    return min(max(int(2.5 * size ** (1 / 3)), 8), 128)


class Grid(NamedTuple):
    """A row for each axis: its knots from 0 to 1, and the density and the cdf at each."""

    knots: Floats
    densities: Floats
    cdf: Floats

    @classmethod
    def through(cls, knots: Floats, heights: Floats) -> "Grid":
        cdf = np.zeros(knots.shape)
        cdf[:, 1:] = (np.diff(knots) * (heights[:, 1:] + heights[:, :-1]) / 2).cumsum(axis=1)
        return cls(np.ascontiguousarray(knots), np.ascontiguousarray(heights / cdf[:, -1:]), cdf / cdf[:, -1:])

    def with_new_knots(self, cells: int) -> "Grid":
        """Return nearly the same density, on knots that crowd at its mass, its tails and its steep parts."""
        # The first term sums to pi / 2. So an empty stretch keeps an eighth of the knots, and a fall by 1e4 a quarter.
        steps = np.abs(np.diff(np.log(self.densities)))
        needs = np.diff(np.arcsin(np.sqrt(self.cdf))) + 0.2 * np.diff(self.knots) + 0.05 * steps
        knots, heights = np.empty((2, len(needs), cells + 1))
        for axis, need in enumerate(needs):
            ends = np.r_[0, need.cumsum()]
            knots[axis] = _kept_apart(np.interp(np.linspace(0, ends[-1], cells + 1), ends, self.knots[axis]))
            heights[axis] = np.interp(knots[axis], self.knots[axis], self.densities[axis])
        return Grid.through(knots, heights)

    @property
    def empty_length(self) -> float:
        """The length, over all the axes, on which the density is below a tenth."""
        return float((np.diff(self.knots) * (self.densities[:, 1:] + self.densities[:, :-1] < 0.2)).sum())

    def raised(self, power: float) -> "Grid":
        """Raise the density to a power, but for its floor, in whose place a fifth of the points are uniform."""
        signal = np.maximum(self.densities - np.minimum(self.densities.min(axis=1, keepdims=True), _SPARE), 0)
        return Grid.through(self.knots, Grid.through(self.knots, signal**power).densities + 0.25)

    def with_poles(self) -> "Grid":
        return self._with_poles_at_zero()._mirrored()._with_poles_at_zero()._mirrored()

    def _mirrored(self) -> "Grid":
        return Grid.through(1 - self.knots[:, ::-1], self.densities[:, ::-1])

    def _with_poles_at_zero(self) -> "Grid":
        """Where the density rises toward 0 like a power, continue that power into the first cell.

        No round has enough points there to find a pole, and yet the one point of each replicate that is nearest to it
        would decide the error.
        """
        first, height = self.knots[:, 1], self.densities[:, 1]
        powers = np.log(height / self.densities[:, 3]) / np.log(self.knots[:, 3] / first)
        # A weaker or lower rise is noise. A cell that is tiny, or has under one point in 1e7, needs no more knots.
        if not (has_pole := (powers > 0.15) & (height > 2) & (first > 1e-13) & (first * height > 1e-7)).any():
            return self
        # Eight knots go down by a factor of 4 each, or by less if they would come within 50 roundings of the end.
        places = np.clip(5e-15 / first, 4.0**-8, 0.5)[:, None] ** np.linspace(9 / 8, 1 / 8, 9)
        # Too steep a pole only wastes a few points, so the power is raised a little. From 1 on it would diverge.
        pole, places[:, 0] = height[:, None] * places ** -(powers + 0.1).clip(0, 0.85)[:, None], 0
        line = self.densities[:, :1] + (height - self.densities[:, 0])[:, None] * places
        return Grid.through(
            np.hstack([first[:, None] * places, self.knots[:, 1:]]),
            np.hstack([np.where(has_pole[:, None], pole, line), self.densities[:, 1:]]),
        )


def from_marginals(u: Floats, weights: Floats) -> Grid:
    """Return a rough grid whose marginal distributions are those of weighted points."""
    size, kept = effective_size(weights), weights > 1e-6 * weights.mean()
    u, weights, levels = u[kept], weights[kept] / weights[kept].sum(), _levels(_cells_for(size / 4))
    # A heavy tail spans many orders of magnitude, and needs knots in each. These go down to about 1e-6.
    # Beyond three axes the points there are too few, and a tail that is too wide is safer than a noisy one.
    tails = levels[1] * 3.0 ** np.arange(-8 if u.shape[1] <= 3 else 0, 0)
    levels = np.r_[0, tails, levels[1:-1], 1 - tails[::-1], 1]
    knots, heights = np.empty((2, u.shape[1], len(levels)))
    for axis, t in enumerate(u.T):
        order = t.argsort(kind="stable")
        cdf = np.r_[0, weights[order].cumsum() - weights[order] / 2, 1]
        knots[axis] = _kept_apart(np.asarray(np.interp(levels, cdf, np.r_[0, t[order], 1])))
        logs = np.log(np.diff(levels) / np.diff(knots[axis]))
        # A knot between a dense cell and a wide, empty one stays low, or else the wide one would get most of the mass.
        between = np.minimum((logs[1:] + logs[:-1]) / 2, np.minimum(logs[1:], logs[:-1]) + 0.5)
        heights[axis] = np.exp(np.r_[logs[0], between, logs[-1]])
    spare = min(max(_SPARE, 4 / size), 0.5)  # Few points may well have missed a few points' worth of the mass.
    return Grid.through(knots, Grid.through(knots, heights).densities + spare)


def _smoothed(logs: Floats, precisions: Floats) -> Floats:
    """Smooth each row by Whittaker's method, with the penalty that Stein's unbiased estimate of the risk prefers."""
    size, roots = logs.shape[1], np.sqrt(precisions)
    bends = np.diff(np.eye(size), 2, axis=0)
    roughness = bends.T @ bends + 1e-4 * np.eye(size)  # The ridge lets a large penalty remove a straight line too.
    values, vectors = np.linalg.eigh(roughness / roots[:, None] / roots[:, :, None])
    parts = np.einsum("aij,ai->aj", vectors, logs * roots)
    kept = 1 / (1 + np.geomspace(1e-2, 1e10, 25)[:, None, None] * np.maximum(values, 0))
    risks = (np.square((1 - kept) * parts) + 2 * kept).sum(axis=2)
    best = kept[risks.argmin(axis=0), np.arange(len(logs))]
    return np.asarray(np.einsum("aij,aj->ai", vectors, best * parts) / roots)


def refined(grid: Grid | None, t: Floats, weights: Floats) -> Grid:
    """Improve a grid from the points t that it gave, and the magnitudes of the weighted integrand there."""
    cells = _cells_for(effective_size(weights))
    grid = grid or Grid.through(np.tile(_levels(cells), (t.shape[1], 1)), np.ones((t.shape[1], cells + 1)))
    if not weights.any():
        return grid
    ratios, counts, changes = channels.backfit(grid, t, weights / weights.max())
    # What the new grid leaves unexplained is the noise in its ratios. For a product, there is next to none.
    noise = max(float(np.mean(np.square(weights / weights.mean()) / (changes / changes.mean()))) - 1, 1e-12)
    logs = np.log(ratios)
    logs -= np.average(logs, axis=1, weights=counts)[:, None]
    # The tenth of a point keeps the smoother defined at a knot that no point is near.
    grid = Grid.through(grid.knots, grid.densities * np.exp(_smoothed(logs, (counts + 0.1) / noise)))
    grid = Grid.through(grid.knots, np.maximum(grid.densities, _SPARE / max(grid.empty_length, 0.5)))
    # New knots within a pole's first cell would hide the pole, and too few of them are left for its tip.
    sharper = grid.with_poles()
    return sharper.with_new_knots(cells + sharper.knots.shape[1] - grid.knots.shape[1]).with_poles()
