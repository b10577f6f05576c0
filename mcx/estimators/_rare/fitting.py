"""Fit one Gaussian component to weighted points, with shrinkage for high dimensions.

An error of e in a component's mean multiplies the variance of the estimate by exp(|e|**2), and the plain fit has
|e|**2 = d / ESS, where ESS is the effective sample size. So each parameter moves only as far as the points give
evidence for. The evidence goes further in the few directions along which g is known to vary, its *active subspace*.
"""

import math

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._rare.mixture import Component

FEWEST_FOR_MEAN, _FEWEST_FOR_COVARIANCE = 3, 15  # These are effective sample sizes.
_OUTLIER = 3.7  # Noise exceeds so many standard errors in one of 100 coordinates in 2% of fits.
_LEAST_VARIANCE = 1e-10  # Below this, the terms of a component's density would cancel to rounding.
_MANY_AXES = 8  # The variances of so many directions are shrunk toward each other.
_MOST_DIMENSIONS_FOR_EIGENVECTORS = 300  # Beyond this, they take longer than the rest of the run.


def _denoised(scores: Floats) -> Floats:
    """Estimate the means of unit normals: outliers are kept, and the rest shrink to 0 by the James-Stein rule."""
    is_outlier = np.abs(scores) > _OUTLIER
    rest = scores[~is_outlier]
    # One standard deviation above the mean of chi-squared keeps pure noise from passing in most fits.
    noise, total = len(rest) + math.sqrt(2 * len(rest)), float(rest @ rest)
    return np.where(is_outlier, scores, scores * (1 - noise / total if total > noise else 0))


def _inflated(variances: Floats, factor: float) -> Floats:
    """Multiply small variances by the factor, and those nearer to 1 by less. Too narrow costs more than too wide."""
    variances = np.maximum(variances, _LEAST_VARIANCE)
    return np.where(variances < 1, factor * variances / (1 + (factor - 1) * np.minimum(variances, 1)), variances)


def _orthonormal(rows: Floats) -> Floats:
    """Return an orthonormal basis, as rows, of the space that these rows span."""
    if not len(rows):
        return rows
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(basis[sizes > 1e-3 * sizes[0]])


def _covariance(centred: Floats, weights: Floats) -> Floats:
    return np.asarray((centred.T * weights) @ centred)


def _mean(before: Floats, z: Floats, weights: Floats, ess: float, active: Floats) -> Floats:
    mean: Floats = weights @ z
    if ess > 20 * len(mean):  # The noise then adds under 5% to the variance.
        return mean
    # The old mean's distance from the origin is refitted, and so is all of the active subspace.
    basis = _orthonormal(np.vstack([before / (np.linalg.norm(before) or 1), active]))
    target: Floats = basis @ mean @ basis
    # A few points may agree by chance, so a variance counts as at least the mean of them all.
    variances = weights @ (z - mean) ** 2
    errors = np.sqrt(np.maximum(variances, max(variances.mean(), _LEAST_VARIANCE)) / (ess - 1))
    rest = errors * _denoised((mean - target) / errors)
    return target + rest - basis @ rest @ basis


def _outstanding(covariance: Floats, weights: Floats, ess: float) -> Floats:
    """Return, as rows, the eigenvectors whose variance differs from 1 by more than noise would make it."""
    values, vectors = np.linalg.eigh(covariance)
    # Noise alone spreads the eigenvalues over the Marchenko-Pastur interval, and one heavy point adds to the top one.
    root = math.sqrt(len(values) / ess)
    is_wide = values > 1.1 * (1 + root) ** 2 + weights.max() * len(values)
    return np.asarray(vectors.T[is_wide | ((values < 0.8 * (1 - root) ** 2) & (root < 1))])


def _directions(centred: Floats, weights: Floats, ess: float, basis: Floats) -> tuple[Floats, float]:
    """Return the directions that need a variance of their own, and the common variance of the others.

    They are sought first within the basis, where less noise hides them.
    """
    d, along = centred.shape[1], centred @ basis.T
    rest, others = centred - along @ basis, d - len(basis)
    common = max(float((weights @ rest**2).sum()) / others, _LEAST_VARIANCE) if others else 1.0
    within = _covariance(along, weights) / common
    # Many directions that are all somewhat wide, or all narrow, stand out together though none does alone.
    is_whole = len(basis) >= _MANY_AXES and others > 0 and abs(math.log(max(np.trace(within) / len(basis), 1e-9))) > 0.4
    found = basis if is_whole else _outstanding(within, weights, ess) @ basis
    if others > 1 and d <= min(2 * ess, _MOST_DIMENSIONS_FOR_EIGENVECTORS):
        found = np.vstack([found, _outstanding(_covariance(rest, weights) / common + basis.T @ basis, weights, ess)])
    return found, common


def _scales(variances: Floats, ess: float) -> Floats:
    """Shrink the coordinates' variances toward a common one, and return their roots."""
    variances = np.maximum(variances, _LEAST_VARIANCE)
    # The logarithm of a variance has the standard error sqrt(2 / ESS) for normal data, and somewhat more for others.
    error, logs = math.sqrt(2.5 / ess), np.log(variances)
    common = math.log(variances[np.abs(logs - np.sort(logs)[len(logs) // 2]) <= _OUTLIER * error].mean())
    shrunk = np.exp(common + error * _denoised((logs - common) / error))
    return np.sqrt(_inflated(shrunk, 1 + 1 / math.sqrt(len(logs))))


def fitted(before: Component, z: Floats, weights: Floats, ess: float, active: Floats) -> Component:
    """Refit a component to weighted points, which are worth `ess` independent ones.

    The rows of `active` span the active subspace, and the most important come first.
    """
    if ess < FEWEST_FOR_MEAN:
        return before
    weights = weights / weights.sum()
    # With few points, more directions would bring more noise than a good component has error.
    mean = _mean(before.mean, z, weights, ess, active[: int(ess / 10)])
    if ess < _FEWEST_FOR_COVARIANCE:
        return before._replace(mean=mean)
    # The event's boundary cuts across the direction of the mean, so that is always active.
    centred, basis = z - mean, _orthonormal(np.vstack([mean / (np.linalg.norm(mean) or 1), active[: int(ess / 4)]]))
    directions, common = _directions(centred, weights, ess, basis)
    rest = centred - centred @ directions.T @ directions
    if len(directions) < len(mean):
        common = float((weights @ rest**2).sum()) / (len(mean) - len(directions))
    scales = _scales(weights @ rest**2 + common * (directions**2).sum(axis=0), ess)
    axes = _orthonormal(directions * scales)
    variances, rotation = np.linalg.eigh(_covariance(centred / scales @ axes.T, weights))
    axes = rotation.T @ axes
    if len(axes) >= _MANY_AXES:  # Noise spreads the eigenvalues of so many by about the root of their number over ESS.
        logs, error = np.log(np.maximum(variances, _LEAST_VARIANCE)), math.sqrt(1.5 * len(axes) / ess)
        middle = np.sort(logs)[len(logs) // 2]
        variances = np.exp(middle + error * _denoised((logs - middle) / error))
    units = ((axes * scales) ** 2).sum(axis=1)  # The inflation is for variances of the scores themselves.
    return Component(mean, scales, axes, np.sqrt(_inflated(variances * units, 2) / units))


def envelope(centres: Floats, active: Floats) -> Component:
    """Return a component that spans these design points, for an event such as the outside of a cylinder."""
    axes = active if len(active) else _orthonormal(centres)
    # The points are only a few of many, so their mean is taken for noise, and their spread is mostly evened out.
    variances = ((centres @ axes.T) ** 2).mean(axis=0)
    spreads = np.sqrt(np.maximum(0.25 * variances + 0.75 * variances.mean(), 1))
    return Component.round(np.zeros(centres.shape[1]))._replace(axes=axes, spreads=spreads)
