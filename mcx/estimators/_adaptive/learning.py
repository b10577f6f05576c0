"""Learn the change of variables of adaptive integration, by trying several kinds and keeping the best.

The kinds are none at all, a grid, a grid along a reflected axis, a grid for each peak, and a mixture of Gaussians. Each
is judged by the spread of its own quasi-Monte Carlo replicates, since a change that lowers the plain variance may still
make a smooth integrand rougher.
"""

import math

import numpy as np

from mcx.estimators._adaptive import gaussian_search, grid
from mcx.estimators._adaptive.gaussians import Gaussian
from mcx.estimators._adaptive.mixture import Channel, Mixture, shares_for
from mcx.estimators._adaptive.reflection import Reflection, steepest_direction
from mcx.estimators._adaptive.rounds import Round, Rounds
from mcx.estimators._weights import log_sum

_MOST_GAUSSIAN_AXES = 200  # Beyond that, no round has the points to fit a covariance.
_BROAD = 0.02  # If this share of the uniform points is effective, a grid can start from them.
# These are relative variances per draw. Gaussians seldom get below the first. Above the second they are worth several
# rounds, however poorly they start.
_EXCELLENT, _POOR = 1e-4, 0.1


def _with_refined_grids(rounds: Rounds, made: Round) -> Mixture:
    channels = list(made.mixture.channels)
    for k, (t, weights) in enumerate(zip(made.placed.inner, made.by_channel(rounds.weights(made)), strict=True)):
        is_defensive = len(channels) > 1 and channels[k].is_plain
        if not is_defensive and len(t) >= 128:  # With fewer points, a grid would be all noise.
            channels[k] = channels[k]._replace(grid=grid.refined(channels[k].grid, t, weights))
    return Mixture(rounds.chart, channels)


def _has_stalled(rounds: Rounds, before: Round, after: Round) -> bool:
    """Whether neither the replicates nor the weights show a gain that is beyond their noise."""
    spread_before, spread_after = (1 / max(rounds.efficiency(made), 1e-9) - 1 for made in (before, after))
    return rounds.variance(after) >= 0.5 * rounds.variance(before) and spread_after >= 0.7 * spread_before


def _iterated(rounds: Rounds, made: Round, most: int = 4) -> Round:
    """Refine the grids of a round's mixture up to so many times, as VEGAS does, and return the last round."""
    for _ in range(min(most, int(rounds.left))):
        before, made = made, rounds.run(_with_refined_grids(rounds, made))
        if _has_stalled(rounds, before, made):
            break
    return made


def _reflected(rounds: Rounds, first: Round, rival: float) -> Round | None:
    """Try a grid along the direction in which the integrand changes most, if that mixes several normal axes."""
    chart, axes = rounds.chart, np.flatnonzero(np.equal(rounds.chart.kinds, "normal"))
    if len(axes) < 2 or rounds.left < 2:
        return None
    direction, weighted = np.zeros(chart.dimension), rounds.signed_weights(first)
    direction[axes] = steepest_direction(first.x[:, axes], weighted, is_centred=True)
    # Noise alone gives the slope a square of 1 / n of the variance for each axis. A plain grid serves a single axis.
    slopes = np.einsum("n,nk->k", (first.x * direction).sum(axis=1), weighted - weighted.mean(axis=0)) / len(weighted)
    if np.square(slopes).sum() <= 3 * len(axes) / len(weighted) * weighted.var(axis=0).sum() or max(direction**2) > 0.9:
        return None
    direction *= math.copysign(1, direction[axes[0]])
    reflection = Reflection.onto(direction, axes[0])
    fitted = grid.refined(None, reflection.applied(first.placed.u), rounds.weights(first))
    made = rounds.run(Mixture(chart, [Channel(reflection, fitted)]))
    if rounds.variance(made) > 2 * rival or rounds.left < 1:
        return made
    # The weights are now nearly even, and so give a far better direction than the uniform points did.
    better = np.zeros(chart.dimension)
    better[axes] = steepest_direction(made.x[:, axes], rounds.signed_weights(made), is_centred=False)
    if abs(agreement := better @ direction) > 0.9:
        reflection = Reflection.onto(math.copysign(1, agreement) * better, axes[0])
    fitted = grid.refined(fitted, made.placed.inner[0], rounds.weights(made))
    return _iterated(rounds, rounds.run(Mixture(chart, [Channel(reflection, fitted)])), 2)


def _grids_from_the_pool(rounds: Rounds, parts: list[Gaussian]) -> Mixture:
    """Return one grid for all the pooled points, or one for those of each Gaussian if that is clearly better."""
    chart, pool = rounds.chart, rounds.pool()
    whole = Mixture(chart, [Channel(grid=grid.from_marginals(pool.u, pool.weights))])
    if len(parts) < 2:
        return whole
    logs = Mixture(chart, [Channel(part) for part in parts]).log_parts(pool.u, pool.x)
    weights = np.array([own for own in np.exp(logs - log_sum(logs)) * pool.weights if own.any()])
    grids, shares = [grid.from_marginals(pool.u, own) for own in weights], shares_for(weights.sum(axis=1), 1 / 16)
    apart = Mixture(chart, [Channel(None, *each) for each in zip(grids, shares, strict=True)])
    return apart if pool.second_moment(apart) < 0.7 * pool.second_moment(whole) else whole


def _on_the_peaks(rounds: Rounds, first: Round, rival: float, has_grid: bool) -> list[Round]:
    """Try the kinds of mixture that start from a search for peaks. `rival` is the least variance per draw so far."""
    parts, gaussians, candidates = [], None, []
    if rounds.chart.dimension <= _MOST_GAUSSIAN_AXES and rounds.left >= 2:
        parts, rival = gaussian_search.climbed(rounds, first), math.inf if rival > _POOR else rival
        if rounds.chart.dimension == 1:  # One grid can take any shape, so the Gaussians get just one more round.
            parts, has_grid, candidates = [], False, [gaussian_search.shaped(rounds, parts, 0)]
        elif rounds.variance(rounds.made[-1]) < 30 * rival and rounds.left >= 1:  # Shaping gains about that factor.
            candidates.append(gaussians := gaussian_search.shaped(rounds, parts, rival))
        elif rival == math.inf:
            candidates.append(rounds.made[-1])
    if (not has_grid or (gaussians and len(parts) > 1)) and rounds.left >= 1:
        grids, pool = _grids_from_the_pool(rounds, parts), rounds.pool()
        # Rough grids that are within a factor of 2 of the Gaussians usually overtake them once they are refined.
        if gaussians is None or pool.second_moment(grids) < 2 * pool.second_moment(gaussians.mixture):
            candidates.append(_iterated(rounds, rounds.run(grids)))
    if gaussians and rounds.left >= 1:
        # Grids within the Gaussians correct their skewness and tails, which gains up to a factor of 10 in variance.
        errors = rounds.squared_errors(candidates)
        if errors[0] <= 10 * min(errors) and rounds.variance(gaussians) <= 10 * rival:
            candidates.append(_iterated(rounds, gaussians, 2))
    return candidates


def learnt(rounds: Rounds, previous: Mixture | None) -> Mixture:
    """Return the best mixture that the rounds can find. That of a `previous`, shorter stage competes too."""
    first = rounds.explore()
    if not rounds.hits:  # The integrand has been constant, or 0.
        return previous or first.mixture
    candidates = [first] if previous is None or previous.is_plain else [first, rounds.run(previous)]
    if is_broad := rounds.efficiency(first) > _BROAD:
        candidates.append(_iterated(rounds, first))

    def rival() -> float:
        """The replicates of a round that has all but missed a peak say little of its variance."""
        return min(map(rounds.variance, candidates)) if is_broad else math.inf

    if rival() > _EXCELLENT and (made := _reflected(rounds, first, rival())):
        candidates.append(made)
    # Heights average 1. If none stands out, there is no peak to climb, unless a flat background shows the foot of one.
    median, high, highest = np.quantile(rounds.weights(first), [0.5, 0.99, 1])
    if median and highest - median > 20 * (high - median) + 1e-9:  # The last term allows for rounding.
        candidates += _on_the_peaks(rounds, first, math.inf, has_grid=is_broad)
    elif rival() > _EXCELLENT and highest > 3:
        candidates += _on_the_peaks(rounds, first, rival(), has_grid=is_broad)
    # In few dimensions, weights that fall gently to 0 can beat even ones, which must fall abruptly somewhere.
    errors = rounds.squared_errors(candidates)
    best = candidates[int(np.argmin(errors))].mixture.channels
    grids = [each.grid for each in best if each.transform is None and each.grid and each.grid.empty_length > 0.25]
    if rounds.chart.dimension <= 3 and len(grids) == len(best) and rounds.left >= 0:
        power = 1 - 0.5 / rounds.chart.dimension
        softer = [each._replace(grid=own.raised(power)) for each, own in zip(best, grids, strict=True)]
        candidates.append(rounds.run(Mixture(rounds.chart, softer)))
        errors = rounds.squared_errors(candidates)
    # The best of several noisy errors looks better than it is, so a change of variables must win by a factor of 2.
    return candidates[int(np.argmin([errors[0] / 2, *errors[1:]]))].mixture
