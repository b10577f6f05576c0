"""The same bits however a run is cut; stored runs; and bad input."""

import ctypes
import hashlib
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx.mcmc import Gibbs, Hastings, Independence, RandomWalk, Slice, run
from tests.mcmc import targets
from tests.support.helpers import assert_same_bits, ctrl_c_soon, position

pytestmark = pytest.mark.filterwarnings("ignore::mcx.mcmc.ConvergenceWarning")
STORED = Path(__file__).parents[1] / "compat" / "stored" / "traces-1.pickle"
STORED_2 = STORED.with_name("traces-2.pickle")
WIDE = [mcx.sampling.LocationScale(mcx.sampling.Normal(), 0, 2)] * 2
KINDS = {
    "walk": RandomWalk,
    "Barker": lambda logpdf: RandomWalk(logpdf, acceptance="barker"),
    "slice": Slice,
    "independence": lambda logpdf: Independence(logpdf, WIDE),
    "Hastings": lambda logpdf: Hastings(logpdf, targets.drift, targets.drift_logpdf),
    "compiled Gibbs": lambda logpdf: Gibbs([RandomWalk(logpdf), Slice(logpdf), (0, Independence(logpdf, WIDE[0]))]),
    "Gibbs": lambda logpdf: Gibbs([targets.first_of_pair, RandomWalk(logpdf)]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_compiled_or_not_on_any_number_of_threads(kind):
    traces = [
        run(KINDS[kind](logpdf), [0, 1], 70, warmup=60, chains=75, rng=mcx.default_rng(1, threads=threads))
        for logpdf, threads in [(targets.normal, 1), *((targets.compiled_normal(), n) for n in (1, 2, 7))]
    ]
    for trace in traces[1:]:
        assert_same_bits(trace.draws, traces[0].draws)
        assert_same_bits(trace.acceptance_rate, traces[0].acceptance_rate)


@pytest.mark.parametrize("d", [1, 2, 3, 5, 8, 9, 17])
def test_a_compiled_walk_in_any_dimension(d, level):
    plain, compiled = (
        mcx.metropolis(logpdf, np.zeros(d), 131, warmup=3, adapt=False, chains=11, rng=1).extend(1)
        for logpdf in (targets.normal, targets.compiled_normal())
    )
    assert_same_bits(compiled.draws, plain.draws)
    assert_same_bits(compiled.acceptance_rate, plain.acceptance_rate)


def test_a_compiled_walk_counts_nan_and_refuses_infinity():
    def compiled(beyond):
        def logpdf(d, x):
            return beyond if x[0] > 1 else -x[0] * x[0] / 2

        return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))(logpdf)

    with pytest.warns(RuntimeWarning, match="NaN"):
        ours, plain = (
            mcx.metropolis(logpdf, 0, 99, warmup=0, chains=11, rng=1)
            for logpdf in (compiled(np.nan), lambda x: np.where(x > 1, np.nan, -x * x / 2))
        )
    assert_same_bits(ours.draws, plain.draws)
    assert_same_bits(ours.nan_count, plain.nan_count)
    with pytest.raises(ValueError, match=r"inf at x = [1-9]"):
        mcx.metropolis(compiled(np.inf), 0, 99, warmup=0, rng=1)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 50), st.integers(1, 3), st.integers(1, 10))
def test_a_pickled_run_resumes_as_if_unbroken(kind, first, more, warmup, thin, chains):
    options = {"warmup": warmup, "thin": thin, "chains": chains, "rng": 1}
    unbroken, part = (run(KINDS[kind](targets.normal), [0, 1], n, **options) for n in (first + more, first))
    for resumed in (pickle.loads(pickle.dumps(part)).extend(more), part.extend(more), part.extend(more)):
        assert_same_bits(resumed.draws, unbroken.draws)
        assert_same_bits(resumed.acceptance_rate, unbroken.acceptance_rate)


def test_thinning_and_the_warm_up_only_leave_draws_out():
    unbroken = mcx.metropolis(targets.normal, 0, 100, warmup=0, chains=9, rng=1).draws
    part = mcx.metropolis(targets.normal, 0, 30, warmup=10, thin=3, chains=2, adapt=False, rng=1).draws
    assert_same_bits(part, unbroken[:2, 12::3])


@pytest.mark.parametrize(
    ("kind", "digest"), [("walk", "faf3c0097c76501f"), ("Barker", "306aba57315e1b37"), ("slice", "cdfdc01d630bea95")]
)
def test_pinned_values(level, kind, digest):
    draws = run(
        KINDS[kind](lambda x: -abs(x[:, 0]) - abs(x[:, 2] - x[:, 1]) - abs(x[:, 1])),
        [0, 1, 2],
        40,
        warmup=0,
        chains=11,
        rng=1,
    ).draws
    assert hashlib.sha256(draws.tobytes()).hexdigest()[:16] == digest


def stored_traces():
    traces = {name: run(kind(targets.normal), [0, 1], 5, warmup=50, chains=2, rng=1) for name, kind in KINDS.items()}
    traces["metropolis"] = mcx.metropolis(targets.normal, 0, 5, warmup=50, thin=2, integer=True, names="k", rng=1)
    return {**traces, "bare": mcx.mcmc.Trace([[1, 2, 4, 3]])}


def test_trace_pickles_1():
    stored, built = pickle.loads(STORED.read_bytes()), stored_traces()
    assert b"mcx.mcmc._" not in pickle.dumps(built)
    assert stored.pop("bare").draws.tolist() == [[[1], [2], [4], [3]]]
    for name, trace in stored.items():
        assert trace.names == built[name].names
        np.testing.assert_allclose(trace.extend(20).draws, built[name].extend(20).draws, atol=1e-9)


def stored_traces_2():
    """Return the short traces that version 2 stores, and each one's draws after ten more."""
    with warnings.catch_warnings(action="ignore"):
        traces = {
            "metropolis": mcx.metropolis(targets.normal, [0, 1], 5, warmup=50, chains=2, rng=1),
            "learnt": mcx.mcmc.sample(targets.normal, [0, 1], 20, chains=2, names=["a", "b"], rng=1),
            "Hamiltonian": mcx.mcmc.sample(targets.normal, [0, 1], 20, np.negative, chains=2, rng=1),
            "smc": mcx.mcmc.smc(targets.normal, WIDE, 20, chains=2, rng=1),
        }
        return traces, {name: trace.extend(10).draws for name, trace in traces.items()}


def test_trace_pickles_2():
    traces, extended = pickle.loads(STORED_2.read_bytes())
    for name, trace in traces.items():
        np.testing.assert_allclose(trace.extend(10).draws, extended[name], atol=1e-9)
    for name in ("metropolis", "learnt", "Hamiltonian"):
        np.testing.assert_allclose(traces[name].log_density[1], targets.normal(traces[name].draws[1]))
    # The likelihood is exp(-x**2 / 2) on each of two axes, whose mean is 1 / sqrt(5) under the prior.
    assert traces["smc"].log_evidence.value == pytest.approx(-np.log(5), abs=0.05)
    assert traces["learnt"].names == ("a", "b")


def test_a_trace_of_version_1_finds_its_log_densities_and_is_stored_as_version_2():
    trace = pickle.loads(pickle.dumps(pickle.loads(STORED.read_bytes())["walk"]))
    assert trace.__getstate__()["version"] == 2
    np.testing.assert_allclose(trace.log_density[1], targets.normal(trace.draws[1]))


def test_a_lambda_is_passed_again():
    trace = pickle.loads(pickle.dumps(mcx.metropolis(lambda x: targets.normal(x), 1, 10, rng=1)))
    trace = pickle.loads(pickle.dumps(trace))
    with pytest.raises(TypeError, match="pass it again, as logpdf="):
        trace.extend(10)
    with pytest.raises(ValueError, match="not the one that this run was made with"):
        trace.extend(10, logpdf=lambda x: -abs(x))
    with pytest.raises(TypeError, match="thin is not one"):
        trace.extend(10, logpdf=targets.normal, thin=2)
    assert_same_bits(trace.extend(10, logpdf=targets.normal).draws, mcx.metropolis(targets.normal, 1, 20, rng=1).draws)
    with pytest.raises(ValueError, match="not of the kind"):
        run(Slice(targets.normal), 1, 5, warmup=0).extend(5, transition=RandomWalk(targets.normal))


def test_a_slice_run_is_not_resumed_by_a_walk_whose_tuning_has_the_same_shape():
    """Beyond 100 coordinates a walk keeps one scale for each, as a slice sampler keeps one width."""
    trace = run(Slice(targets.normal), np.zeros(101), 2, warmup=0, rng=1)
    with pytest.raises(ValueError, match="not of the kind"):
        trace.extend(1, transition=RandomWalk(targets.normal))


def test_a_loaded_trace_is_stored_again_under_the_same_keys():
    def keys(stored):
        if isinstance(stored, dict):
            return {name: keys(value) for name, value in stored.items()}
        return [*map(keys, stored)] if isinstance(stored, list) else None

    class Recorded:
        def __setstate__(self, stored):
            self.stored = stored

    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            return Recorded if name == "Trace" else super().find_class(module, name)

    with STORED_2.open("rb") as file:
        recorded = Recording(file).load()[0]
    for name, trace in pickle.loads(STORED_2.read_bytes())[0].items():
        assert keys(trace.__getstate__()) == keys(recorded[name].stored)


def test_a_trace_opens_where_its_function_is_gone(monkeypatch):
    trace = mcx.metropolis(targets.normal, 1, 10, rng=1)
    data = pickle.dumps(trace)
    monkeypatch.delattr(targets, "normal")
    assert_same_bits(pickle.loads(data).draws, trace.draws)


@pytest.mark.parametrize(
    ("x0", "options", "shape", "dtype"),
    [
        (1, {}, (4,), float),
        ([1], {"chains": 1}, (1, 1), float),
        (np.ones((3, 2), np.float32).T, {}, (2, 3), float),
        ([[1, 2]], {"chains": 3, "integer": True}, (3, 2), int),
        (np.array([1, 2], ">i2"), {"integer": [True, False]}, (4, 2), float),
    ],
)
def test_a_python_function_is_called_once_a_step_with_an_array_of_its_own(x0, options, shape, dtype):
    seen = []

    def logpdf(x):
        seen.append(x)
        logs = targets.normal(x).astype(np.float32).tolist()
        x *= 0
        return logs

    trace = mcx.metropolis(logpdf, x0, 30, warmup=50, thin=2, rng=1, **options)
    assert len({id(x) for x in seen}) == len(seen)
    # The start and 110 steps. The other calls test the function: its rows a few times, and each record among integers.
    assert sum((x.shape, x.dtype) == (shape, dtype) for x in seen) in range(111, 111 + (60 if dtype is int else 2))
    assert len(seen) < 111 + (60 if dtype is int else 8)
    assert (trace.draws.shape, trace.draws.dtype) == ((shape[0], 30, np.prod(shape[1:])), dtype)
    assert trace.draws.any()


@pytest.mark.parametrize("kind", [RandomWalk, Slice])
def test_nan_is_a_rejection_that_is_counted(kind):
    counts = []

    def logpdf(x):
        counts.append((x < 0).sum())
        return np.log(x) - x

    with pytest.warns(RuntimeWarning, match="NaN at") as caught:
        trace = run(kind(logpdf), 1, 300, warmup=100, rng=1)
    assert f"NaN at {sum(counts)} proposals" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert trace.nan_count.sum() == sum(counts)
    proper = run(kind(lambda x: np.where(x > 0, logpdf(x), -np.inf)), 1, 300, warmup=100, rng=1)
    assert_same_bits(trace.draws, proper.draws)


def test_progress(capsys):
    calls = []
    mcx.metropolis(targets.normal, 0, 50, warmup=30, thin=2, progress=lambda *both: calls.append(both))
    assert calls == sorted(calls)
    assert calls[-1] == (130, 130)
    mcx.metropolis(targets.normal, 0, 50, progress=True).extend(7, progress=True)
    assert "steps" in capsys.readouterr().err


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_compiled_run(threads):
    rng, logpdf = mcx.default_rng(1, threads=threads), targets.compiled_normal()
    with ctrl_c_soon():
        mcx.metropolis(logpdf, [0, 0], 10, thin=10**12, rng=rng)
    assert position(rng) == 0


@pytest.mark.parametrize("rng", [np.random.default_rng(1), np.random.RandomState(1), mcx.engines.LCG(1), [1, 2]])
def test_any_generator(rng):
    assert mcx.metropolis(targets.normal, 0, rng=rng).draws.std() == pytest.approx(1, abs=0.15)


def flat(x):
    return np.zeros(len(x))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"logpdf": stats.expon(), "x0": [[1], [-1]]}, ValueError, r"x0 has zero density.*chain 1"),
        ({"logpdf": lambda x: np.log(x - 1), "x0": 0}, ValueError, "x0 has no finite density: logpdf is nan"),
        ({"logpdf": lambda x: np.where(x > 1, np.inf, -x * x), "x0": 0}, ValueError, "logpdf is inf at x = "),
        ({"logpdf": lambda x: -np.sum(x * x)}, ValueError, "sum along axis 1"),
        ({"logpdf": lambda x: -(x[0] ** 2) - x[1] ** 2, "chains": 2}, ValueError, "one value for each row"),
        ({"logpdf": lambda x: -x * x}, ValueError, r"shape \(chains, 1\)"),
        ({"logpdf": lambda x: 0 if x > -1 else -np.inf, "x0": 0}, TypeError, "write it with NumPy"),
        ({"logpdf": lambda x: 1j * flat(x)}, TypeError, "real numbers"),
        ({"logpdf": flat, "scale": 1e290}, ValueError, "finite integral"),
        ({"logpdf": 3}, TypeError, "logpdf must be a function"),
        ({"x0": [0, np.nan]}, ValueError, "x0 has nan"),
        ({"x0": []}, ValueError, "x0 must"),
        ({"x0": "a"}, TypeError, "x0 must"),
        ({"x0": np.zeros((3, 2)), "chains": 4}, ValueError, "x0 has 3 rows"),
        ({"x0": [0.5, 0], "integer": True}, ValueError, "x0 has 0.5 where there must be an integer"),
        ({"integer": [0, 1]}, TypeError, "integer must"),
        ({"draws": 0}, ValueError, "draws must"),
        ({"draws": 2**45}, MemoryError, "thin="),
        ({"thin": 2**50}, ValueError, "thin must"),
        ({"warmup": 1.5}, TypeError, "warmup must"),
        ({"chains": 0}, ValueError, "chains must"),
        ({"scale": 0}, ValueError, "scale must be positive"),
        ({"scale": [1, 2, 3]}, ValueError, "scale must be one number"),
        ({"cov": [[1, 2], [2, 1]]}, ValueError, "cov has a negative eigenvalue"),
        ({"cov": [[1, 1], [1, 1]]}, ValueError, "cov is singular"),
        ({"cov": np.eye(3)}, ValueError, "cov must have shape"),
        ({"adapt": "no"}, TypeError, "adapt must"),
        ({"acceptance": "gibbs"}, ValueError, "acceptance must"),
        ({"names": ["a", "a"]}, ValueError, "names must"),
        ({"proposal": stats.norm()}, ValueError, "each of the 2 coordinates"),
        ({"proposal": [stats.norm(), stats.uniform(1, 2)]}, ValueError, "proposal's log-density is -inf"),
        ({"proposal": WIDE, "scale": 1}, TypeError, "scale is for a random walk"),
        ({"proposal": WIDE, "integer": True}, ValueError, "proposal drew"),
        ({"symmetric": True}, TypeError, "symmetric is for"),
        ({"proposal": targets.drift}, TypeError, "Hastings correction"),
        ({"proposal": lambda x, rng: x[0], "symmetric": True}, ValueError, "new values for each chain"),
        ({"proposal": lambda x, rng: x + np.nan, "symmetric": True}, ValueError, "proposal returned nan"),
        ({"proposal": targets.drift, "proposal_logpdf": lambda y, x: flat(x) - np.inf}, ValueError, "was proposed"),
        ({"transition": targets.normal}, TypeError, "transition must"),
        ({"transition": Slice(flat, 1e299)}, ValueError, "finite integral"),
        ({"transition": Slice(flat, [1, 2, 3])}, ValueError, "width must"),
        ({"transition": Gibbs([targets.first_of_pair])}, ValueError, "never updates coordinate 1"),
        ({"transition": Gibbs({2: flat})}, ValueError, "steps names 2"),
        ({"transition": Gibbs({(0, 1, 0): flat})}, ValueError, "distinct"),
        ({"transition": Gibbs([lambda x, rng: rng.normal()] * 2)}, ValueError, r"conditional for 0.*size=len\(x\)"),
        (
            {
                "transition": Gibbs(
                    [targets.first_of_pair, Slice(lambda x: np.log(1.0 * (x[:, 0] >= 0)) - x[:, 1] ** 2)]
                )
            },
            ValueError,
            "must share one target",
        ),
    ],
)
def test_bad_input_is_named_and_leaves_the_generator_alone(change, error, message):
    rng, first = mcx.default_rng(1), {} if "transition" in change else {"logpdf": targets.normal}
    with pytest.raises(error, match=message):
        (mcx.metropolis if first else run)(**{**first, "x0": [0, 0], "draws": 50, "warmup": 50, **change}, rng=rng)
    assert position(rng) == 0


def test_an_integer_coordinate_beside_a_narrow_real_one_is_tuned():
    def logpdf(x):
        return -((x[:, 0] - 10) ** 2) / 18 - (x[:, 1] / 0.01) ** 2 / 2

    trace = mcx.metropolis(logpdf, [5, 0], 4000, integer=[True, False], rng=1)
    assert trace.draws.std(axis=(0, 1)) == pytest.approx([3, 0.01], rel=0.15)


@pytest.mark.parametrize("warmup", [100, 2000])
def test_a_tuned_slice_takes_about_five_evaluations(warmup):
    sizes = []
    trace = run(Slice(lambda x: sizes.append(len(x)) or targets.normal(x / 50)), 0.0, 1, warmup=warmup, chains=8, rng=1)
    sizes.clear()
    trace.extend(200)
    assert sum(sizes) / 1600 < 5.5


@pytest.mark.parametrize(
    "transition",
    [
        Hastings(targets.normal, lambda x, rng: x + rng.normal(size=2), symmetric=True),
        Gibbs([lambda x, rng: 0.8 * x[:, 1] + 0.6 * rng.normal(), targets.second_of_pair]),
    ],
)
def test_chains_that_share_their_random_numbers_are_reported(transition):
    assert "move together" in " ".join(run(transition, [0, 0], 300, warmup=50, chains=16, rng=1).problems)


def test_nan_is_reported_by_one_step_and_on_the_way_back():
    with pytest.warns(RuntimeWarning, match="NaN at"):
        RandomWalk(lambda x: np.log(x) - x).step(np.ones(99), 1)
    spreading = Hastings(targets.normal, lambda x, rng: rng.normal(x, x), lambda y, x: stats.norm.logpdf(y, x, x))
    with pytest.warns(RuntimeWarning, match="NaN at"):
        run(spreading, 1.0, 50, warmup=0, rng=1)


@pytest.mark.parametrize("proposal", [stats.poisson(2), stats.expon()])
def test_a_proposal_that_cannot_cover_the_target_is_refused(proposal):
    with pytest.raises(ValueError, match="proposal must"):
        Independence(stats.norm(), proposal)


def test_an_event_that_is_hardly_seen_has_no_error_bar():
    with pytest.warns(RuntimeWarning, match="changed at only"):
        estimate = mcx.metropolis(targets.normal, 0.0, rng=1).estimate(lambda x: x < 4)
    assert not estimate.converged
    assert "changed at only" in estimate.problems[0]
