"""The multivariate normal distribution, and its conditional distributions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._generator import Generator
from mcx._util.linear_algebra import transform
from mcx._util.types import Floats
from mcx.multivariate._elliptical import Elliptical, read_only
from mcx.multivariate._mapped import OfNormals, finite_rows

_BLOCK = 16384  # So many values are made at a time, and stay in cache from their drawing to their last change.
_MIN_BLOCK_ROWS = 256  # In high dimensions, this gives up the cache for fewer and larger matrix products.


def fill_normal(
    out: Floats, rng: Generator, factor: Floats, centre: Floats, finish: Callable[[Floats], object] | None = None
) -> Floats:
    """Fill each row of `out` with ``centre + factor @ z``, for new standard normals z.

    `finish`, if given, is called on each block of rows while that is in cache, and may change it in place.
    """
    # A multiple of 16 rows divides into whole SIMD vectors, with no remainder.
    step = min(max(_BLOCK // max(factor.shape) // 16 * 16, _MIN_BLOCK_ROWS), max(len(out), 1))
    z = np.empty((step, factor.shape[1]))
    for first in range(0, len(out), step):
        block = out[first : first + step]
        transform(block, rng.standard_normal(out=z[: len(block)]), factor, centre)
        if finish:
            finish(block)
    return out


class Normal(Elliptical, OfNormals):
    """The multivariate normal distribution, with a covariance matrix that may be singular.

    Give exactly one of `cov`, `factor` and `precision`. The matrix is factored once, so repeated sampling is cheap.

    Parameters
    ----------
    mean : float or array_like of shape (d,)
        The mean. A single number applies to every component. The index of a pandas Series names the components, and a
        labelled matrix is matched to it by label.
    cov : array_like, shape (d, d), optional
        The covariance matrix, which must be symmetric and positive semi-definite.
    factor : array_like, shape (d, k), optional
        A matrix A for which the covariance is ``A @ A.T``. By default it is used as it is, if its columns are linearly
        independent.
    precision : array_like, shape (d, d), optional
        The inverse of the covariance matrix, which must be positive definite.
    method : {"cholesky", "spectral"}, optional
        How the matrix is factored. The default is the Cholesky factor, or the principal axes of the correlations if the
        matrix is too close to singular for that. "spectral" uses the principal axes of the covariance, longest first.
        The first inputs then carry the most variance, which suits quasi-Monte Carlo.

    Raises
    ------
    TypeError
        If not exactly one of `cov`, `factor` and `precision` is given, or an array does not hold real numbers.
    ValueError
        If the shapes disagree, a value is not finite, the matrix is asymmetric or indefinite, `precision` is singular,
        or `method` is unknown.

    See Also
    --------
    StudentT : An elliptical distribution with heavier tails.
    mcx.Generator.multivariate_normal : NumPy's interface, which takes the matrix in each call.

    Notes
    -----
    The density is::

        f(x) = exp(-q / 2) / sqrt((2 pi)**d * det(cov)),    q = (x - mean) @ inv(cov) @ (x - mean)

    If `cov` is singular, the draws lie in an affine subspace of dimension `rank`. `pdf` is then the density within that
    subspace, with the rank, the pseudo-inverse and the pseudo-determinant in the formula, and is zero outside it.

    A draw is ``mean + factor @ z``, for a vector z of `rank` independent standard normals [1]_.

    Unlike `scipy.stats.multivariate_normal`, this class accepts a singular matrix without being asked to, and has no
    `cdf`.

    References
    ----------
    .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986, chapter XI.

    Examples
    --------
    The sample covariance of many draws is close to `cov`:

    >>> normal = mcx.multivariate.Normal([0, 10], [[1, 0.6], [0.6, 4]])
    >>> np.cov(normal.sample(100_000, rng=1).T).round(1)
    array([[1. , 0.6],
           [0.6, 4. ]])

    With a singular covariance, the second component here is always the first plus 10:

    >>> singular = mcx.multivariate.Normal([0, 10, 20], [[1, 1, 0], [1, 1, 0], [0, 0, 4]])
    >>> x = singular.sample(1000, rng=1)
    >>> singular.rank, np.allclose(x[:, 1], x[:, 0] + 10)
    (2, True)
    """

    __module__ = "mcx.multivariate"

    def __init__(
        self,
        mean: ArrayLike,
        cov: ArrayLike | None = None,
        *,
        factor: ArrayLike | None = None,
        precision: ArrayLike | None = None,
        method: str = "cholesky",
    ) -> None:
        self._set_from_arguments("mean", "cov", mean, cov, factor, precision, method)

    @property
    def mean(self) -> Floats:
        """The mean vector, as a read-only array of shape (d,)."""
        return self._centre

    @property
    def cov(self) -> Floats:
        """The covariance matrix, of shape (d, d). It is computed from `factor` on each access."""
        return self._factor @ self._factor.T

    @property
    def _inputs(self) -> int:
        return self.rank

    def _from_normals(self, z: Floats) -> Floats:
        return z @ self._factor.T + self._centre

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return fill_normal(self._empty(n), rng, self._factor, self._centre)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return (
            -0.5 * (self._whitener.squared_distances(x) + self.rank * math.log(2 * math.pi)) - self._whitener.log_volume
        )

    def condition(self, observed: Mapping[Any, float]) -> ConditionalNormal:
        """Return the conditional distribution of the other components, given the values of some.

        Parameters
        ----------
        observed : dict or pandas.Series
            The observed values, keyed by the position or the label of each component. A negative position counts from
            the end.

        Returns
        -------
        ConditionalNormal
            The normal distribution of the components that were not observed, in their original order.

        Raises
        ------
        TypeError
            If `observed` is not a mapping from components to numbers.
        ValueError
            If a key is unknown or repeated, a value is not finite, no component is left, or the values are impossible
            under a singular covariance.

        Warns
        -----
        RuntimeWarning
            If an integer key is the position of one component and the label of another. It is read as a position.

        Notes
        -----
        Split the vector into Y and the observed part Z, with means m and covariance blocks S. Given ``Z = z``::

            mean = m_y + S_yz @ inv(S_zz) @ (z - m_z)
            cov = S_yy - S_yz @ inv(S_zz) @ S_zy

        A generalised inverse is used if ``S_zz`` is singular.

        Examples
        --------
        With a correlation of 0.6, observing one component moves the mean of the other, and shrinks its variance:

        >>> rest = mcx.multivariate.Normal([0, 0], [[1, 0.6], [0.6, 1]]).condition({1: 2.0})
        >>> rest.mean.round(9), rest.cov.round(9)
        (array([1.2]), array([[0.64]]))
        """
        return ConditionalNormal(self, observed)


class ConditionalNormal(Normal):
    """The normal distribution of some components of a normal vector, given the values of the others.

    `Normal.condition` returns this subclass of `Normal`, which adds `indices` and `correct`.

    Parameters
    ----------
    joint : Normal
        The distribution of the whole vector.
    observed : dict or pandas.Series
        The observed values, keyed by the position or the label of each component.

    Raises
    ------
    TypeError
        If `joint` is not a `Normal`, or `observed` is not a mapping from components to numbers.
    ValueError
        If a key is unknown or repeated, a value is not finite, no component is left, or the values are impossible under
        a singular covariance.

    Warns
    -----
    RuntimeWarning
        If an integer key is the position of one component and the label of another. It is read as a position.

    See Also
    --------
    Normal.condition : The formulas for the conditional mean and covariance.

    Notes
    -----
    `sample` uses conditioning by kriging, also called Matheron's rule [1]_: each draw is a draw of the joint
    distribution, adjusted as `correct` describes. So with one seed, the joint and conditional draws share their random
    numbers.

    References
    ----------
    .. [1] J.-P. Chilès and P. Delfiner, "Geostatistics: Modeling Spatial Uncertainty", 2nd edition, Wiley, 2012.

    Examples
    --------
    Observing the middle component leaves the first and the last:

    >>> joint = mcx.multivariate.Normal(0, np.eye(3) + 1)
    >>> rest = joint.condition({1: 0.5})
    >>> rest.indices, rest.mean.round(9)
    (array([0, 2]), array([0.25, 0.25]))
    >>> np.allclose(rest.sample(5, rng=1), rest.correct(joint.sample(5, rng=1)))
    True
    """

    __module__ = "mcx.multivariate"
    _CALLS_ITS_PARTS = False

    def __init__(self, joint: Normal, observed: Mapping[Any, float]) -> None:
        if not isinstance(joint, Normal):
            raise TypeError(f"joint must be a mcx.multivariate.Normal, not {type(joint).__name__}")
        self._conditioning = conditioning = joint._condition_on(observed)
        self._set(conditioning.centre, conditioning.factor)
        self._coordinates, self._joint = joint._labels_at(conditioning.others), joint
        # Positions that count from the end cannot be taken for the usual integer labels when this is unpickled.
        shift = len(joint._centre) if joint._coordinates else 0
        self._arguments = {"joint": joint, "observed": {k - shift: value for k, value in conditioning.observed.items()}}
        # The kriging correction is linear, so it is applied once, to the factor of the joint distribution.
        self._corrected_factor = read_only(
            joint._factor[conditioning.others] - conditioning.gain @ joint._factor[[*conditioning.observed]]
        )

    @property
    def indices(self) -> NDArray[np.intp]:
        """The positions, in the joint distribution, of the components that were not observed."""
        return self._conditioning.others.copy()

    def correct(self, x: ArrayLike) -> Floats:
        """Turn draws from the joint distribution into draws from this conditional one, by kriging.

        Parameters
        ----------
        x : array_like, shape (..., d)
            Draws from the joint distribution, with all d of its components.

        Returns
        -------
        ndarray, shape (..., len(indices))
            The corrected values of the components that were not observed.

        Raises
        ------
        ValueError
            If the last axis of `x` does not have length d, or a value is not finite.
        TypeError
            If `x` does not hold real numbers.

        Notes
        -----
        A joint draw (Y, Z) becomes ``Y + S_yz @ inv(S_zz) @ (z - Z)``, where z holds the observed values and S is the
        joint covariance. The result has exactly the conditional distribution.

        Examples
        --------
        This draw's second component falls short of the observed 2 by 1, so its first is raised by 0.6:

        >>> rest = mcx.multivariate.Normal([0, 0], [[1, 0.6], [0.6, 1]]).condition({1: 2.0})
        >>> rest.correct([0.5, 1.0]).round(9)
        array([1.1])
        """
        observed, others = self._conditioning.observed, self._conditioning.others
        rows, shape = finite_rows("x", self._joint._in_order("x", x), len(observed) + len(others))
        residuals = np.array([*observed.values()]) - rows[:, [*observed]]
        return np.reshape(rows[:, others] + residuals @ self._conditioning.gain.T, (*shape, len(others)))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        return fill_normal(self._empty(n), rng, self._corrected_factor, self._centre)
