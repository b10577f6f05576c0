"""Under the exact patch a program does what it did before."""

import copy
import pickle
import re
import textwrap

import numpy as np
import pytest
from scipy import stats

import mcx
from mcx import exact
from tests.exact.calls import described
from tests.support.helpers import python


@pytest.fixture(autouse=True)
def _unpatched_afterwards():
    yield
    mcx.unpatch_numpy()


def program():
    import pandas as pd
    from sklearn.datasets import make_classification
    from sklearn.ensemble import RandomForestClassifier

    np.random.seed(1)
    x, y = make_classification(60, 5)
    return described(
        [
            np.random.randn(3),
            stats.norm.rvs(size=3),
            stats.poisson(4).rvs(9, random_state=2),
            stats.qmc.Sobol(2, seed=3).random(4),
            pd.Series(range(9)).sample(4).to_numpy(),
            RandomForestClassifier(3).fit(x, y).feature_importances_,
            np.random.default_rng(4).choice(9, 4),
            mcx.expect(np.cos, stats.norm(), 99, rng=5).value,
            np.random.get_state(),
        ]
    )


def test_the_values_stay_and_the_names_come_back():
    before, names = program(), {**vars(np.random)}
    with mcx.patch_numpy(exact=True):
        assert [name for name in np.random.__all__ if getattr(np.random, name) is not getattr(exact, name)] == []
        assert type(stats.norm.random_state) is exact.RandomState
        assert program() == before
    assert [name for name, value in names.items() if getattr(np.random, name) is not value] == []
    assert type(stats.norm.random_state) is np.random.RandomState


def test_one_stream_runs_into_the_patch_and_out():
    early = np.random.randn
    np.random.seed(1)
    drawn = [np.random.randn()]
    with mcx.patch_numpy(exact=True):
        drawn += [np.random.randn(), early(), stats.norm.rvs(), np.random.randn()]
    assert [*drawn, np.random.randn()] == np.random.RandomState(1).randn(6).tolist()


def test_the_latest_patch_decides():
    expected = iter(np.random.RandomState(1).randn(4))
    np.random.seed(1)
    with mcx.patch_numpy(exact=True):
        assert np.random.randn() == next(expected)
        with mcx.patch_numpy():
            np.random.seed(2)
            assert stats.norm.rvs() == mcx.default_rng(2).normal()
            with mcx.patch_numpy(exact=True):
                assert stats.norm.rvs() == next(expected)
            assert np.random.rand is mcx.random.rand
        assert np.random.randn is exact.randn
        assert stats.norm.rvs() == next(expected)
    assert np.random.randn() == next(expected)


def test_exact_keeps_numpys_values_under_the_other_patch():
    expected, engine = np.random.RandomState(1).randn(3).tolist(), np.random.get_bit_generator()
    with mcx.patch_numpy():
        np.random.seed(2)
        exact.seed(1)
        assert exact.randn() == expected[0]
        assert np.random.randn() == mcx.default_rng(2).normal()
        assert exact.get_bit_generator() is engine
        assert type(exact.default_rng(1).bit_generator) is np.random.PCG64
    assert np.random.randn(2).tolist() == expected[1:]


def test_pickles_are_numpys_own_and_load_as_fast_objects():
    def generators():
        return [np.random.RandomState(1), np.random.default_rng(1)]

    before = pickle.dumps(generators())
    with mcx.patch_numpy(exact=True):
        assert pickle.dumps(generators()) == before
        assert b"mcx" not in pickle.dumps(stats.norm())
        for rngs in (pickle.loads(before), copy.deepcopy(generators())):
            assert [type(rng).__module__ for rng in rngs] == ["mcx.exact"] * 2


def test_a_subclass_from_before_the_patch():
    class Early(np.random.RandomState):
        def __init__(self, seed):
            np.random.RandomState.__init__(self, seed)

        def rand(self):
            return 1 + np.random.RandomState.rand(self)

    expected = Early(1).rand()
    with mcx.patch_numpy(exact=True):
        assert Early(1).rand() == expected


SCRIPT = """
    import multiprocessing
    import numpy as np

    def work(seed):
        np.random.seed(seed)
        return np.random.randn(3).tolist(), type(np.random.default_rng()).__module__

    if __name__ == "__main__":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(work(1), pool.apply(work, [2]))
"""
NUMBA_SCRIPT = """
    import numba
    import numpy as np
    from numpy.random import normal

    @numba.njit
    def loop(rng):
        np.random.seed(1)
        return np.random.rand(), normal(1.0, 2.0), np.random.randint(0, 9), rng.random(), rng.integers(0, 9)

    np.random.seed(2)
    print(loop(np.random.default_rng(3)), np.random.rand(), type(np.random.default_rng()).__module__)
"""


@pytest.mark.parametrize("script", [SCRIPT, NUMBA_SCRIPT], ids=["workers", "numba"])
def test_run_prints_what_python_does(tmp_path, script):
    (path := tmp_path / "script.py").write_text(textwrap.dedent(script))
    plain, patched = python(str(path)), python("-m", "mcx", "run", "--exact", str(path))
    assert (plain.returncode, patched.stderr) == (0, "")
    assert patched.stdout == re.sub(r"numpy\.random(\._generator)?", "mcx.exact", plain.stdout) != plain.stdout


def test_a_plain_run_inside_an_exact_one_is_plain():
    inner = "import numpy as np; print(type(np.random.default_rng()).__module__)"
    assert python("-m", "mcx", "run", "--exact", "-m", "mcx", "run", "-c", inner).stdout.strip() == "mcx"


def test_numpys_own_tests_pass(tmp_path):
    """pytest's own options keep this project's configuration away from them."""
    (config := tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = slow")
    options = ["-q", "-c", str(config), "-p", "no:cacheprovider", "-m", "not slow", "-k", "not test_extending"]
    result = python("-m", "mcx", "run", "--exact", "-m", "pytest", *options, "--pyargs", "numpy.random")
    assert result.returncode == 0, result.stdout[-3000:]
    assert int(re.search(r"(\d+) passed", result.stdout)[1]) > 1000
