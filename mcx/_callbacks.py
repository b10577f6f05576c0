"""A user's function, vectorised in Python or compiled, behind checks that say what to change."""

import ctypes
import inspect
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import LowLevelCallable

from mcx._native import compiled
from mcx._typing import Floats

_FUNCTION_POINTER: Any = ctypes.CFUNCTYPE(None).__base__


class NoMassError(ValueError):
    """A density is 0 wherever it was tried."""


def _capsule(name: str, function: Any) -> object | None:
    """A compiled function's capsule, or None for one in Python."""
    pointer = getattr(function, "ctypes", function)  # a numba cfunc has one
    if isinstance(pointer, _FUNCTION_POINTER):
        if pointer.argtypes is None:
            raise TypeError(f"{name} is a ctypes function, so its argtypes and restype must be set")
        function = LowLevelCallable(pointer)
    if not isinstance(function, LowLevelCallable):
        return None
    if function.signature not in compiled.SIGNATURES:
        raise TypeError(f"{name} must have the C signature 'double (int, double *)', not {function.signature!r}")
    capsule: object = tuple.__getitem__(function, 0)
    return capsule


def _like_a_ufunc(function: Any) -> Any:
    """np.vectorize takes its type from the first value, so a leading 0 would round all the rest to integers.
    And `math` raises where NumPy gives NaN, which a look far into the tails must be able to meet."""
    if not isinstance(function, np.vectorize) or function.signature is not None or function.excluded:
        return function

    def one(x: Any) -> Any:
        try:
            return function.pyfunc(x)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ValueError) and not re.search("math domain|expected a", str(error)):
                raise
            return math.nan

    return np.vectorize(one, [np.float64])


def point(x: Any) -> str:
    """For messages."""
    return repr(x.tolist() if isinstance(x, np.ndarray | np.generic) else x)


def shape_advice(x: NDArray[Any], values: NDArray[Any]) -> str:
    """The end of a message about a function that gave values of the wrong shape."""
    advice = []
    if x.ndim > 1 and values.shape in ((), x.shape[1:], x.shape):
        advice.append("each row of x is a point, so write x[:, 0] for its first coordinate, and sum along axis 1 only")
    if values.ndim == 0:
        advice.append("for a constant, use np.full(len(x), c)")
    return f": {'; '.join(advice)}" if advice else ""


def takes(function: Any, count: int) -> bool:
    """Whether it may be called with so many arguments, as far as its signature tells."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        pass
    return True


class Callback:
    """A function of points, shape (n,) or (n, d). `name` is the argument that it came in."""

    def __init__(self, name: str, function: Any) -> None:
        self.name, self.function, self._capsule = name, _like_a_ufunc(function), _capsule(name, function)
        if self._capsule is None and not callable(function):
            raise TypeError(f"{name} must be a function, not {function!r}")

    def __call__(self, x: NDArray[Any]) -> Floats:
        """One real number for each point. It may be NaN."""
        values = self.anything(x)
        if values.shape != (len(x),):
            raise ValueError(
                f"{self.name} must return one value for each point, shape ({len(x)},), but for x of shape {x.shape} "
                f"it returned shape {values.shape}{shape_advice(x, values)}"
            )
        return self.real(values)

    @property
    def is_compiled(self) -> bool:
        return self._capsule is not None

    def real(self, values: NDArray[Any]) -> Floats:
        if values.dtype.kind not in "biufO":
            raise TypeError(f"{self.name} must return real numbers, not {values.dtype}")
        try:
            return np.ascontiguousarray(values, np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{self.name} must return real numbers: {error}") from None

    def defined(self, x: NDArray[Any]) -> Floats:
        """The same, but never NaN."""
        values = self(x)
        if len(values) and np.isnan(values.min()):
            raise ValueError(f"{self.name} is NaN at x = {point(x[np.isnan(values).argmax()])}")
        return values

    def anything(self, x: NDArray[Any]) -> NDArray[Any]:
        """Whatever array it returns. It gets a copy of the points, so that it may change them."""
        if len(x) == 0:
            return np.empty(0)
        if self._capsule is not None:
            points = np.array(x, np.float64, order="C").reshape(len(x), -1)
            if points.shape[1] != 1 and '"double (double' in repr(self._capsule):
                raise TypeError(f"{self.name} takes one number, but points have {points.shape[1]}")
            return compiled.call(self._capsule, points)
        with np.errstate(all="ignore"):
            try:
                values = self.function(x.copy())
            except (TypeError, ValueError, IndexError) as error:
                values = self._in_another_form(x, error)
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.asarray(values)

    def _in_another_form(self, x: NDArray[Any], error: Exception) -> Any:
        """Whole numbers may be wanted as floats, for a negative power, or as integers, for an index."""
        if x.ndim == 2 and takes(self.function, x.shape[1]) and not takes(self.function, 1):
            raise TypeError(
                f"{self.name} must take one array, of shape {x.shape}, not an argument for each coordinate: pass "
                f"lambda x: {self.name}(*x.T)"
            ) from error
        other = None
        if x.dtype.kind in "iu":
            other = x.astype(np.float64)
        elif isinstance(error, IndexError) and x.dtype.kind == "f" and (np.abs(x) < 2**63).all() and not (x % 1).any():
            other = x.astype(np.int64)
        if other is not None:
            try:
                return self.function(other)
            except (TypeError, ValueError, IndexError):
                pass
        try:
            one = x[len(x) // 2]
            self.function(one.item() if isinstance(one, np.generic) else np.copy(one) if x.ndim > 1 else one)
        except Exception:
            raise error from None
        raise TypeError(
            f"{self.name} works on one point but not on an array of shape {x.shape}: write it with NumPy (np.exp "
            "for math.exp, np.where for if), or wrap it in np.vectorize" + ', with signature="(d)->()"' * (x.ndim > 1)
        ) from error


class Density:
    """A density up to a constant, given as itself or as its logarithm."""

    def __init__(self, name: str, function: Any) -> None:
        self.name, self.is_log, self.unchecked = name, name.startswith("log"), Callback(name, function)
        self.is_hidden_log = False  # it stands for a function that the user did not give as a logarithm

    @classmethod
    def one_of(cls, **functions: Any) -> "Density":
        given = [(name, function) for name, function in functions.items() if function is not None]
        if len(given) != 1:
            raise TypeError(f"give exactly one of {', '.join(functions)}")
        return cls(*given[0])

    def values(self, x: NDArray[Any], probing: bool = False) -> Floats:
        """On the scale that it was given in. NaN is refused unless `probing`."""
        return self.checked(x, self.unchecked(x), probing)

    def checked(self, x: NDArray[Any], values: Floats, probing: bool = False) -> Floats:
        least = values.min(initial=0)
        if math.isnan(least) and not probing:
            raise self.undefined(x[np.isnan(values).argmax()], math.nan)
        if not self.is_log and not least >= 0:
            # Rounding can take a density a little below 0, as it does sin(x) at 2 pi.
            negative = values < -1e-13 * np.max(values, where=np.isfinite(values), initial=0)
            if negative.any():
                at = np.where(negative, values, 0).argmin()
                raise ValueError(
                    f"{self.name} is negative, {values[at]:.6g}, at x = {point(x[at])}: make it 0 there or leave that "
                    f"out of its domain; or, if it is a logarithm, pass it as log{self.name}"
                )
            values = np.maximum(values, 0)
        return values

    def log(self, x: NDArray[Any], probing: bool = False) -> Floats:
        values = self.values(x, probing)
        with np.errstate(divide="ignore"):
            return values if self.is_log else np.log(values)

    def scaled(self, x: NDArray[Any], octaves: int, probing: bool = False) -> Floats:
        """The density over 2**octaves."""
        values = self.values(x, probing)
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(values - octaves * math.log(2)) if self.is_log else np.ldexp(values, -octaves)

    def undefined(self, x: Any, value: float) -> ValueError:
        nothing, overflow = (
            ("-inf", "") if self.is_log and not self.is_hidden_log else ("0", f"; if it overflows, pass log{self.name}")
        )
        return ValueError(
            f"{self.name} is {'NaN' if math.isnan(value) else 'infinite'} at x = {point(x)}: make it {nothing} where "
            f"the law has no mass, or leave that out of its domain{overflow}"
        )
