"""The tests of the battery. Each takes a function that draws uniforms, and the number n that it may draw.

For a perfect bit generator every p-value is uniform: where a statistic is a small count, one more uniform randomises
the p-value within its step. The tests are those of Knuth's "Seminumerical algorithms", 3.3.2, and of L'Ecuyer and
Simard, "TestU01" (2007). The docstring of `battery` gives each statistic and its null distribution.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from mcx._util.types import Floats
from mcx.quality import _fit
from mcx.quality._fit import Result, pooled_chi_square

Uniforms: TypeAlias = Callable[[int], Floats]

_MOST_BITS = 2**16  # A complexity shows only in more than twice as many bits, and the Mersenne Twister's is 19,937.
_LEAST_EXPECTED_LENGTHS = 100  # in each class, so that the chi-square approximation holds for small p-values too
_LEAST_EXPECTED_TUPLES = 10  # in each cell of a serial test, so that no cells need pooling
_GAP_PROBABILITY = 1 / 16  # A gap ends at a uniform below this.
_LONGEST_GAP, _LONGEST_RUN = 400, 16  # Longer ones are too rare to have a class of their own.
_EXPECTED_REPEATS = 16  # The grid for birthday spacings is sized to give about this many.
_MOST_BITS_PER_AXIS = 30  # of that grid, so that a generator with 31-bit uniforms can fill it


def _cells(uniforms: Floats, divisions: int, dimensions: int) -> NDArray[np.int64]:
    """Return the index of the grid cell of each non-overlapping tuple, on a grid of `divisions` cells an axis."""
    digits = (uniforms * divisions).astype(np.int64)[: len(uniforms) // dimensions * dimensions]
    return digits.reshape(-1, dimensions) @ divisions ** np.arange(dimensions)


def _test_of_lengths(name: str, lengths: NDArray[np.intp], at_least: NDArray[np.floating[Any]]) -> Result:
    """Pearson's test of some lengths, where ``at_least[k]`` is the probability of a length of k or more."""
    at_least = at_least[at_least * len(lengths) >= _LEAST_EXPECTED_LENGTHS]
    if len(at_least) < 2:
        return Result(name, math.inf, 0.0)  # the events hardly ever happened
    counts = np.bincount(np.minimum(lengths, len(at_least) - 1), minlength=len(at_least))
    return pooled_chi_square(name, counts, -np.diff(at_least, append=0))


def kolmogorov_smirnov(draw: Uniforms, n: int) -> Result:
    """Test the distribution of single uniforms. It must sort them, so it takes only a sixteenth of its allowance."""
    return _fit.kolmogorov_smirnov(draw(n // 16), stats.uniform())


def serial(dimensions: int) -> Callable[[Uniforms, int], Result]:
    """Make Pearson's test of non-overlapping tuples on a grid, which has at most 2**12 divisions an axis."""

    def test(draw: Uniforms, n: int) -> Result:
        # The cap trades fine detail against power: among more cells, a broad bias would be lost in the noise.
        divisions = 2 ** min(int(math.log2(n / dimensions / _LEAST_EXPECTED_TUPLES) / dimensions), 12)
        counts = np.bincount(_cells(draw(n), divisions, dimensions), minlength=divisions**dimensions)
        name = "chi-square" if dimensions == 1 else f"serial, {dimensions} dimensions"
        return pooled_chi_square(name, counts, np.full(len(counts), 1 / len(counts)))

    return test


def runs(draw: Uniforms, n: int) -> Result:
    """Test the lengths of ascending runs. The value that ends a run is dropped, which makes the runs independent."""
    falls = np.flatnonzero(np.diff(draw(n)) < 0)
    # Among consecutive falls, every second one starts from a dropped value, and so ends no run.
    first_of_row = np.maximum.accumulate(np.where(np.diff(falls, prepend=-2) > 1, falls, 0))
    ends = falls[(falls - first_of_row) % 2 == 0]
    return _test_of_lengths("runs", np.diff(ends, prepend=-2) - 2, 1 / special.factorial(np.arange(1, _LONGEST_RUN)))


def gaps(draw: Uniforms, n: int) -> Result:
    """Test the lengths of the gaps between small values against their geometric distribution."""
    lengths = np.diff(np.flatnonzero(draw(n) < _GAP_PROBABILITY), prepend=-1) - 1
    return _test_of_lengths("gaps", lengths, (1 - _GAP_PROBABILITY) ** np.arange(_LONGEST_GAP))


def birthday_spacings(draw: Uniforms, n: int) -> Result:
    """Count the repeated spacings between the occupied cells of a very fine plane grid. A lattice has far too many."""
    points = n // 2
    divisions = 2 ** min(_MOST_BITS_PER_AXIS, round(math.log2(points**3 / (4 * _EXPECTED_REPEATS)) / 2))
    spacings = np.sort(np.diff(np.sort(_cells(draw(n), divisions, 2))))
    repeats, null = np.count_nonzero(np.diff(spacings) == 0), stats.poisson(points**3 / (4 * divisions**2))
    return Result("birthday spacings", int(repeats), float(null.sf(repeats) + _jitter(draw) * null.pmf(repeats)))


def _jitter(draw: Uniforms) -> float:
    """Draw the uniform that randomises a discrete p-value. It is kept above 0, which would mean a certain failure."""
    return max(float(draw(1)[0]), 2**-53)


def complexity_of(bits: list[int]) -> int:
    """Return the length of the shortest shift register that gives these bits, by the Berlekamp-Massey algorithm."""
    length, taps, earlier, window = 0, 1, 1, 0
    for count, bit in enumerate(bits):
        window, earlier = window << 1 | bit, earlier << 1
        if (window & taps).bit_count() % 2:
            corrected = taps ^ earlier
            if 2 * length <= count:
                length, earlier = count + 1 - length, taps
            taps = corrected
    return length


def linear_complexity(draw: Uniforms, n: int) -> Result:
    """Test the linear complexity of the uniforms' leading bits against its exact distribution.

    Among all sequences of N bits, 2^min(2 L - 1, 2 N - 2 L) have the complexity L > 0. The algorithm takes quadratic
    time, so the test uses only a small part of its allowance.
    """
    count = min(n // 64, _MOST_BITS)
    found = complexity_of((draw(count) >= 0.5).astype(int).tolist())
    lengths = np.arange(found + 1)
    with np.errstate(under="ignore"):
        probabilities = np.exp2(np.minimum(np.maximum(2 * lengths - 1, 0), 2 * (count - lengths)) - float(count))
    return Result("linear complexity", found, float(probabilities[:-1].sum() + _jitter(draw) * probabilities[-1]))


TESTS = (kolmogorov_smirnov, serial(1), serial(2), serial(3), runs, gaps, birthday_spacings, linear_complexity)
