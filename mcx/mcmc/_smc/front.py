"""The public function `smc`. Pickles name this module, so it must stay here."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcx._generator import Generator
from mcx._native.mcmc.flows import Flow
from mcx._util import checks
from mcx._util.docstrings import documented
from mcx._util.labels import is_reordered, shown
from mcx._util.types import Floats, Function, RngLike
from mcx.mcmc._budget import Budget
from mcx.mcmc._learnt import warm_up as learnt
from mcx.mcmc._learnt.fitting import Sample, flow_of, refitted
from mcx.mcmc._learnt.mixture import Mixture
from mcx.mcmc._names import names_for
from mcx.mcmc._recipe import SmcOptions
from mcx.mcmc._run import Run
from mcx.mcmc._saved import SavedRun
from mcx.mcmc._search.bounds import Bounds
from mcx.mcmc._search.climb import climb
from mcx.mcmc._search.modes import notable, with_other_modes
from mcx.mcmc._search.surface import Surface
from mcx.mcmc._smc import evidence
from mcx.mcmc._smc.posterior import Posterior, PosteriorTransition
from mcx.mcmc._smc.prior import Prior
from mcx.mcmc._smc.tempering import Tempered, systematic, temper
from mcx.mcmc._space import Space
from mcx.mcmc._trace import Trace
from mcx.mcmc._tuned_run import Limits, goal_after, search_allowance, surface_of, tuned_run

_BRIDGE_DRAWS_PER_ESS = 2


def _anchors(surface: Surface, tempered: Tempered, budget: Budget, rng: Generator) -> list[Flow]:
    """Climb from particles of all the stages, and return an approximation at each mode if there are several.

    A narrow mode has little mass at a high temperature, so the particles may have left it, however heavy it is in the
    end. Its slopes are wide all the same.
    """
    may_go_on = search_allowance(budget)
    first = climb(surface, tempered.particles.points[0, -1], rng, may_go_on)
    modes = notable(with_other_modes(surface, [first], tempered.starts, rng, may_go_on))
    is_new = modes[0] is not first.best
    return [flow_of(mode) for mode in modes] if len(modes) > 1 or is_new else []


def _chain_starts(mixture: Mixture, particles: Floats, chains: int, rng: Generator) -> Floats:
    """Take particles from each of the mixture's flows, so that R-hat shows if the chains cannot pass between them."""
    nearest = mixture.flow_logs(particles).argmax(axis=0)
    order = np.argsort(nearest, kind="stable")
    return np.asarray(particles[order[systematic(np.bincount(nearest)[nearest[order]] ** -0.5, chains, rng)]])


def _names_for(prior: Prior, names: Sequence[str] | None) -> tuple[str, ...]:
    order, checked = prior.sampler._coordinates, names_for(names, math.prod(prior.sampler._event_shape))
    if order is not None and is_reordered(list(checked), order):
        raise ValueError(f"names must be in the order of the prior's components, {shown(order)}")
    return tuple(order) if names is None and order and all(isinstance(label, str) for label in order) else checked  # type: ignore[arg-type]


@documented
def smc(
    loglikelihood: Function,
    prior: Any,
    ess: float = 4000,
    *,
    max_n: int | None = None,
    chains: int | None = None,
    names: Sequence[str] | None = None,
    executor: Any = None,
    progress: Any = False,
    rng: RngLike = None,
) -> Trace:
    """Sample a posterior that may have several modes, and estimate its evidence, by sequential Monte Carlo.

    Particles start in the prior, and pass through rising powers of the likelihood, so they find modes that no chain
    could walk to. There is nothing to tune.

    Parameters
    ----------
    loglikelihood : function
        The logarithm of the likelihood, vectorised or compiled. It takes n draws of the prior, in shape (n,) or (n, d),
        and returns a number for each, which may be ``-inf``. Any constant that you leave out is also missing from
        the evidence.
    prior : distribution or list of independent distributions
        A SciPy distribution or an mcx sampler, which may be bounded, discrete or multivariate. It must have a density
        or a ``ppf``.
    ess : float, optional
        The bulk effective sample size that every coordinate must reach.
    max_n : int, optional
        The budget: the number of points at which `loglikelihood` may be evaluated. The default is ``1000 * ess``, and
        at least a million. A run always makes one stage and a few steps, even beyond that.
    chains : int, optional
        The number of chains that make the final draws. By default there is one for every 250 of `ess`.
    names : sequence of str, optional
        The names of the coordinates, for summaries, plots and ArviZ. The default is the prior's labels, if it has any.
    {executor}
    {progress}
    {rng}

    Returns
    -------
    Trace
        The draws, in shape (chains, draws, d), which all have the same weight. Its `log_evidence` is an `Estimate` of
        the logarithm of the marginal likelihood.

    Raises
    ------
    ValueError
        If a count is out of range, or `loglikelihood` returns the wrong shape or ``+inf``, or is ``-inf`` at every draw
        of the prior.
    TypeError
        If an argument has the wrong type, or `prior` has neither a density nor a ``ppf``.
    MemoryError
        If the draws would not fit in memory.

    Warns
    -----
    ConvergenceWarning
        If the budget ended before the goal was met, or the evidence is in doubt. It is then not `converged` either.
    RuntimeWarning
        If `loglikelihood` was NaN at more than one proposal in 2,000. All such are rejected, and counted in
        `Trace.nan_count`.

    See Also
    --------
    sample : Start from a point, which takes fewer evaluations and needs no proper prior.

    Notes
    -----
    Each stage raises the power as far as the particles' weights allow, resamples, and moves the particles by the
    transition of `sample` [1]_ [2]_. A search from some of the particles then recovers modes that were too narrow to
    keep any. The final draws come from chains that start at the last particles and jump between the modes. So the
    modes' weights have the error that `Trace.estimate` reports, and the trace can be extended.

    The evidence comes from bridge sampling between those draws and the chains' proposal [3]_, which is far more precise
    than the product of the stages' weights. That product serves as a check. Neither can account for a mode that was
    never found, as one may not be whose slopes cover under a few percent of the prior.

    References
    ----------
    .. [1] P. Del Moral, A. Doucet and A. Jasra, "Sequential Monte Carlo samplers", Journal of the Royal Statistical
       Society B 68, 2006.
    .. [2] H.-D. Dau and N. Chopin, "Waste-free sequential Monte Carlo", Journal of the Royal Statistical Society B 84,
       2022.
    .. [3] X.-L. Meng and W. H. Wong, "Simulating ratios of normalizing constants via a simple identity: a theoretical
       exploration", Statistica Sinica 6, 1996.

    Examples
    --------
    The likelihood is a mixture of two narrow normal densities, with the weights 0.8 and 0.2. It integrates to 1, so the
    evidence is the prior's density, 1/400.

    >>> from scipy import stats
    >>> def loglikelihood(x):
    ...     near, far = (-((x - centre) ** 2).sum(axis=1) / 0.02 - np.log(0.02 * np.pi) for centre in (3, -5))
    ...     return np.logaddexp(np.log(0.8) + near, np.log(0.2) + far)
    >>> trace = mcx.mcmc.smc(loglikelihood, [stats.uniform(-10, 20)] * 2, rng=1)
    >>> round(trace.estimate(lambda x: x[:, 0] > 0).value, 1)
    0.8
    >>> round(trace.log_evidence.value, 1), round(float(np.log(1 / 400)), 1)
    (-6.0, -6.0)
    """
    began, limits, latent = time.perf_counter(), Limits.of(ess, max_n), Prior(prior)
    count, checked_names = (
        limits.chains if chains is None else checks.count("chains", chains, 1),
        _names_for(latent, names),
    )
    posterior, space = Posterior(loglikelihood, latent), Space(is_scalar=False, is_integer=latent.is_integer)
    transition, d = PosteriorTransition(posterior), len(space.is_integer)
    assert transition._density is not None

    with tuned_run(limits, rng, executor, progress) as (key, budget, own_rng):
        tempered = temper(posterior, space, budget, key, own_rng)
        surface = surface_of(transition._density, None, space, budget)
        anchors, particles = _anchors(surface, tempered, budget, own_rng), tempered.particles
        sample = Sample.of(learnt.spread_out(particles, space.is_integer, own_rng), tempered.ess)
        mixture = refitted(tempered.mixture, anchors, sample, Bounds.none(d))
        states = _chain_starts(mixture, particles.rows, count, own_rng)
        run = Run.started(transition._parts(np.arange(d)), space, "a particle", states, key, budget.workers)
        learnt.use(run, mixture)
        bridged = max(min(int(_BRIDGE_DRAWS_PER_ESS * max(limits.ess, 2000)), budget.left // 4), 500)
        with budget.reserving(bridged):
            learner = learnt.Learner(run, budget, surface, anchors, limits.ess, own_rng)
            drawn, has_settled = learner.draws()
        estimate, doubts = evidence.log_evidence(
            drawn.draws, learnt.tuning_of(run).mixture, surface.log_density, space.is_integer, bridged, own_rng
        )
        doubts += learner.doubts(drawn.draws) if drawn.is_met else []
    doubts += evidence.disagreement(estimate, tempered)
    if not tempered.is_complete:
        doubts.append(f"the tempering used its half of max_n={limits.max_n:,} too soon, and so may have lost modes")
    if latent.is_exhausted_at(drawn.draws.rows):
        doubts.append(
            "the posterior lies in a tail of the prior that holds under 1e-15 of it, and is cut off there: widen the "
            "prior, or use mcx.mcmc.sample"
        )
    goal = goal_after(drawn, run.state, limits, doubts, has_settled=has_settled, may_use_gradient=False)
    saved = SavedRun.of(run.state, drawn.thin, SmcOptions(loglikelihood, prior, latent.layout), goal)
    estimate.n, estimate.seconds = budget.spent, time.perf_counter() - began
    trace = Trace._of(run, transition, saved, drawn.draws, checked_names, measured=drawn.measured, evidence=estimate)
    estimate.problems, estimate.converged = trace.problems, trace.converged
    return trace
