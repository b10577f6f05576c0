"""All that changes during a run of `integrate` or `expect`, and the form in which a pickle stores it.

The keys in this file are a stored format: they may not change, whatever the fields are called.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcx._native.estimators.accumulator import Accumulator
from mcx._native.estimators.extremes import watched_columns
from mcx._util.types import Floats
from mcx.estimators import _summary, _tails
from mcx.estimators._adaptive.design import Adaptive
from mcx.estimators._designs import Antithetic, Crude, Design, LatinHypercubes, Strata
from mcx.estimators._model import Calibration
from mcx.estimators._qmc import EngineReplicates, ScrambledSobol, ShiftedLattice
from mcx.estimators._rare.design import RareEvent
from mcx.estimators._running import Checkpoint
from mcx.estimators._streams import Streams

_DESIGNS: dict[str, type[Design]] = {
    kind.name: kind
    for kind in (
        Crude,
        Antithetic,
        LatinHypercubes,
        Strata,
        ScrambledSobol,
        ShiftedLattice,
        EngineReplicates,
        Adaptive,
        RareEvent,
    )
}


@dataclass
class RunState:
    """With the run's `Arguments`, this is enough to resume it."""

    streams: Streams
    design: Design
    calibration: Calibration  # The model's own record, not a copy.
    history: list[Checkpoint] | None  # It is None unless the user passed running=True.
    accumulator: Accumulator = field(default_factory=Accumulator)
    spent: int = 0  # The number of evaluations. Unlike the accumulator's count, it includes the pilot.
    seconds: float = 0.0
    coefficients: Floats | None = None  # The coefficients of the control variates, if a pilot fitted them.

    def packed(self) -> dict[str, Any]:
        accumulator = self.accumulator
        assert accumulator.sums is not None
        return {
            "streams": self.streams.packed(),
            "design": _packed_design(self.design),
            "learned": _packed_calibration(self.calibration),
            "sums": _summary.packed(accumulator.sums),
            "weights": accumulator.weights and _summary.packed(accumulator.weights),
            "residuals": accumulator.residuals and _summary.packed(accumulator.residuals),
            "extremes": accumulator.extremes and _tails.packed(accumulator.extremes),
            "residual_extremes": accumulator.residual_extremes and _tails.packed(accumulator.residual_extremes),
            "tally": {"n": accumulator.n, "hit": accumulator.hit, "at_edge": accumulator.at_edge},
            "spent": self.spent,
            "seconds": self.seconds,
            "coefficients": self.coefficients,
            "history": None if self.history is None else [*map(tuple, self.history)],
        }

    @classmethod
    def unpacked(cls, stored: dict[str, Any], qmc_engine: Any, self_normalized: bool) -> "RunState":
        """Build a state that can be changed without changing `stored`. `qmc_engine` is the user's argument."""
        if "extremes" not in stored:
            stored = _from_version_1(stored, self_normalized)
        accumulator = Accumulator(
            n=stored["tally"]["n"],
            hit=stored["tally"]["hit"],
            at_edge=stored["tally"].get("at_edge", 0.0),
            sums=_summary.unpacked(stored["sums"]),
            weights=stored["weights"] and _summary.unpacked(stored["weights"]),
            residuals=stored["residuals"] and _summary.unpacked(stored["residuals"]),
            extremes=stored["extremes"] and _tails.unpacked(stored["extremes"]),
            residual_extremes=stored["residual_extremes"] and _tails.unpacked(stored["residual_extremes"]),
        )
        return cls(
            streams=Streams.unpacked(stored["streams"]),
            design=_unpacked_design(stored["design"], qmc_engine),
            calibration=_unpacked_calibration(stored["learned"]),
            history=None if stored["history"] is None else [*map(Checkpoint._make, stored["history"])],
            accumulator=accumulator,
            spent=stored["spent"],
            seconds=stored["seconds"],
            coefficients=stored["coefficients"],
        )


def without_qmc_engine(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored state without its design's QMC engine, for an engine that cannot be pickled."""
    design = stored["design"]
    return {**stored, "design": {**design, "arguments": {**design["arguments"], "engine": None}}}


def _packed_design(design: Design) -> dict[str, Any]:
    return {"name": design.name, "arguments": design.arguments()}


def _unpacked_design(stored: dict[str, Any], qmc_engine: Any) -> Design:
    """Rebuild a design. The user's `qmc_engine`, if any, replaces the stored one, which a pickle may have left out."""
    design = _DESIGNS[stored["name"]](**stored["arguments"])
    if isinstance(design, EngineReplicates):
        design.engine = qmc_engine or design.engine
    return design


def _packed_calibration(calibration: Calibration) -> dict[str, Any]:
    stored = {
        "shape": calibration.shape,
        "step": calibration.indicator_step,
        "control_sizes": calibration.control_sizes,
        "offset": calibration.log_weight_offset,
        "slopes": calibration.slopes,
        "jumps": calibration.jumps,
        "range": calibration.value_range,
    }
    return {key: value for key, value in stored.items() if value is not None}


def _unpacked_calibration(stored: dict[str, Any]) -> Calibration:
    return Calibration(
        shape=stored["shape"],
        indicator_step=stored.get("step"),
        control_sizes=stored.get("control_sizes"),
        log_weight_offset=stored.get("offset"),
        slopes=stored.get("slopes"),
        jumps=stored.get("jumps"),
        value_range=stored.get("range"),
    )


def _from_version_1(state: dict[str, Any], self_normalized: bool) -> dict[str, Any]:
    """Release 0.1.0 kept no third moments, jumps or residuals, and only the largest importance-weighted values.

    Such a run keeps its allocation and Student's interval. Its tails are judged from those values and the new draws.
    """
    tally, learned = dict(state["tally"]), dict(state["learned"])
    size, columns = math.prod(learned["shape"]), len(state["sums"]["exponents"])
    learned.update(slopes=np.zeros((columns - size, size)), jumps=np.zeros(size + self_normalized))
    largest, tails = tally.pop("largest"), [(np.empty(0), -math.inf)] * (2 * len(watched_columns(columns)))
    tails[-1 if self_normalized else 1] = largest, -math.inf
    extremes = {"n": tally["n"], "tails": tails} if len(largest) else None
    return {
        **state,
        "tally": tally,
        "learned": learned,
        "extremes": extremes,
        "residuals": None,
        "residual_extremes": None,
    }
