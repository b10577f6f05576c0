"""The leading eigenpairs of a positive semi-definite matrix, in a basis that does not depend on the BLAS."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from mcx._generator import default_rng
from mcx._util.types import Floats
from mcx.multivariate._factors import canonical_rotation

_EIGENVALUE_FLOOR = 1e-13  # An eigenvalue below this fraction of the greatest is rounding error, and is set to 0.
_SPARE_PAIRS = (
    6  # So many extra pairs are found, so that a repeated eigenvalue at the cut-off has its whole eigenspace.
)
# Well separated eigenvalues converge within 20 blocks. Each block costs more than the last, so after this many the
# search changes to shift-and-invert.
_MAX_BLOCKS = 24
# Each shift costs a Cholesky factorisation, which is about a twentieth of a full eigendecomposition.
_MAX_SHIFTS, _BLOCKS_PER_SHIFT = 5, 10
_SMALL_ORDER = 512  # Up to this order, a full eigendecomposition is quicker than any shift.
_MIN_ROWS_PER_PAIR = 16  # With fewer, the Krylov basis would soon be as costly as a full eigendecomposition.


class _Ritz(NamedTuple):
    """Approximate eigenpairs, greatest first, and the norms of their residuals."""

    values: Floats
    vectors: Floats
    residuals: Floats

    @property
    def converged(self) -> int:
        """The number of leading pairs whose residuals are at the level of rounding error."""
        # Ten digits suffice. The second term admits small eigenvalues, whose rounding is set by the greatest.
        return int(np.append(self.residuals <= 1e-10 * self.values + 1e-14 * self.values[0], False).argmin())


def _lanczos(matrix: Floats, block: Floats, k: int, blocks: int, solve: Callable[[Floats], Floats] | None) -> _Ritz:
    """Run block Lanczos, for up to `blocks` steps or until k pairs converge.

    It returns as many Ritz pairs as the starting block has columns. They come from the Krylov space of `solve`, if that
    is given, and otherwise from that of the matrix.
    """
    n, width = block.shape
    basis = images = np.empty((n, 0))
    for _ in range(blocks):
        for _ in range(2):  # A second pass restores the orthogonality that cancellation costs the first.
            block = linalg.qr(block - basis @ (basis.T @ block), mode="economic", check_finite=False)[0]
        basis, images = np.hstack([basis, block]), np.hstack([images, matrix @ block])
        values, rotation = (part[..., : -width - 1 : -1] for part in linalg.eigh(basis.T @ images, driver="evd"))
        vectors = basis @ rotation
        found = _Ritz(values, vectors, np.linalg.norm(images @ rotation - vectors * values, axis=0))
        if found.converged >= k:
            break
        block = images[:, -width:] if solve is None else solve(block)
    return found


def _shifted_solver(matrix: Floats, found: _Ritz) -> Callable[[Floats], Floats] | None:
    """Return a function that applies the inverse of ``shift * I - matrix``, with the converged pairs deflated.

    The shift is meant to lie just above every remaining eigenvalue. The result is None if it does not.
    """
    done = found.converged
    work = ((found.vectors[:, :done] * found.values[:done]) @ found.vectors[:, :done].T).T
    work -= matrix.T
    work[np.diag_indices(len(work))] += found.values[done] + found.residuals[done:].max()
    lower, failed = linalg.lapack.dpotrf(work, lower=True, overwrite_a=True)
    return None if failed else functools.partial(linalg.cho_solve, (lower, True), check_finite=False)


def _by_block_lanczos(matrix: Floats, k: int) -> tuple[Floats, Floats] | None:
    """Return the k leading pairs by block Lanczos, or None if they do not converge soon enough.

    ARPACK is not used because its single vector can miss a repeated eigenvalue, and every square or cube has those. A
    short correlation length gives leading eigenvalues that nearly agree, which shift-and-invert then separates.
    """
    n, width = len(matrix), k + 2
    affordable_blocks = n // 2 // width  # Beyond this many blocks, a full eigendecomposition is quicker.
    found = _lanczos(
        matrix, matrix @ default_rng(0).standard_normal((n, width)), k, min(affordable_blocks, _MAX_BLOCKS), None
    )
    for _ in range(_MAX_SHIFTS if n > _SMALL_ORDER and affordable_blocks > _MAX_BLOCKS else 0):
        if found.converged >= k or not (solve := _shifted_solver(matrix, found)):
            break
        found = _lanczos(matrix, found.vectors, k, _BLOCKS_PER_SHIFT, solve)
    return (found.values[:k], found.vectors[:, :k]) if found.converged >= k else None


def _leading(matrix: Floats, k: int) -> tuple[Floats, Floats]:
    """Return at least k leading eigenvalues, greatest first, and their eigenvectors."""
    if _MIN_ROWS_PER_PAIR * (k + 2) <= len(matrix) and (found := _by_block_lanczos(matrix, k)):
        return found
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return values[::-1], vectors[:, ::-1]


def leading_pairs(matrix: Floats, terms: int | None, fraction: float) -> tuple[Floats, Floats]:
    """Return the leading eigenvalues and eigenvectors of a matrix whose trace is 1.

    There are `terms` of them or, if that is None, the fewest whose eigenvalues add up to `fraction`.
    """
    # The first guess trades needless pairs against further rounds, each of which at least doubles it.
    wanted = terms or 10
    while True:
        values, vectors = _leading(matrix, wanted + _SPARE_PAIRS)
        values = np.where(values > _EIGENVALUE_FLOOR * values[0], values, 0)
        # The slack keeps rounding in the sum from asking for one more term.
        enough = np.searchsorted(values.cumsum(), fraction - 1e-12) + 1
        count = terms or int(min(enough, np.count_nonzero(values)))
        if terms or count + _SPARE_PAIRS <= len(values) or len(values) == len(matrix) or not values[-1]:
            break
        # The rest are no greater than the last, which says how many more there must be at least.
        wanted = max(2 * wanted, len(values) + int(2 * (fraction - values.sum()) / values[-1]))
    values, vectors = values[: count + _SPARE_PAIRS], vectors[:, : count + _SPARE_PAIRS]
    # Eigenvalues that agree to 1e-8 have no eigenvectors of their own that rounding would spare.
    vectors = (vectors @ canonical_rotation(values, vectors, 1e-8 * values[1:] + 1e-15 * values[0]))[:, :count]
    # Each vector's sign is chosen to make its first entry that is clearly not zero positive.
    first = (np.abs(vectors) > 1e-3 * np.abs(vectors).max(axis=0)).argmax(axis=0)
    return values[:count], vectors * np.sign(vectors[first, np.arange(count)]) * (values[:count] > 0)
