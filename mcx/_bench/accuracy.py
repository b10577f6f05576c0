"""Error against evaluations: mcx's estimators beside vegas, QMCPy and OpenTURNS, on problems with known answers.

The rows for MCMC samplers come from `chains`.
"""

import functools
import importlib
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

import mcx
from mcx._bench import chains
from mcx._bench.evidence import MODELS
from mcx._bench.integrals import INTEGRALS, Integral
from mcx._bench.posteriors import POSTERIORS
from mcx._bench.rare_events import RareEvent, openturns_subset_sampling, rare_events
from mcx._bench.scores import Row, Score, is_installed, number_line, text_line

DEFAULT_SIZES = (2**14, 2**17)  # Powers of two, at which every method makes the same number of evaluations.
_GROUPS = ("integrals", "events", "posteriors", "evidence")
_RTOL = 0.1
_POINTS_A_LEVEL = 10_000  # For OpenTURNS. With fewer, its bias would count against it.
# The share of the evaluations that vegas trains on, its iterations, and its damping. The best result of all counts.
_VEGAS_SETTINGS = [(0.15, 5, 0.75), (0.3, 10, 0.5), (0.3, 10, 1.0), (0.5, 10, 1.0), (0.5, 20, 0.5), (0.5, 20, 1.0)]


def _scored(run: Callable[[int], tuple[float, int]], truth: float, runs: int) -> Score:
    values, counts = np.transpose([run(seed) for seed in range(runs)])
    return {"error": math.sqrt(np.mean((values / truth - 1) ** 2)), "evaluations": float(counts.mean())}


def _ours(run: Callable[..., mcx.Estimate], truth: float, runs: int) -> Score:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        estimates = [run(rng=seed) for seed in range(runs)]
    score = _scored(lambda seed: (estimates[seed].value, estimates[seed].n), truth, runs)
    score["covered"] = sum(low <= truth <= high for low, high in (each.interval() for each in estimates)) / runs
    score["warned"] = sum(not each.converged for each in estimates) / runs
    return score


def _vegas(problem: Integral, n: int, setting: tuple[float, int, float], seed: int) -> tuple[float, int]:
    """Train the map and the stratification, then estimate with both frozen, as vegas' manual advises."""
    vegas: Any = importlib.import_module("vegas")
    (share, iterations, alpha), count = setting, 0

    def f(u: Any) -> Any:
        nonlocal count
        count += len(u)
        return problem.on_the_cube(np.asarray(u))

    integrator = vegas.Integrator([[0, 1]] * problem.d, ran_array_generator=np.random.default_rng(seed).random)
    integrator(vegas.lbatchintegrand(f), nitn=iterations, neval=int(n * share / iterations), alpha=alpha)
    return integrator(vegas.lbatchintegrand(f), nitn=1, neval=n - count, adapt=False).mean, count


def _qmcpy(problem: Integral, n: int, seed: int) -> tuple[float, int]:
    """Take the mean over 16 replicates of QMCPy's digital net, as many as mcx needs for its standard error."""
    points = importlib.import_module("qmcpy").DigitalNetB2(problem.d, replications=16, seed=seed)
    length = 1 << (-(-n // 16) - 1).bit_length()
    return float(np.mean([problem.on_the_cube(u).mean() for u in points(length)])), 16 * length


def _integral_row(name: str, n: int, runs: int) -> Row:
    problem = INTEGRALS[name]()
    scores = {
        method: _ours(functools.partial(problem.estimate, n=n, method=method), problem.value, runs)
        for method in ("adaptive", "qmc", "lattice")
    }
    if is_installed("vegas"):
        trials = [_scored(functools.partial(_vegas, problem, n, each), problem.value, runs) for each in _VEGAS_SETTINGS]
        scores["vegas"] = min(trials, key=lambda score: score["error"])
    if is_installed("qmcpy"):
        scores["QMCPy"] = _scored(functools.partial(_qmcpy, problem, n), problem.value, runs)
    return {"name": f"{name}, n={n}", "scores": scores}


def _event_row(event: RareEvent, runs: int) -> Row:
    ours = functools.partial(mcx.probability, event.g, event.distribution, rtol=_RTOL)
    scores = {"probability": _ours(ours, event.probability, runs)}
    if is_installed("openturns"):
        theirs = functools.partial(openturns_subset_sampling, event, _POINTS_A_LEVEL)
        try:
            scores["OpenTURNS"] = _scored(theirs, event.probability, runs)
        except (RuntimeError, TypeError):  # It refuses a limit state that is flat.
            scores["OpenTURNS"] = {}
    return {"name": event.name, "scores": scores}


def rows(names: Sequence[str], sizes: Sequence[int], runs: int, every_setting: bool = False) -> Iterator[Row]:
    """Measure the groups that are named, and the problems whose names contain any of the other words."""
    events = rare_events()
    known = [*INTEGRALS, *(event.name for event in events), *POSTERIORS, *MODELS]
    for word in names:
        if word not in _GROUPS and not any(word in name for name in known):
            raise ValueError(f"no problem's name contains {word!r}, and it is none of {', '.join(_GROUPS)}")

    def is_chosen(name: str, kind: str) -> bool:
        return not names or any(word == kind or word in name for word in names)

    for n in sizes:
        yield from (_integral_row(name, n, runs) for name in INTEGRALS if is_chosen(name, "integrals"))
    yield from (_event_row(event, runs) for event in events if is_chosen(event.name, "events"))
    yield from (chains.posterior_row(name, runs, every_setting) for name in POSTERIORS if is_chosen(name, "posteriors"))
    yield from (chains.evidence_row(name, runs) for name in MODELS if is_chosen(name, "evidence"))


def header(row: Row) -> str:
    """Return the header of the table that a row belongs to."""
    if chains.is_own(row):
        return chains.header(row)
    if "probability" in row["scores"]:
        note = f"Rare events at rtol={_RTOL}. The last column is the factor more evaluations for the same error."
        labels = ["evaluations", "error", "covered", "warned", "OpenTURNS", "its error", "x OpenTURNS"]
    else:
        note = "Integrals: root mean square relative error. Covered and warned are for adaptive."
        labels = ["adaptive", "qmc", "lattice", "vegas", "QMCPy", "covered", "warned", "x vegas"]
    return f"\n{note}\n{text_line('', labels)}"


def line(row: Row) -> str:
    if chains.is_own(row):
        return chains.line(row)

    def of(method: str, key: Any = "error") -> float:
        return float(row["scores"].get(method, {}).get(key, math.nan))  # type: ignore[arg-type]

    if (ours := "probability") in row["scores"]:
        # Both errors fall as the square root of the evaluations.
        gain = of("OpenTURNS", "evaluations") / of(ours, "evaluations") * (of("OpenTURNS") / of(ours)) ** 2
        cells = [(of(ours, "evaluations"), ".0f"), (of(ours), ".1%"), (of(ours, "covered"), ".0%")]
        cells += [(of(ours, "warned"), ".0%"), (of("OpenTURNS", "evaluations"), ".0f"), (of("OpenTURNS"), ".1%")]
    else:
        gain = of("vegas") / of("adaptive")
        cells = [(of(method), ".1e") for method in ("adaptive", "qmc", "lattice", "vegas", "QMCPy")]
        cells += [(of("adaptive", "covered"), ".0%"), (of("adaptive", "warned"), ".0%")]
    return number_line(row["name"], [*cells, (gain, ".1f")])
