"""The estimator of a rare event's probability."""

from __future__ import annotations

from typing import Any

from mcx._util.docstrings import documented
from mcx._util.types import Function, RngLike
from mcx.estimators import _misplaced
from mcx.estimators._arguments import Arguments, Integrand, Target
from mcx.estimators._estimate import Estimate
from mcx.estimators._rare.design import RareEvent
from mcx.estimators._run import Run
from mcx.estimators._stopping import StoppingRule

_DEFAULT_RTOL = 0.05


@documented
def probability(
    g: Function,
    distribution: Any,
    threshold: float = 0,
    rtol: float | None = None,
    *,
    n: int | None = None,
    atol: float | None = None,
    level: float = 0.95,
    max_n: int = 10**8,
    running: bool = False,
    batch: int | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> Estimate:
    """Estimate the probability that ``g(X) <= threshold``, however rare that event is.

    It explores the event, fits a proposal to all of its regions, and then estimates by importance sampling on fresh
    draws. A probability of 1e-9 typically takes some 20,000 evaluations of `g`, where plain sampling would take 1e12.
    There is nothing to tune.

    Parameters
    ----------
    g : function
        The limit-state function, vectorised or compiled. It takes draws of shape (n,), or (n, d) in d dimensions, and
        returns one number for each. That may be infinite. It helps if `g` falls toward the event, so return a margin,
        such as capacity less load, rather than an indicator. For an upper tail, negate both `g` and `threshold`.
    distribution : distribution or list of independent distributions
        The distribution of X: an mcx sampler or a SciPy distribution. It must be a transform of uniforms: one with a
        `ppf`, a list of those, a multivariate one such as the normal, or marginals joined by a copula.
    threshold : float, optional
        The value of `g` at or below which the event happens.
    rtol : float, optional
        The relative tolerance. Drawing continues until the half-width of the confidence interval is at most
        ``max(atol, rtol * value)``. It is 0.05 by default, unless `n` or `atol` is given.
    n : int, optional
        The number of evaluations of `g`, of which exploration takes at most 60%. Splitting rounds it up. With a
        tolerance, it is the least number.
    atol : float, optional
        The absolute tolerance.
    level : float, optional
        The confidence level of the interval that must meet the tolerance.
    max_n : int, optional
        The most evaluations to spend on a tolerance, exploration included.
    running : bool, optional
        Whether to keep the history of the estimate, as `Estimate.running`. It begins where exploration ends.
    batch : int, optional
        About the most points that `g` gets in one call. Lower it to share a slow function among workers. It changes
        the draws.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    Estimate
        The probability, with its standard error and its confidence interval. Its `n` counts exploration too. If the
        event was never reached, the value is 0, and the 95% interval runs from 0 to a bound on the probability.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or `distribution` is not a transform of uniforms.
    ValueError
        If `g` returns the wrong shape, or NaN at inputs that are not negligible beside the event; if `threshold` is not
        finite; or if an option is out of range.

    Warns
    -----
    RuntimeWarning
        If the event is never reached, the tolerance is not reached, part of the event seems to have been lost, or `g`
        returns booleans. The estimate's `problems` then has the same text, and its `converged` is False.

    See Also
    --------
    expect : The expectation of any function, with a proposal of your own.
    Estimate.extend : Add draws to an estimate. It does not explore again.

    Notes
    -----
    The inputs are written as a function of independent standard normals. Subset simulation [1]_ follows `g` down to
    the event. Draws with an inflated variance look for regions that it would lose [2]_, and a search finds the design
    point of each region. The cross-entropy method [3]_ then fits a Gaussian mixture. If none fits, the estimate comes
    instead from independent runs of splitting at fixed levels, which take more evaluations. A common event is sampled
    plainly. None of exploration's points enters the estimate, so for a fixed `n` it is unbiased.

    Exploration calls `g` at extreme inputs, some 15 standard deviations out. It may return NaN there, but should not
    raise. No method can be sure to find a small, isolated region toward which `g` does not fall, and one that is lost
    gives no warning. That can happen to a narrow failure mode if `g` is the minimum of margins on very different
    scales, so give them similar scales. Make any noise in `g` one of the inputs, or it may take millions of draws.

    References
    ----------
    .. [1] S.-K. Au and J. L. Beck, "Estimation of small failure probabilities in high dimensions by subset
           simulation", Probabilistic Engineering Mechanics 16, 2001.
    .. [2] K. Breitung, "The geometry of limit state function graphs and subset simulation: counterexamples",
           Reliability Engineering and System Safety 182, 2019.
    .. [3] R. Y. Rubinstein and D. P. Kroese, "The Cross-Entropy Method", Springer, 2004.

    Examples
    --------
    A standard normal is at most -6 with probability 9.9e-10:

    >>> from scipy import stats
    >>> rare = mcx.probability(np.positive, stats.norm(), threshold=-6, rng=1)
    >>> f"{rare.value:.0e}", rare.converged
    ('1e-09', True)

    A chain fails if its load exceeds the strength of any of its three links, so this event has three regions:

    >>> def margin(x):
    ...     return x[:, 1:].min(axis=1) - x[:, 0]
    >>> inputs = [stats.gumbel_r(10, 1)] + [stats.weibull_min(12, scale=50)] * 3
    >>> failure = mcx.probability(margin, inputs, rng=1)
    >>> 8e-8 < failure.value < 11e-8, failure.n < 50_000
    (True, True)
    """
    integrand, domain = Integrand("g", g, threshold=threshold), Target(distribution, None, None)
    _misplaced.check(integrand, domain, n)
    if rtol is None and n is None and atol is None:
        rtol = _DEFAULT_RTOL
    rule = StoppingRule.checked(n, atol, rtol, level, max_n, executor)
    if rule.n == 1:
        raise ValueError("n must be at least 2, for a standard error")
    if rule.tolerance and rule.tolerance.rtol > 1:
        raise ValueError(f"rtol must be at most 1, not {rtol}: give a number of evaluations by name, as n=...")
    arguments = Arguments(integrand, domain, RareEvent.name, running=running, batch=batch)
    return Run(arguments).start(rule, executor, progress, rng)
