"""The tables "posteriors" and "evidence": mcx's samplers beside emcee and nutpie, on models with known answers."""

import functools
import importlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import mcx
from mcx._bench.chain_peers import PEERS
from mcx._bench.evidence import MODELS
from mcx._bench.posteriors import POSTERIORS, Posterior
from mcx._bench.scores import Row, Score, is_installed, number_line, text_line
from mcx._util.types import Floats

# A peer starts no further run once it has used this many seconds for each run that was asked for. Its slowest rows
# would otherwise take minutes. mcx makes every run.
_PEER_SECONDS_PER_RUN = 1.5

# A method takes a posterior and a seed. It returns draws, and whether it warned of them.
Method = Callable[[Posterior, int], tuple[Floats, bool]]


class _Counted:
    """A function that counts the rows it is given."""

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function, self.rows = function, 0

    def __call__(self, x: Floats) -> Floats:
        self.rows += len(x)
        return self._function(x)


class _Run(NamedTuple):
    ess: float
    evaluations: int
    seconds: float
    mean_error: float
    sd_error: float
    is_flagged: bool


def _sample(posterior: Posterior, seed: int, *, with_gradient: bool) -> tuple[Floats, bool]:
    gradient = posterior.gradient if with_gradient else None
    trace = mcx.mcmc.sample(posterior.logpdf, posterior.x0, gradient=gradient, rng=seed)
    return trace.draws, not trace.converged


def _metropolis(posterior: Posterior, seed: int) -> tuple[Floats, bool]:
    trace = mcx.metropolis(posterior.logpdf, posterior.x0, rng=seed)
    return trace.draws, not trace.converged


def _measured(method: Method, posterior: Posterior, seed: int, is_peer: bool) -> _Run:
    logpdf, gradient = _Counted(posterior.logpdf), _Counted(posterior.gradient)
    # The table counts the flagged runs, and a proposal far out in a tail may overflow, so warnings would be only noise.
    with warnings.catch_warnings(action="ignore"):
        start = time.perf_counter()
        draws, is_flagged = method(posterior._replace(logpdf=logpdf, gradient=gradient), seed)
        seconds = time.perf_counter() - start
    return _Run(
        float(mcx.mcmc.Trace(draws).ess_bulk.min()),
        logpdf.rows if is_peer else logpdf.rows + gradient.rows,  # A peer takes a gradient only along with the value.
        seconds,
        float(np.abs((draws.mean(axis=(0, 1)) - posterior.mean) / posterior.sd).max()),
        float(np.abs(draws.std(axis=(0, 1)) / posterior.sd - 1).max()),
        is_flagged,
    )


def score(method: Method, posterior: Posterior, runs: int, *, is_peer: bool = False) -> Score:
    """Run a method with the seeds 0, 1, ... and sum up its efficiency and its errors."""
    done: list[_Run] = []
    for seed in range(runs):
        done.append(_measured(method, posterior, seed, is_peer))
        if is_peer and sum(run.seconds for run in done) > _PEER_SECONDS_PER_RUN * runs:
            break
    ess, evaluations, seconds, mean_errors, sd_errors, flags = np.transpose(done)
    return {
        "ess_per_1000": float(np.median(1000 * ess / evaluations)),
        "ess_per_second": float(np.median(ess / seconds)),
        "mean_error": float(mean_errors.max()),
        "sd_error": float(sd_errors.max()),
        "warned": float(flags.mean()),
        "evaluations": float(evaluations.mean()),
        "seconds": float(seconds.mean()),
        "runs": len(done),
    }


def our_methods(name: str) -> dict[str, Method]:
    entry, methods = POSTERIORS[name], dict[str, Method]()
    if entry.without_gradient:
        methods["sample"] = functools.partial(_sample, with_gradient=False)
    if entry.with_gradient:
        methods["sample, gradient"] = functools.partial(_sample, with_gradient=True)
    return {**methods, "metropolis": _metropolis}


def _peer_methods(name: str, every_setting: bool) -> Iterator[tuple[str, Method]]:
    entry = POSTERIORS[name]
    for package, peer in PEERS.items():
        if (entry.with_gradient if peer.needs_gradient else entry.without_gradient) and is_installed(package):
            importlib.import_module(package)  # Importing it is no part of its time.
            for setting in peer.settings if every_setting else peer.best_for(name):
                yield f"{package}, {setting}", functools.partial(peer.draws, setting)


def posterior_row(name: str, runs: int, every_setting: bool = False) -> Row:
    posterior = POSTERIORS[name].make()
    scores = {label: score(method, posterior, runs) for label, method in our_methods(name).items()}
    for label, method in _peer_methods(name, every_setting):
        scores[label] = score(method, posterior, runs, is_peer=True)
    return {"name": name, "scores": scores}


def evidence_row(name: str, runs: int) -> Row:
    model = MODELS[name]()
    loglikelihood = _Counted(model.loglikelihood)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        start = time.perf_counter()
        traces = [mcx.mcmc.smc(loglikelihood, model.prior, rng=seed) for seed in range(runs)]
        seconds = time.perf_counter() - start
    modes = (model.mode_of(trace.draws.reshape(-1, len(model.prior))) for trace in traces)
    weights = np.array([np.bincount(each, minlength=len(model.weights)) / len(each) for each in modes])
    estimates, truth = [trace.log_evidence for trace in traces], model.log_evidence
    ours: Score = {
        "weight_error": float(np.abs(weights - model.weights).max()),
        "error": math.sqrt(np.mean([(each.value - truth) ** 2 for each in estimates])),
        "covered": sum(low <= truth <= high for low, high in (each.interval() for each in estimates)) / runs,
        "warned": sum(not trace.converged for trace in traces) / runs,
        "evaluations": loglikelihood.rows / runs,
        "seconds": seconds / runs,
    }
    return {"name": name, "scores": {"smc": ours}}


class _Table(NamedTuple):
    note: str
    columns: dict[Any, tuple[str, str]]  # For each key of a `Score`, it has a label and a format.


_POSTERIOR_TABLE = _Table(
    "Posteriors: the least bulk ESS for 1,000 evaluations and for a second, with the warm-up, as medians of the runs.\n"
    "The errors are the largest in any run: of a mean in standard deviations, and of a standard deviation relatively.\n"
    "Nothing is compiled: every method calls the same NumPy functions, and nutpie does so for one point at a time.\n"
    "A value with its gradient counts as one evaluation for nutpie, and as two for mcx. A slow peer makes fewer runs.",
    {
        "ess_per_1000": ("ESS/1,000", ".1f"),
        "ess_per_second": ("ESS/second", ".0f"),
        "mean_error": ("mean error", ".3f"),
        "sd_error": ("sd error", ".1%"),
        "warned": ("flagged", ".0%"),
        "evaluations": ("evaluations", ".0f"),
        "runs": ("runs", ".0f"),
    },
)
_EVIDENCE_TABLE = _Table(
    "Evidence by smc: the largest error of a mode's weight, and the root mean square error of the log evidence.",
    {
        "weight_error": ("weights", ".3f"),
        "error": ("evidence", ".3f"),
        "covered": ("covered", ".0%"),
        "warned": ("flagged", ".0%"),
        "evaluations": ("evaluations", ".0f"),
        "seconds": ("seconds", ".2f"),
    },
)


def is_own(row: Row) -> bool:
    """Return whether a row belongs to one of these two tables."""
    return row["name"] in POSTERIORS or row["name"] in MODELS


def header(row: Row) -> str:
    table = _POSTERIOR_TABLE if row["name"] in POSTERIORS else _EVIDENCE_TABLE
    return f"\n{table.note}\n{text_line('', (label for label, _ in table.columns.values()))}"


def line(row: Row) -> str:
    """Lay out a row. That of a posterior has a line for each method, under its name."""

    def numbers(name: str, values: Any, table: _Table) -> str:
        return number_line(name, ((values[key], spec) for key, (_, spec) in table.columns.items()))

    if row["name"] in MODELS:
        return numbers(row["name"], row["scores"]["smc"], _EVIDENCE_TABLE)
    methods = (numbers(f"  {label}", values, _POSTERIOR_TABLE) for label, values in row["scores"].items())
    return "\n".join([row["name"], *methods])
