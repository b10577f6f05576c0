"""Fit one layer of a flow to draws, whose effective sample size is `ess`.

Each needless parameter adds 1 / (2 ess) to the proposal's divergence from the target, so each is shrunk toward 0.
A fit to draws that have no spread in some direction raises `LinAlgError`.
"""

import math

import numpy as np
from scipy import special

from mcx._native.mcmc.flows import Affine, Flow, Marginals
from mcx._util.shrinkage import shrunk_moments, signal_share
from mcx._util.types import Floats

# Correlations are fitted in up to so many dimensions. Beyond, chains without a gradient never make enough draws.
MOST_CORRELATED = 300

KNOT_SCORES = np.linspace(-4, 4, 65)  # With these pieces, a lognormal's density is right to 4% at any point.
_BINS = 12  # The slope of a quantile function is measured between so many pairs of quantiles.
_FEWEST_IN_A_TAIL = 4  # effective draws, beyond the outermost quantiles
# Beyond those quantiles, the slope goes on growing at its last rate, for a heavy tail. If it falls, it does so at only
# this share of its rate, since a tail that is too light would trap the chains.
_FALLING_SHARE = 0.3

_MOST_ROTATION_STEPS = 30
_SETTLED_TURN = 0.999  # The rotation has converged when the cosine of each skewed or peaked axis' turn is above this.


def _shrunk_each(scores: Floats) -> Floats:
    """Shrink estimates, in units of their standard errors. One is kept if it stands out, or if most of them do."""
    squares = np.square(scores)
    return scores * np.maximum(1 - 3 / np.maximum(squares, 3), signal_share(float(squares.sum()), scores.size) ** 2)


def _standardised(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the draws in standard units, with their means and standard deviations."""
    centre = x.mean(axis=0)
    u = x - centre
    deviations = np.sqrt(np.einsum("ij,ij->j", u, u) / len(u))
    if not (deviations.min() > 0 and deviations.max() < np.inf):
        raise np.linalg.LinAlgError("a coordinate has no spread")
    return u / deviations, centre, deviations


def standardising(x: Floats) -> Affine:
    _, centre, deviations = _standardised(x)
    return Affine(centre, 1 / deviations, deviations)


def _correlation_factor(u: Floats) -> Floats:
    """Return the Cholesky factor of standardised draws. A second pass recovers the digits that a thin ridge loses."""
    lower = np.linalg.cholesky(u.T @ u / len(u) + 1e-13 * np.eye(u.shape[1]))
    if lower.diagonal().min() > 1e-4:
        return np.asarray(lower)
    z = u @ np.linalg.inv(lower).T
    return np.asarray(lower @ np.linalg.cholesky(z.T @ z / len(z)))


def whitening(x: Floats, ess: float) -> Affine:
    """Fit the map that gives the draws a mean of 0, and no correlations.

    Each coordinate is regressed on the uncorrelated parts of the earlier ones, and those coefficients are shrunk.
    Unlike shrinking the correlations themselves, that never widens a thin ridge.
    """
    d = x.shape[1]
    if d == 1 or d > MOST_CORRELATED or len(x) <= 2 * d:
        return standardising(x)
    u, centre, deviations = _standardised(x)
    lower, below = _correlation_factor(u), np.tril_indices(d, -1)
    scores = (lower / lower.diagonal()[:, None])[below] * math.sqrt(ess)
    residuals = np.eye(d)
    residuals[below] = (scores - _shrunk_each(scores)) / math.sqrt(ess)
    residuals /= np.linalg.norm(residuals, axis=1)[:, None]
    whiten, colour = residuals @ np.linalg.inv(lower), lower @ np.linalg.inv(residuals)
    return Affine(centre, whiten.T / deviations[:, None], colour.T * deviations)


def correction(z: Floats, ess: float) -> Affine:
    """Fit a whitening to draws that should be nearly white already, and so depart from no change with caution."""
    if z.shape[1] > MOST_CORRELATED:
        return standardising(z)
    u, centre, deviations = _standardised(z)
    centre, covariance = shrunk_moments(centre, u.T @ u / len(u) * deviations * deviations[:, None], ess)
    lower = np.asarray(np.linalg.cholesky(covariance), np.float64)
    return Affine(centre, np.asarray(np.linalg.inv(lower).T, np.float64), lower.T)


def composed(first: Affine, second: Affine) -> Affine:
    """Return the one affine map that applies both."""
    (_, whiten, colour), (centre, then_whiten, then_colour) = first.arrays, second.arrays
    centre = first.from_normal(centre[None])[0]
    if whiten.ndim == then_whiten.ndim == 1:
        return Affine(centre, whiten * then_whiten, colour * then_colour)
    whiten, colour, then_whiten, then_colour = (
        np.diag(each) if each.ndim == 1 else each for each in (whiten, colour, then_whiten, then_colour)
    )
    return Affine(centre, whiten @ then_whiten, then_colour @ colour)


def rotation(z: Floats) -> Affine:
    """Turn white draws so that their coordinates are as independent as possible, by FastICA (Hyvärinen, 1999).

    Each axis seeks both skewness and peakedness, each in proportion to how much of it the axis has. The functions that
    measure those grow slowly, so that a few far draws do not decide.
    """
    n, d = z.shape
    turn, rows = np.eye(d), np.ascontiguousarray(z.T)
    for _ in range(_MOST_ROTATION_STEPS):
        y = turn @ rows
        odd, even = y.clip(-1, 1), np.minimum(y * y, 9)
        odd_slopes, even_slopes = np.count_nonzero(odd == y, axis=1) / n, 2 * np.einsum("ij,ij->i", y, even < 9) / n
        # For a normal coordinate both are 0, by Stein's identity. The divisors are the functions' residual variances.
        peakedness = (np.einsum("ij,ij->i", y, odd) / n - odd_slopes) / 0.05
        skewness = (np.einsum("ij,ij->i", y, even) / n - even_slopes) / 1.9
        pull = (peakedness[:, None] * odd + skewness[:, None] * even) @ z / n
        pull -= (peakedness * odd_slopes + skewness * even_slopes)[:, None] * turn
        strengths = np.einsum("ij,ij->i", pull, turn)
        # An axis along which the draws are normal has only noise to follow, and this holds it in place.
        left, _, right = np.linalg.svd(pull + 0.1 * strengths.mean() * turn)
        turn, before = left @ right, turn
        if np.average(np.einsum("ij,ij->i", turn, before), weights=strengths + 1e-300) > _SETTLED_TURN:
            break
    return Affine(np.zeros(d), turn.T, turn)


def with_heavier_tails(flow: Flow) -> Flow:
    """Stretch the tails of each of a flow's normals, beyond the score that one draw in four passes along any of them.

    Draws say little about the tails, and a chain sticks where the proposal's are too light. A wider normal does not
    help there, since in many dimensions it is far out along all the coordinates or none.
    """
    excess = np.maximum(np.abs(KNOT_SCORES) - max(-special.ndtri(1 / (8 * flow.d)), 2), 0)
    stretched = np.tile(KNOT_SCORES + np.sign(KNOT_SCORES) * (np.expm1(excess) - excess), (flow.d, 1))
    *earlier, last = flow.layers
    if not isinstance(last, Marginals):
        return Flow(*flow.layers, Marginals(KNOT_SCORES, stretched))
    return Flow(*earlier, Marginals(KNOT_SCORES, last.from_normal(stretched.T).T))


def _log_slope_curves(log_slopes: Floats, middles: Floats, counts: Floats) -> Floats:
    """Fit a cubic to each column of log-slopes, shrink it toward a constant, and return its coefficients."""
    roots = np.sqrt(counts)[:, None]  # The logarithm of the spacing of m draws has the standard error 1 / sqrt(m).
    basis, triangle = np.linalg.qr(np.vander(middles, 4, increasing=True) * roots)
    scores = basis.T @ (log_slopes * roots)
    return np.asarray(np.linalg.solve(triangle, [scores[0], *map(_shrunk_each, scores[1:])]))


def marginals(x: Floats, ess: float) -> Marginals:
    """Fit the map that makes each coordinate normal.

    The logarithm of its inverse's slope is a cubic in the normal score. That is exact for normal, lognormal and uniform
    coordinates, and close for gamma and Student's t.
    """
    outermost = float(np.clip(-special.ndtri(min(_FEWEST_IN_A_TAIL / ess, 0.5)), 1.2, 3))
    edges = np.linspace(-outermost, outermost, _BINS + 1)
    ordered, places = np.sort(x, axis=0), special.ndtr(edges) * len(x) - 0.5
    below = places.astype(int).clip(0, len(x) - 2)
    quantiles = ordered[below] + (places - below)[:, None] * (ordered[below + 1] - ordered[below])
    spacings, shares = np.diff(quantiles, axis=0), np.diff(special.ndtr(edges))
    if not (typical := np.median(spacings, axis=0)).min() > 0:
        raise np.linalg.LinAlgError("a coordinate has too few distinct values")
    # A chain that stays put repeats a value, which may fill a whole bin.
    slopes = np.maximum(spacings, 1e-3 * typical) / (edges[1] - edges[0])
    curves = _log_slope_curves(np.log(slopes), (edges[1:] + edges[:-1]) / 2, shares * ess)

    middles = (KNOT_SCORES[1:] + KNOT_SCORES[:-1]) / 2
    seen = np.vander(middles.clip(-outermost, outermost), 4, increasing=True)
    growth = (seen[:, :3] * [1, 2, 3]) @ curves[1:] * (middles - seen[:, 1])[:, None]
    rises = np.exp(seen @ curves + np.maximum(growth, _FALLING_SHARE * growth).clip(-5, 5))
    knots = np.concatenate([np.zeros((1, x.shape[1])), rises.cumsum(axis=0) * (KNOT_SCORES[1] - KNOT_SCORES[0])])

    # The curve is placed and scaled by the quantiles, each weighted by its precision.
    at = np.interp(edges, KNOT_SCORES, np.arange(len(KNOT_SCORES)))
    pieces = at.astype(int)
    fitted = knots[pieces] + (at - pieces)[:, None] * rises[pieces] * (KNOT_SCORES[1] - KNOT_SCORES[0])
    weights = np.exp(-(edges[:, None] ** 2) / 2) * np.square(rises[pieces].min(axis=0) / rises[pieces])
    fitted_mean, mean = (np.average(each, axis=0, weights=weights) for each in (fitted, quantiles))
    fitted -= fitted_mean
    scale = (weights * fitted * (quantiles - mean)).sum(axis=0) / (weights * fitted * fitted).sum(axis=0)
    knots = mean + scale * (knots - fitted_mean)
    if not (np.isfinite(knots).all() and (np.diff(knots, axis=0) > 0).all()):
        raise np.linalg.LinAlgError("a coordinate's spread is lost in rounding")
    return Marginals(KNOT_SCORES, knots.T)
