"""Tolerances, extension, pickles, threads, progress, and bad input."""

import ctypes
import math
import pickle
import sys
import time
import tracemalloc

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import mcx
from mcx import estimators
from mcx._bench.c_library import c_math_library
from mcx.estimators._estimate import rounded
from tests.support.helpers import ctrl_c_soon

OPTIONS = [
    {},
    {"method": "antithetic"},
    {"method": "stratified", "allocation": "optimal"},
    {"method": "lhs"},
    {"method": "qmc"},
    {"method": "qmc", "qmc_engine": qmc.Sobol},
    {"method": "lattice"},
    {"method": "adaptive"},
    {"method": "hit-or-miss"},
    {"proposal": stats.beta(1, 0.9)},
    {"controls": np.square, "control_means": 1 / 3, "pilot": 500},
]
every_way = pytest.mark.parametrize(
    "options", OPTIONS, ids=lambda options: "-".join(map(str, [*options, options.get("method")]))
)
COSINE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("cos", c_math_library()))


def growth(level, n, rng):
    u, m = rng.random(n), 2.0**level
    return (1 + u / m) ** m, (1 + 2 * u / m) ** (m / 2)


def _bits(estimate):
    return estimate.value, estimate.stderr, estimate.n, estimate.ess


@every_way
def test_a_tolerance_is_reached_without_much_to_spare(options):
    first = mcx.integrate(np.exp, 0, 1, 8192, rng=1, **options)
    atol = first.stderr / 2
    estimate = mcx.integrate(np.exp, 0, 1, atol=atol, rng=1, **options)
    low, high = estimate.interval()
    assert estimate.converged
    assert high - low <= 2 * atol
    assert 8192 < estimate.n < 2.5 * first.required_n(atol)


@every_way
def test_max_n_is_kept_with_a_flag_and_a_warning(options):
    with pytest.warns(RuntimeWarning, match="not reached within max_n=50001"):
        estimate = mcx.integrate(np.exp, 0, 1, rtol=1e-15, max_n=50_001, rng=1, **options)
    assert 25_000 < estimate.n <= 50_001
    assert repr(estimate).endswith(", not converged)")


def test_a_tolerance_is_not_met_by_missing_everything():
    estimate = mcx.integrate(lambda x: x < 1e-5, 0, 1, 100, atol=1e-3, rng=1)
    assert estimate.value > 0
    with pytest.warns(RuntimeWarning, match="nothing was hit"):
        assert not mcx.integrate(np.zeros_like, 0, 1, atol=1, max_n=10**5).converged


@every_way
def test_an_estimate_goes_on_alike_before_and_after_a_pickle(options):
    estimate = mcx.integrate(np.exp, 0, 1, 8192, rng=1, **options)
    before, stored = _bits(estimate), pickle.dumps(estimate)
    longer = estimate.extend(24_576)
    assert b"mcx._" not in stored
    assert b"estimators._" not in stored
    assert _bits(pickle.loads(stored)) == _bits(estimate) == before
    assert _bits(pickle.loads(stored).extend(24_576)) == _bits(estimate.extend(24_576)) == _bits(longer)
    assert longer.n >= 32_768
    assert longer.stderr < 0.8 * estimate.stderr
    assert abs(longer.value - math.e + 1) < 5 * longer.stderr
    assert longer.extend(atol=1).n == longer.n


@pytest.mark.parametrize(
    "options", [{"method": "qmc"}, {"method": "qmc", "qmc_engine": qmc.Sobol}, {"method": "lattice"}]
)
def test_extending_qmc_continues_the_same_sequences(options):
    whole, first = (mcx.integrate(np.exp, 0, 1, n, rng=1, **options) for n in (2**19, 2**18))
    assert first.extend(2**18).value == pytest.approx(whole.value, rel=1e-15)


def test_a_lambda_is_left_out_of_a_pickle_and_given_again():
    estimate = mcx.expect(lambda x: x * x, stats.norm(), 1000, running=True, rng=1)
    twin = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(estimate))))
    with pytest.raises(TypeError, match=r"pass it again, as h=\.\.\."):
        twin.extend(1000)
    assert _bits(twin.extend(1000, h=np.square)) == _bits(estimate.extend(1000))
    assert twin.extend(1000, h=np.square).running.n[[0, -1]].tolist() == [16, 2000]


def test_a_multilevel_estimate_goes_on_after_a_pickle():
    estimate = estimators.multilevel(growth, 0.01, rng=1)
    finer, twin = estimate.extend(rmse=0.002), pickle.loads(pickle.dumps(estimate))
    assert (twin.table(), _bits(twin.extend(rmse=0.002))) == (estimate.table(), _bits(finer))
    assert abs(finer.value - math.e + 1) < 3 * finer.rmse <= 0.006
    assert (finer.alpha, finer.beta) == pytest.approx((1, 2), abs=0.2)


@pytest.mark.parametrize("limit", [{"max_level": 3}, {"max_n": 10_000}])
def test_multilevel_says_which_limit_stopped_it(limit):
    with pytest.warns(RuntimeWarning, match=f"not reached within {next(iter(limit))}"):
        estimate = estimators.multilevel(growth, 0.002, rng=1, **limit)
    assert not estimate.converged
    assert estimate.n <= limit.get("max_n", math.inf)


@every_way
def test_any_number_of_threads_gives_the_same_bits(options):
    options = {**options, "controls": COSINE, "control_means": math.sin(1)} if "controls" in options else options
    found = {
        _bits(mcx.integrate(COSINE, 0, 1, 400_000, rng=mcx.default_rng(1, threads=k), **options)) for k in (1, 2, 5)
    }
    assert len(found) == 1


def test_an_error_on_a_thread_is_the_one_that_a_single_thread_meets():
    root, messages = (
        ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(("sqrt", c_math_library())),
        set(),
    )
    for threads in (1, 3):
        with pytest.raises(ValueError, match="NaN") as caught:
            mcx.integrate(root, -1e-6, 1, 10**8, rng=mcx.default_rng(1, threads=threads))
        messages.add(str(caught.value))
    assert len(messages) == 1


def test_another_engine_supplies_the_points_itself():
    expected = np.exp(mcx.Generator(mcx.engines.LCG(1)).random(50_000))
    estimate = mcx.integrate(np.exp, 0, 1, 20_000, rng=mcx.engines.LCG(1)).extend(30_000)
    assert (estimate.value, estimate.variance_per_draw) == pytest.approx(
        (expected.mean(), expected.var(ddof=1)), rel=1e-13
    )


def test_the_history_is_of_the_same_draws():
    values = np.exp(np.random.default_rng(1).random(40_000))
    history = mcx.integrate(np.exp, 0, 1, 40_000, running=True, rng=np.random.default_rng(1)).running
    own = estimators.running(values)
    np.testing.assert_array_equal(history.n, own.n)
    np.testing.assert_allclose([history.value, own.value], [np.cumsum(values)[own.n - 1] / own.n] * 2, rtol=1e-13)
    half_widths = [values[:n].std(ddof=1) * math.sqrt(2 * math.log(math.log(n)) / n) for n in own.n]
    np.testing.assert_allclose(history.lil_band()[1] - history.value, half_widths, rtol=1e-10)
    np.testing.assert_allclose(
        np.array(history.clt_band(0.9))[:, 0], stats.ttest_1samp(values[:16], 0).confidence_interval(0.9)
    )


@pytest.mark.parametrize("method", ["qmc", "lattice", "adaptive"])
def test_quasi_monte_carlo_keeps_its_estimate_at_each_doubling(method):
    plain, kept = (mcx.integrate(np.exp, 0, 1, 2**15, method=method, running=on, rng=1) for on in (False, True))
    assert (kept.n, kept.value, kept.stderr) == pytest.approx((plain.n, plain.value, plain.stderr), rel=1e-6)
    history = pickle.loads(pickle.dumps(kept)).extend(1).running
    steps = np.diff(history.n)
    assert len(steps) >= 6
    assert (steps[1:] == 2 * steps[:-1]).all()
    assert history.value[-2] == kept.value
    assert (np.abs(history.value - (math.e - 1)) < 6 * history.stderr).all()
    assert history.stderr[-1] < history.stderr[0] / 100


@every_way
def test_memory_does_not_grow_with_n(options):
    mcx.integrate(np.exp, 0, 1, 8192, rng=1, **options)  # This loads any table.
    tracemalloc.start()
    mcx.integrate(np.exp, 0, 1, 2**21, rng=1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (4e7 if options.get("method") == "adaptive" else 4e6)  # That keeps the points that it learns from.


@pytest.mark.parametrize("function", [np.cos, COSINE], ids=["python", "compiled"])
def test_ctrl_c_is_prompt_and_leaves_the_generator_alone(function):
    rng, began = mcx.default_rng(1, threads=2), time.monotonic()
    with ctrl_c_soon():
        mcx.integrate(function, 0, 1, 10**13, rng=rng)
    assert time.monotonic() - began < 20  # in place of a day
    assert rng.random() == mcx.default_rng(1).random()


def test_progress_in_a_notebook(monkeypatch):
    pytest.importorskip("ipywidgets")
    from tqdm import notebook

    bars = []

    class Recorded(notebook.tqdm):
        def __init__(self, **options):
            super().__init__(**options)
            bars.append(self)

    monkeypatch.setattr("tqdm.auto.tqdm", Recorded)
    estimate = mcx.integrate(np.exp, 0, 1, atol=0.003, progress=True, rng=1)
    widget = bars[0].container.children[1]
    assert widget.value == widget.max == estimate.n


def test_progress(capsys, monkeypatch):
    calls = []
    estimate = mcx.integrate(np.exp, 0, 1, atol=0.003, progress=lambda *call: calls.append(call), rng=1)
    assert calls == sorted(calls)
    assert calls[-1] == (estimate.n, estimate.n)
    mcx.integrate(np.exp, 0, 1, progress=True)
    assert "100%" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="needs tqdm"):
        mcx.integrate(np.exp, 0, 1, progress=True)


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (6.316563, 0.003296, "6.3166 ~ 0.0033"),
        (6.316563, 0.0996, "6.32 ~ 0.10"),
        (-1234.5678, 43.2, "-1235 ~ 43"),
        (123456.0, 4321, "(1.235 ~ 0.043)e+05"),
        (9.865876e-10, 2.57e-12, "(9.866 ~ 0.026)e-10"),
        (1e-5, 0.5, "0.00 ~ 0.50"),
        (1e60, 0, "1e+60 ~ 0"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, stderr, text):
    assert rounded(value, stderr) == text.replace("~", "\N{PLUS-MINUS SIGN}")


@pytest.mark.parametrize("level", [0.95, 1 - 1e-8, 1 - 1e-12])
def test_the_radius_of_an_ellipse_is_hotellings(level):
    estimate = mcx.integrate(lambda x: np.stack([x, x * x], axis=1), 0, 1, 10**6, rng=1)
    df = estimate.n - 1
    assert estimate.ellipsoid(level).radius ** 2 == pytest.approx(df * np.expm1(-2 * np.log(1 - level) / (df - 1)))


def test_vectors():
    estimate = mcx.integrate(
        lambda x: np.stack([x, x * x, 2 * x, 0 * x + 7], axis=1).reshape(-1, 2, 2), 0, 1, 10**6, rng=1
    )
    assert estimate.value.shape == estimate.interval()[0].shape == (2, 2)
    np.testing.assert_allclose(10**6 * estimate.cov[0], [1 / 12, 1 / 12, 1 / 6, 0], rtol=0.01)
    region = estimate.ellipsoid(0.999)
    assert region.radius**2 == pytest.approx(stats.chi2.ppf(0.999, 2), rel=1e-4)
    assert region.contains([[1 / 2, 1 / 3, 1, 7], [1 / 2, 1 / 3, 1 + 1e-6, 7], [1 / 2, 1 / 3, 1, 7.001]]).tolist() == [
        True,
        False,
        False,
    ]
    assert region.contains(region.center + np.outer([0.999, 1.001], region.axes[:, 1])).tolist() == [True, False]


def test_compare():
    table = mcx.compare(
        np.exp, stats.uniform(), proposals={"tilted": stats.truncexpon(1)}, methods=["crude", "qmc"], rng=1
    )
    assert list(table) == ["crude", "qmc", "tilted"]
    assert table.variance_per_draw["qmc"] < 1e-4 < table.variance_per_draw["crude"] < table.variance_per_draw["tilted"]
    crude, tilted = table["crude"], table["tilted"]
    assert table.efficiency["tilted"] == pytest.approx(
        crude.stderr**2 * crude.seconds / (tilted.stderr**2 * tilted.seconds)
    )
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    assert repr(table).splitlines()[0].split() == ["estimate", "n", "variance", "per", "draw", "seconds", "efficiency"]


def _unit(**options):
    return mcx.integrate(options.pop("f", np.exp), options.pop("a", 0), options.pop("b", 1), **options)


NORMAL = stats.norm()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda rng: _unit(n=1, rng=rng), ValueError, "n must"),
        (lambda rng: _unit(n=2.5, rng=rng), TypeError, "n must"),
        (lambda rng: _unit(atol=0, rng=rng), ValueError, "atol or rtol"),
        (lambda rng: _unit(rtol=-1, rng=rng), ValueError, "rtol"),
        (lambda rng: _unit(level=95, rng=rng), ValueError, "level"),
        (lambda rng: _unit(a=np.nan, rng=rng), ValueError, "NaN"),
        (lambda rng: _unit(a=[0, 0], b=[1, 1, 1], rng=rng), ValueError, "same length"),
        (lambda rng: _unit(a=np.zeros(400), b=10, rng=rng), ValueError, "volume"),
        (lambda rng: _unit(b=1e10, f=lambda x: x * 1e295, rng=rng), ValueError, "times the volume is infinite"),
        (lambda rng: _unit(f=math.exp, rng=rng), TypeError, "np.vectorize"),
        (lambda rng: _unit(f=lambda x: 1, rng=rng), ValueError, "np.full"),
        (lambda rng: _unit(f=lambda x: [x, x], rng=rng), ValueError, "column_stack"),
        (lambda rng: _unit(f=lambda x: x[0] * x[1], b=[1, 1], rng=rng), ValueError, r"write x\[:, 0\]"),
        (lambda rng: _unit(f=lambda x, y: x * y, b=[1, 1], rng=rng), TypeError, r"pass lambda x: f\(\*x.T\)"),
        (lambda rng: _unit(f=lambda x: 1j * x, rng=rng), TypeError, "real numbers"),
        (lambda rng: _unit(f=lambda x: np.ones((len(x), 1 + (len(x) < 9000))), rng=rng), ValueError, "as before"),
        (lambda rng: _unit(method="sobol", rng=rng), ValueError, "method must be one of"),
        (lambda rng: _unit(strata=9, rng=rng), ValueError, "strata is for method 'stratified'"),
        (lambda rng: _unit(method="stratified", strata=900, n=1000, rng=rng), ValueError, "at least 1800"),
        (lambda rng: _unit(method="stratified", strata=[3, 3], rng=rng), ValueError, "strata"),
        (lambda rng: _unit(method="stratified", allocation="best", rng=rng), ValueError, "allocation"),
        (lambda rng: _unit(method="qmc", n=9, rng=rng), ValueError, "replicates"),
        (lambda rng: _unit(method="stratified", running=True, rng=rng), ValueError, "running is not for"),
        (lambda rng: _unit(method="qmc", qmc_engine=qmc.Halton(1), rng=rng), TypeError, "class"),
        (
            lambda rng: _unit(method="qmc", qmc_engine=lambda d, seed: qmc.Halton(d, scramble=False), rng=rng),
            ValueError,
            "scrambled",
        ),
        (lambda rng: _unit(method="hit-or-miss", b=np.inf, rng=rng), ValueError, "finite limits"),
        (
            lambda rng: _unit(method="hit-or-miss", height=2, rng=rng),
            ValueError,
            r"f is 2\.71.* at x = 0\.99.*larger height",
        ),
        (lambda rng: _unit(method="hit-or-miss", f=np.log, rng=rng), ValueError, "unbounded"),
        (lambda rng: _unit(method="hit-or-miss", controls=np.exp, control_means=1, rng=rng), ValueError, "no controls"),
        (lambda rng: _unit(controls=np.exp, rng=rng), TypeError, "control_means"),
        (lambda rng: _unit(controls=np.exp, control_means=[1, 2], rng=rng), ValueError, "control_means"),
        (lambda rng: _unit(controls=[np.sin, np.cos], control_means=[1, 2], n=3, rng=rng), ValueError, "too small"),
        (lambda rng: _unit(pilot=100, rng=rng), ValueError, "pilot is for"),
        (lambda rng: _unit(proposal=stats.expon(0.5), rng=rng), ValueError, "must cover"),
        (lambda rng: _unit(proposal=stats.poisson(1), rng=rng), ValueError, "continuous"),
        (lambda rng: _unit(proposal=stats.norm(99), rng=rng), ValueError, "none of the proposal's"),
        (lambda rng: mcx.expect(np.exp, rng=rng), TypeError, "give either"),
        (lambda rng: mcx.expect(np.exp, logpdf=np.negative, rng=rng), TypeError, "give a proposal"),
        (lambda rng: mcx.expect(np.exp, NORMAL, proposal=stats.expon(), rng=rng), ValueError, "biased"),
        (lambda rng: mcx.expect(np.exp, NORMAL, proposal=[NORMAL] * 2, rng=rng), ValueError, "same shape"),
        (lambda rng: mcx.expect(np.exp, NORMAL, method="hit-or-miss", rng=rng), ValueError, "needs integrate"),
        (
            lambda rng: mcx.expect(np.exp, stats.dirichlet([1, 1]), method="qmc", rng=rng),
            TypeError,
            "function of uniforms",
        ),
        (lambda rng: estimators.marginal_density(lambda x, y: y, NORMAL, [0, 1], rng=rng), ValueError, "broadcast"),
        (lambda rng: estimators.marginal_density(np.add, NORMAL, [0, 1], rng=rng), ValueError, "conditional_pdf is -"),
        (lambda rng: mcx.compare(np.exp, 0, 1, methods=["crude", "nonesuch"], rng=rng), ValueError, "method"),
        (lambda rng: estimators.multilevel(growth, 0, rng=rng), ValueError, "rmse"),
        (lambda rng: estimators.multilevel(lambda level, n, rng: np.ones(3), 1, rng=rng), ValueError, "shape"),
        (
            lambda rng: estimators.multilevel(lambda level, n, rng: np.full(n, np.nan), 1, rng=rng),
            ValueError,
            "level 0",
        ),
        (lambda rng: estimators.multilevel(growth, 1, cost=lambda level: 0, rng=rng), ValueError, r"cost\(0\)"),
        (lambda rng: estimators.multifidelity([np.exp], NORMAL, [1, 2], 99, rng=rng), ValueError, "costs"),
        (
            lambda rng: estimators.multifidelity([np.exp], NORMAL, [1], 15, rng=rng),
            ValueError,
            "budget must be at least 20",
        ),
        (lambda rng: _unit(n=9).extend(), TypeError, "needs n"),
        (lambda rng: _unit(n=9).extend(9, method="qmc"), TypeError, "method"),
        (lambda rng: _unit(n=9).apply(np.exp).extend(9), TypeError, "can be extended"),
        (lambda rng: _unit(n=9).apply(lambda m: np.log(-m)), ValueError, "not finite"),
    ],
)
def test_bad_input_is_named_and_leaves_the_generator_alone(call, error, message):
    rng = mcx.default_rng(1)
    with pytest.raises(error, match=message):
        call(rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_a_tolerance_is_not_met_by_a_value_that_has_yet_to_vary():
    rng = mcx.default_rng(1)
    assert all(mcx.expect(lambda x: x < 3.8, NORMAL, atol=3e-5, rng=rng).stderr > 0 for _ in range(10))
    assert mcx.integrate(np.ones_like, 0, 1, rtol=1e-14).converged


def test_the_other_estimators_warn_that_nothing_was_hit():
    with pytest.warns(RuntimeWarning, match="nothing was hit"):
        assert not estimators.multilevel(lambda level, n, rng: np.zeros(n), 1e-6).converged
    with pytest.warns(RuntimeWarning, match="nothing was hit"):
        estimators.multifidelity([np.zeros_like, np.exp], NORMAL, [1, 0.01], 1000)


@pytest.mark.parametrize(
    "arguments",
    [
        {"h": lambda x: x > 6, "distribution": NORMAL, "proposal": stats.expon(6.2)},
        {"h": lambda x: x > 4, "distribution": NORMAL, "proposal": stats.uniform(4, 0.3)},
        {"h": np.positive, "logpdf": lambda x: -x * x / 2, "proposal": stats.expon()},
        {
            "h": lambda x: x > 2,
            "distribution": NORMAL,
            "proposal": stats.expon(2),
            "controls": np.abs,
            "control_means": 1,
        },
    ],
    ids=range(4),
)
def test_a_proposal_that_misses_part_of_the_target_is_refused(arguments):
    with pytest.raises(ValueError, match="biased"):
        mcx.expect(**arguments)


def test_options_that_go_together_loosely():
    assert mcx.expect(lambda x: x > 6, NORMAL, proposal=stats.expon(6, 0.2), rng=1).value == pytest.approx(
        9.866e-10, rel=0.01
    )
    controls = {"controls": np.square, "control_means": 1 / 3}
    assert mcx.integrate(np.exp, 0, 1, method="stratified", pilot=200, **controls).n == 100_000
    assert mcx.integrate(np.exp, 0, 1, 1024, method="qmc", pilot=600, **controls).n == 1024
    assert mcx.compare(np.exp, 0, 1, n=256, replicates=4)["qmc"].df == 3
    assert list(mcx.compare(lambda x: x[:, 0], stats.dirichlet([1, 2]), n=99)) == ["crude"]
    estimate = estimators.multilevel(growth, 0.01, rng=1)
    assert estimate.apply(lambda x: 2 * x).interval() == pytest.approx(2 * np.array(estimate.interval()))
    assert f"{estimate:.1f}" == "1.7"


def test_a_tolerance_out_of_reach_is_named():
    with pytest.raises(ValueError, match="atol=1e-120 and rtol=None are too small"):
        mcx.integrate(np.sin, 0, 1, rng=1).required_n(atol=1e-120)
