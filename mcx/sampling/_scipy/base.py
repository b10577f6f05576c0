"""The base of the adapters, which present a SciPy distribution as a sampler."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.sampling._sampler import LackingError, Sampler
from mcx.sampling._scipy.consistency import Role
from mcx.sampling._scipy.frozen import family_of

# For each role, the methods that a subclass of rv_continuous or rv_discrete overrides to give its own formula.
_OVERRIDES: dict[Role, tuple[str, ...]] = {
    "draws": ("_rvs", "rvs"),
    "density": ("_pdf", "_logpdf", "logpdf", "_pmf", "_logpmf", "logpmf"),
    "cdf": ("_cdf", "cdf"),
    "ppf": ("_ppf", "ppf"),
}


class Adapter(Sampler):
    """A SciPy distribution, frozen or new-style, as a sampler. It calls SciPy's functions without checking them.

    `name` is the argument that the distribution was given as, for error messages.
    """

    _has_slow_ppf = True

    def __init__(self, distribution: Any, name: str) -> None:
        self._source, self._name, self._arguments = distribution, name, {}
        # `_discrete` is already true in a subclass that is only for discrete distributions.
        self._discrete = self._discrete or (hasattr(distribution, "pmf") and not hasattr(distribution, "pdf"))
        if hasattr(distribution, "support"):
            ends = np.asarray(distribution.support(), np.float64)
            if ends.shape != (2,):
                raise ValueError(f"{name} must be a single distribution, but its parameters are arrays")
            if np.isnan(ends).any():
                raise ValueError(f"{name} has invalid parameters")
            self._bounds = float(ends[0]), float(ends[1])
        else:
            self._learn_shape()

    def _learn_shape(self) -> None:
        """Find the shape and type of a draw. Two sizes are tried, since an array of parameters may match one."""
        try:
            trial, longer = (self._values(default_rng(0), n) for n in (2, 3))
        except TypeError as error:
            raise TypeError(f"{self._name} must be frozen with its parameters, and take rvs(size=): {error}") from error
        except ValueError as error:
            raise ValueError(f"{self._name} must be a single distribution, with valid parameters: {error}") from error
        self._event_shape, self._dtype = trial.shape[1:], trial.dtype
        if (trial.shape, longer.shape) != ((2, *self._event_shape), (3, *self._event_shape)):
            raise ValueError(f"{self._name}.rvs(size=3) must return 3 draws, not an array of shape {longer.shape}")

    def _defines(self, role: Role) -> bool:
        """Return whether the distribution has its own formula for this, rather than one that SciPy derives."""
        family = family_of(self._source)
        for base in scipy.stats.rv_continuous, scipy.stats.rv_discrete:
            if isinstance(family, base):
                methods = (name for name in _OVERRIDES[role] if hasattr(base, name))
                return any(getattr(getattr(family, name), "__func__", 0) is not getattr(base, name) for name in methods)
        if hasattr(family, "rvs"):
            return True
        try:
            if role == "draws":
                family.sample(rng=default_rng(0), method="formula")
            elif role == "ppf":
                family.icdf(0.5, method="formula")
            elif role == "cdf":
                family.cdf(self._inner_point, method="formula")
        except Exception:  # NotImplementedError, unless the formula is broken, which its use will report
            return False
        return True

    @property
    def _inner_point(self) -> float:
        """A point inside the support, at which to try the cdf."""
        low, high = self._bounds
        return low / 2 + high / 2 if math.isfinite(high - low) else min(max(0, low + 1), high - 1)

    def _values(self, rng: Generator, n: int) -> NDArray[Any]:
        if hasattr(self._source, "rvs"):
            return np.asarray(self._source.rvs(size=n, random_state=rng))
        return np.asarray(self._source.sample(n, rng=rng))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if not n:
            return self._empty(0)
        try:
            return self._values(rng, n).astype(self._dtype, copy=False).reshape(n, *self._event_shape)
        except RecursionError:
            raise self._underived("draws") from None

    def _underived(self, what: str) -> LackingError:
        """Return the error for a subclass with neither density nor cdf. SciPy derives each from the other."""
        return self._lacks(what, f"its class must define {'_pmf' if self._discrete else '_pdf'} or _cdf")

    def _call(self, names: tuple[str, ...], *arguments: NDArray[Any]) -> Floats:
        """Call the first of these methods that exists. Frozen and new-style distributions use different names."""
        function = next(filter(None, (getattr(self._source, name, None) for name in names)), None)
        if function is None:
            raise self._lacks(names[0])
        count = len(arguments[0])
        try:
            with np.errstate(all="ignore"):
                values = function(*arguments) if count else []
        except RecursionError:
            raise self._underived(names[0]) from None
        return np.array(values, np.float64).reshape(count)

    def _quantiles(self, q: Floats) -> Floats:
        try:
            x = self._call(("ppf", "icdf"), q)
        except (ValueError, RuntimeError) as error:  # from SciPy's search for a root of the cdf
            raise ValueError(
                f"{self._name}'s ppf fails for some q from {q.min()} to {q.max()} ({error}): "
                "wrap the distribution in Inversion, which builds its own"
            ) from error
        if np.isnan(x).any():
            raise ValueError(f"{self._name}'s ppf is NaN at {q[np.isnan(x).argmax()]}")
        return x

    def _log_density(self, x: NDArray[Any]) -> Floats:
        logs = self._call(("logpmf" if self._discrete else "logpdf",), x)
        return logs if self._event_shape else np.where(np.isinf(x), -np.inf, logs)

    def _cdf(self, x: Floats) -> Floats:
        return self._call(("cdf",), x)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._quantiles(q)

    def _lacks(self, what: str, reason: str = "") -> LackingError:
        return LackingError(f"{self._name} has no {what}" + (f": {reason}" if reason else ""))
