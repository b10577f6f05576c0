"""The multivariate Student's t distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from mcx._generator import Generator
from mcx._native.sampling import gaussian
from mcx._util import checks
from mcx._util.types import Floats
from mcx.multivariate._elliptical import Elliptical
from mcx.multivariate._normal import fill_normal


def checked_df(df: Any) -> float:
    """Check the degrees of freedom. Below 0.1, the tails are so heavy that draws would overflow."""
    # The upper limit leaves room for products with df, and by then the distribution is normal to within rounding.
    return checks.real("df", df, 0.1, 1e300)


def student_log_density(squared_distances: Floats, df: float, rank: int) -> Floats:
    """Return the log-density of the standard t distribution in `rank` dimensions, at these squared distances from 0."""
    # betaln keeps its precision when df is huge, where two values of gammaln would cancel.
    constant = special.gammaln(rank / 2) - special.betaln(df / 2, rank / 2) if rank else 0.0
    return np.asarray(constant - rank / 2 * math.log(math.pi * df) - (df + rank) / 2 * np.log1p(squared_distances / df))


class StudentT(Elliptical):
    """The multivariate Student's t distribution, with a shape matrix that may be singular.

    Give `df`, and exactly one of `shape`, `factor` and `precision`.

    Parameters
    ----------
    loc : float or array_like of shape (d,)
        The centre, which is the mean if ``df > 1``. A single number applies to every component.
    shape : array_like, shape (d, d), optional
        The shape or scale matrix, which must be symmetric and positive semi-definite. If ``df > 2``, the covariance is
        this matrix times ``df / (df - 2)``.
    df : float
        The degrees of freedom, at least 0.1. The smaller it is, the heavier the tails. It is required.
    factor : array_like, shape (d, k), optional
        A matrix A for which the shape matrix is ``A @ A.T``.
    precision : array_like, shape (d, d), optional
        The inverse of the shape matrix, which must be positive definite.
    method : {"cholesky", "spectral"}, optional
        How the matrix is factored, as for `Normal`. "spectral" orders the inputs by variance, which suits quasi-Monte
        Carlo.

    Raises
    ------
    TypeError
        If `df` is missing, not exactly one of the three matrices is given, or an argument is not numeric.
    ValueError
        If `df` is below 0.1, the shapes disagree, a value is not finite, the matrix is asymmetric or indefinite,
        `precision` is singular, or `method` is unknown.

    See Also
    --------
    Normal : The limit as `df` grows.
    mcx.copulas.StudentT : The same dependence, for use with other marginals.

    Notes
    -----
    With ``q = (x - loc) @ inv(shape) @ (x - loc)``, the density [1]_ is::

        f(x) = c * (1 + q / df)**(-(df + d) / 2)
        c = gamma((df + d) / 2) / (gamma(df / 2) * sqrt((df pi)**d * det(shape)))

    If `shape` is singular, `pdf` is the density within the subspace that holds the draws, as for `Normal`.

    A draw is ``loc + factor @ z / sqrt(w / df)``, for standard normals z and one chi-square variable w with `df`
    degrees of freedom. `from_uniforms` takes ``rank + 1`` uniforms, and makes w from the first. Sampling raises
    OverflowError if a draw is too large for a float, which takes a tiny `df` and a huge scale.

    The parameters are those of `scipy.stats.multivariate_t`, but `df` has no default and there is no `cdf`.

    References
    ----------
    .. [1] S. Kotz and S. Nadarajah, "Multivariate t Distributions and Their Applications", Cambridge University Press,
           2004.

    Examples
    --------
    With 10 degrees of freedom, the covariance is 1.25 times the shape matrix:

    >>> t = mcx.multivariate.StudentT([0, 0], [[4, 2], [2, 4]], df=10)
    >>> np.cov(t.sample(200_000, rng=1).T).round(1)
    array([[5. , 2.5],
           [2.5, 5. ]])
    """

    __module__ = "mcx.multivariate"

    def __init__(
        self,
        loc: ArrayLike,
        shape: ArrayLike | None = None,
        df: float | None = None,
        *,
        factor: ArrayLike | None = None,
        precision: ArrayLike | None = None,
        method: str = "cholesky",
    ) -> None:
        self._df = checked_df(df)
        self._set_from_arguments("loc", "shape", loc, shape, factor, precision, method)
        self._arguments["df"] = self._df

    @property
    def loc(self) -> Floats:
        """The centre of the distribution, as a read-only array of shape (d,). It is the mean if ``df > 1``."""
        return self._centre

    @property
    def shape(self) -> Floats:
        """The d by d shape matrix. If ``df > 2``, the covariance is this matrix times ``df / (df - 2)``."""
        return self._factor @ self._factor.T

    @property
    def df(self) -> float:
        """The degrees of freedom. Only the moments of a lower order than this are finite."""
        return self._df

    @property
    def _inputs(self) -> int:
        return self.rank + 1

    def _scale_and_shift(self, centred: Floats, gammas: Floats) -> Floats:
        """Turn centred normal vectors into t vectors, in place.

        Each row has one entry in `gammas`, of shape ``df / 2``, which is half of its chi-square variable.
        """
        try:
            with np.errstate(over="raise"):
                # A gamma variable that underflowed to 0 is raised to the least double, to avoid dividing by 0.
                centred *= (math.sqrt(self._df / 2) / np.sqrt(np.maximum(gammas, 5e-324)))[:, None]
                centred += self._centre
        except FloatingPointError:
            raise OverflowError("a draw is beyond the range of a float: df is too small for this scale") from None
        return centred

    def _from_uniforms(self, u: Floats) -> NDArray[Any]:
        return self._scale_and_shift(
            gaussian.quantile(u[:, 1:]) @ self._factor.T, special.gammaincinv(self._df / 2, u[:, 0])
        )

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        def finish(block: Floats) -> None:
            self._scale_and_shift(block, rng.standard_gamma(self._df / 2, len(block)))

        return fill_normal(self._empty(n), rng, self._factor, np.zeros(len(self._factor)), finish)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return student_log_density(self._whitener.squared_distances(x), self._df, self.rank) - self._whitener.log_volume

    def condition(self, observed: Mapping[Any, float]) -> StudentT:
        """Return the conditional distribution of the other components, given the values of some.

        Parameters
        ----------
        observed : dict or pandas.Series
            The observed values, keyed by the position or the label of each component. A negative position counts from
            the end.

        Returns
        -------
        StudentT
            The t distribution of the components that were not observed, in their original order.

        Raises
        ------
        TypeError
            If `observed` is not a mapping from components to numbers.
        ValueError
            If a key is unknown or repeated, a value is not finite, no component is left, or the values are impossible
            under a singular shape matrix.

        Warns
        -----
        RuntimeWarning
            If an integer key is the position of one component and the label of another. It is read as a position.

        Notes
        -----
        Let k be the rank of the observed components, and q the squared Mahalanobis distance of their values. The result
        has ``df + k`` degrees of freedom [1]_. Its centre is the mean that `Normal.condition` would give, and its shape
        matrix is that method's covariance times ``(df + q) / (df + k)``.

        References
        ----------
        .. [1] P. Ding, "On the conditional distribution of the multivariate t distribution", The American Statistician
               70, 2016.

        Examples
        --------
        >>> t = mcx.multivariate.StudentT([0, 0], [[1, 0.6], [0.6, 1]], df=4)
        >>> rest = t.condition({1: 1.0})
        >>> rest.loc.round(9), rest.shape.round(9), rest.df
        (array([0.6]), array([[0.64]]), 5.0)

        Unlike the normal case, an extreme observation widens the distribution of the other component:

        >>> t.condition({1: 4.0}).shape.round(9)
        array([[2.56]])
        """
        conditioning = self._condition_on(observed)
        df = self._df + conditioning.rank
        rest = StudentT(
            conditioning.centre,
            df=df,
            factor=conditioning.factor * math.sqrt((self._df + conditioning.squared_distance) / df),
        )
        rest._coordinates = self._labels_at(conditioning.others)
        return rest
