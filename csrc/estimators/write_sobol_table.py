"""Pack Joe and Kuo's direction numbers, new-joe-kuo-6.21201, from SciPy's copy into the file that sobol.pyx reads.

The file is a stream of bits, least significant first. Each dimension after the first has the degree s of its primitive
polynomial in 5 bits, the s - 1 inner coefficients, and then the initial numbers m_2 to m_s. Each m_k is odd and below
2**k, so it takes k - 1 bits.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np

TABLE = Path(__file__).parents[2] / "mcx" / "_native" / "estimators" / "sobol.bin"


def packed() -> bytes:
    with (files("scipy.stats") / "_sobol_direction_numbers.npz").open("rb") as file, np.load(file) as stored:
        polynomials, initials = stored["poly"].tolist(), stored["vinit"].tolist()
    bits: list[int] = []
    for polynomial, numbers in zip(polynomials[1:], initials[1:], strict=True):
        degree = polynomial.bit_length() - 1
        fields = [(degree, 5), (polynomial >> 1, degree - 1), *((numbers[k] >> 1, k) for k in range(degree))]
        bits += [value >> place & 1 for value, width in fields for place in range(width)]
    return np.packbits(bits, bitorder="little").tobytes()


if __name__ == "__main__":
    TABLE.write_bytes(packed())
