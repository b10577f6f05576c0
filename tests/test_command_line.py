"""python -m mcx. Nothing here depends on how long anything takes."""

import json

import numpy as np
import pytest
from scipy.special import softmax

import mcx
from mcx._bench import programs
from mcx._bench.case import Case
from mcx._bench.cases import CASES, matching
from mcx._bench.run import Contest
from tests.helpers import python


def test_info():
    printed = python("-m", "mcx", "info", MCX_NUM_THREADS="3", MCX_SIMD="baseline").stdout
    assert f"mcx {mcx.__version__}\nSIMD level: baseline" in printed
    assert "threads: 3" in printed


OF_OTHER_PACKAGES = [case for case in CASES if case.group in ("chain", "inputs")]


@pytest.mark.parametrize("case", OF_OTHER_PACKAGES, ids=lambda case: case.name)
def test_our_side_of_a_row_whose_peer_is_another_package(case):
    call, setup = case.request_for("mcx")
    scope = {"np": np, "n": 1000, "rng": mcx.default_rng(1), "data": np.random.default_rng(0)}
    exec(setup, scope)
    result = eval(call, scope)
    assert np.isfinite(getattr(result, "draws", getattr(result, "eigenvalues", result))).all()


def test_every_other_row_of_the_benchmark_runs():
    cases = [case for case in CASES if case not in OF_OTHER_PACKAGES]
    groups = {case.group for case in cases}
    result = json.loads(python("-m", "mcx", "bench", *groups, "--json", "--size", "100", "--seconds", "0").stdout)
    assert result["cpu"]
    assert result["versions"]["numpy"] == np.__version__
    assert [row["name"] for row in result["rows"]] == [case.name for case in cases]
    for row, case in zip(result["rows"], cases, strict=True):
        assert row["ns"]["mcx"] > 0
        for peer in filter(case.request_for, ["numpy", "other"]):
            assert row["speedup"][peer] == pytest.approx(row["ns"][peer] / row["ns"]["mcx"])


def _gibbs_answer():
    """With the rates integrated out, beta has a law in one dimension."""
    failures = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
    times = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.05, 1.05, 2.1, 10.48])
    beta = np.linspace(0.01, 15, 3000)
    return np.average(
        beta, weights=softmax(17.01 * np.log(beta) - beta - np.log(times + beta[:, None]) @ (failures + 1.8))
    )


@pytest.mark.parametrize("random", [mcx.random, np.random], ids=["mcx", "numpy"])
def test_the_whole_programs_give_the_known_answers(random):
    """Each tolerance is about four standard errors. With one step, the option is Black and Scholes' call."""
    assert programs.asian_option(random, 10**6, 1) == pytest.approx(10.4506, abs=0.06)
    assert programs.bootstrap(random) == pytest.approx(2 * 1.96 / 1000**0.5, rel=0.09)
    assert programs.gibbs(random) == pytest.approx(_gibbs_answer(), abs=0.08)


def test_a_groups_name_picks_only_that_group():
    assert {case.group for case in matching(["array"])} == {"array"}
    assert len(matching(["method"])) == 43


def test_the_table_keeps_only_the_named_rows():
    printed = python(
        "-m", "mcx", "bench", "standard_normal", "--size", "1e2", "--seconds", "0", "--threads", "2"
    ).stdout
    assert "x serial" in printed
    assert "x NumPy" in printed
    assert "standard_normal" in printed
    assert "gamma" not in printed


@pytest.mark.parametrize("arguments", [["nonesuch"], ["--size", "0"], ["--threads", "two"], ["--seconds", "nan"]])
def test_bad_options_are_named(arguments):
    result = python("-m", "mcx", "bench", *arguments)
    assert result.returncode == 2
    assert arguments[0].lstrip("-") in result.stderr.splitlines()[-1]


def test_a_peer_that_dies_costs_one_cell():
    dies = Case("test", "dies", "rng.random(n) if 'mcx' in str(type(rng)) else __import__('os')._exit(1)", mkl=None)
    with Contest(1, 0) as contest:
        assert list(contest.measure(dies, 10)["ns"]) == ["mcx"]
        assert "numpy" in contest.measure(CASES[0], 10)["ns"]
