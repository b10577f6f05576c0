"""`patch_numpy` and `unpatch_numpy`: the switch that makes ``numpy.random`` mcx."""

from __future__ import annotations

import contextlib
import functools
import gc
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager

import numpy.random
from numpy.random import _pickle, mtrand

import mcx.exact
import mcx.random
from mcx._interop import patch_numba, stand_ins
from mcx._interop.follower import Follower
from mcx._interop.import_hook import ImportHook
from mcx._native.engines.lock import EngineLock
from mcx._native.exact.state import set_class
from mcx._util import checks
from mcx.engines import PhiloxXoshiro
from mcx.exact._functions import FUNCTIONS, NUMPYS_GLOBAL

_lock = EngineLock()  # guards the variables below
_requests: list[_Request] = []  # the patch is on while there are any, and the last says which kind
_suspensions = 0
_follower: Follower | None = None  # while the patch is on and not exact
_originals: dict[tuple[object, str], object] = {}  # empty while NumPy has its own names


def patch_numpy(*, exact: bool = False) -> AbstractContextManager[None]:
    """Make ``numpy.random`` draw from mcx, also inside SciPy, scikit-learn and pandas.

    The functions of ``numpy.random``, along with ``default_rng``, ``Generator`` and ``RandomState``, become those of
    `mcx.random`, or of `mcx.exact`, in all threads. Generators that were made earlier stay NumPy's, and keep working.

    Parameters
    ----------
    exact : bool, optional
        False, the default, switches to `mcx.random`, which is fastest, and has other seeded values than NumPy. Seed
        after patching, since a seed that NumPy was given before is not carried over. True switches to `mcx.exact`,
        which keeps NumPy's values and its global state. If calls of both kinds are in force, the latest decides.

    Returns
    -------
    context manager
        The patch is on as soon as this function returns. In a ``with`` statement it lasts until the block ends, or
        longer if another call of `patch_numpy` is still in force. After a plain call it lasts until `unpatch_numpy`.

    Raises
    ------
    TypeError
        If `exact` is not a truth value.

    See Also
    --------
    unpatch_numpy : Undo the patch.

    Notes
    -----
    ``python -m mcx run [--exact] script.py`` patches a program without an edit, and also reaches worker processes that
    start a fresh interpreter, which this function does not.

    Examples
    --------
    Inside the block, SciPy draws from mcx without being told to.

    >>> from scipy import stats
    >>> with mcx.patch_numpy():
    ...     np.random.seed(0)
    ...     value = stats.norm.rvs()
    >>> bool(value == mcx.default_rng(0).standard_normal())
    True

    After the block, NumPy has its own functions again.

    >>> np.random.default_rng is mcx.default_rng
    False

    With `exact`, a seeded program only gets faster.

    >>> with mcx.patch_numpy(exact=True):
    ...     values = stats.norm.rvs(size=1000, random_state=0)
    >>> np.array_equal(values, stats.norm.rvs(size=1000, random_state=0))
    True
    """
    request = _Request(checks.truth("exact", exact))
    request.__enter__()
    return request


def unpatch_numpy() -> None:
    """Undo `patch_numpy`, however often it was called.

    NumPy gets back its own functions and classes, and its global state resumes from where the patch found it, or
    from where `mcx.exact` has left it. If NumPy is not patched, this does nothing.

    See Also
    --------
    patch_numpy : Make ``numpy.random`` draw from mcx.

    Examples
    --------
    A patch that is made by a plain call lasts until it is undone.

    >>> patch = mcx.patch_numpy()
    >>> np.random.default_rng is mcx.default_rng
    True
    >>> mcx.unpatch_numpy()
    >>> np.random.default_rng is mcx.default_rng
    False
    """
    with _lock:
        _requests.clear()
        _update()


@contextlib.contextmanager
def suspended() -> Iterator[None]:
    """Give ``numpy.random`` its own names for a block, in all threads. They keep the patch's global state.

    Blocks may nest or overlap, and the patch may be turned on or off inside one.
    """
    global _suspensions
    try:
        with _lock:
            _suspensions += 1
            _update()
        yield
    finally:
        with _lock:
            _suspensions -= 1
            _update()


_numba_hook = ImportHook(patch_numba.is_numba, lambda name: suspended())


class _Request:
    """One call of `patch_numpy`. Each withdraws only itself, so blocks may end in any order, as they do in threads."""

    def __init__(self, exact: bool) -> None:
        self.exact = exact

    def __enter__(self) -> None:
        with _lock:
            if self not in _requests:
                _requests.append(self)
            _update()

    def __exit__(self, *error: object) -> None:
        with _lock:
            if self in _requests:
                _requests.remove(self)
            _update()


def _update() -> None:
    """Bring NumPy into line with the requests and the suspensions."""
    global _follower
    ours, exact = mcx.random.mtrand._rand, bool(_requests) and _requests[-1].exact
    was_exact = type(NUMPYS_GLOBAL) is mcx.exact.RandomState
    if not _requests or _suspensions or exact != was_exact:
        for (owner, name), original in _originals.items():
            setattr(owner, name, original)
        _originals.clear()

    if exact != was_exact:
        # SciPy and scikit-learn draw from this object when they are given no seed, and many keep hold of it.
        set_class(NUMPYS_GLOBAL, mcx.exact.RandomState if exact else mtrand.RandomState)
    if _requests and not exact and _follower is None:
        _follower = Follower(NUMPYS_GLOBAL, ours)
        _rebind_scipy(NUMPYS_GLOBAL, ours)
    elif (exact or not _requests) and _follower is not None:
        follower, _follower = _follower, None
        follower.stop()
        _rebind_scipy(ours, NUMPYS_GLOBAL)

    (_numba_hook.install if _requests else _numba_hook.remove)()
    if _requests and not _suspensions and not _originals:
        for (owner, name), replacement in (_exact_replacements() if exact else _replacements()).items():
            if hasattr(owner, name):
                _originals[owner, name] = getattr(owner, name)
                setattr(owner, name, replacement)


def _replacements() -> dict[tuple[object, str], object]:
    """Return the new value of each (owner, attribute) that the patch sets.

    Pickles of NumPy's objects find their classes in the modules that define them, so those names are left alone.
    """
    functions = [name for name in mcx.random.mtrand.__all__ if name != "RandomState"]
    return {
        **{(module, name): getattr(mcx.random, name) for module in (numpy.random, mtrand) for name in functions},
        (mtrand, "_rand"): mcx.random.mtrand._rand,  # which SciPy and scikit-learn take when they are given no seed
        (numpy.random, "default_rng"): mcx.random.default_rng,
        (numpy.random, "Generator"): stand_ins.Generator,
        (numpy.random, "RandomState"): stand_ins.RandomState,
        # Pickles from before NumPy 1.17 call this, and it would look up the stand-in.
        (numpy.random, "__RandomState_ctor"): functools.partial(mtrand.RandomState, 0),
        (PhiloxXoshiro, "_seed_seq"): property(_seed_sequence),
        **patch_numba.replacements(),
    }


def _exact_replacements() -> dict[tuple[object, str], object]:
    """Return the same for the exact patch.

    A program that knows nothing of mcx should write pickles that load without it. So they are NumPy's own, and it is
    NumPy's functions for loading them that make the faster objects.
    """
    classes = (mcx.exact.Generator, mcx.exact.RandomState)
    return {
        **{(module, name): function for module in (numpy.random, mtrand) for name, function in FUNCTIONS.items()},
        **{(module, kind.__name__): kind for module in (numpy.random, _pickle) for kind in classes},
        **{(kind, "__reduce__"): kind.__mro__[1].__reduce__ for kind in classes},
        (numpy.random, "default_rng"): mcx.exact.default_rng,
    }


def _seed_sequence(engine: PhiloxXoshiro) -> object:
    """Return the engine's ``_seed_seq`` as SciPy expects it.

    NumPy's ``seed`` sets that attribute to None, which is how SciPy tells that the global state was seeded.
    """
    is_global = engine is mcx.random.get_bit_generator()
    return None if is_global and not mcx.random.mtrand._is_unseeded() else engine.seed_seq


def _rebind_scipy(old: object, new: object) -> None:
    """Replace `old` by `new` in SciPy's distributions, each of which keeps the hidden ``RandomState`` that it found."""
    if "scipy.stats" not in sys.modules:
        return
    for holder in gc.get_referrers(old):
        # Python keeps an object's attributes either in a dict or, until that is asked for, in the object itself.
        attributes = holder if type(holder) is dict else getattr(holder, "__dict__", {})
        if attributes.get("_random_state") is old:
            attributes["_random_state"] = new
