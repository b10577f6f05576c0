"""The adapter for SciPy's univariate discrete distributions."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._inversion.floats import first_where
from mcx.sampling._scipy.base import Adapter
from mcx.sampling._scipy.frozen import family_of, parameters_of


class Lattice(Adapter):
    """A distribution on the integers, shifted by any number.

    SciPy is asked only about the integers, since some of its distributions interpolate between them, and its own
    shift rounds.
    """

    _discrete = True

    def __init__(self, distribution: Any, name: str) -> None:
        super().__init__(distribution, name)
        family, self._shift = family_of(distribution), 0.0
        self._is_rv_discrete = isinstance(family, scipy.stats.rv_discrete)
        if self._is_rv_discrete:
            given = parameters_of(distribution)
            self._shift = float(given.pop("loc", 0))
            self._source = family(**given) if self._shift else distribution
        self._dtype = np.dtype(np.float64 if self._shift % 1 else np.int64)

    @functools.cached_property
    def _is_summed(self) -> bool:
        """Whether the cdf comes from mcx's table of the pmf, because the distribution has no formula for it."""
        return not self._defines("cdf")

    @functools.cached_property
    def _is_searched(self) -> bool:
        """Whether mcx finds quantiles by bisection. A new-style class searches well itself, if its cdf is a formula."""
        return (self._is_rv_discrete or self._is_summed) and not self._defines("ppf")

    @functools.cached_property
    def _summed(self) -> DiscreteInversion:
        """A table of the pmf, which SciPy would otherwise add up anew for each point, however far out.

        SciPy's generic draws cannot serve as centres, since they search without end if the pmf sums to less than 1.
        """
        draws = self._defines("draws") or self._defines("ppf")
        centres = super()._values(default_rng(0), 3) if draws else None
        try:
            return DiscreteInversion(logpmf=self._source.logpmf, domain=self._source.support(), center=centres)
        except RecursionError:
            raise self._underived("cdf") from None
        except ValueError as error:
            raise ValueError(f"{self._name} has no formula for its cdf, and cannot be summed: {error}") from None

    def _unshifted(self, x: NDArray[Any]) -> Floats:
        """Undo the shift. A point that is a shifted integer gives exactly that integer, in spite of rounding."""
        k: Floats = x - self._shift
        with np.errstate(invalid="ignore"):
            return np.where(np.rint(k) + self._shift == x, np.rint(k), k)

    def _values(self, rng: Generator, n: int) -> NDArray[Any]:
        values = super()._values(rng, n)
        return values + self._dtype.type(self._shift) if self._shift else values

    def _log_density(self, x: NDArray[Any]) -> Floats:
        k = self._unshifted(x)
        return np.where(np.floor(k) == k, super()._log_density(np.floor(k)), -np.inf)

    def _up_to(self, k: Floats) -> Floats:
        """Return the cdf of the unshifted distribution at integers."""
        return self._summed._cdf(k) if self._is_summed and self._bounds[0] < self._bounds[1] else super()._cdf(k)

    def _cdf(self, x: Floats) -> Floats:
        return self._up_to(np.floor(self._unshifted(x)))

    def _below(self, x: Floats) -> Floats:
        return self._up_to(np.ceil(self._unshifted(x)) - 1)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        if self._is_searched:
            low, high = np.clip(self._source.support(), -(2.0**63), 2.0**63)
            k = first_where(lambda k: self._up_to(np.floor(k)) >= q, low, high, len(q))
        else:
            k = self._quantiles(q)
        return (k + self._shift).clip(*self._bounds)
