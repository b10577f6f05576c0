"""A SciPy distribution whose functions are each checked against the others before their first use."""

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator
from mcx._parallel.silence import silenced
from mcx._util.types import Floats
from mcx.sampling._sampler import LackingError, Sampler
from mcx.sampling._scipy.consistency import HUGE, TOLERANCE, Comparison, Landmarks, Role

Answer = TypeVar("Answer")

# An impossible value from SciPy is put down to overflow, and repaired, only where less mass than this lies beyond it.
_FAR_TAIL = 1e-6
# A ppf whose formula cancels, such as (1 - q**c)**-1, is infinite near 0 or 1. It is then asked again at these
# distances from 0 or 1, in turn. If the answer there is already huge, the infinity was a true overflow, and stays.
_LAST_LEVELS = (2.0**-44, 2.0**-32, 2.0**-20)


@dataclass
class _Findings:
    """What is known of one distribution object: the functions that passed, and the cdf at a few points."""

    passed: set[Role] = field(default_factory=set)
    landmarks: Landmarks | None = None


# A loop of small calls with one distribution checks it once. Only what passed is kept, and what seems to contradict it
# is looked at afresh, so changing a distribution's parameters in place cannot cause a refusal.
_FINDINGS = weakref.WeakKeyDictionary[Any, _Findings]()


class Checked(Sampler):
    """A sampler that passes each call to `adapter`, once the function behind that call has passed its check.

    The adapter calls the functions of `distribution` as they are, and may return NaN from any but its ppf.
    """

    _has_slow_ppf = True

    def __init__(self, name: str, distribution: Any, adapter: Sampler, defines: Callable[[Role], bool]) -> None:
        self._name, self._adapter, self._defines, self._arguments = name, adapter, defines, {}
        self._bounds, self._dtype, self._discrete = adapter._bounds, adapter._dtype, adapter._discrete
        self._comparison: Comparison | None = None
        self._findings = _Findings()
        with contextlib.suppress(TypeError):  # from an object that cannot be hashed
            self._findings = _FINDINGS.setdefault(distribution, self._findings)

    def _ask(self, question: Callable[[Comparison], Answer]) -> Answer:
        """Put a question to the comparison, and silence SciPy's warnings, which are not about the user's points."""
        self._comparison = self._comparison or Comparison(self._adapter, self._defines)
        with silenced():
            return question(self._comparison)

    def trusted(self, role: Role) -> Sampler:
        """Return the adapter, or raise ValueError if the check finds fault with this function."""
        if role not in self._findings.passed:
            if fault := self._ask(lambda comparison: comparison.fault(role)):
                raise ValueError(f"{self._name} is not a consistent distribution: {fault}")
            self._findings.passed.add(role)
        return self._adapter

    def _bracket(self, x: NDArray[Any], afresh: bool) -> tuple[Floats, Floats]:
        """Return the least and the greatest value that the cdf can have at each point, given its known values."""
        if afresh or self._findings.landmarks is None:
            self._findings.landmarks = self._ask(Comparison.landmarks)
        places, values = self._findings.landmarks
        steps = np.concatenate([[0], values, [1]])
        return steps[np.searchsorted(places, x, "right")], steps[np.searchsorted(places, x, "left") + 1]

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        values = self.trusted("draws")._draw(rng, n)
        if n and np.isnan(values.min()):
            raise ValueError(f"{self._name} drew NaN")
        return values

    def _cdf(self, x: Floats) -> Floats:
        return self._repaired_cdf(x, self.trusted("cdf")._cdf(x))

    def _below(self, x: Floats) -> Floats:
        return self._repaired_cdf(np.nextafter(x, -np.inf), self.trusted("cdf")._below(x))

    def _repaired_cdf(self, x: Floats, values: Floats) -> Floats:
        """Return these values of the cdf, with impossible ones in a far tail replaced by 0 or 1.

        Far from the mass, a formula can overflow and a quadrature can miss the mass. Elsewhere, such a value is an
        error.
        """
        for afresh in False, True:
            least, greatest = self._bracket(x, afresh)
            wrong = ~((least - TOLERANCE <= values) & (values <= greatest + TOLERANCE))
            if not wrong.any():
                return values
        if (lost := wrong & (least < 1 - _FAR_TAIL) & (greatest > _FAR_TAIL)).any():
            at = int(lost.argmax())
            raise ValueError(
                f"{self._name}'s cdf is {'NaN' if np.isnan(values[at]) else f'{values[at]:.6g}'} at {x[at]}, but its "
                f"values elsewhere put it between {least[at]:.6g} and {greatest[at]:.6g}"
            )
        return np.where(wrong, np.rint(least), values)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        x = self.trusted("ppf")._ppf(q)
        lost = np.flatnonzero(np.isinf(x) & (q > 0) & (q < 1))
        for level in _LAST_LEVELS if len(lost) else ():
            nearer = self._adapter._ppf(q[lost].clip(level, 1 - level))
            x[lost], lost = np.where(np.abs(nearer) < HUGE, nearer, x[lost]), lost[np.isinf(nearer)]
        return x.clip(*self._bounds)

    def log_density_or_nan(self, x: NDArray[Any]) -> Floats:
        """Return SciPy's log-density as it is, for a caller that has its own rules for NaN."""
        return self.trusted("density")._log_density(x)

    def _log_density(self, x: NDArray[Any]) -> Floats:
        logs = self.log_density_or_nan(x)
        if len(undefined := np.flatnonzero(np.isnan(logs))):
            least, greatest = self._bracket(x[undefined], True)
            logs[undefined[(least >= 1 - _FAR_TAIL) | (greatest <= _FAR_TAIL)]] = -np.inf
        return logs

    def _lacks(self, what: str, reason: str = "") -> LackingError:
        return self._adapter._lacks(what, reason)
