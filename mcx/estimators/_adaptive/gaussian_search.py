"""Find a mixture of Gaussians that has the shape of the integrand, beside a defensive share of uniform points.

One Gaussian starts on each peak, and climbs it by population Monte Carlo with tempered weights. Expectation
maximisation then fits them all to the pooled points, and splits them for as long as that pays.
"""

import math

import numpy as np

from mcx._util.types import Floats
from mcx.estimators._adaptive import gaussians
from mcx.estimators._adaptive.chart import Chart
from mcx.estimators._adaptive.gaussians import Gaussian
from mcx.estimators._adaptive.mixture import Channel, Mixture, shares_for
from mcx.estimators._adaptive.peaks import peaks
from mcx.estimators._adaptive.rounds import Pool, Round, Rounds
from mcx.estimators._weights import effective_size, log_sum

_MOST_GAUSSIANS = 24  # Each costs every point an evaluation of its density.
_DEFENSIVE = 1 / 16  # So much of the points stay uniform, which bounds every weight by about 16.
_FITTED_POINTS = 3000  # More would make the fit slower, and little better.


def _tempered(logs: Floats, shares: Floats, size: float) -> tuple[Floats, float]:
    """Return the shares times the greatest power of the weights, up to 1, that leaves about this effective size.

    Also return that power, which is found to 2% by bisection.
    """
    counted = (logs > -np.inf) & (shares > 1e-8)
    weights = np.zeros(len(logs))
    if not counted.any():
        return weights, 1.0
    logs, shares = logs[counted] - logs[counted].max(), shares[counted]
    size, low, high = min(size, effective_size(shares) / 2), -14.0, 0.0
    if effective_size(shares * np.exp(logs)) >= size:
        low = high
    while high - low > 0.03:
        middle = (low + high) / 2
        low, high = (middle, high) if effective_size(shares * np.exp(2**middle * logs)) >= size else (low, middle)
    weights[counted] = shares * np.exp(2**low * logs)
    return weights, 2**low


def _mixture(chart: Chart, parts: list[Gaussian], masses: Floats) -> Mixture:
    """Give each Gaussian, and lastly the uniform points, a share by its mass."""
    least = np.r_[np.full(len(parts), 1 / max(32, 2 * len(parts))), _DEFENSIVE]
    shares = shares_for(masses, least)
    return Mixture(chart, [Channel(part, None, share) for part, share in zip([*parts, None], shares, strict=True)])


def _above(log_heights: Floats, background: float) -> Floats:
    """Return the logarithm of each height less the background, whose logarithm is given."""
    with np.errstate(all="ignore"):
        return np.where(log_heights > background, log_heights + np.log(-np.expm1(background - log_heights)), -np.inf)


def _background(rounds: Rounds, first: Round) -> float:
    """Return the log-height that the search for peaks disregards: the median, if any point is above it."""
    logs = np.sort(rounds.log_heights(first.values))
    return float(logs[len(logs) // 2]) if logs[len(logs) // 2] < logs[-1] else -np.inf


def _on_each_peak(rounds: Rounds, first: Round) -> list[Gaussian]:
    chart, background = rounds.chart, _background(rounds, first)
    logs = _above(rounds.log_heights(first.values), background)
    d, n = chart.dimension, len(logs)
    # To climb, a Gaussian needs some tens of points for each axis in each round. More than 16 peaks are ripples.
    most = min(max(rounds.size // (20 * d + 40), 1), 16)
    links, parts = min(rounds.size // 32, 64) * (most > 1), []
    found = peaks(first.placed.u, logs, lambda u: _above(rounds.probed(u), background), links)[:most]
    for members in found if len(found) > 1 else [np.arange(n)]:
        weights, _ = _tempered(logs[members], np.ones(len(members)), max(10 * d + 20, len(members) / 50))
        u = chart.inside(np.average(first.placed.u[members], axis=0, weights=weights)[None])
        x = chart.coordinates(u)
        # The first guess is a cube that would hold twice these points. A unit cube has a standard deviation of 0.29.
        deviations = 0.29 * min(2 * effective_size(weights) / n, 1) ** (1 / d) / np.exp(chart.log_slopes(u, x)[0])
        guess = Gaussian.with_moments(x[0], np.diag(deviations), chart)
        parts.append(gaussians.refitted(guess, first.x[members], weights, chart))
    return parts


def climbed(rounds: Rounds, first: Round) -> list[Gaussian]:
    """Return a Gaussian for each peak that the uniform points of the first round show.

    Each has an equal share of the points and its own tempering, so it is not abandoned for a peak that looks higher.
    """
    chart, parts = rounds.chart, _on_each_peak(rounds, first)
    d = chart.dimension
    while True:
        made = rounds.run(_mixture(chart, parts, np.r_[np.ones(len(parts)), 0]))
        logs, moved, has_settled = made.mixture.log_parts(made.placed.u, made.x), list[Gaussian](), True
        log_heights = _above(rounds.log_heights(made.values), _background(rounds, first))
        for part, shares in zip(parts, np.exp(logs - log_sum(logs)), strict=False):
            # Fewer effective points would let it climb faster, but on a noisier covariance.
            size = max(min(0.15 * shares.sum(), 40 * d), 3 * d + 10)
            weights, power = _tempered(log_heights - made.placed.log_density, shares, size)
            if power < 1:  # A heavy tail would hold the Gaussian wide, so only the highest points count.
                order = np.argsort(-log_heights, kind="stable")
                weights[order[shares[order].cumsum() > 5 * size]] = 0
            if not weights.any():
                continue
            new = gaussians.refitted(part, made.x, weights, chart, is_moving=power < 0.5)
            # Two that differ by little more than their noise have reached the same peak.
            if all(gaussians.separation(new, other) > 1 + d * d / effective_size(weights) for other in moved):
                moved.append(new)
                # A Gaussian whose width has changed over fourfold is still on its way.
                has_settled &= gaussians.separation(part, new) < (7 * d if power >= 0.5 else 0.5)
        parts = moved or parts
        if has_settled or rounds.left < 3:
            return parts


def _fitted(
    chart: Chart, parts: list[Gaussian], masses: Floats, pool: Pool, steps: int
) -> tuple[list[Gaussian], Floats]:
    """Take steps of expectation maximisation. The last mass is that of the uniform points."""
    for _ in range(steps):
        shares = np.maximum(masses / masses.sum(), 1e-3).tolist()  # The floor lets a channel come back.
        mixture = Mixture(chart, [Channel(p, None, share) for p, share in zip([*parts, None], shares, strict=True)])
        log_density = log_sum(logs := mixture.log_parts(pool.u, pool.x))
        # Variance comes from points with large weights, so those count for more than the likelihood would have them.
        emphasis = np.exp(0.5 * (pool.log_heights - log_density).clip(-2, 4))
        weights = np.exp(logs - log_density) * (pool.weights * emphasis)
        masses = weights.sum(axis=1)
        parts = [gaussians.refitted(part, pool.x, own, chart) for part, own in zip(parts, weights, strict=False)]
    return parts, masses


def _grown(rounds: Rounds, parts: list[Gaussian], masses: Floats) -> tuple[list[Gaussian], Floats, float]:
    """Fit and split the Gaussians. Return them, their masses, and the second moment that they leave."""
    chart, pool = rounds.chart, rounds.pool().thinned(_FITTED_POINTS + 50 * rounds.chart.dimension)
    d = chart.dimension
    # A Gaussian needs more effective points than it has parameters, and 4 in each replicate of a round.
    most = min(_MOST_GAUSSIANS, rounds.size // 32 - 1, int(effective_size(pool.weights) / (d * d / 2 + 5 * d + 10)))
    parts, masses = _fitted(chart, parts, masses, pool, 3)
    moment = pool.second_moment(_mixture(chart, parts, masses))
    while moment > 1.3 and len(parts) < most:  # A perfect fit has about 1.1, because of the defensive points.
        heaviest, trials = np.argsort(-masses[:-1], kind="stable")[: most - len(parts)], []
        for split in (gaussians.halves, gaussians.layers):
            pieces = [split(part, chart) if k in heaviest else [part] for k, part in enumerate(parts)]
            counts = [*map(len, pieces), 1]
            more = _fitted(
                chart, [part for each in pieces for part in each], np.repeat(masses / counts, counts), pool, 5
            )
            trials.append((pool.second_moment(_mixture(chart, *more)), more))
        least, more = min(trials, key=lambda trial: trial[0])
        if least > 0.87 * moment:  # More channels are rougher, so a small gain is none.
            break
        moment, (parts, masses) = least, more
    return parts, masses, moment


def _with_wide_twins(chart: Chart, parts: list[Gaussian], masses: Floats) -> Mixture:
    """Add a twin to each Gaussian: three times as wide, or less in many dimensions, where the two would not overlap.

    A shape that is not plainly Gaussian may be curved or have heavy tails, and so go on beyond the fit. The twins find
    that mass, for the next fit and for the estimate. They have a twentieth of the mass, which costs little.
    """
    twins = [part.scaled(min(1 + 4 / math.sqrt(chart.dimension), 3), chart) for part in parts]
    return _mixture(chart, parts + twins, np.r_[masses[:-1], masses[:-1] / 20, masses[-1]])


def shaped(rounds: Rounds, parts: list[Gaussian], rival: float) -> Round:
    """Improve the Gaussians round by round, unless their variance per draw stays far above that of a `rival`."""
    masses, efficiency, peak_count = np.ones(len(parts) + 1), 0.0, len(parts)
    while True:
        count, (parts, masses, moment) = len(parts), _grown(rounds, parts, masses)
        is_gaussian = len(parts) == peak_count and moment < 1.2
        made = rounds.run((_mixture if is_gaussian else _with_wide_twins)(rounds.chart, parts, masses))
        before, efficiency = efficiency, rounds.efficiency(made)
        # The defensive points alone cost a tenth of the efficiency. A sharp fall means that more mass has been found.
        is_done = len(parts) == count and (efficiency > 0.7 or before / 1.5 < efficiency < 1.2 * before)
        if is_done or rounds.left < 2 or rounds.variance(made) > 10 * rival:
            return made
