"""The names, classes and states of mcx.exact behave as NumPy's do."""

import copy
import functools
import inspect
import pickle
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import exact
from tests.exact.calls import described, state_of
from tests.support.helpers import assert_same_bits, output_of

CLASSES = pytest.mark.parametrize("name", ["RandomState", "Generator"])


def pair(name, engine=np.random.PCG64):
    return [getattr(module, name)(engine(1)) for module in (exact, np.random)]


def test_every_name_has_numpys_signature_and_docstring():
    assert exact.__all__ == np.random.__all__
    assert set(exact.mtrand.__all__) == set(np.random.mtrand.__all__)
    for name in exact.mtrand.__all__[1:]:
        ours, theirs = getattr(exact, name), getattr(np.random, name)
        assert (ours.__name__, ours.__doc__) == (theirs.__name__, theirs.__doc__)
        assert inspect.signature(ours) == inspect.signature(theirs)
    assert inspect.signature(exact.default_rng(1).choice) == inspect.signature(np.random.default_rng(1).choice)
    assert (exact.PCG64, exact.bit_generator) == (np.random.PCG64, np.random.bit_generator)


def test_a_mock_of_a_function_knows_its_signature():
    with mock.patch("mcx.exact.normal", autospec=True) as normal:
        exact.normal(0, 1)
    normal.assert_called_with(loc=0, scale=1)
    assert inspect.getfullargspec(exact.normal) == inspect.getfullargspec(np.random.normal)


def test_scipy_draws_from_the_state_that_was_seeded():
    def program(random):
        random.seed(7)
        return [random.randn(), stats.norm.rvs(), random.randn(), stats.gamma(2).rvs(3), random.sample(2)]

    assert described(program(exact)) == described(program(np.random))


def test_states_pass_both_ways():
    exact.seed(3)
    exact.randn()
    theirs = np.random.RandomState()
    theirs.set_state(exact.get_state())
    assert_same_bits(theirs.randn(4), exact.randn(4))
    ours, theirs = exact.default_rng(1), np.random.default_rng(2)
    theirs.integers(9)
    ours.bit_generator.state = theirs.bit_generator.state
    assert_same_bits(ours.integers(9, size=50), theirs.integers(9, size=50))


def test_the_functions_follow_the_global_bit_generator():
    before = exact.get_bit_generator()
    try:
        exact.set_bit_generator(np.random.SFC64(5))
        assert_same_bits(exact.randn(99), np.random.RandomState(np.random.SFC64(5)).randn(99))
        np.random.set_bit_generator(np.random.PCG64(5))
        assert_same_bits(exact.randn(99), np.random.RandomState(np.random.PCG64(5)).randn(99))
    finally:
        exact.set_bit_generator(before)


@CLASSES
def test_the_classes_stand_for_numpys(name):
    (ours, theirs), kind = pair(name), getattr(exact, name)
    assert (isinstance(ours, type(theirs)), isinstance(theirs, kind), isinstance(1, kind)) == (True, True, False)
    assert (type(ours) is kind, type(theirs) == kind, {type(theirs): 1}[kind]) == (True, True, 1)  # noqa: E721
    assert str(ours) == str(theirs)
    with pytest.raises(AttributeError):
        ours.attribute = 1

    describe = functools.singledispatch(lambda thing: "other")
    describe.register(type(theirs))(lambda thing: "generator")
    assert describe(ours) == describe(type("Mine", (kind,), {})(np.random.PCG64())) == "generator"


@CLASSES
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda rng: pickle.loads(pickle.dumps(rng))], ids=["copy", "pickle"])
def test_a_copy_keeps_the_class_and_the_whole_state(name, clone):
    ours, theirs = pair(name)
    for rng in (ours, theirs):
        rng.standard_normal(), rng.choice(9)
    assert type(clone(ours)) is type(ours)
    assert state_of(clone(ours)) == state_of(theirs)


def test_functions_are_pickled_as_numpys_are():
    exact.seed(1)
    method, function = pickle.loads(pickle.dumps([exact.rand, exact.sample]))
    assert function is exact.sample
    assert method() == exact.rand()
    assert pickle.loads(pickle.dumps(exact.Generator.choice)) is exact.Generator.choice


def test_default_rng_and_spawn():
    theirs = np.random.default_rng(1)
    assert exact.default_rng(theirs) is theirs
    children = exact.default_rng(1).spawn(2)
    assert [type(child) is exact.Generator for child in children] == [True, True]
    assert [*map(state_of, children)] == [*map(state_of, theirs.spawn(2))]


def test_a_subclass_overrides_what_numpys_methods_draw_through():
    def program(base):
        class Mine(base):
            def random_sample(self, size=None):
                return super().random_sample(size) / 2

            def shuffle(self, x):
                super().shuffle(x[1:])

        rng = Mine(1)
        return [
            rng.rand(),
            rng.random(3),
            rng.choice(3, 20, p=[0.2, 0.3, 0.5]),
            rng.permutation(9),
            rng.uniform(size=9),
        ]

    assert described(program(exact.RandomState)) == described(program(np.random.RandomState))


@CLASSES
def test_a_draw_waits_for_numpys_lock(name):
    engine = np.random.MT19937(1)
    rng, drawn = getattr(exact, name)(engine), threading.Event()
    rng.random()
    thread = threading.Thread(target=lambda: (rng.random(), drawn.set()))
    with engine.lock:
        thread.start()
        assert not drawn.wait(0.1)
    assert drawn.wait(60)
    thread.join()


@pytest.mark.parametrize("engine", [np.random.MT19937, np.random.PCG64])
def test_threads_that_share_a_state_with_numpy_repeat_and_lose_nothing(engine):
    shared = engine(1)
    sizes = [None, 5, 30000] * 20

    def draw(rng):
        return np.concatenate([np.ravel(rng.random(size)) for size in sizes])

    with ThreadPoolExecutor(4) as pool:
        drawn = np.concatenate([*pool.map(draw, [exact.Generator(shared), np.random.Generator(shared)] * 2)])
    assert_same_bits(np.sort(drawn), np.sort(np.random.Generator(engine(1)).random(drawn.size)))


def test_setting_the_state_during_a_fill_does_not_crash():
    """NumPy's setter takes no lock."""
    script = """
        import threading
        from mcx import exact
        rng = exact.Generator(exact.MT19937(0))
        state = rng.bit_generator.state
        state["state"]["pos"] = 624
        filler = threading.Thread(target=lambda: [rng.random(10**6).size for _ in range(100)])
        filler.start()
        while filler.is_alive():
            rng.bit_generator.state = state
        print("alive")
        """
    assert output_of(script) == "alive"


def test_choice_does_not_copy_a_strided_population():
    rng, population = exact.RandomState(1), np.broadcast_to(1.0, 10**7)
    tracemalloc.start()
    rng.choice(population, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


def test_mcx_takes_an_exact_generator_as_it_takes_numpys():
    estimates = [mcx.integrate(np.exp, 0, 1, 99, rng=module.default_rng(1)).value for module in (exact, np.random)]
    assert estimates[0] == estimates[1]
