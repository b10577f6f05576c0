"""Code that numba compiles gets the values that the same code gets in Python, from the same generator."""

import inspect
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numba.experimental import jitclass

import mcx
from mcx import random
from tests.generator.test_scalars import CHANGING
from tests.support.catalogue import CASES
from tests.support.helpers import Cycle, assert_same_bits, output_of, position, rng_at

ENGINES = [mcx.engines.PhiloxXoshiro, np.random.PCG64, mcx.engines.MT19937]
FIRST_CASES = {case.method: case for case in reversed(CASES) if case.dtype is None}


@pytest.fixture(autouse=True)
def _keep_the_module_engine():
    engine = random.get_bit_generator()
    yield
    random.set_bit_generator(engine)


def compiled(body, arguments="", **options):
    """A function of `rng` and the arguments. Its `py_func` is the same code in Python."""
    scope = {"np": np, "mcx": mcx, "random": random}
    exec(f"def f(rng, {arguments}):\n{textwrap.indent(textwrap.dedent(body), '    ')}", scope)
    return numba.njit(scope["f"], **options)


def assert_as_in_python(function, *args, engines=ENGINES):
    """The function returns a tuple. It may draw from `rng` or from the module, which is put on the same engine."""
    for engine in engines:
        outcomes = []
        for version in (function, function.py_func):
            rng = mcx.Generator(engine(1))
            random.set_bit_generator(rng.bit_generator)
            given = [np.copy(x) if isinstance(x, np.ndarray) else x for x in args]
            outcomes.append([rng.random(), *version(rng, *given), *given, rng.random()])
        for ours, pythons in zip(*outcomes, strict=True):
            assert_same_bits(ours, pythons if np.ndim(pythons) else np.asarray(pythons, np.asarray(ours).dtype))


@pytest.mark.parametrize("owner", ["rng", "random"])
def test_every_elementwise_method(owner):
    lines = []
    for name, case in FIRST_CASES.items():
        if owner == "rng" or hasattr(random, name):
            names = inspect.signature(getattr(mcx.default_rng(1), name)).parameters
            keywords = "".join(f"{key}={value}, " for key, value in zip(names, case.args, strict=False))
            lines += [f"{owner}.{name}{case.args},", f"{owner}.{name}({keywords}size=(2, 20)),"]
    assert len(lines) > 60
    assert_as_in_python(compiled("return (\n" + "\n".join(lines) + ")"))


@pytest.mark.parametrize("method", dict.fromkeys(row[0] for row in CHANGING))
def test_changing_parameters(method):
    for _, *columns in (row for row in CHANGING if row[0] == method):
        whole = getattr(rng_at(7), method)(*columns)
        arguments = ", ".join(f"p[{k}][i]" for k in range(len(columns)))
        loop = compiled(f"for i in range(len(out)):\n    out[i] = rng.{method}({arguments})", "p, out")
        loop(rng := rng_at(7), tuple(columns), out := np.empty_like(whole))
        assert_same_bits(out, whole)
        assert position(rng) == 7 + len(whole)


@pytest.mark.parametrize("options", [{}, {"nogil": True, "fastmath": True}], ids=str)
def test_a_long_mix_of_calls_across_a_carry_of_the_position(options):
    body = """
        out = np.empty((1500, 8))
        for row in out:
            row[0], row[1], row[2], row[3] = rng.random(), random.randn(), rng.exponential(2), random.randint(7)
            row[4], row[5], row[6], row[7] = rng.poisson(3), rng.gamma(2.5), rng.normal(1, 2), rng.random(3)[1]
        return (out,)
    """
    engines = [lambda seed, k=k: mcx.engines.PhiloxXoshiro(seed).advance(2**64 - 5000 - k) for k in range(10)]
    assert_as_in_python(compiled(body, **options), engines=engines + ENGINES)


def test_dtypes_sizes_and_defaults():
    body = """
        return (
            rng.random(dtype=np.float32), rng.random(5, np.float32), rng.standard_normal((), np.float32),
            rng.standard_gamma(2, 3, "float32"), rng.standard_exponential(0, float, "inv"), rng.normal(size=None),
            rng.uniform(), rng.poisson(), rng.binomial(9.9, True), rng.gamma(np.float32(0.1), np.uint8(3)),
            rng.standard_normal(out=out), random.rand(), random.rand(2, 3), random.randn(4), random.ranf(2),
            random.sample(), random.uniform(3, -1), random.uniform(3, -1, 9), random.hypergeometric(10**12, 10**12, 9),
        )
    """
    assert_as_in_python(compiled(body, "out"), np.zeros((2, 3)))


def test_integers():
    body = """
        return (
            rng.integers(5), rng.integers(-3, 3, 50, np.int8), rng.integers(0, 255, 9, np.uint8, True),
            rng.integers(0, 2, (2, 9), np.bool_), rng.integers(1, dtype=np.bool_, endpoint=True), rng.integers(3, 3, 0),
            rng.integers(0, top, dtype=np.uint64, endpoint=True), rng.integers(2**40, top, 9, np.uint64),
            rng.integers(-2**62, 2**62), rng.integers(False, 9, dtype=np.int32), random.randint(9),
            random.randint(2, 9, size=3), random.randint(9, dtype=int),
        )
    """
    assert_as_in_python(compiled(body, "top"), np.uint64(2**64 - 1))


def test_shuffles():
    body = """
        cards = [1.5, 2.5, 3.5, 4.5]
        rng.shuffle(cards), rng.shuffle(long), random.shuffle(long[:9:2]), rng.shuffle(long[:0]), rng.shuffle(long[:1])
        rng.shuffle(table), rng.shuffle(table, -1), rng.shuffle(table[:, :0]), random.shuffle(records)
        return (
            np.array(cards), rng.permutation(7), random.permutation(0), rng.permutation(long),
            rng.permutation(table, axis=1), random.permutation(cards),
        )
    """
    records = np.array([(k, -k) for k in range(5)], "i4,f8")
    assert_as_in_python(compiled(body, "long, table, records"), np.arange(5000), np.arange(12.0).reshape(4, 3), records)


def test_choice():
    body = """
        return (
            rng.choice(9), random.choice(items), rng.choice((-1, 1)), rng.choice(4, p=p), rng.choice(items, (2, 70)),
            rng.choice(items, 200, p=p), rng.choice(10**12, 40, False), random.choice(items, 4, replace=False),
            rng.choice(4, 2, False, p), rng.choice(1, replace=False), rng.choice(0, 0), rng.choice(np.eye(3)),
            rng.choice(np.eye(3), 2), rng.choice([3, 4], p=(0.25, 0.75)), rng.choice(3000, 2500, False),
        )
    """
    assert_as_in_python(compiled(body, "items, p"), np.array([2.5, 3, 5, 7]), np.array([0.2, 0, 0.3, 0.5]))


def test_vectors_and_seeding():
    body = """
        first = rng.dirichlet((1, 2)), random.dirichlet(p, (2, 3)), rng.multinomial(99, p), random.multinomial(3, p, 2)
        random.seed(seed)
        return (*first, random.rand(), rng.normal())
    """
    for p in (np.array([0.2, 0.3, 0.5]), np.float32([0.1, 0.9, 0])):
        assert_as_in_python(compiled(body, "p, seed"), p, 2**40 + 3)


def test_seeding_in_compiled_code_is_seeding():
    seed_and_draw = compiled("random.rand()\nrandom.seed(5)\nreturn random.rand()")
    assert seed_and_draw(None) == mcx.default_rng(5).random()
    assert random.get_bit_generator().seed_seq.entropy == 5
    random.set_state(np.random.RandomState(1).get_state())
    assert seed_and_draw(None) == mcx.default_rng(5).random()
    assert random.get_state()[0] == "PhiloxXoshiro"


REFUSED = [
    "rng.normal(0, -1.0)",
    "rng.exponential(-0.0)",
    "rng.uniform(1, 0)",
    "rng.uniform(0, np.inf, 3)",
    "rng.gamma(2, -1)",
    "rng.poisson(np.nan)",
    "rng.binomial(-1, 0.5)",
    "rng.triangular(0, 2, 1)",
    "rng.hypergeometric(1, 1, 3)",
    "rng.random(-1)",
    "rng.integers(0)",
    "rng.integers(5, 2, endpoint=True)",
    "rng.integers(0, 300, 2, np.uint8)",
    "random.seed(-1)",
    "rng.choice(0)",
    "rng.choice(np.uint64(2**63) + np.uint64(5))",
    "rng.truncated_normal(2, 1)",
    "rng.choice(2, p=np.array([0.5, 0.6]))",
    "rng.choice(2, 3, False)",
    "rng.dirichlet(np.array([-1.0, 1.0]))",
    "rng.multinomial(3, np.array([0.9, 0.9, 0.1]))",
]


def test_bad_arguments_raise_what_python_does_and_draw_nothing():
    function, rng = compiled("\n".join(f"if k == {k}: {call}" for k, call in enumerate(REFUSED)), "k"), rng_at(0)
    for k in range(len(REFUSED)):
        with pytest.raises((ValueError, OverflowError)) as expected:
            function.py_func(rng, k)
        with pytest.raises(expected.type) as raised:
            function(rng, k)
        assert str(raised.value) == str(expected.value) or k >= REFUSED.index("random.seed(-1)")
    assert position(rng) == 0


def test_an_argument_that_might_be_none():
    function = compiled("scale = None\nif given: scale = 2.0\nreturn rng.normal(0, scale)", "given")
    assert function(rng_at(0), True) == rng_at(0).normal(0, 2)
    with pytest.raises(TypeError, match="None"):
        function(rng_at(0), False)


def test_compiled_code_can_catch_an_error():
    body = "try:\n    return rng.normal(0, scale)\nexcept Exception:\n    return -7.0"
    assert [compiled(body, "scale")(rng_at(0), scale) for scale in (-1.0, 0.0)] == [-7, 0]


def test_nan_warns_and_a_stuck_engine_raises():
    function = compiled("return rng.normal(loc), rng.integers(3)", "loc")
    with pytest.warns(RuntimeWarning, match="loc is NaN"):
        assert np.isnan(function(rng_at(0), np.nan)[0])
    with pytest.raises(RuntimeWarning, match="normal"):  # the tests make warnings errors
        function(rng_at(0), np.nan)
    with pytest.raises(RuntimeError, match="bit_generator"):
        function(mcx.Generator(Cycle(0)), 0.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("rng.normal(np.zeros(3))", "normal needs loc to be a scalar"),
        ("rng.random(2.5)", "needs size to be"),
        ("rng.random(dtype=np.int64)", "needs dtype to be one of float64, float32"),
        ("random.gamma(shap=2)", "gamma: missing a required argument: 'shape'"),
        ("rng.choice(np.eye(2), axis=1)", "choice does not take axis"),
    ],
)
def test_what_cannot_be_compiled_is_named(call, message):
    with pytest.raises(TypingError, match=message):
        compiled(f"return {call}")(rng_at(0))


def test_what_was_written_for_numpys_generator_takes_ours():
    """Such code runs numba's samplers on mcx's engine."""
    kind, expected = numba.typeof(np.random.default_rng(1)), np.random.Generator(rng_at(0).bit_generator).normal()

    @jitclass([("rng", kind)])
    class Walker:
        def __init__(self, rng):
            self.rng = rng

        def step(self):
            return self.rng.normal()

    children = numba.typed.List([np.random.default_rng(1)])
    children.append(rng_at(0))
    assert Walker(rng_at(0)).step() == compiled("return rng[1].normal()")(children) == expected
    assert numba.njit(numba.float64(kind))(lambda rng: rng.normal())(rng_at(0)) == expected
    either = compiled("return (rng if first else other).normal()", "other, first")
    # Python 3.14 copies the call into both branches, so there the two types never merge, and mcx's sampler runs.
    assert either(rng_at(0), np.random.default_rng(1), True) in (expected, rng_at(0).normal())

    first = numba.njit(numba.float64(numba.types.ListType(kind)))(lambda children: children[0].normal())
    assert first(numba.typed.List([rng_at(0)])) == expected
    ours = numba.typed.List([rng_at(0)])
    numba.njit(numba.void(numba.types.ListType(kind), kind))(lambda x, rng: x.append(rng))(
        ours, np.random.default_rng()
    )
    with pytest.raises(TypeError, match="list of mcx's"):
        compiled("return rng[1].normal()")(ours)

    next_double = numba.np.random.generator_core.next_double
    assert numba.njit(lambda rng: next_double(rng.bit_generator))(rng_at(0)) == rng_at(0).random()


def test_a_generator_stays_alive_in_a_list_and_comes_back_as_itself():
    children, rng = numba.typed.List(mcx.default_rng(1).spawn(2)), rng_at(0)
    assert compiled("return rng.pop().gamma(2.5)")(children) == mcx.default_rng(1).spawn(2)[1].gamma(2.5)
    assert compiled("return rng")(rng) is rng


def test_prange_with_a_generator_or_a_seed_for_each_iteration():
    @numba.njit(parallel=True)
    def means(children):
        out = np.empty((len(children), 2))
        for i in numba.prange(len(children)):
            rng = children[np.int64(i)]
            random.seed(i)
            out[i] = 0
            for _ in range(20_000):
                out[i, 0] += rng.normal()
                out[i, 1] += random.exponential()
        return out

    children = [numba.typed.List(mcx.default_rng(1).spawn(8)) for _ in range(2)]
    assert_same_bits(means(children[0]), means.py_func(children[1]))


def test_module_functions_on_many_threads_repeat_no_value():
    @numba.njit(parallel=True)
    def in_prange(n):
        out = np.empty(n)
        for i in numba.prange(n):
            out[i] = random.rand()
        return out

    without_gil = compiled("return np.array([random.rand() for _ in range(rng)])", nogil=True)
    random.seed(1)
    with ThreadPoolExecutor(3) as pool:
        drawn = np.concatenate([*pool.map(without_gil, [200_000] * 6), in_prange(400_000)])
    assert len(np.unique(drawn)) > len(drawn) - 3  # two of so many 52-bit values coincide in one run of 3,000


def test_a_thread_that_holds_the_gil_uses_the_shared_state():
    random.seed(1)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(compiled("return random.rand()"), None).result() == mcx.default_rng(1).random()


def test_code_that_holds_the_gil_shares_a_generator_with_long_fills():
    rng, loop = rng_at(0), compiled("return np.array([rng.normal() for _ in range(2000)])")
    loop(rng_at(0))
    with ThreadPoolExecutor(1) as pool:
        fills = pool.submit(lambda: [rng.normal(size=50_000) for _ in range(60)])
        drawn = []
        while not fills.done() and len(drawn) < 2000:
            drawn.append(loop(rng))
            time.sleep(0)
    assert_same_bits(np.sort(np.concatenate(drawn + fills.result())), np.sort(rng_at(0).normal(size=position(rng))))


def test_sharing_a_generator_among_threads_without_the_gil_warns():
    rng, start = rng_at(0), threading.Barrier(2)
    loop = compiled("return sum([rng.normal() for _ in range(3_000_000)])", nogil=True)
    loop(rng)  # which must not warn

    def work(_):
        start.wait()
        return [loop(rng) for _ in range(10)]

    with pytest.warns(RuntimeWarning, match="spawn"), ThreadPoolExecutor(2) as pool:
        list(pool.map(work, range(2)))


CACHED = """
import numba, numpy as np

@numba.njit(cache=True)
def from_generator(rng):
    return rng.normal() + rng.poisson(3) + rng.permutation(9)[0]

@numba.njit(cache=True)
def from_module():
    np.random.seed(1)
    return np.random.normal() + np.random.choice(9)
"""


def test_the_cache_on_disk_with_and_without_the_patch(tmp_path):
    """Nothing imports the extension but numba itself, through the entry point."""
    (tmp_path / "cached.py").write_text(CACHED)
    script = f"""
        import os, sys, mcx
        sys.path.insert(0, {str(tmp_path)!r})
        if os.environ["PATCH"]:
            mcx.patch_numpy()
        from cached import from_generator, from_module
        print(from_generator(mcx.default_rng(1)) == from_generator.py_func(mcx.default_rng(1)), from_module())
        print(*(len(function.stats.cache_hits) for function in (from_generator, from_module)))
    """
    ours, numpys = (rng.normal() + rng.choice(9) for rng in (random.RandomState(1), np.random.RandomState(1)))
    for patch, value, hits in [("on", ours, 0), ("", numpys, 0), ("on", ours, 1), ("", numpys, 1)]:
        assert output_of(script, PATCH=patch).split() == ["True", str(value), str(hits), str(hits)]


@pytest.mark.parametrize("first", ["mcx.patch_numpy(); import numba", "import numba; mcx.patch_numpy()"])
def test_numba_has_its_own_samplers_again_after_the_patch(first):
    script = f"""
        import numpy as np, mcx
        numpys = np.random.default_rng(1)
        {first}
        def draw():
            np.random.seed(1)
            return np.random.rand()
        print(numba.njit(draw)(), numba.njit(lambda rng: rng.random())(numpys))
        mcx.unpatch_numpy()
        print(numba.njit(draw)())
    """
    expected = [mcx.default_rng(1).random(), np.random.default_rng(1).random(), np.random.RandomState(1).rand()]
    assert output_of(script).split() == [str(value) for value in expected]


@pytest.mark.parametrize("imports", ["mcx, numba", "numba, mcx"])
def test_a_list_that_is_made_before_numba_has_compiled_anything(imports):
    script = f"""
        import {imports}
        children = numba.typed.List([mcx.default_rng(1)])
        print(numba.njit(lambda rngs: rngs[0].gamma(2.5))(children))
        """
    assert output_of(script) == str(mcx.default_rng(1).gamma(2.5))
