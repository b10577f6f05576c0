"""Each rejection sampler of a continuous distribution, against its exact density.

The acceptance probability of a proposal is measured on the compiled sampler, to 2^-52. Times the proposal's density,
it must be proportional to the target density. A squeeze above the target, or an envelope below it, would break that.
"""

import mpmath as mp
import numpy as np
import pytest

import mcx
from tests.numerics.inputs import CELLS, acceptance, last_true, normal_words, rng_on, spread_words, unit, words_of


def assert_in_proportion(shares, weights, rtol=1e-11):
    """The weights are the target density over the proposal's."""
    best = np.argmax(shares)
    exact = [float(weight / weights[best] * shares[best]) for weight in weights]
    np.testing.assert_allclose(shares, exact, rtol=rtol, atol=2**-50)
    assert shares[best] > 0.9
    assert shares.min() < 1


def assert_values(values, shares, exact, rtol=1e-14):
    np.testing.assert_allclose(values[shares > 0], np.array(exact, float)[shares > 0], rtol=rtol)


def measured_gamma(shape, claimed):
    words, normals = normal_words(512)
    values, shares = acceptance(lambda rng, n: rng.standard_gamma(shape, n), words, keeps_low=False)
    d = mp.mpf(shape) - mp.mpf(1) / 3
    roots = [1 + z / mp.sqrt(9 * d) for z in normals.tolist()]
    points = [d * root**3 for root in roots]
    weights = [
        mp.exp((claimed - 1) * mp.log(x) - x) * root**2 / mp.npdf(z) if root > 0 else 0
        for x, root, z in zip(points, roots, normals.tolist(), strict=True)
    ]
    return values, shares, points, weights


@pytest.mark.parametrize("shape", [1 + 2**-52, 1.01, 1.5, 2.5, 8.5, 100, 1e4, 1e7])
def test_gamma(shape):
    values, shares, points, weights = measured_gamma(shape, mp.mpf(shape))
    assert_values(values, shares, points, 1e-12)  # a value near 0 comes from 1 + t
    assert_in_proportion(shares, weights)


def test_a_shape_that_is_off_by_1e_9_is_seen():
    _, shares, _, weights = measured_gamma(2.5, mp.mpf(2.5) + 1e-9)
    with pytest.raises(AssertionError):
        assert_in_proportion(shares, weights)


@pytest.mark.parametrize("shape", [0.999, 0.5, 0.06])
def test_a_small_gamma_shape_is_a_larger_one_times_a_power_of_a_uniform(shape):
    normals, levels, words = normal_words(64)[0][:16] * 4, [2**64 - 1] * 64, spread_words(64)
    larger = rng_on(normals, levels).standard_gamma(shape + 1, 64)
    exact = [x * unit(word) ** (1 / mp.mpf(shape)) for x, word in zip(larger.tolist(), words, strict=True)]
    values = rng_on(normals, levels, words).standard_gamma(shape, 64)
    np.testing.assert_allclose(values, np.array(exact, float), rtol=2e-14 / shape)


@pytest.mark.parametrize("kappa", [1e-5, 0.01, 0.5, 2, 30, 1e6, 1e15])
def test_vonmises(kappa):
    """The proposal is Best and Fisher's wrapped Cauchy distribution, in their own terms."""
    words = spread_words(256)
    values, shares = acceptance(lambda rng, n: rng.vonmises(0, kappa, n), words, keeps_low=True, spare=0x85 << 56)
    tau = 1 + mp.sqrt(1 + 4 * mp.mpf(kappa) ** 2)
    rho = (tau - mp.sqrt(2 * tau)) / (2 * kappa)
    tangents = [mp.tan((mp.mpf(word >> 12 | 1) / CELLS - 0.5) * mp.pi / 2) ** (1 - 2 * (word & 1)) for word in words]
    points = [2 * mp.atan(t * (1 - rho) / (1 + rho)) for t in tangents]
    assert_values(values, shares, points)
    assert_in_proportion(shares, [mp.exp(kappa * (mp.cos(x) - 1)) * (1 + rho**2 - 2 * rho * mp.cos(x)) for x in points])


@pytest.mark.parametrize(
    ("low", "high"), [(0, np.inf), (-0.46, np.inf), (1, 3), (-1.2, 1.25), (60, 61), (4, 4.01), (1e4, np.inf)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_truncated_normal(low, high, sign):
    """The proposal is exponential, at Robert's rate, or one that is centred on a narrow interval."""
    words, ends = spread_words(256), sorted([sign * low, sign * high])
    values, shares = acceptance(lambda rng, n: rng.truncated_normal(*ends, size=n), words, keeps_low=True)
    low, width = mp.mpf(low), high - mp.mpf(low)
    rate = low + max(min((mp.sqrt(low**2 + 4) - low) / 2, width / 2), mp.mpf(2) ** -30 - low)
    distances = [-mp.log1p(unit(word) * mp.expm1(-min(rate * width, 50))) / rate for word in words]
    # The mass of the proposal is rounded to a double, which shifts its last few cells.
    sound = np.array([unit(word) < 1 - 1e-3 for word in words])
    np.testing.assert_allclose(sign * values[sound], np.array([low + t for t in distances], float)[sound], 1e-13, 1e-15)
    points = [mp.mpf(x) for x in (sign * values).tolist()]
    weights = [mp.exp(rate * x - x * x / 2) * (share > 0) for x, share in zip(points, shares, strict=True)]
    assert_in_proportion(shares, weights)
    assert all(mp.exp(-((low + t - rate) ** 2) / 2) < 2**-50 for t in np.array(distances)[shares == 0])


def test_a_wide_central_interval_keeps_just_the_normals_inside_it():
    words, normals = normal_words(256)
    values = rng_on(words).truncated_normal(-1.3, 4, size=256)
    np.testing.assert_array_equal(values == normals, (normals >= -1.3) & (normals <= 4))


def test_half_normal_under_an_exponential():
    words = spread_words(256)
    values, shares = acceptance(lambda rng, n: mcx.sampling.Normal("rejection").sample(n, rng), words, keeps_low=True)
    points = [-mp.log(unit(word)) for word in words]
    assert_values(values, shares, [x * (1 - 2 * (word & 1)) for x, word in zip(points, words, strict=True)])
    assert_in_proportion(shares, [mp.exp(x - x * x / 2) for x in points])


def test_the_polar_method_keeps_the_disc():
    words = words_of(np.linspace(0.001, 0.999, 64) * CELLS)

    def values(levels):
        return mcx.sampling.Normal("polar").sample(64, rng_on(words, levels))

    retried = mcx.sampling.Normal("polar").sample(1, rng_on())[0]
    across = [2 * unit(word) - 1 for word in words]
    for end in (-1, CELLS):
        edge = last_true(lambda levels: values(levels) != retried, np.full(64, CELLS // 2), end)
        np.testing.assert_allclose(abs(2 * edge / CELLS - 1), [float(mp.sqrt(1 - v * v)) for v in across], atol=2e-14)
    exact = [v * mp.sqrt(-2 * mp.log(v * v + 1 / 1024) / (v * v + 1 / 1024)) for v in across]
    np.testing.assert_allclose(values([2**63 + 2**58] * 64), np.array(exact, float), rtol=1e-12)


@pytest.mark.parametrize(("a", "b"), [(0.5, 0.5), (0.74, 0.75), (0.05, 1.4), (1.2, 0.1), (1e-3, 2e-3)])
def test_small_beta_keeps_the_simplex(a, b):
    """By Jöhnk's theorem, X / (X + Y) is then beta."""
    words = spread_words(128)
    spare = 2**63 if a < 0.01 else 2**58
    retried = rng_on(spare=spare).beta(a, b)
    firsts = [unit(word) ** (1 / mp.mpf(a)) for word in words]

    def values(cells):
        return rng_on(words, words_of(cells), spare=spare).beta(a, b, 128)

    # Rounding X + Y moves the edge by what a change of 1e-15 in the sum would.
    inner = np.array([float(max(1 - x - 1e-15, 0) ** b) for x in firsts]) * (1 - 1e-14)
    outer = np.array([float((1 - x + 1e-15) ** b) for x in firsts]) * (1 + 1e-14)
    kept, dropped = inner * CELLS > 2, outer * CELLS < CELLS - 2
    cells = np.maximum(inner * CELLS - 1, 0).astype(np.int64)
    exact = [x / (x + unit(word) ** (1 / mp.mpf(b))) for x, word in zip(firsts, words_of(cells), strict=True)]
    np.testing.assert_allclose(values(cells)[kept], np.array(exact, float)[kept], 2e-14 / min(a, b), 1e-300)
    assert (values(np.minimum(outer * CELLS + 1, CELLS - 1))[dropped] == retried).all()
    assert kept.sum() > 64
    assert dropped.sum() > 16


@pytest.mark.parametrize(("mean", "scale"), [(2, 3), (100, 0.1), (1, 1e4), (1e6, 1e-3)])
def test_wald_picks_each_root_with_its_exact_probability(mean, scale):
    """Both roots solve scale (x - mean)^2 = z^2 mean^2 x, and the larger has the probability mean / (mean + x)."""
    words, normals = normal_words(128)
    normals, mean = np.where(abs(normals) > 1e-9, normals, np.nan), mp.mpf(mean)
    halves = [mean * mp.mpf(z) ** 2 / (2 * scale) for z in normals.tolist()]
    larger = np.array([mean * (1 + h + mp.sqrt(h * (2 + h))) for h in halves])
    usable = ~np.isnan(normals)
    larger = larger[usable]

    def values(levels):
        return rng_on(words, levels).wald(float(mean), scale, 128)

    shares = (last_true(lambda levels: values(levels) > float(mean), np.full(128, -1), CELLS) + 1) / CELLS
    np.testing.assert_allclose(shares[usable], (mean / (mean + larger)).astype(float), 1e-14, 2**-52)
    np.testing.assert_allclose(values([0] * 128)[usable], larger.astype(float), rtol=1e-14)
    np.testing.assert_allclose(values([2**64 - 1] * 128)[usable], (mean**2 / larger).astype(float), rtol=1e-14)
