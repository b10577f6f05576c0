"""The coverage, true error and cost of `mcx.probability` with rtol=0.1, on events with known probabilities.

`python -m tests.estimators.rare_study runs [pattern]` prints a row for each event whose name matches the pattern.
With a last argument `openturns`, it prints the same of OpenTURNS' subset sampling, with 10,000 points at each level.
"""

import re
import sys
import time
import warnings
import zlib

import numpy as np

import mcx
from mcx._bench.rare_events import openturns_subset_sampling, rare_events


def _ours(event, seed):
    with warnings.catch_warnings(action="ignore"):
        estimate = mcx.probability(event.g, event.distribution, rtol=0.1, rng=seed)
    low, high = estimate.interval()
    return estimate.value, estimate.n, low <= event.probability <= high, not estimate.converged


def _theirs(event, seed):
    return *openturns_subset_sampling(event, 10_000, seed), np.nan, np.nan


def main(runs, pattern=".", library="mcx"):
    run = {"mcx": _ours, "openturns": _theirs}[library]
    print("event | probability | covered | warned | bias | rms error | worst | median n | greatest n | CPU seconds")
    for event in rare_events():
        if re.search(pattern, event.name):
            began, first = time.process_time(), zlib.crc32(event.name.encode()) // 2
            values, counts, covered, warned = np.array([run(event, first + k) for k in range(int(runs))]).T
            errors = values / event.probability - 1
            print(
                f"{event.name} | {event.probability:.1e} | {covered.mean():.1%} | {warned.mean():.1%} | "
                f"{errors.mean():+.1%} | {np.sqrt(np.mean(errors**2)):.1%} | {max(errors, key=abs):+.0%} | "
                f"{np.median(counts):,.0f} | {counts.max():,.0f} | {(time.process_time() - began) / int(runs):.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
