"""python -m mcx. Nothing here depends on how long anything takes."""

import json

import numpy as np
import pytest
from scipy.special import erf, lambertw, softmax

import mcx
from mcx._bench import programs
from mcx._bench.case import Case
from mcx._bench.cases import CASES, matching
from mcx._bench.free_draws import with_free_draws
from mcx._bench.report import ProgramTable
from mcx._bench.run import Benchmark, row_of
from tests.support.helpers import python


def test_info():
    printed = python("-m", "mcx", "info", MCX_NUM_THREADS="3", MCX_SIMD="baseline").stdout
    assert f"mcx {mcx.__version__}\nSIMD level: baseline" in printed
    assert "threads: 3" in printed


OF_OTHER_PACKAGES = [case for case in CASES if case.group in ("chain", "inputs") or "QMC" in case.name]


@pytest.mark.parametrize("case", OF_OTHER_PACKAGES, ids=lambda case: case.name)
def test_our_side_of_a_row_whose_peer_is_another_package(case):
    call, setup = case.request_for("mcx")
    scope = {"np": np, "n": 1000, "rng": mcx.default_rng(1), "data": np.random.default_rng(0)}
    exec(setup, scope)
    result = eval(call, scope)
    assert np.isfinite(getattr(result, "draws", getattr(result, "eigenvalues", getattr(result, "value", result)))).all()


def _part_of(case):
    """Three runs each end well within the limit on a subprocess, even under emulation."""
    return (
        "programs" if "program" in case.group else "tools" if case.group in ("numba", "estimator", "qmc") else "draws"
    )


@pytest.mark.parametrize("part", ["programs", "tools", "draws"])
def test_every_other_row_of_the_benchmark_runs(part):
    cases = [case for case in CASES if case not in OF_OTHER_PACKAGES and _part_of(case) == part]
    groups = {case.name if case.group == "qmc" else case.group for case in cases}
    result = json.loads(python("-m", "mcx", "bench", *groups, "--json", "--size", "100", "--seconds", "0").stdout)
    assert result["cpu"]
    assert result["versions"]["numpy"] == np.__version__
    assert [row["name"] for row in result["rows"]] == [case.name for case in cases]
    for row, case in zip(result["rows"], cases, strict=True):
        assert row["ns"]["mcx"] > 0
        for peer in filter(case.request_for, ["numpy", "other", "free"]):
            assert row["speedup"][peer] == pytest.approx(row["ns"][peer] / row["ns"]["mcx"])


def test_the_accuracy_benchmark_scores_each_method():
    command = "-m", "mcx", "accuracy", "one peak, 4", "four-branch", "--size", "4096", "--runs", "2"
    integral, event = (row["scores"] for row in json.loads(python(*command, "--json").stdout)["rows"])
    assert integral["adaptive"]["error"] < 0.01 < integral["qmc"]["error"]
    assert integral["adaptive"]["evaluations"] <= integral["qmc"]["evaluations"] == 4096
    assert 0 < event["probability"]["error"] < 0.2
    table = python(*command).stdout
    assert f"{integral['adaptive']['error']:.1e}" in table
    assert f"{event['probability']['error']:.1%}" in table


def _gibbs_answer():
    """With the rates integrated out, beta has a univariate posterior."""
    failures = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
    times = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.05, 1.05, 2.1, 10.48])
    beta = np.linspace(0.01, 15, 3000)
    return np.average(
        beta, weights=softmax(17.01 * np.log(beta) - beta - np.log(times + beta[:, None]) @ (failures + 1.8))
    )


# Each answer is exact, and each tolerance about four standard errors.
ANSWERS = {
    programs.ising: ((1 - np.sinh(1) ** -4) ** (1 / 8), 0.04),  # Onsager's formula
    programs.queue: (2, 0.15),
    programs.gillespie: (20, 2.1),
    programs.epidemic: (1 + lambertw(-2 * np.exp(-2)).real / 2, 0.1),  # the final size for a reproduction number of 2
    programs.bandit: (0.7, 0.025),
    programs.gamblers_ruin: (0.3, 0.092),
    programs.genetic_drift: (0.3, 0.082),
    programs.matching_cards: (np.exp(-1), 0.028),
    programs.insurance: (12 * np.exp(0.32), 0.3),
    programs.gibbs: (_gibbs_answer(), 0.08),
    programs.replicates: (0.95, 0.023),
    programs.bootstrap: (2 * 1.96 / 1000**0.5, 0.011),
    programs.tolerance_stack: (erf(2**0.5), 0.002),
    programs.asian_option: (10.4506, 0.06),  # with one step, Black and Scholes' call
}


@pytest.mark.parametrize("random", [mcx.random, np.random], ids=["mcx", "numpy"])
@pytest.mark.parametrize("program", programs.PROGRAMS.values(), ids=lambda program: program.__name__)
def test_a_whole_program_gives_the_known_answer(program, random):
    answer, tolerance = ANSWERS[program]
    arguments = (10**6, 1) if program is programs.asian_option else ()
    assert program(random, *arguments) == pytest.approx(answer, abs=tolerance)


@pytest.mark.parametrize("program", programs.PROGRAMS.values(), ids=lambda program: program.__name__)
def test_with_free_draws_a_program_does_the_same_work_and_draws_nothing(program):
    replay, answer = with_free_draws(program), program(mcx.random)
    before = mcx.random.get_state(legacy=False)
    assert replay() == replay() == answer
    assert mcx.random.get_state(legacy=False) == before


def test_the_table_of_programs_gives_the_gain_and_the_limit():
    rows = [
        row_of(Case("program", "a", ""), 1, [{"mcx": 2e6, "numpy": 8e6, "free": 1e6}]),
        row_of(Case("program", "b", ""), 1, [{"mcx": 1, "numpy": 1, "free": 1}]),
    ]
    assert ProgramTable().line(rows[0]).split() == ["a", "2.00", "8.00", "1.00", "4.00", "8.00"]
    everything, mostly_draws, _ = ProgramTable().footer(rows).splitlines()
    assert (everything.split()[-2:], mostly_draws.split()[-2:]) == (["2.00", "2.83"], ["4.00", "8.00"])


def test_repeats_give_the_median_and_range_of_ratios_that_were_timed_together():
    """The host is slow in the second repeat, whose fastest peer differs. One peer is missing from the third."""
    repeats = [{"mcx": 1, "numpy": 6, "mkl": 2}, {"mcx": 10, "numpy": 30, "mkl": 40}, {"mcx": 2, "numpy": 10}]
    row = row_of(Case("core", "a", ""), 1, repeats)
    assert row["ns"] == {"mcx": 2, "numpy": 10, "mkl": 21}
    assert row["speedup"] == {"numpy": 5, "mkl": 3, "fastest": 3}
    assert row["spread"] == {"numpy": (3, 6), "mkl": (2, 4), "fastest": (2, 5)}


def test_the_command_repeats_its_rows():
    printed = python("-m", "mcx", "bench", "gamma(2.5)", "--size", "10", "--seconds", "0", "--repeats", "2", "--json")
    row = json.loads(printed.stdout)["rows"][0]
    low, high = row["spread"]["numpy"]
    assert low < row["speedup"]["numpy"] < high


def test_a_groups_name_picks_only_that_group():
    assert len(matching(["common"])) == 11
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
    with Benchmark(1, 0) as benchmark:
        assert list(benchmark.times(dies, 10)) == ["mcx"]
        assert "numpy" in benchmark.times(CASES[0], 10)
