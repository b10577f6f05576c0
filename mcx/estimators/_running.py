"""The history of an estimate as its draws grow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcx._util.arrays import real_array
from mcx._util.pickling import Pickled
from mcx.estimators._estimate import Estimate
from mcx.estimators._moments import Moments
from mcx.estimators._summary import critical_value


class Checkpoint(NamedTuple):
    """An estimate after n draws. A run stores it as a plain tuple, so the order of the fields may not change."""

    n: int
    value: Any
    stderr: Any
    df: float

    @classmethod
    def of(cls, estimate: Estimate) -> Checkpoint:
        return cls(estimate.n, estimate.value, estimate.stderr, estimate.df)


def checkpoint_counts(after: int, end: int) -> Iterator[int]:
    """Give the counts in (after, end] at which to record: 16 for each doubling, from 16 on."""
    count = max(after, 15)
    while (count := (count // (step := 1 << max(count.bit_length() - 5, 0)) + 1) * step) <= end:
        yield count


class Running(Pickled):
    """The history of an estimate, at numbers of draws that grow geometrically.

    Get one from `running`, or from `integrate` or `expect` with ``running=True``.

    Parameters
    ----------
    points : sequence of tuples
        For each entry, the number of draws, the value, its standard error and the degrees of freedom of that.

    Attributes
    ----------
    n : ndarray
        The numbers of draws, about 16 for each doubling.
    value, stderr, df : ndarray
        The estimate, its standard error and the degrees of freedom at each of those, along the first axis.

    Raises
    ------
    ValueError
        If `points` is empty, or its tuples do not have four items.

    See Also
    --------
    mcx.plot.convergence : Plot the history with its bands.

    Examples
    --------
    From 256 draws to 4,096, which is 16 times as many, the standard error falls about fourfold:

    >>> history = mcx.integrate(np.exp, 0, 1, n=4096, running=True, rng=1).running
    >>> errors = dict(zip(history.n.tolist(), history.stderr.tolist()))
    >>> round(errors[256] / errors[4096])
    4
    """

    __module__ = "mcx.estimators"  # the name that pickles hold
    _PICKLE_VERSION = 1

    def __init__(self, points: Sequence[tuple[int, Any, Any, float]]) -> None:
        self.n, self.value, self.stderr, self.df = map(np.array, zip(*points, strict=True))

    def _band(self, factors: list[float]) -> tuple[Any, Any]:
        half_width = (self.stderr.T * factors).T
        return self.value - half_width, self.value + half_width

    def clt_band(self, level: float = 0.95) -> tuple[Any, Any]:
        """Return the pointwise confidence band, from the central limit theorem.

        It is Student's t interval at each count alone. Over a long run, the truth is sure to leave it now and then.

        Parameters
        ----------
        level : float, optional
            The confidence level, between 0 and 1.

        Returns
        -------
        low : ndarray
            The lower edge of the band, in the shape of `value`.
        high : ndarray
            The upper edge of the band, in the shape of `value`.

        Raises
        ------
        ValueError
            If `level` is not strictly between 0 and 1.

        See Also
        --------
        lil_band : The envelope of the error over a whole run.

        Examples
        --------
        After 100 values that are 0 and 1 in turn, the band is about 0.1 on each side of 1/2:

        >>> low, high = mcx.estimators.running(np.arange(100) % 2).clt_band()
        >>> np.round([low[-1], high[-1]], 2)
        array([0.4, 0.6])
        """
        return self._band([critical_value(level, df) for df in self.df])

    def lil_band(self) -> tuple[Any, Any]:
        """Return the band of the law of the iterated logarithm, with half-width ``stderr * sqrt(2 log log n)``.

        The error keeps coming back to the edge of this band, and leaves any wider multiple of it only finitely often.
        That is a statement about the limit, so the band has no confidence level.

        Returns
        -------
        low : ndarray
            The lower edge of the band, in the shape of `value`.
        high : ndarray
            The upper edge of the band, in the shape of `value`.

        See Also
        --------
        clt_band : The confidence interval at each count.

        Examples
        --------
        After only 100 values, this band is still a little narrower than the 95% one:

        >>> low, high = mcx.estimators.running(np.arange(100) % 2).lil_band()
        >>> np.round([low[-1], high[-1]], 2)
        array([0.41, 0.59])
        """
        # The iterated logarithm is positive only beyond e, so the count is at least 3.
        return self._band([math.sqrt(2 * math.log(math.log(max(df + 1, 3)))) for df in self.df])

    def _pack(self) -> dict[str, Any]:
        return {}

    def _unpack(self, stored: dict[str, Any]) -> None:
        """The arrays are plain attributes."""


def running(values: ArrayLike) -> Running:
    """Return the running mean of your own independent values, with its standard error.

    Parameters
    ----------
    values : array_like
        The observations along the first axis, in the order in which they were drawn.

    Returns
    -------
    Running
        The mean and its standard error at counts that grow geometrically, ending with all the values.

    Raises
    ------
    TypeError
        If the values are not real numbers.
    ValueError
        If there are fewer than two values, or one is NaN or infinite.

    See Also
    --------
    Moments : The final mean and covariance alone, in constant memory.

    Examples
    --------
    After 1,000 standard normal values, the 95% band is about 0.1 wide:

    >>> history = mcx.estimators.running(mcx.default_rng(1).normal(size=1000))
    >>> low, high = history.clt_band()
    >>> round(float(high[-1] - low[-1]), 1)
    0.1
    """
    data, moments, points = np.atleast_1d(real_array("values", values)), Moments(), []
    if len(data) < 2:
        raise ValueError(f"values must be at least 2 for a standard error, not {len(data)}")
    for count in [*checkpoint_counts(0, len(data) - 1), len(data)]:
        points.append(Checkpoint.of(moments.add(data[moments.n : count]).estimate()))
    return Running(points)
