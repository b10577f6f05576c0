"""Adapters for SciPy's multivariate distributions, whose conventions differ from one family to the next."""

import contextlib
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._native.sampling import gaussian
from mcx._util.types import Floats
from mcx.sampling._sampler import LackingError
from mcx.sampling._scipy.base import Adapter


class Multivariate(Adapter):
    """A multivariate distribution. Outside the support, many of SciPy's densities raise instead of giving 0."""

    def _log_density(self, x: NDArray[Any]) -> Floats:
        try:
            return self._on_support(x)
        except (ValueError, TypeError) as error:
            if isinstance(error, LackingError):
                raise
        self._on_support(self._draw(default_rng(0), 2))  # an error at its own draws has another cause
        logs = np.full(len(x), -np.inf)
        for k in range(len(x)):
            with contextlib.suppress(ValueError, TypeError):
                logs[k] = self._on_support(x[k : k + 1])[0]
        return logs

    def _on_support(self, x: NDArray[Any]) -> Floats:
        """Return SciPy's log-density. Counts may come as floats, from a list of distributions or a Markov chain."""
        if self._dtype.kind in "iu" and x.dtype.kind == "f":
            is_integer = (
                ((np.abs(x) < 2**63) & (x == np.floor(x))).reshape(len(x), math.prod(self._event_shape)).all(axis=1)
            )
            logs = np.full(len(x), -np.inf)
            logs[is_integer] = super()._log_density(x[is_integer].astype(self._dtype))
            return logs
        return super()._log_density(x)


class _Dirichlet(Adapter):
    """The Dirichlet distribution, whose density in SciPy takes points as columns and raises off the simplex."""

    def _log_density(self, x: NDArray[Any]) -> Floats:
        """Return the log-density. A point whose sum is within 1e-10 of 1 counts as on the simplex, for rounding."""
        inside, logs = (x > 0).all(axis=1) & (np.abs(x.sum(axis=1) - 1) < 1e-10), np.full(len(x), -np.inf)
        logs[inside] = self._source.logpdf(x[inside].T) if inside.any() else []
        return logs


class _Wishart(Multivariate):
    """The Wishart distribution or its inverse. SciPy draws numbers, not matrices, if the dimension is 1."""

    def __init__(self, distribution: Any, name: str) -> None:
        super().__init__(distribution, name)
        if not self._event_shape:
            self._bounds = 0.0, math.inf

    def _on_support(self, x: NDArray[Any]) -> Floats:
        """Return the log-density. SciPy takes the matrices along the last axis, and reads one triangle of each."""
        d = self._source.dim
        matrices, logs = x.reshape(len(x), d, d), np.full(len(x), -np.inf)
        skew = np.abs(matrices - matrices.swapaxes(1, 2)).max(axis=(1, 2))
        # A product of factors is symmetric only up to rounding.
        symmetric = skew <= 1e-10 * np.abs(matrices).max(axis=(1, 2))
        if symmetric.any():
            with np.errstate(all="ignore"):
                logs[symmetric] = self._source.logpdf(np.moveaxis(matrices[symmetric], 0, -1))
        logs[np.isnan(logs)] = -np.inf  # SciPy may give NaN for a negative number
        return logs


class _NormalInverseGamma(Adapter):
    """The normal-inverse-gamma distribution. SciPy draws a pair of arrays, and takes two separate arguments."""

    def _values(self, rng: Generator, n: int) -> NDArray[Any]:
        return np.stack(self._source.rvs(size=n, random_state=rng), axis=-1)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return np.where(x[:, 1] > 0, self._call(("logpdf",), x[:, 0], x[:, 1]), -np.inf)


class _OneAtATime(Adapter):
    """A distribution whose `rvs` takes no size."""

    def _values(self, rng: Generator, n: int) -> NDArray[Any]:
        return np.array([self._source.rvs(random_state=rng) for _ in range(n)])


class _MultivariateNormal(Adapter):
    """The multivariate normal distribution, which can also be drawn from given uniforms, such as QMC points."""

    @functools.cached_property
    def _factor(self) -> Floats:
        """The principal axes, longest first, since the first coordinates of a QMC point are the most even."""
        variances, axes = np.linalg.eigh(self._source.cov)
        axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
        factor: Floats = (axes * np.sqrt(variances.clip(0)))[:, ::-1]
        return factor

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._from_scores(gaussian.quantile(u))

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        x: Floats = self._source.mean + z @ self._factor.T
        return x.reshape(len(z), *self._event_shape)


MULTIVARIATE_ADAPTERS: dict[str, type[Adapter]] = {
    "dirichlet_frozen": _Dirichlet,
    "invwishart_frozen": _Wishart,
    "multivariate_normal_frozen": _MultivariateNormal,
    "normal_inverse_gamma_frozen": _NormalInverseGamma,
    "random_correlation_frozen": _OneAtATime,
    "wishart_frozen": _Wishart,
}
