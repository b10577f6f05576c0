"""Draws whose parameters are all scalars, with no Python object: what scalar calls, numba and the C API share.

A single value comes from the first of these that has it. tests/generator/test_scalars.py holds them to the same bits.

1. A window of values that were drawn ahead, if the same call has come several times in a row.
2. The distribution's shortcut, if it has one.
3. Its sampler, on a tile of one.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc

from mcx._native.operand cimport bind_constant
from mcx._native.source cimport fill_held, start_plan
from mcx._native.stream cimport REPEATS, Repeat
from mcx._native.window cimport refill


cdef enum:
    # A value in a window costs about a tenth of a tile of one, so drawing ahead pays if one position in 8 is used.
    WIDEST_GAP = 8
    # The shortest window costs about as much as this many single draws.
    STREAK = 4
    # A call that has not come for this many positions gives up its place.
    FORGOTTEN = 64
    # Only one unknown call in so many asks for a place, so changing parameters cost little. A prime, so that
    # in a loop each of several calls gets its turn.
    PATIENCE = 31


cdef void follow(Plan* plan, const Recipe* recipe) noexcept nogil:
    """Start a plan, which then lacks its operands and its output."""
    start_plan(plan, recipe.sampler, recipe.count)
    plan.convert, plan.itemsize = recipe.convert, recipe.itemsize


cdef void plan_scalars(Plan* plan, const Recipe* recipe, const Value* p) noexcept nogil:
    cdef int k
    follow(plan, recipe)
    for k in range(recipe.count):
        bind_constant(&plan.operands[k], &p[k])
        plan.watch |= not (recipe.bounded or is_moderate(recipe, p[k].real))


cdef int draw_many(const Engine* engine, const Recipe* recipe, const Value* p, size_t n, void* out) noexcept nogil:
    cdef Plan plan
    plan_scalars(&plan, recipe, p)
    plan.out, plan.n = <char*>out, n
    return fill_held(engine, &plan)


cdef inline bint _is_call(const Repeat* repeat, const Recipe* recipe, const Value* p) noexcept nogil:
    cdef uint64_t difference = <size_t>repeat.recipe ^ <size_t>recipe
    cdef int k
    for k in range(recipe.count):
        difference |= repeat.parameters[k] ^ p[k].bits
    return difference == 0


cdef void _remember(Stream* stream, size_t place, const Recipe* recipe, const Value* p) noexcept nogil:
    cdef uint64_t position = <uint64_t>stream.position
    cdef int k
    if stream.repeats == NULL:
        stream.repeats = <Repeat*>calloc(REPEATS, sizeof(Repeat))
        if stream.repeats == NULL:
            return
    cdef Repeat* repeat = &stream.repeats[place]
    if repeat.recipe != NULL and position - repeat.last < FORGOTTEN:
        repeat = &stream.repeats[place ^ 1]
        if repeat.recipe != NULL and position - repeat.last < FORGOTTEN:
            return
    repeat.window.count, repeat.streak, repeat.last = 0, 0, position
    repeat.recipe = recipe
    for k in range(recipe.count):
        repeat.parameters[k] = p[k].bits


cdef const Value* _draw_ahead(Stream* stream, Repeat* repeat, const Recipe* recipe, const Value* p) noexcept nogil:
    cdef Plan plan
    plan_scalars(&plan, recipe, p)
    plan.watch = False  # each value is looked at when it is taken
    return refill(stream, &repeat.window, &plan)


cdef const Value* drawn_ahead(Stream* stream, const Recipe* recipe, const Value* p) noexcept nogil:
    """The value for the stream's position, if this call is a repeat that has earned a window; otherwise NULL."""
    cdef uint64_t digest = <size_t>recipe, position = <uint64_t>stream.position
    cdef Repeat* repeat = NULL
    cdef int k
    for k in range(recipe.count):
        digest = (digest ^ p[k].bits) * 0x9E3779B97F4A7C15ULL  # Fibonacci hashing: the top bits depend on all
    cdef size_t place = (digest >> 60) % REPEATS  # a call may stand here or in the neighbouring place
    if stream.repeats != NULL:
        if _is_call(&stream.repeats[place], recipe, p):
            repeat = &stream.repeats[place]
        elif _is_call(&stream.repeats[place ^ 1], recipe, p):
            repeat = &stream.repeats[place ^ 1]
    if repeat == NULL:
        stream.misses += 1
        if stream.misses >= PATIENCE:
            stream.misses = 0
            _remember(stream, place, recipe, p)
        return NULL

    cdef uint64_t gap = position - repeat.last, offset = position - repeat.window.first
    repeat.last = position
    if offset < repeat.window.count:
        return repeat.window.values + offset
    repeat.streak = repeat.streak + 1 if gap <= WIDEST_GAP else 0
    return _draw_ahead(stream, repeat, recipe, p) if repeat.streak >= STREAK else NULL
