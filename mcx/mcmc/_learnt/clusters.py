"""Divide draws into groups that are each closer to normal: separate modes, or pieces of a curved one.

A group is cut in two where some projection of it looks most like two normals, and so on. A cut stays if it, or the cuts
below it, raise the likelihood by more than Akaike's penalty.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.mcmc._learnt.layers import MOST_CORRELATED

_MOST_CUTS = 48  # that are tried, which take about a millisecond each
_LOOKAHEAD = 3  # Cuts may fail to gain so many times in a row. The first cuts through a grid of modes gain nothing.
_HOPELESS_GAIN = -0.1  # for each draw. A cut through the middle of a normal distribution gains -0.19.
_CLEAR_GAIN = 0.4  # A projection that gains this much for each draw has a gap, whatever the other dimensions cost.
_REFINEMENTS = 2  # of a cut, by classifying each draw with the two groups' own normal distributions
_MOST_PROJECTED = 24  # coordinates, beside the three directions that the moments suggest


def fewest_draws(d: int) -> int:
    """Return the fewest distinct draws to which a flow of its own is fitted."""
    return 2 * min(d, MOST_CORRELATED) + 20


class _Normal(NamedTuple):
    mean: Floats
    inverse: Floats  # of the Cholesky factor

    @classmethod
    def of(cls, x: Floats) -> "_Normal":
        mean = x.mean(axis=0)
        covariance = (x - mean).T @ (x - mean) / len(x)
        # The addition keeps draws that lie in a plane from gaining without limit.
        return cls(mean, np.linalg.inv(np.linalg.cholesky(covariance + np.diag(1e-12 * covariance.diagonal()))))

    @property
    def log_height(self) -> float:
        return float(np.log(np.abs(self.inverse.diagonal())).sum())

    def scores(self, x: Floats) -> Floats:
        return np.asarray((x - self.mean) @ self.inverse.T)


def _projections(x: Floats, z: Floats) -> Floats:
    """Return, as rows, the projections in which a gap is likeliest to show. z is the whitened x."""
    u = (x - x.mean(axis=0)) / x.std(axis=0)
    squares = np.einsum("ij,ij->i", z, z)
    # Groups of equal weight make a direction flat-topped, unequal ones make it skewed, and either makes it long.
    flattest, most_skewed = np.linalg.eigh((z.T * squares) @ z)[1][:, 0], np.einsum("ij,i->j", z, squares)
    longest = np.linalg.eigh(u.T @ u)[1][:, -1]
    some = np.argsort(np.mean(np.square(u * u), axis=0) - np.mean(u * u * u, axis=0) ** 2, kind="stable")
    found = [np.einsum("ij,j->i", *pair) for pair in ((z, flattest), (z, most_skewed), (u, longest))]
    return np.concatenate([found, u.T[some[:_MOST_PROJECTED]]])


def _best_threshold(projections: Floats, fewest: int) -> tuple[NDArray[np.bool_], float]:
    """Cut the projection that gains most from two normals (Kittler and Illingworth, 1986). Return the cut and gain."""
    ordered, n = np.sort(projections, axis=1), projections.shape[1]
    ordered = (ordered - ordered.mean(axis=1, keepdims=True)) / ordered.std(axis=1, keepdims=True).clip(1e-300)
    sums, squares = ordered.cumsum(axis=1), np.square(ordered).cumsum(axis=1)
    # Some even places, and each projection's widest gap.
    gaps = fewest + np.diff(ordered[:, fewest - 1 : n - fewest + 1], axis=1).argmax(axis=1)
    counts = np.unique(np.concatenate([np.linspace(fewest, n - fewest, 33).astype(int), gaps]))
    gains = np.zeros((len(ordered), len(counts)))
    for size, total, square in (
        (counts, sums[:, counts - 1], squares[:, counts - 1]),
        (n - counts, -sums[:, counts - 1], n - squares[:, counts - 1]),
    ):
        gains += size / n * (np.log(size / n) - np.log(np.maximum(square / size - (total / size) ** 2, 1e-12)) / 2)
    row, place = np.unravel_index(gains.argmax(), gains.shape)
    return projections[row] >= np.sort(projections[row])[counts[place]], float(gains[row, place])


def _cut(x: Floats, ess: float) -> tuple[NDArray[np.bool_], float] | None:
    """Return the best cut of the draws, and its gain for each draw after the penalty; or None if there is none."""
    (n, d), fewest = x.shape, fewest_draws(x.shape[1])
    whole = _Normal.of(x)
    is_above, projected_gain = _best_threshold(_projections(x, whole.scores(x)), fewest)
    for refinement in range(_REFINEMENTS + 1):
        if projected_gain < 2 * _HOPELESS_GAIN or not fewest <= is_above.sum() <= n - fewest:
            return None
        sides, shares = [_Normal.of(x[~is_above]), _Normal.of(x[is_above])], [1 - is_above.mean(), is_above.mean()]
        heights = [side.log_height + math.log(share) for side, share in zip(sides, shares, strict=True)]
        if refinement < _REFINEMENTS:
            below, above = (
                h - np.square(side.scores(x)).sum(axis=1) / 2 for side, h in zip(sides, heights, strict=True)
            )
            is_above = above > below
    gain = float(np.dot(shares, heights)) - whole.log_height - (d + 1) * (d + 2) / 2 / ess
    return is_above, max(gain, projected_gain) if projected_gain > _CLEAR_GAIN else gain


def clusters(x: Floats, ess: float) -> list[NDArray[np.intp]]:
    """Return the indices of the draws in each group. The draws must be distinct."""
    cuts_left = _MOST_CUTS if x.shape[1] <= MOST_CORRELATED else 0

    def divided(members: NDArray[np.intp], failures: int) -> tuple[list[NDArray[np.intp]], float]:
        """Return the groups of these draws, and their total gain."""
        nonlocal cuts_left
        if cuts_left <= 0 or failures == _LOOKAHEAD or len(members) < 2 * fewest_draws(x.shape[1]):
            return [members], 0
        cuts_left -= 1
        try:
            cut = _cut(x[members], ess * len(members) / len(x))
        except np.linalg.LinAlgError:
            cut = None
        if cut is None or not cut[1] > _HOPELESS_GAIN:
            return [members], 0
        failures = 0 if cut[1] > -_HOPELESS_GAIN else failures + 1
        (below, gain_below), (above, gain_above) = (divided(members[side], failures) for side in (~cut[0], cut[0]))
        gain = cut[1] * len(members) + gain_below + gain_above
        return (below + above, gain) if gain > -_HOPELESS_GAIN * len(members) else ([members], 0)

    return divided(np.arange(len(x)), 0)[0]
