"""The limit state as exploration sees it: margins at normal scores, within a budget of evaluations."""

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.estimators._designs import Explorer

# A budget of so many evaluations pays for every step at its full size. A smaller one shrinks them all alike.
_AMPLE_BUDGET = 25_000
_MOST_NUMBERS = 2**22  # No step holds more coordinates than this at once, unless it would have too few points.
_FEWEST_POINTS = 200


class BudgetSpent(Exception):
    """Exploration may make no more evaluations, and the run must go on with what it has learnt."""


class Probe:
    """It gives the margin at each point. The event is that the margin is at most 0; -inf means that g was NaN."""

    def __init__(self, explorer: Explorer, d: int, budget: float) -> None:
        self._explorer, self.d, self._budget = explorer, d, budget
        self.rng: Generator = explorer.rng

    @property
    def spent(self) -> int:
        return self._explorer.spent

    @property
    def left(self) -> float:
        return self._budget - self.spent

    def sized(self, n: float) -> int:
        """Return the number of points for a step that would ideally take n. It is a multiple of 10."""
        wanted = min(n * min(self._budget / _AMPLE_BUDGET, 1), _MOST_NUMBERS // self.d)
        return max(int(wanted), _FEWEST_POINTS) // 10 * 10

    def __call__(self, z: Floats) -> Floats:
        if len(z) > self.left:
            raise BudgetSpent
        return self._explorer.rows(z)[:, 0]
