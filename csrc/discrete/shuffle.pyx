"""Fisher-Yates shuffles: step i swaps item i with one drawn from i to the last.

The draws are made a chunk at a time by the vector kernels; only the swaps are serial.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from mcx._native.atomics cimport HAS_GIL
from mcx._native.discrete.integers cimport BETWEEN, between, narrow
from mcx._native.engines.stream cimport Value
from mcx._native.fill.arguments cimport allocate
from mcx._native.fill.operand cimport bind_constant
from mcx._native.fill.recipe cimport draw_one
from mcx._native.fill.source cimport Plan, enter, fill_held, leave, raise_if_fatal, start_plan
from mcx._native.fill.tile cimport OUT_OF_MEMORY, Params, Tile, pad, params2, scratch, varying
from mcx._native.simd.kernels cimport NARROW_COUNT, TILE, kernels

cnp.import_array()


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void*) nogil
    void* list_items "PySequence_Fast_ITEMS"(object)


cdef enum:
    # Steps that are drawn together; the values on other engines depend on it, and numba's code repeats it.
    CHUNK = 2 * TILE
    FEW = 16  # steps up to which single draws are quicker than a tile


cdef void _sample_targets(Tile* tile, int substream, const Params* p, void* out) noexcept nogil:
    """The sampler of the swaps' targets: for step i, a uniform integer from i to the last index."""
    cdef const Steps* steps = <const Steps*>tile.work.table
    cdef uint64_t* firsts = <uint64_t*>scratch(tile)
    kernels.count_round(tile.n, firsts, (steps.done + tile.first) % steps.period, steps.period)
    pad(firsts, tile.n)
    cdef Params bounds = params2(varying(firsts), p.at[0])
    if (<const uint64_t*>p.at[0].at)[0] < NARROW_COUNT:
        narrow(tile, substream, &bounds, out)
    else:
        between(tile, substream, &bounds, out)


cdef void _plan_targets(Plan* plan, const Steps* steps, size_t n, uint64_t length, int64_t* out) noexcept nogil:
    cdef uint64_t last = length - 1
    start_plan(plan, _sample_targets, 1)
    bind_constant(&plan.operands[0], &last)
    plan.table, plan.out, plan.n = steps, <char*>out, n


cdef int targets_held(const Engine* engine, const Steps* steps, size_t n, uint64_t length, int64_t* out) noexcept nogil:
    """Draw n > 0 steps, for a caller that has the engine to itself. Returns the status."""
    cdef Plan plan
    cdef Value ends[2]
    cdef int status = 0
    cdef size_t i
    if engine.stream == NULL or n > FEW:
        _plan_targets(&plan, steps, n, length, out)
        return fill_held(engine, &plan)
    ends[0].bits, ends[1].bits = steps.done % steps.period, length - 1
    for i in range(n):
        status |= draw_one(engine, &BETWEEN, 2, ends, <Value*>out + i)
        ends[0].bits = ends[0].bits + 1 if ends[0].bits + 1 < steps.period else 0
    return status


cdef int draw_targets(Source source, Steps* steps, size_t n, uint64_t length, int64_t* out) except -1:
    """Draw the next n > 0 steps among `length` items."""
    cdef Plan plan
    cdef bint borrowed
    cdef int status
    if n <= FEW:
        borrowed = enter(source)
        status = targets_held(&source.engine, steps, n, length, out)
        leave(source, borrowed)
        raise_if_fatal(status)
    else:
        _plan_targets(&plan, steps, n, length, out)
        source.fill(&plan, None, None)
    steps.done += n
    return 0


cdef Py_ssize_t _next_targets(Source source, Steps* steps, size_t total, uint64_t length, int64_t* out) except -1:
    """Draw the next chunk of `total` steps. Returns its size."""
    cdef size_t n = min(total - steps.done, <size_t>CHUNK)
    if n:
        PyErr_CheckSignals()
        draw_targets(source, steps, n, length, out)
        memset(out + n, 0, 8 * AHEAD)
    return n


cdef inline void _exchange(char* a, char* b, size_t width) noexcept nogil:
    cdef char first[64]
    cdef char second[64]
    memcpy(first, a, width)
    memcpy(second, b, width)
    memcpy(a, second, width)
    memcpy(b, first, width)


cdef inline void _swap_small(
    char* items, Py_ssize_t stride, size_t width, Py_ssize_t step, const int64_t* targets, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        prefetch(items + targets[i + AHEAD] * stride)
        _exchange(items + (step + i) * stride, items + targets[i] * stride, width)


cdef void swap_steps(
    char* items, Py_ssize_t stride, size_t width, Py_ssize_t step, const int64_t* targets, Py_ssize_t n
) noexcept nogil:
    """Make n steps from `step` on. AHEAD valid targets must follow the last.

    Each width below is a constant, so its copies compile to plain moves.
    """
    cdef size_t done
    cdef Py_ssize_t i
    cdef char* a
    cdef char* b
    if width == 8 == stride:
        _swap_small(items, 8, 8, step, targets, n)
    elif width == 8:
        _swap_small(items, stride, 8, step, targets, n)
    elif width == 4:
        _swap_small(items, stride, 4, step, targets, n)
    elif width == 1:
        _swap_small(items, stride, 1, step, targets, n)
    else:
        for i in range(n):
            prefetch(items + targets[i + AHEAD] * stride)
            a, b, done = items + (step + i) * stride, items + targets[i] * stride, 0
            while done + 16 <= width:
                _exchange(a + done, b + done, 16)
                done += 16
            while done + 4 <= width:
                _exchange(a + done, b + done, 4)
                done += 4
            while done < width:
                _exchange(a + done, b + done, 1)
                done += 1


cdef object owner_of(cnp.ndarray x):
    """Return the array that owns the memory of x, in whose critical section references may be swapped.

    If two threads swapped them at once, one reference would be stored twice, and its object later freed while in use.
    """
    while cnp.PyArray_BASE(x) != NULL and cnp.PyArray_Check(<object>cnp.PyArray_BASE(x)):
        x = <cnp.ndarray>cnp.PyArray_BASE(x)
    return x


cdef void _swap_items(
    cnp.ndarray x, char* items, int axis, size_t width, Py_ssize_t step, const int64_t* targets, Py_ssize_t n
) noexcept:
    cdef Py_ssize_t stride = cnp.PyArray_STRIDE(x, axis)
    cdef bint holds_references = cnp.PyDataType_FLAGS(x.descr) & 1
    if holds_references and not HAS_GIL:
        owner = owner_of(x)
        with cython.critical_section(owner):
            swap_steps(items, stride, width, step, targets, n)
    elif holds_references or n < TILE:  # the GIL is kept for references, and is not worth releasing for a few swaps
        swap_steps(items, stride, width, step, targets, n)
    else:
        with nogil:
            swap_steps(items, stride, width, step, targets, n)


cdef int _shuffle(Source source, cnp.ndarray x, int axis, size_t count) except -1:
    """Make the first `count` steps of one shuffle of the slices along an axis."""
    cdef int64_t targets[CHUNK + AHEAD]
    cdef Steps steps = Steps(0, count)
    cdef size_t length = cnp.PyArray_DIM(x, axis)
    cdef bint whole_slices = cnp.PyArray_NDIM(x) == 1 or (axis == 0 and cnp.PyArray_IS_C_CONTIGUOUS(x))
    cdef cnp.flatiter lanes = None if whole_slices else cnp.PyArray_IterAllButAxis(x, &axis)
    cdef Py_ssize_t n = _next_targets(source, &steps, count, length, targets)
    while n:
        if whole_slices:
            _swap_items(x, cnp.PyArray_BYTES(x), axis, cnp.PyArray_NBYTES(x) // length, steps.done - n, targets, n)
        else:
            cnp.PyArray_ITER_RESET(lanes)
            while cnp.PyArray_ITER_NOTDONE(lanes):
                _swap_items(
                    x, <char*>cnp.PyArray_ITER_DATA(lanes), axis, cnp.PyArray_ITEMSIZE(x), steps.done - n, targets, n
                )
                cnp.PyArray_ITER_NEXT(lanes)
        n = _next_targets(source, &steps, count, length, targets)
    return 0


cpdef shuffle_slices(Source source, cnp.ndarray x, int axis):
    """Shuffle a writable array along a valid, non-negative axis."""
    if cnp.PyArray_SIZE(x):
        _shuffle(source, x, axis, cnp.PyArray_DIM(x, axis) - 1)


def shuffle_lanes(Source source not None, cnp.ndarray x not None, int axis):
    """Shuffle each one-dimensional line along the axis independently, as `permuted` does."""
    cdef int64_t targets[CHUNK + AHEAD]
    cdef size_t length = cnp.PyArray_DIM(x, axis)
    if cnp.PyArray_SIZE(x) == 0 or length == 1:
        return
    cdef Steps steps = Steps(0, length - 1)
    cdef size_t total = cnp.PyArray_SIZE(x) // length * steps.period
    cdef cnp.flatiter lanes = cnp.PyArray_IterAllButAxis(x, &axis)
    cdef Py_ssize_t run, used, step = 0, n = _next_targets(source, &steps, total, length, targets)
    while n:
        used = 0
        while used < n:
            run = min(n - used, <Py_ssize_t>steps.period - step)
            _swap_items(
                x, <char*>cnp.PyArray_ITER_DATA(lanes), axis, cnp.PyArray_ITEMSIZE(x), step, targets + used, run
            )
            used, step = used + run, step + run
            if step == <Py_ssize_t>steps.period:
                step = 0
                cnp.PyArray_ITER_NEXT(lanes)
        n = _next_targets(source, &steps, total, length, targets)


cpdef shuffle_list(Source source, list x):
    cdef int64_t targets[CHUNK + AHEAD]
    cdef Py_ssize_t length = len(x)
    cdef Steps steps = Steps(0, max(length, 1) - 1)
    cdef Py_ssize_t n = _next_targets(source, &steps, steps.period, length, targets)
    while n:
        with cython.critical_section(x):
            if len(x) != length:
                raise RuntimeError("x changed size during the shuffle")
            swap_steps(<char*>list_items(x), sizeof(void*), sizeof(void*), steps.done - n, targets, n)
        n = _next_targets(source, &steps, steps.period, length, targets)


def swap_targets(Source source not None, Py_ssize_t length):
    """Return the targets of one shuffle's swaps, for a sequence whose items only Python can swap."""
    cdef int64_t targets[CHUNK + AHEAD]
    cdef Steps steps = Steps(0, max(length, 1) - 1)
    cdef Py_ssize_t i, n = _next_targets(source, &steps, steps.period, length, targets)
    drawn = []
    while n:
        drawn += [targets[i] for i in range(n)]
        n = _next_targets(source, &steps, steps.period, length, targets)
    return drawn


# The items of a partial shuffle. Those past the first `count` are in a hash table, and only once they have moved.
cdef struct Sparse:
    int64_t* firsts
    size_t count
    int64_t* pairs  # place, item
    int bits  # the table has room for 2^bits pairs


cdef bint _open_sparse(Sparse* items, int64_t* out, size_t count) noexcept nogil:
    """Set up a partial shuffle, or return False if there is no memory. The caller frees `pairs`."""
    cdef size_t i
    items.firsts, items.count, items.bits = out, count, 4
    while <size_t>1 << items.bits < 2 * count:
        items.bits += 1
    for i in range(count):
        out[i] = i
    items.pairs = <int64_t*>calloc(<size_t>1 << items.bits, 16)
    return items.pairs != NULL


cdef void _swap_sparse(const Sparse* items, size_t step, const int64_t* targets, size_t n) noexcept nogil:
    cdef int64_t* pairs = items.pairs
    cdef int64_t* item
    cdef size_t i, slot
    for i in range(n):
        if <size_t>targets[i] < items.count:
            item = items.firsts + targets[i]
        else:
            slot = <uint64_t>targets[i] * 0x9E3779B97F4A7C15ULL >> (64 - items.bits)  # Fibonacci hashing
            while pairs[2 * slot] != 0 and pairs[2 * slot] != targets[i]:
                slot = (slot + 1) & ((<size_t>1 << items.bits) - 1)
            if pairs[2 * slot] == 0:
                pairs[2 * slot] = pairs[2 * slot + 1] = targets[i]
            item = pairs + 2 * slot + 1
        _exchange(<char*>(items.firsts + step + i), <char*>item, 8)


cdef int _sample_sparse(Source source, int64_t* out, size_t count, uint64_t population) except -1:
    cdef int64_t targets[CHUNK + AHEAD]
    cdef Steps steps = Steps(0, count)
    cdef Sparse items
    cdef Py_ssize_t n
    if not _open_sparse(&items, out, count):
        raise MemoryError()
    try:
        while steps.done < count:
            n = _next_targets(source, &steps, count, population, targets)
            _swap_sparse(&items, steps.done - n, targets, n)
    finally:
        free(items.pairs)
    return 0


cdef int distinct_held(const Engine* engine, int64_t population, size_t count, int64_t* out) noexcept nogil:
    """Draw what `sample_distinct` would, for a caller that has the engine to itself. Returns the status."""
    cdef int64_t targets[CHUNK]
    cdef Steps steps = Steps(0, min(count, <size_t>population - 1))
    cdef Sparse items
    cdef size_t n
    cdef int status = 0 if _open_sparse(&items, out, count) else OUT_OF_MEMORY
    while steps.done < steps.period and not status:
        n = min(steps.period - steps.done, <size_t>CHUNK)
        status = targets_held(engine, &steps, n, population, targets)
        _swap_sparse(&items, steps.done, targets, 0 if status else n)
        steps.done += n
    free(items.pairs)
    return status


cpdef sample_distinct(Source source, int64_t population, Py_ssize_t count):
    """Sample without replacement: return the first `count` items of a shuffle of range(population)."""
    if not 0 <= count <= population:
        raise ValueError("count must be between 0 and population")
    # Both routes give the same items. The dense one costs time and memory for the whole population, and the sparse one
    # a hash look-up for each item.
    cdef bint dense = population // 16 <= count
    cdef cnp.ndarray items = allocate(population if dense else count, cnp.NPY_INT64)
    cdef int64_t* values = <int64_t*>cnp.PyArray_DATA(items)
    cdef int64_t i
    if not dense:
        _sample_sparse(source, values, count, population)
        return items
    for i in range(population):
        values[i] = i
    if count:
        _shuffle(source, items, 0, min(count, population - 1))
    return items if count == population else items[:count].copy()
