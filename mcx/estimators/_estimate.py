"""The result of an estimator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from mcx._native.estimators.sums import all_finite
from mcx._parallel.resuming import RunArguments
from mcx._util import checks
from mcx._util.pickling import WithAttributes
from mcx._util.signatures import check_function
from mcx._util.types import Floats
from mcx.estimators._ellipsoid import Ellipsoid
from mcx.estimators._summary import Summary, critical_value


class Resumable(Protocol):
    """What an estimate keeps of its run, so that `Estimate.extend` can resume it."""

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate: ...

    def packed(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Stored:
    """A run in its stored form. Resuming it makes a new run, and leaves this one unchanged."""

    arguments: RunArguments
    state: dict[str, Any]

    kind: ClassVar[str]  # The name by which a pickle identifies the subclass.

    def __init_subclass__(cls) -> None:
        _KINDS[cls.kind] = cls

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        raise NotImplementedError

    def packed(self) -> dict[str, Any]:
        given, missing = self.arguments.inline()
        return {"kind": self.kind, "given": given, "missing": missing, "state": self.state}


_KINDS: dict[str, type[Stored]] = {}


def rounded(value: float, stderr: float) -> str:
    """Format the standard error to two significant digits, and the value to the same decimal place."""
    if not 0 < stderr < math.inf:
        return f"{value:.15g} \N{PLUS-MINUS SIGN} {stderr:g}"
    last = int(f"{stderr:.1e}".partition("e")[2]) - 1
    first = int(f"{max(abs(value), stderr):e}".partition("e")[2])
    # Fixed notation is for sizes from 1e-4 to below 1e12. Beyond those, the digits are hard to count.
    if last <= 0 and -5 < first < 12:
        return f"{value:.{-last}f} \N{PLUS-MINUS SIGN} {stderr:.{-last}f}"
    # A float has no digits beyond 17. The power of ten is applied in halves, since the whole may underflow.
    digits, unit = min(first - last, 17), 10.0 ** (first // 2)
    shown = (number / unit / 10.0 ** (first - first // 2) for number in (value, stderr))
    return "({1:.{0}f} \N{PLUS-MINUS SIGN} {2:.{0}f})e{3:+03d}".format(digits, *shown, first)


class Tolerance(NamedTuple):
    """The half-width of a confidence interval may be at most ``max(atol, rtol * abs(value))``."""

    atol: float
    rtol: float

    @classmethod
    def checked(cls, atol: Any, rtol: Any) -> Tolerance:
        absolute = 0.0 if atol is None else checks.real("atol", atol, 0)
        relative = 0.0 if rtol is None else checks.real("rtol", rtol, 0)
        if absolute == relative == 0:
            raise ValueError("atol or rtol must be positive")
        return cls(absolute, relative)


def sample_size(std: float, atol: float, level: float = 0.95) -> int:
    """Return the number of independent draws that estimate a mean to within a tolerance.

    Parameters
    ----------
    std : float
        The standard deviation of one draw.
    atol : float
        The greatest acceptable half-width of the confidence interval.
    level : float, optional
        The confidence level, between 0 and 1.

    Returns
    -------
    int
        The number of draws, ``ceil((z * std / atol)**2)`` for the normal quantile z of `level`, and at least 2.

    Raises
    ------
    ValueError
        If `std` is negative, `atol` is not positive, or `level` is not strictly between 0 and 1.

    See Also
    --------
    Estimate.required_n : The same from a pilot run, with no need to know `std`.

    Examples
    --------
    An indicator has a standard deviation of at most 0.5, so this many draws give any probability to within 0.01:

    >>> mcx.estimators.sample_size(0.5, atol=0.01)
    9604
    """
    ratio = critical_value(level, math.inf) * checks.real("std", std, 0) / checks.real("atol", atol, 5e-324)
    if not ratio < 1e150:  # Its square must be a finite float.
        raise ValueError("atol is too small for this std")
    return max(2, math.ceil(ratio**2))


class Estimate(WithAttributes):
    """A Monte Carlo estimate, with its standard error, its confidence interval and its diagnostics.

    Estimators such as `integrate` and `expect` return it; you do not construct one yourself. It prints as the value
    plus or minus one standard error, rounded to that error. A scalar estimate converts with `float`. An estimate can
    be pickled, and extended afterwards.

    Parameters
    ----------
    summary : object
        The estimator's internal record of the means and their errors.
    shape : tuple of ints
        The shape of `value`.
    n : int
        The number of evaluations.
    method : str
        The name of the method.

    Attributes
    ----------
    value, stderr : float or ndarray
        The estimate and its standard error.
    n : int
        The number of times that the function was evaluated, any pilot run included.
    method : str
        The name of the method that made the estimate, such as "crude" or "qmc".
    converged : bool
        False if a tolerance was asked for and not reached, or if the standard error cannot be trusted.
    problems : list of str
        The text of each warning that the run gave: why it is not `converged`, and what to do.
    seconds : float
        The wall-clock time that the run took.
    ess : float or None
        After importance sampling, the effective sample size of the weights.
    tail_index : float or None
        Pareto k-hat, the shape of a generalised Pareto distribution fitted to the largest values. From 1/2 on, their
        variance is infinite. Importance sampling reports it whenever there are enough draws, and any other run only if
        its tail is heavy.
    control_coefficients : ndarray or None
        With control variates, the multiple of each control's error that was added to the plain estimate.

    Raises
    ------
    OverflowError
        If the value or its standard error is beyond the range of a float.

    See Also
    --------
    Moments.estimate : An estimate from your own data.

    Examples
    --------
    The integral of the sine from 0 to pi is 2, which the confidence interval covers:

    >>> estimate = mcx.integrate(np.sin, 0, np.pi, n=10**4, rng=1)
    >>> round(estimate.value, 1), round(estimate.stderr, 2), estimate.converged
    (2.0, 0.01, True)
    >>> low, high = estimate.interval(0.999)
    >>> low < 2 < high
    True

    The variance per draw does not depend on n, so it is the figure by which to compare methods:

    >>> round(estimate.variance_per_draw, 1), estimate.df, estimate.cov.shape
    (0.9, 9999.0, (1, 1))

    On request, an estimate keeps its history:

    >>> mcx.integrate(np.sin, 0, np.pi, n=10**4, running=True, rng=1).running.n[[0, -1]].tolist()
    [16, 10000]
    """

    __module__ = "mcx.estimators"  # the name that pickles hold
    _PICKLE_VERSION = 2

    def __init__(self, summary: Summary, shape: tuple[int, ...], n: int, method: str) -> None:
        if not (all_finite(summary.value) and all_finite(summary.stderr)):
            raise OverflowError(
                "the estimate or its standard error is beyond the range of a float: rescale the function"
            )
        self._summary, self._shape, self.n, self.method = summary, shape, n, method
        self.converged, self.seconds = True, 0.0
        self.problems: list[str] = []
        self.ess: float | None = None
        self.tail_index: float | None = None
        self.control_coefficients: Floats | None = None
        self._source: Resumable | None = None
        self._history: Any = None

    def _shaped(self, flat: Floats) -> Any:
        return flat.reshape(self._shape).copy() if self._shape else float(flat[0])

    @property
    def value(self) -> Any:
        """The estimated value: a float, or an array for a vector-valued function."""
        return self._shaped(self._summary.value)

    @property
    def stderr(self) -> Any:
        """The standard error, in the shape of `value`."""
        return self._shaped(self._summary.stderr)

    @property
    def df(self) -> float:
        """The degrees of freedom of the standard error, with which `interval` uses Student's t."""
        return self._summary.df

    @property
    def cov(self) -> Floats:
        """The covariance matrix of the flattened `value`, whose diagonal is the square of `stderr`.

        Covariances are kept for up to 512 values. For more, this raises `ValueError`.
        """
        stderr = self._summary.stderr
        return self._summary.correlations() * stderr * stderr[:, None]

    @property
    def variance_per_draw(self) -> Any:
        """The variance per draw, ``n * stderr**2``. A method with less needs fewer draws for the same error."""
        return self._shaped(self.n * self._summary.stderr**2)

    @property
    def running(self) -> Any:
        """The history of the estimate, as a `Running`. Without ``running=True``, this raises `AttributeError`."""
        if self._history is None:
            raise AttributeError("this estimate kept no history: pass running=True")
        return self._history

    def _half_width(self, level: float) -> Floats:
        return self._summary.half_width(level)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """Return the confidence interval of the estimate.

        Parameters
        ----------
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        low : float or ndarray
            The lower end of the interval, in the shape of `value`. Each value of a vector has its own.
        high : float or ndarray
            The upper end of the interval, in the shape of `value`.

        Raises
        ------
        ValueError
            If `level` is not strictly between 0 and 1.

        See Also
        --------
        ellipsoid : A joint confidence region for a vector.

        Notes
        -----
        It is Student's t interval with `df` degrees of freedom, widened in two cases. If the estimate is notably
        skewed, as with few hits of a rare event, both sides grow by a Cornish-Fisher term. If the draws are too few to
        locate a jump of the function, the half-width is at least what the rule of three gives. The interval of an
        estimate from `probability` is cut off at 0 and 1.

        Examples
        --------
        The 99% interval for an integral whose true value is 2:

        >>> np.round(mcx.integrate(np.sin, 0, np.pi, n=10**4, rng=1).interval(0.99), 2)
        array([1.98, 2.03])
        """
        half_width = self._half_width(level)
        low, high = self._summary.value - half_width, self._summary.value + half_width
        if self._summary.is_probability:
            low, high = low.clip(0, 1), high.clip(0, 1)
        return self._shaped(low), self._shaped(high)

    def ellipsoid(self, level: float = 0.95) -> Ellipsoid:
        """Return the joint confidence region of all the values of a vector estimate.

        Parameters
        ----------
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        Ellipsoid
            The region, in the coordinates of the flattened `value`.

        Raises
        ------
        ValueError
            If `level` is not strictly between 0 and 1, if there are more than 512 values, or if the degrees of freedom
            are too few for so many values.

        See Also
        --------
        interval : A separate interval for each value.

        Examples
        --------
        The region for the first two moments of a uniform holds the true pair:

        >>> moments = mcx.integrate(lambda x: np.column_stack([x, x * x]), 0, 1, rng=1)
        >>> bool(moments.ellipsoid(0.999).contains([1 / 2, 1 / 3]))
        True
        """
        return Ellipsoid(self._summary, level)

    def _shortfall(self, tolerance: Tolerance, level: float) -> float:
        """Return the greatest ratio of an interval's half-width to its tolerance. At most 1 means it is met."""
        allowed = np.maximum(tolerance.atol, tolerance.rtol * np.abs(self._summary.value))
        half_width = self._half_width(level)
        with np.errstate(all="ignore"):  # A value that has always been 0 cannot be held to an rtol.
            return float(np.where((allowed > 0) | (self._summary.stderr > 0), half_width / allowed, 0).max())

    def required_n(self, atol: float | None = None, rtol: float | None = None, level: float = 0.95) -> int:
        """Return the total number of draws that would meet a tolerance, taking this run as a pilot.

        It assumes that the error falls as ``n**-0.5``, so for quasi-Monte Carlo it gives too many.

        Parameters
        ----------
        atol, rtol : float, optional
            The half-width of the confidence interval should be at most ``max(atol, rtol * abs(value))``. Give at
            least one of them.
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        int
            The number of draws, including those already made.

        Raises
        ------
        ValueError
            If neither tolerance is positive, if only `rtol` is given for a value of 0, or if `level` is not strictly
            between 0 and 1. Also if the tolerance is too small for any conceivable number of draws.

        See Also
        --------
        extend : Make the further draws.

        Examples
        --------
        To get this integral to within 0.001 would take some 3.6 million draws:

        >>> round(mcx.integrate(np.sin, 0, np.pi, rng=1).required_n(atol=1e-3), -5)
        3600000
        """
        shortfall = self._shortfall(tolerance := Tolerance.checked(atol, rtol), level)
        # A tolerance of 0 gives a shortfall beyond this bound. Below it, n times the square is a finite float.
        if not shortfall < 1e100:
            if tolerance.atol or np.all(np.asarray(self.value) != 0):
                raise ValueError(f"atol={atol} and rtol={rtol} are too small: they would take over 1e200 draws")
            raise ValueError("rtol cannot be reached for a value of 0: give atol")
        return max(2, math.ceil(self.n * shortfall**2))

    def apply(self, function: Callable[[Any], ArrayLike]) -> Estimate:
        """Estimate a smooth function of the value, with its standard error by the delta method.

        Parameters
        ----------
        function : function
            It takes a float or an array like `value`, and returns a number or an array.

        Returns
        -------
        Estimate
            The estimate of ``function(value)``. It keeps this one's `problems`, and cannot be extended.

        Raises
        ------
        TypeError
            If `function` cannot be called with one argument.
        ValueError
            If `function` is not finite at or next to `value`, or there are more than 512 values.

        Notes
        -----
        The derivatives are central differences, and the covariances between the values are taken into account. The
        result is sound only if the function is nearly linear over a few standard errors.

        Examples
        --------
        The variance of a uniform, 1/12, from its first two moments:

        >>> moments = mcx.integrate(lambda x: np.column_stack([x, x * x]), 0, 1, rng=1)
        >>> variance = moments.apply(lambda m: m[1] - m[0] ** 2)
        >>> round(variance.value, 2), round(variance.stderr, 4)
        (0.08, 0.0002)
        """

        def at(flat: Floats) -> Floats:
            with np.errstate(all="ignore"):
                result = np.asarray(function(self._shaped(flat)), np.float64)
            if not np.isfinite(result).all():
                raise ValueError(f"function is not finite at {self._shaped(flat)}, which is at or next to the estimate")
            return result

        check_function("function", function, "value")
        value, stderr = self._summary.value, self._summary.stderr
        centre = at(value)
        slopes = np.zeros((centre.size, len(value)))
        for j in np.flatnonzero(stderr):
            step = np.zeros(len(value))
            # The step is small beside the standard error, but large enough not to be lost in rounding the value.
            step[j] = (
                value[j]
                + max(1e-3 * stderr[j], min(1e-6 * abs(value[j]), 1e3 * stderr[j]), 4 * np.spacing(abs(value[j])))
            ) - value[j]
            slopes[:, j] = (at(value + step) - at(value - step)).ravel() * (stderr[j] / (2 * step[j]))
        summary = self._summary.mapped(centre.ravel(), slopes).widened_like(self._summary, slopes)
        result = Estimate(summary, centre.shape, self.n, self.method)
        result.converged, result.problems, result.seconds = self.converged, list(self.problems), self.seconds
        return result

    def extend(self, n: int | None = None, **options: Any) -> Self:
        """Resume the run, and return a new estimate from both the old draws and the new ones.

        This estimate is left as it is.

        Parameters
        ----------
        n : int, optional
            The number of draws to add. Give this, a tolerance, or both.
        **options
            Any of `atol`, `rtol`, `level`, `max_n`, `executor` and `progress`, as for `integrate`. A multilevel
            estimate takes `rmse` in place of `n` and the first three, and also `max_level`. After unpickling, pass
            again any argument that could not be pickled, such as a lambda, under its own name: ``extend(1000, f=f)``.

        Returns
        -------
        Estimate
            The extended estimate, of the same class as this one.

        Raises
        ------
        TypeError
            If neither `n` nor a tolerance is given, an option is unknown, or an argument that was not pickled is
            missing. Also if the estimate has no run to resume, as after `apply` or `multifidelity`.
        ValueError
            If `n` or an option is out of range.

        Warns
        -----
        RuntimeWarning
            If the tolerance is not reached or the standard error cannot be trusted, as for `integrate`.

        See Also
        --------
        required_n : How many draws a tolerance would take.

        Examples
        --------
        A rough estimate is refined by a number of draws, or to a tolerance:

        >>> rough = mcx.integrate(np.sin, 0, np.pi, n=1000, rng=1)
        >>> rough.extend(9000).n, rough.extend(atol=0.01).converged
        (10000, True)
        """
        if self._source is None:
            raise TypeError("only an estimate from integrate, expect, probability or multilevel can be extended")
        return self._source.extended(n, options)  # type: ignore[return-value]

    def __float__(self) -> float:
        if self._shape:
            raise TypeError(f"an estimate of shape {self._shape} is not one number")
        return float(self._summary.value[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else repr(self)

    def __repr__(self) -> str:
        value, stderr = self._summary.value.tolist(), self._summary.stderr.tolist()
        # Only six values are shown, to keep the text short.
        shown = [*map(rounded, value[:6], stderr[:6]), *["..."] * (len(value) > 6)]
        body = f"[{', '.join(shown)}]" if self._shape else shown[0]
        return f"{type(self).__name__}({body}, n={self.n}{'' if self.converged else ', not converged'})"

    def _pack(self) -> dict[str, Any]:
        source = None if self._source is None else self._source.packed()
        return {"summary": self._summary.packed(), "shape": self._shape, "history": self._history, "source": source}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._summary, self._shape = Summary.unpacked(stored["summary"]), stored["shape"]
        self._history = stored["history"]
        self.problems, source = [], stored["source"]  # Version 1 had no `problems` attribute.
        arguments = source and RunArguments.from_inline(source["given"], source["missing"])
        self._source = source and _KINDS[source["kind"]](arguments, source["state"])
