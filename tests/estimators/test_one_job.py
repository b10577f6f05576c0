"""The fast path of a small integral gives all that the planned run would."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from mcx.estimators import _one_job

FUNCTIONS = [
    np.cos,
    np.zeros_like,
    lambda x: x > 0.999,
    lambda x: np.abs(x) ** -0.75,
    lambda x: np.column_stack([np.sin(x), np.cos(x)]),
    lambda x: np.arange(2)[(x > 0) * 1],
    lambda x: np.where(x > 0.5, np.nan, x),
    lambda x: x[:3],
    lambda x: 1e308 + 0 * x,
]
GENERATORS = [lambda: 5, lambda: -1, lambda: 2**200, lambda: mcx.default_rng(5), lambda: np.random.default_rng(5)]
LIMITS = st.sampled_from([0, 1, -2.5, 3, np.inf, -np.inf, np.nan])


def _outcome(f, a, b, n, rng, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            first = mcx.integrate(f, a, b, n, rng=rng, **options)
            estimates = (
                [first] if a == b else [first, first.extend(99), pickle.loads(pickle.dumps(first)).extend(99, f=f)]
            )
            result = [(repr(e), np.ravel(e.interval()).tolist(), e.df, e.problems, e.tail_index) for e in estimates]
        except (ValueError, OverflowError) as error:
            result = repr(error)
    return result, [str(each.message) for each in caught], rng if isinstance(rng, int) else rng.random()


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.sampled_from(FUNCTIONS), LIMITS, LIMITS, st.sampled_from([1, 2, 77, 4096, 16000]), st.sampled_from(GENERATORS)
)
def test_both_paths_agree(f, a, b, n, make_rng):
    assert _outcome(f, a, b, n, make_rng()) == _outcome(f, a, b, n, make_rng(), max_n=99)  # A fixed n ignores max_n.


@pytest.mark.parametrize("rng", [None, 1, mcx.default_rng(1)])
def test_a_small_plain_call_takes_it(rng):
    assert isinstance(mcx.integrate(np.exp, 0, 1, n=4096, rng=rng)._source, _one_job._Job)
    assert not isinstance(mcx.integrate(np.exp, 0, 1, n=4096, max_n=99, rng=rng)._source, _one_job._Job)


def test_a_function_may_itself_integrate():
    def inner(x):
        return np.full(len(x), mcx.integrate(np.exp, 0, 1, 99, rng=2).value) * x

    nested, plain = (mcx.integrate(f, 0, 1, 999, rng=1).value for f in (inner, np.positive))
    assert nested == pytest.approx(plain * mcx.integrate(np.exp, 0, 1, 99, rng=2).value)
