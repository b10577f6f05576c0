"""The state space of the chains, and the target's log-density on it.

The kernels hold the states as rows of floats. A user's functions get them in the shape and type of the start.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._native.mcmc.transition_kernels import Target
from mcx._util import checks
from mcx._util.arrays import real_array
from mcx._util.callbacks import Callback, point, shape_advice, with_extra_row
from mcx._util.types import Floats
from mcx.sampling._random_callback import RandomCallback
from mcx.sampling._sampler import Sampler
from mcx.sampling._scipy.adapters import as_sampler

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Space:
    """The form of a chain's state: one number or a vector, and which of its coordinates are integers."""

    is_scalar: bool  # whether a user's functions get the states in shape (n,), and not (n, d)
    is_integer: NDArray[np.bool_]  # one value for each coordinate

    @classmethod
    def holding(cls, name: str, states: Floats, is_scalar: bool, integer: Any) -> "Space":
        """Make the space that the user's `integer` describes, and check that the states lie in it."""
        with checks.naming("integer"):
            d, is_integer = states.shape[1], np.asarray(integer)
        if is_integer.dtype != bool or is_integer.shape not in ((), (d,)):
            raise TypeError(
                f"integer must be True, False, or one of those for each of {d} coordinates, not {integer!r}"
            )
        space = cls(is_scalar, np.broadcast_to(is_integer, d).copy())
        space.check(f"{name} has", states, np.arange(d))
        return space

    def check(self, subject: str, values: Floats, block: Indices) -> None:
        """Refuse values of the coordinates in `block` that are not finite, or not integers where they must be.

        Floats hold every integer only below 2**53. `subject` starts the message, as in "x0 has".
        """
        if not np.isfinite(values).all():
            raise ValueError(f"{subject} {values[~np.isfinite(values)][0]}, but states must be finite")
        if self.is_integer.any():
            counts = values[:, self.is_integer[block]]
            # States are held as floats, which merge neighbouring integers from 2**53 on.
            if (wrong := (counts != np.rint(counts)) | (np.abs(counts) >= 2**53)).any():
                raise ValueError(f"{subject} {counts[wrong][0]} where there must be an integer, below 2**53 in size")

    def typed(self, states: Floats) -> NDArray[Any]:
        """Convert the states to integers if every coordinate is one."""
        return states.astype(np.int64) if self.is_integer.all() else states

    def for_user(self, states: Floats) -> NDArray[Any]:
        """Return a copy of the states, in the shape and the type that a user's function expects."""
        return (states[:, 0] if self.is_scalar else states).astype(np.int64 if self.is_integer.all() else np.float64)

    def moved(self, function: RandomCallback, states: Floats, block: Indices, rng: Generator) -> Floats:
        """Return a copy of the states, in which a user's function has drawn new values for the block's coordinates."""
        name, given = function.name, function(self.for_user(states), rng, ~self.is_integer)
        values, (n, k) = real_array(f"the result of {name}", given), (len(states), len(block))
        if values.shape != (n, k) and (k > 1 or values.shape != (n,)):
            raise ValueError(
                f"{name} must return new values for each chain, shape {(n, k) if k > 1 else (n,)}, but it returned "
                f"shape {values.shape}" + (": draw with size=len(x)" if values.ndim < 1 + (k > 1) else "")
            )
        rows, result = values.reshape(n, k).astype(np.float64, copy=False), states.copy()
        self.check(f"{name} returned", rows, block)
        result[:, block] = rows
        return result


class LogDensity:
    """The target's log-density, which the user gave as a function or as a distribution."""

    def __init__(self, given: Any) -> None:
        self.given, function = given, given
        self.distribution: Sampler | None = None
        self.is_discrete = getattr(given, "__name__", "") == "logpmf"
        if any(hasattr(given, name) for name in ("logpdf", "logpmf")):
            sampler = self.distribution = as_sampler("logpdf", given)
            self.is_discrete, function = sampler._discrete, sampler.logpmf if sampler._discrete else sampler.logpdf
        self.callback = Callback("logpdf", function, is_log=True)

    def _checked(self, x: NDArray[Any], result: Any) -> Floats:
        """Convert the function's result at the points x to one float for each, or say what is wrong with it."""
        values = np.asarray(np.ma.filled(result.astype(np.float64), np.nan) if np.ma.isMA(result) else result)
        # SciPy squeezes away an axis of length 1, and a function of each coordinate keeps it.
        if (values.ndim == 0 and len(x) == 1) or values.shape == x.shape == (len(x), 1):
            values = values.reshape(len(x))
        if values.shape != (len(x),):
            raise ValueError(
                f"logpdf must return one value for each row of x, but for shape {x.shape} it returned {values.shape}"
                + shape_advice(x, values)
                + (". Starts for a univariate target have shape (chains, 1)" if values.shape == x.shape else "")
            )
        return self.callback.real(values)

    def at_start(self, name: str, states: Floats, space: Space) -> Floats:
        """Return the log-density at each chain's start, which must be finite. Errors call the start `name`."""
        x = space.for_user(states)
        if not self.callback.is_compiled and (more := with_extra_row(x)) is not None:
            # This is stricter than the callback's own test, which skips a single point and forgives an exception.
            self._checked(more, self.callback.anything(more))
        logs = self.at(states, space)
        if not np.isfinite(logs).all():
            chain = int(np.isfinite(logs).argmin())
            cause = "has zero density" if logs[chain] == -np.inf else "has no finite density"
            raise ValueError(
                f"{name} {cause}: logpdf is {logs[chain]} at {point(x[chain])}, the start of chain {chain}"
            )
        return logs

    def at(self, states: Floats, space: Space) -> Floats:
        """Return the log-density at these rows, whatever it is."""
        x = space.for_user(states)
        return self._checked(x, self.callback.anything(x)).copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return LogDensity, (self.given,)  # This is for workers, and never for storage.

    def target(self, space: Space) -> Target:
        """Wrap the function for the compiled kernels."""
        return Target(self.callback, self._checked, space.is_scalar, bool(space.is_integer.all()))
