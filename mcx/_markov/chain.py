"""The public class `MarkovChain`. Its methods hold the documentation, and leave the work to the modules beside it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse

from mcx._markov import arguments, averages, evolution, observed, passage, spectrum, stationary
from mcx._markov import target as hastings
from mcx._markov.graph import Classes
from mcx._markov.matrix import Csr, csr, transition_matrix
from mcx._markov.simulation import Transitions
from mcx._markov.states import States
from mcx._util import checks
from mcx._util.docstrings import documented
from mcx._util.limits import check_room
from mcx._util.pickling import WithAttributes
from mcx._util.types import Floats, RngLike
from mcx.estimators._estimate import Estimate

_Method = Literal["alias", "cumulative"]


class MarkovChain(WithAttributes):
    """A discrete-time Markov chain on finitely many states, to simulate or to analyse exactly.

    Parameters
    ----------
    P : array_like, SciPy sparse matrix or DataFrame
        The transition matrix, in which ``P[i, j]`` is the probability of a step from i to j. It is copied. Rows that
        miss 1 only by rounding, as three times 0.333 does, are rescaled. A DataFrame brings its labels, and its columns
        are matched to its index.
    states : sequence, optional
        A distinct, hashable label for each row. Methods then take and return labels in place of 0, 1, 2, ...

    Raises
    ------
    ValueError
        If `P` is not square, has an entry that is negative or not finite, or has a row that does not sum to 1. Also if
        `states` has the wrong length, or a repeated or missing label.
    TypeError
        If `P` does not hold real numbers, or `states` is a set or holds a label that is not hashable.

    See Also
    --------
    MarkovChain.fit : Estimate a chain from observed paths.
    MarkovChain.from_target : Build a chain that has a given stationary distribution.
    metropolis : Markov chain Monte Carlo on continuous or unbounded spaces.

    Notes
    -----
    A result with a value for each state is an array in the order of `states`. An argument with a value for each state
    may also be a dict or a Series, in which states that are left out have the value 0.

    A sparse `P` gives a sparse chain, whose memory grows with its non-zeros. A chain never changes, and can be pickled.

    Examples
    --------
    A dry day is followed by a wet one with probability 0.1, and a wet day by another with probability 0.5.

    >>> chain = mcx.MarkovChain([[0.9, 0.1], [0.5, 0.5]], states=["dry", "wet"])
    >>> chain.n_states, chain.states.tolist(), chain.P[1].tolist()
    (2, ['dry', 'wet'], [0.5, 0.5])

    In the long run one day in six is wet, and a simulation agrees.

    >>> chain.stationary().round(2)
    array([0.83, 0.17])
    >>> (chain.simulate(10**5, start="wet", rng=1) == "wet").mean().round(2)
    np.float64(0.17)

    The properties describe the chain's structure.

    >>> chain.is_irreducible, chain.is_reversible, chain.period
    (True, True, 1)
    >>> len(chain.communicating_classes), chain.recurrent_classes[0].tolist()
    (1, ['dry', 'wet'])
    """

    __module__ = "mcx"  # the name that pickles hold
    _PICKLE_VERSION = 1

    def __init__(self, P: Any, states: Any = None) -> None:
        self._set(*transition_matrix("P", P, states), not issparse(P))

    def _set(self, matrix: Csr, states: States, dense: bool) -> None:
        self._matrix, self._states, self._dense = matrix, states, dense
        self._transitions = Transitions(matrix)

    @classmethod
    def fit(
        cls,
        paths: Any,
        states: Any = None,
        *,
        pseudocount: float = 0.0,
        dead_ends: Literal["raise", "absorb"] = "raise",
        sparse: bool = False,
    ) -> Self:
        """Estimate a chain from observed paths, by maximum likelihood.

        The estimate of ``P[i, j]`` is the share of the steps from i that went to j.

        Parameters
        ----------
        paths : sequence
            One path, an array with a path in each row, or a list of lists or arrays of any lengths. A tuple or a string
            within it is one state. A missing or masked state is a gap, which no step crosses.
        states : sequence, optional
            All the states, in order. By default they are those that were observed, sorted.
        pseudocount : float, optional
            A number to add to the count of every transition, so that none is impossible. The result is then the
            posterior mean under a symmetric Dirichlet prior on each row.
        dead_ends : {"raise", "absorb"}, optional
            What to do with a state from which no step was observed. "absorb" makes it absorbing. With "raise" it is an
            error, unless a pseudocount makes its row uniform.
        sparse : bool, optional
            Whether the chain is to be sparse. A sparse chain cannot have a pseudocount.

        Returns
        -------
        MarkovChain
            The fitted chain, with the observed states as its labels.

        Raises
        ------
        ValueError
            If the paths have no step, hold a state that is not in `states`, or leave a row unknown. Also if
            `pseudocount` is negative or is given with `sparse`, or if a dense chain would have over 30,000 states.
        TypeError
            If `paths` is not a sequence, mixes paths and single states, or holds a state that is not hashable.

        Warns
        -----
        RuntimeWarning
            If `paths` is a DataFrame of several columns, whose rows are taken as paths, or a Series whose dates are out
            of order.

        See Also
        --------
        path_probability : The likelihood of paths under a chain.

        Examples
        --------
        Of the four steps from "a", three go to "b". Both steps from "b" go back.

        >>> path = ["a", "a", "b", "a", "b", "a", "b"]
        >>> chain = mcx.MarkovChain.fit(path)
        >>> chain.states.tolist(), chain.P.tolist()
        (['a', 'b'], [[0.25, 0.75], [1.0, 0.0]])

        A pseudocount leaves some probability for the step that was never seen.

        >>> mcx.MarkovChain.fit(path, pseudocount=1).P[1].tolist()
        [0.75, 0.25]
        """
        absorb = checks.one_of("dead_ends", dead_ends, ("raise", "absorb")) == "absorb"
        # The limit on pseudocount keeps a row's total finite, and is far beyond where the counts cease to matter.
        matrix, found = observed.fitted(
            paths, states, checks.real("pseudocount", pseudocount, 0, 1e100), absorb, checks.flag("sparse", sparse)
        )
        return cls(matrix, found.labels)

    @classmethod
    def from_target(
        cls,
        target: Any,
        Q: Any,
        acceptance: Literal["metropolis", "barker"] | Callable[[Floats], ArrayLike] = "metropolis",
        *,
        log: bool = False,
        states: Any = None,
    ) -> Self:
        """Build the Metropolis-Hastings chain that has `target` as its stationary distribution.

        The chain proposes a step from `Q`. It accepts a step from i to j with probability
        ``phi(target[j] * Q[j, i] / (target[i] * Q[i, j]))``, and otherwise stays at i [1]_.

        Parameters
        ----------
        target : array_like, dict or Series
            A weight for each state. The weights need not sum to 1.
        Q : array_like, SciPy sparse matrix or DataFrame
            The transition matrix of the proposals. The chain is sparse if this is.
        acceptance : {"metropolis", "barker"} or function, optional
            The function phi: ``min(1, x)``, ``x / (1 + x)``, or a vectorised function of your own, with values in
            [0, 1] and ``phi(x) = x * phi(1 / x)``.
        log : bool, optional
            Whether `target` holds the logarithms of the weights, for weights beyond the range of a float.
        states : sequence, optional
            A distinct, hashable label for each row of `Q`.

        Returns
        -------
        MarkovChain
            A chain that satisfies detailed balance with respect to `target`.

        Raises
        ------
        ValueError
            If `Q` is not a transition matrix, `target` has the wrong length, a negative or infinite weight, or no mass,
            or `acceptance` is unknown or breaks the conditions above.
        TypeError
            If `target` or `Q` does not hold real numbers, or `log` is not a boolean.

        Warns
        -----
        RuntimeWarning
            If the chain is periodic, or some start does not lead to every state that has weight. Its distribution then
            need not tend to the target.

        See Also
        --------
        mcx.metropolis : The same method on spaces that are too large for a matrix.

        References
        ----------
        .. [1] W. K. Hastings, "Monte Carlo sampling methods using Markov chains and their applications", Biometrika 57,
           1970.

        Examples
        --------
        Uniform proposals become a chain that spends its time in the proportions 1 : 2 : 5.

        >>> chain = mcx.MarkovChain.from_target([1, 2, 5], np.full((3, 3), 1 / 3))
        >>> chain.stationary().round(12), chain.is_reversible
        (array([0.125, 0.25 , 0.625]), True)
        """
        proposal, found = transition_matrix("Q", Q, states)
        weights, support = hastings.weights_of(target, found, checks.flag("log", log))
        matrix = hastings.accepted(proposal, weights, support, acceptance, log)
        chain = cls(matrix if issparse(Q) else matrix.toarray(), found.labels)
        if problem := hastings.convergence_problem(chain._classes, support, found):
            checks.warn(problem)
        return chain

    @property
    def P(self) -> Any:
        """The transition matrix: a read-only array or, for a sparse chain, a new ``csr_array``."""
        return self._array.view() if self._dense else self._matrix.copy()

    @property
    def states(self) -> NDArray[Any]:
        """The labels of the states, in the order of the rows. Without labels they are 0, 1, 2, ..."""
        return self._states.all()

    @property
    def n_states(self) -> int:
        """The number of states."""
        return self._states.n

    @functools.cached_property
    def _array(self) -> Floats:
        array: Floats = self._matrix.toarray()
        array.flags.writeable = False
        return array

    @property
    def _uses_array(self) -> bool:
        """Whether products and eigenvalues are computed with a dense array."""
        return self._dense or self.n_states <= evolution.SMALL

    @property
    def _step_matrix(self) -> Any:
        return self._array if self._uses_array else self._matrix

    # Simulation

    @documented
    def simulate(
        self,
        length: int,
        start: Any = None,
        *,
        initial: Any = None,
        paths: int | None = None,
        method: _Method = "alias",
        indices: bool = False,
        executor: Any = None,
        rng: RngLike = None,
    ) -> NDArray[Any]:
        """Simulate one path of the chain, or several independent ones.

        Parameters
        ----------
        length : int
            The number of states in each path, of which the start is the first.
        start : state or sequence of states, optional
            The state at which every path starts, or one state for each path. Give either this or `initial`.
        initial : array_like, dict or Series, optional
            The distribution from which each path draws its start.
        paths : int, optional
            The number of paths. By default there is one for each state in a sequence `start`, or else a single path.
        method : {"alias", "cumulative"}, optional
            How a step is drawn. The alias method takes the same time for any row. "cumulative" is the inverse
            transform, which bisects the row's running sums. The two give different paths for the same seed.
        indices : bool, optional
            Whether to return row numbers even if the states have labels.
        {executor}
        {rng}

        Returns
        -------
        ndarray of shape (length,) or (paths, length)
            The states that were visited. It has one axis only if `paths` is not given and `start` is not a sequence.

        Raises
        ------
        ValueError
            If a count is negative, `start` is not a state or does not match `paths`, `initial` is not a distribution,
            or `method` is unknown.
        TypeError
            If both or neither of `start` and `initial` are given, or a count is not an integer.
        MemoryError
            If the paths would not fit in memory.

        See Also
        --------
        visits : Count the visits to each state, without storing the paths.
        average : Estimate a mean along the paths, without storing them.

        Notes
        -----
        A call takes 128 bits from `rng`, however long the run, as the key of a counter-based stream for each path. So
        the paths are the same for any number of threads, and asking for more paths, or longer ones, keeps those that
        you had.

        Examples
        --------
        A cycle shows the layout: there is a row for each start, and the start comes first.

        >>> cycle = mcx.MarkovChain([[0, 1, 0], [0, 0, 1], [1, 0, 0]], states="abc")
        >>> cycle.simulate(4, start=["a", "c"], rng=1).tolist()
        [['a', 'b', 'c', 'a'], ['c', 'a', 'b', 'c']]

        Many paths estimate the probability of any event. After a dry day, five more follow with probability
        ``0.9**5``, or about 0.6.

        >>> weather = mcx.MarkovChain([[0.9, 0.1], [0.5, 0.5]], states=["dry", "wet"])
        >>> days = weather.simulate(6, start="dry", paths=10_000, rng=1)
        >>> (days == "dry").all(axis=1).mean().round(1)
        np.float64(0.6)
        """
        run, count = arguments.planned_run(
            self._transitions, self._states, length, start, initial=initial, paths=paths, method=method
        )
        indices = checks.flag("indices", indices)
        check_room(run.length * (1 if count is None else count), "length times paths", "visits and average store none")
        with run.keyed(rng, executor) as (run, workers):
            visited = run.states(0, 1, workers)[0] if count is None else run.states(0, count, workers)
            return visited if indices else self._states.named(visited)

    @documented
    def visits(
        self,
        length: int,
        start: Any = None,
        *,
        initial: Any = None,
        paths: int | None = None,
        warmup: int = 0,
        method: _Method = "alias",
        executor: Any = None,
        rng: RngLike = None,
    ) -> NDArray[np.int64]:
        """Count the visits to each state, over the paths that `simulate` would draw, without storing them.

        Parameters
        ----------
        length : int
            The number of states that are counted in each path.
        start : state or sequence of states, optional
            The state at which every path starts, or one state for each path. Give either this or `initial`.
        initial : array_like, dict or Series, optional
            The distribution from which each path draws its start.
        paths : int, optional
            The number of paths. By default there is one for each state in a sequence `start`, or else a single path.
        warmup : int, optional
            The number of steps of warm-up, also called burn-in, that each path takes before the counting starts.
        method : {"alias", "cumulative"}, optional
            How a step is drawn: by the alias method, or by the inverse transform.
        {executor}
        {rng}

        Returns
        -------
        ndarray of int64, shape (n_states,)
            The number of visits to each state, summed over the paths.

        Raises
        ------
        ValueError
            If a count is negative or too large for the run to finish, `start` is not a state or does not match `paths`,
            `initial` is not a distribution, or `method` is unknown.
        TypeError
            If both or neither of `start` and `initial` are given, or a count is not an integer.

        See Also
        --------
        stationary : The exact long-run share of each state.
        average : A mean along the paths, with its error.

        Examples
        --------
        The shares of a long path's visits approach the stationary distribution, which is (0.75, 0.25).

        >>> chain = mcx.MarkovChain([[0.9, 0.1], [0.3, 0.7]])
        >>> counts = chain.visits(10**6, start=0, rng=1)
        >>> (counts / counts.sum()).round(2)
        array([0.75, 0.25])
        """
        run, count = arguments.planned_run(
            self._transitions, self._states, length, start, initial=initial, paths=paths, method=method
        )
        run, skip = arguments.with_warmup(run, warmup, count, executor)
        with run.keyed(rng, executor) as (run, workers):
            return run.counts(0, 1 if count is None else count, skip, workers)

    @documented
    def average(
        self,
        h: Any,
        length: int,
        start: Any = None,
        *,
        initial: Any = None,
        paths: int | None = None,
        warmup: int = 0,
        method: _Method = "alias",
        executor: Any = None,
        rng: RngLike = None,
    ) -> Estimate:
        """Estimate the long-run mean of `h`, along the paths that `simulate` would draw, without storing them.

        Parameters
        ----------
        h : function, array_like, dict or Series
            A number or an array for each state. A function is called on the array of all the states.
        length : int
            The number of states that count in each path. A single path needs at least 256.
        start : state or sequence of states, optional
            The state at which every path starts, or one state for each path. Give either this or `initial`.
        initial : array_like, dict or Series, optional
            The distribution from which each path draws its start.
        paths : int, optional
            The number of paths. By default there is one for each state in a sequence `start`, or else a single path.
        warmup : int, optional
            The number of steps of warm-up, also called burn-in, that each path takes before the states that count.
        method : {"alias", "cumulative"}, optional
            How a step is drawn: by the alias method, or by the inverse transform.
        {executor}
        {rng}

        Returns
        -------
        Estimate
            The mean over all the paths, with its standard error and confidence intervals.

        Raises
        ------
        ValueError
            If `h` lacks a finite value for some state, or gives other values when it is called again. Also if a count
            is out of range, `start` is not a state, `initial` is not a distribution, or `method` is unknown.
        TypeError
            If both or neither of `start` and `initial` are given, or a count is not an integer.

        Warns
        -----
        RuntimeWarning
            If the run shows that the error bar is too narrow for the stationary mean. `converged` is then False.

        See Also
        --------
        stationary : The exact distribution, whose product with the values of `h` is the exact mean.

        Notes
        -----
        The error of a single path comes from the method of batch means, with 32 batches. That of several paths comes
        from the paths' own means.

        The run is checked for a path that is short for the chain's memory, and for paths that still remember their
        start. With at most 512 states and one recurrent class, the result is also compared with the exact mean. In a
        larger chain, a part that no path has reached goes unseen.

        Examples
        --------
        The mean of an indicator is the long-run share of wet days, which is 1/6.

        >>> chain = mcx.MarkovChain([[0.9, 0.1], [0.5, 0.5]], states=["dry", "wet"])
        >>> low, high = chain.average(lambda s: s == "wet", 10**6, start="dry", rng=1).interval(0.999)
        >>> low < 1 / 6 < high < low + 0.01
        True
        """
        run, count = arguments.planned_run(
            self._transitions, self._states, length, start, initial=initial, paths=paths, method=method
        )
        count = checks.integer("paths", 1 if count is None else count, least=1)
        checks.count("length", length, averages.least_length(count))
        run, skip = arguments.with_warmup(run, warmup, count, executor)
        table = averages.table_of(h, self._states)
        is_cheap = self.n_states <= evolution.SMALL and len(self._classes.roots) == 1
        with run.keyed(rng, executor) as (run, workers):
            return averages.average(run, table, skip, count, workers, self._classes, self._limit if is_cheap else None)

    # Structure

    @functools.cached_property
    def _classes(self) -> Classes:
        return Classes(self._matrix)

    @functools.cached_property
    def _balance(self) -> stationary.Balance:
        return stationary.balance_of(self._matrix, self._classes)

    @property
    def communicating_classes(self) -> list[NDArray[Any]]:
        """The communicating classes, which are the largest sets of states that all lead to each other.

        Each is an array of states. They are in the order of their first states.
        """
        return list(map(self._states.named, self._classes.members(False)))

    @property
    def recurrent_classes(self) -> list[NDArray[Any]]:
        """The recurrent classes, which are the communicating classes that the chain never leaves.

        Each is an array of states. An absorbing state is a class of its own, and a state in no class is transient.
        """
        return list(map(self._states.named, self._classes.members(True)))

    @property
    def is_irreducible(self) -> bool:
        """Whether the chain is irreducible, which means that every state leads to every other."""
        return self._classes.count == 1

    @property
    def period(self) -> int:
        """The period: the greatest common divisor of the numbers of steps in which a state can return to itself.

        It is 1 for an aperiodic chain. For a reducible one it is the least common multiple over the recurrent classes.
        """
        return self._classes.period

    @property
    def is_reversible(self) -> bool:
        """Whether the chain satisfies detailed balance, to a relative error of 1e-10.

        That is, ``pi[i] * P[i, j] == pi[j] * P[j, i]`` for every stationary distribution pi and all states i and j.
        """
        return self._balance.is_reversible

    # Distributions over the states

    @functools.cached_property
    def _class_distributions(self) -> Floats:
        return stationary.class_distributions(self._matrix, self._classes, self._balance, self._dense)

    def _limit(self, first: Floats | None = None) -> Floats:
        """Return the long-run distribution from an initial one, which only several recurrent classes need."""
        shares = stationary.class_shares(self._matrix, self._classes, first, self._dense)
        return stationary.mixture(self._classes, self._class_distributions, shares)

    def stationary(self, start: Any = None, *, initial: Any = None) -> Floats:
        """Compute the stationary distribution: the long-run share of its time that the chain spends in each state.

        Parameters
        ----------
        start : state, optional
            The state at which the chain starts. This or `initial` is needed only if there are several recurrent
            classes, whose own stationary distributions are then weighted by the probabilities of ending in them.
        initial : array_like, dict or Series, optional
            The distribution of the first state, in place of `start`.

        Returns
        -------
        ndarray of shape (n_states,)
            The distribution pi, for which ``pi @ P == pi``. It is 0 at the transient states.

        Raises
        ------
        ValueError
            If there are several recurrent classes and no start is given, or if `start` is not a state or `initial` is
            not a distribution.
        TypeError
            If both `start` and `initial` are given.
        RuntimeError
            If a large sparse chain can be neither eliminated nor iterated to the error below.
        OverflowError
            If the chain takes over 1e285 steps to move between its parts.

        See Also
        --------
        distribution : The distribution after a given number of steps.
        mixing_time : The number of steps that it takes to come close to this one.

        Notes
        -----
        The method is GTH elimination [1]_, which never subtracts. For a dense chain each entry therefore has a small
        relative error, however weakly the states are coupled. The same holds for a sparse chain unless elimination
        would fill it in. Iteration then takes over, and the errors sum to less than about 1e-7.

        References
        ----------
        .. [1] W. K. Grassmann, M. I. Taksar and D. P. Heyman, "Regenerative analysis and steady state distributions for
           Markov chains", Operations Research 33, 1985.

        Examples
        --------
        The second state is left three times as readily as the first. The answer is accurate even though the two are
        coupled at the level of rounding.

        >>> mcx.MarkovChain([[1 - 1e-15, 1e-15], [3e-15, 1 - 3e-15]]).stationary()
        array([0.75, 0.25])

        With two absorbing states, the answer depends on the start.

        >>> mcx.MarkovChain([[1, 0, 0], [0.1, 0.6, 0.3], [0, 0, 1]]).stationary(start=1).round(12)
        array([0.25, 0.  , 0.75])
        """
        return self._limit(arguments.optional_start(self._states, start, initial))

    def distribution(self, steps: int, start: Any = None, *, initial: Any = None) -> Floats:
        """Compute the distribution of the state after a number of steps.

        Parameters
        ----------
        steps : int
            The number of steps, which may be 0.
        start : state, optional
            The state at which the chain starts. Give either this or `initial`.
        initial : array_like, dict or Series, optional
            The distribution of the first state.

        Returns
        -------
        ndarray of shape (n_states,)
            The probability of each state: the initial distribution times the power `steps` of `P`.

        Raises
        ------
        ValueError
            If `steps` is negative, `start` is not a state, or `initial` is not a distribution. Also if a large sparse
            chain would take too long over so many steps.
        TypeError
            If both or neither of `start` and `initial` are given, or `steps` is not an integer.

        See Also
        --------
        stationary : The distribution in the long run.

        Notes
        -----
        The matrix is squared repeatedly where that is quicker, so the time grows only as the logarithm of `steps`. A
        sparse chain of over 2,048 states takes its steps one by one.

        Examples
        --------
        A machine that fails for good with probability 1/2 at each step still works after three with probability 1/8.

        >>> mcx.MarkovChain([[0.5, 0.5], [0, 1]]).distribution(3, start=0)
        array([0.125, 0.875])
        """
        steps = checks.count("steps", steps, 0)
        first = arguments.required_start(self._states, start, initial)
        return evolution.distribution_after(self._step_matrix, first, steps)

    def tv_distance(self, steps: int, start: Any = None, *, initial: Any = None) -> Floats:
        """Compute the total-variation distance from the stationary distribution after 0, 1, ..., `steps` steps.

        Parameters
        ----------
        steps : int
            The last number of steps for which the distance is wanted.
        start : state, optional
            The state at which the chain starts. With neither this nor `initial`, each distance is the greatest over all
            the starting states.
        initial : array_like, dict or Series, optional
            The distribution of the first state, in place of `start`.

        Returns
        -------
        ndarray of shape (steps + 1,)
            The distances, which lie between 0 and 1.

        Raises
        ------
        ValueError
            If `steps` is negative, `start` is not a state, or `initial` is not a distribution. Also if there are
            several recurrent classes and no start is given, or if the computation would take too long.
        TypeError
            If both `start` and `initial` are given, or `steps` is not an integer.
        RuntimeError
            If the stationary distribution of a large sparse chain cannot be found accurately.

        See Also
        --------
        mixing_time : The first step at which the distance is small enough.
        mcx.plot.mixing : Plot the distances.

        Notes
        -----
        The total-variation distance between two distributions is the most by which they differ on the probability of
        any set of states. It equals half the sum of the absolute differences of their entries.

        Examples
        --------
        This chain's second eigenvalue is 1/2, so each step halves the distance.

        >>> mcx.MarkovChain([[0.75, 0.25], [0.25, 0.75]]).tv_distance(3)
        array([0.5   , 0.25  , 0.125 , 0.0625])
        """
        steps, first = checks.count("steps", steps, 0), arguments.optional_start(self._states, start, initial)
        return evolution.distances(self._step_matrix, first, self._limit(first), steps)

    def mixing_time(self, epsilon: float = 0.25, start: Any = None, *, initial: Any = None) -> int:
        """Find the fewest steps after which the chain is within `epsilon` of its stationary distribution.

        Parameters
        ----------
        epsilon : float, optional
            The total-variation distance to reach, between 1e-12 and 1. The default of 1/4 is the convention [1]_.
        start : state, optional
            The state at which the chain starts. With neither this nor `initial`, the worst starting state counts.
        initial : array_like, dict or Series, optional
            The distribution of the first state, in place of `start`.

        Returns
        -------
        int
            The first number of steps at which `tv_distance` is at most `epsilon`.

        Raises
        ------
        ValueError
            If the chain is periodic, or has several recurrent classes and no start is given. Also if `epsilon` is out
            of range, the start is not valid, or a sparse chain has too many starting states to follow them all.
        TypeError
            If both `start` and `initial` are given, or `epsilon` is not a number.
        RuntimeError
            If the search takes too long, on a sparse chain of over 2,048 states.
        OverflowError
            If the mixing time is over 2**100 steps.

        See Also
        --------
        tv_distance : The distance after each step.
        spectral_gap : The rate at which the distance falls in the end.

        References
        ----------
        .. [1] D. A. Levin and Y. Peres, "Markov Chains and Mixing Times", 2nd edition, American Mathematical
           Society, 2017.

        Examples
        --------
        The distance starts at 1/2 and halves at each step, so six steps of burn-in bring it below 0.01.

        >>> mcx.MarkovChain([[0.75, 0.25], [0.25, 0.75]]).mixing_time(0.01)
        6
        """
        epsilon = checks.real("epsilon", epsilon, evolution.LEAST_DISTANCE, 1)
        first = arguments.optional_start(self._states, start, initial)
        limit = self._limit(first)
        evolution.check_aperiodic(self._classes, limit)
        return evolution.mixing_time(self._step_matrix, first, limit, epsilon)

    def spectral_gap(self) -> float:
        """Compute the absolute spectral gap: one minus the second greatest modulus of an eigenvalue of `P`.

        Its reciprocal is the relaxation time. In the end, the distance from the stationary distribution shrinks by a
        factor of about ``1 - gap`` at each step.

        Returns
        -------
        float
            The gap, between 0 and 1. It is 0 if the chain is periodic or has several recurrent classes.

        Raises
        ------
        RuntimeError
            If the gap is lost in rounding, or iteration does not find the gap of a large sparse chain.

        Warns
        -----
        RuntimeWarning
            If the eigenvalues are too sensitive to rounding to be trusted, as they can be for an irreversible chain.

        See Also
        --------
        mixing_time : The number of steps to come within a given distance, which needs no eigenvalues.

        Examples
        --------
        For two states with switching probabilities a and b, the second eigenvalue is ``1 - a - b``.

        >>> round(mcx.MarkovChain([[0.9, 0.1], [0.5, 0.5]]).spectral_gap(), 12)
        0.6
        """
        if len(self._classes.roots) > 1 or self.period > 1:
            return 0.0
        return spectrum.spectral_gap(
            self._matrix, self._classes, self._limit, self.is_irreducible and self.is_reversible, self._uses_array
        )

    # First passage, and the probability of a path

    def hitting_times(self, targets: Any) -> Floats:
        """Compute the expected number of steps until the chain first reaches a target, from each state.

        These are also called mean first-passage times.

        Parameters
        ----------
        targets : state, collection of states, or array_like of bool
            The states to reach. Booleans, one for each state, are a mask.

        Returns
        -------
        ndarray of shape (n_states,)
            The expected steps. The value is 0 at a target, and ``inf`` where the chain might never reach one.

        Raises
        ------
        ValueError
            If `targets` is an empty collection, or holds something that is not a state.
        RuntimeError
            If a large sparse chain can be neither eliminated nor iterated to a proven error of 1e-7.
        OverflowError
            If an expected time is finite, but too near the limit of a float's range to be computed.

        See Also
        --------
        hitting_probabilities : The probability of reaching a target at all.

        Examples
        --------
        The chain waits 4 steps on average in the first state, and then 2 in the second.

        >>> mcx.MarkovChain([[0.75, 0.25, 0], [0, 0.5, 0.5], [0, 0, 1]]).hitting_times(2)
        array([6., 2., 0.])
        """
        return passage.hitting_times(self._matrix, self._states.mask("targets", targets), self._dense)

    def hitting_probabilities(self, targets: Any) -> Floats:
        """Compute the probability that the chain ever reaches a target, from each state.

        Parameters
        ----------
        targets : state, collection of states, or array_like of bool
            The states to reach. Booleans, one for each state, are a mask.

        Returns
        -------
        ndarray of shape (n_states,)
            The probabilities. The value is 1 at a target.

        Raises
        ------
        ValueError
            If `targets` is an empty collection, or holds something that is not a state.
        RuntimeError
            If a large sparse chain can be neither eliminated nor iterated to a proven error of 1e-7.
        OverflowError
            If some group of states takes over 1e285 steps to leave.

        See Also
        --------
        hitting_times : The expected number of steps to reach a target.
        absorption_probabilities : The probabilities for all the recurrent classes at once.

        Examples
        --------
        In the gambler's ruin with fair bets, the probability of reaching 3 before 0 is proportional to the fortune.

        >>> ruin = mcx.MarkovChain([[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]])
        >>> ruin.hitting_probabilities(3).round(3)
        array([0.   , 0.333, 0.667, 1.   ])
        """
        return passage.hitting_probabilities(self._matrix, self._states.mask("targets", targets), self._dense)

    def absorption_probabilities(self) -> Floats:
        """Compute the probability of ending in each recurrent class, from each state.

        Returns
        -------
        ndarray of shape (n_states, classes)
            The probabilities, with a column for each of the `recurrent_classes`, in their order. Each row sums to 1.

        Raises
        ------
        ValueError
            If the chain is sparse and the result would have over 1e8 entries.
        RuntimeError
            If a large sparse chain can be neither eliminated nor iterated to a proven error of 1e-7.
        OverflowError
            If some group of states takes over 1e285 steps to leave.

        See Also
        --------
        hitting_probabilities : The probability of reaching any one set of states.

        Examples
        --------
        The first and the last state are absorbing. From the middle one, the last is three times as likely.

        >>> mcx.MarkovChain([[1, 0, 0], [0.1, 0.6, 0.3], [0, 0, 1]]).absorption_probabilities().round(12)
        array([[1.  , 0.  ],
               [0.25, 0.75],
               [0.  , 1.  ]])
        """
        return stationary.absorption(self._matrix, self._classes, self._dense)

    def path_probability(self, path: Any, *, initial: Any = None, log: bool = False) -> Any:
        """Compute the probability that the chain follows a path, which is the likelihood of an observed one.

        Parameters
        ----------
        path : sequence
            One path. Several may be given as an array with a path in each row, or as a list of lists or arrays.
        initial : array_like, dict or Series, optional
            The distribution of the first state. By default the probability is conditional on the path's first state.
        log : bool, optional
            Whether to return the logarithm, which does not underflow on a long path.

        Returns
        -------
        float or ndarray
            The probability or its logarithm. For several paths it is an array with a value for each.

        Raises
        ------
        ValueError
            If a path is empty or holds something that is not a state, or if `initial` is not a distribution.
        TypeError
            If `path` is not a sequence, or mixes paths and single states.

        Warns
        -----
        RuntimeWarning
            If `path` is a DataFrame, whose rows are taken as paths, or a Series whose dates are out of order.

        See Also
        --------
        fit : The chain under which observed paths are most likely.

        Examples
        --------
        The three steps of this path have the probabilities 0.9, 0.1 and 0.5.

        >>> chain = mcx.MarkovChain([[0.9, 0.1], [0.5, 0.5]])
        >>> round(chain.path_probability([0, 0, 1, 1]), 12)
        0.045
        """
        first = arguments.optional_start(self._states, None, initial)
        logs = observed.log_probability(self._matrix, self._states, path, first)
        with np.errstate(under="ignore"):
            return logs if checks.flag("log", log) else np.exp(logs) if np.ndim(logs) else float(np.exp(logs))

    def __repr__(self) -> str:
        kind = "dense" if self._dense else f"sparse with {self._matrix.nnz:,} transitions"
        return f"<{type(self).__name__} of {self.n_states:,} state{'s' * (self.n_states > 1)}, {kind}>"

    def _pack(self) -> dict[str, Any]:
        arrays = {name: getattr(self._matrix, name) for name in ("data", "indices", "indptr")}
        return {**arrays, "labels": self._states.labels, "dense": self._dense}

    def _unpack(self, stored: dict[str, Any]) -> None:
        n = len(stored["indptr"]) - 1
        matrix = csr(stored["data"], stored["indices"], stored["indptr"], (n, n))
        checked, states = transition_matrix("the pickled P", matrix, stored["labels"])
        checked.data[:] = stored["data"]  # to the bit, so that the paths are the same
        self._set(checked, states, stored["dense"])
