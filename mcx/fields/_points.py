"""Checks and conversions of a user's points and grid axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcx._util.arrays import real_array
from mcx._util.checks import rounding_of
from mcx._util.limits import MOST_AXES
from mcx._util.types import Floats

# The most by which a rounded coordinate is moved, in steps. That changes an exponential correlation by under 0.8%.
MAX_SHIFT = 1e-2
MAX_COORDINATE = 1e150  # Below this size, the square of a distance cannot overflow.


def points_from(name: str, given: ArrayLike, like: Floats | None = None) -> Floats:
    """Check an array of points, and return a copy in float64, of shape (n,) or (n, d).

    If `like` is given, the points must have its dimension, and are reshaped to its form: (n,) or (n, 1) on a line.
    """
    points = np.array(real_array(name, given), np.float64, order="C", ndmin=1)
    if points.ndim > 2 or points.size == 0:
        raise ValueError(f"{name} must have shape (n,) or (n, d), and not be empty, but has shape {points.shape}")
    if not (np.abs(points) < MAX_COORDINATE).all():
        raise ValueError(f"{name} must be finite, and less than 1e150 in size")
    # Space rarely has more than 3 dimensions, so a tuple of a few longer vectors is more likely axes than points.
    if isinstance(given, tuple) and points.ndim == 2 and points.shape[1] > max(len(points), 3):
        raise ValueError(f"{name} is a tuple of {len(points)} long vectors: for axes use a grid, or else an array")
    if like is None:
        return points
    if points[0].size != like[0].size:
        raise ValueError(f"{name} must have shape (n, {like[0].size}), as the other points do, not {points.shape}")
    return points.reshape(len(points), *like.shape[1:])


def coordinates_from(given: Any) -> list[NDArray[Any]]:
    """Return a vector of coordinates for each axis, in its original dtype. One vector stands for a grid on a line."""
    several = (isinstance(given, Sequence) and len(given) and np.ndim(given[0])) or getattr(given, "ndim", 0) == 2
    # An array of more than 3 rows is more likely a list of points, or a mesh, than a row for each axis.
    if (isinstance(given, tuple) and not several) or (getattr(given, "ndim", 0) == 2 and len(given) > 3):
        raise ValueError("axes must be a vector of coordinates for each axis, such as np.linspace(0, 1, 64)")
    vectors = [real_array("axes", axis) for axis in (given if several else [given])]
    for values in vectors:
        if values.ndim != 1:
            raise ValueError(f"axes must be a vector of coordinates for each axis, not a mesh of shape {values.shape}")
    if len(vectors) > MOST_AXES:
        raise ValueError(f"axes must be a vector of coordinates for each axis, but there are {len(vectors)} of them")
    return vectors


def axis_from(values: NDArray[Any]) -> Floats:
    """Return a copy of an axis in float64, made exactly even if it is even to the precision of its dtype."""
    axis = points_from("axes", values)
    even, step = even_axis(axis), abs(spacing(axis))
    # A coordinate may be off by a few roundings in its own type, and by the errors of a running sum.
    slack = min(4 * rounding_of(values) * np.abs(axis).max() + 1e-9 * step, MAX_SHIFT * step)
    return even if np.abs(axis - even).max() <= slack else axis


def axes_from(given: Any) -> list[Floats]:
    """Check a user's `axes` argument, and return a float64 vector for each axis."""
    return [axis_from(values) for values in coordinates_from(given)]


def spacing(axis: Floats) -> float:
    """Return the mean step of an axis, which is negative if the axis descends."""
    return float(axis[-1] - axis[0]) / max(len(axis) - 1, 1)


def even_axis(axis: Floats) -> Floats:
    """Return the evenly spaced axis that has the same ends and the same number of nodes."""
    return np.linspace(axis[0], axis[-1], len(axis))


def is_regular(axis: Floats) -> bool:
    """Return whether an axis is exactly evenly spaced, with distinct nodes."""
    return np.array_equal(axis, even_axis(axis)) and (len(axis) == 1 or axis[0] != axis[-1])


def is_float32(values: Floats) -> NDArray[np.bool_]:
    """Return whether each value is also a float32 number, and so may have been rounded to that precision."""
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(values.astype(np.float32) == values)


def nodes_of(axes: Sequence[Floats]) -> Floats:
    """Return all the nodes of a grid as an array of points, with the last axis changing fastest."""
    if len(axes) == 1:
        return axes[0]
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))
