"""`RandomState`: NumPy's older interface."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Mapping
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from mcx import _checks
from mcx._methods import source_for
from mcx._methods.shared import Shared
from mcx._native import counts, integers, normal, uniform
from mcx._pickling import Pickled
from mcx._typing import Out, Seed, Size
from mcx.engines import PhiloxXoshiro
from mcx.engines._classic import Classic

_ENGINE = PhiloxXoshiro.__name__


class RandomState(Shared, Pickled, np.random.RandomState):
    """A `numpy.random.RandomState` whose methods run on mcx's kernels. scikit-learn accepts it.

    The interface and the laws are NumPy's; the seeded values are not, but are those of `mcx.Generator`.

    Parameters
    ----------
    seed : None, int, sequence of ints or BitGenerator, optional
        An engine is used as it is. Anything else seeds the default engine.

    Examples
    --------
    >>> mcx.random.RandomState(42).randn() == mcx.default_rng(42).standard_normal()
    True
    """

    __module__ = "mcx.random"  # the name that pickles hold
    _PICKLE_VERSION = 1
    # `_own` is the engine that `seed` seeds. Only a state from NumPy's MT19937 puts another in its place.
    __slots__ = ("_own", "_source")

    def __init__(self, seed: Seed | np.random.BitGenerator = None) -> None:
        engine: Any = seed if hasattr(seed, "capsule") else PhiloxXoshiro(_plain(seed))
        self._use(engine)
        self._own = engine

    def _use(self, engine: np.random.BitGenerator) -> None:
        source = source_for(engine, None)
        super().__init__(engine)
        self._source = source

    def seed(self, seed: Any = None) -> None:
        """Seed the engine again, as if this object were new.

        Examples
        --------
        >>> state = mcx.random.RandomState()
        >>> state.seed(42)
        >>> state.rand() == mcx.random.RandomState(42).rand()
        True
        """
        if isinstance(self._own, PhiloxXoshiro):
            PhiloxXoshiro.__init__(self._own, _plain(seed))
        elif isinstance(self._own, Classic):
            self._own._reseed(_plain(seed))
        else:  # NumPy's engines do not survive a second __init__
            self._own.state = type(self._own)(_plain(seed)).state
        self._use(self._own)

    def get_state(self, legacy: bool = True) -> Any:
        """Return the state, for `set_state`: a tuple in NumPy's five-part layout, or a dict if `legacy` is false.

        Examples
        --------
        >>> mcx.random.RandomState(42).get_state()[0]
        'PhiloxXoshiro'
        """
        state = self._bit_generator.state
        if not legacy or state["bit_generator"] != _ENGINE:
            return super().get_state(legacy)  # type: ignore[call-overload, unused-ignore]
        fields = state["state"]
        words = [number >> shift & 0xFFFFFFFF for number in fields.values() for shift in range(0, 128, 32)]
        return _ENGINE, np.array(words, np.uint32), state["version"], 0, 0.0

    def set_state(self, state: Any) -> None:
        """Restore what `get_state` returned.

        A state of NumPy's own ``RandomState`` is taken too. Draws then come from that MT19937, until the next `seed`.

        Examples
        --------
        >>> first, second = mcx.random.RandomState(1), mcx.random.RandomState(2)
        >>> second.set_state(first.get_state())
        >>> first.rand() == second.rand()
        True
        """
        if isinstance(state, tuple | list) and state and state[0] == _ENGINE:
            state = _from_tuple(state)
        if not isinstance(state, Mapping | tuple | list):
            raise TypeError(f"state must be a dict or a tuple, not {type(state).__name__}")
        name = state.get("bit_generator") if isinstance(state, Mapping) else "MT19937"

        engine = self._own
        if name != type(engine).__name__ and name in ("MT19937", _ENGINE):
            engine = np.random.MT19937(0) if name == "MT19937" else PhiloxXoshiro(0)
        # NumPy's engines can be left half set by a damaged state, so it is tried on a spare one first.
        spare = np.random.RandomState(copy.deepcopy(engine))
        try:
            spare.set_state(state)  # type: ignore[arg-type]
        except (IndexError, KeyError, OverflowError) as error:
            raise ValueError(f"state is damaged: {error}") from None
        if name == "MT19937" and not 0 <= spare._bit_generator.state["state"]["pos"] <= 624:
            raise ValueError("state is damaged: its position must be from 0 to 624")
        engine.state = spare._bit_generator.state
        self._use(engine)

    def _pack(self) -> dict[str, Any]:
        return {"bit_generator": self._bit_generator, "own": self._own}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._use(stored["bit_generator"])
        self._own = stored["own"]

    def random_sample(self, size: Size = None) -> Any:
        """Uniform values between 0 and 1: the same as `random`.

        Examples
        --------
        >>> mcx.random.RandomState(1).random_sample((2, 3)).shape
        (2, 3)
        """
        return uniform.random(self._source, size, np.float64, None)

    def rand(self, *args: SupportsIndex) -> Any:
        """Uniform values between 0 and 1, in an array whose dimensions are the arguments.

        Examples
        --------
        >>> mcx.random.RandomState(1).rand(2, 3).shape
        (2, 3)
        """
        return uniform.random(self._source, args or None, np.float64, None)

    def randn(self, *args: SupportsIndex) -> Any:
        """Standard normal values, in an array whose dimensions are the arguments.

        Examples
        --------
        >>> mcx.random.RandomState(1).randn(1000, 1000).std().round(2).item()
        1.0
        """
        return normal.standard_normal(self._source, args or None, np.float64, None)

    def randint(
        self, low: ArrayLike, high: ArrayLike | None = None, size: Size = None, dtype: DTypeLike | None = int
    ) -> Any:
        """Uniform integers in ``[low, high)``, or in ``[0, low)`` without `high`.

        Examples
        --------
        >>> np.unique(mcx.random.RandomState(1).randint(1, 7, 1000))
        array([1, 2, 3, 4, 5, 6])
        """
        return integers.integers(self._source, low, high, size, dtype, False)

    def random_integers(self, low: Any, high: Any = None, size: Size = None) -> Any:
        """Uniform integers in ``[low, high]``, or in ``[1, low]`` without `high`. Deprecated, as in NumPy.

        Examples
        --------
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):
        ...     np.unique(mcx.random.RandomState(1).random_integers(6, size=1000))
        array([1, 2, 3, 4, 5, 6])
        """
        low, high = (1, low) if high is None else (low, high)
        warnings.warn(f"random_integers is deprecated: call randint({low}, {high} + 1)", DeprecationWarning, 2)
        return integers.integers(self._source, low, high, size, np.int64, True)

    def tomaxint(self, size: Size = None) -> Any:
        """Uniform integers from 0 to the largest int64.

        Examples
        --------
        >>> mcx.random.RandomState(1).tomaxint(3).dtype
        dtype('int64')
        """
        return integers.integers(self._source, 0, 2**63, size, int, False)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DTypeLike | None = np.float64,
        out: Out = None,
    ) -> Any:
        """Uniform values from `low`, which can be drawn, to `high`, which cannot and may be the smaller.

        Examples
        --------
        >>> mcx.random.RandomState(1).uniform(3, -1, 10**6).mean().round(2).item()
        1.0
        """
        try:
            return uniform.uniform(self._source, size, dtype, out, low, high)
        except ValueError as error:
            if error.args != ("high - low < 0",):
                raise
        signs = np.copysign(1.0, np.subtract(high, low, dtype=np.float64))
        values = uniform.uniform(self._source, size, dtype, out, signs * low, signs * high)
        return np.multiply(values, signs, out=values) if isinstance(values, np.ndarray) else float(signs * values)

    def hypergeometric(self, ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike, size: Size = None) -> Any:
        """The number of good items among `nsample` drawn without replacement. Both kinds must number below 2**52.

        Examples
        --------
        >>> mcx.random.RandomState(1).hypergeometric(10**12, 3 * 10**12, 100, 10**5).mean().round(1).item()
        25.0
        """
        return counts.large_hypergeometric(self._source, size, None, None, ngood, nbad, nsample)


def _plain(seed: Any) -> Any:
    """RandomState, unlike SeedSequence, takes any array of integers, such as a 0-d one or a pandas Series."""
    return np.asarray(seed).tolist() if hasattr(seed, "__array__") else seed


def _from_tuple(state: Any) -> dict[str, Any]:
    words = np.asarray(state[1] if len(state) > 2 else [])
    if words.shape != (8,) or words.dtype.kind not in "iu" or words.min() < 0 or words.max() >= 2**32:
        raise ValueError("state is damaged: it must hold a name, eight 32-bit words and a version")
    key, position = (int.from_bytes(half.astype("<u4").tobytes(), "little") for half in (words[:4], words[4:]))
    version = _checks.integer("state's version", state[2])
    return {"bit_generator": _ENGINE, "version": version, "state": {"key": key, "position": position}}
