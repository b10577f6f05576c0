"""The base class of all samplers, which handles shapes and checks arguments for its subclasses."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator, generator_from
from mcx._native.fill.arguments import as_array, raise_named
from mcx._native.sampling import gaussian
from mcx._native.sampling.batches import BATCH
from mcx._parallel.rollback import all_or_nothing
from mcx._parallel.silence import silenced
from mcx._util import checks
from mcx._util.docstrings import documented
from mcx._util.labels import aligned, shown
from mcx._util.limits import check_room
from mcx._util.missing import items_of, keeping_mask
from mcx._util.pickling import Rebuilt
from mcx._util.types import Floats, RngLike, Size
from mcx.sampling._inversion.from_ppf import FEWEST_POINTS, TabulatedPpf

EDGE = 2.0**-53  # Uniforms are kept this far from 0 and 1, where an inverse transform may be infinite.
Transform: TypeAlias = Callable[[Floats], NDArray[Any]]  # from rows of uniforms to draws


# An integer support that is shorter than this is listed value by value. A longer one has to be searched.
MOST_LISTED_ATOMS = 2**20


def uniforms_of(z: Floats) -> Floats:
    """Return the normal cdf of some scores, kept away from 0 and 1."""
    return gaussian.cdf(z).clip(EDGE, 1 - EDGE)


class LackingError(TypeError):
    """A distribution does not have the function that was asked for, such as a pdf or a cdf."""


def constant_from(logarithm: float) -> float:
    """Return a normalising constant from its logarithm, or raise OverflowError if no float can hold it."""
    if abs(logarithm) > 709:  # the largest double is exp(709.78)
        raise OverflowError("normalizing_constant is beyond the range of a float: use log_normalizing_constant")
    return math.exp(logarithm)


class Sampler(Rebuilt):
    """The base class of all samplers, for use in `isinstance` and in type annotations.

    A sampler stands for one distribution. It draws with `sample`, and describes the distribution with `pdf` (or `pmf`,
    if `discrete` is true), `cdf`, `ppf` and `support`. So it can serve wherever mcx takes a distribution: as a
    proposal, a marginal or a component of a mixture. The class is not meant to be instantiated or subclassed.

    See Also
    --------
    Inversion : A sampler from a density, a cdf or a quantile function.
    Alias : A sampler from a table of weights.
    AcceptReject : Rejection sampling with a proposal of your choice.

    Notes
    -----
    A method raises TypeError if the distribution has no such function. For example, a distribution with atoms (single
    values of positive probability) has no pdf, and a multivariate one has no ppf.

    A sampler holds no random state. The same sampler, seed and `size` always give the same values.

    Examples
    --------
    Every sampler has the same methods. This one has the density 2x on [0, 1], whose mean is 2/3.

    >>> sampler = mcx.sampling.Inversion(pdf=lambda x: x, domain=(0, 1))
    >>> isinstance(sampler, mcx.sampling.Sampler), sampler.discrete
    (True, False)
    >>> sampler.sample(10**5, rng=42).mean().round(2)
    np.float64(0.67)
    >>> sampler.cdf([0.5, 2]).round(9), sampler.support()
    (array([0.25, 1.  ]), (0.0, 1.0))
    """

    __module__ = "mcx.sampling"
    _PICKLE_VERSION = 2  # Version 1 has no coordinates.

    _bounds: tuple[float, float] = (-math.inf, math.inf)
    _dtype: np.dtype[Any] = np.dtype(np.float64)
    _event_shape: tuple[int, ...] = ()  # the shape of one draw
    _discrete = False
    _has_atoms = False  # whether there are both atoms and a continuous part
    _is_one_fill = False  # whether `_draw` is one compiled call, which cannot fail half-way and needs no rollback
    _has_slow_ppf = False  # whether a table of the ppf would be much faster than the ppf
    # A fast standard quantile function, a location and a scale, if those make up the ppf.
    _standard_form: tuple[Callable[[Floats], Floats], float, float] | None = None
    _coordinates: list[Hashable] | None = None  # the labels of a vector's components, if its arguments had any

    def __getstate__(self) -> Any:
        return {**super().__getstate__(), "coordinates": self._coordinates}

    def __setstate__(self, stored: Any) -> None:
        super().__setstate__(stored)
        self._coordinates = stored.get("coordinates")

    def _in_order(self, name: str, x: Any) -> Any:
        """Reorder the coordinates of labelled points to match those of this distribution."""
        return aligned(name, x, "the distribution", self._coordinates, -1)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        """Return n draws, as an array of shape ``(n, *self._event_shape)``."""
        raise NotImplementedError

    def _log_density(self, x: NDArray[Any]) -> Floats:
        """Return the logarithm of the pmf or the pdf at a batch of points."""
        raise self._lacks("density")

    def _cdf(self, x: Floats) -> Floats:
        raise self._lacks("cdf")

    def _below(self, x: Floats) -> Floats:
        """Return P(X < x), which differs from the cdf at an atom."""
        return self._cdf(np.nextafter(x, -np.inf))

    def _ppf(self, q: Floats) -> NDArray[Any]:
        raise self._lacks("ppf")

    @property
    def _inputs(self) -> int:
        """The number of uniforms that `_from_uniforms` takes for one draw."""
        return math.prod(self._event_shape)

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        """Turn rows of independent uniforms, which are neither 0 nor 1, into draws."""
        self._check_ordered("ppf")
        return self._ppf(u[:, 0]).astype(self._dtype, copy=False)

    def _transform(self, n: float) -> Transform:
        """Return a faster `_from_uniforms`, for about n points in all. If it uses tables, the last digits differ."""
        if n < FEWEST_POINTS or not self._has_slow_ppf or self._event_shape or self._dtype.kind not in "biuf":
            return self._from_uniforms
        table = TabulatedPpf(self._ppf, self._bounds, self._cdf if self._discrete else None)
        return lambda u: table(u[:, 0]).astype(self._dtype, copy=False)

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        """Do as `_from_uniforms`, from the normal quantiles of the uniforms. By default it stops at 8.2 either way."""
        # SciPy may warn of its root finding in tails that the user has not asked for.
        with silenced() if self._has_slow_ppf else contextlib.nullcontext():
            return self._unlimited_transform(uniforms_of(z))

    @functools.cached_property
    def _unlimited_transform(self) -> Transform:
        return self._transform(math.inf)

    def _atoms(self) -> NDArray[Any] | None:
        """Return every value of a discrete distribution, or None if there are too many to list."""
        low, high = self._bounds
        listed = self._dtype.kind in "iu" and not self._event_shape and high - low < MOST_LISTED_ATOMS
        return np.arange(int(low), int(high) + 1) if listed else None

    def _restricted(self, low: float, high: float) -> Sampler | None:
        """Return the exact distribution within an interval inside the support, if there is a direct way to build it."""
        return None

    def _by_variance(self) -> Sampler:
        """Return the same distribution, with the most of its variance in its first inputs, where QMC is most even."""
        return self

    def _lacks(self, what: str, reason: str = "") -> LackingError:
        """Return the error for a function that this distribution does not have."""
        return LackingError(f"this {type(self).__name__} has no {what}" + (f": {reason}" if reason else ""))

    def _empty(self, n: int) -> NDArray[Any]:
        try:
            return np.empty((n, *self._event_shape), self._dtype)
        except ValueError as error:
            raise_named("size", error)

    def _in_batches(self, n: int, draw: Callable[[int], NDArray[Any]], batch: int = BATCH) -> NDArray[Any]:
        """Collect n draws from calls of ``draw(count)``, each for at most `batch` numbers, to save memory."""
        out, step = self._empty(n), max(1, batch // math.prod(self._event_shape))
        for first in range(0, n, step):
            out[first : first + step] = draw(min(step, n - first))
        return out

    @documented
    def sample(self, size: Size = None, rng: RngLike = None) -> Any:
        """Draw independent values from the distribution.

        Parameters
        ----------
        size : int or tuple of ints, optional
            The number of draws, or the shape of an array of them. By default one value is drawn.
        {rng}

        Returns
        -------
        scalar or ndarray
            An array of shape `size`, followed by the shape of one draw if the distribution is multivariate. Without
            `size`, a univariate sampler returns a Python scalar.

        Raises
        ------
        TypeError
            If `size` is not made of integers, or `rng` is not a source of random numbers.
        ValueError
            If `size` is negative, a function that you gave returns an invalid value, or a rejection sampler finds that
            its bound is too small.
        RuntimeError
            If the acceptance rate of a rejection sampler is clearly below its `min_rate`.

        Examples
        --------
        Simulate 10,000 games of three rolls of a die. The mean total is 10.5.

        >>> die = mcx.sampling.Alias(np.ones(6), [1, 2, 3, 4, 5, 6])
        >>> die.sample((10_000, 3), rng=1).sum(axis=1).mean().round(1)
        np.float64(10.5)

        A seed gives the same values at every call. Pass a generator to get fresh ones.

        >>> rng = mcx.default_rng(1)
        >>> np.array_equal(die.sample(20, rng=rng), die.sample(20, rng=rng))
        False
        """
        shape = checks.sample_shape(size)
        check_room(math.prod(shape + self._event_shape) * self._dtype.itemsize / 8, "size", "draw in several pieces")
        generator = generator_from(rng)
        with contextlib.nullcontext() if self._is_one_fill else all_or_nothing(generator):
            values = self._draw(generator, math.prod(shape))
        return values.item() if size is None and not self._event_shape else values.reshape(shape + self._event_shape)

    @property
    def discrete(self) -> bool:
        """Whether the distribution is discrete. If so, it has `pmf` and `logpmf` in place of `pdf` and `logpdf`."""
        return self._discrete

    def support(self) -> tuple[float, float]:
        """Return the ends of an interval that holds every draw.

        Returns
        -------
        tuple of two floats
            The lower and the upper end, which may be infinite. There need not be mass everywhere between them.

        Raises
        ------
        TypeError
            If the distribution is multivariate, or its values are not numbers.

        Examples
        --------
        The support follows a shift of the distribution.

        >>> mcx.sampling.LocationScale(mcx.sampling.Exponential(), loc=2).support()
        (2.0, inf)
        """
        self._check_ordered("support")
        return self._bounds

    def _check_ordered(self, what: str) -> None:
        """Raise TypeError unless the draws are real numbers, whose order a cdf, a ppf and a support rely on."""
        if self._event_shape or self._dtype.kind not in "biuf":
            raise self._lacks(f"{what} method", "its values are not single numbers")

    def _numbers(self, name: str, given: ArrayLike) -> Floats:
        values = as_array(name, given, np.float64)
        if np.isnan(values).any():
            raise ValueError(f"{name} contains NaN")
        return values

    def _log_at(self, x: Any, discrete: bool) -> Any:
        """Implement `logpmf` if `discrete` is true, or else `logpdf`. The points may be labelled or masked."""
        if self._has_atoms:
            raise self._lacks("density", "its distribution has both atoms and a continuous part")
        if discrete != self._discrete:
            raise self._lacks(
                *(("pmf", "use pdf") if discrete else ("pdf", "its distribution is discrete, so use pmf"))
            )
        return keeping_mask(
            lambda points: self._log_at_plain(points, discrete), self._in_order("x", x), len(self._event_shape)
        )

    def _log_at_plain(self, x: Any, discrete: bool) -> Any:
        if self._dtype.kind == "O":
            points = np.asarray(x, object)
        elif not discrete or ((points := items_of("x", x)).dtype.kind not in "iu" and self._dtype.kind in "biuf"):
            points = self._numbers("x", x)
        shape = points.shape[: points.ndim - len(self._event_shape)]
        if points.shape[len(shape) :] != self._event_shape:
            raise ValueError(
                f"x must end with the shape of one draw, {self._event_shape}, but has shape {points.shape}"
            )
        with np.errstate(divide="ignore"):
            return self._log_density(points.reshape(-1, *self._event_shape)).reshape(shape)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """Evaluate the logarithm of the normalised probability density function.

        Parameters
        ----------
        x : array_like
            The points. For a multivariate distribution, the last axes must have the shape of one draw.

        Returns
        -------
        float or ndarray
            The log-density at each point, which is ``-inf`` outside the support.

        Raises
        ------
        TypeError
            If the distribution has atoms, or its normalised density is not known.
        ValueError
            If `x` contains NaN or has the wrong shape.

        Examples
        --------
        The logarithm stays accurate far in a tail, where `pdf` underflows to 0.

        >>> mcx.sampling.Exponential().logpdf([1, 1000])
        array([   -1., -1000.])
        """
        return self._log_at(x, False)

    def pdf(self, x: ArrayLike) -> Any:
        """Evaluate the normalised probability density function of a continuous distribution.

        Parameters
        ----------
        x : array_like
            The points. For a multivariate distribution, the last axes must have the shape of one draw.

        Returns
        -------
        float or ndarray
            The density at each point, which is 0 outside the support.

        Raises
        ------
        TypeError
            If the distribution has atoms, or its normalised density is not known.
        ValueError
            If `x` contains NaN or has the wrong shape.

        Examples
        --------
        The result is normalised even if the function that you gave was not. Here x becomes 2x.

        >>> mcx.sampling.Inversion(pdf=lambda x: x, domain=(0, 1)).pdf([0.25, 2]).round(9)
        array([0.5, 0. ])
        """
        return np.exp(self.logpdf(x))

    def logpmf(self, x: Any) -> Any:
        """Evaluate the logarithm of the probability mass function of a discrete distribution.

        Parameters
        ----------
        x : array_like
            The values, which may be labels. For a multivariate distribution, the last axes must have the shape of one
            draw.

        Returns
        -------
        float or ndarray
            The log-probability of each value, which is ``-inf`` for one that is never drawn.

        Raises
        ------
        TypeError
            If the distribution is not discrete, or its normalised pmf is not known.
        ValueError
            If `x` contains NaN or has the wrong shape.

        Examples
        --------
        The log-likelihood of independent counts is the sum of their log-probabilities.

        >>> mcx.sampling.Poisson(2).logpmf([0, 1, 3]).sum().round(4)
        np.float64(-5.0192)
        """
        return self._log_at(x, True)

    def pmf(self, x: Any) -> Any:
        """Evaluate the probability mass function, P(X = x), of a discrete distribution.

        Parameters
        ----------
        x : array_like
            The values, which may be labels. For a multivariate distribution, the last axes must have the shape of one
            draw.

        Returns
        -------
        float or ndarray
            The probability of each value, which is 0 for one that is never drawn.

        Raises
        ------
        TypeError
            If the distribution is not discrete, or its normalised pmf is not known.
        ValueError
            If `x` contains NaN or has the wrong shape.

        Examples
        --------
        A coin with the weights 1 and 3 shows tails three times in four.

        >>> mcx.sampling.Alias([1, 3], ["heads", "tails"]).pmf(["tails"]).round(9)
        array([0.75])
        """
        return np.exp(self.logpmf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """Evaluate the cumulative distribution function, P(X <= x).

        Parameters
        ----------
        x : array_like
            The points, which may be infinite.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x`.

        Raises
        ------
        TypeError
            If the distribution is multivariate, its values are not numbers, or its cdf is not known.
        ValueError
            If `x` contains NaN.

        Examples
        --------
        The number of heads in two tosses has the weights 1, 2 and 1. Its cdf is flat between the integers.

        >>> mcx.sampling.Alias([1, 2, 1]).cdf([0, 1.5, 2])
        array([0.25, 0.75, 1.  ])
        """

        def at(plain: ArrayLike) -> Any:
            points = self._numbers("x", plain)
            return self._cdf(points.ravel()).reshape(points.shape)[()]

        self._check_ordered("cdf")
        return keeping_mask(at, x)

    def ppf(self, q: ArrayLike) -> Any:
        """Evaluate the quantile function: the least x at which the cdf reaches q.

        The name is SciPy's, and stands for "percent point function". Applied to uniforms, it does inverse transform
        sampling.

        Parameters
        ----------
        q : array_like
            The probabilities, from 0 to 1.

        Returns
        -------
        scalar or ndarray
            The quantiles, in the shape of `q`.

        Raises
        ------
        TypeError
            If the distribution is multivariate, its values are not numbers, or its quantiles are not known.
        ValueError
            If `q` contains NaN or a value outside [0, 1].

        Examples
        --------
        The number of heads in two tosses is 0 with probability 0.25, so its quantile steps to 1 just above that.

        >>> mcx.sampling.Alias([1, 2, 1]).ppf([0.25, 0.26, 0.8])
        array([0, 1, 2])
        """

        def at(plain: ArrayLike) -> Any:
            probabilities = self._numbers("q", plain)
            if not ((probabilities >= 0) & (probabilities <= 1)).all():
                raise ValueError("q must be from 0 to 1")
            return self._ppf(probabilities.ravel()).reshape(probabilities.shape)[()]

        self._check_ordered("ppf")
        return keeping_mask(at, q)


def common_coordinates(samplers: dict[str, Sampler]) -> list[Hashable] | None:
    """Return the coordinate labels that several distributions of one vector share, or None if none has labels.

    The keys are argument names, for the ValueError that is raised if the labels differ.
    """
    labelled = [(name, sampler._coordinates) for name, sampler in samplers.items() if sampler._coordinates is not None]
    for name, labels in labelled[1:]:
        if labels != labelled[0][1]:
            raise ValueError(
                f"{name} has the components {shown(labels)}, but {labelled[0][0]} has {shown(labelled[0][1])}: build "
                "both from arguments with the same labels in the same order"
            )
    return labelled[0][1] if labelled else None


def is_one_distribution(thing: Any) -> bool:
    """Return whether this is an mcx sampler, an `Empirical`, or a SciPy distribution of the classic or the new kind."""
    return isinstance(thing, Sampler) or any(hasattr(thing, name) for name in ("rvs", "icdf", "_as_sampler"))
