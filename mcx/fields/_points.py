"""A user's points and grids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcx._checks import rounding_of
from mcx._samples import real_array
from mcx._typing import Floats


def points_from(name: str, given: ArrayLike, like: Floats | None = None) -> Floats:
    """A copy, of shape (n,) or (n, d). If there are points that it must be `like`, it takes their form."""
    points = np.array(real_array(name, given), np.float64, order="C", ndmin=1)
    if points.ndim > 2 or points.size == 0:
        raise ValueError(f"{name} must have shape (n,) or (n, d), and not be empty, but has shape {points.shape}")
    if not (np.abs(points) < 1e150).all():
        raise ValueError(f"{name} must be finite, and less than 1e150 in size")
    if isinstance(given, tuple) and points.ndim == 2 and points.shape[1] > max(len(points), 3):
        raise ValueError(f"{name} is a tuple of {len(points)} long vectors: for axes use a grid, or else an array")
    if like is None:
        return points
    if points[0].size != like[0].size:
        raise ValueError(f"{name} must have shape (n, {like[0].size}), as the other points do, not {points.shape}")
    return points.reshape(len(points), *like.shape[1:])


def axes_from(given: Any) -> list[Floats]:
    """One vector stands for a grid on a line. An axis that is regular to its own rounding is made exactly so."""
    several = (isinstance(given, Sequence) and len(given) and np.ndim(given[0])) or getattr(given, "ndim", 0) == 2
    if (isinstance(given, tuple) and not several) or (getattr(given, "ndim", 0) == 2 and len(given) > 3):
        raise ValueError("axes must be a vector of coordinates for each side, such as np.linspace(0, 1, 64)")
    axes = []
    for axis in given if several else [given]:
        values = real_array("axes", axis)
        if values.ndim != 1:
            raise ValueError(f"axes must be a vector of coordinates for each side, not a mesh of shape {values.shape}")
        line = points_from("axes", values)
        even = np.linspace(line[0], line[-1], len(line))
        slack = min(4 * rounding_of(values) * np.abs(line).max() + 1e-9 * abs(spacing(line)), abs(spacing(line)) / 100)
        axes.append(even if np.abs(line - even).max() <= slack else line)
    if len(axes) > 16:
        raise ValueError(f"axes must be a vector of coordinates for each side, but there are {len(axes)} of them")
    return axes


def spacing(axis: Floats) -> float:
    return float(axis[-1] - axis[0]) / max(len(axis) - 1, 1)


def is_regular(axis: Floats) -> bool:
    return np.array_equal(axis, np.linspace(axis[0], axis[-1], len(axis))) and (len(axis) == 1 or axis[0] != axis[-1])


def nodes_of(axes: Sequence[Floats]) -> Floats:
    """All the points of a grid, the last axis changing fastest."""
    if len(axes) == 1:
        return axes[0]
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, len(axes))


def places_in(axes: Sequence[Floats], points: Floats) -> Any:
    """The index of each point among `nodes_of` a grid, or None unless all are nodes."""
    indices = []
    for axis, column in zip(axes, points.reshape(len(points), -1).T, strict=True):
        order = np.argsort(axis)
        index = order[np.searchsorted((axis[order[1:]] + axis[order[:-1]]) / 2, column)]
        # An axis in float32 has been made regular, and its nodes have moved a little.
        with np.errstate(over="ignore"):
            rounding = np.where(column.astype(np.float32) == column, 2.0**-21, 1e-15) * np.abs(axis).max()
        step = np.abs(np.diff(axis[order])).min() if len(axis) > 1 else np.inf
        if (np.abs(axis[index] - column) > np.minimum(rounding + 1e-9 * abs(spacing(axis)), step / 100)).any():
            return None
        indices.append(index)
    return np.ravel_multi_index(tuple(indices), [len(axis) for axis in axes])
