"""Goodness-of-fit tests of a sample against a distribution."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from mcx._util import checks
from mcx._util.arrays import sorted_sample
from mcx._util.types import Floats
from mcx.quality._labels import frequencies, is_labelled, ordered_distribution
from mcx.sampling._sampler import Sampler
from mcx.sampling._scipy.adapters import as_sampler

_LEAST_EXPECTED = 10  # values in a cell: with fewer, the chi-square distribution approximates Pearson's statistic badly


@dataclass(frozen=True)
class Result:
    """The outcome of one statistical test.

    Parameters
    ----------
    name : str
        The name of the test.
    statistic : float
        The value of the test statistic.
    pvalue : float
        The probability, under the null hypothesis, of a statistic at least as extreme. A very small value is evidence
        against the hypothesis.
    df : int, optional
        The degrees of freedom of a chi-square test. For other tests it is None.

    Raises
    ------
    dataclasses.FrozenInstanceError
        If a field is assigned to. The parameters become read-only attributes, and are not checked.

    See Also
    --------
    chi_square, kolmogorov_smirnov : The tests that return a result.

    Examples
    --------
    A fair coin gives a split as uneven as 60 to 40 in about one trial of twenty.

    >>> from scipy import stats
    >>> result = mcx.quality.chi_square([0] * 60 + [1] * 40, stats.bernoulli(0.5))
    >>> round(result.statistic, 9), result.df, round(result.pvalue, 3)
    (4.0, 1, 0.046)
    """

    __module__ = "mcx.quality"

    name: str
    statistic: float
    pvalue: float
    df: int | None = None


def kolmogorov_smirnov(sample: ArrayLike, distribution: Any) -> Result:
    """Test whether a sample comes from a distribution, by the two-sided Kolmogorov-Smirnov test.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler
        The univariate distribution of the null hypothesis, with all its parameters given. It needs a cdf.

    Returns
    -------
    Result
        The statistic D and its p-value.

    Raises
    ------
    TypeError
        If `sample` is not of real numbers, or `distribution` is not a distribution or lacks its parameters.
    ValueError
        If `sample` is empty or holds NaN or infinity, or `distribution` is multivariate or draws labels.

    See Also
    --------
    chi_square : A test that suits discrete distributions, and is more sensitive in the tails.
    mcx.plot.ecdf : Draw the two cdfs that this test compares.

    Notes
    -----
    The statistic is ``D = max |F_n(x) - F(x)|``, where F_n is the empirical cdf of the n values and F is the
    distribution's cdf. If F is continuous, the null distribution of D depends only on n, and is
    `scipy.stats.kstwo` [1]_.

    If the distribution has atoms, as a discrete one does, D is still exact, but the p-value is too large. It is also
    too large if the distribution was fitted to the same sample.

    References
    ----------
    .. [1] R. Simard and P. L'Ecuyer, "Computing the two-sided Kolmogorov-Smirnov distribution", Journal of Statistical
       Software 39(11), 2011.

    Examples
    --------
    With 100,000 values, a standard deviation that is wrong by 5% is rejected, and the right one is not.

    >>> from scipy import stats
    >>> sample = mcx.default_rng(1).normal(size=10**5)
    >>> mcx.quality.kolmogorov_smirnov(sample, stats.norm(0, 1.05)).pvalue < 1e-6
    True
    >>> mcx.quality.kolmogorov_smirnov(sample, stats.norm(0, 1)).pvalue > 0.01
    True
    """
    sampler, ordered = ordered_distribution(distribution), sorted_sample(sample)
    values, first = np.unique(ordered, return_index=True)
    steps = np.append(first, len(ordered)) / len(ordered)
    distance = float(max(np.max(steps[1:] - sampler.cdf(values)), np.max(sampler._below(values) - steps[:-1])))
    return Result("Kolmogorov-Smirnov", distance, float(stats.kstwo.sf(distance, len(ordered))))


def pooled_chi_square(name: str, counts: NDArray[Any], probabilities: Floats, ddof: int = 0) -> Result:
    """Run Pearson's test, after pooling neighbouring cells until each expects enough values."""
    expected = probabilities * counts.sum()
    if expected.min() < _LEAST_EXPECTED:
        starts, gathered = [0], 0.0
        for cell, amount in enumerate(expected.tolist(), 1):
            gathered += amount
            # The slack admits a sum that falls short only by rounding.
            if gathered >= _LEAST_EXPECTED * (1 - 1e-9):
                starts.append(cell)
                gathered = 0
        starts = starts[:-1] or starts  # what is left over joins the last full cell
        counts, expected = np.add.reduceat(counts, starts), np.add.reduceat(expected, starts)
    df = len(counts) - 1 - ddof
    if df < 1 <= df + ddof:
        raise ValueError(f"ddof={ddof} leaves no degree of freedom among {len(counts)} cells")
    if df < 1:
        raise ValueError(
            f"sample fills only {len(counts)} cell(s) with {_LEAST_EXPECTED} expected values each, which leaves no "
            "degree of freedom: it is too small, or the distribution is too concentrated"
        )
    statistic = float(np.sum((counts - expected) ** 2 / expected))
    return Result(name, statistic, float(stats.chi2.sf(statistic, df)), df)


def _chi_square_of_labels(sample: Any, sampler: Sampler, ddof: int) -> Result:
    """Run Pearson's test with a cell for each label. Labels have no neighbours, so the rarest are pooled together."""
    _, counts, probabilities = frequencies(sample, sampler)
    order = np.argsort(probabilities, kind="stable")
    result = pooled_chi_square("chi-square", counts[order], probabilities[order], ddof)
    return Result(result.name, math.inf, 0.0, result.df) if counts[probabilities == 0].any() else result


def chi_square(sample: ArrayLike, distribution: Any, *, cells: int | None = None, ddof: int = 0) -> Result:
    """Test whether a sample comes from a distribution, by Pearson's chi-square test.

    The distribution may be continuous, discrete, a mixture of the two, or categorical. The function chooses the cells
    and counts the values in them.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler
        The distribution of the null hypothesis, with all its parameters given. It is univariate, with a cdf and a
        ppf, or else draws labels such as strings.
    cells : int, optional
        The number of equally likely cells before pooling, at least 2. By default it is ``2 * n**0.4`` for n values,
        and the two outermost cells are halved repeatedly, so that the tails are tested too.
    ddof : int, optional
        The number of the distribution's parameters that were estimated from this sample. It is subtracted from the
        degrees of freedom, which corrects the p-value roughly. The default is 0.

    Returns
    -------
    Result
        The statistic, its p-value and its degrees of freedom. If the sample holds a value that the distribution
        cannot take, the statistic is infinite and the p-value is 0.

    Raises
    ------
    TypeError
        If `sample` or `distribution` is of the wrong type, `cells` or `ddof` is not an integer, or `cells` is given
        for a distribution of labels.
    ValueError
        If `sample` is empty, holds NaN or infinity, or is too small to leave a degree of freedom; if `distribution`
        is multivariate; or if `cells` or `ddof` is out of range.

    See Also
    --------
    kolmogorov_smirnov : A test for continuous distributions that needs no cells.
    mcx.plot.histogram : Draw the sample against the distribution.

    Notes
    -----
    The statistic is the sum of ``(observed - expected)**2 / expected`` over the k cells [1]_. In large samples its
    null distribution is chi-square with ``k - 1 - ddof`` degrees of freedom, and the p-value is the upper tail.

    The cells start out equally likely, as far as atoms allow. Neighbours are then pooled until each cell expects at
    least 10 values. For a distribution of labels, each label is a cell and the rarest are pooled.
    `scipy.stats.chisquare`, by contrast, takes counts that have already been made.

    References
    ----------
    .. [1] D. E. Knuth, "The Art of Computer Programming", vol. 2, "Seminumerical Algorithms", 3rd ed., 1998,
       section 3.3.1.

    Examples
    --------
    A Poisson sample fits its own rate, and does not fit one that is 2.5% higher.

    >>> from scipy import stats
    >>> sample = mcx.default_rng(1).poisson(4, size=10**5)
    >>> mcx.quality.chi_square(sample, stats.poisson(4)).pvalue > 0.001
    True
    >>> mcx.quality.chi_square(sample, stats.poisson(4.1)).pvalue < 1e-6
    True

    Where 75 and 25 are expected, counts of 66 and 34 give ``81 / 75 + 81 / 25``.

    >>> weather = mcx.sampling.Alias({"sun": 3, "rain": 1})
    >>> round(mcx.quality.chi_square(["sun"] * 66 + ["rain"] * 34, weather).statistic, 9)
    4.32
    """
    sampler, ddof = as_sampler("distribution", distribution), checks.integer("ddof", ddof, least=0)
    if is_labelled(sampler):
        if cells is not None:
            raise TypeError("cells is for a distribution of numbers, but this one has labels, each of which is a cell")
        return _chi_square_of_labels(sample, sampler, ddof)
    sampler, ordered = ordered_distribution(sampler), sorted_sample(sample)
    n = len(ordered)
    count = math.ceil(2 * n**0.4) if cells is None else checks.count("cells", cells, 2)
    count = min(count, max(2, n if sampler.discrete else n // _LEAST_EXPECTED))
    # By default, each outermost cell is halved for as long as the halves expect enough values.
    tail = 0.5 ** np.arange(1, 0 if cells else math.log2(2 * n / count / _LEAST_EXPECTED)) / count
    edges = np.unique(sampler.ppf(np.concatenate([tail, np.arange(1, count) / count, 1 - tail]))).astype(np.float64)
    # Each edge gives two cuts, P(X < edge) and P(X <= edge). The first is kept only if the edge is an atom that is
    # expected more than once, which then has a cell to itself.
    cuts = np.stack([sampler._below(edges), sampler.cdf(edges)], axis=1)
    seen = np.stack([np.searchsorted(ordered, edges, side) for side in ("left", "right")], axis=1)
    kept = np.stack([cuts[:, 1] - cuts[:, 0] > 1 / n, np.ones(len(edges), bool)], axis=1)
    counts, probabilities = np.diff(seen[kept], prepend=0, append=n), np.diff(cuts[kept], prepend=0, append=1)
    result = pooled_chi_square("chi-square", counts, np.maximum(probabilities, 0), ddof)

    low, high = sampler.support()
    if (
        ordered[0] < low
        or ordered[-1] > high
        or (sampler.discrete and np.isinf(sampler.logpmf(np.unique(ordered))).any())
    ):
        return Result(result.name, math.inf, 0.0, result.df)
    return result


def qq_points(sample: ArrayLike, distribution: Any, *, n: int | None = None) -> tuple[Floats, Floats]:
    """Compute the points of a quantile-quantile (Q-Q) plot of a sample against a distribution.

    If the sample comes from the distribution, the two arrays are nearly equal.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler
        The univariate distribution to compare with. It needs a ppf.
    n : int, optional
        The greatest number of points to return, at least 2. Both extremes are kept, and the tails are thinned less
        than the middle. By default every value gives a point.

    Returns
    -------
    theoretical : ndarray
        The distribution's quantiles at ``(i - 1/2) / N``, where i is a value's rank among the N values.
    observed : ndarray
        The sample's values, in ascending order.

    Raises
    ------
    TypeError
        If `sample` is not of real numbers, `distribution` is not a distribution, or `n` is not an integer.
    ValueError
        If `sample` is empty or holds NaN or infinity, `distribution` is multivariate or draws labels, or `n` is
        below 2.

    See Also
    --------
    mcx.plot.qq : Draw these points.

    Examples
    --------
    Two values are paired with the quartiles.

    >>> from scipy import stats
    >>> mcx.quality.qq_points([0.9, 0.2], stats.uniform())
    (array([0.25, 0.75]), array([0.2, 0.9]))

    The slope of the points estimates the sample's scale.

    >>> theoretical, observed = mcx.quality.qq_points(mcx.default_rng(1).normal(0, 3, 10**4), stats.norm())
    >>> float(np.polyfit(theoretical, observed, 1)[0].round(1))
    3.0
    """
    sampler, ordered = ordered_distribution(distribution), sorted_sample(sample)
    size = len(ordered)
    if n is None or (n := checks.count("n", n, 2)) >= size:
        ranks = np.arange(size)
    else:
        # Ranks that are evenly spaced in normal scores lie thickest in the tails.
        extreme_score = stats.norm.isf(0.5 / size)
        ranks = np.unique((size * stats.norm.cdf(np.linspace(-extreme_score, extreme_score, n))).astype(np.intp))
    return sampler.ppf((ranks + 0.5) / size), ordered[ranks]
