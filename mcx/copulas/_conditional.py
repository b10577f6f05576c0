"""What copulas and joint distributions share: a multivariate CDF, and the form of their conditional distributions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._util.missing import keeping_mask
from mcx._util.types import Floats
from mcx.multivariate._mapped import BELOW_ONE, Mapped

TINY = float(np.finfo(np.float64).tiny)
_VALUES_AT_ONCE = 2**14  # The many temporary arrays of so many values stay in the cache.


def clip_to_open_interval(u: Floats) -> Floats:
    """Clip u, in place, to the open interval (0, 1). A marginal's quantile function may be infinite at its ends."""
    return np.clip(u, TINY, BELOW_ONE, out=u)


class Rest(Protocol):
    """The distribution of a copula's other components, given the values of some, or of none."""

    inputs: int

    def cdf(self, u: Floats) -> Floats:
        """Return the CDF at rows whose values are above 0, and at most 1."""

    def log_density(self, u: Floats) -> Floats:
        """Return the log-density at rows that lie strictly inside the unit cube."""

    def from_uniforms(self, u: Floats) -> Floats:
        """Transform rows of independent uniforms into draws. At least one component must have been observed."""


class WithCdf(Mapped):
    """A multivariate distribution that has a CDF. A subclass implements `_joint_cdf`."""

    def _joint_cdf(self, x: Floats) -> Floats:
        raise NotImplementedError

    def cdf(self, x: ArrayLike) -> Any:
        """Evaluate the joint cumulative distribution function: the probability that no component exceeds its value.

        Parameters
        ----------
        x : array_like, shape (..., d)
            The points. A value at or above the top of a component's range leaves that component free.

        Returns
        -------
        float or ndarray
            The probability at each point.

        Raises
        ------
        ValueError
            If `x` contains NaN or has the wrong shape, or an Archimedean copula has more than 16 flipped components.

        Warns
        -----
        RuntimeWarning
            If a value is less accurate than the Notes say.

        Notes
        -----
        The errors are relative, so a tiny probability keeps its digits. An Archimedean copula has a closed form, and a
        Gaussian or t copula with two components is integrated to about 1e-11. With more, that is found by randomised
        quasi-Monte Carlo [1]_ from a fixed seed, in milliseconds a point. Its error is about 1e-5 in three dimensions,
        and it warns if the error may exceed 1%. An Archimedean copula with many flipped components warns beyond 1e-6.

        References
        ----------
        .. [1] A. Genz and F. Bretz, "Computation of Multivariate Normal and t Probabilities", Springer, 2009.

        Examples
        --------
        Under Clayton's copula, two one-in-a-million events occur together far more often than under a Gaussian one with
        the same rank correlation:

        >>> for family in (mcx.copulas.Clayton, mcx.copulas.Gaussian):
        ...     print(f"{family.from_tau(0.5).cdf([1e-6, 1e-6]):.1e}")
        7.1e-07
        4.1e-08
        """

        def at(plain: ArrayLike) -> Any:
            points = self._numbers("x", plain)
            if points.shape[-1:] != self._event_shape:
                raise ValueError(
                    f"x must end with the shape of one draw, {self._event_shape}, but has shape {points.shape}"
                )
            return self._joint_cdf(points.reshape(-1, *self._event_shape)).reshape(points.shape[:-1])[()]

        return keeping_mask(at, self._in_order("x", x), 1)


def _in_blocks(function: Callable[[Floats], Floats], u: Floats, out: Floats) -> Floats:
    step = max(_VALUES_AT_ONCE // max(u.shape[1], 1), 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(u), step):
            out[first : first + step] = function(u[first : first + step])
    return out


class OnCube(WithCdf):
    """A distribution on the unit cube, whose functions are those of a `Rest`."""

    _bounds = (0.0, 1.0)

    @property
    def _rest(self) -> Rest:
        raise NotImplementedError

    def _joint_cdf(self, x: Floats) -> Floats:
        reached, values = (x > 0).all(axis=1), np.zeros(len(x))
        values[reached] = _in_blocks(self._rest.cdf, np.minimum(x[reached], 1), values[reached])
        return values.clip(0, 1)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        within, logs = ((x > 0) & (x < 1)).all(axis=1), np.full(len(x), -np.inf)
        logs[within] = _in_blocks(self._rest.log_density, x[within], logs[within])
        return logs


class Conditioned(WithCdf):
    """What `condition` returns. It is pickled as that call.

    If one component is left, draws still have the shape (1,). But points may then be plain numbers, and there is a ppf.
    """

    def _set_source(self, source: WithCdf, given: Any, observed: dict[int, float]) -> None:
        others = [k for k in range(source._event_shape[0]) if k not in observed]
        self._arguments = {"source": source, "observed": given.copy() if hasattr(given, "copy") else dict(given)}
        self._event_shape = (len(others),)
        self._coordinates = source._coordinates and [source._coordinates[k] for k in others]

    def __reduce__(self) -> tuple[Any, ...]:
        return self._arguments["source"].condition, (self._arguments["observed"],)

    def __repr__(self) -> str:
        return f"{self._arguments['source']!r}.condition({dict(self._arguments['observed'])!r})"

    def _in_order(self, name: str, x: Any) -> Any:
        if self._event_shape == (1,) and np.shape(x)[-1:] != (1,):
            return np.asanyarray(x)[..., None]
        return super()._in_order(name, x)

    def _check_ordered(self, what: str) -> None:
        if self._event_shape != (1,):
            super()._check_ordered(what)


class ConditionalCopula(Conditioned, OnCube):
    """The distribution of a copula's other components, given the values of some."""

    def __init__(self, source: WithCdf, given: Any, observed: dict[int, float], rest: Rest) -> None:
        self._set_source(source, given, observed)
        self._own_rest = rest

    @property
    def _rest(self) -> Rest:
        return self._own_rest

    @property
    def _inputs(self) -> int:
        return self._rest.inputs

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return clip_to_open_interval(_in_blocks(self._rest.from_uniforms, u, self._empty(len(u))))

    def _ppf(self, q: Floats) -> NDArray[Any]:
        # One component takes one uniform, or none if the observed ones determine it.
        x = self._from_uniforms(clip_to_open_interval(q.copy())[:, None][:, : self._inputs])[:, 0]
        return np.where((q == 0) | (q == 1), q, x)
