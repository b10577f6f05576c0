"""A fast path serves a method only if it agrees with the installed NumPy."""

import functools
import platform

import numpy as np
import pytest

from mcx import exact
from mcx._native.exact.path import Guard
from mcx._native.exact.state import Layout
from mcx._native.fill.method import FastMethod
from mcx.exact import _check, _methods
from tests.support.helpers import output_of, python

MOST_USED = ["rand", "randn", "randint", "random", "uniform", "normal", "choice", "shuffle", "permutation"]


def test_this_numpy_gets_every_fast_path():
    """Otherwise the comparisons with NumPy would be comparing it with itself."""
    refused = {name for name, guard in _methods.GUARDS.items() if not guard.agrees()}
    assert len(_methods.GUARDS) == 60
    assert not refused & {f"RandomState.{name}" for name in MOST_USED}
    assert not [name for name in refused if name.startswith("Generator")]
    if platform.machine() in ("x86_64", "AMD64"):  # elsewhere NumPy's compiler may fuse, and some methods then stay its
        assert not refused


def later_numpy(change):
    """A Generator whose `integers` has changed, with mcx's fast path in front of it as `install` puts it."""
    original = np.random.Generator.integers

    def integers(self, low, high=None, size=None, dtype=np.int64, endpoint=False):
        return change(self, functools.partial(original, self, low, high, size, dtype, endpoint), size)

    layout = Layout(np.random.Generator)
    candidate = _methods._generator_candidates(layout)["integers"]
    guard = Guard(candidate.path, functools.partial(_check.agrees, layout, integers, candidate))
    return guard, FastMethod(guard, integers), integers


def fails(rng, draw, size):
    raise NotImplementedError("gone")


@pytest.mark.parametrize(
    "change",
    [
        lambda rng, draw, size: draw() if size is None else draw()[::-1],
        lambda rng, draw, size: (draw(), rng.bit_generator.random_raw())[0],
        lambda rng, draw, size: int(draw()) if size is None else draw(),
        lambda rng, draw, size: draw() if isinstance(rng.bit_generator, np.random.PCG64) else (draw(), draw())[1],
    ],
    ids=["values", "state", "type", "one engine"],
)
def test_a_changed_method_is_handed_to_numpy(change):
    guard, method, changed = later_numpy(change)
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    for size in (5, None, 5):
        assert repr(method(ours, 100, size=size)) == repr(changed(theirs, 100, size=size))
    assert not guard.agrees()


def test_an_unchanged_method_is_not():
    assert later_numpy(lambda rng, draw, size: draw())[0].agrees()


def test_a_method_that_now_fails_gives_its_own_error():
    with pytest.raises(NotImplementedError, match="gone"):
        later_numpy(fails)[1](np.random.default_rng(1), 100)


def test_a_class_whose_state_cannot_be_found_is_left_alone():
    class Elsewhere:
        def __init__(self, engine):
            self.engine = engine

    assert not Layout(Elsewhere).discover()


def test_the_checks_leave_the_global_state_alone():
    script = """
        import numpy as np
        from mcx import exact
        np.random.seed(1)
        with np.errstate(all="raise"):
            assert exact.randn() == np.random.RandomState(1).randn()
            verdicts = [guard.agrees() for guard in exact._methods.GUARDS.values()]
        print(np.random.randn(3).tolist() == np.random.RandomState(1).randn(4)[1:].tolist())
        """
    assert output_of(script, PYTHONWARNINGS="error") == "True"


def test_info_counts_the_fast_paths():
    agreeing = sum(guard.agrees() for guard in _methods.GUARDS.values())
    assert f"mcx.exact: {agreeing} faster methods" in python("-m", "mcx", "info").stdout


def test_a_generator_before_its_init_is_declined():
    with pytest.raises((TypeError, AttributeError)):
        exact.RandomState.__new__(exact.RandomState).rand()
