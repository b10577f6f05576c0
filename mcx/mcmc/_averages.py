"""The mean of a function of correlated draws, with its error."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.estimators.sums import MOST_COVARIANCE_COLUMNS, Sums
from mcx._util.callbacks import Callback
from mcx._util.types import Floats
from mcx.estimators._model import evaluated
from mcx.estimators._summary import Summary, correlation_from, notable_skewness
from mcx.mcmc import _diagnostics

# A batch is this many autocorrelation times long, so that the batch means are nearly independent. But it is shortened
# if there would be too few batches in all to estimate a correlation.
_TIMES_PER_BATCH = 20
_FEWEST_BATCHES = 32
# The variance has one degree of freedom for this many effective draws, because Geyer's estimate adds up the lags out to
# two or three autocorrelation times in both directions.
_ESS_PER_DEGREE_OF_FREEDOM = 5
POINTS_PER_CALL = 16384  # This bounds the memory that a user's function takes for its temporary arrays.


def values_of(function: Callback, points: NDArray[Any]) -> Floats:
    """Evaluate a user's function at all the points, a piece at a time."""
    size = POINTS_PER_CALL
    first = evaluated(function, points[:size])
    later = (evaluated(function, points[at : at + size], first.shape[1:]) for at in range(size, len(points), size))
    return np.concatenate([first, *later])


def _skewness(x: Floats) -> float:
    sums = Sums(1, 1, False)
    sums.add(np.ascontiguousarray(x).ravel())
    return float(sums.skewness()[0]) * math.sqrt(x.size)


def summary_of(values: Floats) -> Summary:
    """Estimate the means of k quantities from values of shape (chain, draw, k).

    The standard errors come from effective sample sizes, and the correlations between them from batch means.
    """
    columns = np.moveaxis(values, 2, 0)
    means, deviations = np.array([_diagnostics.moments(x) for x in columns]).T
    sizes, correlation = np.array([_diagnostics.ess_mean(x) for x in columns]), None
    if len(columns) <= MOST_COVARIANCE_COLUMNS:
        chains, length = values.shape[:2]
        count = min(max(int(sizes.min() / chains / _TIMES_PER_BATCH), -(-_FEWEST_BATCHES // chains)), length)
        used = [_diagnostics.standardized(x)[0][:, : length // count * count] for x in columns]
        batches = np.array([x.reshape(chains * count, -1).mean(axis=1) for x in used])
        covariance = np.atleast_2d(np.cov(batches))
        correlation = correlation_from(covariance, np.sqrt(covariance.diagonal()))
    df = max(float(sizes.min()) / _ESS_PER_DEGREE_OF_FREEDOM, 1)
    # The mean is about as skewed as that of as many independent draws as the effective sample size.
    skewness = np.array([_skewness(x) for x in columns]) / np.sqrt(sizes)
    return Summary(means, deviations / np.sqrt(sizes), correlation, df, notable_skewness(skewness, float(sizes.min())))
