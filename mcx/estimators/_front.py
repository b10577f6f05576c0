"""The two main estimators, `integrate` and `expect`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from mcx._util.checks import warn
from mcx._util.docstrings import documented
from mcx._util.types import Function, RngLike
from mcx.estimators import _misplaced, _one_job
from mcx.estimators._arguments import Arguments, Integrand, Limits, Target
from mcx.estimators._estimate import Estimate
from mcx.estimators._run import Run
from mcx.estimators._stopping import StoppingRule

_LEVEL, _MAX_N = 0.95, 10**9


@documented
def integrate(
    f: Function,
    a: ArrayLike,
    b: ArrayLike,
    n: int | None = None,
    *,
    method: str = "crude",
    proposal: Any = None,
    atol: float | None = None,
    rtol: float | None = None,
    level: float = _LEVEL,
    max_n: int = _MAX_N,
    controls: Any = None,
    control_means: ArrayLike | None = None,
    pilot: int | None = None,
    strata: Any = None,
    allocation: str | None = None,
    replicates: int | None = None,
    qmc_engine: Any = None,
    height: Any = None,
    running: bool = False,
    batch: int | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> Estimate:
    """Estimate the integral of a function over a box by Monte Carlo, with a standard error.

    The box may have any number of dimensions, and infinite limits. The points are drawn and summed in batches, so
    memory does not grow with `n`. Give either a number of draws, or a tolerance to reach.

    Parameters
    ----------
    f : function
        The integrand, vectorised or compiled. It takes points of shape (n,), or (n, d) if the limits are vectors, and
        returns shape (n,), or (n, k) for k integrals at once.
    a, b : float or sequence of floats
        All the lower limits, and all the upper limits. They may be infinite. An infinite axis is sampled on a scale
        of 1 around its finite end, or around 0, so give a `proposal` if the mass lies far from there.
    n : int, optional
        The number of evaluations of `f`, any pilot included; by default 100,000. A method may round it up: "qmc" and
        "lattice" to `replicates` times a power of two. "adaptive" counts its learning, and rounds down by up to a
        ninth. With a tolerance, it is the size of the first stage.
    method : {"crude", "antithetic", "stratified", "lhs", "qmc", "lattice", "adaptive", "hit-or-miss"}, optional
        How the points are placed: independently (the default), in antithetic pairs, by stratified sampling, in Latin
        hypercubes, by randomised quasi-Monte Carlo on Sobol's sequence or on a lattice, by the same through a learnt
        change of variables, or uniformly in a box around the graph of `f`. For a smooth integrand, "qmc" or "lattice"
        is usually the most accurate. For one with peaks, ridges or poles, "adaptive" is, often by orders of magnitude.
    proposal : distribution or list of independent distributions, optional
        The distribution to draw from, for importance sampling: an mcx sampler or a SciPy distribution. It must have a
        density, and cover the box.
    atol, rtol : float, optional
        The absolute and the relative tolerance. Drawing continues until the half-width of the confidence interval is
        at most ``max(atol, rtol * abs(value))``.
    level : float, optional
        The confidence level of the interval that must meet the tolerance.
    max_n : int, optional
        The most draws to spend on a tolerance. A run stops sooner if a heavy tail shows that they would not suffice.
    controls : function or list of functions, optional
        Control variates: functions like `f` whose integrals are known. Each may return several columns. Constant and
        collinear controls do no harm.
    control_means : float or sequence of floats, optional
        The exact integrals of the controls over the box.
    pilot : int, optional
        The number of separate draws on which to fit the controls' coefficients, which keeps the estimate unbiased. By
        default they are fitted on the same draws, with a bias of order 1 / n. It also sizes the pilot of an optimal
        allocation.
    strata : int or sequence of ints, optional
        For "stratified", the number of strata in all, or along each axis. The default is ``sqrt(n) / 2``, up to 1,024.
    allocation : {"proportional", "optimal"}, optional
        For "stratified", how the draws are shared among the strata; by default equally. "optimal" is Neyman allocation,
        estimated from a pilot that by default takes a tenth of the draws.
    replicates : int, optional
        For "qmc", "lattice" and "lhs", the number of independent point sets whose spread gives the standard error; by
        default 16. "lhs" takes more if a hypercube would be larger than `batch`. "adaptive" takes at least so many, by
        default 8, and under twice as many.
    qmc_engine : class, optional
        For "qmc", a class such as `scipy.stats.qmc.Halton`, to use in place of mcx's own scrambled Sobol sequence.
    height : float or (low, high), optional
        For "hit-or-miss", a bound on ``abs(f)``, or a lower and an upper bound on `f`. By default a search finds them.
    running : bool, optional
        Whether to keep the estimate's history, as `Estimate.running`. "stratified" cannot.
    batch : int, optional
        About how many points `f` gets in one call; by default as many as stay in the cache. Lower it to share a short
        run of a slow function among workers. It changes the draws.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    Estimate
        The integral, with its standard error and its confidence interval.

    Raises
    ------
    TypeError
        If an argument has the wrong type, or only one of `controls` and `control_means` is given.
    ValueError
        If `f` returns the wrong shape, NaN or infinity; if an option is out of range or belongs to another method; if
        `n` is too small for the method; or if `proposal` is seen to miss part of the box.
    OverflowError
        If the estimate or its standard error is beyond the range of a float.

    Warns
    -----
    RuntimeWarning
        If the tolerance is not reached, the values have a heavy tail, a few draws give most of the mean, every value
        is 0, the draws contradict `control_means`, or the limits look like (low, high) pairs. The estimate's `problems`
        then has the same text, and its `converged` is False.

    See Also
    --------
    expect : The expectation of a function under a distribution.
    compare : Several methods side by side on one problem.
    Estimate.extend : Add draws to an estimate.

    Notes
    -----
    Every method but "hit-or-miss" combines with importance sampling and with control variates.

    Far along an infinite axis, where `f` has died away, a NaN such as ``inf * 0`` counts as 0.

    "adaptive" spends up to about half of the evaluations on learning where `f` is large. It tries a grid like that of
    VEGAS [2]_ and mixtures of Gaussians, and keeps whichever gives the least error. The estimate comes from fresh
    points alone, so it is unbiased. Like any method, it can miss a narrow peak that no point comes near.

    A compiled function runs on the threads of `rng`, and gives the same result on any number of them.

    References
    ----------
    .. [1] A. B. Owen, "Monte Carlo theory, methods and examples", 2013.
    .. [2] G. P. Lepage, "A new algorithm for adaptive multidimensional integration", Journal of Computational Physics
           27, 1978.

    Examples
    --------
    The integral of the sine from 0 to pi is 2. An estimate prints with its standard error:

    >>> mcx.integrate(np.sin, 0, np.pi, n=10**4, rng=1)
    Estimate(2.0047 ± 0.0096, n=10000)

    In several dimensions each row of x is a point. This Gaussian integral over the plane is pi:

    >>> def bell(x):
    ...     return np.exp(-(x**2).sum(axis=1))
    >>> round(mcx.integrate(bell, [-np.inf, -np.inf], [np.inf, np.inf], method="qmc", rng=1).value, 3)
    3.142

    With a tolerance, the run chooses its own number of draws:

    >>> estimate = mcx.integrate(np.exp, 0, 1, rtol=1e-3, rng=1)
    >>> round(estimate.value, 2), estimate.converged
    (1.72, True)

    Uniform points seldom hit a narrow peak, so let the run find it. This one holds ``(pi / 1e4)**2``:

    >>> def spike(x):
    ...     return np.exp(-1e4 * ((x - 0.3) ** 2).sum(axis=1))
    >>> f"{mcx.integrate(spike, [0] * 4, [1] * 4, method='adaptive', rng=1):.2e}"
    '9.87e-08'
    """
    if (
        type(n) is int
        and (type(a) in (int, float) and type(b) in (int, float))
        and (proposal is atol is rtol is controls is control_means is pilot is strata is allocation is None)
        and (replicates is qmc_engine is height is batch is executor is None and running is progress is False)
        and (type(method) is str and method == "crude" and level is _LEVEL and max_n is _MAX_N)
        and callable(f)
        and (estimate := _one_job.integral(f, a, b, n, rng))
    ):
        return estimate
    integrand, domain = Integrand("f", f), Limits(a, b)
    _misplaced.check(integrand, domain, n)
    rule = StoppingRule.checked(n, atol, rtol, level, max_n, executor)
    arguments = Arguments(
        integrand,
        domain,
        method=method,
        proposal=proposal,
        controls=controls,
        control_means=control_means,
        pilot=pilot,
        strata=strata,
        allocation=allocation,
        replicates=replicates,
        qmc_engine=qmc_engine,
        height=height,
        running=running,
        batch=batch,
    )
    if warning := _misplaced.unlikely_limits(a, b, n):
        warn(warning)  # This comes first, since the function may well fail on such a box.
    estimate = Run(arguments).start(rule, executor, progress, rng)
    if warning:
        estimate.problems, estimate.converged = [warning, *estimate.problems], False
    return estimate


@documented
def expect(
    h: Function,
    distribution: Any = None,
    n: int | None = None,
    *,
    method: str = "crude",
    proposal: Any = None,
    logpdf: Function | None = None,
    self_normalized: bool | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    level: float = 0.95,
    max_n: int = 10**9,
    controls: Any = None,
    control_means: ArrayLike | None = None,
    pilot: int | None = None,
    strata: Any = None,
    allocation: str | None = None,
    replicates: int | None = None,
    qmc_engine: Any = None,
    running: bool = False,
    batch: int | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> Estimate:
    """Estimate the expectation of ``h(X)`` by Monte Carlo, with a standard error.

    The draws are made and summed in batches, so memory does not grow with `n`. The options that it shares with
    `integrate` are described more fully there.

    Parameters
    ----------
    h : function
        The function to average, vectorised or compiled. It takes draws of shape (n,), or (n, d) in d dimensions, and
        returns shape (n,), or (n, k) for k expectations at once. For a probability, return booleans.
    distribution : distribution or list of independent distributions, optional
        The distribution of X: an mcx sampler or a SciPy distribution. It is required unless `logpdf` is given.
    n : int, optional
        The number of evaluations of `h`, any pilot included; by default 100,000. A method may round it up. With a
        tolerance, it is the size of the first stage.
    method : {"crude", "antithetic", "stratified", "lhs", "qmc", "lattice", "adaptive"}, optional
        How the draws are placed: independently (the default), in antithetic pairs, by stratified sampling, in Latin
        hypercubes, by randomised quasi-Monte Carlo on Sobol's sequence or on a lattice, or by the same through a learnt
        change of variables. All but the first need a distribution that is a transform of uniforms: one with a `ppf`, a
        list of those, or a multivariate one such as the normal. In a long run, a slow `ppf` is replaced by a table that
        is checked against it.
    proposal : distribution or list of independent distributions, optional
        The distribution to draw from, for importance sampling. Each draw is weighted by the ratio of the densities.
    logpdf : function, optional
        The log-density of X, up to a constant, in place of `distribution`. It needs a `proposal`.
    self_normalized : bool, optional
        Whether to divide by the sum of the importance weights instead of by `n`, at a bias of order 1 / n. By default
        this is done only with `logpdf`.
    atol, rtol : float, optional
        The absolute and the relative tolerance. Drawing continues until the half-width of the confidence interval is
        at most ``max(atol, rtol * abs(value))``.
    level : float, optional
        The confidence level of the interval that must meet the tolerance.
    max_n : int, optional
        The most draws to spend on a tolerance.
    controls : function or list of functions, optional
        Control variates: functions of X whose expectations are known.
    control_means : float or sequence of floats, optional
        The exact expectations of the controls.
    pilot : int, optional
        The number of separate draws on which to fit the controls' coefficients, or an optimal allocation.
    strata : int or sequence of ints, optional
        For "stratified", the number of strata in all, or along each axis.
    allocation : {"proportional", "optimal"}, optional
        For "stratified", how the draws are shared among the strata. "optimal" is Neyman allocation, from a pilot.
    replicates : int, optional
        For "qmc", "lattice" and "lhs", the number of independent point sets whose spread gives the standard error; by
        default 16. For "adaptive" it is the least number, by default 8.
    qmc_engine : class, optional
        For "qmc", a class such as `scipy.stats.qmc.Halton`, to use in place of mcx's own scrambled Sobol sequence.
    running : bool, optional
        Whether to keep the estimate's history, as `Estimate.running`. "stratified" cannot.
    batch : int, optional
        About how many draws `h` gets in one call. It changes the draws.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    Estimate
        The expectation, with its standard error and its confidence interval. After importance sampling it also has the
        effective sample size, `ess`, and Pareto k-hat, `tail_index`.

    Raises
    ------
    TypeError
        If an argument has the wrong type; if both or neither of `distribution` and `logpdf` are given; or if a
        distribution lacks the density or the transform of uniforms that the method needs.
    ValueError
        If `h` returns the wrong shape, NaN or infinity; if an option is out of range or belongs to another method; if
        `n` is too small for the method; or if `proposal` is seen to miss part of the target.
    OverflowError
        If the estimate or its standard error is beyond the range of a float.

    Warns
    -----
    RuntimeWarning
        If the tolerance is not reached, the values or weights have a heavy tail, a few draws give most of the mean,
        every value is 0, the draws contradict `control_means`, or self-normalised weights have a small effective sample
        size. The estimate's `problems` then has the same text, and its `converged` is False.

    See Also
    --------
    integrate : The integral of a function over a box.
    compare : Several methods or proposals side by side on one problem.

    References
    ----------
    .. [1] A. B. Owen, "Monte Carlo theory, methods and examples", 2013.
    .. [2] A. Vehtari, D. Simpson, A. Gelman, Y. Yao and J. Gabry, "Pareto smoothed importance sampling", Journal of
           Machine Learning Research 25, 2024.

    Examples
    --------
    The second moment of a standard normal is 1:

    >>> from scipy import stats
    >>> round(mcx.expect(np.square, stats.norm(), n=10**4, rng=1).value, 1)
    1.0

    Plain sampling would never see a normal exceed 6. Importance sampling draws near 6 instead, and weights the draws:

    >>> rare = mcx.expect(lambda x: x > 6, stats.norm(), proposal=stats.norm(6), rtol=0.02, rng=1)
    >>> f"{rare.value:.0e}", rare.converged
    ('1e-09', True)
    """
    # The conditional estimators pass an Integrand, since their function goes by another name.
    integrand = h if isinstance(h, Integrand) else Integrand("h", h)
    domain = Target(distribution, logpdf, self_normalized)
    _misplaced.check(integrand, domain, n)
    rule = StoppingRule.checked(n, atol, rtol, level, max_n, executor)
    arguments = Arguments(
        integrand,
        domain,
        method=method,
        proposal=proposal,
        controls=controls,
        control_means=control_means,
        pilot=pilot,
        strata=strata,
        allocation=allocation,
        replicates=replicates,
        qmc_engine=qmc_engine,
        height=None,
        running=running,
        batch=batch,
    )
    return Run(arguments).start(rule, executor, progress, rng)
