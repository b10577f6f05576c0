"""The Poisson distribution's cdf and ppf, where SciPy's own are wrong."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from mcx import sampling


def exact_cdf(k, rate):
    """Sum the probabilities outwards from k, in whichever tail that is."""
    with mp.workdps(30):
        at_k = float(mp.exp(int(k) * mp.log(rate) - rate - mp.loggamma(int(k) + 1)))
    steps = np.arange(min(int(8 * rate**0.5), int(k)))
    if k < rate:
        return at_k * (1 + np.cumprod((k - steps) / rate).sum())
    return 1 - at_k * np.cumprod(rate / (k + 1 + steps)).sum()


@pytest.mark.parametrize("rate", [2e5, 4e5, 1e7, 1e10])
def test_the_cdf_in_the_upper_tail(rate):
    k = np.floor(rate + rate**0.5 * np.array([4.4, 4.51, 5, 7]))
    np.testing.assert_allclose(sampling.Poisson(rate).cdf(k), [exact_cdf(x, rate) for x in k], rtol=0, atol=5e-15)


@pytest.mark.parametrize(("rate", "q"), [(700, 1e-170), (1e4, 1e-200), (1e6, 1e-300), (1e10, 1 - 1e-6), (1e11, 0.1)])
def test_the_ppf_inverts_the_true_cdf(rate, q):
    k = sampling.Poisson(rate).ppf(q)
    assert exact_cdf(k - 1, rate) < q <= exact_cdf(k, rate)


@pytest.mark.parametrize("rate", [1e-9, 3, 1e4])
def test_scipys_quantiles_are_kept_where_they_are_right(rate):
    q = np.append(np.random.default_rng(1).random(1000), [2.0**-53, 1 - 2.0**-53, stats.poisson.cdf(rate, rate)])
    np.testing.assert_array_equal(sampling.Poisson(rate).ppf(q), stats.poisson.ppf(q, rate))
