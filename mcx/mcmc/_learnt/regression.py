"""Fit the layer that straightens a curved ridge, and evens out a funnel.

In both, one coordinate's conditional mean or spread depends on a few others. So the coordinates that depend most, and
explain least, are modelled last, and each keeps only the terms that are clearly there.
"""

import numpy as np
from numpy.typing import NDArray

from mcx._native.mcmc.flows import Regression
from mcx._util.types import Floats

MOST_REGRESSED = 64  # dimensions. The fit takes about 0.1 ms for each pair of coordinates.
# A curved or varying term must have this squared t-statistic, which noise reaches in one of 5,000 pairs. A linear term
# needs less.
_SIGNIFICANT, _SIGNIFICANT_LINEAR = 14.0, 9.0
_LEAST_GAIN = 0.01  # in the mean log-density. A smaller gain would not show in the acceptance rate.
_MOST_SOURCES = 4  # of each kind, for one coordinate
_REWEIGHTINGS = 3


def _gains(u: Floats, ess: float) -> tuple[Floats, Floats]:
    """Return what coordinate j gains from the square of coordinate i, and from a spread that varies with it."""
    n = len(u)
    precision = np.linalg.inv(u.T @ u / n)
    residuals = u @ (precision / np.sqrt(precision.diagonal()))
    squares = u * u - 1
    shared = residuals.T @ squares / n
    unexplained = np.square(squares - u @ (precision @ (u.T @ squares / n))).mean(axis=0)
    curved = np.log1p(shared**2 / unexplained) / 2
    sizes = np.log(np.abs(residuals) + 0.05 * np.median(np.abs(residuals), axis=0))
    varying = -np.log1p(-np.square((sizes - sizes.mean(axis=0)).T @ u / (n * sizes.std(axis=0)[:, None]))) / 2
    least, others = max(_SIGNIFICANT / (2 * ess), _LEAST_GAIN), ~np.eye(u.shape[1], dtype=bool)
    return np.where(others & (curved > least), curved, 0), np.where(others & (varying > least), varying, 0)


def _sparse_fit(features: Floats, y: Floats, ess: float, thresholds: Floats) -> Floats:
    """Fit by least squares, and drop the features one by one whose squared t-statistics are below their thresholds."""
    sizes = np.sqrt(np.einsum("ij,ij->j", features, features))
    inverse = np.linalg.inv(features.T @ features / sizes / sizes[:, None] + 1e-12 * np.eye(len(sizes)))
    coefficients = inverse @ (np.einsum("ij,i->j", features, y) / sizes)
    squares = np.square(y - np.einsum("ij,j->i", features, coefficients / sizes))
    # A feature that only a few draws bear on, as in a funnel's neck, has the noise of those draws.
    noise = np.maximum(np.einsum("ij,ij,i->j", features, features, squares) / sizes**2, squares.mean()) * len(y) / ess
    is_kept = np.ones(len(sizes), bool)
    while True:
        margins = np.where(is_kept, coefficients**2 / (inverse.diagonal() * noise * thresholds), np.inf)
        if not margins[weakest := int(margins.argmin())] < 1:
            return np.where(is_kept, coefficients / sizes, 0)
        is_kept[weakest], column = False, inverse[weakest] / inverse[weakest, weakest]
        coefficients -= column * coefficients[weakest]
        inverse -= np.outer(column, inverse[weakest])


def _strongest(gains: Floats) -> NDArray[np.intp]:
    return np.argsort(-gains, kind="stable")[: min(_MOST_SOURCES, np.count_nonzero(gains))]


def _conditional(
    u: Floats, target: int, earlier: NDArray[np.bool_], curved: Floats, varying: Floats, ess: float
) -> tuple[Floats, Floats]:
    """Return one target's coefficients and constants, by least squares that is reweighted by its varying spread."""
    linear, squared, sources = np.flatnonzero(earlier), _strongest(curved * earlier), _strongest(varying * earlier)
    ones, y = np.ones((len(u), 1)), u[:, target]
    for_mean, for_spread = np.hstack([ones, u[:, linear], u[:, squared] ** 2]), np.hstack([ones, u[:, sources]])
    mean_thresholds = np.repeat([_SIGNIFICANT_LINEAR, _SIGNIFICANT], [1 + len(linear), len(squared)])
    spread_thresholds = np.repeat([1e-300, _SIGNIFICANT], [1, len(sources)])  # Its constant always stays.
    spreads = np.ones(len(u))
    for _ in range(_REWEIGHTINGS if len(sources) else 1):
        mean = _sparse_fit(for_mean / spreads[:, None], y / spreads, ess, mean_thresholds)
        sizes = np.abs(y - np.einsum("ij,j->i", for_mean, mean)) / spreads
        # The small addition keeps a residual near 0 from dominating the logarithms.
        logs = np.log((sizes + 0.05 * np.median(sizes)) * spreads)
        spread = _sparse_fit(for_spread, logs, ess, spread_thresholds)
        spreads = np.exp(np.einsum("ij,j->i", for_spread, spread).clip(-40, 40))
    coefficients = np.zeros((3, u.shape[1]))
    coefficients[0, linear], coefficients[1, squared] = np.split(mean[1:], [len(linear)])
    coefficients[2, sources] = spread[1:]
    return coefficients, np.array([mean[0], spread[0]])


def regression(u: Floats, ess: float) -> Regression | None:
    """Fit the layer to draws whose standard deviations are 1, or return None if no coordinate needs it."""
    curved, varying = _gains(u - u.mean(axis=0), ess)
    earlier, targets = np.ones(u.shape[1], bool), list[tuple[int, Floats, Floats]]()
    while (gains := (curved + varying) * earlier * earlier[:, None]).any():
        balance = np.where(gains.any(axis=1), gains.max(axis=1) - gains.sum(axis=0), -np.inf)
        earlier[target := int(balance.argmax())] = False
        targets.append((target, *_conditional(u, target, earlier, curved[target], varying[target], ess)))
    if not targets:
        return None
    order, coefficients, constants = zip(*targets[::-1], strict=True)
    return Regression(order, coefficients, constants)
