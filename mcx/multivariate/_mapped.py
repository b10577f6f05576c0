"""Base classes for distributions whose draws are a known transform of independent uniforms or normals."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util.arrays import real_array
from mcx._util.types import Floats
from mcx.sampling._sampler import Sampler

BELOW_ONE = 1 - 2.0**-53  # the greatest double that is less than 1


def finite_rows(name: str, given: ArrayLike, width: int) -> tuple[Floats, tuple[int, ...]]:
    """Check an array of finite vectors of length `width`, and flatten it to a matrix with one vector in each row.

    The second result is the shape of the leading axes, with which the caller can restore them.
    """
    values = real_array(name, given).astype(np.float64, copy=False)
    if values.shape[-1:] != (width,):
        raise ValueError(f"{name} must have a last axis of length {width}, but has shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return values.reshape(math.prod(values.shape[:-1]), width), values.shape[:-1]


class Mapped(Sampler):
    """A distribution whose draws are a transform of a fixed number of independent uniforms.

    A subclass implements `_from_uniforms`. It also overrides `_inputs`, unless it takes one uniform for each component
    of a draw.
    """

    @property
    def input_dimension(self) -> int:
        """The number of independent uniforms, or standard normals, from which one draw is made.

        This is the dimension that a quasi-Monte Carlo point set must have. It can differ from the length of a draw: a
        singular normal distribution needs fewer inputs, and Student's t needs one more.
        """
        return self._inputs

    def from_uniforms(self, u: ArrayLike) -> NDArray[Any]:
        """Transform independent uniforms into draws from this distribution.

        The transform is deterministic. Use it to drive the distribution with your own points, such as a quasi-Monte
        Carlo sequence, or with common random numbers.

        Parameters
        ----------
        u : array_like, shape (..., input_dimension)
            Numbers from 0 to 1. An exact 0 or 1 is moved inside the interval by ``2**-53``, because a quantile function
            may be infinite there.

        Returns
        -------
        ndarray
            One draw for each vector of `u`. The shape is ``u.shape[:-1]`` followed by the shape of a draw.

        Raises
        ------
        ValueError
            If the last axis of `u` has the wrong length, or a value is NaN or outside [0, 1].
        TypeError
            If `u` does not hold real numbers, or a part of the distribution has no quantile function.

        See Also
        --------
        mcx.expect : Estimate a mean, with uniforms that the chosen method supplies.

        Notes
        -----
        `sample` may use a faster algorithm, so the two methods give the same distribution but not, in general, the same
        values for one seed.

        Examples
        --------
        With independent components, each uniform becomes that quantile of its component:

        >>> normal = mcx.multivariate.Normal([1, 2], np.eye(2))
        >>> normal.from_uniforms([0.5, 0.975]).round(2)
        array([1.  , 3.96])

        Antithetic uniforms give draws that mirror each other about the mean:

        >>> u = mcx.default_rng(1).random((5, normal.input_dimension))
        >>> np.allclose(normal.from_uniforms(u) + normal.from_uniforms(1 - u), 2 * normal.mean)
        True
        """
        rows, shape = finite_rows("u", u, self._inputs)
        if not ((rows >= 0) & (rows <= 1)).all():
            raise ValueError("u must be from 0 to 1")
        inside = np.where(rows == 0, 1 - BELOW_ONE, np.minimum(rows, BELOW_ONE))
        return (self._from_uniforms(inside) if len(rows) else self._empty(0)).reshape(shape + self._event_shape)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        # A classic bit generator can give a uniform of exactly 0, at which a quantile function may be infinite.
        return self._in_batches(n, lambda m: self._from_uniforms(np.maximum(rng.random((m, self._inputs)), 2.0**-64)))


class OfNormals(Mapped):
    """A distribution whose draws are a transform of independent standard normals.

    A subclass implements `_from_normals` and `_inputs`.
    """

    def _from_normals(self, z: Floats) -> Floats:
        raise NotImplementedError

    def from_normals(self, z: ArrayLike) -> Floats:
        """Transform independent standard normals into draws from this distribution.

        The transform is deterministic. Use it to share random numbers between two models, or to run MCMC or an
        optimiser in the space of the normals.

        Parameters
        ----------
        z : array_like, shape (..., input_dimension)
            The values of the standard normals.

        Returns
        -------
        ndarray
            One draw for each vector of `z`. The shape is ``z.shape[:-1]`` followed by the shape of a draw.

        Raises
        ------
        ValueError
            If the last axis of `z` has the wrong length, or a value is not finite.
        TypeError
            If `z` does not hold real numbers.
        OverflowError
            If a value of a log-normal field is too large for a float.

        See Also
        --------
        from_uniforms : The same transform, applied to the normal quantiles of uniforms.

        Examples
        --------
        For a normal distribution the result is ``mean + factor @ z``, so zeros give the mean:

        >>> normal = mcx.multivariate.Normal([1, 2], [[4, 2], [2, 2]])
        >>> normal.from_normals([1, -1]).round(9)
        array([3., 2.])
        >>> normal.from_normals([0, 0])
        array([1., 2.])
        """
        rows, shape = finite_rows("z", z, self._inputs)
        return (self._from_normals(rows) if len(rows) else self._empty(0)).reshape(shape + self._event_shape)

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._from_normals(gaussian.quantile(u))

    def _from_scores(self, z: Floats) -> NDArray[Any]:
        return self._from_normals(z)

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return self._in_batches(n, lambda m: self._from_normals(rng.standard_normal((m, self._inputs))))
