"""What a first estimate imports, and the t quantiles that spare it SciPy."""

import math
import subprocess
import sys

import mpmath
import pytest

from mcx.estimators._student import upper_quantile


def _run(source):
    return subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, check=True).stdout.strip()


def test_a_first_integral_and_its_interval_import_nothing_of_scipy():
    source = """
import sys, numpy as np, mcx
for method in ("crude", "qmc", "lattice", "adaptive"):
    print(mcx.integrate(np.exp, 0, 1, method=method, rng=1).interval(), file=sys.stderr)
    repr(mcx.integrate(lambda x: np.exp(x.sum(axis=1)), [0, 0], [1, 1], method=method, rtol=1e-2, rng=1))
print([name for name in sys.modules if name.partition(".")[0] == "scipy"])
"""
    assert _run(source) == "[]"


def test_scipys_normal_pickles_rightly_if_it_is_imported_after_mcx():
    source = """
import pickle, mcx.sampling
from scipy import stats
print(float(pickle.loads(pickle.dumps(stats.Normal(mu=10, sigma=2))).mean()) if hasattr(stats, "Normal") else 10.0)
"""
    assert _run(source) == "10.0"


@pytest.mark.parametrize("df", [1, 2, 3, 4, 7, 15, 15.5, 64, 998, 999, 1000, 99_999, math.inf])
@pytest.mark.parametrize("tail", [1e-9, 1e-4, 0.005, 0.025, 0.25, 0.4, 0.45])
def test_t_quantiles_have_their_tails(tail, df):
    t = mpmath.mpf(upper_quantile(tail, df))
    with mpmath.workdps(40):
        found = mpmath.ncdf(-t) if df == math.inf else mpmath.betainc(df / 2, 0.5, 0, df / (df + t * t), True) / 2
    is_scipys = df == 15.5 or not 1e-4 <= tail <= 0.4  # Older releases of SciPy are good to only 8 digits.
    assert float(found) == pytest.approx(tail, rel=1e-7 if is_scipys else 2e-11)
