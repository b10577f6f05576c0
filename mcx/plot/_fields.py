"""Plots of random fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._util.arrays import real_array
from mcx._util.docstrings import documented
from mcx._util.labels import aligned, labels_of
from mcx.fields import KarhunenLoeve
from mcx.fields._points import axes_from, points_from
from mcx.plot._axes import axes

_MOST_LINES = 50  # More would be slow to draw, and would only hide each other.


@documented
def field(values: ArrayLike, points: Any, *, ax: Any = None) -> Any:
    """Plot realisations of a random field on a line, or one realisation in the plane.

    On a line each realisation is a curve, and the first 50 are shown. In the plane the values are shown as colours.

    Parameters
    ----------
    values : array_like
        The field's values. On a line the shape is (n,), or (k, n) for k realisations. In the plane it is (n,) at
        scattered points, or ``(len(x), len(y))`` on a grid.
    points : array_like or pair of array_like
        Where the values are: an array of shape (n,) or (n, 2), or the two axes ``(x, y)`` of a grid.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `values` or `points` is not of real numbers.
    ValueError
        If the points have more than two coordinates, if scattered points in the plane lie on one line, or if the shape
        of `values` does not match the points.

    See Also
    --------
    mcx.fields.GaussianField : Draw realisations of a Gaussian random field.

    Examples
    --------
    Draw a Matern field on a grid, and show it.

    >>> grid = np.linspace(0, 2, 100), np.linspace(0, 1, 50)
    >>> values = mcx.fields.GaussianField(mcx.fields.Matern(length=0.1)).sample_grid(grid, rng=1)
    >>> ax = mcx.plot.field(values, grid)
    """
    heights = real_array("values", aligned("values", values, "points", labels_of(points), -1)).astype(np.float64)
    is_grid = heights.ndim == 2 and isinstance(points, Sequence) and len(points) == 2 and np.ndim(points[0]) == 1
    x: Any = axes_from(points) if is_grid else points_from("points", points)
    if not is_grid and x[0].size > 2:
        raise ValueError(f"points must have shape (n,) or (n, 2), or be two axes, not shape {x.shape}: plot a slice")
    is_line, shape = not is_grid and x[0].size == 1, tuple(map(len, x)) if is_grid else (len(x),)
    if (heights.shape[-1:] if is_line else heights.shape) != shape:
        raise ValueError(f"values must have shape {shape}, as points say, not {heights.shape}")
    if not (is_line or is_grid) and np.linalg.matrix_rank(x - x[0]) < 2:
        raise ValueError("points lie on one line, so they span no area to colour: pass the distances along that line")
    ax = axes(ax)
    if is_line:
        order = np.argsort(x.ravel())
        ax.plot(x.ravel()[order], heights.reshape(-1, len(x))[:_MOST_LINES, order].T, linewidth=0.8)
        ax.set(xlabel="x", ylabel="field")
        return ax
    image = ax.pcolormesh(*x, heights.T) if is_grid else ax.tripcolor(*x.T, heights, shading="gouraud")
    ax.figure.colorbar(image, ax=ax)
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    return ax


@documented
def eigenvalues(expansion: KarhunenLoeve, *, ax: Any = None) -> Any:
    """Plot the eigenvalues of a Karhunen-Loeve expansion on logarithmic axes.

    The faster they fall, the fewer terms the field needs. The legend gives the share of the variance that the terms
    explain.

    Parameters
    ----------
    expansion : mcx.fields.KarhunenLoeve
        The expansion. Only its positive eigenvalues are shown.
    {ax}

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    TypeError
        If `expansion` is not a `KarhunenLoeve`.

    Examples
    --------
    Ten terms hold 98% of the variance of Brownian motion.

    >>> ax = mcx.plot.eigenvalues(mcx.fields.KarhunenLoeve(mcx.fields.Brownian(), (0, 1), terms=10))
    >>> ax.lines[0].get_label()
    '10 terms: 98.0% of the variance'
    """
    if not isinstance(expansion, KarhunenLoeve):
        raise TypeError(f"expansion must be a KarhunenLoeve, not {type(expansion).__name__}")
    values, ax = expansion.eigenvalues[expansion.eigenvalues > 0], axes(ax)
    label = f"{expansion.terms} terms: {expansion.explained:.1%} of the variance"
    ax.loglog(np.arange(1, len(values) + 1), values, ".-", label=label)
    ax.set(xlabel="term", ylabel="eigenvalue")
    ax.legend()
    return ax
