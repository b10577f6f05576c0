"""A guide table for a kernel that maps one random word to an integer by a step function, as inverse transform does.

Where both ends of a range of words give the same integer, so does every word between, and the top bits of a word are
enough to look it up. The table gives the kernel's own values, so it is built only once it will pay.
"""

from libc.stdint cimport INT16_MAX, INT16_MIN, UINT64_MAX, int16_t, int64_t, uint64_t

from mcx._native.fill.tile cimport CACHE_BYTES, GUIDE_CACHE, pad, scratch, table_cache, words
from mcx._native.simd.kernels cimport GUIDE_BITS, TILE, kernels


cdef enum:
    CELLS = 1 << GUIDE_BITS
    WORTH_A_GUIDE = 4 * CELLS  # consecutive draws with the same parameters that repay building the table
    WORTH_A_LOOKUP = 64  # the fewest draws in a tile for which the table is consulted
    KEY_COLUMNS = 4

# A cell's ends are moved outwards by far more than rounding can move a step.
cdef uint64_t MARGIN = 1 << 28


cdef struct Guide:
    Attempt kernel
    double key[KEY_COLUMNS]
    size_t draws  # counts up to WORTH_A_GUIDE, at which the entries are filled in
    size_t settled  # the number of cells whose words all give one value
    int16_t entries[CELLS]


if sizeof(Guide) > CACHE_BYTES:
    raise ImportError("CACHE_BYTES is too small")


cdef void _fill(Tile* tile, Guide* guide, const Params* p) noexcept nogil:
    """Build the table, by running the kernel on both ends of each cell's range of words."""
    cdef uint64_t* ends = <uint64_t*>scratch(tile)
    cdef int64_t* counts = <int64_t*>scratch(tile)
    cdef uint16_t* rejects = <uint16_t*>scratch(tile)
    cdef uint64_t cell, first = 0
    cdef size_t j
    cdef bint settled
    while first < CELLS:
        for j in range(TILE // 2):
            cell = first + j
            ends[2 * j] = (cell << 64 - GUIDE_BITS) - MARGIN if cell else 0
            ends[2 * j + 1] = (cell + 1 << 64 - GUIDE_BITS) + MARGIN if cell + 1 < CELLS else UINT64_MAX
        for j in range(guide.kernel(TILE, counts, ends, NULL, p.at, rejects)):
            counts[rejects[j]] = -1
        for j in range(TILE // 2):
            settled = 0 <= counts[2 * j] == counts[2 * j + 1] <= INT16_MAX
            guide.entries[first + j] = counts[2 * j] if settled else INT16_MIN
            guide.settled += settled
        first += TILE // 2


cdef const Guide* _guide_for(Tile* tile, Attempt kernel, const Params* p) noexcept nogil:
    """Return the cached table, or NULL if there is none yet or it settles no more than 7 in 8 of the words."""
    cdef Guide* guide = <Guide*>table_cache(tile, GUIDE_CACHE)
    cdef bint same = guide.kernel == kernel
    cdef int k
    if tile.n < WORTH_A_LOOKUP or p.at[0].varies:
        return NULL
    for k in range(p.count):
        same &= guide.key[k] == p.at[k].at[0]
        guide.key[k] = p.at[k].at[0]
    if not same:
        guide.kernel, guide.draws, guide.settled = kernel, 0, 0
    if guide.draws < WORTH_A_GUIDE:
        guide.draws += tile.n
        if guide.draws >= WORTH_A_GUIDE:
            _fill(tile, guide, p)
    # An unsettled word costs a look-up and then the kernel too, so they must be few. The share changes no value.
    return guide if 8 * guide.settled > 7 * CELLS else NULL


cdef size_t guided(
    Tile* tile, int substream, Attempt kernel, const Params* p, void* out, uint16_t* rejects
) noexcept nogil:
    """Make one attempt for each draw, as `kernel` would, and return the number of rejects.

    The accepted words that give each value must form one range. The columns of p must all vary, or all be constant.
    """
    cdef const uint64_t* bits = words(tile, substream, 0)
    cdef const Guide* guide = _guide_for(tile, kernel, p)
    if guide == NULL:
        return kernel(tile.n, out, bits, NULL, p.at, rejects)

    cdef uint16_t* unsettled = <uint16_t*>scratch(tile)
    cdef uint64_t* rest = <uint64_t*>scratch(tile)
    cdef uint64_t* counts = <uint64_t*>scratch(tile)
    cdef size_t j, rejected, n = kernels.look_up(tile.n, out, bits, guide.entries, 0, unsettled)
    if n == 0:
        return 0
    for j in range(n):
        rest[j] = bits[unsettled[j]]
    pad(rest, n)
    rejected = kernel(n, counts, rest, NULL, p.at, rejects)
    for j in range(n):
        (<uint64_t*>out)[unsettled[j]] = counts[j]
    for j in range(rejected):
        rejects[j] = unsettled[rejects[j]]
    return rejected
