"""Every entry that takes a function tests it in the same way, and leaves a sound function alone."""

import math
import re

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import mcx
from mcx import mcmc
from mcx import sampling as s
from mcx._util.callbacks import Callback
from tests.estimators.test_runs import growth

SQUARE, PLANE = [(0, 1)] * 2, [stats.uniform()] * 2
pytestmark = pytest.mark.filterwarnings("ignore::mcx.mcmc.ConvergenceWarning")


def normal_logpdf(x):
    return -(x * x).sum(axis=1) / 2


def step(x, rng):
    return x + rng.normal(size=x.shape)


# Each takes a positive function of points in the plane, and is named for the argument that it goes in.
OF_ROWS = {
    "f": lambda f: mcx.integrate(f, [0, 0], [1, 1], 2000, rng=1),
    "f qmc": lambda f: mcx.integrate(f, [0, 0], [1, 1], 2048, method="qmc", rng=1),
    "f strata": lambda f: mcx.integrate(f, [0, 0], [1, 1], 2000, method="stratified", rng=1),
    "h": lambda f: mcx.expect(f, PLANE, 2000, rng=1),
    "g": lambda f: mcx.probability(f, PLANE, 2, n=2000, rng=1),
    "controls": lambda f: mcx.expect(np.square, PLANE, 2000, controls=f, control_means=1, rng=1),
    "logpdf weights": lambda f: mcx.expect(np.square, logpdf=f, proposal=[stats.norm(0, 9)] * 2, n=99, rng=1),
    "conditional_mean": lambda f: mcx.estimators.rao_blackwell(f, PLANE, 2000, rng=1),
    "models[1]": lambda f: mcx.estimators.multifidelity([normal_logpdf, f], PLANE, [1, 0.1], 2000, rng=1),
    "pdf": lambda f: s.Box(f, SQUARE).sample(9, rng=1),
    "logpdf": lambda f: mcx.metropolis(f, [0.5, 0.5], 9, warmup=0, rng=1),
    "logpdf sample": lambda f: mcmc.sample(f, [0.5, 0.5], 9, max_n=1000, rng=1),
    "loglikelihood": lambda f: mcmc.smc(f, PLANE, 9, max_n=1000, rng=1),
    "logpdf slice": lambda f: mcmc.Slice(f).step([[0.5, 0.5], [0.1, 0.2], [0.7, 0.9]], rng=1),
    "h trace": lambda f: mcmc.Trace(mcx.default_rng(1).random((4, 500, 2))).estimate(f),
    "mean": lambda f: mcx.fields.GaussianField(mcx.fields.Exponential(), f).mean([[0, 1], [1, 1], [1, 2], [3, 0]]),
    "function": lambda f: mcx.fields.GaussianField(mcx.fields.Stationary(f)).covariance([[0, 1], [1, 1], [1, 0]]),
}
every_entry = pytest.mark.parametrize("entry", OF_ROWS)


def named(entry):
    return re.escape(entry.split()[0])


@every_entry
def test_a_function_that_mixes_its_rows_is_refused(entry):
    with pytest.raises(ValueError, match=f"^{named(entry)} mixes its points.*axis=1"):
        OF_ROWS[entry](lambda x: (1 + x[:, 0] ** 2) / (1 + np.sum(x * x)))


@every_entry
@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda x, y, z: x, TypeError, r"must take 1 argument, \(x\), but.*takes \(x, y, z\)"),
        (lambda: 1, TypeError, r"must take 1 .* takes \(\)"),
        (np.hypot, TypeError, "must take 1 argument"),
        (lambda x, y: x * y, TypeError, r"must take one array.*\(\*x.T\)"),
        (lambda x: math.exp(x[0] + x[1]), TypeError, "works on one point.*np.vectorize"),
        (lambda x: np.exp(x).sum(), ValueError, "must return .*axis 1"),
        (lambda x: None, TypeError, "returned None"),
        (lambda x: np.full(len(x), np.nan), ValueError, "(is|gives) (NaN|nan)"),
    ],
    ids=["more", "fewer", "ufunc", "coordinates", "scalar", "shape", "none", "nan"],
)
def test_a_wrong_function_is_named(entry, function, error, message):
    name = (
        "(mean|the covariance|logpdf)" if message.startswith("(is") and entry in ("function", "mean") else named(entry)
    )
    with pytest.raises(error, match=f"{name} .*?{message}"):
        OF_ROWS[entry](function)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, 0] * np.linalg.norm(x),
        lambda x: x[:, 0] - x.mean(),
        lambda x: x[:, 0] / x.max() ** 40,
        lambda x: x[:, 0] * np.prod(x[:2]),
        lambda x: special.softmax(x)[:, 0],
        lambda x: x[:, 0] > np.median(x),
        lambda x: np.column_stack([x[:, 1], x[:, 0] / np.sum(x)]),
        lambda x: (x[:, 0] < 0.01) * np.sum(x * x),
        lambda x: x[:, 0] + np.exp(-np.sum(x * x)),
        lambda x: x[:, 0] / len(x),
    ],
    ids=range(10),
)
def test_kinds_of_mixing(f):
    rng = mcx.default_rng(1)
    with pytest.raises(ValueError, match="f mixes its points"):
        mcx.integrate(f, [0, 0], [1, 1], 10**4, rng=rng)
    assert rng.random() == mcx.default_rng(1).random()


def test_mixing_of_single_numbers():
    with pytest.raises(ValueError, match=r"pdf mixes its points.*do not sum or normalise"):
        s.Inversion(pdf=lambda x: x / x.sum(), domain=(0, 1))
    with pytest.raises(ValueError, match="logpdf mixes its points"):
        mcx.metropolis(lambda x: -x * x / 2 - np.sum((x - 1) ** 2), 0.0, rng=1)
    with pytest.raises(ValueError, match="conditional_pdf mixes its points"):
        mcx.estimators.marginal_density(lambda x, y: stats.norm.pdf(x, y, y.std()), stats.norm(), [0, 1], rng=1)


def test_a_pmf_is_named_though_mcx_wraps_it():
    with pytest.raises(ValueError, match="pmf is negative"):
        s.DiscreteInversion(pmf=lambda k: -np.exp(-k * k))
    with pytest.raises(ValueError, match="pmf mixes its points"):
        s.DiscreteInversion(pmf=lambda k: 0.5**k / np.sum(0.5**k))


def test_a_running_sum_along_the_wrong_axis_is_warned_of():
    with pytest.warns(RuntimeWarning, match="h mixes its points.*give it axis=1"):
        mcx.expect(lambda z: np.cumsum(z, axis=0)[:, -1], [stats.norm()] * 3, 1000, rng=1)


def solved(x):
    """Its solver picks one step size for the whole batch, so each value depends a little on the other points."""
    return integrate.solve_ivp(lambda t, y: -x[:, 0] * y, (0, 1), np.ones(len(x))).y[:, -1]


NOISE, TABLE, BUFFER = np.random.default_rng(1), np.random.default_rng(2).normal(size=10**5), np.empty(10**5)


@pytest.mark.parametrize(
    ("f", "truth"),
    [
        (lambda x: x[:, 0] * np.linalg.norm(x, axis=1), 0.439_951_8),
        (lambda x: x[:, 0] + NOISE.normal(size=len(x)), 0.5),
        (lambda x: NOISE.random(len(x)) < x[:, 0], 0.5),
        (lambda x: NOISE.random(len(x)) < 0.05 * x[:, 0], 0.025),
        (lambda x: NOISE.poisson(x).sum(axis=1), 1),
        (lambda x: x[:, 0] + TABLE[: len(x)], 0.5),
        (lambda x: np.multiply(x[:, 0], x[:, 1], out=BUFFER[: len(x)]), 0.25),
        (lambda x: x.astype(np.float32) @ np.float32([1, 2]), 1.5),
        (lambda x: np.log(np.exp(x[:, 0] - x.max())) + x.max(), 0.5),
        (lambda x: x.reshape(4000, 2)[:, 0], 0.5),
        (solved, 1 - math.exp(-1)),
    ],
    ids=range(11),
)
def test_sound_functions_go_on_working(f, truth):
    low, high = mcx.integrate(f, [0, 0], [1, 1], 4000, rng=1).interval(0.9999)
    assert low < truth < high


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(2, 40), st.floats(0.001, 0.999), st.booleans())
def test_noise_is_never_taken_for_a_fault(seed, n, p, is_log):
    rng = np.random.default_rng(seed)
    callback = Callback("f", lambda x: (rng.random(len(x)) < p) * (1 + x.round()), is_log=is_log)
    for _ in range(3):
        assert callback(rng.random(n)).shape == (n,)


@pytest.mark.parametrize("seed", range(10))
def test_noise_that_all_the_points_share_is_warned_of(seed):
    rng = np.random.default_rng(seed)
    for f in (
        lambda x: x + rng.normal(),
        lambda x: rng.random() < x,
        lambda x: x * rng.choice([1, 2]),
        lambda x: 4 * x + rng.normal() > 3,
    ):
        with pytest.warns(RuntimeWarning, match=r"f draws one random number for all.*size=len\(x\)|nothing was hit"):
            mcx.integrate(f, 0, 1, 1000, rng=seed)


def test_a_loose_solver_is_warned_of_and_not_refused():
    def susceptible(rates):
        n = len(rates)

        def slopes(t, y):
            return np.r_[-rates * y[:n] * y[n:], rates * y[:n] * y[n:] - 0.1 * y[n:]]

        return integrate.solve_ivp(slopes, (0, 160), np.r_[np.full(n, 0.99), np.full(n, 0.01)]).y[:n, -1]

    with pytest.warns(RuntimeWarning, match="tighten its rtol"):
        assert mcx.expect(susceptible, stats.uniform(0.25, 0.1), 4000, rng=1).value == pytest.approx(0.0627, abs=0.001)


def test_rows_taken_for_coordinates_in_a_square_batch():
    with pytest.raises(ValueError, match=r"mean must return one value for each point.*x\[:, 0\]"):
        mcx.fields.GaussianField(mcx.fields.Exponential(), lambda p: 10 * p[0]).mean([[1, 2], [3, 4]])


def test_a_noisy_function_of_a_finite_chain():
    rng = np.random.default_rng(1)
    with pytest.raises(ValueError, match="h gave other values when it was called again"):
        mcx.MarkovChain(np.full((2, 2), 0.5)).average(lambda s: rng.random(2) < 0.5, 999, 0)


class TestMultilevel:
    def test_coarse_before_fine(self):
        with pytest.warns(RuntimeWarning, match=r"coarse values of level 1.*\(fine, coarse\), in that order"):
            mcx.estimators.multilevel(lambda level, n, rng: growth(level, n, rng)[::-1], 1e-3, rng=1)

    def test_one_draw_for_a_whole_batch(self):
        with pytest.warns(RuntimeWarning, match="never varied.*size=n"):
            mcx.estimators.multilevel(lambda level, n, rng: np.full(n, rng.random() / 4**level), 0.01, rng=1)


def test_a_proposal_with_a_gap():
    gapped = stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]), density=True)
    with pytest.raises(ValueError, match="proposal never draws x = 1"):
        mcx.integrate(np.ones_like, 0, 3, proposal=gapped, rng=1)


def test_the_test_costs_three_points():
    sizes = []
    mcx.integrate(lambda x: sizes.append(len(x)) or x * x, 0, 1, 10**5, rng=1)
    assert sum(sizes) == 10**5 + 3


class TestFunctionsThatDraw:
    def test_a_conditional_that_sums_over_the_chains(self):
        data = np.array([0.5, 1.0, 3.0])

        def precision(x, rng):
            return rng.gamma(3, 1 / (1 + ((data - x[:, :1]) ** 2).sum()), size=len(x))

        sweep = mcmc.Gibbs([lambda x, rng: rng.normal(1.5, x[:, 1] ** -0.5), precision])
        with pytest.raises(ValueError, match=r"the conditional for 1 mixes its points.*axis=1"):
            mcmc.run(sweep, [0, 1], 9, warmup=0, rng=1)

    def test_a_conditional_that_moves_all_the_rows_alike(self):
        distribution = mcx.multivariate.Sequential([stats.expon(), lambda x, rng: x[:, 0] + rng.normal()])
        with pytest.warns(RuntimeWarning, match=r"conditionals\[1\] draws one random number for all.*size=len\(x\)"):
            distribution.sample(9, rng=1)

    def test_a_proposal_density_that_mixes(self):
        def logs(y, x):
            return -np.sum((y - x) ** 2) / 2 + y[:, 0]

        with pytest.raises(ValueError, match="proposal_logpdf mixes its points"):
            mcx.metropolis(normal_logpdf, [0, 0], 9, proposal=step, proposal_logpdf=logs, rng=1)

    @pytest.mark.parametrize(
        "second",
        [lambda x: stats.norm(x.sum()), lambda x, rng: rng.normal(x.mean(), size=len(x))],
        ids=["distribution", "draws"],
    )
    def test_sequential(self, second):
        with pytest.raises(ValueError, match=r"conditionals\[1\] mixes its points"):
            mcx.multivariate.Sequential([stats.expon(), second]).sample(50, rng=1)

    def test_redrawing_and_branching_are_no_fault(self):
        def positive(x, rng):
            values = np.full(len(x), -1.0)
            while (wrong := values < 0).any():
                values[wrong] = rng.normal(x[wrong, 0] - 1)
            return values

        def either(x, rng):
            values, low = np.empty(len(x)), x[:, 0] < 1
            values[low], values[~low] = rng.random(low.sum()), 1 + rng.random((~low).sum())
            return values

        for seed in range(20):
            distribution = mcx.multivariate.Sequential(
                [stats.expon(), positive, either, lambda x, rng: rng.bernoulli(x[:, 2] / 2)]
            )
            for _ in range(4):
                x = distribution.sample(2 + seed, rng=seed)
                assert ((x[:, 0] < 1) == (x[:, 2] < 1)).all()

    @pytest.mark.parametrize(
        ("build", "message"),
        [
            (lambda: mcmc.Gibbs([lambda x: x]).step([0]), r"the conditional for 0 must take 2 arguments, \(x, rng\)"),
            (lambda: mcmc.Hastings(np.abs, np.abs, symmetric=True), r"proposal must take .*\(x, rng\)"),
            (lambda: mcmc.Hastings(np.abs, step, lambda y: y), r"proposal_logpdf must take .*\(y, x\)"),
            (lambda: mcx.multivariate.Sequential([lambda: 1]).sample(), r"conditionals\[0\] must take"),
            (lambda: mcx.integrate(np.exp, 0, 1, progress=lambda done: 1), r"progress must take .*\(done, total\)"),
        ],
        ids=range(5),
    )
    def test_the_wrong_number_of_arguments(self, build, message):
        with pytest.raises(TypeError, match=message):
            build()


class TestOverflow:
    def test_a_cube(self):
        n = 10**7
        low, high = mcx.expect(lambda k: k**3, stats.binom(n, 0.5), 10**4, rng=1).interval(0.9999)
        assert low < n * n * (n + 3) / 8 < high

    @pytest.mark.parametrize(
        "h",
        [lambda k: 2**k, lambda k: k**12 > 0, lambda k: np.log(k**12), lambda k: np.prod([k] * 12, axis=0), np.exp2],
        ids=range(5),
    )
    def test_integers_give_what_floats_do(self, h):
        values = s.Alias(np.ones(40), np.arange(60, 100)).sample(99, rng=1)
        np.testing.assert_allclose(Callback("h", h)(values), h(values.astype(float)))

    def test_a_function_that_numba_has_compiled(self):
        k = np.arange(10**9, 2 * 10**9, 10**8 + 1)
        assert Callback("h", numba.njit(lambda k: k**3))(k) == pytest.approx(k.astype(float) ** 3)
        assert Callback("h", numba.njit(lambda k: k * k % 4 == 0))(k).tolist() == (k % 2 == 0).tolist()

    def test_narrow_labels(self):
        distribution = s.Alias([1], np.array([100], np.int8))
        assert Callback("h", np.square)(distribution.sample(3)).tolist() == [10**4] * 3

    def test_an_overflow_that_only_a_late_batch_meets(self):
        callback = Callback("h", lambda k: k**3)
        assert callback(np.arange(3)).tolist() == [0, 1, 8]
        assert callback(np.array([1, 10**7])).tolist() == [1, 1e21]

    def test_a_function_that_indexes(self):
        table = np.arange(11.0) ** 2
        low, high = mcx.expect(lambda k: table[k], stats.binom(10, 0.5), 10**4, rng=1).interval(0.9999)
        assert low < 27.5 < high
        with pytest.raises(OverflowError, match=r"h overflows int64.*astype\(float\)"):
            mcx.expect(lambda k: table[k % 7] * k**3, stats.binom(10**7, 0.5), rng=1)

    @pytest.mark.parametrize(
        "h",
        [
            lambda k: k * k % 7,
            lambda k: k * k % 4 == 0,
            lambda k: (k * 1_000_003 >> 3) & 1,
            lambda k: k // 3,
            lambda k: (1103515245 * k + 12345) % 2**31 % 2,
            lambda k: k**3 % 16,
            lambda k: (k * 6364136223846793005 + 1) & 255,
            lambda k: np.asarray(k * k) % 4 == 0,
            lambda k: np.reshape([len(str(one)) for one in np.ravel(k)], np.shape(k)),
        ],
        ids=range(9),
    )
    def test_exact_integer_work_keeps_its_integers(self, h):
        k = np.arange(10**9, 3 * 10**9, 10**8 + 1)
        assert Callback("h", h)(k).tolist() == [h(one) for one in k.tolist()]

    @pytest.mark.parametrize(
        "h", [lambda k: k.astype(int) ** 4, lambda k: k.astype(np.int32) ** 2, lambda k: 1 << k, lambda k: k**4 % 7]
    )
    def test_an_overflow_that_floats_cannot_mend(self, h):
        with pytest.raises(OverflowError, match="h overflows"):
            mcx.expect(h, stats.poisson(10**5), 99, rng=1)

    def test_whole_floats_become_integers_where_the_low_digits_count(self):
        pair = [stats.randint(0, 10**9)] * 2
        for h, truth in ((lambda k: k[:, 0] * k[:, 1] % 2 == 0, 0.75), (lambda k: np.gcd(*k.T) == 1, 6 / np.pi**2)):
            low, high = mcx.expect(h, pair, 20_000, rng=1).interval(0.9999)
            assert low < truth < high
        distribution = s.DiscreteInversion(pmf=lambda k: 1 + k**3 % 2, domain=(0, 10**6 - 1))
        assert distribution.pmf([999_998, 999_999]) == pytest.approx([2e-6 / 3, 4e-6 / 3])

    def test_a_chain_that_walks_into_overflow(self):
        """Its density is a normal one about 3e6, written so that k**3 wraps around from 2.1e6 on."""
        walk = mcmc.RandomWalk(lambda k: -(((k**3 / 2.7e19 - 1) / 0.03) ** 2) / 2, scale=3e4)
        trace = mcmc.run(walk, 2_000_000, integer=True, rng=1)
        assert trace.draws.mean() == pytest.approx(3e6, rel=0.003)

    def test_the_states_of_a_finite_chain(self):
        chain = mcx.MarkovChain([[0, 1], [1, 0]], [0, 10**7])
        assert chain.average(lambda k: k**3, 1024, start=0, rng=1).value == 5e20


class TestScalarCode:
    def pmf(self, k):
        return math.comb(10, k) * 0.3**k * 0.7 ** (10 - k)

    @pytest.mark.parametrize("domain", [None, (0, 10)])
    def test_a_pmf(self, domain):
        with pytest.raises(TypeError, match=r"pmf works on one point.*np.vectorize"):
            s.DiscreteInversion(pmf=self.pmf, domain=domain)
        distribution = s.DiscreteInversion(pmf=np.vectorize(self.pmf), domain=domain)
        np.testing.assert_allclose(distribution.pmf(range(11)), stats.binom(10, 0.3).pmf(range(11)))

    def test_a_pmf_with_a_factorial(self):
        distribution = s.DiscreteInversion(pmf=np.vectorize(lambda k: 3**k / math.factorial(k)))
        np.testing.assert_allclose(distribution.pmf(range(9)), stats.poisson(3).pmf(range(9)))

    @pytest.mark.parametrize(
        ("covariance", "error", "message"),
        [
            (lambda s, t: math.exp(-abs(s - t)), TypeError, "covariance works on one point.*np.vectorize"),
            (lambda h: np.exp(-abs(h)), TypeError, r"covariance must take 2 arguments, \(x, y\).*Stationary"),
            (lambda s, t: np.exp(-abs(s - t) / np.linalg.norm(s - t)), ValueError, "covariance (mixes|is nan)"),
            (lambda s, t: np.exp(-abs(s - t) / s.max()), ValueError, "covariance mixes its points"),
        ],
        ids=range(4),
    )
    def test_a_covariance(self, covariance, error, message):
        with pytest.raises(error, match=message):
            mcx.fields.GaussianField(covariance).covariance([1, 2, 4, 8])

    def test_a_vectorized_covariance(self):
        field = mcx.fields.GaussianField(np.vectorize(lambda s, t: 1 if s == t else math.exp(-abs(s - t))))
        assert field.covariance([0, 1])[0].tolist() == [1, math.exp(-1)]

    def test_finite_chains(self):
        with pytest.raises(TypeError, match="acceptance works on one point"):
            mcx.MarkovChain.from_target([1, 2], np.full((2, 2), 0.5), lambda x: min(1, x))
        with pytest.raises(TypeError, match="h works on one point"):
            mcx.MarkovChain(np.full((2, 2), 0.5), "ab").average(lambda state: {"a": 1, "b": 2}[state], 999, "a")
