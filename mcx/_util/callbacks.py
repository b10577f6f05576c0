"""A user's function, vectorised in Python or compiled, behind checks that say what to change."""

from __future__ import annotations  # Otherwise each call would evaluate those of the nested functions.

import contextlib
import copy
import ctypes
import math
import re
import traceback
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._native.sampling import compiled
from mcx._util import checks
from mcx._util import lazy_scipy as scipy
from mcx._util.missing import filled
from mcx._util.overflow_check import Verdict, extreme_points, loses_digits, verdict_on
from mcx._util.row_check import Fault, Finding, Indices, RowCheck, may_draw, passes_at_once
from mcx._util.signatures import check_callable, check_function, takes
from mcx._util.types import Floats

Batch: TypeAlias = tuple[NDArray[Any], ...]  # a function's arguments, each with a row for each point

_FUNCTION_POINTER: Any = ctypes.CFUNCTYPE(None).__base__
# A batch whose values are all equal shows little of how a function treats its rows, so a few batches may be tested.
_MOST_ROW_CHECKS = 3
# Python's integers are exact, so the likes of math.factorial take milliseconds here, and for ever far beyond.
_GREATEST_EXACT = 10_000
# For a function that mixes points which are single numbers, and for one whose points are rows.
AXIS_ADVICE = (
    "Each entry of x is a point, so do not sum or normalise over x; to sum over data, use x[:, None] and axis=1",
    "Each row of x is a point, so a sum, mean, norm, product or maximum needs axis=1",
)


def _capsule(name: str, function: Any) -> object | None:
    """Return a compiled function's capsule, or None for a function in Python."""
    pointer = getattr(function, "ctypes", function)  # a numba cfunc has one
    if isinstance(pointer, _FUNCTION_POINTER):
        if pointer.argtypes is None:
            raise TypeError(f"{name} is a ctypes function, so its argtypes and restype must be set")
        function = scipy.LowLevelCallable(pointer)
    # A LowLevelCallable is a tuple, and asking that first spares a plain function the import of SciPy.
    if not (issubclass(type(function), tuple) and isinstance(function, scipy.LowLevelCallable)):
        return None
    if compiled.kind_of(function.signature) < 0:
        raise TypeError(f"{name} must have the C signature 'double (int, double *)', not {function.signature!r}")
    capsule: object = tuple.__getitem__(function, 0)
    return capsule


def _is_plainly_vectorized(function: Any) -> bool:
    return isinstance(function, np.vectorize) and function.signature is None and not function.excluded


def _like_a_ufunc(function: Any) -> Any:
    """Make a function from np.vectorize behave as a ufunc would, and leave any other as it is.

    np.vectorize takes its type from the first value, so a leading 0 would round all the rest to integers. And `math`
    raises where NumPy gives NaN, which a support search far into the tails must be able to meet.
    """
    if not _is_plainly_vectorized(function):
        return function

    def one(*numbers: Any) -> Any:
        try:
            return function.pyfunc(*numbers)
        except (ArithmeticError, ValueError) as error:
            if isinstance(error, ValueError) and not re.search("math domain|expected a|negative", str(error)):
                raise
            return math.nan
        except TypeError as error:
            if "as an integer" not in str(error) or not all(isinstance(x, float) for x in numbers):
                raise
            if all(x.is_integer() and abs(x) <= _GREATEST_EXACT for x in numbers):
                return one(*map(int, numbers))
            return math.nan

    return np.vectorize(one, [np.float64])


def _is_library_method(function: Any) -> bool:
    """The methods of mcx's and SciPy's distributions need no testing."""
    return type(getattr(function, "__self__", None)).__module__.partition(".")[0] in ("mcx", "scipy")


def _is_from_a_check(error: Exception) -> bool:
    """Whether the function wraps another that failed its own checks, so that the error is already worded."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    # An error from compiled code has no frame of its own, and so ends in the frame that called the function.
    return len(frames) > 1 and frames[-1].f_globals.get("__package__") == __package__


def _are_whole(batch: Batch) -> bool:
    # Whole numbers count only if they fit an int64, the type in which they would be handed over.
    return all((np.abs(points) < 2**63).all() and not (points % 1).any() for points in batch)


def point(x: Any) -> str:
    """Format a point for a message."""
    return repr(x.tolist() if isinstance(x, np.ndarray | np.generic) else x)


def shape_advice(x: NDArray[Any], values: NDArray[Any]) -> str:
    """Return the end of a message about a function that gave values of the wrong shape."""
    advice = []
    if x.ndim > 1 and values.shape in ((), x.shape[1:], x.shape):
        advice.append("each row of x is a point, so write x[:, 0] for its first coordinate, and sum along axis 1 only")
    if values.ndim == 0:
        advice.append("for a constant, use np.full(len(x), c)")
    return f": {'; '.join(advice)}" if advice else ""


def with_extra_row(x: NDArray[Any]) -> NDArray[Any] | None:
    """Return a square batch with its first point repeated, or None for a batch of any other shape.

    With as many points as coordinates, a function that takes the rows for coordinates returns the right shape. With one
    more point it does not.
    """
    return np.concatenate([x, x[:1]]) if x.shape == (len(x), len(x)) else None


class Callback:
    """A function of points, shape (n,) or (n, d). `name` is the argument that it came in.

    `parameters` names its arguments, if it takes several arrays of points. `is_log` says that it is a log-density.
    Its first batch is tested for rows that depend on each other, and each record among integers for overflow.
    """

    def __init__(self, name: str, function: Any, parameters: str = "x", *, is_log: bool = False) -> None:
        self.name, self.function = name, function
        self._capsule: object | None = None
        self._given, self._parameters, self._is_log = function, parameters, is_log
        is_safe, self.row_checks_left = False, 0
        if not isinstance(function, np.ufunc):
            self.function = _like_a_ufunc(function)
            self._capsule = None if "," in parameters else _capsule(name, function)
            is_safe = self.is_compiled or _is_library_method(function) or _is_plainly_vectorized(function)
            self.row_checks_left = 0 if is_safe or isinstance(function, np.vectorize) else _MOST_ROW_CHECKS
        if self._capsule is None:
            check_callable(name, function, parameters)
        self.safe_integers = (-math.inf, math.inf) if is_safe else (math.inf, -math.inf)  # the least and the greatest
        self._needs_floats = False
        self._needs_integers: bool | None = False if is_safe else None

    def __call__(self, x: NDArray[Any], *others: NDArray[Any]) -> Floats:
        """Evaluate the function, which must give one real number for each point. That may be NaN."""
        return self.one_each(x, self.anything(x, *others))

    @property
    def is_compiled(self) -> bool:
        return self._capsule is not None

    def one_each(self, x: NDArray[Any], values: NDArray[Any]) -> Floats:
        if values.shape != (len(x),):
            raise ValueError(
                f"{self.name} must return one value for each point, shape ({len(x)},), but for x of shape {x.shape} "
                f"it returned shape {values.shape}{shape_advice(x, values)}"
            )
        return self.real(values)

    def real(self, values: NDArray[Any]) -> Floats:
        if values.dtype.kind not in "biufO":
            raise TypeError(f"{self.name} must return real numbers, not {values.dtype}")
        try:
            return np.ascontiguousarray(values, np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(f"{self.name} must return real numbers: {error}") from None

    def defined(self, x: NDArray[Any]) -> Floats:
        """Evaluate the function, which must give one real number for each point, and never NaN."""
        values = self(x)
        if len(values) and np.isnan(values.min()):
            raise ValueError(f"{self.name} is NaN at x = {point(x[np.isnan(values).argmax()])}")
        return values

    def anything(self, x: NDArray[Any], *others: NDArray[Any]) -> NDArray[Any]:
        """Evaluate the function, whatever shape it returns. It gets copies of the points, so it may change them."""
        if len(x) == 0:
            return np.empty(0)
        if self._capsule is not None:
            points = np.array(x, np.float64, order="C").reshape(len(x), -1)
            if points.shape[1] != 1 and '"double (double' in repr(self._capsule):
                raise TypeError(f"{self.name} takes one number, but points have {points.shape[1]}")
            return compiled.call(self._capsule, points)
        batch = (x, *others)
        if x.dtype.kind == "f" and x.size and self._is_inexact_on(batch):
            batch = tuple(points.astype(np.int64) for points in batch)
        if batch[0].dtype.kind in "iu" and x.size and self._overflows_on(batch):
            batch = tuple(points.astype(np.float64) for points in batch)
        values = self._evaluated(batch)
        if self.row_checks_left > 0 and len(x) > 1 and values.shape[:1] == (len(x),) and values.size:
            values = values.copy()  # the function may write each result into the same buffer
            self._check_rows(batch, values)
        return values

    @np.errstate(all="ignore")
    def _evaluated(self, batch: Batch) -> NDArray[Any]:
        try:
            # A ufunc cannot change its arguments.
            values = self.function(*(batch if type(self.function) is np.ufunc else map(np.ndarray.copy, batch)))
        except (TypeError, ValueError, IndexError) as error:
            values = self._in_another_form(batch, error)
        if type(values) is np.ndarray:
            return values
        if values is None:
            raise TypeError(f"{self.name} returned None: it needs a return statement")
        try:
            return np.asarray(filled(values, math.nan))
        except ValueError as error:
            raise ValueError(f"{self.name} must return one array, with a row for each point: {error}") from None

    def _is_inexact_on(self, batch: Batch) -> bool:
        """Whether these floats are whole numbers that must be handed over as integers. The first batch decides."""
        if self._needs_integers is False or not (float(batch[0].item(-1)).is_integer() and _are_whole(batch)):
            self._needs_integers = bool(self._needs_integers)
            return False
        if self._needs_integers is None:
            self._needs_integers = loses_digits(self._of_stacked, extreme_points(np.stack(batch, axis=1)))
        return self._needs_integers

    def _of_stacked(self, stacked: NDArray[Any]) -> Any:
        """The function of points whose second axis runs over its arguments."""
        return self.function(*stacked.swapaxes(0, 1))

    def _overflows_on(self, batch: Batch) -> bool:
        """Whether these integers must be handed over as floats. Once some must, all later ones are."""
        if self._needs_floats:
            return True
        least, greatest = min(int(x.min()) for x in batch), max(int(x.max()) for x in batch)
        if self.safe_integers[0] <= least and greatest <= self.safe_integers[1]:
            return False
        verdict = verdict_on(self._of_stacked, extreme_points(np.stack(batch, axis=1)))
        if verdict is Verdict.OVERFLOWS:
            raise OverflowError(
                f"{self.name} overflows {batch[0].dtype} for integers from {least} to {greatest}: compute with floats, "
                "as in x.astype(float) ** 3, and keep the integers for indexing"
            )
        if verdict is Verdict.NEEDS_FLOATS:  # which a thread with smaller integers must not undo
            self._needs_floats, self.safe_integers = True, (math.inf, -math.inf)
        elif not self._needs_floats:
            low, high = self.safe_integers
            self.safe_integers = min(low, least), max(high, greatest)
        return self._needs_floats

    def _check_rows(self, batch: Batch, values: NDArray[Any]) -> None:
        def rows(result: NDArray[Any]) -> Floats:
            return np.array(result, np.float64).reshape(len(result), -1)

        def evaluate(indices: Indices) -> NDArray[Any]:
            return self._evaluated(tuple([points.take(indices, 0) for points in batch]))

        if len(batch) == 1 and (more := with_extra_row(batch[0])) is not None:
            self._check_square(more)
        is_suspect = may_draw(self._given)
        if values.dtype.kind not in "biuf" or (not is_suspect and passes_at_once(evaluate, values)):
            self.row_checks_left = 0
            return
        check = RowCheck(lambda indices: rows(evaluate(indices)), rows(values), self._is_log, is_suspect)
        if finding := check.finding():
            self._report(finding, batch[0])
        self.row_checks_left = 0 if check.is_conclusive else self.row_checks_left - 1

    def _check_square(self, more: NDArray[Any]) -> None:
        """Refuse a function that gives one value for each coordinate of a square batch with an extra row."""
        try:
            values = self._evaluated((more,))
        except Exception:  # It may need batches of one size.
            return
        if values.shape == more.shape[1:]:
            self.one_each(more, values)

    def _report(self, finding: Finding, x: NDArray[Any]) -> None:
        evidence = f"at x = {point(x[finding.place])} it gave {finding.first:.6g}, and then {finding.second:.6g}"
        if finding.fault is Fault.SHARED_NOISE:
            checks.warn(
                f"{self.name} draws one random number for all the points of a call ({evidence}), so its values are not "
                "independent and error bars will be too narrow: draw one for each point, with size=len(x)"
            )
            return
        message = f"{self.name} mixes its points: {evidence} when only the other points of the batch changed. "
        if finding.fault is Fault.MIXED:
            raise ValueError(message + AXIS_ADVICE[x.ndim > 1])
        if finding.fault is Fault.MIXED_SLIGHTLY:
            checks.warn(
                f"{message}If it runs one solver for the whole batch, the solver's error is that large: tighten its "
                f"rtol and atol. {AXIS_ADVICE[x.ndim > 1]}"
            )
            return
        checks.warn(
            f"{message}If it accumulates, shifts or sorts along the first axis, give it axis=1. If it draws noise from "
            "a fixed seed, every batch gets the same noise: make its generator once, outside the function"
        )

    def _in_another_form(self, batch: Batch, error: Exception) -> Any:
        """Whole numbers may be wanted as floats, for a negative power, or as integers, for an index or a gcd."""
        if _is_from_a_check(error):
            raise error
        x = batch[0]
        if len(batch) == 1 and x.ndim == 2 and takes(self._given, x.shape[1]) and not takes(self._given, 1):
            raise TypeError(
                f"{self.name} must take one array, of shape {x.shape}, not an argument for each coordinate: pass "
                f"lambda x: {self.name}(*x.T)"
            ) from error
        check_function(self.name, self._given, self._parameters)
        are_whole = x.dtype.kind == "f" and _are_whole(batch)
        if x.dtype.kind in "iu" or (are_whole and not isinstance(error, ValueError)):
            with contextlib.suppress(TypeError, ValueError, IndexError):
                return self.function(*(points.astype(np.int64 if are_whole else np.float64) for points in batch))
        if not self._works_on_one_point(batch):
            error.add_note(f"mcx called {self.name} with an array of shape {x.shape}, whose rows are points.")
            raise error from None
        raise TypeError(
            f"{self.name} works on one point but not on an array of shape {x.shape}: write it with NumPy (np.exp "
            "for math.exp, np.where for if, scipy.special.comb for math.comb), or wrap it in np.vectorize"
            + f', with signature="{",".join(["(d)"] * len(batch))}->()"'
            * (x.ndim > 1)
        ) from error

    def _works_on_one_point(self, batch: Batch) -> bool:
        """Try the function at the middle of the batch, and at the smallest point, where an exact integer is cheap."""
        x = batch[0]
        trials = [[points[len(x) // 2] for points in batch]]
        if x.ndim == 1 and x.dtype.kind in "iuf":
            smallest = [points[np.abs(x).argmin()] for points in batch]
            trials.append(smallest)
            if all(abs(number) <= _GREATEST_EXACT for number in smallest):
                trials.append([int(number) for number in smallest])
        for trial in trials:
            with contextlib.suppress(Exception):
                self.function(*(one.item() if isinstance(one, np.generic) else copy.copy(one) for one in trial))
                return True
        return False
