"""The scratch memory of fills: a pool of arenas that any thread may take from, with or without the GIL."""

from libc.stdlib cimport free, malloc
from libc.string cimport memset

from mcx._native.atomics cimport HAS_GIL, atomic_load, lower_flag, raise_flag
from mcx._native.fill.tile cimport BUFFER_BYTES, BUFFERS, CACHE_BYTES, CACHES


cdef extern from * nogil:
    """
    static __thread int mcx_thread_hint;
    """
    # The hint for an engine that has no stream to keep one. Without the GIL, its short draws would all contend for the
    # first arena.
    int thread_hint "mcx_thread_hint"


cdef enum:
    POOLED = 256  # more fills at once than this get arenas that are freed afterwards
    LINE = 64  # bytes in a cache line


cdef struct Arena:
    char* memory  # allocated on first use
    int taken
    bint pooled
    char spacing[2 * LINE - 16]  # so that threads never write to the same cache line


cdef Arena _pool[POOLED]


cdef Arena* _take(int* hint) noexcept nogil:
    """Take the first free arena from the hinted one on. Threads that collide thus settle on one each."""
    cdef Arena* arena
    cdef int k, first = hint[0]
    for k in range(first, first + POOLED):
        arena = &_pool[k % POOLED]
        if not atomic_load(&arena.taken) and raise_flag(&arena.taken):
            hint[0], arena.pooled = k % POOLED, True
            return arena
    arena = <Arena*>malloc(sizeof(Arena))
    if arena != NULL:
        arena.memory, arena.pooled = NULL, False
    return arena


cdef bint open_work(Work* work, Stream* stream, Feed* feed, const void* table) noexcept nogil:
    cdef int no_hint = 0
    cdef Arena* arena = _take(&stream.arena if stream != NULL else &no_hint if HAS_GIL else &thread_hint)
    if arena == NULL:
        return False
    work.arena = arena
    if arena.memory == NULL:
        arena.memory = <char*>malloc(LINE + CACHES * CACHE_BYTES + BUFFERS * BUFFER_BYTES)
        if arena.memory == NULL:
            close_work(work)
            return False
        memset(arena.memory, 0, LINE + CACHES * CACHE_BYTES)
    cdef char* caches = <char*>((<size_t>arena.memory + LINE - 1) // LINE * LINE)
    work[0] = Work(stream, feed, caches + CACHES * CACHE_BYTES, 0, 0, table, caches, arena)
    return True


cdef void close_work(Work* work) noexcept nogil:
    cdef Arena* arena = <Arena*>work.arena
    if arena.pooled:
        lower_flag(&arena.taken)
    else:
        free(arena.memory)
        free(arena)
