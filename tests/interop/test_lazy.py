import dask
import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcx
from tests.support import catalogue
from tests.support.helpers import assert_same_bits, output_of, position, rng_at


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def test_every_distribution():
    cases = {(case.method, case.dtype): case for case in catalogue.CASES}.values()
    ours, theirs = mcx.default_rng(1), mcx.default_rng(1)
    lazy = mcx.lazy(ours, chunks=(2, 19))
    assert {*dir(lazy)} == {case.method for case in cases} | {"complex_normal", "multinomial", "multivariate_normal"}
    for case in [*cases, catalogue.Case("complex_normal", (1j, 2), None)]:
        assert_same_bits(case.draw(lazy, (3, 37)).compute(), case.draw(theirs, (3, 37)))


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 5), st.booleans()), max_size=3), st.booleans())
def test_any_shape_chunks_and_parameters(axes, in_dask):
    shape, chunks = (tuple(axis[k] for axis in axes) for k in range(2))
    shapes = np.random.default_rng(0).uniform(0.2, 3, [n if varies else 1 for n, _, varies in axes])
    ours, theirs = mcx.default_rng(1), mcx.default_rng(1)
    draws = mcx.lazy(ours, chunks=chunks).gamma(da.from_array(shapes, 2) if in_dask else shapes, scale=2, size=shape)
    assert_same_bits(draws.compute(), theirs.gamma(shapes, 2, shape))
    assert ours.random() == theirs.random()


def test_parameters_broadcast_under_query_planning():
    """Dask reads this setting as it is imported."""
    script = """
        import warnings, dask.array as da, numpy as np, mcx
        warnings.simplefilter("error")
        for loc, size in [([1, 2, 3, 4], None), ([[1], [2], [3]], (2, 3, 5)), (1.0, 7), ([], (3, 0))]:
            for given in (loc, da.from_array(np.array(loc), 3)):
                draws = mcx.lazy(1, chunks=2).normal(given, size=size)
                whole = mcx.default_rng(1).normal(loc, size=size)
                print(np.array_equal(draws.compute(), whole), np.array_equal(draws[2:].compute(), whole[2:]))
        counts = mcx.lazy(1, chunks=2).multinomial(5, [0.5, 0.5], 5)
        print(np.array_equal(counts.compute(), mcx.default_rng(1).multinomial(5, [0.5, 0.5], 5)))
    """
    assert output_of(script, DASK_ARRAY__QUERY_PLANNING="True").split() == ["True"] * 17


VECTORS = {
    "few trials": ("multinomial", (7, [0.2, 0.5, 0.3])),
    "few trials of many categories": ("multinomial", (50, np.full(100, 0.01))),
    "so many trials that no split is empty": ("multinomial", (10**5, [0.2, 0, 0, 0, 0.5, 0.3])),
    "splits that may be empty": ("multinomial", (200, [0.001, 0.002, 0.9, 0.001, 0.096])),
    "no trials": ("multinomial", (0, [0.5, 0.5])),
    "one category": ("multinomial", (9, [1])),
    "array parameters": (
        "multinomial",
        (np.arange(3)[:, None] * 40, np.float32([[[0.1, 0.9, 0]], [[0, 0.5, 0.5]], [[0.3] * 3]])),
    ),
    "a small normal": ("multivariate_normal", ([1, 2], [[2, 1], [1, 3]])),
    "a normal for BLAS": ("multivariate_normal", (np.arange(41), np.eye(41) + 0.3)),
}


@pytest.mark.parametrize("name", VECTORS)
@pytest.mark.parametrize("chunks", [None, 7000, (2, 9001, 2)])
def test_vectors_have_the_bits_of_the_call_in_memory(name, chunks):
    (method, arguments), ours, theirs = VECTORS[name], rng_at(77), rng_at(77)
    wanted = getattr(theirs, method)(*arguments, size=(3, 12_345))
    draws = getattr(mcx.lazy(ours, chunks=chunks), method)(*arguments, size=(3, 12_345))
    assert position(ours) == position(theirs)
    assert_same_bits(draws[..., :4].compute(), wanted[..., :4])
    assert_same_bits(draws[2, -5:].compute(), wanted[2, -5:])


@pytest.mark.parametrize("size", [None, (), 0, (2, 0), 3])
def test_vectors_of_small_sizes(size):
    for method, arguments in (VECTORS["splits that may be empty"], VECTORS["a small normal"]):
        wanted = getattr(mcx.default_rng(1), method)(*arguments, size=size)
        assert_same_bits(getattr(mcx.lazy(1), method)(*arguments, size=size).compute(), wanted)
    options = {"method": "cholesky", "dtype": np.float32}
    wanted = mcx.default_rng(1).multivariate_normal(*arguments, size, **options)
    assert_same_bits(mcx.lazy(1).multivariate_normal(*arguments, size, **options).compute(), wanted)


def test_a_huge_array_of_vectors_is_not_made():
    counts, far = mcx.lazy(1).multinomial(10**6, [0.2, 0.3, 0.5], 2**36), rng_at(2 * (2**36 - 1024))
    assert_same_bits(counts[-1024:].compute(), far.multinomial(10**6, [0.2, 0.3, 0.5], 1024))


def test_parameters_are_exact_copies():
    highs, loc = [2**63 + 1, 5, 2**64], np.array(0.0)
    integers, reals = mcx.lazy(1).integers(0, highs, dtype=np.uint64), mcx.lazy(1).normal(loc, size=3)
    loc += 100
    assert_same_bits(integers.compute(), mcx.default_rng(1).integers(0, highs, dtype=np.uint64))
    assert_same_bits(reals.compute(), mcx.default_rng(1).normal(size=3))


def test_two_arrays_of_one_generator_differ_and_a_huge_one_is_not_made():
    lazy = mcx.lazy(1)
    first, second = lazy.random((10**5, 10**6)), lazy.random((10**5, 10**6))
    far = mcx.Generator(mcx.engines.PhiloxXoshiro(1).advance(2 * 10**11 - 1))
    assert (first[0, 0] - second[-1, -1]).compute() == mcx.default_rng(1).random() - far.random()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda lazy: lazy.gamma(-1, size=10**12), ValueError, "shape"),
        (lambda lazy: lazy.gamma([1, 2], size=3), ValueError, "size"),
        (lambda lazy: lazy.random(out=np.empty(3)), TypeError, "out cannot"),
        (lambda lazy: lazy.multinomial(5, [0.8, 0.8, 0], 10**12), ValueError, "pvals"),
        (lambda lazy: lazy.multinomial([5, 6], [0.5, 0.5], 3), ValueError, "size"),
        (lambda lazy: lazy.multivariate_normal([0], [[-1]], 9, "raise"), ValueError, "positive-semidefinite"),
        (lambda lazy: lazy.permutation(3), AttributeError, "only the element-wise"),
        (lambda lazy: mcx.lazy(np.random.default_rng(1)), ValueError, "default engine"),
    ],
)
def test_bad_calls_fail_at_once(call, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        call(mcx.lazy(rng))
    assert position(rng) == 0
