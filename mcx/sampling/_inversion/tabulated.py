"""The distribution whose density joins the points of a table by straight lines."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._native.sampling.quantiles import PiecewiseQuantiles
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.densities import NoMassError
from mcx._util.labels import aligned, labels_of
from mcx._util.types import Floats
from mcx.sampling._discrete.weights import running_sums
from mcx.sampling._sampler import Sampler, constant_from


def _column(name: str, given: ArrayLike, least: int) -> Floats:
    """Return a copy of one column of a table, after checking that it is a vector of finite numbers."""
    values = np.array(original := real_array(name, given), np.float64)
    if values.ndim != 1 or len(values) < least:
        raise ValueError(f"{name} must be a vector of at least {least} numbers, not of shape {values.shape}")
    if not (good := np.isfinite(values)).all():
        raise ValueError(f"{name} is {values[good.argmin()]} at position {good.argmin()}: drop or fill such rows first")
    # Beyond 2**53 floats merge neighbouring integers, such as times in nanoseconds.
    if (
        name in ("x", "edges")
        and original.dtype.kind in "iu"
        and np.abs(values).max() > max(2**53, 2**20 * np.ptp(values))
    ):
        raise ValueError(f"{name} has integers too large and too close for floats: subtract the first from all")
    return values


def _heights(name: str, given: ArrayLike, least: int) -> Floats:
    values = _column(name, given, least)
    if values.min() < 0:
        raise ValueError(
            f"{name} is negative at position {values.argmin()}, where it is {values.min():g}: if that is noise about "
            f"zero, pass np.maximum({name}, 0)"
        )
    return values


def _direction(name: str, x: Floats) -> int:
    """Return 1 if the values rise, and -1 if they fall. Columns that are swapped by mistake seldom do either."""
    direction = -1 if x[-1] < x[0] else 1
    if (turns := x[1:] > x[:-1] if direction < 0 else x[1:] < x[:-1]).any():
        at = int(turns.argmax())
        raise ValueError(
            f"{name} must be sorted, but goes from {x[at]} to {x[at + 1]} at position {at + 1}: sort the table's "
            f"rows by {name}, and check the order of the arguments"
        )
    if x[0] == x[-1]:
        raise ValueError(f"{name} must span an interval, but is {x[0]} throughout")
    if not math.isfinite(float(x[-1]) - float(x[0])):
        raise ValueError(f"{name} spans more than the range of a float: rescale it")
    return direction


def _scaled(values: Floats) -> tuple[Floats, float]:
    """Divide by the power of two that brings the greatest value near 1, which is exact. Also return its logarithm."""
    exponent = math.frexp(values.max())[1]
    return np.ldexp(values, -exponent), exponent * math.log(2)


class Tabulated(Sampler):
    """The distribution whose density is given by a table, such as a measured spectrum or a histogram.

    The density joins the points of the table by straight lines, and is zero outside them. That piecewise-linear density
    is sampled exactly, so no line is lost however narrow it is.

    Parameters
    ----------
    x : array_like, shape (n,)
        The knots, in rising or falling order, with any spacing. A knot that is given twice makes a jump, from the first
        of its two densities to the second.
    density : array_like, shape (n,)
        The density at each knot, up to a constant factor. It may be zero. Two pandas Series are matched by label.

    Raises
    ------
    TypeError
        If an argument does not hold real numbers.
    ValueError
        If the lengths differ, a value is NaN, infinite or masked, `x` is not sorted or has a knot three times, or
        `density` is negative or encloses no area.

    See Also
    --------
    Tabulated.from_histogram : A density that is constant within each bin.
    Inversion : A sampler for a density that is given as a function.
    Alias : A discrete distribution, which draws only the values in its table.

    Notes
    -----
    A draw is ``ppf(rng.random())``. A guide table [1]_ finds the trapezoid between two knots, and the root of a
    quadratic gives the point within it. The set-up takes time in proportion to the number of knots, and the `cdf` is
    right to about 1e-13.

    References
    ----------
    .. [1] H.-C. Chen and Y. Asau, "On generating random variates from an empirical distribution", AIIE Transactions 6,
       1974.

    Examples
    --------
    This spectrum has a flat background of area 10, and a line of the same area that is only 0.002 wide.

    >>> spectrum = mcx.sampling.Tabulated([0, 2.999, 3, 3.001, 10], [1, 1, 10_001, 1, 1])
    >>> round(spectrum.normalizing_constant, 6), round(spectrum.log_normalizing_constant, 3)
    (20.0, 2.996)
    >>> spectrum.cdf([2.999, 3.001]).round(3)
    array([0.15, 0.65])
    >>> np.mean(abs(spectrum.sample(10**5, rng=1) - 3) < 0.001).round(2)
    np.float64(0.5)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold
    _is_one_fill = True

    def __init__(self, x: ArrayLike, density: ArrayLike) -> None:
        knots, heights = _column("x", x, 2), _heights("density", aligned("density", density, "x", labels_of(x)), 1)
        if len(heights) != len(knots):
            raise ValueError(
                f"density must have a value for each of the {len(knots)} knots in x, not {len(heights)}"
                + ": for counts and the edges of their bins, use Tabulated.from_histogram"
                * (abs(len(knots) - len(heights)) == 1)
            )
        direction = _direction("x", knots)
        if (thrice := knots[2:] == knots[:-2]).any():
            raise ValueError(
                f"x has {knots[thrice.argmax()]} three times or more, but only twice makes a jump: average repeated "
                "measurements first"
            )
        self._set_table(np.ascontiguousarray(knots[::direction]), np.ascontiguousarray(heights[::direction]))

    def _set_table(self, x: Floats, density: Floats) -> None:
        self._arguments, self._x, self._widths = {"x": x, "density": density}, x, np.diff(x)
        with np.errstate(under="ignore"):
            (self._heights, log_height), (widths, log_width) = _scaled(density), _scaled(self._widths)
            areas = widths * (self._heights[:-1] + self._heights[1:]) / 2
        if not (total := float(areas.sum())):
            raise NoMassError("density is zero between all the knots, so it encloses no area")
        self._log_area = math.log(total) + log_width  # under the scaled heights
        self._log_constant, self._shares = self._log_area + log_height, areas / total
        self._sums = np.append(0, running_sums(self._shares))
        first, last = np.flatnonzero(areas)[[0, -1]]
        self._bounds = float(x[first]), float(x[last + 1])
        self._quantiles = PiecewiseQuantiles(self._pieces(), *self._bounds, are_trapezoids=True)

    def _pieces(self) -> Floats:
        """Return the rows of the quantile function, for the trapezoids that have a range of u to themselves."""
        lengths = np.diff(self._sums)
        kept = np.flatnonzero(lengths >= np.finfo(np.float64).tiny)  # The reciprocal of a shorter one would overflow.
        left, right = self._heights[kept], self._heights[kept + 1]
        share, tilt = left / (left + right), (right - left) / (left + right)
        ends = self._x[kept], self._x[kept + 1], self._widths[kept]
        return np.column_stack([self._sums[kept], 1 / lengths[kept], *ends, share, share * share, tilt])

    @classmethod
    def from_histogram(cls, counts: ArrayLike, edges: ArrayLike, *, density: bool | None = None) -> Self:
        """Return the distribution that is uniform within each bin of a histogram.

        Parameters
        ----------
        counts : array_like, shape (n,)
            The count, or any weight, of each bin. The arguments are in the order in which `numpy.histogram` returns
            them. A Series that is indexed by intervals, as from ``pd.cut(...).value_counts()``, may be in any order.
        edges : array_like, shape (n + 1,)
            The edges of the bins, in rising or falling order, with any spacing.
        density : bool, optional
            True if `counts` holds the bins' heights, as it does after ``np.histogram(..., density=True)``. By default
            it holds their masses. The two differ only if the bins have unequal widths.

        Returns
        -------
        Tabulated
            The distribution, whose density is a step function.

        Raises
        ------
        TypeError
            If an argument does not hold real numbers.
        ValueError
            If the lengths do not fit, a value is NaN, infinite or masked, `edges` is not sorted, a bin of no width has
            a count, or `counts` is negative or all zero.

        Warns
        -----
        RuntimeWarning
            If `density` is not given, the bins have unequal widths, and `counts` looks like a density.

        Examples
        --------
        The two bins hold as many values, so the wider one has a third of the density.

        >>> bins = mcx.sampling.Tabulated.from_histogram([30, 30], [0, 1, 4])
        >>> bins.pdf([0.5, 2]).round(3), float(bins.ppf(0.75))
        (array([0.5  , 0.167]), 2.5)

        Draw new values like those of a sample:

        >>> data = mcx.default_rng(1).gamma(3, size=10**4)
        >>> mcx.sampling.Tabulated.from_histogram(*np.histogram(data, 50)).sample(10**4, rng=2).mean().round(1)
        np.float64(3.0)
        """
        are_heights = density is not None and checks.truth("density", density)
        if np.size(counts) == np.size(edges) + 1:
            raise ValueError("counts has one more value than edges, so the two may be swapped: counts comes first")
        weights, x = _heights("counts", counts, 1), _column("edges", edges, 2)
        if (bins := labels_of(counts)) is not None and all(hasattr(each, "left") for each in bins):
            # These are pandas' intervals, which value_counts sorts by their counts.
            weights = weights[np.argsort([each.left for each in bins])[:: 1 if x[0] < x[-1] else -1]]  # type: ignore[attr-defined]
        if len(x) != len(weights) + 1:
            raise ValueError(f"edges must have {len(weights) + 1} values, one more than counts, not {len(x)}")
        direction = _direction("edges", x)
        widths = np.abs(np.diff(x))
        if not are_heights and (atoms := (widths == 0) & (weights > 0)).any():
            raise ValueError(
                f"edges has {x[atoms.argmax()]} twice, so a bin of no width has a count: merge it with another"
            )
        if not weights[widths > 0].any():
            raise ValueError("counts are all zero")
        with np.errstate(all="ignore"):
            # NumPy's densities have an area of 1, and equal bins are equal only up to the rounding of their edges.
            if density is None and abs((weights * widths).sum() - 1) < 1e-6 and np.ptp(widths) > 1e-3 * widths.max():
                checks.warn(
                    "counts looks like a density, but is taken as the masses of bins of unequal width: say which with "
                    "density=True or density=False"
                )
            heights = (weights if are_heights else weights / widths)[widths > 0]
        if not np.isfinite(heights).all():
            raise ValueError("counts over the widths of the bins is beyond the range of a float: rescale one of them")
        knots = np.column_stack([x[:-1], x[1:]])[widths > 0].ravel()
        return cls(knots[::direction], heights.repeat(2)[::direction])

    @property
    def log_normalizing_constant(self) -> float:
        """The logarithm of the area under the table as it was given."""
        return self._log_constant

    @property
    def normalizing_constant(self) -> float:
        """The area under the table as it was given. For a histogram of counts, that is their sum."""
        return constant_from(self._log_constant)

    def _located(self, x: Floats, side: Any = "right") -> tuple[NDArray[np.intp], Floats, Floats]:
        """Return each point's trapezoid, the share of its width to the left of the point, and the height there.

        A point on a knot belongs to the trapezoid on that `side` of it, and a point outside the table to the nearest.
        """
        # A jump at either end of the table would be a trapezoid of no width.
        first, last = int(self._widths[0] == 0), len(self._widths) - 1 - int(self._widths[-1] == 0)
        k, x = (np.searchsorted(self._x, x, side) - 1).clip(first, last), x.clip(self._x[0], self._x[-1])
        before, after = (x - self._x[k]) / self._widths[k], (self._x[k + 1] - x) / self._widths[k]
        return k, before, after * self._heights[k] + before * self._heights[k + 1]

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._quantiles.draw(rng._source, n)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        x = self._quantiles.at(np.ascontiguousarray(q))
        x[q == 0], x[q == 1] = self._bounds  # A far tail may hold too little to have a piece of its own.
        return x

    def _cdf(self, x: Floats) -> Floats:
        k, before, height = self._located(x)
        left, right = self._heights[k], self._heights[k + 1]
        within = self._shares[k] * before * (left + height) / np.where(left + right > 0, left + right, 1)
        return np.where(x >= self._bounds[1], 1, np.minimum(self._sums[k] + within, self._sums[k + 1]))

    def _log_density(self, x: NDArray[Any]) -> Floats:
        points = np.asarray(x, np.float64)
        heights = self._located(points)[2]
        # A draw can round to the end of its trapezoid, and must have a density there even if that jumps to zero.
        heights[heights == 0] = self._located(points[heights == 0], "left")[2]
        with np.errstate(divide="ignore"):
            return np.where((self._x[0] <= points) & (points <= self._x[-1]), np.log(heights) - self._log_area, -np.inf)

    def _restricted(self, low: float, high: float) -> Sampler:
        inside = (low < self._x) & (self._x < high)
        first, last = self._located(np.array([low]))[2], self._located(np.array([high]), "left")[2]
        part = Tabulated.__new__(Tabulated)
        part._set_table(np.r_[low, self._x[inside], high], np.r_[first, self._heights[inside], last])
        return part
