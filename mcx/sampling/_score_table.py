"""A univariate distribution's values as a function of normal scores, tabulated so that its far tails stay accurate.

SciPy takes up to microseconds for a quantile, and 100 for a call. A quantile is a smooth function of its normal score,
even where it is singular in the probability, so piecewise cubics replace it. A cell where they fail calls the original.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.sampling import gaussian
from mcx._parallel.silence import silenced
from mcx._util.types import Floats

_EDGE = 2.0**-53  # The greatest uniform is this far from 1, which is a score of 8.21.
_CELLS_PER_UNIT, _REACH = 64, 8.25
_CELLS = int(2 * _REACH * _CELLS_PER_UNIT)
# A cubic must be right to within this much in the score. That changes a probability of 1e-9 by under a millionth.
_TOLERANCE = 1e-7


def uniforms_of(z: Floats) -> Floats:
    """Return the normal cdf of the scores, kept away from 0 and 1."""
    return gaussian.cdf(z).clip(_EDGE, 1 - _EDGE)


class ScoreTable:
    """The table of a quantile function, which takes a column of uniforms. Beyond the scores +-8.2 it is constant."""

    def __init__(self, quantiles: Callable[[Floats], NDArray[Any]], is_discrete: bool) -> None:
        self._quantiles = quantiles
        nodes = np.arange(-1, _CELLS + 2) / _CELLS_PER_UNIT - _REACH
        middles = nodes[1:-2] + 0.5 / _CELLS_PER_UNIT
        # SciPy may warn of its root finding in tails that nobody has asked for. The check below judges those values.
        with silenced():
            x, exact = self._exact(nodes), None if is_discrete else self._exact(middles)
        self._low, self._high = x[1:-2], x[2:-1]
        self._is_sound, self._cubics = self._low == self._high, None  # A quantile function never falls.
        if exact is None or x.dtype != np.float64:
            return
        with np.errstate(all="ignore"):
            before, rise, after = x[:-3] - self._low, self._high - self._low, x[3:] - self._low
            cubics = np.array([rise - before / 3 - after / 6, (before + rise) / 2, (after - before) / 6 - rise / 2])
            errors = np.abs(self._low + cubics[0] / 2 + cubics[1] / 4 + cubics[2] / 8 - exact)
            # Near 1, the rounding of the uniform moves the exact values too; and so everywhere does their own rounding.
            allowed = _TOLERANCE + 10 * _EDGE * np.exp(np.maximum(middles, 0) ** 2 / 2)
            self._is_sound |= errors < allowed * _CELLS_PER_UNIT * rise + 2 * np.spacing(np.abs(exact))
        self._cubics = np.where(np.isfinite(cubics) & self._is_sound, cubics, 0)

    def _exact(self, z: Floats) -> NDArray[Any]:
        return self._quantiles(uniforms_of(z)[:, None])

    def __call__(self, z: Floats) -> NDArray[Any]:
        places = ((z + _REACH) * _CELLS_PER_UNIT).clip(0, _CELLS - 1e-9)
        cells = places.astype(np.intp)
        x = self._low.take(cells)
        if self._cubics is not None:
            t, (linear, square, cube) = places - cells, self._cubics.take(cells, axis=1)
            # The values stay within their cell's ends, and so within the support.
            x = np.minimum(x + np.maximum(t * (linear + t * (square + t * cube)), 0), self._high.take(cells))
        if not (is_sound := self._is_sound.take(cells)).all():
            x[~is_sound] = self._exact(z[~is_sound])
        return x
