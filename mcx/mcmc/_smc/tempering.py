"""Carry particles from the prior to the posterior, through powers of the likelihood.

Each stage raises the power as far as the particles' weights allow, resamples a few hundred of them, and runs a chain
from each. Every state of those chains is a particle of the next stage, as in the waste-free method of Dau and Chopin
(2022).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._adaptive.peaks import peaks
from mcx.estimators._weights import effective_size, log_sum
from mcx.mcmc._budget import Budget
from mcx.mcmc._draws import Draws
from mcx.mcmc._goal import rough_sizes
from mcx.mcmc._learnt import moves
from mcx.mcmc._learnt.fitting import Sample, refitted
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._learnt.warm_up import spread_out, tuning_of
from mcx.mcmc._run import Run
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._smc.posterior import Posterior, PosteriorTransition
from mcx.mcmc._space import Space
from mcx.mcmc._tuning import LearntTuning

_CHAINS, _STEPS = 256, 16  # A mode then keeps a chain for as long as it has half a percent of the mass.
_KEPT_SHARE = 0.4  # of the particles' effective number, under one stage's weights
# A stage goes on until its chains are worth so many independent particles, or until it has made the most steps.
_WANTED_ESS, _MOST_STEPS = 600, 512
_MOST_PRIOR_BATCHES = 64  # A likelihood that is 0 at all of these 260,000 draws is refused.
_SHARE_OF_BUDGET = 0.5
# Particles this far out have run away. Rounding would soon hide the shape of a posterior there.
_LEAST_LOG_PRIOR = -1e14
# The search for lost modes starts from the peaks among each stage's particles, from those that its proposal explains
# least, and from a few at random.
_LINKS, _SURPRISES, _RANDOM_STARTS = 32, 3, 3


class Tempered(NamedTuple):
    """The outcome of the tempering."""

    particles: Draws
    ess: float  # their effective sample size
    mixture: Mixture  # the last proposal
    starts: Floats  # particles of all the stages, from which to look for lost modes
    log_evidence: float
    log_evidence_error: float  # a rough standard error
    is_complete: bool  # False if the budget forced a leap to the posterior


def _next_power(log_likelihoods: Floats, power: float) -> float:
    """Return the greatest power, up to 1, whose weights keep the wanted share of the particles."""
    logs = log_likelihoods[log_likelihoods > -np.inf]
    logs, wanted = logs - logs.max(), _KEPT_SHARE * len(logs)
    low, high = -1074.0, math.log2(1 - power)  # the binary logarithms of the increase
    if effective_size(np.exp(2**high * logs)) >= wanted:
        return 1.0
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (middle, high) if effective_size(np.exp(2**middle * logs)) >= wanted else (low, middle)
    return max(power + 2**high, math.nextafter(power, 1))


def systematic(weights: Floats, n: int, rng: Generator) -> NDArray[np.intp]:
    """Resample n indices, in order, with one uniform for all (Kitagawa, 1996)."""
    totals = weights.cumsum()
    levels = (np.arange(n) + rng.random()) / n * totals[-1]
    return np.asarray(np.searchsorted(totals, levels, "right").clip(0, totals.argmax()))


def _from_the_prior(posterior: Posterior, budget: Budget, rng: Generator) -> tuple[Floats, Floats, int]:
    """Return draws of the prior at which the likelihood is positive, their log-likelihoods, and the number drawn."""
    points, logs, n = list[Floats](), list[Floats](), _CHAINS * _STEPS
    while sum(map(len, logs)) < 2 * _CHAINS and len(logs) < _MOST_PRIOR_BATCHES and (not logs or budget.left > 2 * n):
        found = budget.evaluate(posterior.log_likelihoods, x := posterior.prior.draw(rng, n))
        is_possible = (found > -np.inf) & np.isfinite(posterior.prior.log_density(x))
        points, logs = [*points, x[is_possible]], [*logs, found[is_possible]]
    if not sum(map(len, logs)):
        raise ValueError(
            f"loglikelihood is NaN or -inf at all of {n * len(logs):,} draws of the prior: narrow the prior, or give "
            "the likelihood tails"
        )
    return np.concatenate(points), np.concatenate(logs), n * len(logs)


def _starts(
    posterior: Posterior,
    x: Floats,
    log_likelihoods: Floats,
    mixture: Mixture,
    power: float,
    budget: Budget,
    rng: Generator,
) -> Floats:
    """Return the particles of one stage that are likeliest to lie on the slopes of a mode that few others do."""
    _, distinct = np.unique(log_likelihoods, return_index=True)
    x, log_likelihoods = x[distinct], log_likelihoods[distinct]
    log_priors, centre, spread = posterior.prior.log_density(x), x.mean(axis=0), x.std(axis=0).clip(1e-300)
    surprises = np.argsort(mixture.log_density(x) - log_priors - power * log_likelihoods, kind="stable")

    def log_density(u: Floats) -> Floats:
        points = np.where(posterior.prior.is_integer, np.rint(centre + spread * u), centre + spread * u)
        return np.fmax(budget.evaluate(posterior.log_density, points), -np.inf)

    tops = [
        members[0]
        for members in peaks((x - centre) / spread, log_priors + log_likelihoods, log_density, _LINKS)
        if len(members)
    ]
    return np.asarray(x[[*tops, *surprises[: _SURPRISES * (power > 0)], *rng.integers(len(x), size=_RANDOM_STARTS)]])


def _moved(run: Run, budget: Budget, end: int) -> tuple[Draws, float]:
    """Run a stage's chains until they have mixed enough. Return their last draws, thinned, and what those are worth."""
    steps, draws = _STEPS, None
    while True:
        tuning = tuning_of(run)
        more, report = budget.window(run, _STEPS if draws is None else _STEPS // 2, max(steps // _STEPS, 1))
        run.state.tunings = [LearntTuning(tuning.mixture, moves.tuned(tuning.moves, report))]
        draws = more if draws is None else Draws.joined([draws.part(draws=slice(1, None, 2)), more])
        # The slowest coordinate may be one that only tells the modes apart, and the resampling looks after that.
        ess = float(np.median(rough_sizes(draws)))
        if ess >= _WANTED_ESS or steps >= _MOST_STEPS or budget.spent + steps * _CHAINS > end:
            return draws, ess
        steps *= 2


def temper(posterior: Posterior, space: Space, budget: Budget, key: int, rng: Generator) -> Tempered:
    """Carry particles to the posterior, with at most half of the budget."""
    prior, end = posterior.prior, budget.spent + int(_SHARE_OF_BUDGET * budget.left)
    x, log_likelihoods, drawn = _from_the_prior(posterior, budget, rng)
    power, ess, log_evidence, variance = 0.0, float(len(x)), math.log(len(x) / drawn), 1 / len(x) - 1 / drawn
    tuning, starts, is_complete = PosteriorTransition(posterior)._initial_tuning(space, np.arange(x.shape[1])), [], True
    log_priors = prior.log_density(x)
    while power < 1:
        starts.append(_starts(posterior, x, log_likelihoods, tuning.mixture, power, budget, rng))
        new_power = _next_power(log_likelihoods, power)
        if new_power < 1 and budget.spent + _CHAINS * _STEPS > end:
            new_power, is_complete = 1.0, False
        logs = (new_power - power) * log_likelihoods
        weights, power = np.exp(logs - logs.max()), new_power
        kept = effective_size(weights) / len(x)
        log_evidence, variance = log_evidence + float(log_sum(logs)) - math.log(len(x)), variance + (1 / kept - 1) / ess

        picked = systematic(weights, _CHAINS * _STEPS // 2, rng).reshape(-1, _STEPS)
        resampled = Draws(x[picked], log_priors[picked] + power * log_likelihoods[picked])
        sample = Sample.of(spread_out(resampled, space.is_integer, rng), min(ess, kept * len(x)))
        mixture = refitted(tuning.mixture, [], sample, Bounds.none(x.shape[1]), is_quick=True)
        parts = PosteriorTransition(posterior.at_power(power))._parts(np.arange(x.shape[1]))
        # Each stage has a key of its own.
        states, stage_key = x[systematic(weights, _CHAINS, rng)], (key + len(starts)) % 2**128
        run = Run.started(parts, space, "a particle", states, stage_key, budget.workers)
        run.state.tunings = [
            LearntTuning(mixture, moves.exploring(moves.for_new_shape(tuning.moves, mixture, tuning.mixture)))
        ]
        draws, ess = _moved(run, budget, end)
        x, log_priors, tuning = draws.rows, prior.log_density(draws.rows), tuning_of(run)
        if np.median(log_priors) < _LEAST_LOG_PRIOR:
            raise ValueError(
                "loglikelihood rises faster than the prior falls, so there is no posterior. Is its sign right?"
            )
        # The subtraction loses digits while the power is tiny, but the next weights are as tiny a multiple of it.
        log_likelihoods = (draws.log_densities.ravel() - log_priors) / power
    return Tempered(draws, ess, tuning.mixture, np.concatenate(starts), log_evidence, math.sqrt(variance), is_complete)
