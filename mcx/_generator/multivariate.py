"""The multivariate distributions that Generator and RandomState both have."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mcx._generator.base import Methods
from mcx._generator.review import warn_of_pairing
from mcx._native.distributions import dirichlet, normal
from mcx._native.distributions import multinomial as _multinomial
from mcx._native.fill.arguments import raise_named, rows_output
from mcx._native.fill.method import Direct, fast
from mcx._util import checks, linear_algebra
from mcx._util.docstrings import documented
from mcx._util.labels import are_at_odds, is_reordered, labels_of
from mcx._util.missing import as_masked, filled
from mcx._util.types import Floats, Out, Size


class Multivariate(Methods):
    __slots__ = ()

    @fast(Direct(dirichlet.dirichlet))
    @documented
    def dirichlet(
        self, alpha: ArrayLike, size: Size = None, *, dtype: DTypeLike | None = np.float64, out: Out = None
    ) -> Any:
        """Draw samples from a Dirichlet distribution: vectors of proportions that sum to 1.

        Parameters
        ----------
        alpha : sequence of floats
            The concentration of each component, which must be finite and not negative. A component whose
            concentration is 0, or is masked, is always 0.
        size : int or tuple of ints, optional
            The number of vectors, or the shape of the result without its last axis. By default one vector is
            drawn.
        {dtype}
        {out}

        Returns
        -------
        ndarray
            The samples. The shape is `size` followed by ``len(alpha)``. Each vector sums to 1 within rounding,
            unless `alpha` is all zero.

        Raises
        ------
        ValueError
            If `alpha` has more than one dimension, if an entry is negative, infinite or NaN, or if `out` does
            not fit the result.
        TypeError
            If `alpha` is a scalar, or if `dtype` is not float64 or float32, or is not the dtype of `out`.

        See Also
        --------
        beta : The distribution of each component.
        multinomial : The counts for whose probabilities this is the conjugate prior.
        scipy.stats.dirichlet : The same distribution is ``dirichlet(alpha)``.

        Notes
        -----
        The density is ::

            f(x) = Gamma(sum(alpha)) * prod(x[i]**(alpha[i] - 1) / Gamma(alpha[i]))

        for positive ``x`` that sum to 1, where ``Gamma`` is the gamma function. The mean is
        ``alpha / sum(alpha)``, and the samples lie closer to it as ``sum(alpha)`` grows.

        A sample is a vector of gamma samples [1]_ with the shapes `alpha`, divided by their sum. If every
        concentration is below 0.1, this is done in logarithms, because the gamma samples could all underflow.

        NumPy returns NaN for a concentration that is NaN or infinite, where mcx raises an error. Seeded values
        differ from NumPy's.

        References
        ----------
        .. [1] G. Marsaglia and W. W. Tsang, "A simple method for generating gamma variables", ACM Transactions
               on Mathematical Software 26, 2000.

        Examples
        --------
        In a poll, three candidates got 45, 38 and 17 votes. With a uniform prior, the posterior of their shares
        is a Dirichlet distribution. Estimate the probability that the first is really ahead:

        >>> rng = mcx.default_rng(1)
        >>> shares = rng.dirichlet([1 + 45, 1 + 38, 1 + 17], size=50_000)
        >>> print(f"{np.mean(shares.argmax(axis=1) == 0):.2f}")
        0.78
        """
        return dirichlet.dirichlet(self._source, filled(alpha, 0), size, dtype, out)

    @fast(Direct(_multinomial.multinomial))
    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size = None) -> Any:
        """Draw samples from a multinomial distribution: how many of `n` trials fall in each category.

        Parameters
        ----------
        n : int or array_like
            The number of independent trials, which must not be negative.
        pvals : array_like, shape (..., k)
            The probabilities of the ``k`` categories, along the last axis. Unless a row sums to 1 within the
            rounding of its dtype, its last entry is replaced by whatever the others leave. A masked probability
            counts as 0, and the others must then sum to 1.
        size : int or tuple of ints, optional
            The shape of the result without its last axis. By default it is the shape that `n` and the rows of
            `pvals` broadcast to.

        Returns
        -------
        ndarray
            The counts, as int64. The shape is `size` followed by ``k``, and each vector sums to `n`.

        Raises
        ------
        ValueError
            If `n` is negative, if a probability is NaN or outside ``[0, 1]``, if the probabilities before the
            last sum to more than 1, or if the shapes do not broadcast.
        TypeError
            If `n` is an array of floats, or if `size` is not an integer or a tuple of integers.
        OverflowError
            If `n` does not fit in an int64.

        See Also
        --------
        binomial : The case of two categories.
        categorical : The category of each single trial.
        scipy.stats.multinomial : The same distribution is ``multinomial(n, pvals)``.

        Notes
        -----
        The probability mass function is ::

            P(x) = factorial(n) * prod(pvals[i]**x[i] / factorial(x[i]))

        for counts ``x`` that sum to `n`. The mean is ``n * pvals``, and the variances are
        ``n * pvals * (1 - pvals)``.

        The trials are split between two halves of the categories by a binomial sample, then within each half,
        and so on down a binary tree. This is a form of the conditional distribution method [1]_. When there are
        few trials for each category, they are drawn one at a time and tallied instead.

        Many vectors are drawn at once, so two short calls do not give the same values as one long call. Unlike
        NumPy, mcx accepts float32 probabilities whose sum is above 1 only through rounding. Seeded values
        differ from NumPy's.

        References
        ----------
        .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986.

        Examples
        --------
        Roll a fair die 12 times, and count each face. Estimate the probability that every face appears:

        >>> rng = mcx.default_rng(1)
        >>> counts = rng.multinomial(12, [1 / 6] * 6, size=50_000)
        >>> counts[0]
        array([3, 0, 4, 1, 3, 1])
        >>> print(f"{np.mean(counts.min(axis=1) > 0):.2f}")
        0.44
        """
        if (masked := as_masked(pvals)) is not None:
            pvals = masked.filled(0)
            # The last category takes whatever probability the others leave, even if it is masked. So the sum is
            # checked here, to the same tolerance as in `choice`.
            if np.abs(np.sum(pvals, axis=-1) - 1).max() > math.sqrt(checks.rounding_of(masked)):
                raise ValueError("pvals has masked entries, so the others must sum to 1")
        return _multinomial.multinomial(self._source, n, pvals, size)

    @documented
    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "svd",
        dtype: DTypeLike | None = np.float64,
        out: Out = None,
    ) -> Any:
        """Draw samples from a multivariate normal distribution.

        Parameters
        ----------
        mean : array_like, shape (d,)
            The mean vector.
        cov : array_like, shape (d, d)
            The covariance matrix, which must be symmetric and positive semidefinite. It may be singular.
        size : int or tuple of ints, optional
            The number of vectors, or the shape of the result without its last axis. By default one vector is
            drawn.
        check_valid : {"warn", "raise", "ignore"}, optional
            What to do if `cov` is not symmetric and positive semidefinite. The default is to warn. Unless an
            error is raised, the matrix is made symmetric and its negative eigenvalues change sign.
        tol : float, optional
            How far `cov` may be from a valid covariance, relative to its variances. The rounding error of its
            dtype is always allowed.
        method : {"svd", "eigh", "cholesky"}, optional
            How `cov` is factorised. "cholesky" reads only the lower triangle, and needs a positive definite
            matrix. The other two give the same values as each other: they use the Cholesky factor too, unless
            `cov` is nearly singular.
        {dtype}
        {out}

        Returns
        -------
        ndarray
            The samples. The shape is `size` followed by ``d``.

        Raises
        ------
        ValueError
            If the shapes of `mean`, `cov`, `size` and `out` do not fit together, if `mean` or `cov` has masked
            entries, if an option is unknown, or if `cov` is invalid and `check_valid` is "raise".
        numpy.linalg.LinAlgError
            If `cov` contains NaN or infinity, or if it is not positive definite and `method` is "cholesky".
        TypeError
            If `mean` or `cov` is complex, or if `dtype` is not float64 or float32, or is not the dtype of
            `out`.

        Warns
        -----
        RuntimeWarning
            If `cov` is invalid and `check_valid` is "warn", if `mean` contains NaN, or if the pandas labels of
            `mean` and `cov` disagree, since they are paired by position.

        See Also
        --------
        mcx.multivariate.Normal : A sampler that factorises the covariance once, for repeated use.
        scipy.stats.multivariate_normal : The same distribution is ``multivariate_normal(mean, cov)``.

        Notes
        -----
        If `cov` is not singular, the density is ::

            f(x) = exp(-(x - mean) @ inv(cov) @ (x - mean) / 2) / sqrt((2 * pi)**d * det(cov))

        A sample is ``mean + A @ z``, where ``z`` is a vector of standard normals and ``A @ A.T`` equals
        `cov` [1]_. ``A`` is the Cholesky factor, or comes from a symmetric square root if `cov` is nearly
        singular.

        Both factors are unique, unlike the singular vectors that NumPy uses by default, so a seeded sample is
        the same, to rounding, under every BLAS library. Seeded values differ from NumPy's.

        References
        ----------
        .. [1] L. Devroye, "Non-Uniform Random Variate Generation", Springer, 1986.

        Examples
        --------
        Two assets have returns with mean 0, standard deviations of 1 and 2, and a correlation of 0.5. Both fall
        together with probability 1/3, against 1/4 if they were independent:

        >>> rng = mcx.default_rng(1)
        >>> returns = rng.multivariate_normal([0, 0], [[1, 1], [1, 4]], size=100_000)
        >>> np.cov(returns.T).round(1)
        array([[1., 1.],
               [1., 4.]])
        >>> print(f"{np.mean((returns < 0).all(axis=1)):.2f}")
        0.33
        """
        centre, factor = normal_parameters(mean, cov, check_valid, tol, method)
        out = rows_output(size, len(centre), dtype, out, "multivariate_normal")
        normal.standard_normal.draw(self._source, None, dtype, out)
        if out.size:
            rows = np.asarray(out).reshape(-1, len(centre))
            linear_algebra.transform(rows, rows, factor, centre)
        return out


def normal_parameters(mean: Any, cov: Any, check_valid: str, tol: float, method: str) -> tuple[Floats, Floats]:
    """Check the arguments of `multivariate_normal`, and return the mean and a factor of the covariance."""
    checks.one_of("method", method, ("svd", "eigh", "cholesky"))
    checks.one_of("check_valid", check_valid, ("warn", "raise", "ignore"))
    with checks.naming("tol"):
        tol = float(tol)
    (centre, _), (matrix, rounding) = _real("mean", mean), _real("cov", cov)
    if centre.ndim != 1:
        raise ValueError(f"mean must be 1 dimensional, not of shape {centre.shape}")
    if matrix.shape != 2 * centre.shape:
        raise ValueError(f"cov must be square and as long as mean: shape {2 * centre.shape}, not {matrix.shape}")
    _review_labels(mean, cov)

    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("cov contains NaN or infinity")
    if method == "cholesky":
        factor, fault = linear_algebra.cholesky(matrix), None
    else:
        factor, fault = linear_algebra.factor(matrix, tol, rounding)
    if fault and check_valid != "ignore":
        message = f"covariance is not symmetric positive-semidefinite: cov {fault}"
        if check_valid == "raise":
            raise ValueError(message)
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if np.isnan(centre).any():
        warnings.warn("multivariate_normal returned NaN because mean is NaN", RuntimeWarning, stacklevel=3)
    return centre, factor


def _review_labels(mean: Any, cov: Any) -> None:
    """Warn if the pandas labels of `mean` and `cov` disagree, since their entries are paired by position."""
    labels, rows, columns = labels_of(mean), labels_of(cov, 0), labels_of(cov, 1)
    remedy = "use mcx.multivariate.Normal(mean, cov)"
    if are_at_odds(labels, rows):
        warn_of_pairing("mean", labels, "cov", rows, remedy)
    elif is_reordered(rows, columns):
        warn_of_pairing("the index of cov", rows, "its column axis", columns, remedy)


def _real(name: str, value: ArrayLike) -> tuple[NDArray[np.float64], float]:
    """Return a float64 copy of an argument, and the machine epsilon of the dtype that it came in."""
    if as_masked(value) is not None:
        raise ValueError(f"{name} has masked entries: drop those components first")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c":
            raise TypeError("mean and cov must not be complex")
        return array.astype(np.float64), checks.rounding_of(array)
    except (TypeError, ValueError, OverflowError) as error:
        raise_named(name, error)
