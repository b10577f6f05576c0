"""The truncated normal distribution, by rejection sampling after Robert, "Simulation of truncated normal variables"
(1995). There are two regimes.

- If the interval is wide and holds the mode well inside, plain normals are proposed until one falls in it.
- Otherwise the proposal is a truncated exponential, which starts from the bound that is nearer to the mode.

Either way about two attempts in three succeed, or more. simd/distributions/truncated_normal.h gives the exponential's
rate and the acceptance test.
"""

from libc.math cimport isinf
from libc.stdint cimport uint16_t, uint64_t

from mcx._native.fill.arguments cimport Parameter
from mcx._native.fill.distribution cimport Distribution, define
from mcx._native.fill.float_bounds cimport check_floats_within, sample_floats_within
from mcx._native.fill.scheme cimport accept_reject, branch, derive_more
from mcx._native.fill.tile cimport Params, Tile, normals, word_pairs
from mcx._native.simd.kernels cimport CUT_CONSTANTS, CUT_HIGH, CUT_IS_EDGE, CUT_LOW, CUT_PARAMETERS, Column, kernels


cdef size_t _try_normal_proposal(
    Tile* tile, int substream, const Params* p, void* out, uint16_t* rejects
) noexcept nogil:
    return kernels.truncated_normal_centre(tile.n, out, normals(tile, substream, NULL), NULL, p.at, rejects)


cdef size_t _try_exponential_proposal(
    Tile* tile, int substream, const Params* p, void* out, uint16_t* rejects
) noexcept nogil:
    cdef const uint64_t* second
    cdef const uint64_t* first = word_pairs(tile, substream, &second)
    return kernels.truncated_normal_edge(tile.n, out, first, second, p.at, rejects)


cdef void _normal_rejection(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    cdef Params given = p[0]
    given.count = CUT_PARAMETERS  # the retries need not carry the exponential's constants
    accept_reject(tile, substream, _try_normal_proposal, &given, out)


cdef void _exponential_rejection(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    accept_reject(tile, substream, _try_exponential_proposal, p, out)


cdef void _truncated_normal(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    cdef Params columns
    derive_more(tile, kernels.truncated_normal_setup, p, CUT_CONSTANTS, &columns)
    cdef Column is_edge = columns.at[CUT_PARAMETERS + CUT_IS_EDGE]
    branch(tile, substream, is_edge, 1, _normal_rejection, _exponential_rejection, &columns, out)


cdef void _truncated_normal32(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    sample_floats_within(tile, _truncated_normal, p, p.at[CUT_LOW], p.at[CUT_HIGH], out)


cdef tuple _REFUSALS = ((ValueError, "low > high: {0} > {1}"), (ValueError, "low and high are both infinite: {0}"))


cdef int _conflict(size_t n, const Column* p) noexcept nogil:
    cdef Column lows = p[CUT_LOW], highs = p[CUT_HIGH]
    cdef double low, high
    cdef size_t i
    for i in range(n):
        low, high = lows.at[i & lows.varies], highs.at[i & highs.varies]
        if low > high:
            return 1
        if low == high and isinf(low):
            return 2
    return 0


cdef int _check32(size_t n, const Column* p) except -1:
    return check_floats_within(n, p[CUT_LOW], p[CUT_HIGH], False)


# The limits of 1e300 leave room for loc plus a multiple of scale not to overflow.
cdef Distribution _distribution = define(
    "truncated_normal",
    _truncated_normal,
    (
        Parameter("low", "low is NaN", refuse_nan=True),
        Parameter("high", "high is NaN", refuse_nan=True),
        # The limits of 1e300 leave room to add many times the scale to loc without overflow.
        Parameter("loc", "abs(loc) > 1e300 or loc is NaN", least=-1e300, greatest=1e300, refuse_nan=True),
        Parameter("scale", "scale < 0, scale > 1e300 or scale is NaN", least=0, greatest=1e300, refuse_nan=True),
    ),
    light_tailed=True,
)
_distribution.passes_infinity = False
truncated_normal = _distribution.with_conflict(_conflict, _REFUSALS).with_float32(_truncated_normal32, _check32)
