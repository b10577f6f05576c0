"""mcx.random and its RandomState."""

import copy
import inspect
import os
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcx
from mcx import random
from tests.generator.test_against_numpy import outcome
from tests.support import kit
from tests.support.catalogue import CASES
from tests.support.helpers import assert_same_bits, output_of

METHODS = [name for name in dir(np.random.RandomState) if not name.startswith("_")]
SHARED = {case.method: case for case in CASES if case.method in METHODS and case.dtype is None}


def test_every_public_name_of_numpy_is_there():
    assert set(np.random.__all__) <= set(random.__all__)
    assert {name for name in dir(np.random) if not name.startswith("_")} - set(dir(random)) <= {"test"}
    assert (random.default_rng, random.Generator) == (mcx.default_rng, mcx.Generator)


@pytest.mark.parametrize("method", METHODS)
def test_method_is_native_and_its_signature_extends_numpys(method):
    ours, numpys = (
        [(p.name, p.default) for p in inspect.signature(getattr(owner, method)).parameters.values()]
        for owner in (random.RandomState, np.random.RandomState)
    )
    assert getattr(random.RandomState, method).__module__.startswith("mcx")
    assert ours[: len(numpys)] == numpys


@pytest.mark.parametrize("case", SHARED.values(), ids=lambda case: case.method)
def test_seeded_functions_give_the_generators_values(case):
    random.seed(7)
    expected = case.draw(mcx.default_rng(7), 50)
    assert_same_bits(case.draw(random, 50), expected)
    assert_same_bits(case.draw(random.RandomState(7), 50), expected)


def test_the_older_names():
    old, new = random.RandomState(7), mcx.default_rng(7)
    assert_same_bits(old.rand(2, 3), new.random((2, 3)))
    assert_same_bits(old.random_sample(4), new.random(4))
    assert_same_bits(old.randn(2, 3), new.standard_normal((2, 3)))
    assert_same_bits(old.randint(3, 9, 50), new.integers(3, 9, 50))
    assert_same_bits(old.tomaxint(5), new.integers(2**63, size=5))
    with pytest.warns(DeprecationWarning, match="randint"):
        assert_same_bits(old.random_integers(6, size=50), new.integers(1, 7, 50))


@pytest.mark.parametrize(
    ("method", "args"),
    [
        *[("rand", args) for args in [(), (2,), (2, 0), (-1,), (2.0,), ((2, 3),)]],
        *[("randn", args) for args in [(), (2, 3)]],
        *[
            ("randint", args)
            for args in [(5,), (0,), (1, 5, 3), ([1, 2], 5), (5, None, None, "u1"), (2, None, 2, bool)]
        ],
        *[("choice", args) for args in [(5,), ([1.5, 2],), (5, 2, False), (2, None, True, [0.5, 0.5]), (0,), (5, ())]],
        *[("uniform", args) for args in [(3, 1), ([3, 0], 1), (3, 1, 2), (0, np.inf), (0.0, -0.0)]],
        *[("hypergeometric", args) for args in [(10**10, 10**10, 5), (1, 1, 3)]],
        *[(method, ()) for method in ("random_sample", "random", "tomaxint", "standard_cauchy", "poisson")],
        *[("seed", (seed,)) for seed in [1, [1, 2], np.array(3), pd.Series([1, 2]), np.int8(1), -1, 1.5, "a"]],
        ("multinomial", (5, [0.5, 0.5], 2)),
        ("multivariate_normal", ([0, 0], np.eye(2), 3, "raise")),
        ("permutation", (np.eye(3),)),
    ],
)
def test_results_and_errors_are_numpys(method, args):
    ours, numpys = (outcome(module.RandomState(1), method, *args) for module in (random, np.random))
    if np.dtype("l").itemsize == 4:  # On Windows, NumPy's default integers have 32 bits, and mcx's still have 64.
        if method == "hypergeometric" and np.max(args[0]) >= 2**31:
            numpys = int, (), np.int64, set()
        elif isinstance(numpys, tuple) and numpys[2] == np.int32 and not any(arg is np.int32 for arg in args):
            numpys = *numpys[:2], np.int64, numpys[3]
    assert ours == numpys


def test_uniform_takes_its_bounds_in_either_order():
    sample = random.RandomState(1).uniform([3, -1], [-1, 3], (10**6, 2))
    for column in sample.T:
        kit.assert_conforms(column, stats.uniform(-1, 4))
    rng = random.RandomState(1)
    assert_same_bits([rng.uniform(3, -1) for _ in range(9)], random.RandomState(1).uniform(3, -1, 9))
    assert (random.RandomState(1).uniform(3, np.nextafter(3, 0), 100) == 3).all()


@pytest.mark.parametrize("legacy", [True, False])
def test_state_round_trip(legacy):
    random.seed(1)
    random.get_bit_generator().advance(2**100 + 3)
    state = pickle.loads(pickle.dumps(random.get_state(legacy)))
    expected = random.randn(5)
    random.seed(2)
    random.set_state(state)
    assert_same_bits(random.randn(5), expected)
    assert isinstance(state, tuple if legacy else dict)


def test_the_first_word_of_the_state_differs_by_seed_and_moves_with_every_draw():
    words = set()
    for rng in map(random.RandomState, range(5)):
        for draw in [rng.rand, rng.randn, lambda rng=rng: rng.randint(9, size=1024), rng.poisson] * 3:
            draw()
            words.add(rng.get_state()[1][0])
    assert len(words) == 5 * 12


@pytest.mark.parametrize("legacy", [True, False])
def test_a_state_from_numpy_is_taken_until_the_next_seed(legacy):
    numpys, ours = np.random.RandomState(3), random.RandomState(1)
    own_state = ours.get_state()
    ours.set_state(numpys.get_state(legacy))
    assert_same_bits(ours.rand(5), numpys.rand(5))
    assert ours.get_state()[0] == "MT19937"
    ours = copy.deepcopy(ours)
    ours.seed(1)
    assert_same_bits(ours.get_state()[1], own_state[1])


@pytest.mark.parametrize(
    "state",
    [
        None,
        (),
        ("PhiloxXoshiro",),
        ("PhiloxXoshiro", [1] * 7, 1),
        ("PhiloxXoshiro", [-1] * 8, 1),
        ("PhiloxXoshiro", [1] * 8, 99),
        ("MT19937", [1] * 100, 0),
        ("MT19937", [1] * 624, 10**6),
        {"bit_generator": "MT19937", "state": {"key": [1] * 624, "pos": -5}},
        {"bit_generator": "PhiloxXoshiro"},
        np.random.PCG64(1).state,
    ],
)
def test_a_damaged_state_changes_nothing(state):
    rng = random.RandomState(1)
    with pytest.raises((TypeError, ValueError), match="state"):
        rng.set_state(state)
    assert rng.rand() == random.RandomState(1).rand()


def test_another_engine_behind_the_functions():
    own = random.get_bit_generator()
    try:
        random.set_bit_generator(engine := np.random.PCG64(1))
        random.seed(5)
        assert random.get_bit_generator() is engine
        assert random.rand() == np.random.default_rng(5).random()
    finally:
        random.set_bit_generator(own)


def test_a_seed_also_restarts_numpys_own_methods():
    rng = random.RandomState(1)
    first = np.random.RandomState.standard_normal(rng)
    rng.seed(1)
    assert np.random.RandomState.standard_normal(rng) == first


def test_a_failed_seed_changes_nothing():
    rng = random.RandomState(1)
    for reseed in (rng.seed, rng.__init__):
        with pytest.raises(ValueError, match="seed"):
            reseed(-1)
    assert rng.rand() == random.RandomState(1).rand()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.parametrize(
    ("before", "distinct"),
    [
        ("random.rand()", 3),
        ("random.seed(1); random.seed()", 3),
        ("random.set_state(random.get_state())", 3),
        ("random.seed(1)", 1),
        ("random.set_state(random.RandomState(1).get_state())", 1),
    ],
)
def test_forked_children_differ_unless_seeded(before, distinct):
    script = f"""
        import os
        from mcx import random
        {before}
        for _ in range(2):
            if os.fork() == 0:
                print(random.rand(), flush=True)
                os._exit(0)
            os.wait()
        print(random.rand())
    """
    assert len(set(output_of(script).split())) == distinct
