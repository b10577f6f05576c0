"""The warnings that say why a standard error cannot be trusted, shared by every estimator that sees its draws."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mcx._native.estimators.extremes import Extremes
from mcx._util import checks
from mcx.estimators import _tails
from mcx.estimators._estimate import Estimate
from mcx.estimators._summary import Summary

# A peak looks like a heavy tail until its top is reached, so no run gives up before so many draws.
FEWEST_TO_GIVE_UP = 2**20


class TailProblem(NamedTuple):
    """A warning about the tail of one column of the rows."""

    message: str
    column: int
    k_hat: float | None = None  # Pareto k-hat, if the problem is a heavy tail.
    rate: float = 0.5  # The error can be expected to fall as n**-rate.


def tail_problem(
    extremes: Extremes | None, summary: Summary, name_of: Callable[[int], str], remedy: str, harmless: float = 0
) -> TailProblem | None:
    """Return the warning for a heavy tail, or for a mean that a few draws dominate; or None.

    `summary` has the means of the values whose extremes were kept. `name_of` names a column for the user, and `remedy`
    is the advice that ends the message. `harmless` is as for `_tails.heaviest`.
    """
    if extremes is None:
        return None
    if heaviest := _tails.heaviest(extremes, summary, harmless):
        k_hat, outer_k_hat, column = heaviest
        return TailProblem(
            f"{name_of(column)} has a heavy tail (Pareto k-hat {k_hat:.2f}), which suggests infinite variance"
            f"{' and perhaps no mean' * (k_hat >= 1)}, or a peak that few draws have reached: the standard error may "
            f"be far too small. {remedy}",
            column,
            k_hat,
            # A mean with this tail converges as n**(k - 1). The floor keeps the rate positive for a k near or above 1.
            min(max(1 - min(k_hat, outer_k_hat), 0.1), 0.5),
        )
    if (found := _tails.dominated(extremes, summary)) is not None:
        return TailProblem(
            f"a few of the {extremes.n} draws of {name_of(found)} give most of its mean, so the standard "
            f"error is itself uncertain: make more draws. {remedy}",
            found,
        )
    return None


def is_hopeless(problem: TailProblem | None, n: int, shortfall: float, max_n: int) -> bool:
    """Whether a heavy tail keeps an interval, now `shortfall` times too wide, from its tolerance within max_n draws."""
    if problem is None or problem.k_hat is None or n < FEWEST_TO_GIVE_UP or shortfall <= 1:
        return False
    return math.log(shortfall) / problem.rate > math.log(max_n / n)


def report(estimate: Estimate, problems: list[str]) -> None:
    """Record the problems on the estimate, and warn of each."""
    estimate.problems, estimate.converged = problems, not problems
    for problem in problems:
        checks.warn(problem)
