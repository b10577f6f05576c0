from libc.stdint cimport int64_t, uint64_t

from mcx._native.simd.kernels cimport GROUP, PAD, ROW, u128


cdef enum:
    # A longer block spreads the cost of seeding, but takes longer to enter midway. Seeded values depend on it.
    BLOCK = 4096  # words from one seeding of the lanes
    CHANNELS = 64  # independent sequences of words: 8 substreams of 8 channels each, which tile.pyx assigns
    WINDOW = 512  # most values in a window: enough to make a refill's fixed cost small, and 4 kB of cache
    REPEATS = 16  # repeated calls that a stream remembers
    MAX_PARAMS = 4

# The random inputs that scalar draws read through windows. tile.pyx defines each.
cdef enum Input:
    UNIFORM
    NORMAL
    EXPONENTIAL
    HALF
    WORD  # the word of slot 0; those of slots 1 to 3 follow
    INPUTS = 8  # the inputs of one substream; adding this gives the same input of substream 1


# Whether two threads have used a stream at once, which only compiled code without the GIL can cause.
cdef enum Race:
    NO_RACE, UNREPORTED, REPORTED


# A parameter or a draw. One that is narrower than eight bytes stands in the first of them.
cdef union Value:
    double real
    int64_t integer
    uint64_t bits
    float single


# Values that were made ahead, for a run of positions: see window.pyx. All zeros is an empty window.
cdef struct Window:
    uint64_t first  # the low 64 bits of the first position
    uint64_t count
    Value* values  # allocated on first use
    uint64_t span  # what the last refill aimed for


# A scalar call that has been seen, and its next values once it has come often enough.
cdef struct Repeat:
    uint64_t digest  # a hash of the next two fields
    const void* recipe
    uint64_t parameters[MAX_PARAMS]
    uint64_t last  # the low 64 bits of the position of its latest draw
    uint64_t streak  # how many times in a row the call has come back soon
    Window window


# Where a channel's lanes have got to. A cursor is only a cache; all zeros is an empty one.
cdef struct Cursor:
    u128 next  # the group that the lanes will give next; the first group of a block always needs seeding
    u128 kept_end  # one more than the group in `kept`
    uint64_t lanes[4 * ROW]
    uint64_t kept[GROUP]
    u128 made_end  # likewise for `made`, where a reader may keep values that it made of a group
    double made[GROUP + PAD]
    u128 mark  # where the last short read began. A window reads ahead of the position, and others then go back.
    uint64_t marked_lanes[4 * ROW]


# Code that numba has cached on disk reads the first two fields, so their layout and Window's may never change.
cdef struct Stream:
    u128 position
    Window windows[2 * INPUTS]
    Repeat* repeats  # allocated on first use
    unsigned int misses  # calls that were not among the repeats
    int arena  # the scratch arena that was free last time
    int busy  # whether a thread is making a short fill
    bint seen_by_numpy  # whether NumPy's own methods have drawn from it, and so may hold a cached normal value
    int race  # a `Race`
    uint64_t key[2]
    Cursor raw  # channel 0
    Cursor* others[CHANNELS]  # allocated on first use


cdef void philox4x64(uint64_t* counter, const uint64_t* key) noexcept nogil
cdef void set_key(Stream* stream, const uint64_t* key) noexcept nogil
cdef void move_to(Stream* stream, u128 position) noexcept nogil
cdef void free_caches(Stream* stream) noexcept nogil
cdef void read_groups(Stream* stream, int channel, u128 first, size_t count, uint64_t* out) noexcept nogil
cdef void read_uniforms(Stream* stream, u128 first, size_t count, double* out) noexcept nogil
cdef void retry_key(const Stream* stream, u128 position, uint64_t* out) noexcept nogil
