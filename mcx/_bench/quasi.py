"""The rows for quasi-Monte Carlo: its set-up and its time to a tolerance beside QMCPy, and slow inputs beside SciPy."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from mcx._bench.case import Case, Match
from mcx._util.types import Floats

_REPLICATES = 16
# Each of QMCPy's stopping criteria, with the method of mcx that uses the same kind of points.
CRITERIA = {"CubQMCNetG": "qmc", "CubQMCRepStudentT": "qmc", "CubQMCLatticeG": "lattice"}
# Each tolerance takes several doublings, and stays within the 2**20 points that QMCPy's lattice has.
_TOLERANCES = {"Keister, 5-d": 1e-3, "corner peak, 8-d": 1e-4, "discontinuous, 6-d": 1e-3, "Asian call, 50-d": 2e-3}


def qmcpy_estimate(
    criterion: str, f: Callable[[Floats], Floats], d: int, is_normal: bool, rtol: float, seed: int
) -> tuple[float, int]:
    """Return QMCPy's mean of f under d uniform or standard normal inputs, and its number of evaluations.

    The replicated criterion gets mcx's number of replicates and confidence level. The others have neither.
    """
    qmcpy: Any = importlib.import_module("qmcpy")
    is_replicated = criterion == "CubQMCRepStudentT"
    kind = qmcpy.Lattice if CRITERIA[criterion] == "lattice" else qmcpy.DigitalNetB2
    points = kind(d, replications=_REPLICATES if is_replicated else None, seed=seed)
    measure = qmcpy.Gaussian(points) if is_normal else qmcpy.Uniform(points)
    integrand = qmcpy.CustomFun(measure, lambda x: f(x.reshape(-1, d)).reshape(x.shape[:-1]))
    options = {"alpha": 0.05} if is_replicated else {}
    value, record = getattr(qmcpy, criterion)(integrand, abs_tol=0, rel_tol=rtol, **options).integrate()
    return float(value), int(record.n_total)


def scipy_estimate(f: Callable[[Floats], Floats], marginals: list[Any], n: int, rng: Any) -> float:
    """Return the mean of f over one scrambled Sobol set from SciPy, with a call of each marginal's ppf."""
    u = importlib.import_module("scipy.stats.qmc").Sobol(len(marginals), seed=rng).random(n)
    return float(f(np.column_stack([marginal.ppf(u[:, k]) for k, marginal in enumerate(marginals)])).mean())


def _row(name: str, ours: str, theirs: str, setup: str = "", their_setup: str = "") -> Match:
    setup = f"import itertools, mcx; from {__name__} import *; seeds = itertools.count()\n{setup}\n"
    return Match("qmc", name, "", sized=False, entries={"mcx": (ours, setup), "other": (theirs, setup + their_setup)})


def _set_up(method: str, kind: str) -> Match:
    """Each library randomises all the replicates, and makes the first point of each."""
    ours = {"qmc": "Sobol", "lattice": "Lattice"}[method]
    return _row(
        f"{method} set-up, 100-d | QMCPy's {kind}",
        f"[{ours}(100, seed).points(0, 1) for seed in rng.integers(0, 2**63, {_REPLICATES}).tolist()]",
        f"qmcpy.{kind}(100, replications={_REPLICATES}, seed=next(seeds))(1)",
        f"from mcx._native.estimators.{ours.lower()} import {ours}",
        "import qmcpy",
    )


def _to_a_tolerance(name: str, rtol: float, criterion: str) -> Match:
    return _row(
        f"{CRITERIA[criterion]}, {name}, rtol={rtol:g} | {criterion}",
        f"p.estimate(method={CRITERIA[criterion]!r}, rtol={rtol}, rng=rng)",
        f"qmcpy_estimate({criterion!r}, p.f, p.d, p.is_normal, {rtol}, next(seeds))",
        f"from mcx._bench.integrals import INTEGRALS; p = INTEGRALS[{name!r}]()",
        "import qmcpy",
    )


def _slow_inputs(name: str, marginals: str) -> Match:
    """Every call builds its tables anew."""
    return _row(
        f"qmc, 2^17 points of 5 {name} | SciPy's Sobol and ppf",
        "mcx.expect(f, marginals, 2**17, method='qmc', rng=rng)",
        "scipy_estimate(f, marginals, 2**17, rng)",
        f"from scipy import stats; f, marginals = lambda x: x @ np.ones(5), {marginals}",
    )


CASES: list[Case] = [
    _set_up("qmc", "DigitalNetB2"),
    _set_up("lattice", "Lattice"),
    *(_to_a_tolerance(name, rtol, criterion) for name, rtol in _TOLERANCES.items() for criterion in CRITERIA),
    _slow_inputs("gammas", "[stats.gamma(2.5)] * 5"),
    _slow_inputs("betas", "[stats.beta(2, 5)] * 5"),
    _slow_inputs("t's", "[stats.t(5)] * 5"),
    _slow_inputs("unlike inputs", "[stats.gamma(0.5), stats.gamma(4), stats.beta(2, 5), stats.t(5), stats.t(9)]"),
]
