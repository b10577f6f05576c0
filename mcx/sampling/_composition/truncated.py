"""A distribution conditioned on an interval."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.densities import Density, NoMassError
from mcx._util.missing import is_missing
from mcx._util.types import Floats
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._inversion.inversion import Inversion
from mcx.sampling._sampler import MOST_LISTED_ATOMS, LackingError, Sampler
from mcx.sampling._scipy.adapters import as_univariate

# The mass of the interval is a difference of two values of the cdf, so the smaller it is, the fewer digits it has.
_LEAST_BY_QUANTILES = 1e-3  # Below this mass, a table from the density is preferred to the base's cdf and ppf.
_LEAST_RESOLVED = 1e-6  # Below this, fewer than ten digits are left, so the cdf is not relied on at all.
_LEAST_FOR_HINTS = 1e-12  # Below this, the cdf is too rough even to tell the support search where to start.


def _end(name: str, given: float | None, open_end: float) -> float:
    """Check one end of the interval. None stands for `open_end`, which is an infinity."""
    if given is None:
        return open_end
    with checks.naming(name):
        is_infinite = np.ndim(given) == 0 and not is_missing(given) and given in (-math.inf, math.inf)
    return float(given) if is_infinite else checks.real(name, given)


class Truncated(Sampler):
    """A distribution conditioned on its value lying in ``[low, high]``.

    The density is the original one, divided by the probability of the interval. No draw is rejected, so a far tail is
    as fast to sample as the centre.

    Parameters
    ----------
    distribution : SciPy distribution or mcx sampler
        A univariate distribution, continuous or discrete. If the interval holds less than 1e-6 of its mass, it must
        have a pdf or a pmf.
    low, high : float or None, optional
        The ends of the interval, which are included. None or an infinity, the default, leaves that end open. For
        `scipy.stats.vonmises` they may be the ends of any arc.

    Raises
    ------
    TypeError
        If `distribution` is not a distribution, or an end is not a real number.
    ValueError
        If `distribution` is not univariate, `low` exceeds `high`, or the interval has no mass, or too little for a
        distribution without a density.

    See Also
    --------
    Inversion : A sampler for a density of your own on an interval.

    Notes
    -----
    The method is inverse transform sampling. While the interval holds at least 1e-3 of the mass, it uses the
    distribution's own cdf and ppf. Otherwise, and for a discrete distribution, it builds a table for the interval from
    the log-density, so that far tails keep their accuracy. A `Tabulated` is cut exactly.

    The ends are on the scale of the draws. Those of `scipy.stats.truncnorm` are in standard deviations from `loc`.

    Examples
    --------
    The normal cdf rounds to 1 long before 60, yet the tail there can be sampled. Its mass lies close to the lower end.

    >>> from scipy import stats
    >>> tail = mcx.sampling.Truncated(stats.norm(), 60, 61)
    >>> tail.ppf(0.5).round(4)
    np.float64(60.0115)

    A zero-truncated Poisson distribution describes counts that are recorded only if they are positive.

    >>> mcx.sampling.Truncated(stats.poisson(1), low=1).pmf([0, 1, 2]).round(3)
    array([0.   , 0.582, 0.291])
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(self, distribution: Any, low: float | None = -math.inf, high: float | None = math.inf) -> None:
        low, high = _end("low", low, -math.inf), _end("high", high, math.inf)
        if low > high:
            raise ValueError(f"low must not exceed high, but {low} > {high}")
        from mcx.sampling._scipy.circular import on_one_turn  # This imports scipy.stats, which is slow.

        base = self._base = as_univariate("distribution", on_one_turn(distribution, low, high))
        self._arguments = {"distribution": distribution, "low": low, "high": high}
        self._bounds = max(low, base._bounds[0]), min(high, base._bounds[1])
        self._discrete, self._has_atoms, self._dtype = base._discrete, base._has_atoms, base._dtype
        if self._dtype.kind in "iu":
            self._bounds = float(np.ceil(self._bounds[0])), float(np.floor(self._bounds[1]))
        no_mass = ValueError(f"distribution has no mass between low={low} and high={high}")
        if self._bounds[0] > self._bounds[1] or math.inf in (self._bounds[0], -self._bounds[1]):
            raise no_mass
        ends = np.array(self._bounds)
        self._start = float(base._below(ends[:1])[0])
        self._mass = float(base._cdf(ends[1:])[0]) - self._start

        if "_inner" in vars(self):  # `_unpack` has already restored the table
            return
        self._inner: Sampler | None = None
        try:
            self._inner = base._restricted(*self._bounds)
            if self._inner is None and not self._has_atoms and (self._mass < _LEAST_BY_QUANTILES or self._discrete):
                self._inner = self._from_density()
        except NoMassError:
            raise no_mass from None
        except LackingError:
            self._inner = None
        if self._inner is None and self._mass <= 0:
            raise no_mass
        if self._inner is None and self._mass < _LEAST_RESOLVED:
            raise ValueError(
                f"distribution can only be cut by its cdf, which cannot resolve a mass of {self._mass:.1g}"
            )

    def _from_density(self) -> Sampler | None:
        """Build a table for the interval alone, which is accurate however little mass that has, or return None."""
        atoms = self._atoms() if self._discrete else None
        if atoms is not None:
            logs = self._base._log_density(atoms)
            if logs.max(initial=-np.inf) == -np.inf:
                raise NoMassError
            return DiscreteInversion(logs, atoms, log=True)
        if self._bounds[0] == self._bounds[1]:
            raise NoMassError
        center = None
        if self._mass > _LEAST_FOR_HINTS:
            with contextlib.suppress(ValueError):  # these are only hints, and SciPy's search can fail in a tail
                center = self._ppf(np.array([0.1, 0.5, 0.9]))
        if not self._discrete:
            table = Inversion(logpdf=self._base._log_density, domain=self._bounds, center=center)._without_functions()
            # A table whose integral differs from the mass by the cdf has missed a mode, so the cdf must serve instead.
            # The two may differ by about 1e-10 in probability, which allows for the errors of both.
            missed = (
                self._mass > _LEAST_RESOLVED
                and abs(table.log_normalizing_constant - math.log(self._mass)) > 1e-10 / self._mass
            )
            return None if missed else table
        if self._dtype.kind not in "iu":
            return None
        return DiscreteInversion(logpmf=self._base._log_density, domain=self._bounds, center=center)

    def _pack(self) -> dict[str, Any]:
        return {**super()._pack(), "inner": self._inner}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._inner = stored["inner"]
        super()._unpack(stored)
        if isinstance(self._inner, Inversion):
            self._inner._density = Density("logpdf", self._base._log_density)

    def _atoms(self) -> NDArray[Any] | None:
        atoms = self._base._atoms()
        if atoms is None:
            low, high = self._bounds
            listed = self._dtype.kind in "iu" and high - low < MOST_LISTED_ATOMS
            return np.arange(math.ceil(low), math.floor(high) + 1) if listed else None
        return atoms[(self._bounds[0] <= atoms) & (atoms <= self._bounds[1])]

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._inner is not None:
            return self._inner._draw(rng, n).astype(self._dtype, copy=False)
        # The uniforms are kept off 0 and 1, where the quantile may be infinite.
        return self._in_batches(n, lambda count: self._ppf(rng.random(count).clip(2.0**-53, 1 - 2.0**-53)))

    @property
    def _has_slow_ppf(self) -> bool:  # type: ignore[override]
        return self._inner is None and self._base._has_slow_ppf

    def _ppf(self, q: Floats) -> NDArray[Any]:
        if self._inner is not None:
            return self._inner._ppf(q)
        # Rounding must not reach the value before the interval, nor an infinite one after it.
        levels = (self._start + q * self._mass).clip(self._start * (1 + 2.0**-50), self._start + self._mass)
        return self._base._ppf(np.where(q < 1, np.minimum(levels, 1 - 2.0**-53), levels)).clip(*self._bounds)

    def _cdf(self, x: Floats) -> Floats:
        if self._inner is not None:
            return self._inner._cdf(x)
        return ((self._base._cdf(x) - self._start) / self._mass).clip(0, 1)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        if self._inner is not None:
            return self._inner._log_density(x)
        inside = (self._bounds[0] <= x) & (x <= self._bounds[1])
        return np.where(inside, self._base._log_density(x) - math.log(self._mass), -np.inf)
