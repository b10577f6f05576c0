"""The test for integer overflow in a user's function.

A discrete distribution hands over integers, so that a function can index with them. NumPy's integers wrap around
without a warning: ``k**3`` does from k = 2.1 million on. Floats have their own fault: beyond 2**53 they lose the low
digits on which a remainder depends. So the function is run on a few extreme points, in an array that watches for both.
The integers' result stands unless an overflow is shown.
"""

import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._util.types import Floats

OfPoints: TypeAlias = Callable[[NDArray[Any]], Any]

# A smooth function changes by less than the second share when its argument changes by the first.
_NUDGE, _SMOOTH = 1e-7, 1e-3
# Integers and floats may round differently, but not by so many times the effect of that nudge.
_MARGIN = 100
# Each operation that can overflow, with its form for floats.
_ARITHMETIC: dict[np.ufunc, Any] = {
    **{ufunc: ufunc for ufunc in (np.add, np.subtract, np.multiply, np.power, np.square, np.negative, np.matmul)},
    np.left_shift: lambda a, b: a * 2.0**b,
}
_ON_BITS = {np.bitwise_and, np.bitwise_xor, np.right_shift}
_ON_LOW_DIGITS = {np.remainder, np.fmod, np.divmod, np.equal, np.not_equal}


class Verdict(enum.Enum):
    SOUND = "no overflow was shown"
    NEEDS_FLOATS = "integers give a wrong value, and floats the right one"
    OVERFLOWS = "integers overflow, and floats are no substitute"


@dataclass
class _Record:
    """What happened in one call of the function."""

    wrapped: bool = False
    on_purpose: bool = False  # Only some bits of a wrapped value were used, as in a hash.
    lost_digits: bool = False
    values: Floats | None = None  # None if the call failed
    was_followed: bool = False  # The result came from watched arrays, which `np.asarray` or numba would end.


class _Watched(np.ndarray[Any, Any]):
    """An array whose arithmetic is recorded. `is_wrapped` says that it was computed from an overflow."""

    record: _Record
    is_wrapped: bool

    def __array_finalize__(self, source: Any) -> None:
        self.record, self.is_wrapped = (
            getattr(source, "record", None) or _Record(),
            getattr(source, "is_wrapped", False),
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(item) if isinstance(item, _Watched) else item for item in inputs]
        is_wrapped = any(getattr(item, "is_wrapped", False) for item in inputs if isinstance(item, _Watched))
        if is_wrapped and (ufunc in _ON_BITS or (ufunc is np.remainder and _is_power_of_two(plain[1]))):
            self.record.on_purpose = True
        if ufunc in _ON_LOW_DIGITS and (first := np.asarray(plain[0])).dtype.kind == "f":
            # Beyond 2**53 a float no longer holds the last digits of a whole number.
            self.record.lost_digits |= bool((np.isfinite(first) & (np.abs(first) > 2**53)).any())
        floats = [np.asarray(item) * 1.0 for item in plain] if ufunc in _ARITHMETIC and method != "at" else None
        if "out" in options:
            options["out"] = tuple(np.asarray(item) for item in options["out"])
        result = getattr(ufunc, method)(*plain, **options)
        if not isinstance(result, np.ndarray):
            return result
        # Unsigned integers of 32 and 64 bits are how a user asks for arithmetic that wraps.
        if floats and (result.dtype.kind == "i" or (result.dtype.kind == "u" and result.itemsize < 4)):
            operation = _ARITHMETIC[ufunc] if method == "__call__" else getattr(ufunc, method)
            true = operation(*floats, **{name: options[name] for name in ("axis", "keepdims") if name in options})
            # A result that has wrapped is off by a multiple of the type's whole range.
            if (np.abs(true - result) > np.iinfo(result.dtype).max).any():
                is_wrapped = self.record.wrapped = True
        return _watching(result, self.record, is_wrapped)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """The likes of `np.where` and `np.stack` would return a plain array."""
        result = super().__array_function__(function, types, arguments, options)
        return _watching(result, self.record, self.is_wrapped) if type(result) is np.ndarray else result


def _watching(array: NDArray[Any], record: _Record, is_wrapped: bool = False) -> _Watched:
    watched = array.view(_Watched)
    watched.record, watched.is_wrapped = record, is_wrapped
    return watched


def _is_power_of_two(modulus: Any) -> bool:
    return bool((np.frexp(np.asarray(modulus, np.float64))[0] == 0.5).all())


def _recorded(function: OfPoints, points: NDArray[Any]) -> _Record:
    record = _Record()
    for x in (_watching(points.copy(), record), points.copy()):  # Compiled code may refuse a subclass of ndarray.
        try:
            with np.errstate(all="ignore"):
                result = function(x)
                record.values, record.was_followed = np.asarray(result, np.float64), isinstance(result, _Watched)
            break
        except Exception:
            continue
    return record


def extreme_points(x: NDArray[Any]) -> NDArray[Any]:
    """The least and greatest points, the largest in all, and one in between for a product like k (n - k)."""
    if len(x) <= 4:  # No more than four would be chosen anyway.
        return x
    rows = x.reshape(len(x), -1)
    sizes = np.abs(rows, dtype=np.float64).sum(axis=1)
    places = [rows.argmin() // rows.shape[1], rows.argmax() // rows.shape[1], sizes.argmax()]
    return x[[*dict.fromkeys([*places, np.abs(sizes - sizes.max() / 2).argmin()])]]


def loses_digits(function: OfPoints, points: Floats) -> bool:
    """Whether the function needs low digits that these whole floats lose, and can take integers instead."""
    return _recorded(function, points).lost_digits and _recorded(function, points.astype(np.int64)).values is not None


def verdict_on(function: OfPoints, points: NDArray[Any]) -> Verdict:
    """Whether the function can be trusted with integers as large as these few points."""
    of_integers = _recorded(function, points)
    if of_integers.values is None or of_integers.on_purpose or (of_integers.was_followed and not of_integers.wrapped):
        return Verdict.SOUND
    of_floats = _recorded(function, points.astype(np.float64))
    if of_floats.values is None or of_floats.wrapped or of_floats.lost_digits:
        return Verdict.OVERFLOWS if of_integers.wrapped else Verdict.SOUND
    if of_integers.wrapped:
        return Verdict.NEEDS_FLOATS
    if of_floats.values.shape != of_integers.values.shape or np.array_equal(of_floats.values, of_integers.values):
        return Verdict.SOUND
    # The arithmetic could not be watched. Floats are believed only where they vary smoothly, as no digit trick does.
    nudged, again = _recorded(function, points * (1 + _NUDGE)).values, _recorded(function, points).values
    if nudged is None or again is None or not np.array_equal(again, of_integers.values, equal_nan=True):
        return Verdict.SOUND
    with np.errstate(all="ignore"):
        change, error = np.abs(nudged - of_floats.values), np.abs(of_integers.values - of_floats.values)
        is_smooth = (change > 0) & (change < _SMOOTH * np.abs(of_floats.values))
        return Verdict.NEEDS_FLOATS if (is_smooth & ~(error <= _MARGIN * change)).any() else Verdict.SOUND
