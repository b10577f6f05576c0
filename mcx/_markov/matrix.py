"""The checks of a user's transition matrix and initial distribution, and helpers for the canonical sparse form."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from mcx._markov.states import Indices, States, label_array
from mcx._util.arrays import real_array
from mcx._util.checks import rounding_of
from mcx._util.labels import aligned_matrix, is_frame
from mcx._util.types import Floats

# A scipy.sparse.csr_array of float64, with sorted indices and neither duplicates nor stored zeros.
Csr: TypeAlias = Any

EPSILON = 2.0**-52


def rows_of(matrix: Csr) -> Indices:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sums(matrix: Csr) -> Floats:
    sums, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    with np.errstate(over="ignore"):
        sums[filled] = np.add.reduceat(matrix.data, matrix.indptr[:-1][filled])
    return sums


def csr(data: Floats, indices: Any, indptr: Any, shape: tuple[int, int]) -> Csr:
    """Make a CSR array, with 32-bit indices where they suffice, as SciPy's graph routines need."""
    kind = np.int32 if max(len(data), *shape) < 2**31 else np.int64
    return sparse.csr_array((data, indices.astype(kind, copy=False), indptr.astype(kind, copy=False)), shape=shape)


def filtered(matrix: Csr, keep: Any) -> Csr:
    """Return a matrix with only the stored entries that a mask picks."""
    before = np.concatenate([[0], np.cumsum(keep)])
    return csr(matrix.data[keep], matrix.indices[keep], before[matrix.indptr], matrix.shape)


def off_diagonal(matrix: Csr) -> Csr:
    return filtered(matrix, (matrix.indices != rows_of(matrix)) & (matrix.data > 0))


def entries(matrix: Csr, rows: Any, columns: Any) -> Floats:
    return np.asarray(matrix[rows, columns], np.float64).ravel() if len(rows) else np.zeros(0)


def _is_one(sums: Any, counts: Any) -> Any:
    """Return whether sums of so many entries are 1, allowing for up to ten entries rounded to three decimals."""
    # The 1e-6 allows for rounding in the floats themselves, even in float32.
    return np.abs(sums - 1) <= 0.0005 * np.minimum(counts, 10) + 1e-6


def _canonical(name: str, given: Any) -> Csr:
    """Copy a square matrix into the form that `Csr` describes."""
    values = given if sparse.issparse(given) else real_array(name, given)
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.shape[0] == 0:
        raise ValueError(f"{name} must be a square matrix with at least one row, not of shape {values.shape}")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers: its type is {values.dtype}")
    # States are numbered by 32-bit integers.
    if values.shape[0] >= 2**31:
        raise ValueError(f"{name} must have fewer than 2**31 rows, not {values.shape[0]}")
    if not sparse.issparse(given):
        stored = values != 0
        indptr = np.concatenate([[0], np.cumsum(stored.sum(axis=1))])
        columns = np.broadcast_to(np.arange(len(values), dtype=np.int32), values.shape)
        with np.errstate(over="ignore"):
            matrix = csr(values[stored].astype(np.float64, copy=False), columns[stored], indptr, values.shape)
    else:
        try:
            matrix = given.copy()
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            matrix = sparse.csr_array(matrix.astype(np.float64, copy=False))
        except ValueError as error:
            raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
        matrix.sum_duplicates()
    # What is left of a row, as 1 - 0.9 - 0.1, may be below 0 by rounding.
    # The cap of 1e-6 keeps a coarse type, such as float16, from excusing an entry that is truly negative.
    matrix.data[(matrix.data < 0) & (matrix.data > -min(8 * rounding_of(values), 1e-6))] = 0
    matrix.eliminate_zeros()
    return csr(matrix.data, matrix.indices, matrix.indptr, matrix.shape)


def _unframed(name: str, frame: Any, labels: Any) -> tuple[Any, States]:
    """Return a DataFrame's values, with the columns in the order of the rows, and its states."""
    values = real_array(name, frame)
    if values.shape[0] != values.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {values.shape}")
    rows = States(len(values), frame.index, f"the index of {name}")
    columns = States(len(values), frame.columns, f"the columns of {name}")
    if rows.labels is None and columns.labels is None:
        return values, States(len(values), labels)
    try:
        values = values[:, columns.find_each(name, rows.all())]
    except ValueError:
        try:
            frame = aligned_matrix(name, frame)
        except ValueError:
            raise ValueError(f"the index and the columns of {name} must have the same labels") from None
        values, rows = real_array(name, frame), States(len(values), frame.index, f"the index of {name}")
    if labels is None:
        return values, rows
    states = States(len(values), label_array("states", labels))
    order = rows.find_each(f"states must be the labels of {name}", states.all())
    return values[np.ix_(order, order)], states


def transition_matrix(name: str, given: Any, labels: Any) -> tuple[Csr, States]:
    """Check a user's transition matrix, and return a copy whose rows sum to 1, with its states."""
    states = None
    if is_frame(given):
        given, states = _unframed(name, given, labels)
    matrix = _canonical(name, aligned_matrix(name, given))
    states = states or States(matrix.shape[0], labels)
    if (bad := ~((matrix.data > 0) & (matrix.data < np.inf))).any():
        k = bad.argmax()
        place = f"{states.shown(rows_of(matrix)[k])}, {states.shown(matrix.indices[k])}"
        raise ValueError(f"{name}[{place}] is {matrix.data[k]}: probabilities must be finite and not negative")
    sums, counts = row_sums(matrix), np.diff(matrix.indptr)
    if (bad := ~_is_one(sums, counts)).any():
        row, flipped = bad.argmax(), matrix.T.tocsr()
        hint = ""
        if _is_one(row_sums(flipped), np.diff(flipped.indptr)).all():
            hint = f": its columns sum to 1, so pass the transpose, {name}.T"
        elif sums[row] > 1 and not (matrix.data % 1).any():
            hint = ": if it holds counts, divide each row by its sum, or give the paths to MarkovChain.fit"
        elif sums[row] == 0:
            hint = ": a state that is never left has a 1 on the diagonal"
        raise ValueError(f"row {states.shown(row)} of {name} sums to {sums[row]:.6g}, not 1{hint}")
    # Rows that are right to rounding keep their bits, so that a chain's own matrix gives the same chain.
    matrix.data /= np.repeat(np.where(np.abs(sums - 1) > 16 * EPSILON, sums, 1), counts)
    np.minimum(matrix.data, 1, out=matrix.data)
    return matrix, states


def initial_distribution(given: Any, states: States) -> Floats:
    """Check a user's initial distribution, and return it as a vector that sums to 1."""
    initial = states.vector("initial", given)
    if (bad := ~((initial >= 0) & (initial < np.inf))).any():
        k = bad.argmax()
        raise ValueError(f"initial[{states.shown(k)}] is {initial[k]}: probabilities must be finite and not negative")
    with np.errstate(over="ignore"):
        total = initial.sum()
    if not _is_one(total, np.count_nonzero(initial)):
        raise ValueError(f"initial sums to {total:.6g}, not 1")
    initial /= total
    return initial
