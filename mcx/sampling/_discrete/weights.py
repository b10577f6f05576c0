"""Read a user's weights and labels, and hold them as a table of values and probabilities."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._native.fill.arguments import raise_named
from mcx._native.sampling.quantiles import StepQuantiles
from mcx._util import checks
from mcx._util.labels import aligned, are_positions, is_reordered, labels_of, shown, warn_of_positions
from mcx._util.missing import as_masked, filled
from mcx._util.types import Floats


def probabilities(weights: Any, log: bool = False) -> Floats:
    """Check weights, or their logarithms, and return them scaled to sum to 1."""
    given = filled(weights, -np.inf if checks.truth("log", log) else 0)
    try:
        values = np.asarray(given).astype(
            np.float64, casting="unsafe" if np.asarray(given).dtype == object else "same_kind"
        )
    except (TypeError, ValueError, OverflowError) as error:
        raise_named("weights", error)
    if values.ndim != 1 or len(values) == 0:
        raise ValueError(f"weights must be one-dimensional and not empty, not of shape {values.shape}")
    top, bad = values.max(), np.isnan(values) | (values == np.inf) | ((values < 0) & (not log))
    if bad.any():
        raise ValueError(f"weights[{bad.argmax()}] is {values[bad.argmax()]}: weights must be finite and not negative")
    if top == (-np.inf if log else 0):
        raise ValueError(f"weights are all {top:g}")
    with np.errstate(under="ignore", over="ignore"):
        # Scaling by a power of two is exact, and keeps the sum from overflowing.
        scaled = np.exp(values - top) if log else np.ldexp(values, -np.frexp(top)[1])
        shares: Floats = scaled / scaled.sum()
    return shares


def _label_array(labels: Any, as_objects: bool) -> NDArray[Any]:
    """Return the labels as an array. Labels of mixed types become objects, so that NumPy does not convert them."""
    if hasattr(labels, "__array__"):
        return np.array(labels)
    try:
        items = list(labels)
    except TypeError:
        raise TypeError(f"labels must be a sequence, not {labels!r}") from None
    numbers = all(isinstance(item, int | float | np.number | np.bool_) for item in items)
    if numbers or all(isinstance(item, str) for item in items):
        return np.array(items)
    if not as_objects and all(isinstance(item, list | np.ndarray) for item in items):
        return np.array(items)
    return np.fromiter(items, object, len(items))


def _paired(weights: Any, labels: Any, log: bool) -> tuple[Floats, NDArray[Any]]:
    """Return probabilities and labels, matched by the weights' index if they have one, without masked labels."""
    if isinstance(labels, set | frozenset):
        raise TypeError("labels must be in the order of the weights, which a set is not")
    index, masked = labels_of(weights), as_masked(labels)
    values = _label_array(aligned("labels", labels, "weights", index) if masked is None else masked.data, False)
    if index is not None and labels_of(labels) is None and values.ndim == 1 and not are_positions(index):
        if values.dtype.kind not in "iu" and is_reordered(index, values.tolist()):
            weights = aligned("weights", weights, "labels", values.tolist())
        elif is_reordered(index, values.tolist()):  # the row numbers of a sorted table may do so by accident
            checks.warn(
                f"weights has the index {shown(index)}, which holds the labels in another order, but the two are "
                "paired by position. To pair them by label, pass weights.loc[labels]; by position, weights.to_numpy()"
            )
    shares = probabilities(weights, log)
    if masked is None or len(values) != len(shares):
        return shares, values
    kept = ~np.ma.getmaskarray(masked).reshape(len(values), -1).any(axis=1)
    if not shares[kept].any():
        raise ValueError("labels are masked wherever there is weight")
    return probabilities(shares[kept]), values[kept]


def labelled(weights: Any, labels: Any, log: bool) -> tuple[Floats, NDArray[Any] | None]:
    """Return the probabilities and their labels, or None for labels that are 0, 1, 2, ..."""
    if isinstance(weights, Mapping) and labels is not None:
        raise TypeError("labels must not be given if weights is a dict: its keys are the labels")
    if isinstance(weights, Mapping):
        shares, values = probabilities(list(weights.values()), log), _label_array(weights.keys(), True)
    elif labels is None:
        shares = probabilities(weights, log)
        warn_of_positions("weights", weights, "weights=weights.to_numpy()", "labels=weights.index")
        return shares, None
    else:
        shares, values = _paired(weights, labels, log)
    if values.shape[:1] != shares.shape:
        raise ValueError(f"labels must be as many as the weights, {len(shares)}, not of shape {values.shape}")
    if values.dtype.kind == "f" and np.isnan(values).any():
        raise ValueError("labels contain NaN")
    return shares, values


def running_sums(shares: Floats) -> Floats:
    """Return the cumulative probabilities, which end at exactly 1.

    Summing in blocks of 1,024 keeps the rounding of a long table small, since no value goes through many additions.
    """
    blocks = np.cumsum(np.append(shares, np.zeros(-len(shares) % 1024)).reshape(-1, 1024), axis=1)
    sums = (blocks + np.append(0, np.cumsum(blocks[:-1, -1]))[:, None]).ravel()[: len(shares)]
    ends: Floats = sums / sums[-1]
    return ends


class Steps:
    """The steps of a discrete cdf: the values that have mass, their probabilities, and the cumulative sums.

    Numbers are sorted, and equal ones are merged. Other values stay as they come.
    """

    def __init__(self, shares: Floats, labels: NDArray[Any] | None) -> None:
        values: NDArray[Any] = np.flatnonzero(shares) if labels is None else labels[shares > 0]
        shares = shares[shares > 0]
        self.are_numbers = values.ndim == 1 and values.dtype.kind in "biuf"
        if self.are_numbers and not (values[:-1] < values[1:]).all():
            values, where = np.unique(values, return_inverse=True)
            shares = np.bincount(where, shares).astype(np.float64)
        self.values, self.shares, self.sums = values, shares, running_sums(shares)

    @functools.cached_property
    def quantiles(self) -> StepQuantiles:
        return StepQuantiles(self.sums)

    @functools.cached_property
    def _by_label(self) -> dict[Any, float]:
        found: dict[Any, float] = {}
        for key, share in zip(_keys(self.values), self.shares.tolist(), strict=True):
            found[key] = found.get(key, 0) + share
        return found

    def pmf(self, x: NDArray[Any]) -> Floats:
        if not self.are_numbers:
            return np.array([self._by_label.get(key, 0.0) for key in _keys(x)])
        at = np.searchsorted(self.values, x).clip(max=len(self.values) - 1)
        return np.where(self.values[at] == x, self.shares[at], 0)

    def cdf(self, x: Floats) -> Floats:
        count = np.searchsorted(self.values, x, "right")
        return np.where(count > 0, self.sums[count - 1], 0)


def _keys(values: NDArray[Any]) -> list[Any]:
    """Return a hashable key for each value: a tuple for a row, and the identity of an unhashable object."""
    if values.ndim > 1:
        return [tuple(row.ravel().tolist()) for row in values]
    return [key if key.__hash__ else id(key) for key in values.tolist()]
