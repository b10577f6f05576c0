"""`Generator` and `default_rng`."""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from mcx._generator.base import source_for
from mcx._generator.interfaces import GeneratorMethods
from mcx._native.fill.arguments import raise_named
from mcx._native.fill.method import register_owner
from mcx._parallel import locks
from mcx._util.limits import checked_children
from mcx._util.pickling import Pickled
from mcx._util.types import RngLike
from mcx.engines import PhiloxXoshiro

# This is true inside `numpys_classes`.
NUMPYS_CLASSES = contextvars.ContextVar("NUMPYS_CLASSES", default=False)


@register_owner
class Generator(GeneratorMethods, Pickled, np.random.Generator):
    """A random number generator with the interface of `numpy.random.Generator`, on mcx's vectorised kernels.

    Most code should make one with `default_rng`. It has all of NumPy's sampling methods, with the same
    distributions but different seeded values, and adds `bernoulli`, `categorical`, `complex_normal` and
    `truncated_normal`. It is a subclass of NumPy's class, so SciPy and pandas accept it.

    Parameters
    ----------
    bit_generator : numpy.random.BitGenerator
        The source of random bits, from `mcx.engines` or from NumPy. `mcx.engines.PhiloxXoshiro`, which
        `default_rng` uses, is the fastest. It is also the only one with which arrays are filled by several
        threads, and with which the values do not depend on how calls are split.
    threads : int, optional
        The greatest number of threads that may fill a large array. It never changes the values. The default
        is the first that is set of the environment variable ``MCX_NUM_THREADS``, a limit from threadpoolctl, and
        ``OMP_NUM_THREADS``. Otherwise it is 1 in a worker of a process pool, and elsewhere the number of CPUs that
        the process may use, within any quota of its container.

    Raises
    ------
    TypeError
        If `bit_generator` is not a bit generator, as when it is a seed, or if `threads` is not an integer.
    ValueError
        If `bit_generator` is a class and not an instance, or if `threads` is below 1.

    See Also
    --------
    default_rng : The usual way to make a generator, from a seed.
    mcx.random.RandomState : NumPy's legacy interface, on the same kernels.

    Notes
    -----
    The default bit generator is counter-based: a sample depends only on the seed, its position in the
    stream and its parameters. The values are therefore the same on every CPU and for any number of threads.

    The parameters of the univariate distributions broadcast against each other and against `size`, as in
    NumPy. They are read by position, so a masked parameter, or pandas parameters whose labels are in
    different orders, give a ``RuntimeWarning``. Every continuous distribution also takes `dtype` and `out`.
    A call with an invalid argument leaves the state of the generator unchanged.

    Threads may share a generator, but the values that each gets then depend on timing. For reproducible
    parallel work, give each thread or process a child from `spawn`. mcx is not suitable for cryptography.

    Examples
    --------
    Make a generator on a bit generator of your choice, and draw from it:

    >>> rng = mcx.Generator(mcx.engines.PhiloxXoshiro(42))
    >>> rng.normal([0, 100], size=(2, 2)).round(2)
    array([[  0.15,  97.77],
           [  0.48, 100.  ]])

    With this bit generator, two short calls give the same values as one long call:

    >>> first, second = mcx.default_rng(7), mcx.default_rng(7)
    >>> pieces = np.concatenate([first.gamma(2, size=3), first.gamma(2, size=5)])
    >>> np.array_equal(pieces, second.gamma(2, size=8))
    True
    """

    __module__ = "mcx"  # the name that pickles hold
    _PICKLE_VERSION = 1
    __slots__ = ("_source",)

    def __init__(self, bit_generator: np.random.BitGenerator, *, threads: int | None = None) -> None:
        # Everything that can fail comes before NumPy's __init__, which releases the old bit generator at once.
        source = source_for(bit_generator, threads)
        super().__init__(bit_generator)
        self._source = source

    def spawn(self, n_children: int) -> list[Self]:  # type: ignore[override]
        """Create independent child generators, such as one for each thread, process or replicate.

        Parameters
        ----------
        n_children : int
            The number of children, from 0 to 10,000,000.

        Returns
        -------
        list of Generator
            The children. Each has the same kind of bit generator and the same `threads` setting as its parent.

        Raises
        ------
        TypeError
            If `n_children` is not an integer, or if the bit generator has no seed sequence that can spawn.
        ValueError
            If `n_children` is outside its range.

        See Also
        --------
        numpy.random.SeedSequence.spawn : The way in which the children's seeds are derived.

        Notes
        -----
        The children depend on the parent's seed and on how many it has spawned before, but not on what it has
        drawn. Each call gives new children, even when several threads call at once.

        The children of a classic bit generator with a short period, such as a small LCG, start at random points
        of one cycle, and so can overlap.

        Examples
        --------
        Give each of three replicates its own stream. The results do not depend on the order in which they run:

        >>> children = mcx.default_rng(42).spawn(3)
        >>> [round(child.random(), 3) for child in children]
        [0.736, 0.138, 0.756]
        >>> [round(child.random(), 3) for child in reversed(mcx.default_rng(42).spawn(3))]
        [0.756, 0.138, 0.736]
        """
        count = checked_children(n_children)
        with locks.spawning:
            engines = self.bit_generator.spawn(count)
        children = [type(self)(engine) for engine in engines]
        for child in children:
            child._source.thread_pool.threads = self._source.thread_pool.threads
        return children

    def _pack(self) -> dict[str, Any]:
        return {"bit_generator": self.bit_generator, "threads": self._source.thread_pool.threads}

    def _unpack(self, stored: dict[str, Any]) -> None:
        Generator.__init__(self, stored["bit_generator"], threads=stored["threads"])


def default_rng(seed: RngLike = None, *, threads: int | None = None) -> Generator:
    """Create a `Generator` from a seed, or wrap an existing source of random numbers in one.

    Parameters
    ----------
    seed : None, int, sequence of ints, SeedSequence, bit generator or generator, optional
        A non-negative integer, a sequence of them or a ``SeedSequence`` seeds the default bit generator,
        `mcx.engines.PhiloxXoshiro`. None, the default, seeds it from the operating system. A bit generator,
        a NumPy ``Generator`` or a ``RandomState`` is wrapped, and shares its state with the result. An
        `mcx.Generator` is returned as it is, or is wrapped likewise if `threads` is given.
    threads : int, optional
        The greatest number of threads that may fill a large array. It never changes the values. The default
        is the first that is set of the environment variable ``MCX_NUM_THREADS``, a limit from threadpoolctl, and
        ``OMP_NUM_THREADS``. Otherwise it is 1 in a worker of a process pool, and elsewhere the number of CPUs that
        the process may use, within any quota of its container.

    Returns
    -------
    Generator
        The generator.

    Raises
    ------
    TypeError
        If `seed` is of another type, such as a float or a string, or if `threads` is not an integer.
    ValueError
        If `seed` is negative, or if `threads` is below 1.

    See Also
    --------
    Generator : The sampling methods, and what is guaranteed about their values.
    Generator.spawn : Independent generators for parallel work.

    Notes
    -----
    The default bit generator is counter-based. Philox [1]_ turns the seed and the number of a block of the
    stream into starting states for xoshiro256++ [2]_, which generates that block. The same seed gives
    different values from ``numpy.random.default_rng``.

    References
    ----------
    .. [1] J. K. Salmon, M. A. Moraes, R. O. Dror and D. E. Shaw, "Parallel random numbers: as easy as 1, 2,
           3", Proceedings of SC11, 2011.
    .. [2] D. Blackman and S. Vigna, "Scrambled linear pseudorandom number generators", ACM Transactions on
           Mathematical Software 47, 2021.

    Examples
    --------
    The same seed always gives the same values:

    >>> rng = mcx.default_rng(42)
    >>> rng.random(3).round(3)
    array([0.321, 0.748, 0.941])
    >>> mcx.default_rng(42).random(3).round(3)
    array([0.321, 0.748, 0.941])

    A generator is passed through, so a function of your own can accept either a seed or a generator:

    >>> mcx.default_rng(rng) is rng
    True
    """
    if type(seed) is int:  # the usual case first: a seed for each replicate puts this function in a hot loop
        return Generator(PhiloxXoshiro(seed), threads=threads)
    if isinstance(seed, Generator) and threads is None:
        return seed
    if isinstance(seed, np.random.Generator):
        engine = seed.bit_generator
    elif isinstance(seed, np.random.RandomState):
        engine = seed._bit_generator
    elif isinstance(seed, np.random.BitGenerator):
        engine = seed
    else:
        engine = PhiloxXoshiro(seed)
    return Generator(engine, threads=threads)


def generator_from(rng: RngLike) -> Generator:
    """Call `default_rng` on an argument that is named `rng`, so that any error gives that name."""
    try:
        return default_rng(rng)
    except (TypeError, ValueError) as error:
        raise_named("rng", error)


@contextlib.contextmanager
def numpys_classes() -> Iterator[None]:
    """Make ``np.random.Generator`` create NumPy's own object in this block and thread, even if NumPy is patched.

    mcx uses this wherever it has SciPy draw samples, so that its seeded results do not depend on `mcx.patch_numpy`.
    """
    token = NUMPYS_CLASSES.set(True)
    try:
        yield
    finally:
        NUMPYS_CLASSES.reset(token)
