"""Recognition of an evenly spaced grid, and of its nodes, in coordinates that have been rounded."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats
from mcx.fields._points import MAX_SHIFT, even_axis, is_float32, spacing

# These limit how far a node may be moved, in grid steps, as MAX_SHIFT does. The limit is stricter for a short axis,
# which can be nearly even by coincidence. It is looser for float32, whose rounding errors nobody intends.
_MAX_SHIFT_IF_SHORT, _MAX_SHIFT_IF_FLOAT32 = 1e-3, 1e-1
_SHORT_AXIS = 16  # An axis with fewer nodes than this is short.
# A shift of so many steps is accepted whatever its cause, such as an offset that was added and subtracted again.
_HARMLESS_SHIFT = 1e-6
_MAX_DIGITS = 14  # With more significant digits, a rounded decimal cannot be told from any other double.
_COORDINATES_EXAMINED = 256  # So many coordinates are enough to show how an axis was rounded.
_FLOAT64_ERROR, _FLOAT32_ERROR = 2.0**-50, 2.0**-22  # These relative errors are a few ULP of float64 and of float32.


def _last_digit(values: Floats) -> float:
    """Return the unit of the last decimal place to which the largest values were rounded, or 0 if they were not."""
    # Values near 0 have no leading digit to count from, and their powers of ten would overflow.
    sizes = np.abs(values[np.abs(values) > 1e-200])
    if not sizes.size:
        return 0.0
    leads = 10.0 ** np.floor(np.log10(sizes))
    for digits in range(_MAX_DIGITS):
        units = sizes / leads * 10.0**digits
        if (np.abs(units - units.round()) <= _FLOAT64_ERROR * units).all():
            return float(leads.max() / 10.0**digits)
    return 0.0


def _came_from_float32(values: Floats) -> bool:
    """Return whether these are float32 numbers, or the shortest decimals that stand for such numbers."""
    with np.errstate(over="ignore", under="ignore"):
        return bool(is_float32(values).all() or (values.astype(np.float32).astype(str).astype(float) == values).all())


def undo_rounding(axis: Floats) -> Floats:
    """Return the evenly spaced axis of which this one is a rounded copy, or else return this axis unchanged."""
    even, step, size = even_axis(axis), abs(spacing(axis)), float(np.abs(axis).max())
    shifts, noise = np.abs(axis - even), _FLOAT64_ERROR * size
    # Rounding moves most of the nodes. If only a few are out of line, someone put them there.
    if np.mean(shifts > noise) < 0.25:
        return axis
    some, is_short = axis[:: math.ceil(len(axis) / _COORDINATES_EXAMINED)], len(axis) < _SHORT_AXIS
    # The ends are rounded too, so a node can be a whole unit from the line between them.
    allowed = max(_last_digit(np.append(some, axis[-1])) + noise, len(axis) * noise / 4, _HARMLESS_SHIFT * step)
    allowed = min(allowed, step * (_MAX_SHIFT_IF_SHORT if is_short else MAX_SHIFT))
    if _came_from_float32(some):
        allowed = max(allowed, min(_FLOAT32_ERROR * size, step * (MAX_SHIFT if is_short else _MAX_SHIFT_IF_FLOAT32)))
    return even if shifts.max() <= allowed else axis


class Nearest(NamedTuple):
    """The nearest node of a grid to each of some points."""

    indices: tuple[NDArray[np.intp], ...]  # the node's index along each axis
    nodes: Floats  # the nodes' coordinates, in the same shape as the points
    is_on: NDArray[np.bool_]  # whether the point is that node, to the precision of its type and of the axes
    is_rounding: NDArray[np.bool_]  # whether, at least, one of the two is the other written to fewer decimal places


def nearest_nodes(axes: Sequence[Floats], given: Sequence[NDArray[Any]], points: Floats) -> Nearest:
    """Find the nearest node to each point. `given` holds the user's coordinates, before the axes were made even."""
    indices, is_on, is_rounding = [], np.ones(len(points), bool), np.ones(len(points), bool)
    for axis, original, column in zip(axes, given, points.reshape(len(points), -1).T, strict=True):
        order = np.argsort(axis)
        index = order[np.searchsorted((axis[order[1:]] + axis[order[:-1]]) / 2, column)]
        step = np.abs(np.diff(axis[order])).min() if len(axis) > 1 else np.inf
        # A coordinate may be off by a few units in the last place of its type, and by the errors of a running sum.
        rounding = np.where(is_float32(column), 2.0**-21, 1e-15) * np.abs(axis).max() + 1e-9 * abs(spacing(axis))
        # A point may have the rounded coordinate or the true one, and each is about as far from the even axis.
        tolerance = np.minimum(rounding, MAX_SHIFT * step) + 2 * np.abs(axis - original).max()
        if original.dtype == np.float32:
            tolerance = np.maximum(tolerance, min(2.0**-24 * np.abs(axis).max(), _MAX_SHIFT_IF_FLOAT32 * step))
        digits, distances = (_last_digit(column), _last_digit(axis[index])), np.abs(axis[index] - column)
        is_on &= distances <= tolerance
        digit = max((digit for digit in digits if digit <= _MAX_SHIFT_IF_SHORT * step < np.inf), default=0)
        is_rounding &= distances <= tolerance + digit / 2
        indices.append(index)
    nodes = np.column_stack([axis[index] for axis, index in zip(axes, indices, strict=True)])
    return Nearest(tuple(indices), nodes.reshape(points.shape), is_on, is_rounding)
