"""The default engine: a `Stream` behind NumPy's BitGenerator interface."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport uint32_t

from mcx._native.buffers cimport halves_of
from mcx._native.engines.lock cimport EngineLock, borrow, give_back
from mcx._native.engines.seeding cimport fill_pool, key_of_pool
from mcx._native.engines.stream cimport free_caches, move_to, read_groups, set_key
from mcx._native.simd.kernels cimport GROUP, unit

from os import urandom

import numpy as np

cnp.import_array()

cdef object _SeedSequence = np.random.SeedSequence, _NO_SEQUENCE = np.random.bit_generator.SeedlessSeedSequence()
cdef object _END_OF_SHORT_SEEDS = 2**128


cdef enum:
    MOST_NUMBERS = 8  # integers in a seed that is hashed here; a longer seed is rare, and is left to NumPy


cdef uint64_t _next_word(void* state) noexcept nogil:
    cdef Stream* stream = <Stream*>state
    cdef u128 position = stream.position
    cdef uint64_t group[GROUP]
    stream.position, stream.seen_by_numpy = position + 1, True
    if stream.raw.kept_end != position // GROUP + 1:
        read_groups(stream, 0, position // GROUP, 1, group)
    return stream.raw.kept[position % GROUP]


cdef uint32_t _next_half(void* state) noexcept nogil:
    return _next_word(state) >> 32


cdef double _next_uniform(void* state) noexcept nogil:
    return unit(_next_word(state))


cdef u128 _to_u128(number) except? 0:
    return <u128><uint64_t>(number >> 64) << 64 | <uint64_t>(number & 0xFFFFFFFFFFFFFFFF)


cdef object _to_int(uint64_t low, uint64_t high):
    return <object>high << 64 | <object>low


cdef void _place(Stream* stream, u128 key, u128 position) noexcept nogil:
    cdef uint64_t[2] words = [<uint64_t>key, <uint64_t>(key >> 64)]
    if words[0] != stream.key[0] or words[1] != stream.key[1]:
        set_key(stream, words)
    move_to(stream, position)


cdef void seed_in_place(PyObject* engine, uint64_t seed) noexcept nogil:
    """Seed a BlockEngine. The caller must have the engine to itself, but need not hold the GIL."""
    cdef uint32_t pool[4]
    fill_pool(<const uint32_t*>&seed, 2, pool)
    _place(&(<BlockEngine>engine).stream, key_of_pool(pool), 0)
    (<BlockEngine>engine).bare_seed = seed
    (<BlockEngine>engine).has_bare_seed = True


cdef inline bint _is_integer(seed) noexcept:
    return type(seed) is int or (isinstance(seed, cnp.integer) and not cnp.is_timedelta64_object(seed))


cdef size_t _words_of(tuple numbers, uint32_t* words) except? 0:
    """Write each number's 32-bit digits, at least one. Return how many there are, or 0 for any unusual seed."""
    cdef size_t count = 0
    cdef u128 rest
    if len(numbers) > MOST_NUMBERS:
        return 0
    for number in numbers:
        if not (_is_integer(number) and 0 <= int(number) < _END_OF_SHORT_SEEDS):
            return 0
        rest = _to_u128(int(number))
        while True:
            words[count], count, rest = <uint32_t>rest, count + 1, rest >> 32
            if rest == 0:
                break
    return count


cdef class BlockEngine(BitGenerator):
    """The compiled part of mcx.engines.PhiloxXoshiro. Keys and positions are in [0, 2**128).

    Most programs never ask for the seed sequence, so a plain seed stands in its place until one does.
    """

    cdef int _restart(self, object origin, u128 key, u128 position) except -1:
        """Move to a key and a position, and record `origin`: a seed sequence, an integer, or a list or tuple of them.
        """
        if self.lock is None:  # generators keep the lock and the pointers, so those are set once
            BitGenerator.__init__(self, _NO_SEQUENCE)
            self.lock = EngineLock.__new__(EngineLock)
            self._bitgen.state = &self.stream
            self._bitgen.next_uint64 = _next_word
            self._bitgen.next_uint32 = _next_half
            self._bitgen.next_double = _next_uniform
            self._bitgen.next_raw = _next_word
        cdef EngineLock lock = self.lock
        if borrow(lock):
            _place(&self.stream, key, position)
            give_back(lock)
        else:
            with lock:
                _place(&self.stream, key, position)
        with cython.critical_section(self):
            self._seed_seq, self.has_bare_seed = origin, False
        return 0

    @property
    def _seen_by_numpy(self):
        return self.stream.seen_by_numpy

    @_seen_by_numpy.setter
    def _seen_by_numpy(self, bint seen):
        self.stream.seen_by_numpy = seen

    def _start(self, sequence, key, position):
        self._restart(sequence, _to_u128(key), _to_u128(position))

    def _seed_quickly(self, seed):
        """Start again from a seed of one of the usual kinds. For any other, do nothing and return False."""
        cdef uint32_t pool[4]
        cdef uint32_t words[4 * MOST_NUMBERS]
        if type(seed) is _SeedSequence and seed.pool_size == 4:
            self._restart(seed, key_of_pool(halves_of(seed.pool)), 0)
            return True
        if seed is None:
            seed = int.from_bytes(urandom(16), "little")
        elif type(seed) is list:
            seed = list(seed)  # the caller may change its own before the seed sequence is made
        cdef size_t count = _words_of(tuple(seed) if type(seed) in (list, tuple) else (seed,), words)
        if count:
            fill_pool(words, count, pool)
            self._restart(seed, key_of_pool(pool), 0)
        return count > 0

    def _sequence(self):
        """Return the seed sequence, making it on first use. The caller lets only one thread ask at a time."""
        with cython.critical_section(self):
            if self.has_bare_seed:
                self._seed_seq, self.has_bare_seed = self.bare_seed, False
            origin = self._seed_seq
        if not (_is_integer(origin) or type(origin) in (list, tuple)):
            return origin
        sequence = _SeedSequence(origin)
        with cython.critical_section(self):
            if self._seed_seq is origin:  # unless another thread has seeded the engine meanwhile
                self._seed_seq = sequence
        return sequence

    def __dealloc__(self):
        free_caches(&self.stream)

    def _locate(self):
        """Return the key and the position."""
        cdef EngineLock lock = self.lock
        cdef uint64_t low, high
        cdef u128 position
        if borrow(lock):
            low, high, position = self.stream.key[0], self.stream.key[1], self.stream.position
            give_back(lock)
        else:
            with lock:
                low, high, position = self.stream.key[0], self.stream.key[1], self.stream.position
        return _to_int(low, high), _to_int(<uint64_t>position, <uint64_t>(position >> 64))

    def _two_words(self):
        """Return the next two words as one integer, whose high half is the first."""
        cdef EngineLock lock = self.lock
        cdef uint64_t low, high
        if borrow(lock):
            high, low = _next_word(&self.stream), _next_word(&self.stream)
            give_back(lock)
        else:
            with lock:
                high, low = _next_word(&self.stream), _next_word(&self.stream)
        return _to_int(low, high)

    def _move(self, key, position):
        cdef u128 new_key = _to_u128(key), target = _to_u128(position)
        with self.lock:
            _place(&self.stream, new_key, target)
