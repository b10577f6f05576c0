from libc.stdint cimport uint16_t, uint32_t, uint64_t

from mcx._native.engines.feed cimport Feed
from mcx._native.engines.stream cimport Stream
from mcx._native.simd.kernels cimport PAD, TILE, Column, u128


cdef enum:
    BUFFER_BYTES = 8 * (TILE + 4 * PAD)  # a tile, the groups that overhang it, and padding
    BUFFERS = 128  # scratch buffers in an arena; a sampler that needs more gets OUT_OF_SCRATCH
    # This must cover the parameters and derived constants that any one sampler holds together.
    MAX_COLUMNS = 12
    CACHE_BYTES = 1 << 15  # room for one cached table; counting.pyx and guide.pyx check that theirs fit

# The tables that an arena caches between calls. They start as zeros: see counting.pyx and guide.pyx.
cdef enum:
    SEARCH_CACHE
    GUIDE_CACHE
    CACHES

# The status of a fill: one bit for each thing that can go wrong.
cdef enum:
    SAW_NAN = 1
    SAW_INFINITY = 2
    NEVER_ACCEPTED = 4
    OUT_OF_SCRATCH = 8
    OUT_OF_MEMORY = 16
    FATAL = NEVER_ACCEPTED | OUT_OF_SCRATCH | OUT_OF_MEMORY


# The workspace of one thread during one call.
cdef struct Work:
    Stream* stream  # the default engine's stream, or NULL
    Feed* feed  # any other engine, read in sequence
    char* buffers
    int used  # buffers in use; a function frees its own by putting this back
    int status
    const void* table  # whatever the distribution prepared for this call
    char* caches
    void* arena  # which owns the buffers and the caches


# Draws that are made together: a run of positions, or some picked from such a run.
cdef struct Tile:
    Work* work
    size_t n
    u128 start
    size_t span  # length of the run, which stays between two multiples of TILE
    const uint16_t* picks  # offsets from start, or NULL for the whole run
    uint32_t attempt  # 0 at first, and then the number of the retry in rejection sampling
    size_t first  # index of the run in the call's output


# The parameters of a tile's draws. Each column is either constant or has a value for each draw.
cdef struct Params:
    int count
    int variant  # selects among the distributions that one sampler serves; subtiles inherit it
    Column at[MAX_COLUMNS]


# A Sampler writes one value for each draw of the tile. A distribution that is built from others gives each its own
# substream, from 0 to 7. The random inputs of different substreams are independent.
ctypedef void (*Sampler)(Tile* tile, int substream, const Params* p, void* out) noexcept nogil


cdef inline void* scratch(Tile* tile) noexcept nogil:
    """Take a scratch buffer that holds one tile of eight-byte values."""
    cdef Work* work = tile.work
    if work.used == BUFFERS:
        work.status |= OUT_OF_SCRATCH
    else:
        work.used += 1
    return work.buffers + (work.used - 1) * BUFFER_BYTES


cdef inline void* table_cache(Tile* tile, int which) noexcept nogil:
    """Return the memory in which the arena caches a table: SEARCH_CACHE or GUIDE_CACHE."""
    return tile.work.caches + which * CACHE_BYTES


cdef inline bint is_constant(Column column, double value) noexcept nogil:
    return not column.varies and column.at[0] == value


cdef inline Column varying(const void* values) noexcept nogil:
    """Wrap values as a column that has one for each draw. `varies` masks the index, so it is all ones."""
    return Column(<const double*>values, <size_t>-1)


cdef inline void extend(Params* p, const Params* more) noexcept nogil:
    """Append the columns of `more` to p."""
    cdef int k
    for k in range(more.count):
        p.at[p.count + k] = more.at[k]
    p.count += more.count


cdef inline Params params1(Column a) noexcept nogil:
    cdef Params p
    p.count, p.at[0] = 1, a
    return p


cdef inline Params params2(Column a, Column b) noexcept nogil:
    cdef Params p
    p.count, p.at[0], p.at[1] = 2, a, b
    return p


cdef inline Params params3(Column a, Column b, Column c) noexcept nogil:
    cdef Params p
    p.count, p.at[0], p.at[1], p.at[2] = 3, a, b, c
    return p


cdef Column ZERO, ONE, TWO

cdef Column constant(Tile* tile, double value) noexcept nogil
cdef void pad(void* values, size_t n) noexcept nogil

cdef const uint64_t* words(Tile* tile, int substream, int slot) noexcept nogil
cdef const uint64_t* word_pairs(Tile* tile, int substream, const uint64_t** second) noexcept nogil
cdef const uint32_t* halves(Tile* tile, int substream) noexcept nogil
cdef void write_words(Tile* tile, int substream, int slot, uint64_t* out) noexcept nogil
cdef void sample_raw(Tile* tile, int substream, const Params* p, void* out) noexcept nogil
cdef void uniforms(Tile* tile, double* out) noexcept nogil
cdef const double* normals(Tile* tile, int substream, double* out) noexcept nogil
cdef void write_normals(Tile* tile, int substream, double* out) noexcept nogil
cdef const float* normals32(Tile* tile, int substream, float* out) noexcept nogil
