"""Plots of Monte Carlo estimates."""

from typing import Any

import numpy as np

from mcx._util import checks
from mcx._util.docstrings import documented
from mcx.estimators import Comparison, Estimate, Running
from mcx.estimators._summary import checked_level
from mcx.mcmc import Trace
from mcx.plot._axes import REFERENCE_COLOUR, SAMPLE_COLOUR, axes
from mcx.plot._chains import running_means


@documented
def convergence(
    result: Estimate | Running | Trace,
    *,
    truth: float | None = None,
    level: float = 0.95,
    index: int = 0,
    ax: Any = None,
) -> Any:
    """Plot a running estimate against the number of draws, with its confidence interval.

    The shaded band is the confidence interval of the central limit theorem, which the true value will leave now and
    then in a long run. The dotted band comes from the law of the iterated logarithm, and shows how far the error keeps
    straying. Sudden jumps that widen the bands are a sign of a heavy tail.

    Parameters
    ----------
    result : Estimate, Running or Trace
        An estimate that was made with ``running=True``, or its running history. For an MCMC trace, the plot instead
        shows the running means of up to eight chains and of all together, with the final confidence interval.
    truth : float, optional
        The true value, if it is known, to mark with a horizontal line.
    level : float, optional
        The confidence level, between 0 and 1. The default is 0.95.
    index : int, optional
        The component of a vector estimate, or the coordinate of a trace. The default is the first.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `result` has no running history, or another argument is of the wrong type.
    ValueError
        If `level` or `index` is out of range, `truth` is not finite, or a trace has fewer than four draws a chain.

    See Also
    --------
    mcx.estimators.running : Make a running history from your own values.

    Examples
    --------
    Watch an estimate of the integral of exp from 0 to 1 close in on ``e - 1``.

    >>> estimate = mcx.integrate(np.exp, 0, 1, running=True, rng=1)
    >>> ax = mcx.plot.convergence(estimate, truth=np.e - 1)
    """
    truth, level = None if truth is None else checks.real("truth", truth), checked_level(level)
    if isinstance(result, Trace):
        return running_means(result, truth, level, index, ax)
    history = getattr(result, "running", result)
    if not isinstance(history, Running):
        raise TypeError("result must be a Trace, a Running, or an Estimate that was made with running=True")
    count = history.value[0].size
    if not 0 <= (index := checks.integer("index", index)) < count:
        raise ValueError(f"index must be from 0 to {count - 1}, not {index}")
    curves = np.reshape([history.value, *history.clt_band(level), *history.lil_band()], (5, -1, count))[..., index]
    ax = axes(ax)
    ax.plot(history.n, curves[0], color=SAMPLE_COLOUR, label="estimate")
    interval = f"{100 * level:g}% confidence interval"
    ax.fill_between(history.n, *curves[1:3], color=SAMPLE_COLOUR, alpha=0.2, linewidth=0, label=interval)
    for curve, label in zip(curves[3:], ("iterated-logarithm band", None), strict=True):
        ax.plot(history.n, curve, ":", color=SAMPLE_COLOUR, linewidth=1, label=label)
    if truth is not None:
        ax.axhline(truth, color=REFERENCE_COLOUR, linewidth=1, label="truth")
    ax.set(xscale="log", xlabel="draws", ylabel="estimate")
    ax.legend()
    return ax


@documented
def comparison(table: Comparison, *, ax: Any = None) -> Any:
    """Plot the variance reduction of each method in a result of `mcx.compare`, as a bar chart.

    Each method has two bars: the first method's variance divided by its own for the same number of draws, and that
    ratio for the same running time. A ratio above 1 is a gain.

    Parameters
    ----------
    table : Comparison
        The result of `mcx.compare`.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `table` is not a result of `mcx.compare`.

    See Also
    --------
    mcx.compare : Run several methods on one problem.

    Examples
    --------
    See which variance-reduction methods pay for themselves on a smooth integrand.

    >>> table = mcx.compare(np.exp, 0, 1, n=10**4, rng=1)
    >>> ax = mcx.plot.comparison(table)
    """
    if not isinstance(table, Comparison):
        raise TypeError(f"table must be a result of mcx.compare, not {type(table).__name__}")
    variances, places = np.array([*table.variance_per_draw.values()]), np.arange(len(table))
    with np.errstate(all="ignore"):
        gains = np.array(
            [np.where(variances == variances[0], 1, variances[0] / variances), [*table.efficiency.values()]]
        )
    finite = gains[np.isfinite(gains) & (gains > 0)]
    ax = axes(ax)
    for shift, gain, label, colour in zip(
        (-0.2, 0.2), gains, ("same draws", "same time"), (SAMPLE_COLOUR, REFERENCE_COLOUR), strict=True
    ):
        # A logarithmic axis cannot show a gain of 0 or infinity, so its bar ends a decade beyond the others.
        bars = ax.barh(places + shift, gain.clip(finite.min() / 10, 10 * finite.max()), 0.38, color=colour, label=label)
        ax.bar_label(bars, [f"{x:.3g}" for x in gain], padding=2, fontsize="small")
    ax.set(xscale="log", yticks=places, yticklabels=list(table), ylim=(len(table) - 0.5, -0.5))
    ax.set(xlabel=f"variance reduction relative to {next(iter(table))}")
    ax.margins(x=0.15)
    ax.legend()
    return ax
