"""The states of a chain, and arguments that are given in terms of them."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback
from mcx._util.labels import aligned, is_reordered, is_series, labels_of
from mcx._util.missing import as_masked, filled, is_missing
from mcx._util.row_check import NOISE_TRIALS, may_draw
from mcx._util.types import Floats

Indices: TypeAlias = NDArray[np.int64]


def label_array(name: str, given: Any) -> NDArray[Any]:
    """Make a vector of labels, in which a tuple is one label, and no label changes its type to suit the others."""
    if as_masked(given) is not None:
        raise ValueError(f"{name} has masked entries")
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
        if array.dtype != object:
            return array
    if not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a sequence of states, not {given!r}")
    items = list(given)
    kinds = set(map(type, items))
    for family in (str, bool, int | np.integer, float | np.floating, int | float):
        if all(issubclass(kind, family) for kind in kinds) and not any(hasattr(k, "__members__") for k in kinds):
            array = np.array(items)
            if array.tolist() == items:
                return array
    return np.fromiter(items, object, len(items))


def keys_of(labels: NDArray[Any]) -> list[Any]:
    """Return the keys by which labels are looked up. `tolist` alone would turn some dates into integers."""
    return list(labels) if labels.dtype.kind in "mM" else labels.tolist()


class States:
    """The states of a chain: the integers 0 to n - 1, or n labels. It translates between labels and row numbers."""

    def __init__(self, n: int, labels: Any = None, name: str = "states") -> None:
        self.n = n
        self.labels: NDArray[Any] | None = None
        if labels is None:
            return
        if isinstance(labels, set | frozenset):
            raise TypeError(f"{name} must be in the order of the rows, which a set is not")
        array = label_array(name, labels).copy()
        if len(array) != n:
            raise ValueError(f"{name} has {len(array)} labels for {n} states")
        if array.dtype.kind in "iu" and (array == np.arange(n)).all():
            return
        array.flags.writeable = False
        self.labels, keys = array, keys_of(array)
        try:
            places = self._places
        except TypeError as error:
            raise TypeError(f"{name} must be hashable, as tuples are: {error}") from None
        if array.dtype.kind not in "iuU" and any(map(is_missing, keys)):
            raise ValueError(f"{name} has a missing value, such as None or NaN")
        if len(places) < n:
            twice = next(key for place, key in enumerate(keys) if places[key] != place)
            raise ValueError(f"{name} has {twice!r} more than once")

    @functools.cached_property
    def _places(self) -> dict[Any, int]:
        return dict(zip(keys_of(self.all()), range(self.n), strict=True))

    def all(self) -> NDArray[Any]:
        return np.arange(self.n) if self.labels is None else self.labels

    def named(self, indices: Indices) -> NDArray[Any]:
        return indices if self.labels is None else self.labels[indices]

    def shown(self, index: Any) -> str:
        return repr(int(index) if self.labels is None else keys_of(self.labels[index : index + 1])[0])

    def _place(self, state: Any) -> int | None:
        if self.labels is None:
            is_number = isinstance(state, int | float | np.integer | np.floating)
            return int(state) if is_number and 0 <= state < self.n and state % 1 == 0 else None
        try:
            if self.labels.dtype.kind in "mM":
                state = np.array(state, self.labels.dtype.kind + "8").astype(self.labels.dtype, casting="safe")[()]
            return self._places.get(state)
        except (TypeError, ValueError):
            return None

    def _unknown(self, name: str, state: Any) -> ValueError:
        # Only five states are shown, to keep the text short.
        few = ", ".join(map(self.shown, range(min(self.n, 5)))) + ", ..." * (self.n > 5)
        known = f"0 to {self.n - 1}" if self.labels is None else few
        return ValueError(f"{name}: {state!r} is not a state; the states are {known}")

    def find(self, name: str, given: Any) -> Indices:
        """Return the index of one state, as an array with no axes, or the indices of a sequence of states."""
        if isinstance(given, np.ndarray) and given.ndim == 0:
            given = given[()]
        if (place := self._place(given)) is not None:
            return np.array(place, np.int64)
        tuples = self.labels is not None and isinstance(self.labels[0], tuple)
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            raise self._unknown(name, given)
        if tuples and isinstance(given, tuple) and not any(isinstance(item, tuple) for item in given):
            raise self._unknown(name, given)
        return self.find_each(name, given)

    def find_each(self, name: str, given: Any) -> Indices:
        array = label_array(name, given)
        if self.labels is None and array.dtype.kind in "iu":
            if (bad := (array < 0) | (array >= self.n)).any():
                raise self._unknown(name, int(array[bad.argmax()]))
            return array.astype(np.int64)
        spread: Any = slice(None)
        if array.dtype != object:
            array, spread = np.unique(array, return_inverse=True)
        keys = keys_of(array)
        places = list(map(self._place, keys))
        if None in places:
            raise self._unknown(name, keys[places.index(None)])
        found: Indices = np.array(places, np.int64)[spread]
        return found

    def mask(self, name: str, given: Any) -> NDArray[np.bool_]:
        """Return a mask of the states that are given. Booleans, one for each state, are a mask already."""
        if isinstance(given, list | np.ndarray) or is_series(given):
            array = label_array(name, given) if np.ndim(given[:0] if isinstance(given, list) else given) else None
            if array is not None and array.dtype == bool and self.all().dtype != bool:
                return self.vector(name, given) > 0
        chosen = np.zeros(self.n, bool)
        chosen[self.find(name, list(given) if isinstance(given, set) else given)] = True
        if not chosen.any():
            raise ValueError(f"{name} is empty")
        return chosen

    def results(self, name: str, function: Callable[[Any], Any]) -> NDArray[Any]:
        """Call a user's function on all the states at once, so that its value at one may depend on the others."""
        callback = Callback(name, function, "states")
        callback.row_checks_left = 0
        values = callback.anything(self.all()).copy()
        # Noise with only a few values could happen to repeat, so a function that may draw is asked several times.
        for _ in range(NOISE_TRIALS if may_draw(function) else 1):
            again = callback.anything(self.all())
            if values.dtype.kind in "biuf" and not np.allclose(values, again, equal_nan=True):
                raise ValueError(
                    f"{name} gave other values when it was called again, but a run takes one value for each state: "
                    "give the mean for each state, or apply your function to the paths from simulate"
                )
        return values

    def table(self, name: str, given: Any, absent: float = 0) -> Floats:
        """Return numbers whose first axis is for the states. A dict or a pandas object is matched by its labels."""
        places = None
        if isinstance(given, Mapping):
            places, given = self.find_each(name, list(given)), list(given.values())
        elif hasattr(given, "iloc"):
            places = self.find_each(f"the index of {name}", given.index)
            if len(np.unique(places)) < len(places):
                raise ValueError(f"the index of {name} has a state more than once")
        elif labels_of(given) is not None and is_reordered(labels_of(given), keys := keys_of(self.all())):
            given = aligned(name, given, "the chain", keys)
        values = real_array(name, given).astype(np.float64)
        if places is not None:
            values, listed = np.full((self.n, *values.shape[1:]), absent, np.float64), values
            values[places] = listed
        if values.shape[:1] != (self.n,):
            raise ValueError(f"{name} must have a value for each of the {self.n} states, not shape {values.shape}")
        return values

    def vector(self, name: str, given: Any, absent: float = 0) -> Floats:
        """Return a weight for each state. A masked weight counts as one that is left out, and becomes `absent`."""
        values = self.table(name, filled(given, absent), absent)
        if values.ndim != 1:
            raise ValueError(f"{name} must have shape ({self.n},), not {values.shape}")
        return values
