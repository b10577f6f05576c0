"""The public function `sample`. Pickles name this module, so it must stay here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._generator import Generator
from mcx._util.arrays import real_array
from mcx._util.docstrings import documented
from mcx._util.labels import aligned
from mcx._util.types import Floats, Function, RngLike
from mcx.mcmc._budget import Budget
from mcx.mcmc._driver import ordered_start, shape_of_states
from mcx.mcmc._goal import Drawn, diverges
from mcx.mcmc._hamiltonian import warm_up as hamiltonian
from mcx.mcmc._hamiltonian.gradient import Gradient, check_gradient
from mcx.mcmc._hamiltonian.metric import Metric
from mcx.mcmc._learnt import warm_up as learnt
from mcx.mcmc._learnt.fitting import flow_of
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._learnt.transition import Learnt
from mcx.mcmc._names import names_for
from mcx.mcmc._recipe import SampleOptions
from mcx.mcmc._run import Run
from mcx.mcmc._saved import SavedRun
from mcx.mcmc._search.climb import Approximation
from mcx.mcmc._search.modes import chain_starts, common_bounds, modes_from, shares_of
from mcx.mcmc._search.necks import hidden_mass
from mcx.mcmc._search.surface import Surface
from mcx.mcmc._trace import Trace
from mcx.mcmc._tuned_run import Limits, goal_after, search_allowance, surface_of, tuned_run
from mcx.mcmc._tuning import HamiltonianTuning


class _Outcome(NamedTuple):
    drawn: Drawn
    has_settled: bool  # whether the warm-up ended within its budget
    doubts: list[str]


def _without_gradient(
    run: Run, budget: Budget, surface: Surface, modes: list[Approximation], ess: float, rng: Generator
) -> _Outcome:
    flows = [flow_of(mode) for mode in modes]
    learnt.use(run, Mixture.with_shares(flows, shares_of(modes)))
    anchors = flows if len(flows) > 1 else []
    learner = learnt.Learner(run, budget, surface.within(common_bounds(modes)), anchors, ess, rng)
    drawn, has_settled = learner.draws()
    return _Outcome(drawn, has_settled, learner.doubts(drawn.draws) if drawn.is_met else [])


def _with_gradient(
    run: Run, budget: Budget, surface: Surface, mode: Approximation, ess: float, rng: Generator
) -> _Outcome:
    (tuning,) = run.state.tunings
    assert isinstance(tuning, HamiltonianTuning)
    run.state.tunings = [replace(tuning, bounds=mode.bounds, metric=Metric.of_axes(mode.axes))]
    drawn, has_settled = hamiltonian.draws(run, budget, surface, ess)
    if not drawn.is_met or diverges(run.state):
        return _Outcome(drawn, has_settled, [])
    x, logs = drawn.draws.rows, drawn.draws.log_densities.ravel()
    return _Outcome(drawn, has_settled, hidden_mass(surface.within(mode.bounds), x, logs, None, rng))


def _distinct(starts: Floats, log_densities: Floats) -> Floats:
    """Return the different starts, the highest first."""
    _, firsts = np.unique(starts, axis=0, return_index=True)
    return starts[firsts[np.argsort(-log_densities[firsts], kind="stable")]]


@documented
def sample(
    logpdf: Function,
    x0: ArrayLike,
    ess: float = 4000,
    gradient: Function | None = None,
    *,
    max_n: int | None = None,
    chains: int | None = None,
    integer: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> Trace:
    """Sample from a density until the draws are worth `ess` independent ones. There is nothing to tune.

    It finds the bulk of the target from `x0`, learns its scales, correlations and bounds, stops adapting, and then runs
    until the effective sample size is reached and R-hat is under 1.01. If it cannot, it says why.

    Parameters
    ----------
    logpdf : function or distribution
        The logarithm of the target's density, up to a constant, and ``-inf`` outside its support. A vectorised
        function gets many points in each call, and their number varies. A compiled one runs on threads, without the
        GIL. A SciPy distribution or an mcx sampler stands for its own log-density.
    x0 : float or array_like of shape (d,) or (chains, d)
        Where the search starts. The density must be positive there, but may be tiny. If it is a single number, your
        functions get n points in shape (n,), and otherwise in shape (n, d). Several rows help to find several modes.
    ess : float, optional
        The bulk effective sample size that every coordinate must reach. The error of a mean is then about
        ``1 / sqrt(ess)`` of a standard deviation.
    gradient : function, optional
        The gradient of `logpdf`, vectorised: it returns an array in the shape of its argument. It selects Hamiltonian
        Monte Carlo, which is far faster beyond some 20 dimensions. It is checked against finite differences.
    max_n : int, optional
        The budget: the number of points at which `logpdf` may be evaluated, plus that for `gradient`. The default is
        ``1000 * ess``, and at least a million. A run always makes a short search and a few steps, even beyond that.
    chains : int, optional
        The number of chains. By default there is one for each row of `x0`, or else one for every 250 of `ess`.
    integer : bool or sequence of bool, optional
        Whether the coordinates are integers: one value for all of them, or one for each. By default they are only if
        the target is a discrete distribution or its ``logpmf``. The type of `x0` does not count.
    names : sequence of str, optional
        The names of the coordinates, for summaries, plots and ArviZ.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    Trace
        The draws, in shape (chains, draws, d), with their convergence diagnostics. Its `converged` says whether the
        goal was met, and its `problems` why not.

    Raises
    ------
    ValueError
        If a count is out of range, `x0` has the wrong shape or zero density, a function returns the wrong shape,
        `logpdf` is ``+inf`` at a proposal or has no finite integral, or `gradient` disagrees with `logpdf`.
    TypeError
        If an argument has the wrong type, or there is a `gradient` and a coordinate is an integer.
    MemoryError
        If the draws would not fit in memory.

    Warns
    -----
    ConvergenceWarning
        If the budget ended before the goal was met, more than one trajectory in 2,000 diverged, or the target has the
        neck of a funnel, which the chains may not have entered.
    RuntimeWarning
        If `logpdf` was NaN at more than one proposal in 2,000. All such are rejected, and counted in `Trace.nan_count`.

    See Also
    --------
    smc : Start from a prior, which finds more modes, and gives the evidence.
    metropolis : A fixed number of steps, with a proposal of your choice.
    Trace.extend : Make more draws.

    Notes
    -----
    A quasi-Newton search, like Pathfinder's [1]_, gives a first normal approximation. It also tries a few far starts.
    No method can promise to find every mode, but those that are found get their right weights.

    Without a gradient, the warm-up fits a proposal to the chains' own draws, which allows for skewness, heavy tails,
    curved ridges and several modes. Independent draws from it are mixed with local moves [2]_ and with a plain random
    walk, so the kernel is exact however poor the fit is.

    With a gradient, the warm-up tunes the step size, the length of the trajectories and the metric of Hamiltonian Monte
    Carlo [3]_. If the search finds several modes, between which trajectories cannot pass, the learnt proposal is used.

    The draws that are kept come from a fixed Markov kernel, and are the same for any number of threads or workers.

    References
    ----------
    .. [1] L. Zhang, B. Carpenter, A. Gelman and A. Vehtari, "Pathfinder: parallel quasi-Newton variational inference",
       Journal of Machine Learning Research 23, 2022.
    .. [2] S. L. Cotter, G. O. Roberts, A. M. Stuart and D. White, "MCMC methods for functions: modifying old algorithms
       to make them faster", Statistical Science 28, 2013.
    .. [3] R. M. Neal, "MCMC using Hamiltonian dynamics", in Handbook of Markov Chain Monte Carlo, 2011.

    Examples
    --------
    The first coordinate is gamma with mean 3, and the second is normal about a thousand times the first. The function
    gets a row for each point, and is ``-inf`` outside the support.

    >>> def logpdf(x):
    ...     a, b = x.T
    ...     return np.where(a > 0, 2 * np.log(a) - a - (b - 1000 * a) ** 2 / 2, -np.inf)
    >>> trace = mcx.mcmc.sample(logpdf, [100, 0], rng=1)
    >>> trace.converged, bool(trace.ess_bulk.min() >= 4000), bool(trace.rhat.max() < 1.01)
    (True, True, True)
    >>> (trace.estimate().value / [1, 1000]).round()
    array([3., 3.])

    In many dimensions, give the gradient. These standard deviations run from 0.001 to 1,000.

    >>> scales = np.logspace(-3, 3, 50)
    >>> trace = mcx.mcmc.sample(
    ...     lambda x: -((x / scales) ** 2).sum(axis=1) / 2, np.ones(50), 1000, lambda x: -x / scales**2, rng=1
    ... )
    >>> np.allclose(trace.draws.std(axis=(0, 1)), scales, rtol=0.15), int(trace.divergences.sum())
    (True, 0)
    """
    limits, plain = Limits.of(ess, max_n), Learnt(logpdf)
    density, slopes = plain._density, None if gradient is None else Gradient(gradient)
    assert density is not None
    x0, order = ordered_start(x0, names, plain)
    start = real_array("x0", x0)
    count, d = shape_of_states(start[0] if start.shape[:-1] == (1,) else start, chains, limits.chains)
    starts, checked_names = np.array(start, np.float64).reshape(-1, d), names_for(names, d)
    space = plain._space("x0", starts, start.ndim == 0, aligned("integer", integer, "x0", order))
    if slopes and space.is_integer.any():
        raise TypeError("gradient is for continuous coordinates, but some of these are integers")

    with tuned_run(limits, rng, executor, progress) as (key, budget, own_rng):
        starts, surface = (
            _distinct(starts, density.at_start("x0", starts, space)),
            surface_of(density, slopes, space, budget),
        )
        if slopes:
            check_gradient(surface, starts[0], own_rng)
        modes = modes_from(surface, starts, own_rng, search_allowance(budget))
        states = chain_starts(surface, modes, count, own_rng)
        if slopes:  # A wrong term may be too small to see at a poor start.
            check_gradient(surface, states[0], own_rng)
        recipe = SampleOptions(logpdf, gradient, is_hamiltonian=slopes is not None and len(modes) == 1)
        transition = recipe.build() if recipe.is_hamiltonian else plain
        run = Run.started(transition._parts(np.arange(d)), space, "a chain's start", states, key, budget.workers)
        if recipe.is_hamiltonian:
            drawn, has_settled, doubts = _with_gradient(run, budget, surface, modes[0], limits.ess, own_rng)
        else:
            drawn, has_settled, doubts = _without_gradient(run, budget, surface, modes, limits.ess, own_rng)
    goal = goal_after(drawn, run.state, limits, doubts, has_settled=has_settled, may_use_gradient=gradient is None)
    saved = SavedRun.of(run.state, drawn.thin, recipe, goal)
    return Trace._of(run, transition, saved, drawn.draws, checked_names, measured=drawn.measured)
