"""Textbook algorithms, for comparison and teaching. `mcx.Generator` has faster ones for the same distributions."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.sampling import textbook
from mcx._native.sampling.quantiles import StepQuantiles
from mcx._util import checks
from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.sampling._discrete.weights import running_sums
from mcx.sampling._rejection.base import PILOT_SIZE, Tallied, Tally, pilot_rng
from mcx.sampling._sampler import Sampler
from mcx.sampling._scipy.adapters import unchecked

_LONGEST_TABLE = 2**24  # entries in a table of the pmf, which then takes 128 MiB
_MOST_TRIALS = 2**20  # in a sum of Bernoulli variables, where each trial of each draw costs a uniform


def _half_width(variance: float) -> float:
    """Return a distance from the mode that holds all but 1e-18 of a Poisson or binomial distribution.

    Ten standard deviations do for a nearly normal shape. The 30 covers the longer tail that a small mean has.
    """
    return 10 * math.sqrt(variance) + 30


class _StandardDistribution(Sampler):
    """A standard distribution. Its density, cdf and ppf come from SciPy, and only the draws from the algorithm."""

    _is_one_fill = _has_slow_ppf = True

    def _reference(self) -> Any:
        """Return the same distribution as a frozen SciPy one."""
        raise NotImplementedError

    @functools.cached_property
    def _scipy_sampler(self) -> Sampler:
        return unchecked(type(self).__name__, self._reference())

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return self._scipy_sampler._log_density(x)

    def _cdf(self, x: Floats) -> Floats:
        return self._scipy_sampler._cdf(x)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._scipy_sampler._ppf(q).clip(*self._bounds)


class _Continuous(_StandardDistribution, Tallied):
    """A continuous textbook sampler, which counts the work that its algorithm does."""

    _has_slow_ppf = False

    def _draw_and_count(self, rng: Generator, n: int) -> tuple[Floats, int, int]:
        """Return n draws, the number of candidates that they took, and the number of uniforms."""
        raise NotImplementedError

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        values, proposed, uniforms = self._draw_and_count(rng, n)
        self._tally(proposed, n, uniforms)
        return values

    def _pilot(self) -> Tally:
        _, proposed, uniforms = self._draw_and_count(pilot_rng(), PILOT_SIZE)
        return Tally(proposed, PILOT_SIZE, uniforms)

    @property
    def variates_per_draw(self) -> float:
        """The mean number of uniforms that a draw has taken, over the same candidates as `acceptance_rate`."""
        return self._counts.variates / self._counts.accepted


class Normal(_Continuous):
    """The standard normal distribution, by one of three textbook algorithms.

    The density is ``exp(-x**2 / 2) / sqrt(2 pi)``. For another mean and standard deviation, wrap the sampler in
    `LocationScale`. It counts its own work, so that the algorithms can be compared.

    Parameters
    ----------
    method : {"box-muller", "polar", "rejection"}, optional
        The algorithm. The default, "box-muller", transforms a random radius and angle [1]_. "polar" draws a point in
        the unit disc by rejection, and uses one of its coordinates [2]_. "rejection" draws a half-normal value by
        rejection sampling from Exp(1), and gives it a random sign.

    Raises
    ------
    ValueError
        If `method` is not one of these.

    See Also
    --------
    mcx.Generator.normal : Normal draws for everyday use, with arrays of parameters.

    Notes
    -----
    NumPy's Generator uses the ziggurat method, so its seeded values differ from all of these.

    The methods do not read the uniforms of ``rng.random()`` in a textbook's order. On a classic bit generator, such as
    an LCG, each of their uniforms is made of 64 bits from several outputs. To follow a method by hand, apply its
    formula to ``rng.random(n)``.

    References
    ----------
    .. [1] G. E. P. Box and M. E. Muller, "A note on the generation of random normal deviates", Annals of Mathematical
       Statistics 29, 1958.
    .. [2] G. Marsaglia and T. A. Bray, "A convenient method for generating normal variables", SIAM Review 6, 1964.

    Examples
    --------
    Box-Muller rejects nothing. The polar method accepts pi / 4 of its candidates, and rejection from Exp(1) accepts
    ``sqrt(pi / (2 e))``.

    >>> [round(mcx.sampling.Normal(method).acceptance_rate, 2) for method in ("box-muller", "polar", "rejection")]
    [1.0, 0.79, 0.76]
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, method: str = "box-muller") -> None:
        self._method = checks.one_of("method", method, ("box-muller", "polar", "rejection"))
        self._arguments = {"method": method}

    def _reference(self) -> Any:
        return scipy.stats.norm()

    def _draw_and_count(self, rng: Generator, n: int) -> tuple[Floats, int, int]:
        if self._method == "box-muller":
            return rng.standard_normal(n), n, n
        return (textbook.polar if self._method == "polar" else textbook.signed_half_normal)(rng._source, n)


class Exponential(_Continuous):
    """The standard exponential distribution, by inverse transform or by von Neumann's method.

    The density is ``exp(-x)`` for x >= 0. For another mean, wrap the sampler in `LocationScale`.

    Parameters
    ----------
    method : {"inversion", "descending-run"}, optional
        The algorithm. The default, "inversion", returns ``-log U`` for a uniform U. "descending-run" is von Neumann's
        method [1]_, which needs no logarithm and only compares uniforms.

    Raises
    ------
    ValueError
        If `method` is not one of these.

    See Also
    --------
    mcx.Generator.exponential : Exponential draws for everyday use, with arrays of parameters.
    DescendingRun : Von Neumann's method for other distributions.

    Notes
    -----
    NumPy's Generator uses the ziggurat method by default, so its seeded values differ from both of these.

    On a classic bit generator, such as an LCG, the U of ``-log U`` is not the next uniform: it is made of 64 bits from
    several outputs. To follow the formula by hand, give it to `Inversion`, which applies it to ``rng.random()``. The
    method "descending-run" does compare the bit generator's own uniforms.

    References
    ----------
    .. [1] J. von Neumann, "Various techniques used in connection with random digits", National Bureau of Standards
       Applied Mathematics Series 12, 1951.

    Examples
    --------
    Von Neumann's method pays for avoiding the logarithm with ``e**2 / (e - 1)`` uniforms a draw.

    >>> round(mcx.sampling.Exponential("descending-run").variates_per_draw, 1)
    4.3

    MINSTD's first uniform from the state 12345 is ``16807 * 12345 / (2**31 - 1)``, or 0.0966, and ``-log(1 - U)`` is
    the quantile function:

    >>> by_hand = mcx.sampling.Inversion(ppf=lambda u: -np.log(1 - u))
    >>> round(by_hand.sample(rng=mcx.engines.LCG.from_state(12345, preset="minstd")), 4)
    0.1016
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _bounds = (0.0, math.inf)

    def __init__(self, method: str = "inversion") -> None:
        self._method = checks.one_of("method", method, ("inversion", "descending-run"))
        self._arguments = {"method": method}

    def _reference(self) -> Any:
        return scipy.stats.expon()

    def _draw_and_count(self, rng: Generator, n: int) -> tuple[Floats, int, int]:
        if self._method == "inversion":
            return rng.standard_exponential(n), n, n
        return textbook.descending_runs(rng._source, n)


class _RecurrenceInversion(_StandardDistribution):
    """Inverse transform sampling from a table of the pmf, which a recurrence fills.

    The recurrence starts from 1 at the mode and runs both ways, and the sum normalises it. Starting from ``P(0)``, as
    textbooks often do, would underflow for a large mean.
    """

    _discrete, _dtype = True, np.dtype(np.int64)

    def _tabulate(self, mode: int, half_width: float, ratio: Callable[[Floats], Floats], cause: str) -> None:
        """Tabulate the values within `half_width` of the mode, which must hold all but 1e-18 of the mass.

        ``ratio(k)`` is P(k + 1) / P(k). `cause` begins the error message if the table would be too long.
        """
        self._first, last = int(max(self._bounds[0], mode - half_width)), int(min(self._bounds[1], mode + half_width))
        if last - self._first > _LONGEST_TABLE:
            raise ValueError(f"{cause} for a table of the pmf: use mcx.Generator, which takes any")
        with np.errstate(under="ignore"):
            above = np.cumprod(ratio(np.arange(mode, last, dtype=np.float64)))
            below = np.cumprod(1 / ratio(np.arange(mode - 1, self._first - 1, -1, dtype=np.float64)))
        masses = np.concatenate([below[::-1], [1], above])
        self._first += int(np.argmax(masses > 0))
        self._quantiles = StepQuantiles(running_sums(masses[masses > 0]))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        counts = self._quantiles.draw(rng._source, n)
        counts += self._first
        return counts


class Poisson(_RecurrenceInversion):
    """The Poisson distribution, by inverse transform sampling from a table of its pmf.

    The pmf is ``exp(-lam) lam**k / k!`` for k = 0, 1, 2, ...

    Parameters
    ----------
    lam : float
        The mean, from 0 to about 7e11.

    Raises
    ------
    TypeError
        If `lam` is not a real number.
    ValueError
        If `lam` is negative, not finite, or too large for the table.

    See Also
    --------
    mcx.Generator.poisson : Poisson draws for everyday use, with arrays of means and no table to build.

    Notes
    -----
    The recurrence ``P(k + 1) = P(k) lam / (k + 1)`` fills the table. It starts at the mode, so nothing underflows for a
    large mean. Unlike NumPy's algorithms, this one takes exactly one uniform for each draw, and the draw rises with
    that uniform.

    References
    ----------
    .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986, chapter X.

    Examples
    --------
    A desk gets 4 calls an hour on average. Simulate how often it gets more than 6, and compare with the exact value.

    >>> calls = mcx.sampling.Poisson(4.0)
    >>> (calls.sample(10**5, rng=1) > 6).mean().round(2), (1 - calls.cdf(6)).round(2)
    (np.float64(0.11), np.float64(0.11))
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, lam: float) -> None:
        # The limit keeps the values within an int64. The length of the table sets a lower one, in `_tabulate`.
        rate = self._rate = checks.real("lam", lam, 0, 1e18)
        self._arguments, self._bounds = {"lam": rate}, (0.0, math.inf if rate else 0.0)
        self._tabulate(int(rate), _half_width(rate), lambda k: rate / (k + 1), "lam is too large")

    def _reference(self) -> Any:
        return scipy.stats.poisson(self._rate)


class Binomial(_RecurrenceInversion):
    """The binomial distribution: the number of successes in `n` independent trials.

    The pmf is ``C(n, k) p**k (1 - p)**(n - k)`` for k from 0 to n.

    Parameters
    ----------
    n : int
        The number of trials, which may be 0.
    p : float
        The probability of success in each trial, from 0 to 1.
    method : {"inversion", "bernoulli-sum"}, optional
        The algorithm. The default, "inversion", takes one uniform for each draw, and works for a variance up to about
        7e11. "bernoulli-sum" takes one uniform for each trial, and works for `n` up to ``2**20``.

    Raises
    ------
    TypeError
        If `n` is not an integer, or `p` is not a real number.
    ValueError
        If `n` or `p` is out of range, the distribution is too wide for the method, or `method` is unknown.

    See Also
    --------
    mcx.Generator.binomial : Binomial draws for everyday use, with arrays of parameters and no table to build.

    Notes
    -----
    "inversion" tabulates the pmf outwards from the mode, by the recurrence
    ``P(k + 1) = P(k) (n - k) p / ((k + 1) (1 - p))``. It does so for every mean, whereas NumPy changes to rejection
    sampling for a large one.

    References
    ----------
    .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986, chapter X.

    Examples
    --------
    Simulate ten trials one by one. The mean number of successes is ``n p``.

    >>> mcx.sampling.Binomial(10, 0.3, "bernoulli-sum").sample(10**5, rng=1).mean().round(1)
    np.float64(3.0)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, n: int, p: float, method: str = "inversion") -> None:
        n, p = self._n, self._p = checks.count("n", n, 0), checks.real("p", p, 0, 1)
        self._method = checks.one_of("method", method, ("inversion", "bernoulli-sum"))
        self._arguments = {"n": n, "p": p, "method": method}
        self._bounds = float(n if p == 1 else 0), float(n if p else 0)
        # The recurrence counts in doubles, which hold every integer up to 2**53.
        if n > (most := 2**53 if method == "inversion" else _MOST_TRIALS):
            raise ValueError(f"n must be at most {most} for the method {method!r}, not {n}")
        self._is_one_fill = method == "inversion"
        if method == "inversion":
            mode, half_width = min(int((n + 1) * p), n), _half_width(n * p * (1 - p))
            self._tabulate(mode, half_width, lambda k: (n - k) * p / ((k + 1) * (1 - p)), "n p (1 - p) is too large")

    def _reference(self) -> Any:
        return scipy.stats.binom(self._n, self._p)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._method == "inversion":
            return super()._draw(rng, n)
        # A batch takes at most 2**22 uniforms, so that Ctrl-C is answered promptly.
        draw = functools.partial(textbook.bernoulli_sums, rng._source, trials=self._n, probability=self._p)
        # With few trials or none, the floor of 16 limits a batch to 2**18 draws.
        return self._in_batches(n, draw, 2**22 // max(self._n, 16))


class Bernoulli(_RecurrenceInversion):
    """The Bernoulli distribution: 1 with probability `p`, and 0 otherwise.

    Parameters
    ----------
    p : float
        The probability of a 1, from 0 to 1.

    Raises
    ------
    TypeError
        If `p` is not a real number.
    ValueError
        If `p` is not in [0, 1].

    See Also
    --------
    Binomial : The sum of several Bernoulli draws.

    Notes
    -----
    This is the inverse transform: a draw is 1 if ``U > 1 - p``, for ``U = rng.random()``. The common idiom
    ``rng.random() < p`` has the same distribution, but gives other values for the same seed.

    Examples
    --------
    The draws can be followed by hand from the uniforms of the same seed.

    >>> draws = mcx.sampling.Bernoulli(0.25).sample(1000, rng=1)
    >>> np.array_equal(draws, mcx.default_rng(1).random(1000) > 0.75)
    True
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, p: float) -> None:
        p = self._p = checks.real("p", p, 0, 1)
        self._arguments, self._bounds = {"p": p}, (float(p == 1), float(p > 0))
        self._first, self._quantiles = int(p == 1), StepQuantiles(np.array([1 - p, 1.0][p == 1 :]))

    def _reference(self) -> Any:
        return scipy.stats.bernoulli(self._p)


class Geometric(_RecurrenceInversion):
    """The geometric distribution: the number of trials up to and including the first success.

    The pmf is ``p (1 - p)**(k - 1)`` for k = 1, 2, 3, ... As in NumPy and SciPy, the least value is 1.

    Parameters
    ----------
    p : float
        The probability of success in each trial, above 0 and at most 1.
    method : {"inversion", "recurrence"}, optional
        The algorithm. The default, "inversion", returns ``floor(log U / log(1 - p)) + 1``, capped at the largest int64.
        "recurrence" inverts a table that ``P(k + 1) = P(k) (1 - p)`` fills, and works for `p` down to about 3e-6.

    Raises
    ------
    TypeError
        If `p` is not a real number.
    ValueError
        If `p` is out of range or too small for the table, or `method` is unknown.

    See Also
    --------
    mcx.Generator.geometric : Geometric draws for everyday use, with arrays of parameters.

    Notes
    -----
    On a classic bit generator, such as an LCG, the U of "inversion" is not the next uniform: it is made of 64 bits from
    several outputs. The method "recurrence" can be followed by hand on any bit generator: it returns the least k with
    ``1 - (1 - p)**k >= U``, for ``U = rng.random()``.

    References
    ----------
    .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986, chapter X.

    Examples
    --------
    If one trial in four succeeds, the first success takes four trials on average.

    >>> mcx.sampling.Geometric(0.25, "recurrence").sample(10**6, rng=1).mean().round(1)
    np.float64(4.0)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, p: float, method: str = "inversion") -> None:
        p = self._p = checks.real("p", p, 5e-324, 1)
        self._method = checks.one_of("method", method, ("inversion", "recurrence"))
        self._arguments, self._bounds = {"p": p, "method": method}, (1.0, math.inf if p < 1 else 1.0)
        if method == "recurrence":
            # The mass beyond 42 / p is at most exp(-42), which is below 1e-18. The cap keeps the width finite for a
            # tiny p, which `_tabulate` then refuses.
            self._tabulate(1, min(42 / p, 1e18), lambda k: np.full(len(k), 1 - p), "p is too small")

    def _reference(self) -> Any:
        return scipy.stats.geom(self._p)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._method == "recurrence":
            return super()._draw(rng, n)
        counts: NDArray[np.int64] = rng.geometric(self._p, n)
        return counts
