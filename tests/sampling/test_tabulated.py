"""`Tabulated` against exact rational arithmetic, and `Empirical` as a distribution."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mcx
from mcx import copulas
from mcx.sampling import Mixture, Tabulated, Truncated
from tests.support.helpers import assert_same_bits


class Exact:
    """The same distribution in fractions."""

    def __init__(self, x, density):
        self.knots, self.x, self.f = np.asarray(x, float), [*map(Fraction, x)], [*map(Fraction, density)]
        areas = ((b - a) * (f + g) / 2 for a, b, f, g in zip(self.x, self.x[1:], self.f, self.f[1:], strict=False))
        self.sums = [0, *itertools.accumulate(areas)]

    def area(self, x):
        k = int(np.searchsorted(self.knots, x, "right")) - 1
        if not 0 <= k < len(self.x) - 1:
            return self.sums[-1] * (k > 0)
        step = Fraction(x) - self.x[k]
        return self.sums[k] + step * (self.f[k] + (self.f[k + 1] - self.f[k]) * step / (self.x[k + 1] - self.x[k]) / 2)

    def cdf(self, points):
        return np.array([float(self.area(float(x)) / self.sums[-1]) for x in points])


@pytest.fixture(scope="module")
def spectrum():
    """60,000 uneven knots, with stretches of zero, and lines that are one knot wide."""
    rng = np.random.default_rng(1)
    x = 400 + np.cumsum(rng.lognormal(-6, 1.5, 60_000))
    density = rng.random(len(x)) * (np.sin(x / 9) > -0.3)
    density[::5000] = 10 ** rng.uniform(3, 5, 12)
    return x, density, Exact(x, density)


def test_the_cdf_and_the_quantiles_of_a_long_table_are_exact(spectrum, level):
    x, density, exact = spectrum
    table, u = Tabulated(x, density), np.random.default_rng(2).random(300)
    points = np.concatenate([np.quantile(x, u), x[4999:5002], table.ppf(u)])
    np.testing.assert_allclose(table.cdf(points), exact.cdf(points), rtol=0, atol=1e-13)
    quantiles = table.ppf(u)
    assert (exact.cdf(quantiles - 2 * np.spacing(quantiles)) - 1e-13 <= u).all()
    assert (exact.cdf(quantiles + 2 * np.spacing(quantiles)) + 1e-13 >= u).all()
    assert table.normalizing_constant == pytest.approx(float(exact.sums[-1]), rel=1e-13)
    assert_same_bits(table.sample(5000, rng=1), table.ppf(mcx.default_rng(1).random(5000)))


def test_each_line_gets_its_share_and_no_gap_gets_any(spectrum):
    x, density, exact = spectrum
    draws = Tabulated(x, density).sample(2 * 10**6, rng=1)
    assert (np.interp(draws, x, density) > 0).all()
    edges = np.concatenate([[0], np.sort([x[k + j] for k in range(5000, 60_000, 5000) for j in (-1, 0, 1)]), [1e9]])
    counts, shares = np.histogram(draws, edges)[0], np.diff(exact.cdf(edges))
    assert stats.chisquare(counts, shares * len(draws)).pvalue > 1e-5
    wrong = shares * np.where(shares == np.sort(shares)[-3], 1.03, 1)
    assert stats.chisquare(counts, wrong / wrong.sum() * len(draws)).pvalue < 1e-5


@settings(max_examples=150)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from([0, 1e-9, 0.3, 1, 7e5]), st.sampled_from([0, 1e-200, 0.5, 1, 1e9])), max_size=6
    ),
    exponents=st.tuples(st.integers(-290, 290), st.integers(-100, 290)),
    q=st.floats(0, 1),
)
def test_any_table_at_any_scale(rows, exponents, q):
    steps = [step or (k == 0 or rows[k - 1][0] == 0) for k, (step, _) in enumerate(rows)]  # No knot comes three times.
    x = np.cumsum([0, 1, *steps]) * 10.0 ** exponents[0]
    density = np.array([0, 1, *(height for _, height in rows)]) * 10.0 ** exponents[1]
    table, exact = Tabulated(x, density), Exact(x, density)
    quantile = table.ppf(q)
    points = quantile + np.spacing(quantile) * np.array([-2, 2])
    np.testing.assert_allclose(table.cdf(points), exact.cdf(points), rtol=0, atol=1e-14)
    assert exact.cdf(points)[0] - 1e-14 <= q <= exact.cdf(points)[1] + 1e-14
    assert np.isfinite(table.logpdf(table.sample(20, rng=1))).all()


def test_jumps_gaps_and_ends():
    table = Tabulated([0, 1, 1, 2, 2, 4, 4, 5, 5], [0, 0, 1, 1, 0, 0, 1, 1, 0])
    assert table.support() == (1, 5)
    assert table.ppf([0, 0.25, 0.5, 0.75, 1]).tolist() == [1, 1.5, 2, 4.5, 5]
    assert table.pdf([0.5, 1, 2, 3, 5, 6]).tolist() == [0, 0.5, 0.5, 0, 0.5, 0]


def test_a_truncation_is_exact_however_little_mass_it_keeps():
    """The interval holds 1e-12 of the mass, and half of that is in a line."""
    x, density = [0, 1, 1, 5, 5 + 1e-7, 5 + 2e-7, 9], [1e12, 1e12, 1, 1, 2e7, 1, 1]
    part, exact = Truncated(Tabulated(x, density), 4, 6), Exact(x, density)
    wanted = [float((exact.area(v) - exact.area(4)) / (exact.area(6) - exact.area(4))) for v in (5, 5.001)]
    np.testing.assert_allclose(pickle.loads(pickle.dumps(part)).cdf([5, 5.001]), wanted, rtol=1e-13)
    with pytest.raises(ValueError, match="no mass between"):
        Truncated(Tabulated([0, 1, 2, 3], [1, 0, 0, 1]), 1.2, 1.8)


def test_it_serves_wherever_a_distribution_does():
    table, same = Tabulated([0, 1, 4], [0, 1, 0]), stats.triang(0.25, 0, 4)
    assert mcx.expect(np.square, table, 2**14, method="qmc", rng=1).value == pytest.approx(same.moment(2), rel=1e-4)
    integral = mcx.integrate(same.pdf, 0, 4, 1000, proposal=table, rng=1)
    assert (integral.value, integral.stderr) == pytest.approx((1, 0), abs=1e-12)
    assert Mixture([table, stats.norm(10)]).ppf(0.25) == pytest.approx(same.ppf(0.5))
    ours, theirs = (copulas.Joint(copulas.Gumbel(2), [each] * 2) for each in (table, same))
    np.testing.assert_allclose(x := ours.sample(100, rng=1), theirs.sample(100, rng=1), rtol=1e-9)
    np.testing.assert_allclose(ours.logpdf(x), theirs.logpdf(x), atol=1e-8)


def test_columns_are_matched_by_label_and_are_copied():
    frame = pd.DataFrame({"x": [3.0, 1, 2], "density": [0.0, 5, 1]})
    x = frame.x.sort_values()
    table = Tabulated(x, frame.density)
    x[:] = 0
    assert table.cdf(2) == Tabulated([1, 2, 3], [5, 1, 0]).cdf(2) == Tabulated([3, 2, 1], [0, 1, 5]).cdf(2)


def test_a_histogram_of_heights_is_told_from_one_of_counts():
    data, edges = np.random.default_rng(1).random(1000), [0, 0.1, 0.3, 1]
    of_counts, heights = Tabulated.from_histogram(*np.histogram(data, edges)), np.histogram(data, edges, density=True)
    assert of_counts.normalizing_constant == pytest.approx(1000)
    assert Tabulated.from_histogram(*heights, density=True).cdf(0.3) == pytest.approx(np.mean(data < 0.3))
    assert Tabulated.from_histogram([1, 0, 3], [4, 1, 1, 0]).cdf(1) == 0.75
    assert Tabulated.from_histogram(pd.cut(pd.Series(data), edges).value_counts(), edges).cdf(0.3) == of_counts.cdf(0.3)
    Tabulated.from_histogram(*np.histogram(np.float32(data) + 9, 50, density=True))  # These bins count as equal.
    with pytest.warns(RuntimeWarning, match="looks like a density"):
        Tabulated.from_histogram(*heights)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([0, 2, 1, 3], [1] * 4), ValueError, "x must be sorted, but goes from 2.0 to 1.0 at position 2"),
        (([0, 1, 1, 1, 2], [1] * 5), ValueError, "x has 1.0 three times"),
        (([1, 1], [1, 1]), ValueError, "x must span an interval"),
        (([-1e308, 1e308], [1, 1]), ValueError, "range of a float"),
        (([0, np.nan], [1, 1]), ValueError, "x is nan at position 1"),
        (([0, 1], pd.Series([1, None], dtype="Float64")), (TypeError, ValueError), "density"),
        (([0, 1], [1, -1e-3]), ValueError, "density is negative at position 1"),
        (([0, 1], np.ma.masked_equal([1, 9], 9)), ValueError, "density has masked entries"),
        (([0, 1, 1], [0, 0, 5]), ValueError, "encloses no area"),
        (([0, 1, 2], [1, 1]), ValueError, "use Tabulated.from_histogram"),
        (([2**60, 2**60 + 1000], [1, 1]), ValueError, "subtract the first"),
        (([0], [1]), ValueError, "x must be a vector of at least 2"),
        ((["a", "b"], [1, 1]), TypeError, "x must hold real numbers"),
        (([0, 1], np.exp), TypeError, "density must hold real numbers"),
        ((pd.Series([0, 1], [*"ab"]), pd.Series([1, 1], [*"ac"])), ValueError, "do not match"),
    ],
)
def test_a_bad_table_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        Tabulated(*arguments)


@pytest.mark.parametrize(
    ("counts", "edges", "message"),
    [
        ([0, 1, 2], [5, 5], "may be swapped"),
        ([5, 5], [0.5, 1.5], "edges must have 3 values"),
        ([5, 5], [0, 1, 1], "a bin of no width"),
        ([5, 5], [0, 1, np.inf], "edges is inf"),
        ([5, 5, 5], [0, 2, 1, 3], "edges must be sorted"),
        ([5, -5], [0, 1, 2], "counts is negative"),
        ([0, 0], [0, 1, 2], "counts are all zero"),
    ],
)
def test_a_bad_histogram_is_named(counts, edges, message):
    with pytest.raises(ValueError, match=message):
        Tabulated.from_histogram(counts, edges)


def test_an_empirical_distribution_is_a_marginal_and_a_distribution():
    data = np.random.default_rng(1).gamma(2, size=500).round(1)
    empirical, copula = mcx.estimators.Empirical(data), copulas.Clayton(2)
    joint = pickle.loads(pickle.dumps(copulas.Joint(copula, [empirical, stats.norm()])))
    wanted = np.quantile(data, copula.sample(1000, rng=1)[:, 0], method="inverted_cdf")
    assert_same_bits(joint.sample(1000, rng=1)[:, 0], wanted)
    assert joint.cdf([1.5, np.inf]) == pytest.approx(np.mean(data <= 1.5))
    assert mcx.expect(np.positive, empirical, 2**16, method="qmc", rng=1).value == pytest.approx(data.mean(), rel=1e-3)
    assert set(mcx.multivariate.Sequential([empirical, lambda x: empirical]).sample(50, rng=1).flat) <= set(data)
