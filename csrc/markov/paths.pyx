"""The simulation of paths of a finite Markov chain, from counter-based random streams.

Position t of path p takes one word. Each stretch of SPAN positions has its own xoshiro256++ state: the
Philox4x64-10 image, under the run's key, of the counter (p, t // SPAN, 0, DOMAIN). The word at position 0
picks the start, if that is random. So a path depends on nothing but the key and p, and a longer path
begins with the shorter one.

Several paths are walked in step, so that their cache misses overlap. For the same reason the stretches of a lone
path are walked in step, from a guess. Two walks on the same words stay together once they meet, so each stretch is
then put right by walking from its true start only until it meets the guess.
"""

cimport cython
cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport time
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from mcx._native.atomics cimport atomic_load, atomic_store, fetch_add
from mcx._native.buffers cimport doubles_of, integers_of, words_of
from mcx._native.engines.stream cimport philox4x64
from mcx._native.markov.transitions cimport CUMULATIVE, RAGGED, SQUARE, Layout, Rows, Table, successor
from mcx._native.simd.kernels cimport ROW, kernels

import numpy as np

cnp.import_array()


cdef enum:
    SPAN = 4096  # positions that share one seeding; the seeded paths depend on it
    STRIDE = 128  # positions in a tile; it divides SPAN
    WIDTH = 16  # paths in a tile: two of the generator's rows
    WORK_BETWEEN_CHECKS = 1 << 15  # positions between two checks for a request to stop
    CACHED = 1 << 18  # bytes of a table whose loads are too quick to be worth a guess
    SMALLEST_CHUNK = 1 << 14  # positions that a thread claims at once

cdef uint64_t DOMAIN = 0x6D63784D43000000  # "mcxMC"
# Taking the GIL to look for a signal can mean waiting 5 ms for another thread.
cdef double SECONDS_BETWEEN_SIGNAL_CHECKS = 0.05


cdef inline uint64_t _xoshiro(uint64_t* s) noexcept nogil:
    """xoshiro256++ (Blackman and Vigna, 2021): one lane of what `kernels.xoshiro_words` does for eight."""
    cdef uint64_t total = s[0] + s[3], even = s[0] ^ s[2], odd = s[1] ^ s[3]
    cdef uint64_t word = (total << 23 | total >> 41) + s[0]
    s[2] = even ^ s[1] << 17
    s[1] ^= even
    s[0] ^= odd
    s[3] = odd << 45 | odd >> 19
    return word


# Up to WIDTH paths, and their latest STRIDE positions.
cdef struct Tile:
    uint64_t current[WIDTH]
    uint64_t lanes[4 * WIDTH]  # word k of path j is at (j // ROW * 4 + k) * ROW + j % ROW
    uint64_t words[WIDTH * STRIDE]  # position t of path j is at (j // ROW * STRIDE + t) * ROW + j % ROW
    int64_t states[WIDTH * STRIDE]  # and here at j * STRIDE + t
    size_t width


cdef inline void _walk_one(Rows rows, Layout layout, Tile* tile, size_t begin, size_t count) noexcept nogil:
    """One path waits on each load, and makes its words meanwhile."""
    cdef uint64_t s[4]
    cdef size_t t, state = tile.current[0]
    s[0], s[1], s[2], s[3] = tile.lanes[0], tile.lanes[ROW], tile.lanes[2 * ROW], tile.lanes[3 * ROW]
    for t in range(begin, count):
        state = successor(&rows, layout, state, _xoshiro(s))
        tile.states[t] = state
    tile.lanes[0], tile.lanes[ROW], tile.lanes[2 * ROW], tile.lanes[3 * ROW] = s[0], s[1], s[2], s[3]
    tile.current[0] = state


cdef inline void _walk_many(Rows rows, Layout layout, Tile* tile, size_t begin, size_t count) noexcept nogil:
    cdef size_t t, j, state, width = tile.width
    cdef uint64_t* current = tile.current
    # The kernel walks a full tile whatever the width, which is wasteful for a few paths. Both ways give the same
    # states.
    if layout == SQUARE and width > 4:
        kernels.alias_walks(count, begin, STRIDE, tile.states, tile.words, current, rows.entries, rows.bits)
        for j in range(width):
            current[j] = tile.states[j * STRIDE + count - 1]
        return
    for t in range(begin, count):
        for j in range(min(width, <size_t>ROW)):
            state = successor(&rows, layout, current[j], tile.words[t * ROW + j])
            current[j], tile.states[j * STRIDE + t] = state, state
        for j in range(ROW, width):
            state = successor(&rows, layout, current[j], tile.words[(STRIDE + t - 1) * ROW + j])
            current[j], tile.states[j * STRIDE + t] = state, state


cdef inline void _walk_by(const Rows* rows, Layout layout, Tile* tile, size_t begin, size_t count) noexcept nogil:
    if tile.width == 1:
        _walk_one(rows[0], layout, tile, begin, count)
    else:
        _walk_many(rows[0], layout, tile, begin, count)


cdef void _walk(const Rows* rows, Tile* tile, size_t begin, size_t count) noexcept nogil:
    """Each call is compiled for its own layout."""
    if rows.layout == SQUARE:
        _walk_by(rows, SQUARE, tile, begin, count)
    elif rows.layout == RAGGED:
        _walk_by(rows, RAGGED, tile, begin, count)
    else:
        _walk_by(rows, CUMULATIVE, tile, begin, count)


cdef inline void _set_lane(Tile* tile, size_t j, const uint64_t* seed) noexcept nogil:
    cdef size_t k
    for k in range(4):
        tile.lanes[(j // ROW * 4 + k) * ROW + j % ROW] = seed[k]


cdef inline void _make_words(Tile* tile, size_t count) noexcept nogil:
    cdef size_t k
    for k in range((tile.width + ROW - 1) // ROW if tile.width > 1 else 0):
        kernels.xoshiro_words(tile.lanes + 4 * ROW * k, count, tile.words + STRIDE * ROW * k)


cdef class Walk:
    """Paths `first` to `first + paths` of a key, which any number of threads may work through together.

    `start` is a table of one row, or an array with one state for all the paths or one for each.
    A subclass says what becomes of the states.
    """

    cdef Table table, initial
    cdef object starts
    cdef const int64_t* start
    cdef uint64_t key[2]
    cdef uint64_t first
    cdef size_t paths, length, start_step, chunk, claimed
    cdef size_t effort  # the relative cost of one position, for spacing the checks
    cdef int stopped

    def __init__(self, Table table not None, key, uint64_t first, size_t paths, size_t length, start):
        if isinstance(start, Table):
            self.initial = start
            valid = self.initial.width == table.width
        else:
            self.starts = start = np.array(start, np.int64)
            self.start, self.start_step = integers_of(start), start.size > 1
            valid = start.size in (1, paths) and ((start >= 0) & (start < table.width)).all()
        if not valid or table.height != table.width:
            raise ValueError("the start does not match the table")
        self.table, self.first, self.length, self.effort = table, first, length, 1
        self.key[0], self.key[1] = key & 0xFFFFFFFFFFFFFFFF, key >> 64
        self.paths, self.chunk = paths if length else 0, WIDTH

    def run(self, thread_pool, size_t threads):
        """Finish the walk on this many of the thread pool's threads."""
        # A few long paths are spread over the threads before they are interleaved.
        self.chunk = max(1, min(<size_t>WIDTH, (self.paths + threads - 1) // max(threads, 1)))
        self.chunk *= 1 + SMALLEST_CHUNK // WIDTH // max(self.length, 1)
        try:
            if threads > 1:
                thread_pool.run(self, threads)
            else:
                self.work(True)
        finally:
            self.stop()  # an interrupt may come while the leader only waits for the others

    def stop(self):
        atomic_store(&self.stopped, 1)

    def work(self, bint leader):
        self._work(leader, NULL)

    cdef int _work(self, bint leader, void* own) except -1:
        """Take chunks until none is left. The leader also runs signal handlers."""
        memory = np.zeros(sizeof(Tile) // 8 + 16, np.uint64)
        cdef Tile* tile = <Tile*>((<size_t>words_of(memory) + 63) // 64 * 64)
        cdef size_t path, end, t, count, done = 0
        # Guessing walks some steps twice, so it waits for four stretches whose cache misses can overlap. The first
        # stretch is never guessed, which makes five. These numbers change no path.
        cdef bint guessing = self.table.nbytes > CACHED and self.length >= 5 * SPAN
        guesses = np.empty(WIDTH * SPAN if guessing else 1, np.int64)
        cdef int64_t* guess = integers_of(guesses)
        cdef double last_check = time()
        with nogil:
            while True:
                path = fetch_add(&self.claimed, self.chunk)
                if path >= self.paths:
                    return 0
                end = min(path + self.chunk, self.paths)
                while path < end:
                    tile.width, t = min(end - path, <size_t>WIDTH), 0
                    while t < self.length:
                        if guessing and tile.width == 1 and t and t % SPAN == 0 and self.length - t >= 4 * SPAN:
                            count = min((self.length - t) // SPAN, <size_t>WIDTH) * SPAN
                            guessing = self._leap(tile, guess, path, t, count, own)
                        else:
                            count = min(self.length - t, <size_t>STRIDE)
                            self._advance(tile, path, t, count)
                            self._take(tile, path, t, count, own)
                        t, done = t + count, done + count * tile.width * self.effort
                        if done < WORK_BETWEEN_CHECKS:
                            continue
                        done = 0
                        if atomic_load(&self.stopped):
                            return 0
                        if leader and fabs(time() - last_check) > SECONDS_BETWEEN_SIGNAL_CHECKS:
                            with gil:
                                PyErr_CheckSignals()
                            last_check = time()
                    path += tile.width

    cdef void _seed(self, size_t path, size_t stretch, uint64_t* seed) noexcept nogil:
        seed[0], seed[1], seed[2], seed[3] = self.first + path, stretch, 0, DOMAIN
        philox4x64(seed, self.key)

    cdef bint _leap(self, Tile* tile, int64_t* guess, size_t path, size_t t, size_t count, void* own) noexcept nogil:
        """Walk and take whole stretches of a lone path. Returns whether the guesses were mostly right."""
        cdef const Rows* rows = &self.table.rows
        cdef uint64_t seed[4]
        cdef size_t j, k, state, wrong = 0
        tile.width = count // SPAN
        for j in range(tile.width):
            self._seed(path, t // SPAN + j, seed)
            _set_lane(tile, j, seed)
            tile.current[j] = tile.current[0]
        for k in range(SPAN // STRIDE):
            _make_words(tile, STRIDE)
            _walk(rows, tile, 0, STRIDE)
            for j in range(tile.width):
                memcpy(guess + j * SPAN + k * STRIDE, tile.states + j * STRIDE, 8 * STRIDE)
        for j in range(1, tile.width):
            self._seed(path, t // SPAN + j, seed)
            for k in range(j * SPAN, (j + 1) * SPAN):
                state = successor(rows, rows.layout, guess[k - 1], _xoshiro(seed))
                if state == guess[k]:
                    break
                guess[k], wrong = state, wrong + 1
        tile.width, tile.current[0] = 1, guess[count - 1]
        for k in range(count // STRIDE):
            memcpy(tile.states, guess + k * STRIDE, 8 * STRIDE)
            self._take(tile, path, t + k * STRIDE, STRIDE, own)
        return 2 * wrong < count

    cdef void _advance(self, Tile* tile, size_t path, size_t t, size_t count) noexcept nogil:
        """Fill the tile with positions t to t + count."""
        cdef uint64_t seed[4]
        cdef size_t j, k
        for j in range(tile.width if t % SPAN == 0 else 0):
            self._seed(path + j, t // SPAN, seed)
            if t == 0 and tile.width == 1:
                tile.words[0] = _xoshiro(seed)
            _set_lane(tile, j, seed)
        _make_words(tile, count)
        for j in range(tile.width if t == 0 else 0):
            if self.start != NULL:
                tile.current[j] = self.start[(path + j) * self.start_step]
            else:
                k = j // ROW * STRIDE * ROW + j % ROW
                tile.current[j] = successor(&self.initial.rows, self.initial.rows.layout, 0, tile.words[k])
            tile.states[j * STRIDE] = tile.current[j]
        _walk(&self.table.rows, tile, t == 0, count)

    cdef void _take(self, const Tile* tile, size_t path, size_t t, size_t count, void* own) noexcept nogil:
        pass


@cython.final
cdef class StoringWalk(Walk):
    """A walk that stores every state, in `states`."""

    cdef readonly object states
    cdef int64_t* out

    def __init__(self, table, key, first, paths, length, start):
        self.states = np.empty((paths, length), np.int64)
        self.out = integers_of(self.states)
        Walk.__init__(self, table, key, first, paths, length, start)

    cdef void _take(self, const Tile* tile, size_t path, size_t t, size_t count, void* own) noexcept nogil:
        cdef size_t j
        for j in range(tile.width):
            memcpy(self.out + (path + j) * self.length + t, tile.states + j * STRIDE, 8 * count)


@cython.final
cdef class CountingWalk(Walk):
    """A walk that counts the visits to each state from position `skip` on. Each thread adds an array to `parts`."""

    cdef readonly list parts
    cdef size_t skip

    def __init__(self, table, key, first, paths, length, start, size_t skip):
        self.parts, self.skip = [], skip
        Walk.__init__(self, table, key, first, paths, length, start)

    def work(self, bint leader):
        counts = np.zeros(self.table.width, np.int64)
        self._work(leader, integers_of(counts))
        self.parts.append(counts)

    cdef void _take(self, const Tile* tile, size_t path, size_t t, size_t count, void* own) noexcept nogil:
        cdef size_t j, k, begin = max(self.skip, t) - t
        for j in range(tile.width):
            for k in range(begin, count):
                (<int64_t*>own)[tile.states[j * STRIDE + k]] += 1


@cython.final
cdef class SummingWalk(Walk):
    """A walk that sums functions of the state, one for each row of `values`, between consecutive `edges`.

    The last edge is the length. `sums` has the shape (paths, batches, functions).
    """

    cdef readonly object sums
    cdef object owners
    cdef const double* values
    cdef const int64_t* edges
    cdef double* out
    cdef size_t batches, functions

    def __init__(self, Table table not None, key, first, paths, edges, start, values):
        if values.shape[1:] != (table.width,) or len(edges) < 2 or edges[0] < 0 or np.diff(edges).min() <= 0:
            raise ValueError("the values or the edges do not match the table")
        self.batches, self.functions = len(edges) - 1, len(values)
        self.sums, self.owners = np.zeros((paths, self.batches, self.functions)), (edges, values)
        self.out, self.values, self.edges = doubles_of(self.sums), doubles_of(values), integers_of(edges)
        Walk.__init__(self, table, key, first, paths, edges[self.batches], start)
        self.effort = 1 + self.functions

    cdef void _take(self, const Tile* tile, size_t path, size_t t, size_t count, void* own) noexcept nogil:
        cdef size_t j, f, k, begin, end, half, batch = 0, left = self.batches
        cdef const double* values
        cdef double total
        while left > 1:
            half = left >> 1
            batch, left = batch + (half if <size_t>self.edges[batch + half] <= t else 0), left - half
        while batch < self.batches and <size_t>self.edges[batch] < t + count:
            begin, end = max(<size_t>self.edges[batch], t) - t, min(<size_t>self.edges[batch + 1] - t, count)
            for f in range(self.functions):
                values = self.values + f * self.table.width
                for j in range(tile.width):
                    total = 0
                    for k in range(begin, end):
                        total += values[tile.states[j * STRIDE + k]]
                    self.out[((path + j) * self.batches + batch) * self.functions + f] += total
            batch += 1
