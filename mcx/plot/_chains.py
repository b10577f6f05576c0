"""Plots of MCMC output and of finite Markov chains."""

from typing import Any

import numpy as np

from mcx._markov import MarkovChain
from mcx._util import checks
from mcx._util.docstrings import documented
from mcx._util.types import Floats
from mcx.mcmc import Trace, _diagnostics
from mcx.plot._axes import REFERENCE_COLOUR, SAMPLE_COLOUR, axes

_MOST_CHAINS = 8  # More lines than this would hide each other, and matplotlib's colours repeat after ten.


def _coordinate(result: Trace, index: int | str) -> tuple[Floats, str]:
    """Return one coordinate's draws, with a row for each chain, and its name."""
    if not isinstance(result, Trace):
        raise TypeError(f"result must be a Trace, not {type(result).__name__}")
    index = index if isinstance(index, str) else checks.integer("index", index)
    if index not in result.names and index not in range(len(result.names)):
        raise ValueError(f"index must be from 0 to {len(result.names) - 1}, or one of the names, not {index!r}")
    j = result.names.index(index) if isinstance(index, str) else index
    return result.draws[..., j].astype(np.float64), result.names[j]


def _chains_to_show(x: Floats) -> list[int]:
    """Pick chains evenly from the lowest mean to the highest, so that one which stays apart is always shown."""
    places = np.linspace(0, len(x) - 1, min(len(x), _MOST_CHAINS)).round().astype(int)
    return sorted(np.argsort(x.mean(axis=1))[places].tolist())


@documented
def trace(result: Trace, *, index: int | str = 0, ax: Any = None) -> Any:
    """Draw a trace plot: one coordinate of each MCMC chain against the number of the draw.

    Chains that have mixed overlap in one level band. A drift at the start means that the burn-in was too short, and a
    chain that stays apart may be stuck in another mode. Of more than eight chains, eight are shown, which include
    those with the lowest and the highest mean.

    Parameters
    ----------
    result : mcx.mcmc.Trace
        The output of an MCMC run.
    index : int or str, optional
        The number or the name of the coordinate. The default is the first.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` is not a trace, or `index` is neither an integer nor a string.
    ValueError
        If the trace has no such coordinate.

    See Also
    --------
    autocorrelation : Show how quickly the chains forget their past.
    convergence : Show the running means of the chains.

    Examples
    --------
    Check by eye that Metropolis chains on a normal distribution have mixed.

    >>> result = mcx.metropolis(lambda x: -x * x / 2, 0.0, rng=1)
    >>> ax = mcx.plot.trace(result)
    """
    x, name = _coordinate(result, index)
    ax = axes(ax)
    for chain in _chains_to_show(x):
        ax.plot(x[chain], linewidth=0.6, alpha=0.7, label=str(chain))
    ax.set(xlabel="draw", ylabel=name)
    ax.legend(title="chain", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


@documented
def autocorrelation(result: Trace, *, index: int | str = 0, lags: int | None = None, ax: Any = None) -> Any:
    """Plot the autocorrelation of one coordinate of MCMC output against the lag.

    The faster it falls to 0, the larger the effective sample size. It is measured about the mean of all the chains, so
    it levels off above 0 if they have not mixed.

    Parameters
    ----------
    result : mcx.mcmc.Trace
        The output of an MCMC run.
    index : int or str, optional
        The number or the name of the coordinate. The default is the first.
    lags : int, optional
        The greatest lag to show. By default it is five autocorrelation times, and at least 10.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` is not a trace, or `index` or `lags` is of the wrong type.
    ValueError
        If the trace has no such coordinate or fewer than four draws a chain, or `lags` is below 1.

    See Also
    --------
    trace : Show the draws themselves.

    Examples
    --------
    Successive draws of random-walk Metropolis are strongly correlated, but draws 20 apart are not.

    >>> result = mcx.metropolis(lambda x: -x * x / 2, 0.0, rng=1)
    >>> correlations = mcx.plot.autocorrelation(result, lags=20).lines[0].get_ydata()
    >>> bool(correlations[1] > 0.5), bool(abs(correlations[20]) < 0.1)
    (True, True)
    """
    x, name = _coordinate(result, index)
    result._measured.check_length()
    last = max(int(5 * x.size / _diagnostics.ess_bulk(x)), 10) if lags is None else checks.count("lags", lags, 1)
    units = _diagnostics.standardized(x)[0]
    covariances = (_diagnostics.autocovariances(units) + units.mean(axis=1).var())[: last + 1]
    ax = axes(ax)
    ax.plot(covariances / covariances[0] if covariances[0] else np.ones(len(covariances)), color=SAMPLE_COLOUR)
    ax.axhline(0, color="gray", linewidth=0.8)
    ax.set(xlabel="lag", ylabel=f"autocorrelation of {name}")
    return ax


def running_means(result: Trace, truth: float | None, level: float, index: int | str, ax: Any) -> Any:
    """Draw `convergence` for a trace: the running mean of each chain, and the final confidence interval."""
    x, name = _coordinate(result, index)
    counts = np.arange(1, x.shape[1] + 1)
    result._measured.check_length()
    means, (low, high) = x.cumsum(axis=1) / counts, result._estimate(x).interval(level)
    ax = axes(ax)
    for place, chain in enumerate(_chains_to_show(x)):
        ax.plot(counts, means[chain], color="gray", linewidth=0.6, label=None if place else "single chains")
    ax.plot(counts, means.mean(axis=0), color=SAMPLE_COLOUR, label="all chains")
    ax.axhspan(
        low, high, color=SAMPLE_COLOUR, alpha=0.2, linewidth=0, label=f"final {100 * level:g}% confidence interval"
    )
    if truth is not None:
        ax.axhline(truth, color=REFERENCE_COLOUR, linewidth=1, label="truth")
    ax.set(xscale="log", xlabel="draws of each chain", ylabel=f"mean of {name}")
    ax.legend()
    return ax


@documented
def mixing(chain: MarkovChain, steps: int = 50, *, start: Any = None, initial: Any = None, ax: Any = None) -> Any:
    """Plot a finite Markov chain's total-variation distance from its stationary distribution at each step.

    The distances are computed, not simulated. The axis is logarithmic, so geometric convergence is a straight line.

    Parameters
    ----------
    chain : mcx.MarkovChain
        The chain.
    steps : int, optional
        The number of steps to show. The default is 50.
    start : state, optional
        The state that the chain starts from. With neither this nor `initial`, each distance is that from the worst
        starting state.
    initial : array_like, optional
        The distribution of the first state, in place of `start`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `chain` is not a `MarkovChain`, `steps` is not an integer, or both `start` and `initial` are given.
    ValueError
        If `steps` is negative, `start` or `initial` is invalid, or neither is given for a chain with several
        recurrent classes.

    See Also
    --------
    mcx.MarkovChain.tv_distance : Compute these distances.
    mcx.MarkovChain.mixing_time : Find the step at which they fall below a threshold.

    Examples
    --------
    At each step the distance shrinks by the chain's second eigenvalue, which here is 0.7.

    >>> ax = mcx.plot.mixing(mcx.MarkovChain([[0.9, 0.1], [0.2, 0.8]]), 30)
    >>> ax.lines[0].get_ydata()[:3].round(3)
    array([0.667, 0.467, 0.327])
    """
    if not isinstance(chain, MarkovChain):
        raise TypeError(f"chain must be a MarkovChain, not {type(chain).__name__}")
    distances = chain.tv_distance(steps, start=start, initial=initial)
    ax = axes(ax)
    ax.plot(distances.clip(1e-16), ".-", color=SAMPLE_COLOUR)  # A logarithmic axis cannot show 0.
    ax.set(yscale="log", xlabel="step", ylabel="total-variation distance")
    return ax
