"""A copula with some of its components reflected."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._util import checks
from mcx._util.types import Floats
from mcx.copulas._conditional import Rest, clip_to_open_interval
from mcx.copulas._copula import Copula
from mcx.multivariate._observed import position_of

_FLIPPED_BY = {0: [], 90: [0], 270: [1]}


def _flipped_by(degrees: Any, d: int) -> list[int]:
    angle = checks.real("degrees", degrees)
    if angle not in (*_FLIPPED_BY, 180):
        raise ValueError(f"degrees must be 0, 90, 180 or 270, not {degrees}")
    if angle in (90, 270) and d != 2:
        raise ValueError(
            f"degrees={degrees} is for two components, but there are {d}: say which to reflect, with flip="
        )
    return list(range(d)) if angle == 180 else _FLIPPED_BY[int(angle)]


def _listed(flip: Any, copula: Copula) -> list[int]:
    d, keys = copula._event_shape[0], list(flip) if np.iterable(flip) and not isinstance(flip, str) else [flip]
    if any(isinstance(key, bool | np.bool_) for key in keys):
        raise TypeError("flip must list positions or labels, not booleans: pass np.flatnonzero(flip)")
    positions = [position_of("flip", key, d, copula._coordinates or []) for key in keys]
    if len(set(positions)) < len(positions):
        raise ValueError("flip has a component twice")
    return positions


class Rotated(Copula):
    """A copula in which some components u are replaced by 1 - u, for negative dependence or that of the other tail.

    Parameters
    ----------
    copula : Copula
        The copula to rotate.
    degrees : {180, 90, 270, 0}, optional
        The anticlockwise rotation of the density, as in VineCopula and vinecopulib. The default, 180, reflects every
        component, which gives the survival copula. For two components, 90 reflects the first and 270 the second.
    flip : int, label or sequence of them, optional
        The components to reflect, by position or label, in place of `degrees`.

    Raises
    ------
    TypeError
        If `copula` is not a `Copula`, both `degrees` and `flip` are given, or either has the wrong type.
    ValueError
        If `degrees` is not one of the four, or is 90 or 270 for more than two components; or if `flip` names a
        component that does not exist, or one twice.

    Notes
    -----
    A pair of components keeps its Kendall's tau if both or neither are reflected. Otherwise tau changes its sign.

    A draw is that of `copula` from the same random numbers, reflected. The other functions never form 1 - u where that
    would round, so they are as accurate near 0 as the original's.

    Examples
    --------
    Clayton's copula joins small values. Its survival copula joins large ones instead:

    >>> u, v = mcx.copulas.Rotated(mcx.copulas.Clayton(2)).sample(100_000, rng=1).T
    >>> print(np.mean(v[u < 0.01] < 0.01).round(1), np.mean(v[u > 0.99] > 0.99).round(1))
    0.0 0.7

    A quarter turn gives Gumbel's copula negative dependence:

    >>> mcx.copulas.Rotated(mcx.copulas.Gumbel.from_tau(0.5), 90).tau
    -0.5
    """

    __module__ = "mcx.copulas"

    def __init__(self, copula: Copula, degrees: int | None = None, *, flip: ArrayLike | None = None) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be one of mcx.copulas, such as Clayton(2), not {copula!r}")
        if degrees is not None and flip is not None:
            raise TypeError("give only one of degrees and flip")
        self._copula, self._event_shape, self._coordinates = copula, copula._event_shape, copula._coordinates
        d = copula._event_shape[0]
        self._set_flipped(
            _flipped_by(180 if degrees is None else degrees, d) if flip is None else _listed(flip, copula)
        )

    def _set_flipped(self, positions: list[int]) -> None:
        self._is_flipped = np.isin(np.arange(self._event_shape[0]), positions)
        self._arguments = {"copula": self._copula, "flip": sorted(positions)}

    def _unpack(self, stored: dict[str, Any]) -> None:
        """The stored components are positions, even where they are labels too."""
        super()._unpack({"arguments": {"copula": stored["arguments"]["copula"]}})
        self._set_flipped(stored["arguments"]["flip"])

    def __repr__(self) -> str:
        return f"<Rotated({self._copula!r}, flip={self._arguments['flip']})>"

    @property
    def tau(self) -> Any:
        """Kendall's rank correlation: a number if `copula` gives one and all pairs still share it, or else a matrix."""
        tau, signs = self._copula.tau, np.where(self._is_flipped, -1.0, 1.0)  # type: ignore[attr-defined]
        if np.ndim(tau) == 0 and (len(signs) == 2 or np.ptp(signs) == 0):
            return tau * float(signs[0] * signs[1])
        return np.where(np.eye(len(signs), dtype=bool), 1.0, tau * np.outer(signs, signs))

    def _given(self, observed: dict[int, float], is_flipped: NDArray[np.bool_]) -> Rest:
        return self._copula._given(observed, is_flipped ^ self._is_flipped)

    @property
    def _inputs(self) -> int:
        return self._copula._inputs

    def _reflected(self, u: Floats) -> Floats:
        return clip_to_open_interval(np.subtract(1, u, out=u, where=self._is_flipped))

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._reflected(self._copula._from_uniforms(u))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._reflected(self._copula._draw(rng, n))
