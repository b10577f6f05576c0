"""Construct the generating vector that lattice.pyx reads, which takes about a minute.

The method is the fast component-by-component construction of embedded lattices, of Cools, Kuo and Nuyens (2006). Each
component in turn minimises the squared worst-case error that it adds in a weighted Korobov space, relative to the least
possible, summed over all the sizes. The file holds the components as little-endian integers of 32 bits.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft

TABLE = Path(__file__).parents[2] / "mcx" / "_native" / "estimators" / "lattice.bin"
DIMENSIONS, FEWEST_BITS, MOST_BITS = 1024, 6, 20


def weight(axis: int) -> float:
    """Of seven rules that were tried on 14 integrands in 2 to 32 dimensions, none gave less error than this."""
    return 0.2 / (axis + 1)


def constructed(d: int, bits: int = MOST_BITS, weight: Callable[[int], float] = weight) -> NDArray[np.int64]:
    """Return a generating vector for every power of two from 2**FEWEST_BITS to 2**bits points."""
    # Up to a sign, which changes nothing, each odd number modulo 2**m is one of the first 2**(m - 2) powers of 5.
    # Over the points whose denominator is 2**m, the errors of all the candidates are thus one circular correlation.
    powers = np.ones(1, np.int64)
    while len(powers) < 2 ** (bits - 2):
        powers = np.append(powers, powers * pow(5, len(powers), 2**bits) % 2**bits)
    places = [powers[: 2 ** max(m - 2, 0)] % 2**m / 2**m for m in range(bits + 1)]
    kernels = [2 * math.pi**2 * (x * x - x + 1 / 6) for x in places]
    spectra, products = [fft.rfft(kernel) for kernel in kernels], [np.ones(len(kernel)) for kernel in kernels]
    exponents: list[int] = []
    for axis in range(d):
        errors, scores = np.zeros(1), np.zeros(1)
        for m, (spectrum, product) in enumerate(zip(spectra, products, strict=True)):
            sums = fft.irfft(spectrum * fft.rfft(product).conj(), len(product)) if m > 2 else kernels[m] * product
            errors = np.resize(errors, len(sums)) + sums * (2 if m > 1 else 1)
            if m >= FEWEST_BITS:
                scores = np.resize(scores, len(sums)) + errors / errors.min()
        # Candidates tie exactly by symmetry, and rounding must not choose among them.
        exponents.append(int((scores <= scores.min() * (1 + 1e-4 * (axis == 1))).argmax()) if axis else 0)
        for kernel, product in zip(kernels, products, strict=True):
            product *= 1 + weight(axis) * np.roll(kernel, -exponents[-1])
    return powers[exponents]


if __name__ == "__main__":
    TABLE.write_bytes(constructed(DIMENSIONS).astype("<u4").tobytes())
