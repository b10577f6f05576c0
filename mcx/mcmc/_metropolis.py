"""The Metropolis-Hastings transitions, which propose a state and then accept or reject it."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._generator import Generator
from mcx._native.mcmc import metropolis
from mcx._native.mcmc.transition_kernels import TransitionKernel
from mcx._util import checks
from mcx._util.arrays import positive_numbers
from mcx._util.callbacks import Callback, point
from mcx._util.labels import Labels, aligned, aligned_matrix, kept_with_labels, labels_of
from mcx._util.linear_algebra import checked_factor
from mcx._util.signatures import check_function
from mcx._util.types import Floats, Function
from mcx.engines import PhiloxXoshiro
from mcx.estimators._spaces import distribution_from
from mcx.mcmc._adaptation import GREATEST_SCALE, LEAST_SCALE, OPTIMAL_SCALE, improper_target_error, reshaped_factor
from mcx.mcmc._plan import KernelContext
from mcx.mcmc._space import Indices, LogDensity, Space
from mcx.mcmc._transition import Transition
from mcx.mcmc._tuning import Tuning, WalkTuning
from mcx.sampling._random_callback import RandomCallback
from mcx.sampling._sampler import LackingError, Sampler, common_coordinates

# At the optimal scale, the acceptance rate is 0.44 in one dimension, and falls to 0.234 in many. Under Barker's rule
# the best rates are about two thirds of those (Agrawal, Vats, Latuszynski and Roberts, 2023).
_LIMITING_ACCEPTANCE, _EXTRA_ACCEPTANCE_IN_ONE_DIMENSION = 0.234, 0.207
_BARKER_ACCEPTANCE_SHARE = 0.66
# Correlations are learned for at most this many coordinates. They make a step cost d**2, and need a longer warm-up.
_MOST_CORRELATED = 100
# Adaptation credits an integer coordinate with this much more spread than its draws show, which is about the standard
# deviation of rounding. Otherwise the steps along one that has not moved would shrink until they all round to 0.
_INTEGER_SPREAD = 0.3
# A window starts with at most this count of changes of outcome, so that its gain, 2 / sqrt(count), is at least 0.2.
_MOST_OUTCOME_CHANGES = 100

# Independent proposals are drawn for groups of this many chains in one call. The seeded draws depend on the number.
_CHAINS_PER_GROUP = 64
# Their random numbers start at this position of the key's stream, between the chains' own and those of user functions.
_PROPOSAL_STREAM_POSITION = 2**126


class _MetropolisHastings(Transition):
    """The target and the acceptance rule, which every kind of proposal has."""

    def __init__(self, logpdf: Any, acceptance: str, **arguments: Any) -> None:
        self._density = LogDensity(logpdf)
        self._is_barker = checks.one_of("acceptance", acceptance, ("metropolis", "barker")) == "barker"
        self._arguments = {"logpdf": logpdf, "acceptance": acceptance, **arguments}


class RandomWalk(_MetropolisHastings):
    """Random-walk Metropolis: each proposal is the current state plus a normal step.

    Parameters
    ----------
    logpdf : function or distribution
        The logarithm of the target's density, up to a constant, and ``-inf`` outside its support.
    scale : float or array_like of shape (d,), optional
        The standard deviation of a step along each coordinate, before any tuning. The default is ``2.38 / sqrt(d)``.
    cov : array_like of shape (d, d), optional
        The covariance of a step of scale 1. A guess at the target's covariance suits the default scale.
    adapt : bool, optional
        Whether the warm-up of a run tunes the size and the shape of the steps. Beyond 100 coordinates, correlations are
        tuned only if `cov` is given.
    acceptance : {"metropolis", "barker"}, optional
        The probability of accepting a proposal whose ratio of densities is r: ``min(1, r)`` or ``r / (1 + r)``.

    Raises
    ------
    ValueError
        If `scale` is not positive, `cov` is not symmetric and positive definite, or `acceptance` is unknown. A run also
        raises it if `scale` or `cov` does not match the number of coordinates.
    TypeError
        If `logpdf` is neither a function nor a distribution, or `adapt` is not a boolean.

    See Also
    --------
    metropolis : Build this transition and run it, in one call.
    Trace.proposal_cov : The covariance of the steps after tuning.

    Notes
    -----
    Along an integer coordinate the step is rounded to the nearest integer.

    During the warm-up, each chain scales its steps toward an acceptance rate of ``0.234 + 0.207 / d``, which is about
    the best for a normal target [1]_. Under Barker's rule the goal is two thirds of that. At the end of each window of
    the warm-up, the chains pool their scales and their covariance, and what could be noise in the covariance is shrunk
    away. After the warm-up the proposal is fixed.

    References
    ----------
    .. [1] A. Gelman, G. O. Roberts and W. R. Gilks, "Efficient Metropolis jumping rules", Bayesian Statistics 5, 1996.

    Examples
    --------
    On a standard normal target, steps of 2.4 give the best acceptance rate for one dimension.

    >>> walk = mcx.mcmc.RandomWalk(lambda x: -x * x / 2, scale=2.4, adapt=False)
    >>> mcx.mcmc.run(walk, 0.0, 10**4, rng=1).acceptance_rate.mean().round(2)
    np.float64(0.44)
    """

    __module__ = "mcx.mcmc"

    def __init__(
        self,
        logpdf: Function,
        scale: ArrayLike | None = None,
        *,
        cov: ArrayLike | None = None,
        adapt: bool = True,
        acceptance: str = "metropolis",
    ) -> None:
        self._scale = None if scale is None else positive_numbers("scale", scale)
        self._adapt, self._lower = checks.flag("adapt", adapt), None
        if cov is not None:
            given = aligned_matrix("cov", cov, "scale", labels_of(scale))
            matrix, self._lower = checked_factor("cov", given)
            cov = kept_with_labels(given, matrix)
            if np.triu(self._lower, 1).any() or not self._lower.diagonal().all():
                raise ValueError("cov is singular, or nearly: its steps would keep to a plane")
        self._labelled_scale, self._labelled_cov = kept_with_labels(scale, self._scale), cov
        super().__init__(logpdf, acceptance, scale=self._labelled_scale, cov=cov, adapt=adapt)

    def _in_order(self, labels: Labels) -> Transition:
        return self._with_arguments(
            scale=aligned("scale", self._labelled_scale, "the start", labels),
            cov=aligned_matrix("cov", self._labelled_cov, "the start", labels),
        )

    def _initial_tuning(self, space: Space, block: Indices) -> Tuning:
        k = len(block)
        scale = np.asarray(OPTIMAL_SCALE / math.sqrt(k)) if self._scale is None else self._scale
        if scale.shape not in ((), (k,)):
            raise ValueError(f"scale must be one number, or one for each of {k} coordinates, not {len(scale)}")
        if self._lower is not None and len(self._lower) != k:
            raise ValueError(f"cov must have shape {(k, k)}, for the coordinates that move, not {self._lower.shape}")
        factor = scale * np.ones(k)
        if self._lower is not None or k <= _MOST_CORRELATED:
            factor = factor[:, None] * (np.eye(k) if self._lower is None else self._lower)
        return WalkTuning(np.ascontiguousarray(factor), np.where(space.is_integer[block], _INTEGER_SPREAD, 0.0))

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        tuning = context.tuning
        assert isinstance(tuning, WalkTuning)
        target_acceptance = 0.0  # which tells the kernel not to adapt
        if self._adapt and context.plan.adapts:
            target_acceptance = _LIMITING_ACCEPTANCE + _EXTRA_ACCEPTANCE_IN_ONE_DIMENSION / len(context.block)
            target_acceptance *= _BARKER_ACCEPTANCE_SHARE if self._is_barker else 1
        changes = tuning.outcome_changes or 1
        return metropolis.RandomWalkKernel(context, self._is_barker, tuning.factor, target_acceptance, changes)

    def _adapted(self, tuning: Tuning, draws: Floats, report: Floats, is_last: bool) -> Tuning:
        """Scale the steps by the median of the chains' own scales and, except at the end, fit their shape."""
        assert isinstance(tuning, WalkTuning)
        if not self._adapt:
            return tuning
        weighted_scales, weights = report.T
        ordered = np.sort(weighted_scales / weights)
        scale = math.sqrt(ordered[len(ordered) // 2] * ordered[(len(ordered) - 1) // 2])
        with np.errstate(all="ignore"):
            factor = tuning.factor * scale
            factor = factor if is_last else reshaped_factor(factor, draws, tuning.least_spread)
        if not np.abs(factor).max() < GREATEST_SCALE:
            raise improper_target_error()
        if not (factor if factor.ndim == 1 else factor.diagonal()).min() > LEAST_SCALE:
            factor = tuning.factor
        # The gain falls from window to window for as long as the scale has been right to within a factor of 2.
        changes = min(2 * (tuning.outcome_changes or 1) + 2, _MOST_OUTCOME_CHANGES) if 0.5 < scale < 2 else 1
        return WalkTuning(np.ascontiguousarray(factor), tuning.least_spread, changes)


def _check_coverage(target: Sampler, proposal: Sampler) -> None:
    """Refuse a proposal that plainly cannot reach all of a target that was given as a distribution."""
    common_coordinates({"logpdf": target, "proposal": proposal})
    if target._event_shape or proposal._event_shape:
        return
    if target._discrete != proposal._discrete:
        raise ValueError("proposal must be discrete if the target is, and otherwise continuous")
    if proposal._bounds[0] > target._bounds[0] or proposal._bounds[1] < target._bounds[1]:
        raise ValueError(f"proposal must cover the target's support, {target._bounds}, not only {proposal._bounds}")


class Independence(_MetropolisHastings):
    """The independence sampler: Metropolis-Hastings with proposals from one distribution, whatever the state.

    Parameters
    ----------
    logpdf : function or distribution
        The logarithm of the target's density, up to a constant, and ``-inf`` outside its support.
    proposal : distribution or list of distributions
        A SciPy distribution or an mcx sampler, which must have a density. A list gives one for each coordinate.
    acceptance : {"metropolis", "barker"}, optional
        The probability of accepting a proposal whose Hastings ratio is r: ``min(1, r)`` or ``r / (1 + r)``.

    Raises
    ------
    ValueError
        If `acceptance` is unknown, or if `logpdf` is a univariate distribution that `proposal` cannot cover. A run also
        raises it if the proposal has the wrong number of coordinates, or has zero density at a chain's state.
    TypeError
        If `proposal` is not a distribution, or `logpdf` is neither that nor a function. A run also raises it if the
        proposal has no density.

    See Also
    --------
    Hastings : A proposal that depends on the current state.
    mcx.expect : Importance sampling, which weights the draws of a proposal and rejects none.

    Notes
    -----
    With target p and proposal q, the Hastings ratio of a move from x to y is ``w(y) / w(x)``, where ``w = p / q``. The
    proposal must reach all of the target. The chains mix well only if its tails are at least as heavy as the target's,
    since a chain sticks wherever w is large [1]_. Nothing is tuned in the warm-up.

    References
    ----------
    .. [1] L. Tierney, "Markov chains for exploring posterior distributions", Annals of Statistics 22, 1994.

    Examples
    --------
    A Cauchy proposal has heavier tails than the standard normal target, so it is a safe choice.

    >>> from scipy import stats
    >>> transition = mcx.mcmc.Independence(lambda x: -x * x / 2, stats.cauchy())
    >>> mcx.mcmc.run(transition, 0.0, 500, warmup=100, chains=64, rng=1).draws.std().round(1)
    np.float64(1.0)
    """

    __module__ = "mcx.mcmc"

    def __init__(self, logpdf: Function, proposal: Any, *, acceptance: str = "metropolis") -> None:
        super().__init__(logpdf, acceptance, proposal=proposal)
        self._proposal = distribution_from("proposal", proposal)
        if self._density and self._density.distribution:
            _check_coverage(self._density.distribution, self._proposal)

    @property
    def _coordinates(self) -> Labels | None:
        return super()._coordinates or self._proposal._coordinates

    @property
    def _is_discrete(self) -> bool:
        return (self._proposal._discrete and self._proposal._dtype.kind in "biu") or super()._is_discrete

    def _initial_tuning(self, space: Space, block: Indices) -> Tuning:
        if math.prod(self._proposal._event_shape) != len(block) or self._proposal._dtype.kind not in "biuf":
            raise ValueError(f"proposal must draw a number for each of the {len(block)} coordinates that move")
        return None

    def _log_proposal(self, rows: Floats) -> Floats:
        try:
            logs = self._proposal._log_at(
                rows.reshape(len(rows), *self._proposal._event_shape), self._proposal._discrete
            )
        except LackingError as error:
            raise TypeError(f"the Hastings correction needs the density of proposal, but {error}") from None
        return np.ascontiguousarray(logs, np.float64)

    def _log_proposal_at_states(self, block: Indices, states: Floats) -> Floats:
        logs = self._log_proposal(states[:, block])
        if not np.isfinite(logs).all():
            at = int(np.isfinite(logs).argmin())
            raise ValueError(
                f"proposal's log-density is {logs[at]} at the state {point(states[at])}: it must be finite wherever "
                "the target has mass"
            )
        return logs

    def _proposals(self, context: KernelContext, chunk: int) -> Floats:
        """Draw one chunk of steps' proposals, each followed by its log-density, in shape (chain, step, k + 1).

        A group of chains is always drawn in full, so a chain's proposals do not depend on how the chains are divided.
        """
        plan, chains, k, tables = context.plan, context.chain_range, len(context.block), []
        for group in range(chains.start // _CHAINS_PER_GROUP, (chains.stop - 1) // _CHAINS_PER_GROUP + 1):
            # Each chunk has 2**32 positions, and each group 2**40 chunks, so that no two share random numbers.
            position = _PROPOSAL_STREAM_POSITION + ((context.number << 32 | group) << 72) + (chunk << 32)
            n = min(_CHAINS_PER_GROUP, plan.chains - group * _CHAINS_PER_GROUP) * metropolis.STEPS_PER_CHUNK
            rng = Generator(PhiloxXoshiro._at(plan.key, position), threads=1)
            rows = self._proposal._draw(rng, n).reshape(n, k).astype(np.float64)
            plan.space.check("proposal drew", rows, context.block)
            logs = self._log_proposal(rows)
            # Rounding can put a draw on the edge of the proposal's support. A chain could never leave such a point, so
            # the draw is given an infinite log-density, which makes the kernel reject it.
            tables.append(np.column_stack([rows, np.where(np.isfinite(logs), logs, np.inf)]))
        table = np.concatenate(tables).reshape(-1, metropolis.STEPS_PER_CHUNK, k + 1)
        return table[chains.start % _CHAINS_PER_GROUP :][: len(chains)]

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        draw = functools.partial(self._proposals, context)
        density = functools.partial(self._log_proposal_at_states, context.block)
        is_alone = sum(np.isin(part.block, context.block).any() for part in context.plan.parts) == 1
        return metropolis.IndependenceKernel(context, self._is_barker, draw, density, bool(is_alone))


class Hastings(_MetropolisHastings):
    """Metropolis-Hastings with a proposal of your own.

    Parameters
    ----------
    logpdf : function or distribution
        The logarithm of the target's density, up to a constant, and ``-inf`` outside its support.
    proposal : function
        The function ``proposal(x, rng)`` gets the states of all the chains, and returns a proposed state for each.
        Inside `Gibbs` it returns only the coordinates that it moves.
    proposal_logpdf : function, optional
        The function ``proposal_logpdf(y, x)`` returns, for each chain, the log-density of proposing y from x, up to a
        constant that depends on neither. Both arguments hold complete states, even inside `Gibbs`.
    symmetric : bool, optional
        True promises that proposing y from x is as likely as proposing x from y. It replaces `proposal_logpdf`.
    acceptance : {"metropolis", "barker"}, optional
        The probability of accepting a proposal whose Hastings ratio is r: ``min(1, r)`` or ``r / (1 + r)``.

    Raises
    ------
    TypeError
        If both or neither of `proposal_logpdf` and ``symmetric=True`` are given, or if an argument that should be a
        function is not one.
    ValueError
        If `acceptance` is unknown. A run also raises it if `proposal` returns the wrong shape or a value that is not
        finite, or if `proposal_logpdf` is not finite for a move that was proposed.

    See Also
    --------
    RandomWalk : Normal steps, which are compiled and tune themselves.
    Independence : Proposals from a fixed distribution.

    Notes
    -----
    With target p and proposal density q, the Hastings ratio of a move from x to y is
    ``p(y) q(x | y) / (p(x) q(y | x))`` [1]_. Nothing is tuned in the warm-up.

    The proposal must draw separately for each chain, from the `rng` that it is given, as with ``size=len(x)``. The
    chains run on one thread, and not on an executor.

    References
    ----------
    .. [1] W. K. Hastings, "Monte Carlo sampling methods using Markov chains and their applications", Biometrika 57,
       1970.

    Examples
    --------
    Multiplying by a lognormal factor keeps a state positive. That proposal is not symmetric, so it needs its density.
    The target is a gamma distribution with mean 3.

    >>> transition = mcx.mcmc.Hastings(
    ...     lambda x: 2 * np.log(x) - x,
    ...     lambda x, rng: x * rng.lognormal(size=len(x)),
    ...     lambda y, x: -np.log(y) - np.log(y / x) ** 2 / 2,
    ... )
    >>> mcx.mcmc.run(transition, 1.0, 500, warmup=100, chains=200, rng=1).draws.mean().round(1)
    np.float64(3.0)
    """

    __module__ = "mcx.mcmc"
    _draws_in_python = True

    def __init__(
        self,
        logpdf: Function,
        proposal: Function,
        proposal_logpdf: Function | None = None,
        *,
        symmetric: bool = False,
        acceptance: str = "metropolis",
    ) -> None:
        super().__init__(logpdf, acceptance, proposal=proposal, proposal_logpdf=proposal_logpdf, symmetric=symmetric)
        self._proposal = RandomCallback("proposal", proposal, are_chains=True)
        self._is_symmetric = checks.flag("symmetric", symmetric)
        if self._is_symmetric == (proposal_logpdf is not None):
            raise TypeError("give either proposal_logpdf, for the Hastings correction, or symmetric=True")
        if not symmetric:
            check_function("proposal_logpdf", proposal_logpdf, "y, x")
            self._proposal_logpdf = Callback("proposal_logpdf", proposal_logpdf, "y, x", is_log=True)

    def _log_proposal(self, y: Floats, x: Floats, space: Space) -> Floats:
        logs = self._proposal_logpdf.anything(space.for_user(y), space.for_user(x))
        return self._proposal_logpdf.one_each(y, logs[:, 0] if logs.shape == y.shape == (len(y), 1) else logs)

    def _propose(self, context: KernelContext, states: Floats) -> tuple[Floats, Floats]:
        """Return each chain's proposed state y, and its Hastings correction, log q(x | y) - log q(y | x)."""
        space = context.plan.space
        y = space.moved(self._proposal, states, context.block, context.plan.rng)
        if self._is_symmetric:
            return y, np.zeros(len(y))
        forth, back = self._log_proposal(y, states, space), self._log_proposal(states, y, space)
        if not np.isfinite(forth).all():
            at = int(np.isfinite(forth).argmin())
            raise ValueError(
                f"proposal_logpdf(y, x) is {forth[at]} for y = {point(y[at])}, which was proposed from x = "
                f"{point(states[at])}"
            )
        return y, back - forth

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        return metropolis.UserProposalKernel(context, self._is_barker, functools.partial(self._propose, context))
