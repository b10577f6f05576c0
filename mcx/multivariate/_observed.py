"""Read the components of a vector that an argument names, by position or by label, as that of `condition` does."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mcx._util import checks
from mcx._util.labels import is_series, shown


def position_of(name: str, key: Any, d: int, labels: list[Hashable], is_label: bool = False) -> int:
    """Return the position of the component that a key of the argument `name` stands for.

    A key that could be either a position or a label is read as a position, unless `is_label` is true.
    """
    is_position = isinstance(key, int | np.integer) and -d <= key < d and not (is_label and labels)
    if not is_position and key in labels:
        return labels.index(key)
    if not is_position and labels:
        raise ValueError(f"{name} has the key {key!r}, which is not among the components {shown(labels)}")
    if not -d <= (index := checks.integer(f"each key of {name}", key)) < d:
        raise ValueError(f"{name} has the index {index}, but there are {d} components")
    if key in labels and labels.index(key) != index % d:
        by_label = "give observed as a Series" if name == "observed" else f"give its position, {labels.index(key)}"
        checks.warn(
            f"{name} has the key {key}, which is read as a position, though it is a label too. To mean the label, "
            f"{by_label}; to mean the position, build the distribution from .to_numpy()"
        )
    return index % d


def observed_components(observed: Any, d: int, labels: list[Hashable] | None) -> dict[int, float]:
    """Check the argument, and return it as a dict from ascending positions to values."""
    if not isinstance(observed, Mapping) and not hasattr(observed, "items"):
        raise TypeError(f"observed must be a dict from indices to values, such as {{2: 0.5}}, not {observed!r}")
    found, is_label = {}, is_series(observed) and all(key in (labels or []) for key in observed.index)
    for key, value in observed.items():
        if (index := position_of("observed", key, d, labels or [], is_label)) in found:
            raise ValueError(f"observed has component {index} twice")
        found[index] = checks.real(f"observed[{key!r}]", value)
    if len(found) == d:
        raise ValueError("observed must leave at least one component")
    return dict(sorted(found.items()))
