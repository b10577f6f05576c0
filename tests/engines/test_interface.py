"""The default engine as a BitGenerator."""

import copy
import json
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcx
from mcx.engines import PhiloxXoshiro


def _words(engine, count=20):
    return engine.random_raw(count).tolist()


def test_seeds_go_through_seed_sequence():
    assert isinstance(PhiloxXoshiro(), np.random.BitGenerator)
    assert _words(PhiloxXoshiro(7)) == _words(PhiloxXoshiro(np.random.SeedSequence(7))) == _words(PhiloxXoshiro([7]))
    assert _words(PhiloxXoshiro()) != _words(PhiloxXoshiro())


@given(
    st.integers(0, 2**130) | st.sampled_from([0, 2**32, 2**64, 2**96, 2**128 - 1, 2**128, np.uint64(2**63), np.int8(3)])
)
def test_the_key_and_the_seed_sequence_are_those_that_numpy_makes(seed):
    sequence = np.random.SeedSequence(seed)
    for origin, made in [(seed, sequence), *[(x, x) for x in (*sequence.spawn(1), type(sequence)(seed, pool_size=8))]]:
        low, high = made.generate_state(2, np.uint64).tolist()
        assert PhiloxXoshiro(origin).state["state"] == {"key": low | high << 64, "position": 0}
    engine = PhiloxXoshiro(seed)
    assert engine.seed_seq is engine.seed_seq is engine._seed_seq
    assert engine.seed_seq.state == np.random.SeedSequence(seed).state


@given(st.lists(st.integers(0, 3) | st.integers(0, 2**130), max_size=10), st.sampled_from([list, tuple]))
def test_a_list_of_seeds_is_hashed_as_numpy_does(numbers, kind):
    engine, sequence = PhiloxXoshiro(seed := kind(numbers)), np.random.SeedSequence(kind(numbers))
    assert engine.state == PhiloxXoshiro(sequence).state
    if kind is list and 0 < len(seed) <= 8 and max(seed) < 2**128:
        seed.clear()
    assert engine.seed_seq.state == sequence.state


@pytest.mark.parametrize("make", [mcx.default_rng, mcx.random.RandomState, mcx.random.seed, mcx.engines.MT19937])
def test_a_seed_that_contains_itself_is_refused(make):
    plain, boxed = [1], np.empty(1, object)
    plain += [plain, plain]
    boxed[0] = [boxed]
    for seed in (plain, boxed):
        with pytest.raises(ValueError, match="seed contains itself"):
            make(seed)
    make([*range(100)])  # long, but not deep


def test_an_unseeded_engine_can_be_repeated_from_its_entropy():
    engine = PhiloxXoshiro()
    assert _words(engine) == _words(PhiloxXoshiro(engine.seed_seq.entropy))


@pytest.mark.parametrize(
    ("seed", "error"),
    [
        (np.int64(-1), ValueError),
        (-1, ValueError),
        ([1, -1], ValueError),
        (1.5, TypeError),
        ("a", TypeError),
    ],
)
def test_a_bad_seed_is_named_and_harms_nothing(seed, error):
    engine = PhiloxXoshiro(1)
    with pytest.raises(error, match="seed"):
        engine.__init__(seed)
    assert _words(engine) == _words(PhiloxXoshiro(1))


def test_generators_follow_an_engine_that_is_seeded_again():
    engine = PhiloxXoshiro(1)
    ours, numpys = mcx.Generator(engine), np.random.Generator(engine)
    ours.normal()
    engine.__init__(2)
    fresh = mcx.default_rng(2)
    assert (ours.normal(), numpys.random()) == (fresh.normal(), fresh.random())


def test_an_engine_that_was_never_initialised_is_refused():
    engine = PhiloxXoshiro.__new__(PhiloxXoshiro)
    for use in (mcx.Generator, PhiloxXoshiro.random_raw, lambda engine: engine.random_raw(3), lambda e: e.state):
        with pytest.raises((TypeError, ValueError, AttributeError)):
            use(engine)


@given(st.integers(0, 10_000))
def test_advance_equals_drawing(count):
    drawn = PhiloxXoshiro(1)
    drawn.random_raw(count)
    assert _words(PhiloxXoshiro(1).advance(count)) == _words(drawn)


@given(st.integers(-(2**130), 2**130))
def test_advance_can_be_undone(delta):
    engine = PhiloxXoshiro(1).advance(delta)
    engine.random_raw(5)
    assert _words(engine.advance(-delta - 5)) == _words(PhiloxXoshiro(1))


def test_jumped_is_a_copy_further_on():
    engine = PhiloxXoshiro(1).advance(9)
    assert _words(engine.jumped(3)) == _words(PhiloxXoshiro(1).advance(9 + 3 * 2**64))
    assert engine.state["state"]["position"] == 9


def test_jumped_copies_spawn_their_own_children_reproducibly():
    def child(jumps):
        return PhiloxXoshiro(1).jumped(jumps).spawn(1)[0].random_raw()

    assert child(1) == child(1)
    assert len({child(1), child(2), PhiloxXoshiro(1).spawn(1)[0].random_raw()}) == 3


@pytest.mark.parametrize(
    ("method", "value", "name"), [("advance", 1.5, "delta"), ("jumped", None, "jumps"), ("spawn", -1, "n_children")]
)
def test_bad_counts_are_named(method, value, name):
    with pytest.raises((TypeError, ValueError), match=name):
        getattr(PhiloxXoshiro(1), method)(value)


def test_random_raw_without_output_skips():
    engine = PhiloxXoshiro(1)
    assert engine.random_raw((2, 3), output=False) is None
    assert engine.random_raw(output=False) is None
    assert engine.state["state"]["position"] == 7


def test_state_survives_json_and_moves_between_engines():
    rng, other = mcx.default_rng(1), mcx.default_rng(2)
    rng.normal(size=3)
    other.normal(size=3)
    other.bit_generator.state = json.loads(json.dumps(rng.bit_generator.state))
    assert (other.normal(), other.random()) == (rng.normal(), rng.random())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda state: None, "dict"),
        (lambda state: np.random.PCG64(1).state, "PCG64"),
        (lambda state: {**state, "version": 99}, "upgrade"),
        (lambda state: {**state, "version": None}, "version"),
        (lambda state: {**state, "state": 5}, "key"),
        (lambda state: {**state, "state": {"key": 5}}, "position"),
        (lambda state: {**state, "state": {"key": 5, "position": -1}}, "position"),
        (lambda state: {**state, "state": {"key": 5, "position": 1.0}}, "position"),
        (lambda state: {**state, "state": {"key": 2**128, "position": 0}}, "key"),
    ],
)
def test_a_damaged_state_is_refused_whole(damage, cause):
    engine = PhiloxXoshiro(1)
    with pytest.raises((TypeError, ValueError), match=cause):
        engine.state = damage(engine.state)
    assert _words(engine) == _words(PhiloxXoshiro(1))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickle_keeps_the_position_and_the_children(protocol):
    engine = PhiloxXoshiro(1).spawn(2)[1].advance(77)
    engine.spawn(3)
    twin = pickle.loads(pickle.dumps(engine, protocol))
    assert _words(twin) == _words(engine)
    assert _words(twin.spawn(1)[0]) == _words(engine.spawn(1)[0])


def test_a_copy_is_independent():
    engine = PhiloxXoshiro(1)
    assert _words(copy.copy(engine)) == _words(copy.deepcopy(engine)) == _words(engine)


@pytest.fixture
def _eager_switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


@pytest.mark.usefixtures("_eager_switching")
@pytest.mark.parametrize("parent", [PhiloxXoshiro, mcx.default_rng, lambda seed: mcx.Generator(np.random.PCG64(seed))])
def test_two_threads_spawn_distinct_children(parent):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(parent(1).spawn, [1000, 1000])
    assert len({mcx.default_rng(child).random() for child in first + second}) == 2000


@pytest.mark.usefixtures("_eager_switching")
def test_threads_that_share_an_engine_share_out_its_stream():
    rng = mcx.default_rng(1)
    numpys = np.random.Generator(rng.bit_generator)
    calls = [(rng, 1), (rng, 37), (rng, 5000), (numpys, 3000)]
    with ThreadPoolExecutor(4) as pool:
        parts = pool.map(lambda call: np.concatenate([call[0].random(call[1]) for _ in range(300)]), calls)
    drawn = np.concatenate(list(parts))
    np.testing.assert_array_equal(np.sort(drawn), np.sort(mcx.default_rng(1).random(len(drawn))))


def test_holding_the_lock_keeps_other_threads_out_but_not_this_one():
    rng = mcx.default_rng(1)
    drawer = threading.Thread(target=rng.random)
    with rng.bit_generator.lock:
        drawer.start()
        drawer.join(0.1)
        assert rng.random() == mcx.default_rng(1).random()
    drawer.join()
    assert rng.bit_generator.state["state"]["position"] == 2


@pytest.mark.parametrize("nested", [[[1, 2], [3, 2**40]], (1, [2, [range(3, 4)], np.array([2**40])])])
def test_a_nested_seed_is_read_in_order_on_any_numpy(nested):
    """NumPy did so before version 2.5, and a pickle of 0.1.0 may hold such a seed."""
    flat = mcx.engines.PhiloxXoshiro([1, 2, 3, 2**40])
    assert mcx.engines.PhiloxXoshiro(nested).state == flat.state
    stored = mcx.engines._seeds.unpack({**flat.seed_seq.state, "entropy": nested})
    assert stored.generate_state(4).tolist() == flat.seed_seq.generate_state(4).tolist()
