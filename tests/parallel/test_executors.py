"""The same bits on any executor. The Dask cluster is a real one, of processes on this machine's loopback."""

import asyncio
import functools
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import mcx
from mcx.mcmc import Gibbs, Hastings, Independence, RandomWalk, Slice, run
from tests.estimators import study
from tests.estimators.test_probability import WAYS
from tests.markov import chains
from tests.mcmc import targets
from tests.support.helpers import assert_same_bits

pytestmark = pytest.mark.filterwarnings("ignore::mcx.mcmc.ConvergenceWarning")


class Counting(Executor):
    """It runs a task only when asked for the result, and then twice. So it shows the most that were ever waiting."""

    def __init__(self, workers):
        self._max_workers, self.waiting, self.most, self.total = workers, 0, 0, 0

    def submit(self, function, *arguments):
        def result(timeout=None):
            self.waiting -= 1
            return pickle.loads(pickle.dumps([function(*arguments) for _ in range(2)][1]))

        future, self.waiting, self.total = Future(), self.waiting + 1, self.total + 1
        future.result, self.most = result, max(self.most, self.waiting)
        return future


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=0, silence_logs=50, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(scope="module", params=["1", "7", "threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param.isdigit():
        yield Counting(int(request.param))
    else:
        spawning = multiprocessing.get_context("spawn")
        with ThreadPoolExecutor(3) if request.param == "threads" else ProcessPoolExecutor(2, spawning) as pool:
            yield pool


def numbers(estimate):
    return np.r_[estimate.value, estimate.stderr, estimate.n, estimate.ess or 0, estimate.tail_index or 0]


def growth(level, n, rng):
    u, m = rng.random(n), 2.0**level
    return (1 + u / m) ** m, (1 + 2 * u / m) ** (m / 2)


def integral(**fixed):
    return lambda **options: numbers(
        mcx.integrate(lambda x: np.exp(x), 0, 1, **{"batch": 100, "n": 5000, **fixed}, **options)
    )


def expectation(make_law, **fixed):
    return lambda **options: numbers(mcx.expect(np.cos, make_law(), 3000, batch=100, **fixed, **options))


def chain(transition, **fixed):
    def draws(**options):
        trace = run(transition, [0, 1], 50, warmup=45, chains=5, **fixed, **options)
        trace = trace.extend(9, executor=options.get("executor"))
        return np.r_[trace.draws.ravel(), trace.acceptance_rate.ravel()]

    return draws


def tuned(function, *arguments):
    def draws(**options):
        trace = function(targets.normal, *arguments, chains=5, max_n=12_000, **options)
        return np.r_[trace.extend(9, executor=options.get("executor")).draws.ravel(), trace.acceptance_rate]

    return draws


@functools.cache
def by_splitting():
    return mcx.probability(*WAYS["splitting"][0], rtol=0.5, batch=100, rng=1)


FINITE = mcx.MarkovChain(chains.scattered(9000))
RUNS = {
    **{method: integral(method=method) for method in ("crude", "antithetic", "lhs", "qmc", "lattice", "hit-or-miss")},
    "adaptive": lambda **options: numbers(
        mcx.integrate(study.peak, [0] * 4, [1] * 4, 2048, method="adaptive", rtol=1e-3, batch=200, **options)
    ),
    "optimal strata": integral(method="stratified", allocation="optimal"),
    "controls": integral(controls=np.square, control_means=1 / 3, pilot=900),
    "tolerance": integral(n=None, rtol=2e-3, batch=None),
    "history": lambda **options: mcx.integrate(np.exp, 0, 1, 9000, batch=99, running=True, **options).running.value,
    "extended": lambda rng, **options: numbers(mcx.integrate(np.exp, 0, 1, 99, rng=rng).extend(10**5 * 3, **options)),
    "importance": expectation(stats.norm, proposal=stats.norm(0, 2), self_normalized=True),
    "tabulated ppf": expectation(lambda: [stats.gamma(2)] * 2, method="qmc"),
    "ppf too seldom used for a table": expectation(lambda: stats.gamma(2), method="lattice"),
    "far tail": lambda **options: numbers(
        mcx.expect(
            lambda x: x > 9,
            mcx.sampling.Inversion(pdf=lambda x: np.exp(-x * x / 2)),
            999,
            batch=50,
            proposal=mcx.sampling.Truncated(stats.norm(3), 8.9),
            **options,
        )
    ),
    "far cut": expectation(lambda: mcx.sampling.Truncated(stats.norm(), 6, 7), proposal=stats.uniform(6, 1)),
    "new-style SciPy": expectation(lambda: stats.Mixture([stats.Normal(mu=10, sigma=2), stats.Normal(mu=1, sigma=3)])),
    "rejection": expectation(lambda: mcx.sampling.AcceptReject(lambda x: np.exp(-(x**4)), stats.norm(), 3)),
    "field": expectation(lambda: mcx.fields.KarhunenLoeve(mcx.fields.Brownian(), (0, 1), nodes=9)),
    "probability": lambda **options: numbers(
        mcx.probability(lambda x: 9 - x.max(axis=1), [stats.norm(0, 3), stats.expon()], n=4000, batch=300, **options)
    ),
    "splitting": lambda rng, **options: numbers(by_splitting().extend(20_000, **options)),
    "multilevel": lambda **options: numbers(mcx.estimators.multilevel(growth, 0.01, batch=500, **options)),
    "walk": chain(RandomWalk(targets.pair), thin=3),
    "sweep": chain(Gibbs([Slice(targets.pair), Independence(targets.pair, stats.norm(0, 2))])),
    "sample": tuned(mcx.mcmc.sample, [3, 1], 100),
    "sample, gradient": tuned(mcx.mcmc.sample, [3, 1], 100, np.negative),
    "smc": tuned(mcx.mcmc.smc, [stats.norm(), stats.expon()], 100),
    "paths": lambda **options: FINITE.simulate(50, np.arange(11), **options),
    "visits": lambda **options: FINITE.visits(50, 0, paths=11, **options),
    "average": lambda **options: numbers(FINITE.average(np.sin, 50, 0, paths=11, warmup=99, **options)),
}


@pytest.mark.parametrize("name", RUNS)
def test_the_same_bits_as_on_one_core(executor, name):
    here, there, before = mcx.default_rng(1, threads=1), mcx.default_rng(1), getattr(executor, "total", None)
    assert_same_bits(RUNS[name](rng=there, executor=executor), RUNS[name](rng=here))
    assert there.random() == here.random()
    assert before is None or executor.total > before


def test_tasks_in_flight_are_bounded_and_quick_batches_share_them():
    executor = Counting(5)
    mcx.integrate(np.exp, 0, 1, 20_000, batch=5, executor=executor, rng=1)
    assert executor.most == 15
    assert executor.total < 500


def test_a_worker_that_is_killed_in_mid_run_changes_nothing(client, tmp_path):
    mark, caller = str(tmp_path / "killed"), os.getpid()

    def deadly(x):
        calls = vars(threading).setdefault("calls_of_deadly", [])
        calls.append(len(x))
        if os.getpid() != caller and len(calls) == 30 and not os.path.exists(mark):
            open(mark, "a").close()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return np.exp(x)

    workers, done = set(client.run(os.getpid).values()), []
    estimate = mcx.integrate(
        deadly, 0, 1, 50_000, batch=100, executor=client, progress=lambda n, _: done.append(n), rng=1
    )
    client.wait_for_workers(2, timeout=60)
    assert workers - set(client.run(os.getpid).values())
    assert done == list(range(400, 50_001, 400))
    assert_same_bits(numbers(estimate), numbers(mcx.integrate(np.exp, 0, 1, 50_000, batch=100, rng=1)))


def test_the_first_error_comes_back_and_leaves_the_generator_alone(executor):
    rng, messages = mcx.default_rng(1), []
    for options in ({}, {"executor": executor}):
        with pytest.raises(ValueError, match="f is NaN at") as caught:
            mcx.integrate(lambda x: np.sqrt(x - 1e-3), 0, 1, 10**5, batch=5, rng=rng, **options)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]
    assert rng.random() == mcx.default_rng(1).random()


def test_threads_may_draw_from_the_runs_own_generator():
    rng = mcx.default_rng(1)
    with ThreadPoolExecutor(2) as pool:
        estimate = mcx.integrate(lambda x: x + rng.random(len(x)), 0, 1, 10**4, batch=99, executor=pool, rng=rng)
    assert abs(estimate.value - 1) < 6 * estimate.stderr


def test_a_tiny_batch_still_finds_the_weights():
    sharp = mcx.expect(np.square, logpdf=lambda x: -1250 * x * x, proposal=stats.norm(), n=3000, batch=1, rng=1)
    narrow = mcx.integrate(np.exp, 0, 0.2, 3000, proposal=stats.norm(), batch=1, rng=1)
    assert abs(sharp.value - 0.02**2) < 6 * sharp.stderr
    assert abs(narrow.value - np.expm1(0.2)) < 6 * narrow.stderr


def test_a_pickle_keeps_the_parameters_of_scipys_normal():
    distribution = pickle.loads(pickle.dumps(mcx.sampling.Truncated(stats.Normal(mu=10, sigma=2), 9, 11)))
    assert distribution.ppf(0.5) == pytest.approx(10)


def test_what_cannot_be_shared_out(monkeypatch):
    lock, executor = threading.Lock(), Counting(2)
    with pytest.raises(TypeError, match="executor must be"):
        mcx.integrate(np.exp, 0, 1, executor=4)
    with pytest.raises(ValueError, match="executor needs rng on the default engine"):
        mcx.integrate(np.exp, 0, 1, executor=executor, rng=np.random.default_rng(1))
    with pytest.raises(TypeError, match="executor needs the problem pickled"):
        mcx.integrate(lambda x: x + lock.locked(), 0, 1, executor=executor)
    with pytest.raises(TypeError, match="executor cannot share out"):
        run(Hastings(targets.normal, targets.drift, targets.drift_logpdf), 0, executor=executor)
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda function, version, *rest: submit(function, "0.0", *rest))
    with pytest.raises(RuntimeError, match="a worker with mcx"):
        mcx.integrate(np.exp, 0, 1, executor=executor)


def test_bytecode_is_not_run_by_another_version_of_python(monkeypatch):
    executor = Counting(2)
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda work, version, _, *rest: submit(work, version, "cpython 3.0", *rest))
    options = {"n": 999, "batch": 9, "rng": 1}
    assert (
        mcx.integrate(np.exp, 0, 1, executor=executor, **options).value == mcx.integrate(np.exp, 0, 1, **options).value
    )
    with pytest.raises(RuntimeError, match=r"started with cpython 3\.0"):
        mcx.integrate(lambda x: x, 0, 1, executor=executor, **options)


def test_an_asynchronous_client_is_refused(client):
    async def attempt():
        async with Client(client.scheduler.address, asynchronous=True, set_as_default=False) as other:
            with pytest.raises(ValueError, match="executor is an asynchronous"):
                mcx.integrate(np.exp, 0, 1, executor=other)

    asyncio.run(attempt())


def test_a_lazy_array_on_the_cluster(client):
    draws = mcx.lazy(1, chunks=300).gamma(0.5, size=1000)
    assert_same_bits(client.compute(draws).result(), mcx.default_rng(1).gamma(0.5, size=1000))
