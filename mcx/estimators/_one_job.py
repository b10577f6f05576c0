"""The fast path of `integrate`: plain Monte Carlo in one dimension, with so few draws that they make one batch.

Planning a run would then take several times as long as its draws. This path makes the same draws through the same
model, and assembles the `Run` only if the diagnostics have something to look into, or the estimate is resumed.
"""

import time
from typing import Any, NamedTuple, cast

from mcx._generator import Generator, default_rng
from mcx._native.estimators.accumulator import Accumulator
from mcx._parallel.rollback import is_counter_based, keys_or_nothing
from mcx._parallel.runs import resumed_run
from mcx._util.callbacks import Callback
from mcx.estimators._arguments import Arguments, Integrand, Limits
from mcx.estimators._designs import Crude, default_batch
from mcx.estimators._estimate import Estimate
from mcx.estimators._model import Calibration, Model
from mcx.estimators._run import Run
from mcx.estimators._run_diagnostics import is_unremarkable
from mcx.estimators._spaces import Box
from mcx.estimators._state import RunState
from mcx.estimators._stopping import StoppingRule
from mcx.estimators._streams import Streams
from mcx.estimators._summary import of_one_group

_DESIGN = Crude(default_batch(1))
_spares: list[Generator] = []  # Jobs reuse these, since making a generator takes as long as 10,000 draws.


class _Job(NamedTuple):
    """What a `Run` can be assembled from."""

    f: Any
    a: Any
    b: Any
    calibration: Calibration
    key: int
    threads: int | None
    accumulator: Accumulator
    seconds: float

    def run(self) -> Run:
        streams, accumulator = Streams(self.key, None, 1, self.threads), self.accumulator
        state = RunState(streams, _DESIGN, self.calibration, None, accumulator, accumulator.n, self.seconds)
        return Run(Arguments(Integrand("f", self.f), Limits(self.a, self.b))).with_state(state)

    def extended(self, n: int | None, options: dict[str, Any]) -> Estimate:
        return self.run().extended(n, options)

    def packed(self) -> dict[str, Any]:
        return self.run().packed()


def _estimate(f: Any, a: Any, b: Any, n: int, source: Any, threads: int | None, rng: Generator) -> Estimate | None:
    """Take a key from the engine `source`, and make the job's draws with the spare generator `rng`."""
    began, box = time.perf_counter(), Box(a, b)
    if box.is_empty:
        return None
    model, key, engine = Model(box, Callback("f", f), [], False), source._two_words(), cast(Any, rng.bit_generator)
    engine._start(0, key, 0)
    accumulator = _DESIGN._job(n, model, rng)
    assert accumulator.sums is not None
    estimate = Estimate(of_one_group(accumulator.sums), model.shape, n, "crude")
    estimate.seconds = time.perf_counter() - began
    job = estimate._source = _Job(f, a, b, model.calibration, key, threads, accumulator, estimate.seconds)
    if is_unremarkable(model, accumulator, estimate._summary):
        return estimate
    with resumed_run(threads, None, False) as workers:
        return job.run().finish(StoppingRule.checked(n), 0, workers, time.perf_counter())


def integral(f: Any, a: Any, b: Any, n: int, rng: Any) -> Estimate | None:
    """Return the estimate that a `Run` would, or None if the call needs one."""
    if not 2 <= n <= _DESIGN.batch:
        return None
    try:
        spare = _spares.pop()
    except IndexError:
        spare = default_rng(0, threads=1)
    try:
        if rng is None or type(rng) is int:
            engine = spare.bit_generator
            return _estimate(f, a, b, n, engine, None, spare) if cast(Any, engine)._seed_quickly(rng) else None
        if isinstance(rng, Generator) and is_counter_based(rng):
            with keys_or_nothing(rng, None):
                return _estimate(f, a, b, n, rng.bit_generator, rng._source.thread_pool.threads, spare)
        return None
    finally:
        _spares.append(spare)
