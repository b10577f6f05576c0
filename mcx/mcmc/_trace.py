"""The result of a run: its draws, their convergence diagnostics, and what is needed to resume it."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._parallel.runs import resumed_run
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback
from mcx._util.docstrings import documented
from mcx._util.labels import is_frame, with_axes_first
from mcx._util.pickling import WithAttributes
from mcx._util.types import Floats, Function
from mcx.estimators._diagnostics import report
from mcx.estimators._estimate import Estimate
from mcx.mcmc import _averages, _convergence, _diagnostics
from mcx.mcmc._arviz import inference_data
from mcx.mcmc._checkpoint import RunState
from mcx.mcmc._diagnostics import ByCoordinate
from mcx.mcmc._draws import Draws
from mcx.mcmc._goal import NEGLIGIBLE_SHARE
from mcx.mcmc._names import latent_names, names_for
from mcx.mcmc._plan import records_target
from mcx.mcmc._recipe import recipe_from_stored
from mcx.mcmc._run import Run
from mcx.mcmc._saved import SavedRun
from mcx.mcmc._transition import Transition
from mcx.mcmc._tuning import WalkTuning


class ConvergenceWarning(RuntimeWarning):
    """The warning that chains have not mixed, so that their draws may not follow the target.

    Its message lists the `Trace.problems`. The usual remedies are a longer warm-up (burn-in), more draws, or a
    parametrisation in which the coordinates are less dependent. It is a `RuntimeWarning`.

    See Also
    --------
    Trace.summary : The diagnostics of each coordinate.

    Examples
    --------
    Two chains that start far apart cannot meet in ten steps. Silencing the warning leaves the verdict on the trace.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=mcx.mcmc.ConvergenceWarning):
    ...     trace = mcx.metropolis(lambda x: -x * x / 2, [[-50], [50]], 10, warmup=0, rng=1)
    >>> trace.converged
    False
    """

    __module__ = "mcx.mcmc"


# A function that changed at fewer steps than this, as the indicator of a rare event may, has no reliable error.
_FEWEST_CHANGES = 20
# The arguments that `extend` takes again, even if they are not functions.
_REPLACEABLE = ("transition", "logpdf", "proposal", "prior")


def _joined(earlier: NDArray[Any] | None, later: NDArray[Any] | None) -> Any:
    return None if earlier is None or later is None else np.concatenate([earlier, later], axis=1)


class Trace(WithAttributes):
    """The draws of several Markov chains, with their convergence diagnostics.

    `sample`, `smc`, `metropolis` and `run` return a trace. Make one yourself to diagnose chains from another program;
    such a trace has no acceptance rates, and cannot be extended. A trace never changes, and can be pickled.

    Parameters
    ----------
    draws : array_like of shape (chain, draw) or (chain, draw, dimension)
        The draws, without their warm-up (burn-in). They are copied.
    names : sequence of str, optional
        The names of the coordinates. The default is ``x`` for a single one, and otherwise ``x[0]``, ``x[1]``, ...

    Raises
    ------
    ValueError
        If `draws` is empty, has the wrong number of axes or is not finite, or if `names` does not hold one distinct
        string for each coordinate.
    TypeError
        If `draws` does not hold real numbers.

    Warns
    -----
    RuntimeWarning
        If `draws` is a DataFrame, since its rows are taken as chains, which is seldom what is meant.

    See Also
    --------
    mcx.plot.trace : Plot the path of each chain.
    mcx.plot.autocorrelation : Plot the autocorrelation of the draws.

    Notes
    -----
    The diagnostics `rhat`, `ess_bulk`, `ess_tail` and `mcse` are those of [1]_, and agree with ArviZ's. Each has a
    value for each coordinate, and is computed on first use. They raise `ValueError` below 4 draws a chain.

    References
    ----------
    .. [1] A. Vehtari, A. Gelman, D. Simpson, B. Carpenter and P.-C. Bürkner, "Rank-normalization, folding, and
       localization: an improved R-hat for assessing convergence of MCMC", Bayesian Analysis 16, 2021.

    Examples
    --------
    Check a run before you use its draws.

    >>> trace = mcx.metropolis(lambda x: -(x * x).sum(axis=1) / 2, [0, 0], chains=32, names=["a", "b"], rng=1)
    >>> trace.draws.shape, trace.names
    ((32, 1000, 2), ('a', 'b'))
    >>> trace.converged, trace.problems, trace.rhat.round(1)
    (True, [], array([1., 1.]))

    The draws are autocorrelated, so these 32,000 are worth only a few thousand independent ones.

    >>> bool(trace.ess_bulk.min() > 2000), bool(trace.ess_tail.min() > 2000), bool(trace.mcse.max() < 0.03)
    (True, True, True)

    The trace also tells how the sampler behaved.

    >>> bool(0.25 < trace.acceptance_rate.mean() < 0.45), int(trace.nan_count.sum()), trace.proposal_cov.shape
    (True, 0, (2, 2))
    >>> trace.log_density.shape, trace.log_density.mean().round(1), int(trace.divergences.sum())
    ((32, 1000), np.float64(-1.0), 0)

    A trace from `smc` has the evidence too. Here that is the mean of ``exp(-x)`` over an exponential prior, or 1/2.

    >>> trace = mcx.mcmc.smc(np.negative, mcx.sampling.Exponential(), 1000, rng=1)
    >>> np.exp(trace.log_evidence.value).round(1)
    np.float64(0.5)
    """

    __module__ = "mcx.mcmc"
    _PICKLE_VERSION = 2  # Version 1 has no log-densities, and cannot hold a run of `sample` or `smc`.

    def __init__(self, draws: ArrayLike, names: Sequence[str] | None = None) -> None:
        given = real_array("draws", with_axes_first(draws, "chain", "draw"))
        if given.ndim not in (2, 3) or given.size == 0:
            raise ValueError(f"draws must have shape (chain, draw) or (chain, draw, dimension), not {given.shape}")
        if not np.isfinite(given).all():
            raise ValueError("draws must be finite")
        if is_frame(draws):
            checks.warn(
                "draws is a DataFrame, whose rows are taken as chains. For that, pass draws.to_numpy(); for one chain "
                "with a column for each coordinate, draws.to_numpy()[None]; for a chain in each column, "
                "draws.to_numpy().T"
            )
        own = np.array(given, np.float64 if given.dtype.kind == "f" else None, order="C").reshape(*given.shape[:2], -1)
        self._set(own, names, is_scalar=given.ndim == 2, rates=None, run=None)

    def _set(
        self,
        draws: NDArray[Any],
        names: Any,
        *,
        is_scalar: bool,
        rates: Floats | None,
        run: SavedRun | None,
        log_densities: Floats | None = None,
        evidence: Estimate | None = None,
    ) -> None:
        self._draws, self._names, self._is_scalar = draws, names_for(names, draws.shape[2]), is_scalar
        self._rates, self._run, self._log_densities, self._evidence = rates, run, log_densities, evidence
        self._measured = ByCoordinate(draws)
        # The chains of `smc` move among other coordinates than the draws', and it is those that must have mixed.
        self._moved = self._measured if run is None or run.latent is None else ByCoordinate(run.latent)
        self._draws.flags.writeable = False

    @classmethod
    def _of(
        cls,
        run: Run,
        transition: Transition,
        saved: SavedRun,
        draws: Draws,
        names: Any,
        *,
        earlier: Trace | None = None,
        measured: ByCoordinate | None = None,
        evidence: Estimate | None = None,
    ) -> Self:
        """Make the trace of a finished run, which takes over the draws, and warn of the run's problems.

        The draws may follow those of an `earlier` trace. `measured` holds any of their diagnostics that are known.
        """
        trace, state = cls.__new__(cls), run.state
        shown = transition._shown(draws, state.space)
        points, logs = shown.points, shown.log_densities if records_target(run.parts) else None
        latent = draws.points if shown.is_transformed else None
        if earlier is not None and earlier._run is not None:
            points, logs = _joined(earlier._draws, points), _joined(earlier._log_densities, logs)
            latent, evidence = _joined(earlier._run.latent, latent), earlier._evidence
        trace._set(
            points,
            names,
            is_scalar=shown.is_scalar,
            rates=transition._by_part(state.accepted / state.counted_steps),
            run=saved._replace(latent=latent),
            log_densities=logs,
            evidence=evidence,
        )
        if measured is not None:
            trace._moved.adopt(measured)
        run.warn_of_nan(NEGLIGIBLE_SHARE if saved.goal else 0)
        if points.shape[1] >= _diagnostics.LEAST_DRAWS:
            trace._warn()
        return trace

    def _warn(self) -> None:
        if not self.problems:
            return
        # Real-valued steps on a target that lives on the integers are all rejected, so the chains stay put.
        # A chain within 1e-9 of a whole start counts as not having left it, which only chooses the advice.
        rejected = self._draws.dtype.kind == "f" and (abs(self._draws - self._draws[:, :1].round()) < 1e-9).all()
        goal = self._run and self._run.goal
        advice = goal.advice if goal else "Run longer, or reparametrise"
        advice = "If the target is on the integers, pass integer=True" if rejected else advice
        subject = "the run has not converged" if goal else "the chains have not mixed"
        checks.warn(f"{subject}: {'; '.join(self.problems)}. {advice}", ConvergenceWarning)

    @property
    def draws(self) -> NDArray[Any]:
        """The draws after the warm-up, as a read-only array of shape (chain, draw, dimension).

        They are integers if every coordinate is an integer.
        """
        return self._draws

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return self._names

    @property
    def log_density(self) -> Floats:
        """The target's log-density at each draw, up to its constant, as a read-only array of shape (chain, draw).

        For `smc` it is the log-likelihood plus the prior's log-density. It raises `AttributeError` if the run had no
        joint density: for bare draws, a `Gibbs` sweep of conditionals or of several targets, or a prior without one.
        """
        if self._log_densities is None:
            self._state("log_density")
            assert self._run is not None
            self._log_densities = self._run.log_densities_at(self._draws)
        result = self._log_densities.view()
        result.flags.writeable = False
        return result

    @property
    def log_evidence(self) -> Estimate:
        """The logarithm of the marginal likelihood, which is the likelihood's mean under the prior.

        Only the trace of `smc` has one. Any other raises `AttributeError`.
        """
        if self._evidence is None:
            raise AttributeError("only the trace of smc has a log_evidence")
        return self._evidence

    def _state(self, wanted: str) -> RunState:
        """Return the state of the run, for the property named `wanted`."""
        if self._run is None:
            raise AttributeError(f"a trace that was made from bare draws has no {wanted}")
        return self._run.state

    @property
    def acceptance_rate(self) -> Floats:
        """The share of its proposals that each chain accepted after the warm-up.

        For `Gibbs` it has a column for each update of the sweep. For `Slice` it is the share of steps that moved. A
        trace that was made from bare draws raises `AttributeError`.
        """
        self._state("acceptance_rate")
        return np.array(self._rates)

    @property
    def nan_count(self) -> NDArray[np.int64]:
        """The number of proposals that each chain rejected because a log-density was NaN.

        It includes the warm-up of `metropolis` and `run`, but not that of `sample` or `smc`, which try wild points. A
        trace that was made from bare draws raises `AttributeError`.
        """
        return np.asarray(self._state("nan_count").nan_counts.sum(axis=1))

    @property
    def divergences(self) -> NDArray[np.int64]:
        """The number of each chain's Hamiltonian trajectories that diverged after the warm-up.

        A trajectory diverges where the target is too sharply curved for the step size, so the chains may be missing
        that region. Other transitions have none. A trace that was made from bare draws raises `AttributeError`.
        """
        return self._state("divergences").divergences.copy()

    @property
    def proposal_cov(self) -> Floats:
        """The covariance of a `RandomWalk`'s steps as the warm-up left it, of shape (d, d).

        To use it in another run, pass it as `cov`, with ``scale=1``. Any other trace raises `AttributeError`.
        """
        first, *others = self._state("proposal_cov").tunings
        if others or not isinstance(first, WalkTuning):
            raise AttributeError("only the trace of a RandomWalk has a proposal_cov")
        return np.asarray(np.diag(first.factor**2) if first.factor.ndim == 1 else first.factor @ first.factor.T)

    @property
    def rhat(self) -> Floats:
        """The rank-normalised split R-hat of each coordinate, which tends to 1 as the chains mix.

        It compares the spread between the halves of the chains with the spread within them. For final results it should
        be under 1.01. It is infinite for a coordinate along which no chain moved.
        """
        return self._measured.each(_diagnostics.rhat)

    @property
    def ess_bulk(self) -> Floats:
        """The bulk effective sample size of each coordinate, over all the chains.

        It is the number of independent draws that would locate the centre of the distribution as well as these do. It
        is computed from ranks, so heavy tails do not disturb it.
        """
        return self._measured.each(_diagnostics.ess_bulk)

    @property
    def ess_tail(self) -> Floats:
        """The tail effective sample size of each coordinate: the lesser of those for the 5% and the 95% quantile."""
        return self._measured.each(_diagnostics.ess_tail)

    @property
    def mcse(self) -> Floats:
        """The Monte Carlo standard error of each coordinate's mean, which allows for autocorrelation."""
        return self._measured.each(_diagnostics.mcse)

    @property
    def problems(self) -> list[str]:
        """A description of each sign that the chains have not mixed, or an empty list.

        The signs are a chain that is stuck or keeps apart from the others, a coordinate that never moved, chains that
        share their random numbers, an R-hat above 1.05, and too few draws to tell. For `sample` and `smc`, they are
        also an effective sample size below the goal, an R-hat above 1.01, and divergent trajectories.
        """
        return list(self._problems)

    @functools.cached_property
    def _problems(self) -> list[str]:
        moved, run = self._moved, self._run
        names = self._names if moved is self._measured else latent_names(self._names, moved.draws.shape[2])
        found = _convergence.problems(moved.draws, names)
        return found if run is None or run.goal is None else run.goal.problems(moved, names, run.state, found)

    @property
    def converged(self) -> bool:
        """Whether the diagnostics found no `problems`. No diagnostic can show that the chains have found every mode."""
        return not self._problems

    def summary(self) -> str:
        """Tabulate the statistics and the convergence diagnostics of each coordinate.

        Returns
        -------
        str
            A table to print. Each coordinate has a row with its mean, standard deviation, 5%, 50% and 95% quantiles,
            `mcse`, `ess_bulk`, `ess_tail` and `rhat`. A line for each of the `problems` follows.

        Raises
        ------
        ValueError
            If the chains have fewer than 4 draws each.

        Examples
        --------
        Independent draws have an effective sample size near their number, and an R-hat near 1.

        >>> trace = mcx.mcmc.Trace(mcx.default_rng(1).normal(10, 2, (4, 1000)), names=["mu"])
        >>> print(trace.summary())
                  mean          sd          5%         50%         95%      mcse  ess_bulk  ess_tail    rhat
        mu       9.997        1.97       6.781       9.999       13.25     0.032      3760      3593   1.001
        """
        quantiles = np.quantile(self._draws.astype(np.float64, copy=False), [0.05, 0.5, 0.95], axis=(0, 1))
        means, deviations = self._measured.each(_diagnostics.moments).T
        width = max(map(len, self._names))
        titles = "".join(f"{title:>12}" for title in ("mean", "sd", "5%", "50%", "95%"))
        lines = [f"{'':{width}}{titles}{'mcse':>10}{'ess_bulk':>10}{'ess_tail':>10}{'rhat':>8}"]
        columns = self._names, means, deviations, quantiles.T, self.mcse, self.ess_bulk, self.ess_tail, self.rhat
        for name, mean, deviation, limits, error, bulk, tail, rhat in zip(*columns, strict=True):
            # Enough digits to show the spread of a value that is far from 0, up to the 16 that a float holds.
            digits = 4 + int(np.log10(np.clip(abs(mean) / deviation if deviation else 1, 1, 1e12)))
            cells = "".join(f" {x:11.{4 if x is deviation else digits}g}" for x in (mean, deviation, *limits))
            lines.append(f"{name:{width}}{cells}{error:10.2g}{bulk:10.0f}{tail:10.0f}{rhat:8.3f}")
        if self._evidence is not None:
            lines.append(f"Log evidence: {self._evidence}")
        if self._run is not None and (count := self._run.state.divergences.sum()):
            lines.append(f"Divergent trajectories: {count}")
        return "\n".join([*lines, *(f"Not mixed: {problem}." for problem in self._problems)])

    def estimate(self, h: Function | None = None) -> Estimate:
        """Estimate the mean of a function under the target, with an error that allows for autocorrelation.

        Parameters
        ----------
        h : function, optional
            A vectorised function. It gets n draws in shape (n, d), or in shape (n,) if the start was a single number,
            and returns a number or an array for each. By default the mean of the draws themselves is estimated.

        Returns
        -------
        Estimate
            The mean over all the chains, with its Monte Carlo standard error and confidence intervals.

        Raises
        ------
        ValueError
            If the chains have fewer than 4 draws each, or `h` returns the wrong shape or a value that is not finite.
        TypeError
            If `h` is not a function.

        Warns
        -----
        ConvergenceWarning
            If the chains have not mixed. The estimate is then not `converged`.
        RuntimeWarning
            If `h` changed at fewer than 20 steps, which is too few to give an error. Nor is that estimate `converged`.

        Notes
        -----
        The standard error is the standard deviation of `h` over the square root of its effective sample size, which
        comes from Geyer's initial monotone sequence estimator [1]_. A confidence interval describes the error of the
        simulation, and shrinks as the run grows. It is not a credible interval of the target.

        References
        ----------
        .. [1] C. J. Geyer, "Practical Markov chain Monte Carlo", Statistical Science 7, 1992.

        Examples
        --------
        The second moment of a standard normal distribution is 1.

        >>> trace = mcx.metropolis(lambda x: -x * x / 2, 0, chains=64, rng=1)
        >>> estimate = trace.estimate(np.square)
        >>> low, high = estimate.interval(0.999)
        >>> round(estimate.value, 1), low < 1 < high
        (1.0, True)

        The mean of an indicator is a probability.

        >>> round(trace.estimate(lambda x: x > 0).value, 1)
        0.5
        """
        values = self._values(h)
        estimate = self._estimate(values)
        changes = int((values[:, 1:] != values[:, :-1]).sum(axis=(0, 1)).min())
        self._warn()
        if not self.converged:
            estimate.problems, estimate.converged = self.problems, False
        elif changes < _FEWEST_CHANGES:
            message = f"h changed at only {changes} steps, so its error is unknown: a rare event needs a longer run"
            report(estimate, [message])
        return estimate

    def _values(self, h: Function | None) -> Floats:
        """Return h at every draw, with the chain and the draw as the first two axes."""
        self._measured.check_length()
        points = self._draws.reshape(-1) if self._is_scalar else self._draws.reshape(-1, self._draws.shape[2])
        values = points.astype(np.float64, copy=False) if h is None else _averages.values_of(Callback("h", h), points)
        return values.reshape(*self._draws.shape[:2], *values.shape[1:])

    @staticmethod
    def _estimate(values: Floats) -> Estimate:
        chains, length = values.shape[:2]
        summary = _averages.summary_of(values.reshape(chains, length, -1))
        return Estimate(summary, values.shape[2:], chains * length, "mcmc")

    @documented
    def extend(self, draws: int, *, executor: Any = None, progress: Any = False, **functions: Any) -> Self:
        """Resume the run, and return a new trace with more draws in each chain.

        The draws have the same bits as if the run had never stopped, even after pickling. There is no new warm-up.

        Parameters
        ----------
        draws : int
            The number of draws to add to each chain. They are thinned as the earlier ones were.
        {executor}
        {progress}
        **functions : function or Transition
            After unpickling, any argument of the run that could not be pickled, such as a lambda. Pass it under its own
            name, such as ``logpdf=``, ``gradient=`` or ``transition=``.

        Returns
        -------
        Trace
            The old draws followed by the new ones. This trace does not change.

        Raises
        ------
        TypeError
            If the trace was made from bare draws, a function that could not be pickled is not passed again, or a
            keyword is not a function of the run.
        ValueError
            If `draws` is less than 1, or the target or the transition is not the one that the run was made with.
        MemoryError
            If the new draws would not fit in memory.

        Warns
        -----
        ConvergenceWarning
            If the longer chains have still not mixed.

        Examples
        --------
        A run that is made in two pieces equals one that is made at once.

        >>> def logpdf(x):
        ...     return -x * x / 2
        >>> longer = mcx.metropolis(logpdf, 0, 1000, chains=64, rng=1).extend(500)
        >>> longer.draws.shape
        (64, 1500, 1)
        >>> np.array_equal(longer.draws, mcx.metropolis(logpdf, 0, 1500, chains=64, rng=1).draws)
        True
        """
        if self._run is None:
            raise TypeError("a trace that was made from bare draws cannot be extended")
        more, thin = checks.count("draws", draws, 1), self._run.thin
        arguments = self._run.arguments.completed(functions, replaceable=_REPLACEABLE)
        if functions:
            raise TypeError(f"extend takes only functions of the run, and {next(iter(functions))} is not one")
        (chains, d), recipe = self._run.state.states.shape, recipe_from_stored(arguments)
        transition, state = recipe.build(), copy.deepcopy(self._run.state)
        parts, out = transition._parts(np.arange(d)), Draws.empty(chains, more, d)
        run = Run.resumed(parts, state)
        with resumed_run(state.threads, executor, progress, "steps") as workers:
            run.fill(out, thin, workers, range(state.step, state.step + more * thin))
        saved = SavedRun.of(state, thin, recipe, self._run.goal and self._run.goal.extended())
        return self._of(run, transition, saved, out, self._names, earlier=self)

    def to_arviz(self) -> Any:
        """Convert the draws for ArviZ, which has more plots and diagnostics.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            Whichever the installed ArviZ uses. Its posterior group has a variable for each name. If the coordinates
            were not named, it has the single variable ``x``. Its group ``sample_stats`` has the `log_density`, if there
            is one, as ``lp``.

        Raises
        ------
        ImportError
            If ArviZ is not installed.
        ValueError
            If ArviZ cannot hold one of the names: "chain" or "draw", which are its axes, or, from ArviZ 1.0, a name
            that has a slash in it.

        Examples
        --------
        Each named coordinate becomes a variable with the axes chain and draw.

        >>> trace = mcx.metropolis(lambda x: -x * x / 2, 0, chains=64, names=["mu"], rng=1)
        >>> mu = trace.to_arviz().posterior["mu"]
        >>> mu.dims, mu.shape
        (('chain', 'draw'), (64, 1000))
        """
        return inference_data(self._draws, self._names, getattr(self, "log_density", None))

    def __repr__(self) -> str:
        chains, length, d = self._draws.shape
        return f"<Trace(chains={chains}, draws={length}, dimension={d}{'' if self.converged else ', not converged'})>"

    def _pack(self) -> dict[str, Any]:
        return {
            "draws": self._draws,
            "names": self._names,
            "is_scalar": self._is_scalar,
            "rates": self._rates,
            "run": None if self._run is None else self._run.to_stored(),
            "log_densities": self._log_densities,
            "evidence": self._evidence,
        }

    def _unpack(self, stored: dict[str, Any]) -> None:
        run = None if stored["run"] is None else SavedRun.from_stored(stored["run"])
        self._set(
            stored["draws"],
            stored["names"],
            is_scalar=stored["is_scalar"],
            rates=stored["rates"],
            run=run,
            log_densities=stored.get("log_densities"),
            evidence=stored.get("evidence"),
        )
