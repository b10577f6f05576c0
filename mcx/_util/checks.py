"""Checks of single arguments and of stored data."""

import contextlib
import math
import operator
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index
from numpy.typing import NDArray

from mcx._native.fill.arguments import raise_named


def _whole(value: Any) -> Any:
    """Turn a whole float, such as 1e6, into an integer, and leave anything else as it is."""
    return int(value) if isinstance(value, float | np.floating) and float(value).is_integer() else value


def integer(name: str, value: Any, least: int | None = None) -> int:
    """Check an exact integer, such as a word of a generator's state, where a float would mean lost digits."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def count(name: str, value: Any, least: int) -> int:
    """Check a count, which may be written as 1e6. It is at most 2**53, up to which floats can count."""
    number = integer(name, _whole(value), least)
    if number > 2**53:
        raise ValueError(f"{name} must be at most 2**53, not {number}")
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def truth(name: str, value: Any, advice: str = "") -> bool:
    """Check a flag that may also be 0, 1 or None. A sequence would count as true, but was meant for another slot."""
    if hasattr(value, "__len__") and not isinstance(value, str) and getattr(value, "ndim", None) != 0:
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}{advice}")
    return bool(value)


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put an argument's name in front of the error with which NumPy or Python refuses to convert it."""
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise_named(name, error)


def axis_of(axis: Any, ndim: int) -> int:
    """Return the axis, counted from the start. One that is out of range raises NumPy's AxisError, which names it."""
    try:
        return int(normalize_axis_index(axis, ndim))
    except (TypeError, OverflowError) as error:
        raise_named("axis", error)


def real(name: str, value: Any, least: float = -math.inf, greatest: float = math.inf) -> float:
    """Check a finite number against closed limits. A `least` of 5e-324 stands for "positive"."""
    try:
        if type(value) is not float and (isinstance(value, str | bytes) or np.ndim(value)):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None
    if not (least <= number <= greatest and math.isfinite(number)):
        lower = "finite" if least == -math.inf else "positive" if least == 5e-324 else f"at least {least:g}"
        upper = f" and at most {greatest:g}" if greatest < math.inf else " and finite" * (least > -math.inf)
        raise ValueError(f"{name} must be {lower}{upper}, not {number}")
    return number


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def shape(size: Any) -> tuple[int, ...]:
    """Return the shape that a `size` argument asks for, without allocating it. None stands for one value."""
    try:
        return tuple(np.empty(() if size is None else size, np.dtype([])).shape)
    except (TypeError, ValueError) as error:
        raise_named("size", error)


def sample_shape(size: Any) -> tuple[int, ...]:
    """Return the shape for a sampler's `size`, which may be written as 1e6. NumPy's methods refuse that."""
    return shape(tuple(map(_whole, size)) if type(size) in (tuple, list) else _whole(size))


def rounding_of(values: NDArray[Any]) -> float:
    """Return the machine epsilon of the type that some numbers came in, and at least that of a double."""
    return float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" and values.dtype.itemsize < 8 else 2.0**-52


def stored_version(what: str, stored: Mapping[str, Any], newest: int) -> int:
    """Return the format version of a state or a pickle, after checking that this release can read it."""
    version = stored.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{what} has no valid 'version': {version!r}")
    if version > newest:
        raise ValueError(f"{what} has format version {version}, but this mcx reads only up to {newest}: upgrade mcx")
    return version


def engine_state(state: object, engine: str, newest: int) -> Mapping[str, Any]:
    """Check that a `.state` dict is for this bit generator, and in a format that this release can read."""
    if not isinstance(state, Mapping):
        raise TypeError(f"state must be a dict, not {type(state).__name__}")
    if state.get("bit_generator") != engine:
        raise ValueError(f"state must be for a {engine} engine, not {state.get('bit_generator')!r}")
    stored_version("state", state, newest)
    return state


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn at the user's own line: the first code outside mcx."""
    frame, level = sys._getframe(0), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "mcx":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, level)
