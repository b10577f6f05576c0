"""Turn a user's distribution into a sampler, by choosing the adapter that suits it.

The adapters are never pickled: a pickle holds the SciPy distribution itself.
"""

import copy
import copyreg
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._interop.import_hook import when_imported
from mcx._native.sampling import gaussian
from mcx._util import lazy_scipy as scipy
from mcx._util.types import Floats
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._sampler import Sampler
from mcx.sampling._scipy.base import Adapter
from mcx.sampling._scipy.checked import Checked
from mcx.sampling._scipy.consistency import Role
from mcx.sampling._scipy.discrete import Lattice
from mcx.sampling._scipy.frozen import family_of, parameters_of, public_name
from mcx.sampling._scipy.multivariate import MULTIVARIATE_ADAPTERS, Multivariate
from mcx.sampling._scipy.poisson import CorrectedPoisson


class _Formulas(NamedTuple):
    """How mcx itself handles a location-scale family, at loc=0 and scale=1."""

    method: str  # the name of the method of Generator that draws from it
    log_density: Callable[[Floats], Any]
    quantile: Callable[[Floats], Any] | None = None  # None leaves the quantiles to SciPy


# The usual proposals, which take a tenth of SciPy's time this way.
_STANDARD: dict[str, _Formulas] = {
    "norm": _Formulas(
        "standard_normal", lambda z: np.square(z) * -0.5 - 0.5 * math.log(2 * math.pi), gaussian.quantile
    ),
    "expon": _Formulas("standard_exponential", lambda z: np.where(z < 0, -np.inf, -z), lambda q: -np.log1p(-q)),
    "uniform": _Formulas("random", lambda z: np.where((z < 0) | (z > 1), -np.inf, 0.0), np.positive),
    "cauchy": _Formulas("standard_cauchy", lambda z: -np.log1p(z * z) - math.log(math.pi)),
    "laplace": _Formulas("laplace", lambda z: -np.abs(z) - math.log(2)),
}


def _mend_pickles_of_normal(stats: Any) -> None:
    """Work around SciPy 1.17, which silently unpickles ``Normal(mu=10, sigma=2)`` as the standard normal.

    Such an object may lie deep inside a mixture or a closure, so the reducer is registered for the whole process.
    """
    kind = getattr(stats, "Normal", None)
    if kind is not None and type(kind.__new__(kind)) is not kind and type(copy.copy(kind(mu=1, sigma=2))) is not kind:
        blank = copyreg._reconstructor  # type: ignore[attr-defined]
        copyreg.pickle(kind, lambda normal: (blank, (kind, object, None), vars(normal)))


when_imported("scipy.stats", _mend_pickles_of_normal)


class _Standard(Adapter):
    """A common location-scale family, for which mcx uses its own formulas and avoids the cost of SciPy's calls."""

    def __init__(self, distribution: Any, name: str) -> None:
        super().__init__(distribution, name)
        given = parameters_of(distribution)
        self._loc_scale = float(given.get("loc", 0)), float(given.get("scale", 1))
        self._formulas = _STANDARD[public_name(family_of(distribution))]
        if self._formulas.quantile is not None:
            self._has_slow_ppf, self._standard_form = False, (self._formulas.quantile, *self._loc_scale)

    def _values(self, rng: Generator, n: int) -> NDArray[Any]:
        z: Floats = getattr(rng, self._formulas.method)(size=n)
        return z if self._loc_scale == (0, 1) else self._loc_scale[0] + self._loc_scale[1] * z

    def _log_density(self, x: NDArray[Any]) -> Floats:
        loc, scale = self._loc_scale
        with np.errstate(over="ignore"):
            values: Floats = self._formulas.log_density(x if self._loc_scale == (0, 1) else (x - loc) / scale)
        return values if scale == 1 else values - math.log(scale)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        if self._formulas.quantile is None:
            return super()._ppf(q)
        with np.errstate(divide="ignore"):
            x: Floats = self._loc_scale[0] + self._loc_scale[1] * self._formulas.quantile(q)
        return x

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        if self._formulas.quantile is not gaussian.quantile:
            return super()._from_scores(z)
        return self._loc_scale[0] + self._loc_scale[1] * z[:, 0]


def unchecked(name: str, distribution: Any) -> Adapter:
    """Return the adapter for a SciPy distribution, without the check that its functions agree."""
    from mcx.sampling._scipy.circular import on_one_turn  # This imports scipy.stats, which is slow.

    family = family_of(distribution)
    if public_name(family) == "poisson":
        return CorrectedPoisson(distribution, name)
    if any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in type(family).__mro__):
        return Lattice(distribution, name)
    if type(family).__module__ == "scipy.stats._multivariate":
        return MULTIVARIATE_ADAPTERS.get(type(distribution).__name__, Multivariate)(distribution, name)
    return (_Standard if public_name(family) in _STANDARD else Adapter)(on_one_turn(distribution), name)


def _needs_check(adapter: Adapter) -> bool:
    """Return whether to check a distribution's functions against each other.

    The standard families need no check, since mcx has its own formulas for them. SciPy's discrete families without a
    formula for the cdf are trusted, since summing the pmf would cost more than most calls.
    """
    if isinstance(adapter, Lattice):
        is_scipys = adapter._is_rv_discrete and type(family_of(adapter._source)).__module__.startswith("scipy.")
        return not (is_scipys and adapter._is_summed)
    return type(adapter) is Adapter and not adapter._event_shape and adapter._dtype.kind in "biuf"


def as_sampler(name: str, distribution: Any) -> Sampler:
    """Return a user's distribution as a sampler, or raise an error that names the argument `name`."""
    if isinstance(distribution, Sampler):
        return distribution
    if hasattr(type(distribution), "_as_sampler"):  # `Empirical`, which lies in a package that imports this one
        return as_sampler(name, distribution._as_sampler())
    if isinstance(distribution, scipy.stats.rv_continuous | scipy.stats.rv_discrete) and distribution.numargs:
        raise TypeError(f"{name} lacks its parameters: write {distribution.name}({distribution.shapes})")
    if isinstance(distribution, type) or not (hasattr(distribution, "rvs") or hasattr(distribution, "icdf")):
        has_density = not isinstance(distribution, type) and any(hasattr(distribution, f) for f in ("pdf", "pmf"))
        cause = f", but {type(distribution).__name__} has no rvs method" if has_density else ""
        raise TypeError(f"{name} must be a SciPy distribution, such as stats.norm(), or an mcx sampler{cause}")
    family = family_of(distribution)
    if isinstance(family, scipy.stats.rv_discrete) and hasattr(family, "xk"):
        shift = parameters_of(distribution).get("loc")
        return DiscreteInversion(family.pk, family.xk if shift is None else family.xk + shift)
    adapter = unchecked(name, distribution)
    if name == "logpdf":  # the target of a Markov chain, of which only the density is used, and up to a constant
        from mcx.sampling._scipy.circular import is_cut_off_centre

        if is_cut_off_centre(distribution):
            adapter._source = distribution  # a random walk could not cross the cut, so the density stays periodic
        return adapter
    return Checked(name, distribution, adapter, adapter._defines) if _needs_check(adapter) else adapter


def check_first(name: str, distributions: Any, role: Role) -> None:
    """Check one function of a SciPy distribution whose parameters may be arrays, at the first element of each."""
    first = distributions
    if np.ndim(distributions.support()[0]):
        family = family_of(distributions)
        if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
            return  # the new classes offer no way to take one element
        if family.name == "poisson_binom":
            return  # its parameter is itself a vector
        first = family(**{key: np.ravel(value)[0] for key, value in parameters_of(distributions).items()})
    if isinstance(sampler := as_sampler(name, first), Checked):
        sampler.trusted(role)


def as_univariate(name: str, distribution: Any) -> Sampler:
    """Do as `as_sampler`, but raise ValueError unless the distribution is univariate and draws numbers."""
    sampler = as_sampler(name, distribution)
    if sampler._event_shape or sampler._dtype.kind not in "biuf":
        raise ValueError(f"{name} must be a univariate distribution of numbers")
    return sampler
