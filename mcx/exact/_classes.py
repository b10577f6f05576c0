"""The subclasses of NumPy's ``RandomState`` and ``Generator``. They add faster methods, and store nothing."""

import functools
from typing import Any

import numpy as np
from numpy.random import MT19937, _generator, mtrand
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike, NDArray

from mcx._util.stand_in import StandIn
from mcx.exact import _methods


class _NoSeed(ISeedSequence):
    """Spares a new MT19937 the hashing of a seed sequence, when its state is about to be overwritten."""

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        return np.zeros(n_words, object)  # NumPy reads these one by one, and Python's integers are the quickest


class RandomState(mtrand.RandomState, metaclass=StandIn):
    """NumPy's legacy generator, with the same values and faster methods.

    Parameters
    ----------
    seed : None, int, sequence of ints or bit generator, optional
        An integer below 2**32, or a sequence of them, seeds a Mersenne Twister as NumPy does. None, the default, seeds
        one from the operating system. A bit generator is used as it is.

    Raises
    ------
    TypeError
        If `seed` is of another type, such as a float.
    ValueError
        If `seed` is negative or too large.

    See Also
    --------
    mcx.random.RandomState : The same interface, faster still, with other values.

    Notes
    -----
    The methods are documented by NumPy. ``isinstance`` counts NumPy's own objects as instances of this class.

    Examples
    --------
    The values are NumPy's, and either class can go on from the other's state:

    >>> ours, theirs = mcx.exact.RandomState(0), np.random.RandomState(0)
    >>> np.array_equal(ours.randn(1001), theirs.randn(1001))
    True
    >>> theirs.set_state(ours.get_state())
    >>> theirs.randn() == ours.randn()
    True
    """

    __module__ = "mcx.exact"  # the name that pickles hold
    __slots__ = ()
    _stands_for = (mtrand.RandomState,)

    def __init__(self, seed: Any = None) -> None:
        # `self` may be of NumPy's class, if an older subclass calls np.random.RandomState.__init__ under the patch.
        if type(seed) in (int, np.int64, np.int32, np.uint32) and 0 <= int(seed) < 2**32:
            mtrand.RandomState.__init__(self, MT19937(_NoSeed()))  # type: ignore[arg-type]
            mtrand.RandomState.seed(self, seed)
        else:
            mtrand.RandomState.__init__(self, seed)

    def __reduce__(self) -> tuple[Any, ...]:
        """As in NumPy, a pickle forgets a user's subclass. The state is in NumPy's format."""
        return RandomState, (self._bit_generator,), self.get_state(legacy=False)


class Generator(_generator.Generator, metaclass=StandIn):
    """NumPy's ``Generator``, with the same values and faster methods.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        The source of random bits. Any will do, and ``PCG64`` and ``MT19937`` gain the most.

    Raises
    ------
    AttributeError
        If `bit_generator` is not a bit generator, as in NumPy.

    See Also
    --------
    default_rng : Make one from a seed.
    mcx.Generator : The same interface, faster still, with other values.

    Notes
    -----
    The methods are documented by NumPy. ``isinstance`` counts NumPy's own objects as instances of this class.

    Examples
    --------
    To speed up a generator that other code has made, wrap its bit generator. The two then share one stream:

    >>> theirs = np.random.default_rng(0)
    >>> ours = mcx.exact.Generator(theirs.bit_generator)
    >>> [ours.random(), theirs.random()] == np.random.default_rng(0).random(2).tolist()
    True
    """

    __module__ = "mcx.exact"
    __slots__ = ()
    _stands_for = (_generator.Generator,)

    def __reduce__(self) -> tuple[Any, ...]:
        """As in NumPy, a pickle forgets a user's subclass."""
        return Generator, (self.bit_generator,)


@functools.cache
def _default_engine() -> Any:
    return type(_generator.default_rng(0).bit_generator)


def default_rng(seed: Any = None) -> Generator:
    """Create a `Generator` that gives the values of ``numpy.random.default_rng(seed)``.

    Parameters
    ----------
    seed : None, int, sequence of ints, SeedSequence, bit generator or generator, optional
        Whatever the installed NumPy takes. None, the default, takes a seed from the operating system.

    Returns
    -------
    Generator
        A new generator, or `seed` itself if that is a ``Generator`` of any kind, as in NumPy.

    Raises
    ------
    TypeError
        If `seed` is of another type, such as a float.
    ValueError
        If `seed` is negative.

    See Also
    --------
    mcx.default_rng : A faster generator, with other values.

    Examples
    --------
    A seeded result stays what it was with NumPy:

    >>> rolls = mcx.exact.default_rng(42).integers(1, 7, 10**5)
    >>> np.array_equal(rolls, np.random.default_rng(42).integers(1, 7, 10**5))
    True
    """
    if type(seed) is int:  # the usual call, which need not make NumPy's generator first
        return Generator(_default_engine()(seed))
    rng: Any = _generator.default_rng(seed)
    return rng if rng is seed else Generator(rng.bit_generator)


default_rng.__module__ = "mcx.exact"
_methods.install(RandomState, mtrand.RandomState)
_methods.install(Generator, _generator.Generator)
