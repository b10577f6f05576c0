"""`RandomState`, which has NumPy's legacy interface."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, overload

import numpy as np
from numpy.random import mtrand

from mcx._generator.base import source_for
from mcx._generator.interfaces import RandomStateMethods
from mcx._native.engines.lock import in_critical_section
from mcx._native.fill.method import register_owner
from mcx._util import checks
from mcx._util.pickling import Pickled
from mcx._util.types import LegacySeed, LegacyState, StateLike
from mcx.engines import PhiloxXoshiro
from mcx.engines._classic import Classic

_ENGINE = PhiloxXoshiro.__name__
# The format of the tuple from `get_state`. The words of version 1 held the key and the position. Those of version 2
# hold the key XOR the position, and then the position, so that the first word changes with every draw.
_TUPLE_VERSION = 2
_NUMPYS_FIELD = vars(mtrand.RandomState)["_bit_generator"]


@register_owner
class RandomState(RandomStateMethods, Pickled, np.random.RandomState):
    """A generator with the legacy interface of `numpy.random.RandomState`, on mcx's vectorised kernels.

    Use it for code that calls methods such as `rand`, `randn` and `randint`, and for libraries that need a
    ``RandomState``, such as scikit-learn. For new code, prefer `mcx.default_rng`.

    Parameters
    ----------
    seed : None, int, sequence of ints or BitGenerator, optional
        A non-negative integer or a sequence of them seeds the default bit generator,
        `mcx.engines.PhiloxXoshiro`. None, the default, seeds it from the operating system. A bit generator
        is used as it is.

    Raises
    ------
    TypeError
        If `seed` is of another type, such as a float or a string.
    ValueError
        If `seed` is negative.

    See Also
    --------
    mcx.Generator : The newer interface, which has more methods.

    Notes
    -----
    The distributions are NumPy's, but the seeded values are not: they are those of `mcx.Generator` for the
    same seed. A method that both classes have takes all the arguments of the ``Generator`` method, such as
    `dtype` and `out`.

    The functions of `mcx.random` are the methods of one global instance of this class.

    Examples
    --------
    The legacy methods draw from the same stream as a `mcx.Generator` with the same seed:

    >>> rng = mcx.random.RandomState(42)
    >>> rng.randn(3).round(3)
    array([ 0.153, -2.225,  0.478])
    >>> mcx.default_rng(42).standard_normal(3).round(3)
    array([ 0.153, -2.225,  0.478])
    """

    __module__ = "mcx.random"  # the name that pickles hold
    _PICKLE_VERSION = 1
    # `_own` is the bit generator that `seed` reseeds. It is the one in use, unless `set_state` was given the state
    # of another kind, such as NumPy's MT19937.
    __slots__ = ("_own", "_source")
    # While NumPy is patched this is a `mcx._interop.follower.Follower`, which must be told of each change of state.
    _follower: ClassVar[Any] = None

    def __init__(self, seed: LegacySeed | np.random.BitGenerator = None) -> None:
        engine: Any = seed if hasattr(seed, "capsule") else PhiloxXoshiro(_plain(seed))
        self._use(engine, engine)

    # NumPy reads and replaces its reference to the bit generator with no lock, which is safe only with the GIL.

    @property  # type: ignore[override, unused-ignore]
    def _bit_generator(self) -> np.random.BitGenerator:
        engine: np.random.BitGenerator = in_critical_section(self, _NUMPYS_FIELD.__get__, self)
        return engine

    @_bit_generator.setter
    def _bit_generator(self, engine: np.random.BitGenerator) -> None:
        in_critical_section(self, _NUMPYS_FIELD.__set__, self, engine)

    def __str__(self) -> str:
        return in_critical_section(self, super().__str__)

    def _use(self, engine: np.random.BitGenerator, own: Any) -> None:
        """Draw from `engine` from now on, and keep `own` as the bit generator that `seed` returns to."""
        # The source is kept if it can be: making one is slow, and compiled code on another thread may be using it.
        source = getattr(self, "_source", None)
        if source is None or source.bit_generator is not engine:
            source = source_for(engine, None)
        # This also clears the normal sample that NumPy's own methods cache.
        in_critical_section(self, super().__init__, engine)
        source.is_own = engine is own
        self._source, self._own = source, own
        if self._follower is not None:
            self._follower.restart(self)

    def seed(self, seed: LegacySeed = None) -> None:  # type: ignore[override, unused-ignore]
        """Reseed the generator in place, as if it had just been created with this seed.

        Parameters
        ----------
        seed : None, int or sequence of ints, optional
            A non-negative integer or a sequence of them. None, the default, takes a seed from the operating
            system.

        Raises
        ------
        TypeError
            If `seed` is of another type, such as a float or a string.
        ValueError
            If `seed` is negative.

        See Also
        --------
        set_state : Return to a saved point in the stream.

        Notes
        -----
        The generator keeps the kind of bit generator that it was created with, and returns to it if `set_state`
        had put another in its place.

        Examples
        --------
        Reseeding starts the same values again:

        >>> rng = mcx.random.RandomState(42)
        >>> rng.rand(3).round(3)
        array([0.321, 0.748, 0.941])
        >>> rng.seed(42)
        >>> rng.rand(3).round(3)
        array([0.321, 0.748, 0.941])
        """
        own = self._own  # which another thread may replace
        if isinstance(own, PhiloxXoshiro):
            PhiloxXoshiro.__init__(own, _plain(seed))
            if self._source.is_own and not own._seen_by_numpy:
                return  # NumPy has cached no normal sample, and clearing it would take longer than the seeding
        elif isinstance(own, Classic):
            own._reseed(_plain(seed))
        else:  # NumPy's bit generators do not survive a second __init__
            _put_state(own, type(own)(_plain(seed)).state)
        self._use(own, own)

    @overload  # type: ignore[override, unused-ignore]
    def get_state(self, legacy: Literal[False]) -> dict[str, Any]: ...
    @overload
    def get_state(self, legacy: bool = True) -> LegacyState: ...
    def get_state(self, legacy: bool = True) -> Any:
        """Return the state of the generator, which `set_state` can restore.

        Parameters
        ----------
        legacy : bool, optional
            If true, the default, the state is a tuple in NumPy's five-part layout. If false, it is a dict.

        Returns
        -------
        tuple or dict
            A copy of the state. For the default bit generator, the tuple holds the name ``'PhiloxXoshiro'``, an
            array of eight 32-bit words, a format version, and two zeros in the places where NumPy keeps a
            cached normal sample. For MT19937 it is NumPy's own tuple. Any other bit generator gives a dict.

        Raises
        ------
        TypeError
            If `legacy` is a list or an array.

        Warns
        -----
        RuntimeWarning
            If `legacy` is true but the bit generator has no tuple form.

        See Also
        --------
        set_state : Restore a state.

        Notes
        -----
        The first of the eight words depends on the seed and changes with every draw, so code that reads it to
        tell states apart works as it does with NumPy.

        Examples
        --------
        Save a checkpoint, and replay the values that followed it:

        >>> rng = mcx.random.RandomState(42)
        >>> checkpoint = rng.get_state()
        >>> rng.rand(3).round(3)
        array([0.321, 0.748, 0.941])
        >>> rng.set_state(checkpoint)
        >>> rng.rand(3).round(3)
        array([0.321, 0.748, 0.941])
        """
        state = self._own_state(checks.truth("legacy", legacy))
        return state if self._follower is None else self._follower.saved(self, state)

    def _own_state(self, legacy: bool) -> Any:
        """Return the state of this object alone, without what a patched NumPy adds to it."""
        engine = self._bit_generator
        state = engine.state
        if not legacy or state["bit_generator"] != _ENGINE:
            # NumPy's method holds no reference to the bit generator, so on `self` another thread could free that.
            return mtrand.RandomState(engine).get_state(legacy)  # type: ignore[call-overload, unused-ignore]
        key, position = state["state"]["key"], state["state"]["position"]
        words = [number >> shift & 0xFFFFFFFF for number in (key ^ position, position) for shift in range(0, 128, 32)]
        return _ENGINE, np.array(words, np.uint32), _TUPLE_VERSION, 0, 0.0

    def set_state(self, state: StateLike) -> None:
        """Restore a state that `get_state` returned.

        Parameters
        ----------
        state : tuple or dict
            The state, in either of the forms that `get_state` returns. The MT19937 state of NumPy's own
            ``RandomState`` is accepted too. Samples then come from that bit generator, by mcx's algorithms,
            until the next call of `seed`.

        Raises
        ------
        TypeError
            If `state` is not a tuple, a list or a dict.
        ValueError
            If `state` is damaged, or belongs to a bit generator other than this generator's own, the default
            one or MT19937. The generator is then left unchanged.

        See Also
        --------
        get_state : Save a state.
        seed : Start again from a seed.

        Examples
        --------
        Make one generator continue from the point that another has reached:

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

        engine = own = self._own
        if name != type(engine).__name__ and name in ("MT19937", _ENGINE):
            engine = np.random.MT19937(0) if name == "MT19937" else PhiloxXoshiro(0)
        if isinstance(engine, PhiloxXoshiro) and isinstance(state, Mapping) and not state.get("has_gauss"):
            engine.state = state  # the setter checks all of the state before it changes anything
            self._use(engine, own)
            return
        # A damaged state can leave one of NumPy's bit generators half set, so it is tried on a copy first.
        spare = mtrand.RandomState(copy.deepcopy(engine))
        try:
            spare.set_state(state)  # type: ignore[arg-type]
        except (IndexError, KeyError, OverflowError) as error:
            raise ValueError(f"state is damaged: {error}") from None
        if name == "MT19937" and not 0 <= spare._bit_generator.state["state"]["pos"] <= 624:
            raise ValueError("state is damaged: its position must be from 0 to 624")
        _put_state(engine, spare._bit_generator.state)
        self._use(engine, own)
        if isinstance(engine, PhiloxXoshiro):
            engine._seen_by_numpy = True  # if NumPy is patched, the state may include a cached normal sample
        if self._follower is not None:
            self._follower.restore(self, spare)

    def _pack(self) -> dict[str, Any]:
        return {"bit_generator": self._bit_generator, "own": self._own}

    def _unpack(self, stored: dict[str, Any]) -> None:
        self._use(stored["bit_generator"], stored["own"])


def _put_state(engine: np.random.BitGenerator, state: Mapping[str, Any]) -> None:
    """NumPy's bit generators do not take their lock for this, and a draw that is under way would undo it."""
    with engine.lock:
        engine.state = state


def _plain(seed: Any) -> Any:
    """Convert an array seed to Python ints: RandomState takes a 0-d array or a Series, but SeedSequence does not."""
    return np.asarray(seed).tolist() if hasattr(seed, "__array__") else seed


def _from_tuple(state: Any) -> dict[str, Any]:
    """Convert the tuple form of the default bit generator's state to the dict form."""
    words = np.asarray(state[1] if len(state) > 2 else [])
    if words.shape != (8,) or words.dtype.kind not in "iu" or words.min() < 0 or words.max() >= 2**32:
        raise ValueError("state is damaged: it must hold a name, eight 32-bit words and a version")
    first, position = (int.from_bytes(half.astype("<u4").tobytes(), "little") for half in (words[:4], words[4:]))
    version = checks.stored_version("state", {"version": checks.integer("state's version", state[2])}, _TUPLE_VERSION)
    key = first if version == 1 else first ^ position
    gaussian = dict(zip(("has_gauss", "gauss"), state[3:], strict=False))
    return {"bit_generator": _ENGINE, "version": 1, "state": {"key": key, "position": position}, **gaussian}
