"""Plots of a sample against a distribution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from mcx import quality
from mcx._util import checks
from mcx._util.arrays import sorted_sample
from mcx._util.docstrings import documented
from mcx._util.limits import MOST_BINS, check_count
from mcx.plot._axes import REFERENCE_COLOUR, SAMPLE_COLOUR, axes
from mcx.quality._labels import Frequencies, frequencies, is_labelled, ordered_distribution
from mcx.sampling import Sampler
from mcx.sampling._scipy.adapters import as_sampler

_POINTS = 2000  # A curve or a scatter plot needs no more points than this, however large the sample.
_MOST_LABELS = 40  # The names of more would not be legible along one axis.
_MOST_DEFAULT_BINS = 100  # More bars, or markers on them, would run together in a figure of the default size.


def _optional_sampler(distribution: Any) -> Sampler | None:
    return None if distribution is None else ordered_distribution(distribution)


def _are_integers(ordered: Any) -> bool:
    """Whether the sorted values are all integers, and small enough for bin edges halfway between them to be exact."""
    return bool(max(-ordered[0], ordered[-1]) < 2**51 and not (ordered % 1).any())


def _visible_range(ordered: Any) -> tuple[float, float]:
    """Return the sample's range, less any tail so long that it would squeeze the rest out of sight."""
    # A margin of 1.5 widths of the central 90% reaches 6.6 standard deviations of a normal, whose tails stay in view.
    low, high = np.quantile(ordered, [0.05, 0.95], method="nearest")
    margin = 1.5 * (high - low) or math.inf
    low, high = max(ordered[0], low - margin), min(ordered[-1], high + margin)
    # Values that agree to 12 digits leave too few doubles between them for bins, so their range is widened.
    pad = 0 if high - low > 1e-12 * abs(low) else max(0.5, 1e-12 * abs(low))
    return low - pad, high + pad


@documented
def qq(sample: ArrayLike, distribution: Any, *, ax: Any = None) -> Any:
    """Draw a quantile-quantile (Q-Q) plot of a sample against a distribution.

    If the sample fits, the points follow the diagonal. Ends that bend away from it, steeper than the line, mean that
    the sample has heavier tails. A large sample is thinned to at most 2,000 points, which include both extremes.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler
        The univariate distribution to compare with. It needs a ppf.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `sample` is not of real numbers, or `distribution` is not a distribution.
    ValueError
        If `sample` is empty or holds NaN or infinity, or `distribution` is multivariate or draws labels.

    See Also
    --------
    mcx.quality.qq_points : Compute the points without drawing them.

    Examples
    --------
    Student's t has heavier tails than the normal distribution, so both ends leave the line.

    >>> from scipy import stats
    >>> ax = mcx.plot.qq(mcx.default_rng(1).standard_t(10, 1000), stats.norm())
    """
    expected, observed = quality.qq_points(sample, distribution, n=_POINTS)
    ax = axes(ax)
    ax.plot(expected, observed, ".", color=SAMPLE_COLOUR, markersize=4, label="sample")
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=REFERENCE_COLOUR, linewidth=1, label="perfect fit")
    ax.set(xlabel="quantile of the distribution", ylabel="quantile of the sample")
    ax.legend()
    return ax


@documented
def ecdf(sample: ArrayLike, distribution: Any = None, *, ax: Any = None) -> Any:
    """Plot a sample's empirical cumulative distribution function.

    Very long tails are left out of the picture, but still count in the probabilities.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler, optional
        A univariate distribution whose cdf is drawn too, with the 95% Kolmogorov-Smirnov band around it. The curve of
        a sample from that distribution stays wholly inside the band at least 95% of the time.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `sample` is not of real numbers, or `distribution` is not a distribution.
    ValueError
        If `sample` is empty or holds NaN or infinity, or `distribution` is multivariate or draws labels.

    See Also
    --------
    mcx.quality.kolmogorov_smirnov : Test the greatest distance between the two curves.

    Examples
    --------
    Compare 200 Poisson counts with the distribution that they came from.

    >>> from scipy import stats
    >>> ax = mcx.plot.ecdf(mcx.default_rng(1).poisson(4, 200), stats.poisson(4))
    """
    sampler, ordered = _optional_sampler(distribution), sorted_sample(sample)
    low, high = _visible_range(ordered)
    grid = np.linspace(low - 0.03 * (high - low), high + 0.03 * (high - low), _POINTS)
    x = np.union1d(grid, ordered[:: len(ordered) // _POINTS + 1].clip(low, high))
    curve = None if sampler is None else sampler.cdf(x)
    ax = axes(ax)
    ax.step(x, np.searchsorted(ordered, x, "right") / len(ordered), where="post", color=SAMPLE_COLOUR, label="sample")
    if sampler is not None and curve is not None:
        half_width = stats.kstwo.isf(0.05, len(ordered))
        ax.plot(
            x,
            curve,
            "--",
            drawstyle="steps-post" if sampler.discrete else "default",
            color=REFERENCE_COLOUR,
            label="distribution",
        )
        band = np.clip([curve - half_width, curve + half_width], 0, 1)
        ax.fill_between(x, *band, step="post", color=REFERENCE_COLOUR, alpha=0.2, linewidth=0, label="95% band")
    ax.set(xlabel="x", ylabel="P(X \N{LESS-THAN OR EQUAL TO} x)")
    ax.legend()
    return ax


def _bars_of_labels(table: Frequencies, ax: Any) -> Any:
    """Draw a bar for each label. Of too many labels, the commonest are shown and one bar holds the rest."""
    names, rows = list(map(str, table.labels)), np.array([table.counts / table.counts.sum(), table.probabilities])
    if len(names) > _MOST_LABELS:
        shown, rest = np.split(np.argsort(-rows.max(axis=0), kind="stable"), [_MOST_LABELS - 1])
        names = [*(names[k] for k in shown), f"{len(rest)} others"]
        rows = np.column_stack([rows[:, shown], rows[:, rest].sum(axis=1)])
    ax, places = axes(ax), np.arange(len(names))
    ax.bar(places, rows[0], color=SAMPLE_COLOUR, alpha=0.6, label="sample")
    ax.plot(places, rows[1], "o", color=REFERENCE_COLOUR, markersize=4, label="distribution")
    # About 60 characters fit side by side in a figure of the default size. A label's dollar signs are not TeX.
    ax.set_xticks(places, names, rotation=90 if len(names) * max(map(len, names)) > 60 else 0, parse_math=False)
    ax.set(ylabel="probability")
    ax.legend()
    return ax


@documented
def histogram(sample: ArrayLike, distribution: Any = None, *, bins: Any = None, ax: Any = None) -> Any:
    """Plot a histogram of a sample, scaled as a probability density.

    Very long tails are left out of the picture, but still count in the scale.

    Parameters
    ----------
    sample : array_like
        The observed values, in an array of any shape. Masked values are left out.
    distribution : SciPy distribution or mcx sampler, optional
        A univariate distribution whose density is drawn over the bars. If it is discrete, or has atoms beside a
        density, the bars and the marks show the probability of each bin instead. If it draws labels, each label gets
        a bar, and beyond 40 labels the rarest share one.
    bins : int or sequence of floats, optional
        The number of bins, or their edges. By default there are at most 100, and integers get bins centred on them.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `sample` or `distribution` is of the wrong type, or `bins` is given for a distribution of labels.
    ValueError
        If `sample` is empty or holds NaN or infinity, `distribution` is multivariate, or `bins` is invalid or above a
        million.

    See Also
    --------
    mcx.quality.chi_square : Test the fit that this plot shows.

    Examples
    --------
    Check a gamma sample against its density.

    >>> from scipy import stats
    >>> ax = mcx.plot.histogram(mcx.default_rng(1).gamma(2.5, size=10**5), stats.gamma(2.5))
    """
    sampler = None if distribution is None else as_sampler("distribution", distribution)
    if sampler is not None and is_labelled(sampler):
        if bins is not None:
            raise TypeError("bins is for a distribution of numbers, but this one has labels, each of which gets a bar")
        return _bars_of_labels(frequencies(sample, sampler), ax)
    ordered, sampler = sorted_sample(sample), _optional_sampler(sampler)
    low, high = _visible_range(ordered)
    is_integer, discrete = _are_integers(ordered), sampler is not None and (sampler.discrete or sampler._has_atoms)
    if bins is None and is_integer:
        width = math.ceil((high - low + 1) / _MOST_DEFAULT_BINS)
        bins = np.arange(math.floor(low) - 0.5, high + width, width)
    elif bins is None:
        bins = min(_MOST_DEFAULT_BINS, math.ceil(2 * len(ordered) ** (1 / 3)))  # Rice's rule
    elif isinstance(bins, int | np.integer):
        check_count("bins", int(bins), MOST_BINS)
    with checks.naming("bins"):
        counts, edges = np.histogram(ordered, bins, (low, high))
    if len(counts) == 0:
        raise ValueError("bins must have at least two edges")
    heights, x = counts / len(ordered) / (1 if discrete else np.diff(edges)), np.linspace(edges[0], edges[-1], _POINTS)
    curve = None
    if sampler is not None and discrete:
        x, curve = (
            edges[:-1] + np.diff(edges) / 2,
            np.diff(np.append(sampler._below(edges[:-1]), sampler.cdf(edges[-1]))),
        )
    elif sampler is not None:
        curve = np.exp(sampler._log_at(x, False))

    ax = axes(ax)
    ax.stairs(heights, edges, fill=True, color=SAMPLE_COLOUR, alpha=0.6, label="sample")
    if curve is not None:
        style = "o" if discrete and len(x) <= _MOST_DEFAULT_BINS else "-"
        ax.plot(x, curve, style, color=REFERENCE_COLOUR, markersize=4, label="distribution")
        if 0 < 2 * heights.max() < curve.max():  # A pole of the density would flatten the bars.
            ax.set_ylim(0, 2 * heights.max())
    ax.set(xlabel="x", ylabel="probability" if discrete else "density")
    ax.legend()
    return ax
