"""What all rejection samplers share: the loop, the count of candidates, and a pdf, cdf and ppf by quadrature."""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcx._generator import Generator, default_rng
from mcx._native.sampling import batches
from mcx._parallel import locks
from mcx._util import checks
from mcx._util.types import Floats
from mcx.sampling._discrete.tables import DiscreteInversion
from mcx.sampling._inversion.inversion import Inversion
from mcx.sampling._sampler import Sampler, constant_from

# A batch of candidates, and whether each is accepted.
Verdicts: TypeAlias = tuple[NDArray[Any], NDArray[np.bool_]]

# The number of candidates in a pilot run. It gives an acceptance rate a standard error of at most 0.002.
PILOT_SIZE = 2**16


def pilot_rng() -> Generator:
    """Return a generator for searches and pilot runs, which must neither use the caller's nor vary between runs."""
    return default_rng(0x6D6378, threads=1)  # The seed is "mcx" in ASCII.


class Tally(NamedTuple):
    """The work that a sampler has done."""

    proposed: int = 0  # candidates that were tried
    accepted: int = 0  # candidates that passed the test
    variates: int = 0  # random values that went into them, where the method counts those

    def plus(self, proposed: int, accepted: int, variates: int) -> "Tally":
        return Tally(self.proposed + proposed, self.accepted + accepted, self.variates + variates)


class Tallied(Sampler):
    """A sampler that counts its candidates."""

    _tallies = Tally()

    def _tally(self, proposed: int, accepted: int, variates: int = 0) -> None:
        with locks.counting:
            self._tallies = self._tallies.plus(proposed, accepted, variates)

    def _pilot(self) -> Tally:
        """Count the work of a pilot run, with a private generator."""
        raise NotImplementedError

    @functools.cached_property
    def _piloted(self) -> Tally:
        return self._pilot()

    @property
    def _counts(self) -> Tally:
        """The counts so far, with those of a pilot run added while they are too few to give a good rate."""
        own = self._tallies
        return own if own.proposed >= PILOT_SIZE else own.plus(*self._piloted)

    @property
    def proposed(self) -> int:
        """The number of candidates that `sample` has tried, over all calls."""
        return self._tallies.proposed

    @property
    def accepted(self) -> int:
        """The number of candidates that were accepted, including any that a call's last batch had to spare."""
        return self._tallies.accepted

    @property
    def acceptance_rate(self) -> float:
        """The share of candidates that were accepted, over all calls.

        Until 65,536 have been proposed, a private pilot run is counted too, so the rate is known before any draw.
        """
        counts = self._counts
        return counts.accepted / counts.proposed

    def _pack(self) -> dict[str, Any]:
        return {**super()._pack(), "tallies": tuple(self._tallies)}

    def _unpack(self, stored: dict[str, Any]) -> None:
        super()._unpack(stored)
        self._tallies = Tally(*stored["tallies"])


class Rejection(Tallied):
    """A rejection sampler. A subclass proposes and tests a batch of candidates, and gives the unnormalised density."""

    _advice = "check the distributions and the test, "  # part of the error for a rate below min_rate

    def _set_min_rate(self, min_rate: float) -> None:
        # At a rate below 1e-15, a single draw would never finish, so a lower limit would be no limit at all.
        self._min_rate = checks.real("min_rate", min_rate, 1e-15, 1)

    def _attempt(self, rng: Generator, count: int, variates: list[int]) -> Verdicts:
        """Return `count` candidates, and which are accepted. It may append to `variates` how many those took."""
        raise NotImplementedError

    def _log_unnormalized(self, x: NDArray[Any]) -> Floats:
        """Return the logarithm of the density of the accepted draws, up to a constant."""
        raise self._lacks("density")

    def _landmarks(self) -> Floats | None:
        """Return points where there is mass, as centres for the support search. A small sample is enough for that."""
        return np.unique(
            np.quantile(self._collected(pilot_rng(), 64)[0].astype(np.float64), [0, 0.5, 1], method="lower")
        )

    def _collected(self, rng: Generator, n: int) -> tuple[NDArray[Any], Tally]:
        """Return n accepted draws and the work that they took, or raise RuntimeError if the rate is too low."""
        out, variates = self._empty(n), list[int]()

        def attempt(count: int) -> Verdicts:
            verdicts = self._attempt(rng, count, variates)
            variates[:] = [sum(variates)]
            return verdicts

        proposed, accepted = batches.collect(attempt, out, self._min_rate)
        if accepted < n:
            raise RuntimeError(
                f"only {accepted} of {proposed} candidates were accepted, an acceptance rate below min_rate="
                f"{self._min_rate:g}: {self._advice}or lower min_rate"
            )
        return out, Tally(proposed, accepted, sum(variates))

    def _draw(self, rng: Generator, n: int) -> NDArray[Any]:
        out, counts = self._collected(rng, n)
        self._tally(*counts)
        return out

    def _pilot(self) -> Tally:
        rng, variates = pilot_rng(), list[int]()
        # The candidates come in eight batches, which limits the memory that large ones take.
        accepted = sum(int(self._attempt(rng, PILOT_SIZE // 8, variates)[1].sum()) for _ in range(8))
        return Tally(PILOT_SIZE, accepted, sum(variates))

    @functools.cached_property
    def _numerical(self) -> Inversion | DiscreteInversion:
        """The same distribution by quadrature or summation, which gives the normalised density, the cdf and the ppf."""
        if self._has_atoms:
            raise self._lacks("cdf or ppf", "its distribution has both atoms and a continuous part")
        atoms = self._atoms() if self._discrete else None
        if atoms is not None:
            return DiscreteInversion(self._log_unnormalized(atoms), atoms, log=True)
        if self._event_shape:
            raise self._lacks("normalised density", "in several dimensions its constant is only estimated")
        if self._discrete:
            return DiscreteInversion(logpmf=self._log_unnormalized, domain=self._bounds, center=self._landmarks())
        return Inversion(logpdf=self._log_unnormalized, domain=self._bounds, center=self._landmarks())

    def _log_density(self, x: NDArray[Any]) -> Floats:
        return self._numerical._log_density(x)

    def _cdf(self, x: Floats) -> Floats:
        return self._numerical._cdf(x)

    def _ppf(self, q: Floats) -> NDArray[Any]:
        return self._numerical._ppf(q)


@dataclass(frozen=True)
class Picture:
    """What `mcx.plot.envelope` draws. Points are the columns of arrays with two rows."""

    axes: tuple[str, str]  # the labels of the horizontal and vertical axes
    window: tuple[float, float]  # the horizontal limits
    curves: dict[str, Floats]  # by their names in the legend
    candidates: Floats
    kept: NDArray[np.bool_]


class Enveloped(Rejection):
    """A rejection sampler whose acceptance rate is the density's integral divided by that of a known envelope."""

    @property
    def _log_measure(self) -> float:
        """The logarithm of the envelope's integral."""
        raise NotImplementedError

    @property
    def log_normalizing_constant(self) -> float:
        """The logarithm of the given density's integral, estimated from `acceptance_rate`."""
        rate = self.acceptance_rate
        return math.log(rate) + self._log_measure if rate else -math.inf

    @property
    def normalizing_constant(self) -> float:
        """The given density's integral, estimated from `acceptance_rate`.

        Its relative standard error is about ``sqrt((1 - acceptance_rate) / accepted)``.
        """
        return constant_from(self.log_normalizing_constant) if self.acceptance_rate else 0.0
