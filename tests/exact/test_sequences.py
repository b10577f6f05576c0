"""Any sequence of calls gives NumPy's values, types, errors and warnings, and leaves NumPy's state after each call."""

import hypothesis
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcx import exact
from tests.exact.calls import ENGINES, Call, calls, outcome

# The two that mcx advances itself come up most often.
engines = st.sampled_from([*ENGINES[:2] * 3, *ENGINES[2:]])
seeds = st.integers(0, 2**32 - 1)
legacy_calls, generator_calls = (st.lists(calls(is_legacy), min_size=3, max_size=12) for is_legacy in (True, False))
lengths = pytest.mark.parametrize("examples", [120, pytest.param(5000, marks=pytest.mark.slow)])


def assert_same(ours, theirs, sequence):
    for call in sequence:
        hypothesis.note(call)
        assert outcome(ours, call) == outcome(theirs, call)


@lengths
def test_random_state(level, examples):
    @settings(max_examples=examples)
    @given(engines, seeds, legacy_calls)
    def check(engine, seed, sequence):
        assert_same(exact.RandomState(engine(seed)), np.random.RandomState(engine(seed)), sequence)

    check()


@lengths
def test_generator(level, examples):
    @settings(max_examples=examples)
    @given(engines, seeds, generator_calls)
    def check(engine, seed, sequence):
        assert_same(exact.Generator(engine(seed)), np.random.Generator(engine(seed)), sequence)

    check()


@lengths
def test_module_functions_mixed_with_numpys(level, examples):
    @settings(max_examples=examples)
    @given(seeds, legacy_calls, st.randoms())
    def check(seed, sequence, chooser):
        exact.seed(seed)
        theirs = np.random.RandomState(seed)
        for call in sequence:
            assert_same(chooser.choice([exact, exact, exact, np.random]), theirs, [call])

    check()


@given(
    seeds | st.lists(seeds, max_size=3) | st.sampled_from([-1, 2**32, 2**70, 1.5, "a", True, np.int32(5), np.int8(5)])
)
def test_seeds(seed):
    def first_draw(make):
        try:
            return outcome(make(seed), Call("standard_normal"))
        except (TypeError, ValueError) as error:
            return type(error), str(error)

    assert first_draw(exact.RandomState) == first_draw(np.random.RandomState)
    assert first_draw(exact.default_rng) == first_draw(np.random.default_rng)


def test_the_comparison_sees_small_differences():
    """One bit of a value, its type, and a cached normal value or half-word that the result does not show."""

    class Nudged(np.random.RandomState):
        def rand(self):
            return float(np.nextafter(super().rand(), 1))

        def randint(self, high):
            return np.int64(super().randint(high))

        def randn(self):
            value = super().randn()
            self.set_state(self.get_state()[:3])
            return value

    for call in (Call("rand"), Call("randint", (9,)), Call("randn")):
        assert outcome(Nudged(1), call) != outcome(np.random.RandomState(1), call)
    assert outcome(Nudged(1), Call("normal")) == outcome(np.random.RandomState(1), Call("normal"))
