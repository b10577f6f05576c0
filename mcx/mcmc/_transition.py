"""The base class of the transitions."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import generator_from
from mcx._native.mcmc.transition_kernels import TransitionKernel
from mcx._parallel.runs import KeyRule, keyed_run
from mcx._util.arrays import real_array
from mcx._util.docstrings import documented
from mcx._util.labels import Labels, aligned, labels_of
from mcx._util.pickling import Rebuilt
from mcx._util.types import Floats, RngLike
from mcx.mcmc._draws import Draws, Shown
from mcx.mcmc._plan import KernelContext, Part
from mcx.mcmc._run import Run
from mcx.mcmc._space import Indices, LogDensity, Space
from mcx.mcmc._tuning import Tuning


class Transition(Rebuilt):
    """The base class of the rules by which a Markov chain makes one step.

    A transition, also called a transition kernel, leaves its target distribution unchanged. `run` repeats one, and
    `Gibbs` combines several. What a run learns in its warm-up is kept in its `Trace`, so a transition itself never
    changes, and can serve any number of runs.

    This class is for `isinstance` and annotations, and is not meant to be subclassed. For a rule of your own, give a
    proposal to `Hastings` or a conditional to `Gibbs`.

    See Also
    --------
    RandomWalk : Random-walk Metropolis.
    Independence : Metropolis-Hastings with proposals from a fixed distribution.
    Hastings : Metropolis-Hastings with a proposal of your own.
    Slice : Slice sampling.
    Gibbs : A sweep over blocks of coordinates.

    Examples
    --------
    Chains that start in the target distribution stay in it, although many of them move.

    >>> walk = mcx.mcmc.RandomWalk(lambda x: -x * x / 2)
    >>> isinstance(walk, mcx.mcmc.Transition)
    True
    >>> x, accepted = walk.step(mcx.default_rng(1).standard_normal(10_000), rng=2)
    >>> x.std().round(1), bool(accepted.mean() > 0.4)
    (np.float64(1.0), True)
    """

    __module__ = "mcx.mcmc"
    _PICKLE_VERSION = 1

    _density: LogDensity | None = None  # the target, which a Gibbs sweep and its conditionals do not have
    # Whether it calls a user's function that draws for all the chains from one generator, so they cannot be divided.
    _draws_in_python = False

    def _parts(self, block: Indices) -> list[Part]:
        """Return the simple transitions that make up this one, each with the coordinates that it moves."""
        return [Part(self, block)]

    @property
    def _coordinates(self) -> Labels | None:
        """The labels of the coordinates, in order, if a labelled distribution among the arguments fixes them."""
        return self._density.distribution._coordinates if self._density and self._density.distribution else None

    def _in_order(self, labels: Labels) -> Transition:
        """Return the same transition, with its labelled arguments put in the order of these labels."""
        return self

    def _with_arguments(self, **changes: Any) -> Transition:
        """Return a transition with these arguments replaced, or this one if they are the objects that it has."""
        is_same = all(value is self._arguments[name] for name, value in changes.items())
        return self if is_same else type(self)(**{**self._arguments, **changes})

    @property
    def _is_discrete(self) -> bool:
        return self._density is not None and self._density.is_discrete

    @property
    def _is_compiled(self) -> bool:
        """Whether it evaluates only compiled functions."""
        return self._density is not None and self._density.callback.is_compiled

    def _evaluations(self, tuning: Tuning, first: int, steps: int) -> int:
        """Return the evaluations that a chain needs for so many steps from step `first` on, for a run with a budget."""
        return steps

    def _initial_tuning(self, space: Space, block: Indices) -> Tuning:
        """Return the tuning that a run starts with, or raise an error if the transition cannot move this block."""
        return None

    def _kernel(self, context: KernelContext) -> TransitionKernel:
        """Build the compiled kernel that makes this transition's steps for a range of chains."""
        raise NotImplementedError

    def _adapted(self, tuning: Tuning, draws: Floats, report: Floats, is_last: bool) -> Tuning:
        """Return the tuning for the steps after a window of the warm-up.

        `draws` are recent draws of the block's coordinates. `report` holds the kernels' sums over the window, divided
        by its number of steps, with a row for each chain.
        """
        return tuning

    def _shown(self, draws: Draws, space: Space) -> Shown:
        """Return the chains' draws as the user gets them."""
        return Shown(space.typed(draws.points), draws.log_densities, space.is_scalar, is_transformed=False)

    def _space(self, name: str, states: Floats, is_scalar: bool, integer: Any) -> Space:
        return Space.holding(name, states, is_scalar, self._is_discrete if integer is None else integer)

    @documented
    def step(
        self, x: ArrayLike, rng: RngLike = None, *, integer: ArrayLike | None = None
    ) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Move many chains by one step, without adapting.

        Use this for a loop of your own, such as simulated annealing or the move step of a particle method.

        Parameters
        ----------
        x : array_like of shape (chains,) or (chains, d)
            The current state of each chain, at which the density must be positive. It is not changed.
        {rng}
        integer : bool or sequence of bool, optional
            Whether the coordinates are integers: one value for all of them, or one for each. By default they are only
            if the target or the proposal is a discrete distribution.

        Returns
        -------
        x : ndarray
            The new states, in the shape of the old ones.
        accepted : ndarray of bool, shape (chains,)
            Whether each chain accepted its proposal. For `Gibbs` it has a column for each update of the sweep.

        Raises
        ------
        ValueError
            If `x` is empty, has the wrong shape, or holds a state that is not finite or has zero density. Also if the
            log-density returns the wrong shape or ``+inf``.
        TypeError
            If `x` does not hold real numbers, or `integer` is not one boolean or one for each coordinate.

        Warns
        -----
        RuntimeWarning
            If a log-density was NaN at some proposals, which are rejected.

        See Also
        --------
        run : Make many steps, with a warm-up and diagnostics, at a far lower cost for each step.

        Notes
        -----
        In a loop, pass one generator to every call. The same integer seed would repeat the same random numbers.

        Examples
        --------
        The chains that moved are those that accepted their proposals.

        >>> walk = mcx.mcmc.RandomWalk(lambda x: -x * x / 2)
        >>> x, accepted = walk.step(np.zeros(1000), rng=1)
        >>> np.array_equal(x != 0, accepted)
        True

        After a few more steps they have spread out over the standard normal target.

        >>> rng = mcx.default_rng(2)
        >>> for _ in range(20):
        ...     x, accepted = walk.step(x, rng)
        >>> bool(0.9 < x.std() < 1.1)
        True
        """
        x = aligned("x", x, "the distribution", self._coordinates, 1)
        if (labels := labels_of(x, 1)) is not None and (ordered := self._in_order(labels)) is not self:
            return ordered.step(x, rng, integer=integer)
        given, integer = real_array("x", x), aligned("integer", integer, "x", labels)
        if given.ndim not in (1, 2) or given.size == 0:
            raise ValueError(f"x must have shape (chains,) or (chains, d), and not be empty, not {given.shape}")
        states = np.array(given, np.float64, order="C").reshape(len(given), -1)
        space, generator = self._space("x", states, given.ndim == 1, integer), generator_from(rng)
        with keyed_run(generator, KeyRule.LOW_WORD_FIRST) as (key, workers):
            run = Run.started(self._parts(np.arange(states.shape[1])), space, "x", states, key, workers)
            run.fill(Draws.empty(len(states), 1, states.shape[1]), 1, workers, range(1))
            run.warn_of_nan()
        return space.for_user(run.state.states), self._by_part(run.state.accepted > 0)

    def _by_part(self, table: NDArray[Any]) -> NDArray[Any]:
        """Give a table of shape (chain, part) the shape that users see: only `Gibbs` keeps the second axis."""
        return table[:, 0]
