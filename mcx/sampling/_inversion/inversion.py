"""Inverse transform sampling of a univariate distribution."""

from __future__ import annotations

import contextlib
import functools
import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.callbacks import Callback
from mcx._util.densities import Density
from mcx._util.pickling import can_pickle
from mcx._util.types import Floats, Function
from mcx.sampling._inversion.floats import first_where
from mcx.sampling._inversion.from_cdf import from_cdf
from mcx.sampling._inversion.from_density import from_density
from mcx.sampling._inversion.support_search import Region
from mcx.sampling._inversion.table import Table
from mcx.sampling._sampler import Sampler, constant_from
from mcx.sampling._scipy.adapters import as_univariate
from mcx.sampling._scipy.checked import Checked

# A user's ppf is drawn from only between these probabilities, since it may be infinite at 0 and 1.
_LEAST, _GREATEST = 2.0**-54, 1 - 2.0**-53
# Atoms with less mass than this in all are ignored, since a pole can leave as much between neighbouring doubles.
_IGNORED_ATOM_MASS = 1e-6
_HINT_LEVELS = (0.1, 0.5, 0.9)  # the quantiles of a known distribution that tell the support search where its mass is


def _log_density_of(sampler: Sampler) -> Function:
    """Return the log-density. SciPy's keeps any NaN, since the support search has its own rules for those."""
    return sampler.log_density_or_nan if isinstance(sampler, Checked) else sampler.logpdf


class Inversion(Sampler):
    """Inverse transform sampling of a univariate distribution, from its density, its cdf or its quantile function.

    This is the sampler to try first, since it is the fastest and needs no tuning. From a density or a cdf it builds a
    piecewise-polynomial quantile function once, and then draws without calling Python. A `ppf` is called as it is.
    Given several functions, it draws from the first of `ppf`, `cdf` and the density, and uses a density for `pdf`. Each
    function maps an array of points to an array of values.

    Parameters
    ----------
    distribution : SciPy distribution or mcx sampler, optional
        A univariate distribution to tabulate, in place of the functions and the domain. This speeds up one whose own
        draws or quantiles are slow.
    pdf, logpdf : function, optional
        The density up to a constant factor, or its logarithm. It may have kinks, jumps, poles, several modes and heavy
        tails. Prefer `logpdf` if the density underflows.
    cdf : function, optional
        The cumulative distribution function. It may have jumps and flat stretches. A value above 0 at the lower end of
        the domain is an atom there.
    ppf : function, optional
        The quantile function, which must not decrease.
    domain : (low, high), optional
        The interval that the distribution lies in, by default the whole line. An end that is None is open.
    center : float or sequence of floats, optional
        Points near which there is mass. Give one for each mode that is narrow compared with its distance from 0, from
        the ends of the domain and from the other centres, since the support search could miss it.
    u_error : float, optional
        The tolerance: the most by which ``F(ppf(u))`` may differ from u, for the true cdf F. It is from 1e-14 to 1e-3,
        and by default 1e-10. Rounding a draw to a double adds the mass of a few doubles where the density is highest.

    Raises
    ------
    TypeError
        If neither a distribution nor a function is given, or both are, or both `pdf` and `logpdf`.
    ValueError
        If `domain`, `center` or `u_error` is out of range. If the density is negative, undefined near its mass or not
        integrable, or no mass is found. If the cdf does not rise from 0 to 1, or the ppf decreases. If a function is
        too noisy for `u_error`.

    Warns
    -----
    RuntimeWarning
        If doubles cannot reach `u_error`, at a strong pole or for a very large `logpdf`. The attribute `u_error` then
        says what was reached.

    See Also
    --------
    DiscreteInversion : The same for weights, or for a pmf on the integers.
    RatioOfUniforms : An exact method, with no approximation of the quantiles.
    Truncated : A distribution conditioned on an interval.

    Notes
    -----
    A support search first evaluates the function at points of every magnitude, to find the mass. The cdf is then fitted
    by Chebyshev series, and inverted by polynomials of degree 5, much as in [1]_. No search can rule out a narrow mode
    between its points, and one that is missed goes unnoticed if there is other mass.

    The u-error is absolute, so quantiles beyond about `u_error` in either tail are rough. To sample a far tail, give
    that tail as the domain. A draw is exactly ``ppf(rng.random())``.

    `scipy.stats.sampling.NumericalInversePolynomial` follows the same paper, but needs a bounded density.

    References
    ----------
    .. [1] G. Derflinger, W. Hörmann and J. Leydold, "Random variate generation by numerical inversion when only the
       density is known", ACM Transactions on Modeling and Computer Simulation 20, 2010.

    Examples
    --------
    The density need not be normalised. This one is Laplace's: its integral is 2, and its upper quartile is log 2.

    >>> sampler = mcx.sampling.Inversion(pdf=lambda x: np.exp(-np.abs(x)))
    >>> round(sampler.normalizing_constant, 9), float(sampler.ppf(0.75).round(8))
    (2.0, 0.69314718)
    >>> round(sampler.log_normalizing_constant, 6), sampler.u_error <= 1e-10
    (0.693147, True)

    Draw from the posterior of a success probability, after 7 successes in 10 trials and a flat prior. Its mean is 2/3.

    >>> posterior = mcx.sampling.Inversion(pdf=lambda p: p**7 * (1 - p) ** 3, domain=(0, 1))
    >>> posterior.sample(10**5, rng=1).mean().round(2)
    np.float64(0.67)
    """

    __module__ = "mcx.sampling"  # the name that pickles hold

    def __init__(
        self,
        distribution: Any = None,
        *,
        pdf: Function | None = None,
        logpdf: Function | None = None,
        cdf: Function | None = None,
        ppf: Function | None = None,
        domain: tuple[float | None, float | None] | None = None,
        center: ArrayLike | None = None,
        u_error: float = 1e-10,
    ) -> None:
        self._distribution = distribution
        if distribution is not None:
            if any(given is not None for given in (pdf, logpdf, cdf, ppf, domain)):
                raise TypeError(
                    "give either distribution, or functions and a domain; to cut a distribution, use Truncated"
                )
            if callable(distribution) and not hasattr(distribution, "cdf"):
                raise TypeError("say which function this is: Inversion(pdf=...), or logpdf=, cdf= or ppf=")
            sampler = as_univariate("distribution", distribution)
            logpdf, cdf = (
                (None, sampler.cdf) if sampler._discrete or sampler._has_atoms else (_log_density_of(sampler), None)
            )
            domain = sampler._bounds[0], max(sampler._bounds[1], math.nextafter(sampler._bounds[0], math.inf))
            center = np.append(sampler.ppf(_HINT_LEVELS), [] if center is None else center)
        if pdf is None and logpdf is None and cdf is None and ppf is None:
            raise TypeError("give one of pdf, logpdf, cdf and ppf, or a distribution")
        self._set_arguments(
            pdf, logpdf, cdf, ppf, Region.checked(domain, center), checks.real("u_error", u_error, 1e-14, 1e-3)
        )
        if self._quantile is not None:
            self._check_quantiles(self._quantile)
        elif cdf is not None:
            self._adopt(from_cdf(Callback("cdf", cdf), self._region, self._tolerance))
        elif distribution is not None:
            self._from_distribution(sampler)
        else:
            assert self._density is not None
            self._table, self._log_constant = from_density(self._density, self._region, self._tolerance)
            if self.u_error > self._tolerance:
                message = (
                    f"the u-error may be as much as {self.u_error:.1g}, above u_error={u_error:g}: doubles cannot "
                    f"resolve {self._density.name} at a pole, or it is a logarithm so large that it has lost digits"
                )
                checks.warn(message)

    def _from_distribution(self, sampler: Sampler) -> None:
        """Tabulate a distribution from its density, which is quicker. If that does not integrate to 1, use its cdf."""
        assert self._density is not None
        with contextlib.suppress(ValueError):
            self._table, self._log_constant = from_density(self._density, self._region, self._tolerance)
            if self.u_error <= self._tolerance and abs(self._log_constant) <= self._tolerance:
                return
        self._table, self._log_constant = from_cdf(Callback("cdf", sampler.cdf), self._region, self._tolerance), 0.0

    def _set_arguments(self, pdf: Any, logpdf: Any, cdf: Any, ppf: Any, region: Region, u_error: float) -> None:
        """Store the arguments, for both the constructor and unpickling."""
        self._arguments = {"pdf": pdf, "logpdf": logpdf, "cdf": cdf, "ppf": ppf, "u_error": u_error}
        self._region, self._tolerance, self._bounds = region, u_error, (region.low, region.high)
        self._density = None if pdf is None and logpdf is None else Density.one_of(pdf=pdf, logpdf=logpdf)
        self._quantile = None if ppf is None else Callback("ppf", ppf)
        self._is_one_fill = ppf is None

    def _check_quantiles(self, ppf: Callback) -> None:
        """Check a user's ppf on a grid, and tell from its flat stretches whether the distribution has atoms."""
        # A finer grid would find smaller atoms and shorter falls, at the cost of more evaluations of the ppf.
        q = np.concatenate([[_LEAST], np.arange(1, 4096) / 4096, [_GREATEST]])
        x = ppf.defined(q)
        # A fall in the last four digits is put down to rounding.
        if (falls := x[1:] < x[:-1] - 1e-12 * np.abs(x[:-1])).any():
            raise ValueError(f"ppf must not decrease, but does after q = {q[falls.argmax()]}: for f(1 - q), write f(q)")
        if x[0] < self._region.low or x[-1] > self._region.high:
            raise ValueError(f"ppf gives values from {x[0]} to {x[-1]}, which leave the domain")
        flat = x[1:-2] == x[2:-1]
        # The ppf of a discrete distribution is flat nearly everywhere. That is tested over a tiny step, a quarter of
        # the way between grid points, since the ppf is likely to jump at a round probability.
        inner = q[1:-1] + 2.0**-14
        self._discrete = bool(flat.mean() > 0.5 and (ppf.defined(inner) == ppf.defined(inner + 2.0**-30)).all())
        self._has_atoms = bool(flat.any()) and not self._discrete

    @property
    def _atoms_mass(self) -> float:
        return float(self._table.atoms[1].sum())

    def _adopt(self, table: Table) -> None:
        self._table = table
        self._discrete = self._atoms_mass > 1 - _IGNORED_ATOM_MASS
        self._has_atoms = _IGNORED_ATOM_MASS < self._atoms_mass <= 1 - _IGNORED_ATOM_MASS

    @functools.cached_property
    def _table(self) -> Table:
        """The table of a distribution that was given by its ppf, built on first use. Otherwise it is set at once."""
        return from_cdf(Callback("the inverse of ppf", self._cdf), self._region, self._tolerance)

    @functools.cached_property
    def _log_constant(self) -> float:
        """The log-integral of a density that was given beside a ppf or a cdf, found on first use, or 0 without one."""
        if self._density is None:
            return 0.0
        region = Region.checked(self._bounds, self._ppf(np.array(_HINT_LEVELS)))
        return from_density(self._density, region, self._tolerance)[1]

    @property
    def u_error(self) -> float:
        """The estimated greatest ``abs(F(ppf(u)) - u)`` of the table, for the true cdf F. It is 0 for a given `ppf`."""
        return self._table.u_error if self._quantile is None else 0.0

    @property
    def log_normalizing_constant(self) -> float:
        """The logarithm of the given density's integral over the domain, or 0 if no density was given."""
        return self._log_constant

    @property
    def normalizing_constant(self) -> float:
        """The given density's integral over the domain. If no float can hold it, this raises OverflowError."""
        return constant_from(self._log_constant)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        if self._quantile is None:
            return self._table.quantiles.draw(rng._source, n)
        return self._in_batches(n, lambda count: self._finite_quantiles(rng.random(count)))

    def _finite_quantiles(self, u: Floats) -> Floats:
        x = self._ppf(np.maximum(u, _LEAST))
        if not np.isfinite(x).all():
            raise ValueError(f"ppf is infinite at q = {u[np.isfinite(x).argmin()]}")
        return x

    def _ppf(self, q: Floats) -> NDArray[Any]:
        if self._quantile is not None:
            return self._quantile.defined(q)
        return self._table.quantiles.at(np.ascontiguousarray(q))

    def _cdf(self, x: Floats) -> Floats:
        if self._quantile is None:
            return self._table.cdf(x)
        ppf = self._quantile.defined
        past = first_where(lambda q: ppf(np.clip(q, _LEAST, _GREATEST)) > x, _LEAST, 1.0, len(x))
        return np.where(past == _LEAST, 0, np.where(past == 1, 1, np.nextafter(past, 0)))

    def _atoms(self) -> NDArray[Any] | None:
        return self._table.atoms[0]

    def _log_density(self, x: NDArray[Any]) -> Floats:
        with np.errstate(divide="ignore"):
            if self._discrete:
                places, masses = self._table.atoms
                at = np.searchsorted(places, x).clip(max=len(places) - 1)
                return np.log(np.where(places[at] == x, masses[at], 0))
            if self._density is None:
                return np.log(self._table.density(np.asarray(x, np.float64)))
            inside = (self._bounds[0] <= x) & (x <= self._bounds[1]) & np.isfinite(x)
            logs = np.full(len(x), -np.inf)
            logs[inside] = self._density.log(x[inside], probing=True) - self._log_constant
            if (undefined := np.isnan(logs)).any():  # only where the table was built without it
                logs[undefined] = np.log(self._table.density(x[undefined]))
        return logs

    def _without_functions(self) -> Self:
        """Keep the log-density out of pickles, for an owner that passed one of its private methods as that."""
        self._arguments["logpdf"] = None
        return self

    def _pack(self) -> dict[str, Any]:
        """Leave out a function that cannot be pickled. The table draws without it, and has a density of its own."""
        stored = {**self._arguments, "distribution": self._distribution, "table": None}
        stored.update(domain=self._bounds, center=self._region.anchors)
        if self._distribution is not None:
            stored["logpdf"] = None
        if self._quantile is None:
            stored.update({name: None for name in ("distribution", "pdf", "logpdf") if not can_pickle(stored[name])})
            stored.update(cdf=None, table=self._table.packed(), log_constant=self._log_constant)
            stored.update(discrete=self._discrete, has_atoms=self._has_atoms)
        return stored

    def _unpack(self, stored: dict[str, Any]) -> None:
        region = Region.checked(stored["domain"], stored["center"])
        self._distribution, logpdf = stored["distribution"], stored["logpdf"]
        if self._distribution is not None and not (stored["discrete"] or stored["has_atoms"]):
            logpdf = _log_density_of(as_univariate("distribution", self._distribution))
        self._set_arguments(stored["pdf"], logpdf, stored["cdf"], stored["ppf"], region, stored["u_error"])
        if self._quantile is not None:
            self._check_quantiles(self._quantile)
        else:
            self._table, self._log_constant = Table(**stored["table"]), stored["log_constant"]
            self._discrete, self._has_atoms = stored["discrete"], stored["has_atoms"]
