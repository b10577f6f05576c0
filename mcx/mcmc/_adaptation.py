"""Adaptation. The warm-up is cut into windows, and at the end of each the chains pool what they have seen."""

import numpy as np
from scipy import linalg

from mcx._util.shrinkage import signal_share
from mcx._util.types import Floats
from mcx.mcmc._space import Indices

# A step size or a slice's width is kept between these, which leave room for arithmetic within the range of a float.
LEAST_SCALE, GREATEST_SCALE = 1e-300, 1e300

# For a normal target in d dimensions, a random walk's best steps are this over sqrt(d) times the target's own spread
# (Gelman, Roberts and Gilks, 1996).
OPTIMAL_SCALE = 2.38

# Shorter windows adapt sooner, but each sees less and costs a return to Python.
_SHORTEST_WINDOW = 20  # steps
_WINDOW_GROWTH = 0.2  # a window's length over that of all before it
_LAST_WINDOW_SHARE = 0.1  # the share of the warm-up, at its end, in which only the scale is tuned

_FEWEST_DRAWS = 4  # A shape is not fitted to fewer draws a chain, or to fewer moves in all.
# A covariance is fitted to about this many draws for each coordinate, and at least 16 a chain. More cost more time.
_DRAWS_PER_COORDINATE = 256


def window_ends(steps: int, thin: int) -> list[int]:
    """Return the step at which each window of the warm-up ends.

    The windows are many and short at first, since each can correct a proposal's shape only by a bounded factor.
    """
    shortest, ends = max(_SHORTEST_WINDOW, _FEWEST_DRAWS * thin), [0]
    last = steps - max(shortest, int(_LAST_WINDOW_SHARE * steps))
    while ends[-1] < last:
        length = max(shortest, int(_WINDOW_GROWTH * ends[-1]))
        ends.append(ends[-1] + length if ends[-1] + 2 * length <= last else last)
    return [*ends[1:], steps] if steps else []


def recent_draws(draws: Floats, block: Indices) -> Floats:
    """Return the later half of the draws so far along a block, thinned to what a covariance estimate needs."""
    chains, length = draws.shape[:2]
    wanted = max(16, _DRAWS_PER_COORDINATE * len(block) // chains)
    return draws[:, length // 2 :: max(1, length // 2 // wanted), block]


def improper_target_error() -> ValueError:
    return ValueError("the chains spread without limit in the warm-up: logpdf must have a finite integral")


def reshaped_factor(factor: Floats, draws: Floats, least_spread: Floats) -> Floats:
    """Return a factor of a random walk's steps that is closer to the draws' shape, and is accepted about as often.

    The draws are measured in units of the present steps, and within each chain, so that chains which are far apart
    do not inflate them. What could be noise is shrunk away, as by Ledoit and Wolf (2004): a short path of a random
    walk is nearly flat in most directions, and steps of its shape would never leave that plane. `least_spread` is a
    standard deviation that is added along each coordinate.
    """
    length, k = draws.shape[1:]
    if length < _FEWEST_DRAWS or k == 1:
        return factor
    rows = (draws - draws[:, :1]).reshape(-1, k)
    if factor.ndim == 1:
        units, extra = rows / factor, (least_spread / factor)[None]
    else:
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        units, extra = rows @ inverse.T, (inverse * least_spread).T
    paths = units.reshape(draws.shape)
    paths -= paths.mean(axis=1, keepdims=True)
    variances = np.einsum("ij,ij->j", units, units) / len(units)
    moving = (draws[:, 1:] != draws[:, :-1]).any(axis=2)
    added, varies = np.square(extra).sum(axis=0), variances > 0
    has_spread = np.isfinite(variances).all() and varies.any() and (variances + added).min() > 0
    if moving.sum() < _FEWEST_DRAWS or not has_spread:
        return factor

    # The effective sample size for a second moment, were the paths a first-order autoregression. `pace` is one minus
    # their lag-1 autocorrelation. A smaller multiplier than 0.65 would shrink more, and so learn more slowly.
    jumps = paths[:, 1:] - paths[:, :-1]
    pace = min(float(np.mean(np.einsum("cij,cij->j", jumps, jumps)[varies] / (2 * len(units) * variances[varies]))), 1)
    ess = min(len(units) * pace * 0.65, float(moving.sum()))

    # Pure noise gives each log-variance a variance of 2 / ess, and each correlation one of 1 / ess.
    variances += added
    logs = np.log(variances) - np.log(variances).mean()
    spreads = np.exp(logs * signal_share(np.square(logs).sum(), 2 * (k - 1) / ess) / 2)
    if factor.ndim == 1:
        result: Floats = factor * spreads * np.sqrt(np.mean(spreads**-2))
        return result
    correlations = (units.T @ units / len(units) + extra.T @ extra) / np.sqrt(np.outer(variances, variances))
    np.fill_diagonal(correlations, 0)
    correlations *= min(signal_share(np.square(correlations).sum(), k * (k - 1) / ess), ess / (ess + k))
    lower = np.linalg.cholesky(correlations + np.eye(k)) * spreads[:, None]
    # The rate of acceptance depends mostly on the trace of the steps' covariance over the target's.
    return np.asarray(factor @ lower * np.sqrt(np.square(linalg.lapack.dtrtri(lower, lower=True)[0]).sum() / k))
