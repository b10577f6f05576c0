"""Multinomial and multivariate hypergeometric rows of few trials, which are drawn one trial at a time."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from mcx._native.discrete.shuffle cimport Steps, draw_targets
from mcx._native.discrete.weighted cimport Weights, sample_units
from mcx._native.fill.source cimport Plan, start_plan
from mcx._native.simd.kernels cimport MOST_TALLIED, TILE, kernels

cnp.import_array()


cdef enum:
    CHUNK = 2 * TILE  # trials drawn together
    # The most trials for each category at which these ways are faster than splitting.
    MOST_TRIALS_IN_LANES = 20
    MOST_TRIALS_BY_INDEX = 5


cdef int _tally_in_lanes(
    Source source, const double* weights, size_t k, size_t trials, bint from_urn, size_t rows, int64_t* out
) except -1:
    """Count each row's trials by comparing every draw with all the cumulative weights at once, for few categories."""
    cdef int64_t limits[MOST_TALLIED]
    cdef int64_t x[CHUNK]
    cdef double sums[MOST_TALLIED]
    cdef double total = 0
    cdef Steps steps = Steps(0, trials)
    cdef Plan plan
    cdef size_t j, n
    memset(limits, 0, sizeof(limits))
    for j in range(k):
        total += weights[j]
        sums[j] = total
    for j in range(k):
        if from_urn:
            limits[j] = <int64_t>sums[j] - 1
        else:
            sums[j] /= total
            memcpy(limits + j, sums + j, 8)  # positive doubles are in the order of their bits
    while rows:
        n = min(rows, CHUNK // trials)
        if from_urn:
            draw_targets(source, &steps, n * trials, <int64_t>total, x)
        else:
            start_plan(&plan, sample_units, 0)
            plan.out, plan.n = <char*>x, n * trials
            source.fill(&plan, None, None)
        kernels.tally(n, trials, k, out, x, limits, from_urn)
        rows, out = rows - n, out + n * k
        PyErr_CheckSignals()
    return 0


cdef int _tally_by_index(Source source, Weights table, size_t trials, size_t rows, int64_t* out) except -1:
    """Count each row's trials by drawing the category of one trial after another, for many categories."""
    cdef int64_t picked[CHUNK]
    cdef size_t i, n, left = rows * trials, made = 0
    memset(out, 0, 8 * rows * table.lookup.k)
    table.expect(left)
    while left:
        n = min(left, <size_t>CHUNK)
        table.fill(source, picked, n)
        for i in range(n):
            out[picked[i]] += 1
            made += 1
            if made == trials:
                out, made = out + table.lookup.k, 0
        left -= n
        PyErr_CheckSignals()
    return 0


cdef bint is_tallied(size_t k, size_t trials, bint from_urn) noexcept:
    """Return whether `tally` serves such rows. Each trial of a multinomial row then takes one position."""
    if k > MOST_TALLIED:
        return 0 < trials <= MOST_TRIALS_BY_INDEX * k and not from_urn
    # Splitting in two is a single count, which comes from a table; and each eight categories take one more pass.
    return 1 < k and 0 < trials <= MOST_TRIALS_IN_LANES * (k - 2) // ((k + 6) // 8) + MOST_TRIALS_BY_INDEX * 2


cdef bint tally(Source source, cnp.ndarray weights, size_t trials, bint from_urn, cnp.ndarray out) except -1:
    """Fill the rows of `out` from one row of k > 0 weights. Return False instead if there are no trials or too many.

    `from_urn` means sampling without replacement, from as many items of each category as its weight.
    """
    cdef size_t k = cnp.PyArray_SIZE(weights), rows = cnp.PyArray_SIZE(out) // k
    cdef int64_t* cells = <int64_t*>cnp.PyArray_DATA(out)
    if not is_tallied(k, trials, from_urn):
        return False
    if k <= MOST_TALLIED:
        _tally_in_lanes(source, <double*>cnp.PyArray_DATA(weights), k, trials, from_urn, rows, cells)
    else:
        _tally_by_index(source, Weights(weights), trials, rows, cells)
    return True
