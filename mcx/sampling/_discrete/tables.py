"""Samplers for a discrete distribution that is given by a table of weights or by a pmf."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._native.discrete.alias import AliasTable
from mcx._util import checks
from mcx._util.densities import Density
from mcx._util.types import Floats, Function
from mcx.sampling._discrete.unbounded import TabulatedPmf, tabulate
from mcx.sampling._discrete.weights import Steps, labelled
from mcx.sampling._inversion.table import Table
from mcx.sampling._sampler import Sampler, constant_from


class Listed(Sampler):
    """A discrete distribution that holds a table of its values and their probabilities."""

    _discrete = _is_one_fill = True

    def _set_values(self, shares: Floats, labels: NDArray[Any] | None) -> None:
        self._shares, self._labels = shares, labels
        self._dtype, self._event_shape = (
            (np.dtype(np.int64), ()) if labels is None else (labels.dtype, labels.shape[1:])
        )
        if not self._event_shape and self._dtype.kind in "biuf":
            values = np.flatnonzero(shares) if labels is None else labels[shares > 0]
            self._bounds = float(values.min()), float(values.max())

    @functools.cached_property
    def _steps(self) -> Steps:
        return Steps(self._shares, self._labels)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        indices, values = self._steps.quantiles.draw(rng._source, n), self._steps.values
        # Consecutive integers need no look-up, only a shift.
        if values.dtype == np.int64 and values.ndim == 1 and int(values[-1]) - int(values[0]) == len(values) - 1:
            return np.add(indices, values[0], out=indices) if values[0] else indices
        return self._labelled(indices, values)

    @staticmethod
    def _labelled(indices: NDArray[np.int64], labels: NDArray[Any]) -> NDArray[Any]:
        """Replace each index by its label.

        A long array is overwritten in cache-sized blocks if the labels are as wide as the indices, which saves
        allocating a second one. For a short array, the loop would cost more than it saves.
        """
        in_place = labels.ndim == 1 and labels.itemsize == 8 and labels.dtype.kind in "iuf"
        if not in_place or len(indices) <= 2**16:
            return labels.take(indices, 0)
        out = indices.view(labels.dtype)
        for first in range(0, len(indices), 2**14):
            out[first : first + 2**14] = labels.take(indices[first : first + 2**14])
        return out

    def _log_density(self, x: NDArray[Any]) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self._steps.pmf(x))

    def _cdf(self, x: Floats) -> Floats:
        return self._steps.cdf(x)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._steps.values[self._steps.quantiles.at(np.ascontiguousarray(q))]

    def _atoms(self) -> NDArray[Any] | None:
        return self._steps.values


class Alias(Listed):
    """Walker's alias method, for a finite distribution that is given by weights.

    After a set-up in linear time, each draw takes one table look-up, however many values there are.

    Parameters
    ----------
    weights : sequence of floats, or dict from label to weight
        The weights of the values. They must not be negative, and need not sum to 1. A value of weight 0 is never drawn.
    labels : sequence, optional
        The values to draw, of any type. By default they are the keys of a dict, or else 0, 1, 2, ... The rows of a 2-d
        array are drawn as vectors.
    log : bool, optional
        Whether `weights` holds the logarithms of the weights, which may then be far too small for a float.

    Raises
    ------
    TypeError
        If the weights are not numbers, or `labels` is a set or is given together with a dict.
    ValueError
        If the weights are empty, negative, not finite or all 0, or the labels are not as many or contain NaN.

    Warns
    -----
    RuntimeWarning
        If `weights` is a pandas Series whose index looks as if it were meant to label the values, but is not used so.

    See Also
    --------
    DiscreteInversion : A sampler whose draws rise with their uniforms, and which also takes a pmf.
    mcx.Generator.choice : Weighted draws in one call, also without replacement.

    Notes
    -----
    The table has one equally likely cell for each value. A cell is shared between its own value and at most one other,
    its alias [1]_. NumPy's ``choice(p=)`` instead searches the cumulative sums, and needs probabilities that sum to 1.

    References
    ----------
    .. [1] A. J. Walker, "An efficient method for generating discrete random variables with general distributions", ACM
       Transactions on Mathematical Software 3, 1977.

    Examples
    --------
    A dict gives the labels and the weights together.

    >>> weather = mcx.sampling.Alias({"sun": 3, "rain": 1, "frogs": 0})
    >>> sorted(set(weather.sample(100, rng=1).tolist())), float(weather.pmf("sun"))
    (['rain', 'sun'], 0.75)

    Log-weights, such as log-likelihoods, work even where their exponentials would underflow.

    >>> mcx.sampling.Alias([-1000, -1001], log=True).pmf([0, 1]).round(3)
    array([0.731, 0.269])
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, weights: Any, labels: Any = None, *, log: bool = False) -> None:
        self._build(*labelled(weights, labels, log))

    def _build(self, shares: Floats, labels: NDArray[Any] | None) -> None:
        self._arguments = {"weights": shares, "labels": labels}
        self._set_values(shares, labels)
        self._table = AliasTable(shares)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        indices = self._table.draw(rng._source, n)
        return indices if self._labels is None else self._labelled(indices, self._labels)

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._build(stored["arguments"]["weights"], stored["arguments"]["labels"])  # normalising again could round


class DiscreteInversion(Listed):
    """Inverse transform sampling of a discrete distribution, from weights or from a pmf on the integers.

    It is a little slower than `Alias`, but a draw is exactly ``ppf(rng.random())``, and so rises with its uniform. That
    keeps the benefit of common random numbers. Labels that are numbers are taken in ascending order, and others as they
    come.

    Parameters
    ----------
    weights : sequence of floats, or dict from label to weight, optional
        The weights of the values. They must not be negative, and need not sum to 1.
    labels : sequence, optional
        The values that go with `weights`, of any type. By default they are the keys of a dict, or else 0, 1, 2, ...
    log : bool, optional
        Whether `weights` holds the logarithms of the weights.
    pmf, logpmf : function, optional
        In place of `weights`, the probability mass function up to a constant factor, or its logarithm. It is called
        with an array of integers, as floats.
    domain : (low, high), optional
        The least and the greatest value, for a pmf. By default it is (0, inf).
    center : int or sequence of ints, optional
        Values near which a pmf has mass. Give one for each narrow mode that is far from 0 and from the ends of the
        domain, since the support search could miss it.

    Raises
    ------
    TypeError
        Unless exactly one of `weights`, `pmf` and `logpmf` is given, or if an argument that goes with weights is given
        with a pmf, or the reverse.
    ValueError
        If the weights are empty, negative, not finite or all 0, or the labels are not as many. Also if the pmf is
        NaN, has no mass, is not summable, or has a tail that is both too long to tabulate and not smooth.

    Warns
    -----
    RuntimeWarning
        If `weights` is a pandas Series whose index looks as if it were meant to label the values, but is not used so.

    See Also
    --------
    Alias : The fastest sampler for a table of weights.
    Inversion : Inverse transform sampling of a continuous distribution.

    Notes
    -----
    A guide table [1]_ starts the sequential search of the cumulative probabilities close to its answer.

    A pmf is tabulated for up to about two million values. Beyond that, the table covers the values around the mode, and
    each tail is inverted as a density with a u-error of 1e-10 (see `Inversion`), and cut at the range of int64. Values
    with less than 1e-18 of the mass may be left out.

    References
    ----------
    .. [1] H.-C. Chen and Y. Asau, "On generating random variates from an empirical distribution", AIIE Transactions 6,
       1974.

    Examples
    --------
    The zeta distribution has an infinite, heavy tail. The sampler finds the sum of its pmf, which is ``pi**2 / 6``.

    >>> zeta = mcx.sampling.DiscreteInversion(pmf=lambda k: k**-2, domain=(1, np.inf))
    >>> round(zeta.normalizing_constant / np.pi**2 * 6, 9), zeta.ppf([0.5, 0.99, 0.999999]).tolist()
    (1.0, [1, 61, 607927])
    >>> round(zeta.log_normalizing_constant, 4)
    0.4977
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(
        self,
        weights: Any = None,
        labels: Any = None,
        *,
        log: bool = False,
        pmf: Function | None = None,
        logpmf: Function | None = None,
        domain: tuple[float, float] | None = None,
        center: ArrayLike | None = None,
    ) -> None:
        if weights is None:
            if labels is not None or checks.truth("log", log):
                raise TypeError("labels and log go with weights, not with a pmf")
            if pmf is None and logpmf is None:
                raise TypeError("give weights, or one of pmf and logpmf")
            self._adopt(tabulate(Density.one_of(pmf=pmf, logpmf=logpmf), domain, center))
        elif callable(weights):
            raise TypeError("weights is a function: write DiscreteInversion(pmf=...)")
        elif any(given is not None for given in (pmf, logpmf, domain, center)):
            raise TypeError("give either weights, or a pmf with its domain and center")
        else:
            self._build(*labelled(weights, labels, log))

    def _build(self, shares: Floats, labels: NDArray[Any] | None) -> None:
        self._arguments = {"weights": shares, "labels": labels}
        self._set_values(shares, labels)
        self._tabulated: TabulatedPmf | None = None
        # A tail that is too long to list is one step of the table. Each is kept with that step's index: 0 or the last.
        self._tails: list[tuple[int, Table]] = []

    def _adopt(self, found: TabulatedPmf) -> None:
        """Set the sampler up from a tabulated pmf, whose first and last entries stand for the tails."""
        self._build(found.shares, np.arange(found.first - 1, found.first - 1 + len(found.shares)))
        self._tabulated, bounds = found, list(self._bounds)
        for side, table in enumerate(found.tails):
            if table is not None and found.shares[-side] > 0:
                self._tails.append(((len(self._steps.values) - 1) * side, table))
                bounds[side] = float(np.rint(table.highs[-1] if side else table.lows[0]))
        self._bounds, self._is_one_fill = (bounds[0], bounds[1]), not self._tails

    @property
    def log_normalizing_constant(self) -> float:
        """The logarithm of the sum of the given pmf over the domain. A sampler of weights raises AttributeError."""
        if self._tabulated is None:
            raise AttributeError("only a DiscreteInversion of a pmf has a normalising constant")
        return self._tabulated.log_constant

    @property
    def normalizing_constant(self) -> float:
        """The sum of the given pmf over the domain. A sampler of weights raises AttributeError."""
        return constant_from(self.log_normalizing_constant)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if not self._tails:
            return super()._draw(rng, n)
        return self._in_batches(n, lambda count: self._ppf(rng.random(count)))

    def _ppf(self, q: Floats) -> NDArray[Any]:
        steps = self._steps
        indices = steps.quantiles.at(np.ascontiguousarray(q))
        values = steps.values[indices]
        for index, table in self._tails:
            if len(which := np.flatnonzero(indices == index)):
                within = (1 - (steps.sums[index] - q[which]) / steps.shares[index]).clip(0, 1)
                inward = np.maximum if index else np.minimum
                values[which] = inward(np.rint(table.quantiles.at(within)).astype(np.int64), steps.values[index])
        return values

    def _cdf(self, x: Floats) -> Floats:
        steps, below = self._steps, super()._cdf(x)
        for index, table in self._tails:
            which = x >= steps.values[index] if index else x < steps.values[index] + 1
            below[which] = steps.sums[index] - steps.shares[index] * (1 - table.cdf(np.floor(x[which]) + 0.5))
        return below.clip(0, 1)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        steps, logs = self._steps, super()._log_density(x)
        for index, table in self._tails:
            which = (x >= steps.values[index] if index else x <= steps.values[index]) & (np.floor(x) == x)
            with np.errstate(divide="ignore"):
                logs[which] = np.log(table.density(x[which].astype(np.float64))) + math.log(steps.shares[index])
        return logs

    def _atoms(self) -> NDArray[Any] | None:
        return None if self._tails else super()._atoms()

    def _pack(self) -> dict[str, Any]:
        if self._tabulated is None:
            return super()._pack()
        found = self._tabulated
        tails = [table and table.packed() for table in found.tails]
        return {
            "tabulated": {
                "first": found.first,
                "shares": found.shares,
                "tails": tails,
                "log_constant": found.log_constant,
            }
        }

    def _unpack(self, stored: dict[str, Any]) -> None:
        if "arguments" in stored:
            self._build(stored["arguments"]["weights"], stored["arguments"]["labels"])
        else:
            tails = [table and Table(**table) for table in stored["tabulated"]["tails"]]
            self._adopt(TabulatedPmf(**{**stored["tabulated"], "tails": tails}))
