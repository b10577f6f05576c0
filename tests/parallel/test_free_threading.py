"""Threads that share mcx's objects. A free-threaded Python runs them truly at once, and any other interleaves them."""

import contextlib
import copy
import os
import pickle
import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import engines, exact, sampling
from mcx._util.callbacks import Callback
from tests.support.helpers import assert_same_bits, output_of

FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
THREADS = 4
ROUNDS = 2000 if FREE_THREADED else 200  # With the GIL there are far fewer interleavings to find.
ENGINES = [engines.PhiloxXoshiro, engines.Philox, engines.MT19937, np.random.PCG64, np.random.MT19937]
every_engine = pytest.mark.parametrize("engine", ENGINES, ids=lambda kind: f"{kind.__module__}.{kind.__name__}")


@pytest.fixture(autouse=True)
def _frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def together(work):
    """Start work(0), work(1) and so on at one moment, and return their results."""
    barrier = threading.Barrier(THREADS)

    def start(number):
        barrier.wait()
        return work(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(start, range(THREADS)))


@contextlib.contextmanager
def meanwhile(*actions):
    """Repeat each action on a thread of its own, until the block ends."""
    stop = threading.Event()

    def repeat(action):
        action()
        while not stop.is_set():
            action()

    with ThreadPoolExecutor(len(actions)) as pool:
        futures = [pool.submit(repeat, action) for action in actions]
        try:
            yield
        finally:
            stop.set()
        for future in futures:
            future.result()


def uniforms(random, rounds=ROUNDS, longest=3000):
    """Draw singly, by a small call and now and then by a fill, since each takes the engine in its own way."""
    sizes = [longest if k % 500 == 7 else 3 if k % 5 == 0 else None for k in range(rounds)]
    return np.hstack([random(size) for size in sizes])


def assert_distinct(parts):
    """Among 10^5 uniforms of 52 bits, two are equal by chance about once in 10^6 runs."""
    values = np.concatenate(parts)
    assert len(np.unique(values)) == len(values)


@pytest.mark.skipif(not FREE_THREADED, reason="this Python always has the GIL")
def test_importing_every_compiled_module_leaves_the_gil_off():
    script = """
        import importlib, pathlib, sys, mcx
        root = pathlib.Path(mcx.__file__).parent
        modules = [path for path in (root / "_native").rglob("*") if path.suffix in (".so", ".pyd")]
        for path in modules:
            importlib.import_module(".".join([*path.relative_to(root.parent).parts[:-1], path.name.split(".")[0]]))
        print(len(modules) > 50, sys._is_gil_enabled())
    """
    assert output_of(script, PYTHON_GIL="") == "True False"


# ---- A generator each ----


def _varied_draws(rng):
    """These use windows, scratch memory and the tables that are cached in it."""
    values = []
    for k in range(ROUNDS // 100):
        values += [rng.gamma(0.5 + k), rng.normal(), rng.poisson(3.0 + k, 40), rng.binomial(20 + k % 3, 0.3, 2000)]
        values += [rng.choice(4, 70, p=[0.1, 0.2, 0.3, 0.4]), rng.permutation(20), rng.multinomial(50, [0.5, 0.5])]
        values += [rng.zipf(2.0 + k % 2, 1500), rng.dirichlet([1, 2]), rng.integers(10)]
    return np.hstack(values)


@pytest.mark.parametrize("kind", [mcx.Generator, exact.Generator])
@every_engine
def test_a_generator_each_gives_the_values_of_one_thread(kind, engine):
    def work(seed):
        return _varied_draws(kind(engine(seed)))

    assert_same_bits(together(work), [*map(work, range(THREADS))])


def test_threads_may_all_make_the_first_calls():
    script = """
        import threading, numpy as np, mcx
        barrier, results = threading.Barrier(4), []
        def draws(rng):
            return [rng.normal(size=9).tolist(), rng.gamma(2.0), rng.poisson(30), rng.permutation(9).tolist()]
        def work():
            barrier.wait()
            results.append(draws(mcx.exact.default_rng(1)) + draws(mcx.default_rng(1)))
        threads = [threading.Thread(target=work) for _ in range(4)]
        for thread in threads: thread.start()
        for thread in threads: thread.join()
        print(results == 4 * [draws(np.random.default_rng(1)) + draws(mcx.default_rng(1))])
    """
    assert output_of(script) == "True"


# ---- One generator for all ----


@pytest.mark.parametrize("kind", [mcx.Generator, mcx.random.RandomState, exact.Generator, exact.RandomState])
@every_engine
def test_a_shared_generator_gives_each_value_once(kind, engine):
    rng = kind(engine(1))
    values = np.concatenate(together(lambda _: uniforms(rng.random)))
    assert_same_bits(np.sort(values), np.sort(kind(engine(1)).random(len(values))))


@every_engine
def test_spawning_and_pickling_disturb_no_draw(engine):
    rng, children = mcx.Generator(engine(1)), []

    def spawn():
        children.append(rng.spawn(1)[0].random(1))

    with meanwhile(spawn, spawn, lambda: pickle.dumps(rng)):
        values = np.concatenate(together(lambda _: uniforms(rng.random, ROUNDS // 4)))
    assert_same_bits(np.sort(values), np.sort(mcx.Generator(engine(1)).random(len(values))))
    assert_distinct(children)


@every_engine
def test_seeding_and_setting_the_state_repeat_no_value(engine):
    rng = mcx.random.RandomState(engine(0))
    seeds, others = iter(range(1, 10**9, 2)), iter(range(2, 10**9, 2))

    def set_state():
        rng.set_state(mcx.random.RandomState(engine(next(others))).get_state(legacy=False))

    def read():
        return copy.deepcopy(rng), rng.get_state(legacy=False), repr(rng), mcx.default_rng(rng).spawn(1)

    with meanwhile(lambda: rng.seed(next(seeds)), set_state, read):
        assert_distinct(together(lambda _: uniforms(rng.random, ROUNDS // 4)))


@pytest.mark.parametrize("module", [mcx.random, exact], ids=["random", "exact"])
def test_module_functions_repeat_no_value_while_the_bit_generator_is_swapped(module):
    before, seeds = module.get_bit_generator(), [iter(range(k, 10**9, 3)) for k in range(3)]
    # With the GIL, mcx.exact is as NumPy is: a swap is not safe against a call that releases the GIL or waits.
    is_as_numpy = module is exact and not FREE_THREADED
    kinds = [np.random.PCG64, np.random.MT19937] if is_as_numpy else ENGINES

    def swap(own):
        for kind in kinds:
            module.set_bit_generator(kind(next(own)))

    def work(_):
        for _ in range(0 if is_as_numpy else 50):  # mcx.exact leaves these two to NumPy's own methods
            module.bytes(5000), module.dirichlet([1, 2], 100)
        return uniforms(module.random, longest=1000 if is_as_numpy else 3000)

    def read():
        return module.get_bit_generator().lock, is_as_numpy or module.get_state(legacy=False)

    module.set_bit_generator(np.random.PCG64(10**9))
    actions = [lambda: swap(seeds[0]), lambda: swap(seeds[1]), read]
    try:
        with meanwhile(*actions, *([] if is_as_numpy else [lambda: module.seed(next(seeds[2]))])):
            assert_distinct(together(work))
    finally:
        module.set_bit_generator(before)


def test_a_thread_that_holds_the_lock_may_call_the_functions_of_exact():
    lock = exact.get_bit_generator().lock
    if not hasattr(lock, "_is_owned"):
        pytest.skip("this NumPy's locks are not re-entrant")

    def work(_):
        with lock:
            return exact.random(2)

    with meanwhile(exact.rand):
        assert_distinct(together(lambda _: np.concatenate([work(k) for k in range(ROUNDS // 10)])))


def test_a_failed_run_does_not_undo_another_threads_seed():
    rng = mcx.random.RandomState(1)

    def seeds_and_fails(x):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(rng.seed, 2).result()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        mcx.integrate(seeds_and_fails, 0, 1, n=100, rng=rng)
    assert rng.rand() == mcx.random.RandomState(2).rand()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_child_can_draw_whatever_other_threads_held_at_the_fork():
    script = """
        import os, signal, threading, warnings, mcx
        warnings.simplefilter("ignore", DeprecationWarning)
        rngs = [mcx.default_rng(1), *(mcx.Generator(mcx.engines.Philox(seed)) for seed in range(20))]
        locks = [rng.bit_generator.lock for rng in rngs] + [mcx.exact.get_bit_generator().lock]
        def hold():
            for lock in locks: lock.acquire()
        thread = threading.Thread(target=hold)
        thread.start(), thread.join()
        if os.fork() == 0:
            signal.alarm(60)
            [rng.random() for rng in [*rngs, mcx.exact]]
            os._exit(0)
        print(os.wait()[1])
    """
    assert output_of(script) == "0"


# ---- Shared data ----


@pytest.mark.parametrize("make", [mcx.default_rng, exact.default_rng], ids=["mcx", "exact"])
@pytest.mark.parametrize("container", [list, np.array])
def test_threads_that_shuffle_the_same_objects_lose_none(make, container):
    objects = [object() for _ in range(1500)]
    items = container(objects)

    def work(seed):
        rng, view = make(seed), items if container is list else items[:]
        for _ in range(ROUNDS // 4):
            rng.shuffle(view)

    together(work)
    assert set(items) == set(objects)


def test_a_list_may_be_resized_while_it_is_shuffled():
    items = list(range(3000))

    def resize():
        items.extend(range(3000, 30_000))
        items[:] = range(3000)

    def work(seed):
        rng = mcx.default_rng(seed)
        for _ in range(ROUNDS // 10):
            with contextlib.suppress(RuntimeError):
                rng.shuffle(items)

    with meanwhile(resize):
        together(work)
    assert sorted(items) == list(range(3000))


def _bell(x):
    return np.exp(-x * x / 2)


def _sampled(distribution):
    return lambda rng: distribution.sample(300, rng=rng)


def _on_grid(field):
    grid = field.on_grid([np.arange(16.0)])
    return lambda rng: [grid.sample(rng=rng), field.sample_grid([np.arange(16.0)], rng=rng)]


def _walked(chain):
    return lambda rng: chain.simulate(50, start=0, paths=4, rng=rng)


def _chained(transition):
    return lambda rng: mcx.mcmc.run(transition, 0.0, 30, warmup=30, chains=4, rng=rng).draws


def _resumed(estimate):
    return lambda rng: estimate.extend(2000).value


# Each makes a new object, so that the threads also race to fill its caches.
SHARED = {
    "alias": lambda: _sampled(sampling.Alias([1, 2, 3])),
    "inversion": lambda: _sampled(sampling.Inversion(pdf=_bell)),
    "rejection": lambda: _sampled(sampling.AcceptReject(_bell, stats.cauchy())),
    "ratio of uniforms": lambda: _sampled(sampling.RatioOfUniforms(_bell)),
    "mixture": lambda: _sampled(sampling.Mixture([stats.gamma(2), sampling.Normal()], [1, 2])),
    "truncated": lambda: _sampled(sampling.Truncated(stats.norm(), 1, 2)),
    "normal": lambda: _sampled(mcx.multivariate.Normal(0, [[2, 1], [1, 2]])),
    "copula": lambda: _sampled(mcx.copulas.Joint(mcx.copulas.Gumbel(2), [stats.norm(), sampling.Exponential()])),
    "field": lambda: _on_grid(mcx.fields.GaussianField(mcx.fields.Exponential(1, 3))),
    "user's field": lambda: _on_grid(mcx.fields.GaussianField(lambda x, y: np.exp(-abs(x - y)))),
    "chain": lambda: _walked(mcx.MarkovChain([[0.5, 0.5], [0.1, 0.9]])),
    "slice": lambda: _chained(mcx.mcmc.Slice(lambda x: -x * x / 2)),
    "random walk": lambda: _chained(mcx.mcmc.RandomWalk(lambda x: -x * x / 2)),
    "estimate": lambda: _resumed(mcx.integrate(_bell, 0, 1, n=1000, rng=1)),
}


@pytest.mark.filterwarnings("ignore::mcx.mcmc.ConvergenceWarning")  # The chains are short.
@pytest.mark.parametrize("name", SHARED)
def test_a_shared_object_gives_the_values_of_one_thread(name):
    draw, alone = SHARED[name](), SHARED[name]()
    drawn = together(lambda seed: [draw(rng) for rng in [mcx.default_rng(seed)] * 5])
    assert_same_bits(drawn, [[alone(rng) for rng in [mcx.default_rng(seed)] * 5] for seed in range(THREADS)])


def test_a_shared_sampler_counts_every_candidate():
    shared, alone = (sampling.AcceptReject(_bell, sampling.Normal(), 3) for _ in range(2))

    def work(sampler, seed):
        rng = mcx.default_rng(seed)
        for _ in range(ROUNDS // 4):
            sampler.sample(1, rng)

    together(lambda seed: work(shared, seed))
    for seed in range(THREADS):
        work(alone, seed)
    assert (shared.proposed, shared.accepted) == (alone.proposed, alone.accepted)


def test_a_shared_accumulator_counts_every_observation():
    moments, rows = mcx.estimators.Moments(), np.arange(120.0).reshape(3, 40)
    together(lambda _: [moments.add(rows) for _ in range(ROUNDS)])
    assert moments.n == 3 * THREADS * ROUNDS
    np.testing.assert_allclose(moments.mean, rows.mean(axis=0))


def test_a_sampler_may_be_pickled_while_another_thread_caches_its_properties():
    sampler = sampling.Normal()
    expected = pickle.dumps(sampler)

    class Name(str):
        def startswith(self, prefix):
            """Pickling calls this in its loop over the attributes, and so lets the other threads in at that moment."""
            together(lambda number: setattr(sampler, f"_cached{number}", None))
            return super().startswith(prefix)

    vars(sampler)[Name("_private")] = None
    assert pickle.dumps(sampler) == expected


def test_small_integers_on_one_thread_do_not_undo_the_overflow_found_on_another():
    inside, found = threading.Event(), threading.Event()

    def cube(k):
        if np.asarray(k).max() < 10:
            inside.set()
            found.wait()
        return k**3

    callback = Callback("f", cube)
    with ThreadPoolExecutor(1) as pool:
        small = pool.submit(callback, np.array([2]))
        inside.wait()
        try:
            assert callback(np.array([10**7])) == 1e21
        finally:
            found.set()
        assert small.result() == 8
    assert callback._needs_floats
