"""Multi-fidelity Monte Carlo, after Peherstorfer, Willcox and Gunzburger, "Optimal model management for
multifidelity Monte Carlo estimation" (2016)."""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._generator import Generator, generator_from
from mcx._native.estimators.extremes import Extremes, merged, with_rows
from mcx._native.estimators.sums import Sums
from mcx._parallel.runs import Workers, keyed_run
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback
from mcx._util.docstrings import documented
from mcx._util.limits import MOST_STEPS, check_count
from mcx._util.types import Floats, Function, RngLike
from mcx.estimators import _tails
from mcx.estimators._designs import BATCH_NUMBERS
from mcx.estimators._diagnostics import TailProblem, report, tail_problem
from mcx.estimators._estimate import Estimate
from mcx.estimators._misplaced import is_distribution
from mcx.estimators._model import evaluated
from mcx.estimators._spaces import distribution_from
from mcx.estimators._streams import KEY_RULE, Streams
from mcx.estimators._summary import Summary, of_independent, of_one_group
from mcx.sampling._sampler import Sampler

_MOST_MODELS = 14  # Every subset is tried, so the time doubles with each further model.
_FEWEST_DRAWS = 10  # The fewest draws of the high-fidelity model, for a standard error.
_MOST_DRAWS = 2.0**53  # The counts of draws are worked out in floats, which count exactly only up to this.


class MultifidelityEstimate(Estimate):
    """The result of `multifidelity`: an `Estimate` that also says how the budget was spent.

    You do not construct one yourself. It cannot be extended.

    Parameters
    ----------
    summary : object
        The estimator's internal record of the mean and its error.
    shape : tuple of ints
        The shape of `value`, which is ().
    n : int
        The number of evaluations of the high-fidelity model.
    method : str
        The name of the method, "multifidelity".

    Attributes
    ----------
    evaluations : ndarray
        The number of evaluations of each model, the pilot included. A model that was not worth its cost has only
        the pilot's.
    correlations : ndarray
        The correlation of each model with the first, in the pilot.
    cost : float
        The total cost, which is at most the budget.

    Raises
    ------
    OverflowError
        If the value or its standard error is beyond the range of a float.

    Examples
    --------
    The second model follows the first closely. The third does not, so it is dropped after the pilot:

    >>> from scipy import stats
    >>> models = [np.exp, lambda x: 1 + x, lambda x: np.cos(20 * x)]
    >>> estimate = mcx.estimators.multifidelity(models, stats.uniform(), [1, 0.01, 0.5], budget=10**4, rng=1)
    >>> estimate.correlations[:2].round(2), int(estimate.evaluations[2])
    (array([1.  , 0.99]), 662)
    """

    __module__ = "mcx.estimators"  # the name that pickles hold

    evaluations: Any
    correlations: Floats
    cost: float


def _best_order(squares: Floats, costs: Floats) -> tuple[list[int], Floats]:
    """Return the models worth using, by falling squared correlation, and their draws per high-fidelity draw."""
    ranked = sorted(np.flatnonzero(squares[1:] > 0) + 1, key=lambda k: -squares[k])
    best, least = ([0], np.ones(1)), math.sqrt(costs[0])
    for size in range(1, len(ranked) + 1):
        for others in itertools.combinations(ranked, size):
            order = [0, *map(int, others)]
            gains = -np.diff(squares[order], append=0)
            with np.errstate(over="ignore"):  # A model that costs next to nothing would get infinitely many draws.
                ratios = np.minimum(np.sqrt(gains / costs[order] * costs[0] / gains[0]), _MOST_DRAWS)
            if (np.diff(ratios) > 0).all() and (error := np.sqrt(gains * costs[order]).sum()) < least:
                best, least = (order, ratios), error
    return best


class _Sampling:
    """The evaluation of the models on shared points, with what the diagnostics need of each model."""

    def __init__(self, models: list[Callback], sampler: Sampler, streams: Streams, workers: Workers) -> None:
        self._models, self._sampler, self._streams, self._workers = models, sampler, streams, workers
        self.done = self.planned = 0
        # These are kept for each model alone, for the diagnostics.
        self._sums, self._extremes = [Sums(1, 1, True) for _ in models], dict[int, Extremes]()

    def _job(
        self, used: list[int], weights: Floats | None, n: int, rng: Generator
    ) -> tuple[Sums, list[tuple[Sums, Extremes]]]:
        x = self._sampler._draw(rng, n)
        columns = np.array([evaluated(self._models[k], x, ()) for k in used])
        rows = columns.T.copy() if weights is None else (columns * weights[:, None]).sum(axis=0)[:, None]
        sums, each = Sums(1, rows.shape[1], True), [Sums(1, 1, True) for _ in used]
        if not (sums.add(rows) and all(map(Sums.add, each, columns))):
            raise OverflowError("a combination of the models' values is beyond the range of a float: rescale them")
        return sums, [(own, with_rows(None, values[:, None])) for own, values in zip(each, columns, strict=True)]

    def mean(self, used: list[int], weights: Floats | None, n: int) -> Summary:
        """Return the mean over n new points of each model that is `used`, or of their sum with these weights."""
        # Wide points still come 256 at a time, to spread the cost of a call.
        step = max(BATCH_NUMBERS // math.prod(self._sampler._event_shape), 256)
        total = Sums(1, len(used) if weights is None else 1, True)
        jobs = (functools.partial(self._job, used, weights, min(step, n - first)) for first in range(0, n, step))
        for sums, each in self._streams.results(self._workers, jobs, all(self._models[k].is_compiled for k in used)):
            total.merge(sums)
            for k, (own, extremes) in zip(used, each, strict=True):
                self._sums[k].merge(own)
                self._extremes[k] = merged(self._extremes.get(k), extremes)
            self.done += int(sums.state[0, 0])
            self._workers.progress(self.done, max(self.planned, self.done))
        return of_one_group(total)

    def step(self) -> float:
        """Return the size of the high-fidelity model's step if it is an indicator, and otherwise 0."""
        return _tails.step_of(self._extremes[0], of_one_group(self._sums[0]))

    def tail_problem(self, used: list[int]) -> TailProblem | None:
        """Return the tail problem of the first of these models that has one."""
        remedy = "Draw its large values more often and weigh them, or change variables to bound them"
        found = (
            tail_problem(self._extremes[k], of_one_group(self._sums[k]), self._models[k].name.format, remedy)
            for k in used
        )
        return next(filter(None, found), None)


def _counts(ratios: Floats, costs: Floats, budget: float) -> Any:
    """Return each model's draws, in those ratios, or None if the budget is too small.

    Each model gets at least two more than the one before, so that every stretch of points has a variance.
    """
    floors = _FEWEST_DRAWS + 2 * np.arange(len(costs))
    exact = max(_FEWEST_DRAWS, int((budget - 2 * np.arange(len(costs)) @ costs) / (ratios @ costs)))
    spare, excess = budget - exact * costs[0] - (floors[1:] - _FEWEST_DRAWS + exact) @ costs[1:], ratios - 1
    if spare < 0:
        return None
    more = excess * (spare / (excess @ costs)) if len(costs) > 1 else excess
    return (floors - _FEWEST_DRAWS + exact + np.minimum(more, _MOST_DRAWS)).astype(np.int64)


@documented
def multifidelity(
    models: Sequence[Function],
    distribution: Any,
    costs: ArrayLike,
    budget: float,
    *,
    pilot: int | None = None,
    progress: Any = False,
    rng: RngLike = None,
) -> MultifidelityEstimate:
    """Estimate the mean of an expensive model by multi-fidelity Monte Carlo, with the help of cheaper ones.

    The cheap models act as control variates whose means need not be known, and the estimate stays unbiased. A pilot run
    measures how the models are correlated. The rest of the budget goes to the subset of them, and the numbers of
    draws, that leave the least variance.

    Parameters
    ----------
    models : list of functions
        The high-fidelity model first, then up to 13 others in any order. Each is vectorised or compiled, and returns
        one number for each point.
    distribution : distribution or list of independent distributions
        The distribution of the models' common input: an mcx sampler or a SciPy distribution.
    costs : sequence of floats
        The cost of one evaluation of each model, in any unit.
    budget : float
        The total cost to spend, in the same unit, the pilot included.
    pilot : int, optional
        The number of points at which every model is evaluated first. By default it takes a tenth of the budget, but
        from 10 to 100,000 points.
    {progress}
    {rng}

    Returns
    -------
    MultifidelityEstimate
        The mean of the first model, with its standard error and the evaluations of each model.

    Raises
    ------
    TypeError
        If `models` is not a list of 1 to 14 functions, or another argument has the wrong type.
    ValueError
        If there is not one positive cost for each model, if the budget does not cover the pilot and ten more draws, or
        if a model returns the wrong shape, NaN or infinity.

    Warns
    -----
    RuntimeWarning
        If the first model is the cheapest, a model has a heavy tail, or the first model never varied beyond what the
        others explain.

    See Also
    --------
    multilevel : For a sequence of ever finer approximations.
    mcx.expect : With `controls`, for cheap models whose means are known.

    References
    ----------
    .. [1] B. Peherstorfer, K. Willcox and M. Gunzburger, "Optimal model management for multifidelity Monte Carlo
           estimation", SIAM Journal on Scientific Computing 38, 2016.

    Examples
    --------
    Here exp stands for the expensive model, and a line for one that is 1,000 times cheaper. Spent on exp alone, this
    budget would give a standard error of 0.005:

    >>> from scipy import stats
    >>> estimate = mcx.estimators.multifidelity([np.exp, lambda x: x], stats.uniform(), [1, 1e-3], 10**4, rng=1)
    >>> round(estimate.value, 2), estimate.stderr < 0.001
    (1.72, True)
    """
    began = time.perf_counter()
    if not isinstance(models, list | tuple) or not 1 <= len(models) <= _MOST_MODELS:
        raise TypeError(f"models must be a list of 1 to {_MOST_MODELS} functions, the high-fidelity one first")
    if is_distribution(costs):
        raise TypeError("costs must be numbers, not a distribution: the order is models, distribution, costs, budget")
    callbacks = [Callback(f"models[{k}]", model) for k, model in enumerate(models)]
    sampler = distribution_from("distribution", distribution)
    prices = real_array("costs", costs).astype(np.float64)
    if prices.shape != (len(models),) or not ((prices > 0) & (prices < math.inf)).all():
        raise ValueError(f"costs must be {len(models)} positive numbers, one for each model; the budget follows them")
    budget = checks.real("budget", budget, 5e-324, _MOST_DRAWS * prices[0])
    # A larger pilot gives better correlations, but leaves less for the estimate. Any two points give a correlation of 1
    # or -1, so a pilot needs three.
    first = int(min(max(budget / 10 / prices.sum(), 10), 10**5)) if pilot is None else checks.count("pilot", pilot, 3)
    left = budget - first * prices.sum()
    if left < _FEWEST_DRAWS * prices[0]:
        raise ValueError(
            f"budget must be at least {budget - left + _FEWEST_DRAWS * prices[0]:g}, for the pilot and a few more draws"
        )

    with keyed_run(generator := generator_from(rng), KEY_RULE, None, progress) as (key, workers):
        streams = Streams.of_run(generator, key, workers)
        sampling = _Sampling(callbacks, sampler, streams, workers)
        trial = sampling.mean(list(range(len(models))), None, first)
        correlations = trial.correlations()[0]
        # By the rule of three, models that agreed throughout the pilot may still differ on 3 points in that many.
        order, ratios = _best_order(np.append(1, np.minimum(correlations[1:] ** 2, 1 - 3 / (first + 3))), prices)
        while (counts := _counts(ratios, prices[order], left)) is None and len(order) > 1:
            order, ratios = order[:-1], ratios[:-1]
        slopes = np.append(1, correlations[order[1:]] * trial.stderr[0] / trial.stderr[order[1:]])

        check_count("the number of draws that budget and costs allow", int(counts[-1]), MOST_STEPS)

        # The models share their first points. Each stretch of points that the same models see is independent of the
        # others, and adds the mean of one combination of those models.
        sizes, parts, sampling.planned = np.diff(counts, prepend=0), [], first + int(counts[-1])
        for k, size in enumerate(sizes.tolist()):
            shares = size / counts[k:] - np.append(0, size / counts[k:-1])
            parts.append(sampling.mean(order[k:], slopes[k:] * shares, size))

    summary, problems = of_independent(parts), []
    if step := sampling.step():  # The models may differ on points that the high-fidelity one has yet to meet.
        summary = replace(summary, resolution=np.array([step / counts[0]]))
    if len(prices) > 1 and prices[0] < prices[1:].min():
        problems.append(
            "models[0] is the cheapest of the models, but it is the one whose mean is estimated: put the high-fidelity "
            "model first, in models and in costs"
        )
    tail = sampling.tail_problem(order)
    if tail:
        problems.append(tail.message)
    if not parts[0].stderr.any():
        problems.append(
            f"nothing was hit: in {sizes[0]} draws, models[0] never varied beyond what the other models explain, "
            "so the standard error means little"
        )

    evaluations = np.full(len(models), first)
    evaluations[order] += counts
    estimate = MultifidelityEstimate(summary, (), int(evaluations[0]), "multifidelity")
    estimate.evaluations, estimate.correlations, estimate.cost = evaluations, correlations, float(evaluations @ prices)
    estimate.seconds, estimate.tail_index = time.perf_counter() - began, tail.k_hat if tail else None
    report(estimate, problems)
    return estimate
