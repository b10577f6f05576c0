"""The loops of samplers whose inputs come, a batch at a time, from other samplers and from callbacks."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t, uint64_t

from mcx._native.buffers cimport data_of, doubles_of, integers_of
from mcx._native.fill.tile cimport pad
from mcx._native.simd.kernels cimport PAD, TILE, Range, kernels

import numpy as np

cnp.import_array()

# The number of values in a batch, 96 KiB of doubles. A callback's temporary arrays then stay in the second-level cache,
# and under the size from which the C library would map fresh pages for each.
BATCH = 12288


cdef bint _is_plain_words(cnp.ndarray array) noexcept:
    """Return whether the array is a contiguous vector of 8-byte values, which can be copied as raw words."""
    return (
        cnp.PyArray_NDIM(array) == 1
        and cnp.PyArray_ITEMSIZE(array) == 8
        and cnp.PyArray_TYPE(array) != cnp.NPY_OBJECT
        and cnp.PyArray_ISCARRAY_RO(array)
    )


cdef size_t _append_kept(cnp.ndarray out, size_t made, cnp.ndarray candidates, kept) except? 0:
    """Copy as many of the kept candidates as there is room for, and return how many that is."""
    cdef size_t i, n = len(candidates), room = len(out) - made, count = 0
    if len(kept) != n:
        raise ValueError("each candidate needs a verdict")
    if not (_is_plain_words(candidates) and (<object>out).dtype == (<object>candidates).dtype):
        chosen = candidates[kept][:room]
        out[made:made + len(chosen)] = chosen
        return len(chosen)
    cdef const uint8_t* keep = <const uint8_t*>data_of(kept, cnp.NPY_BOOL)
    cdef const uint64_t* values = <const uint64_t*>cnp.PyArray_DATA(candidates)
    cdef uint64_t* target = <uint64_t*>cnp.PyArray_DATA(out) + made
    for i in range(n):
        if count == room:
            break
        target[count] = values[i]
        count += keep[i] != 0
    return count


def collect(attempt, cnp.ndarray out not None, double least_rate):
    """Run the rejection loop: fill `out` with the first candidates that are accepted.

    ``attempt(count)`` returns candidates, and which are accepted. This function returns how many were proposed and how
    many accepted, spare ones included. It stops before `out` is full once the rate is clearly below `least_rate`.
    """
    cdef size_t count, made = 0, proposed = 0, accepted = 0, n = len(out)
    # Long rows may still come 256 at a time, to spread the cost of calling `attempt`. Seeded values depend on it.
    cdef size_t most = max(256, BATCH * n // max(1, cnp.PyArray_SIZE(out)))
    # "Clearly" means 20 fewer than that rate would give, which bad luck at the start does not explain.
    while made < n and least_rate * proposed < accepted + 20:
        # Ask for 10% and 8 more than the rate so far needs, which is usually enough to finish. The rate is that of this
        # call alone, so earlier calls change no value.
        count = <size_t>min(<double>most, (1.1 * (n - made) + 8) * (proposed + 1) / (accepted + 1))
        candidates, kept = attempt(count)
        made += _append_kept(out, made, candidates, kept)
        proposed, accepted = proposed + count, accepted + np.count_nonzero(kept)
    return proposed, accepted


def under_envelope(values, bint are_logs, log_proposal, double log_bound, uniforms, double limit):
    """Return whether each uniform is below the ratio of its candidate's density to the envelope.

    Return None if the careful path must decide: for a ratio that is NaN, negative or above `limit`, or for an envelope
    beyond exp(700) or its reciprocal, which is near the range of a double.
    """
    cdef size_t i, count, n = len(values)
    if not values.shape == log_proposal.shape == uniforms.shape == (n,):
        raise ValueError("each candidate needs a density, an envelope and a uniform")
    verdicts = np.empty(n, bool)
    cdef const double* f = doubles_of(values)
    cdef const double* g = doubles_of(log_proposal)
    cdef const double* u = doubles_of(uniforms)
    cdef uint8_t* kept = <uint8_t*>data_of(verdicts, cnp.NPY_BOOL)
    cdef double ratios[TILE + PAD]
    cdef Range found = Range(0, 0, 0, 0), envelope = Range(0, 0, 0, 0)
    with nogil:
        while n:
            count = min(n, <size_t>TILE)
            if are_logs:
                for i in range(count):
                    ratios[i] = f[i] - g[i] - log_bound
            else:
                for i in range(count):
                    ratios[i] = -g[i] - log_bound
            pad(ratios, count)
            if not are_logs:
                kernels.scan(count, ratios, &envelope)
            kernels.exponentiate(count, ratios)
            for i in range(0 if are_logs else count):
                ratios[i] *= f[i]
            pad(ratios, count)
            kernels.scan(count, ratios, &found)
            for i in range(count):
                kept[i] = u[i] < ratios[i]
            n, f, g, u, kept = n - count, f + count, g + count, u + count, kept + count
    plain = not found.has_nan and 0 <= found.least <= found.greatest <= limit
    # Within 700 of 0, an exponential neither overflows nor becomes subnormal.
    return verdicts if plain and -700 < envelope.least <= envelope.greatest < 700 else None


def interleave(cnp.ndarray out not None, owners, cnp.ndarray pool not None, counts):
    """Give each element of `out` the next value of its owner, such as the component of a mixture that it picked.

    `pool` holds the values of owner 0, then those of owner 1, and so on. `counts` says how many each has.
    """
    starts = np.cumsum(counts) - counts
    cdef int64_t* next = integers_of(starts)
    cdef const int64_t* owner = integers_of(owners)
    order = np.empty(len(owners), np.int64)
    cdef int64_t* source = integers_of(order)
    cdef size_t i, k = len(starts)
    for i in range(<size_t>len(owners)):
        if <size_t>owner[i] >= k:
            raise IndexError("there is no such owner")
        source[i] = next[owner[i]]
        next[owner[i]] += 1
    pool.take(order, 0, out, "clip")


def descending_runs(firsts, draw, uniform):
    """Return whether the run down from each first value breaks at an odd index, and how many more values that took.

    ``draw(count)`` gives those values. A tie is broken as if each value had a uniform as a second key, and the first
    value the greatest, so that a distribution with atoms keeps the acceptance probability exp(-G(first)).
    """
    cdef size_t i, alive, index = 0, drawn = 0, n = len(firsts)
    arrays = np.array(firsts, np.float64), np.arange(n, dtype=np.int64), np.zeros(n, np.int64), np.zeros(n, bool)
    cdef double* last = doubles_of(arrays[0])
    cdef int64_t* owner = integers_of(arrays[1])
    cdef int64_t* equals = integers_of(arrays[2])  # how many later values are tied at the end of the run
    cdef uint8_t* odd = <uint8_t*>data_of(arrays[3], cnp.NPY_BOOL)
    cdef const double* z
    cdef const double* u
    cdef bint goes_on
    while n:
        index, drawn, alive, u = index + 1, drawn + n, 0, NULL
        if index > 200:  # a run so long has a probability of 1 / 200!
            raise RuntimeError("a descending run never ends: the engine's output is constant or its period tiny")
        values = np.ascontiguousarray(draw(n), np.float64).reshape(n)
        z = doubles_of(values)
        for i in range(n):
            goes_on = z[i] < last[i]
            if z[i] == last[i]:
                if u == NULL:
                    keys = uniform(n)
                    u = doubles_of(keys)
                goes_on = u[i] * (equals[i] + 1) < 1
            odd[owner[i]] = index % 2
            equals[alive] = equals[i] + 1 if z[i] == last[i] else 1
            last[alive], owner[alive] = z[i], owner[i]
            alive += goes_on
        n = alive
    return arrays[3], drawn
