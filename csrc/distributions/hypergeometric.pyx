"""The hypergeometric distribution, in the same two regimes as the binomial.

- Below a variance of 256, inverse transform: a sequential search outwards from the mean. Draws that share their
  parameters look the result up in a guide table.
- From there on, transformed rejection with a normal proposal, whose cost does not grow with the urn.

discrete/counting.pyx runs both. `Generator` has NumPy's limit on the size of the urn. `RandomState`, which in NumPy has
none, uses `large_hypergeometric`.
"""

from libc.stdint cimport uint64_t

from mcx._native.discrete.counting cimport count
from mcx._native.fill.arguments cimport Count
from mcx._native.fill.distribution cimport Distribution, define_discrete
from mcx._native.fill.recipe cimport Conflict
from mcx._native.fill.tile cimport Params, Tile
from mcx._native.simd.kernels cimport HYPERGEOMETRIC, URN_BAD, URN_DRAWN, URN_GOOD, Column

# A search takes longer as the variance grows, and rejection does not. But only a search can be tabulated.
cdef double WIDE_VARIANCE = 256


cdef void _search_or_reject(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    count(tile, substream, HYPERGEOMETRIC, WIDE_VARIANCE, p, out)


cdef inline uint64_t _items(Column column, size_t i) noexcept nogil:
    return (<const uint64_t*>column.at)[i & column.varies]


cdef int _urn_conflict(size_t n, const Column* p, uint64_t limit) noexcept nogil:
    cdef uint64_t good, bad
    cdef size_t i
    for i in range(n):
        good, bad = _items(p[URN_GOOD], i), _items(p[URN_BAD], i)
        if good >= limit or bad >= limit:
            return 1
        if good + bad < _items(p[URN_DRAWN], i):
            return 2
    return 0


cdef int _numpy_urn_conflict(size_t n, const Column* p) noexcept nogil:
    # This is NumPy's limit, which the kernels do not need.
    return _urn_conflict(n, p, 1_000_000_000)


cdef int _large_urn_conflict(size_t n, const Column* p) noexcept nogil:
    """The kernels hold ngood + nbad in a double, which is exact up to 2^53."""
    return _urn_conflict(n, p, 1ULL << 52)


cdef Distribution _define_urn(Conflict conflict, str limit):
    cdef Distribution distribution = define_discrete(
        "hypergeometric", _search_or_reject, (Count("ngood"), Count("nbad"), Count("nsample"))
    )
    too_large = (ValueError, f"both ngood and nbad must be less than {limit}")
    return distribution.with_conflict(conflict, (too_large, (ValueError, "ngood + nbad < nsample")))


hypergeometric = _define_urn(_numpy_urn_conflict, "1000000000")
large_hypergeometric = _define_urn(_large_urn_conflict, "2**52")
