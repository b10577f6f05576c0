"""The absolute spectral gap of a chain that has one recurrent class, which is aperiodic."""

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse import linalg as sparse_linalg

from mcx._generator import default_rng
from mcx._markov.evolution import MOST_SQUARED
from mcx._markov.graph import Classes
from mcx._markov.matrix import Csr, filtered, rows_of
from mcx._markov.passage import Passage
from mcx._util import checks
from mcx._util.types import Floats

_NARROW = 1e-6  # Below this gap, rounding in the eigenvalues starts to show.
_BLURRED = 1e-10  # Below this one it leaves under six digits,
_LOST = 1e-13  # and below this one under three.
_TOLERANCE = 1e-10  # A tighter tolerance for ARPACK would resolve smaller gaps, but take more restarts.
_LOST_BY_ITERATION = 1e-8  # That tolerance leaves two digits of this gap.
_MOST_WORK = 10**10  # the multiplications that ARPACK may take: about ten seconds
_MOST_SENSITIVITY = 1e-4  # If a little more noise moves the gap by more than this, the user is warned.


def _symmetrised(matrix: Csr) -> Csr:
    """Return a symmetric matrix with the eigenvalues of a reversible chain, but without their ill conditioning."""
    roots = matrix.sqrt()
    return roots.multiply(roots.T).tocsr()


def _evened(matrix: Csr, classes: Classes, roots: Floats) -> Csr:
    """Return a matrix with the same eigenvalues, which neither drift nor moves between classes make ill conditioned."""
    inner = filtered(matrix, classes.of[rows_of(matrix)] == classes.of[matrix.indices])
    inner.data *= roots[rows_of(inner)] / roots[inner.indices]
    return inner


def _narrow_gap(matrix: Csr, stationary: Floats) -> float:
    """Find a tiny gap from the greatest eigenvalues of the inverse of I - P, which elimination gives accurately."""
    n = len(stationary)
    inside, inverse = np.arange(n) != stationary.argmax(), np.zeros((n, n))
    inverse[np.ix_(inside, inside)] = Passage(matrix, inside, True).collected(np.eye(n - 1))
    scale = inverse.max()
    inverse /= scale
    values = linalg.eigvals(inverse - stationary @ inverse)
    # The inverse's small eigenvalues are mostly rounding, and belong to fast modes that cannot decide the gap.
    shifts = 1 / values[np.abs(values) > 1e-6 * np.abs(values).max()] / scale
    return float(((2 * shifts.real - np.abs(shifts) ** 2) / (1 + np.abs(1 - shifts))).min())


def _all_but_one(array: Floats, symmetric: bool = False) -> Any:
    """Return all the eigenvalues except the one that is nearest to 1."""
    values = linalg.eigvalsh(array) if symmetric else linalg.eigvals(array)
    return np.delete(values, np.abs(values - 1).argmin())


def _ends_of_tridiagonal(matrix: Csr) -> Any:
    """Return the least and the second greatest eigenvalue of a birth-and-death chain."""
    n, beside = matrix.shape[0], np.sqrt(matrix.diagonal(1)) * np.sqrt(matrix.diagonal(-1))
    # A tolerance below the spacing of floats near 1 makes bisection find all the digits that it can of a small gap.
    return np.concatenate(
        [linalg.eigvalsh_tridiagonal(matrix.diagonal(), beside, "i", (k, k), tol=1e-17) for k in (0, n - 2)]
    )


def _outermost(matrix: Csr, left: Floats, right: Floats, symmetric: bool, tol: float = _TOLERANCE) -> Any:
    """Find the eigenvalues of greatest modulus by ARPACK, after deflating the eigenvalue 1 with its eigenvectors."""
    n = len(left)
    operator = sparse_linalg.LinearOperator((n, n), lambda v: matrix @ v - right * (left @ v), dtype=np.float64)
    # The golden ratio gives an irregular start, which is the same in every call.
    start = np.arange(1, n + 1) ** 2 * 0.6180339887498949 % 1 - 0.5
    # If only rounding is left after deflation, all the other eigenvalues are 0, and ARPACK would break down.
    if np.linalg.norm(operator @ start) <= 1e-14 * np.linalg.norm(start):
        return np.zeros(1)
    # Complex eigenvalues can crowd near one modulus, so several are sought, lest the greatest be missed.
    solve, wanted = (sparse_linalg.eigsh, 1) if symmetric else (sparse_linalg.eigs, 6)
    # Where a square array can take over, iteration gets about as long as that would take.
    work = n**3 // 2 if n <= MOST_SQUARED else _MOST_WORK
    # A restart makes some 30 products, and orthogonalises each against some 30 vectors. The limits give a large chain a
    # fair try, and keep a small one, whose time goes on calls from Python, from running long.
    restarts = min(max(work // (30 * (matrix.nnz + 30 * n)), 10), 3000)
    # ARPACK goes on from a random vector if its basis cannot grow, which SciPy 1.17 seeds from the operating system.
    seed = {"rng": 0} if "rng" in inspect.signature(solve).parameters else {}
    try:
        # A basis of 40, twice SciPy's default, costs memory but separates close eigenvalues in fewer restarts.
        return solve(operator, wanted, v0=start, ncv=40, maxiter=restarts, tol=tol, return_eigenvectors=False, **seed)
    except sparse_linalg.ArpackError:
        raise RuntimeError(
            "the spectral gap was not found: the outer eigenvalues of this sparse chain lie too close together "
            "for iteration. tv_distance shows how fast it converges"
        ) from None


def _of_any_chain(matrix: Csr, classes: Classes, stationary: Floats, square: bool) -> Any:
    """Return the eigenvalues, other than 1, of a chain that need not be reversible.

    They may be ill conditioned, so they are found a second time with more noise, and a difference gives a warning.
    """
    # The roots are divided by, so a probability of 0, transient or underflowed, is raised to a tiny one.
    roots = np.sqrt(np.maximum(stationary, 1e-300))
    evened = _evened(matrix, classes, roots)
    if square:
        # The noise is some tens of times the rounding, so a result that it leaves alone can be trusted.
        noise = 1e-14 * default_rng(0).standard_normal(matrix.shape) * (classes.of[:, None] == classes.of)
        values, others = _all_but_one(evened.toarray()), _all_but_one(evened.toarray() + noise)
    else:
        ends = stationary / roots, roots * classes.recurrent
        # Here the noise is that of a tolerance 1,000 times looser.
        values, others = (_outermost(evened, *ends, False, tol) for tol in (_TOLERANCE, 1e-7))
    if abs(np.abs(values).max() - np.abs(others).max()) > _MOST_SENSITIVITY:
        checks.warn(
            "the outer eigenvalues of this chain are so sensitive to rounding that its spectral gap may be well above "
            "this value. mixing_time and tv_distance do not have that fault"
        )
    return values


def spectral_gap(
    matrix: Csr, classes: Classes, stationary: Callable[[], Floats], reversible: bool, square: bool
) -> float:
    """Return the gap. `square` asks for dense arrays at once; a chain of moderate size turns to them if it must."""
    if matrix.shape[0] == 1:
        return 1.0
    if not square and matrix.shape[0] <= MOST_SQUARED:
        with contextlib.suppress(RuntimeError):
            if (gap := _gap(matrix, classes, stationary, reversible, False)) > _BLURRED:
                return gap
        square = True
    return _gap(matrix, classes, stationary, reversible, square)


def _gap(matrix: Csr, classes: Classes, stationary: Callable[[], Floats], reversible: bool, square: bool) -> float:
    tridiagonal = np.abs(matrix.indices - rows_of(matrix)).max() <= 1
    least = _LOST if square or tridiagonal else _LOST_BY_ITERATION
    if not (reversible or tridiagonal):
        values = _of_any_chain(matrix, classes, stationary(), square)
    elif square:
        values = _all_but_one(_symmetrised(matrix).toarray(), True)
    elif tridiagonal:
        values = _ends_of_tridiagonal(matrix)
    else:
        values = _outermost(_symmetrised(matrix), np.sqrt(stationary()), np.sqrt(stationary()), True)
    gaps = 1 - np.abs(values)
    gap = float(gaps.min())
    if square and gap < _NARROW:
        # Eigenvalues elsewhere on the rim, as of a nearly periodic chain, cannot be sharpened.
        near_one = np.abs(values - 1) < 2 * _NARROW
        others = float(gaps[~near_one].min(initial=1))
        if near_one.any() and others > least:
            return min(_narrow_gap(matrix, stationary()), others)
    if gap <= least:
        raise RuntimeError(f"the spectral gap is positive but below {least:g}, where it is lost in rounding")
    return gap
