"""The labels of pandas and xarray objects, which are read here without importing either package.

Two arguments whose labels name the same things are matched by label, in the order of the first. An axis that is
numbered 0, 1, 2, ... as pandas does by default counts as labelled only beside the same numbers in another order.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.checks import warn

Labels: TypeAlias = Sequence[Hashable]  # a list, or a pandas Index
Order: TypeAlias = NDArray[np.intp]


def is_series(thing: object) -> bool:
    return hasattr(thing, "iloc") and getattr(thing, "ndim", 0) == 1


def is_frame(thing: object) -> bool:
    return hasattr(thing, "iloc") and getattr(thing, "ndim", 0) == 2


def labels_of(given: Any, axis: int = 0) -> Labels | None:
    """The labels along one axis, or None if the object has no such axis or carries no labels."""
    found: Labels | None = None
    ndim = getattr(given, "ndim", 0)
    if type(given) is np.ndarray or not isinstance(ndim, int) or not -ndim <= axis < ndim:
        return None
    if hasattr(given, "iloc"):
        found = given.axes[axis]
    elif hasattr(given, "indexes") and hasattr(given, "dims"):
        found = given.indexes.get(given.dims[axis])
    return found


def are_positions(labels: Labels) -> bool:
    """Whether the labels are 0, 1, 2, ..., and so say no more than the positions do."""
    if len(labels) and not (isinstance(labels[0], int | np.integer) and labels[0] == 0):
        return False
    return all(isinstance(label, int | np.integer) and label == place for place, label in enumerate(labels))


def names_of(given: Any, axis: int = 0) -> list[Hashable] | None:
    """The labels along one axis as a list that can be stored, unless they are only the positions."""
    labels = labels_of(given, axis)
    return None if labels is None or are_positions(labels) else _plain(labels)


def shown(labels: Labels) -> str:
    """The first few labels, for a message."""
    # Only four labels are shown, to keep a message short.
    first = [label.item() if isinstance(label, np.generic) else label for label in itertools.islice(labels, 4)]
    return f"[{', '.join(map(repr, first))}{', ...' * (len(labels) > 4)}]"


def _agree(labels: Labels, others: Labels) -> bool:
    if len(labels) != len(others):
        return False
    if hasattr(labels, "equals") and labels.equals(others):  # pandas compares two indexes without a Python loop
        return True
    return all(a is b or (a == b) is True for a, b in zip(_plain(labels), _plain(others), strict=True))


def _plain(labels: Labels) -> list[Hashable]:
    """A label that is a NumPy number or string becomes Python's, whose comparisons give a plain bool."""
    return [label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label for label in labels]


def permutation(labels: Labels, wanted: Labels) -> Order | None:
    """The position among `labels` of each wanted one, or None unless both hold the same labels once each."""
    if len(labels) != len(wanted):
        return None
    try:
        places = {label: place for place, label in enumerate(labels)}
        order = [places[label] for label in wanted]
    except (KeyError, TypeError):
        return None
    return np.array(order, np.intp) if len(set(order)) == len(order) else None


def is_reordered(labels: Labels | None, others: Labels | None) -> bool:
    """Whether two axes hold the same labels in different orders."""
    if labels is None or others is None or _agree(labels, others):
        return False
    return permutation(labels, others) is not None


def are_at_odds(labels: Labels | None, others: Labels | None) -> bool:
    """Whether pairing two axes by position would go against their labels."""
    if labels is None or others is None or _agree(labels, others):
        return False
    return not (are_positions(labels) or are_positions(others)) or is_reordered(labels, others)


def matching_order(name: str, labels: Labels | None, other: str, wanted: Labels | None) -> Order | None:
    """The order that gives an argument's axis the wanted labels, or None if it may stay as it is.

    Axes of different lengths are left to the caller's check of shapes.
    """
    if labels is None or wanted is None or len(labels) != len(wanted) or _agree(labels, wanted):
        return None
    order = permutation(labels, wanted)
    if order is None and not (are_positions(labels) or are_positions(wanted)):
        raise ValueError(
            f"{name} has the labels {shown(labels)}, which do not match those of {other}, {shown(wanted)}: give both "
            "the same labels once each or, to pair them by position, pass .to_numpy()"
        )
    return order


def aligned(name: str, given: Any, other: str, wanted: Labels | None, axis: int = 0) -> Any:
    """The argument, of the same type, with one axis in the order of the labels of the argument `other`."""
    order = None if wanted is None else matching_order(name, labels_of(given, axis), other, wanted)
    if order is None:
        return given
    return getattr(given, "iloc", given)[(slice(None),) * (axis % given.ndim) + (order,)]


def aligned_matrix(name: str, given: Any, other: str = "", wanted: Labels | None = None) -> Any:
    """A square matrix whose rows and columns are both in the wanted order, or else in that of its rows.

    A table that was read from a file has strings for its column labels, whatever its row labels are.
    """
    rows, columns = labels_of(given, 0), labels_of(given, 1)
    if rows is None or columns is None or len(rows) != len(columns):
        return given
    if not _agree(rows, columns):
        order = permutation(columns, rows)
        if order is None:
            order = permutation([*map(_as_written, columns)], [*map(_as_written, rows)])
        if order is None:
            order = matching_order(f"the column axis of {name}", columns, "its rows", rows)
        given = given if order is None else getattr(given, "iloc", given)[:, order]
        rows = columns if order is None and are_positions(rows) else rows
        given = _relabelled(given, rows)
    order = matching_order(name, rows, other, wanted)
    return given if order is None else getattr(given, "iloc", given)[order, order]


def _relabelled(matrix: Any, labels: Labels) -> Any:
    if hasattr(matrix, "iloc"):
        return matrix.set_axis(labels, axis=0).set_axis(labels, axis=1)
    return matrix.assign_coords({dimension: list(labels) for dimension in matrix.dims})


def _as_written(label: Hashable) -> Hashable:
    """What a label has in common with its text in a file, so that 1, 1.0 and " 1" are all one."""
    text = str(label).strip().removesuffix(" 00:00:00")  # pandas writes a date without its midnight
    try:
        return float(text)
    except ValueError:
        return text


def with_axes_first(given: Any, *names: str) -> Any:
    """An xarray object that has axes of all these names, with those first and in this order. Anything else as it is."""
    return given.transpose(*names, ...) if set(names) <= set(getattr(given, "dims", ())) else given


def kept_with_labels(given: Any, plain: Any) -> Any:
    """What to store of an argument: a copy of it if it has labels, and otherwise its plain form."""
    return plain if labels_of(given) is None else given.copy()


def warn_of_positions(name: str, given: Any, by_position: str, by_label: str) -> None:
    """Warn that the labels of a lone argument are ignored, and give the explicit call for each meaning."""
    if (labels := labels_of(given, -1)) is not None and not are_positions(labels):
        warn(
            f"{name} has the labels {shown(labels)}, which are ignored: the draws are the positions 0, 1, 2, ... "
            f"To draw the labels, write {by_label}; to draw the positions, write {by_position}"
        )
