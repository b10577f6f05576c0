"""The arguments of `integrate` and `expect` as typed records, and their stored form.

The records hold what the user passed, unchecked. `_problem.py` checks it, both for a new run and for a resumed one.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from mcx._util.types import Floats, Function


class Integrand(NamedTuple):
    """The user's function, with the name of the argument that held it, which messages and `extend` use."""

    name: str
    function: Any
    grid: Floats | None = None  # For `marginal_density`, the values of x at which the function is evaluated.
    threshold: float = 0  # For `probability`, the value at or below which the event happens.


class Limits(NamedTuple):
    """The lower and the upper limits of an integral."""

    a: ArrayLike
    b: ArrayLike


class Target(NamedTuple):
    """The distribution under which an expectation is taken, given either as itself or by its log-density."""

    distribution: Any
    logpdf: Function | None
    self_normalized: bool | None


class Arguments(NamedTuple):
    """What a run estimates, and by which method. `integrate` describes the fields. When to stop is a `StoppingRule`."""

    integrand: Integrand
    domain: Limits | Target
    method: str = "crude"
    proposal: Any = None
    controls: Any = None
    control_means: ArrayLike | None = None
    pilot: int | None = None
    strata: Any = None
    allocation: str | None = None
    replicates: int | None = None
    qmc_engine: Any = None
    height: Any = None
    running: bool = False
    batch: int | None = None
    planned_n: float = math.inf  # The fixed `n` with which the run began, which decides whether a ppf is tabulated.

    def packed(self) -> dict[str, Any]:
        """Return the stored form. Its keys are the public names, under which `extend` takes a function again."""
        integrand, domain = self.integrand, self.domain
        stored = {integrand.name: integrand.function}
        if integrand.grid is not None:
            stored["grid"] = integrand.grid
        if integrand.name == "g":
            stored["threshold"] = integrand.threshold
        if isinstance(domain, Limits):
            stored |= {"a": domain.a, "b": domain.b, "height": self.height}
        else:
            stored |= {
                "distribution": domain.distribution,
                "logpdf": domain.logpdf,
                "self_normalized": domain.self_normalized,
            }
        return stored | {
            "method": self.method,
            "proposal": self.proposal,
            "controls": self.controls,
            "control_means": self.control_means,
            "pilot": self.pilot,
            "strata": self.strata,
            "allocation": self.allocation,
            "replicates": self.replicates,
            "qmc_engine": self.qmc_engine,
            "running": self.running,
            "batch": self.batch,
            "planned_n": self.planned_n,
        }

    @classmethod
    def unpacked(cls, stored: Mapping[str, Any]) -> "Arguments":
        name = next(name for name in ("f", "g", "h", "conditional_mean", "conditional_pdf") if name in stored)
        domain = (
            Limits(stored["a"], stored["b"])
            if "a" in stored
            else Target(stored["distribution"], stored["logpdf"], stored["self_normalized"])
        )
        return cls(
            Integrand(name, stored[name], stored.get("grid"), stored.get("threshold", 0)),
            domain,
            method=stored["method"],
            proposal=stored["proposal"],
            controls=stored["controls"],
            control_means=stored["control_means"],
            pilot=stored["pilot"],
            strata=stored["strata"],
            allocation=stored["allocation"],
            replicates=stored["replicates"],
            qmc_engine=stored["qmc_engine"],
            height=stored.get("height"),
            running=stored["running"],
            batch=stored.get("batch"),  # Release 0.1.0 had no such argument.
            planned_n=stored.get("planned_n", 0),  # Release 0.1.0 tabulated nothing.
        )
