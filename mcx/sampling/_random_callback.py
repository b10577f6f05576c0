"""A user's function that draws: a proposal, or a conditional distribution, as a function of ``(x, rng)``."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._util import checks
from mcx._util.callbacks import AXIS_ADVICE, point
from mcx._util.signatures import check_callable, check_function
from mcx._util.types import Floats

# Chains often start together, or at a point where a fault has no effect, so these calls are tested and not just one.
_TESTED_CALLS = (1, 4)
# So small a change in the other rows leaves every branch and rejection loop as it was, and so the random numbers too.
_NUDGE = 1e-7
# A row that follows the others by this share of their change, or of the change that its own state makes, is mixed.
_SHARE = 0.01
# Rows that draw independently are equal at worst half the time, so this many equalities are no accident.
_COINCIDENCES = 32


class RandomCallback:
    """The function is tested on generators of its own, so the tests leave the run's random numbers alone.

    For the rows of chains, set `are_chains`: their diagnostics show whether they share their random numbers.
    """

    def __init__(self, name: str, function: Any, *, are_chains: bool = False) -> None:
        check_callable(name, function, "x, rng")
        self.name, self._function, self._are_chains, self._calls = name, function, are_chains, 0

    def __call__(self, x: NDArray[Any], rng: Generator, continuous: Any = True) -> Any:
        """`continuous` says which coordinates may hold numbers that are not whole."""
        try:
            result = self._function(x.copy(), rng)
        except (TypeError, ValueError, IndexError, AttributeError) as error:
            check_function(self.name, self._function, "x, rng")
            error.add_note(
                f"mcx called {self.name} with (x, rng), in that order: x has shape {x.shape}, a point a row."
            )
            raise
        self._calls += len(x) > 1
        if self._calls in _TESTED_CALLS and len(x) > 1 and x.size and np.shape(result)[:1] == (len(x),):
            result = result.copy() if isinstance(result, np.ndarray) else result
            self._check(x, continuous)
        return result

    def _drawn(self, x: NDArray[Any], seed: int) -> Floats:
        return np.array(self._function(x.copy(), default_rng(seed)), np.float64).reshape(len(x), -1)

    def _check(self, x: NDArray[Any], continuous: Any) -> None:
        """A function that fails on the tests' points is left alone."""
        is_mixed = is_shared = False
        with np.errstate(all="ignore"), contextlib.suppress(Exception):
            is_mixed = x.dtype.kind == "f" and self._follows_other_rows(x, continuous)
            is_shared = not self._are_chains and self._calls == _TESTED_CALLS[0] and self._shares_its_noise(x)
        if is_mixed:
            raise ValueError(
                f"{self.name} mixes its points: its draw for x = {point(x[0])} changed when only the other rows did. "
                + AXIS_ADVICE[x.ndim > 1]
            )
        if is_shared:
            checks.warn(
                f"{self.name} draws one random number for all the rows of x, so its results are not independent: draw "
                "one for each row, with size=len(x)"
            )

    def _follows_other_rows(self, x: Floats, continuous: Any) -> bool:
        # Unequal steps keep the changes of several coordinates from cancelling.
        steps = _NUDGE * np.abs(x) * continuous * np.linspace(1, 2, x[0].size).reshape(x.shape[1:])
        is_first = (np.arange(len(x)) == 0).reshape(-1, *[1] * (x.ndim - 1))
        before, after = self._drawn(x, 0)[0], self._drawn(x + steps * ~is_first, 0)[0]
        if np.array_equal(before, after, equal_nan=True) or not np.array_equal(before, self._drawn(x, 0)[0]):
            return False
        own = np.abs(self._drawn(x + steps * is_first, 0)[0] - before)
        # A change in the last four digits is put down to rounding.
        rounding = 1e-12 * np.abs(before)
        return bool((np.abs(after - before) > np.maximum(_SHARE * own, rounding)).any())

    def _shares_its_noise(self, x: NDArray[Any]) -> bool:
        """Whether equal rows get equal values in some column, which nonetheless changes from call to call."""
        copies = np.repeat(x[:1], len(x), axis=0)
        first = self._drawn(copies, 0)
        is_shared, varies = (first == first[0]).all(axis=0), np.zeros(first.shape[1], bool)
        for seed in range(1, 2 + math.ceil(_COINCIDENCES / (len(x) - 1))):
            if not is_shared.any():
                return False
            values = self._drawn(copies, seed)
            is_shared &= (values == values[0]).all(axis=0)
            varies |= values[0] != first[0]
        return bool((is_shared & varies).any())
