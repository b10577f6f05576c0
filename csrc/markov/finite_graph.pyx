"""Searches of a chain's graph, which is given as the int64 arrays of a valid CSR matrix."""

cimport numpy as cnp
from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport int64_t

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.simd.kernels cimport PAD, kernels

import numpy as np

cnp.import_array()


def periods(indptr, indices, roots):
    """The period of each root's class, which must be closed.

    It is the gcd of level(i) + 1 - level(j) over the edges, for breadth-first levels: Jarvis and Shier,
    "Graph-theoretic analysis of finite Markov chains" (1999).
    """
    cdef size_t n = len(indptr) - 1, count = len(roots), c, head = 0, tail = 0
    levels, order, found = np.full(n, -1, np.int64), np.empty(n + count, np.int64), np.empty(count, np.int64)
    cdef const int64_t* edges = integers_of(indptr)
    cdef const int64_t* successors = integers_of(indices)
    cdef const int64_t* root = integers_of(roots)
    cdef int64_t* level = integers_of(levels)
    cdef int64_t* queue = integers_of(order)
    cdef int64_t* out = integers_of(found)
    cdef int64_t i, j, k, period, rest
    with nogil:
        for c in range(count):
            queue[tail], level[root[c]], tail, period = root[c], 0, tail + 1, 0
            while head < tail and period != 1:
                i, head = queue[head], head + 1
                for k in range(edges[i], edges[i + 1]):
                    j = successors[k]
                    if level[j] < 0:
                        queue[tail], level[j], tail = j, level[i] + 1, tail + 1
                    rest = level[i] + 1 - level[j]
                    while rest:
                        period, rest = rest, period % rest
            out[c], head = period, tail
    return found


def balance(indptr, indices, forward, backward):
    """Weights w with w[i] P[i, j] = w[j] P[j, i] on a spanning forest. `backward` holds P[j, i] for each P[i, j].

    Returns their mantissas and their binary exponents, which may be far beyond a float's; the worst relative
    imbalance of any edge; and the depth of the forest.
    """
    cdef size_t n = len(indptr) - 1, root, head = 0, tail = 0
    mantissas, exponents = np.zeros(n), np.zeros(n, np.int64)
    order, levels = np.empty(n, np.int64), np.zeros(n, np.int64)
    cdef const int64_t* edges = integers_of(indptr)
    cdef const int64_t* successors = integers_of(indices)
    cdef const double* there = doubles_of(forward)
    cdef const double* back = doubles_of(backward)
    cdef double* mantissa = doubles_of(mantissas)
    cdef int64_t* exponent = integers_of(exponents)
    cdef int64_t* queue = integers_of(order)
    cdef int64_t* level = integers_of(levels)
    cdef int64_t i, j, k, power
    cdef int up, down, carry
    cdef double value, worst = 0
    with nogil:
        for root in range(n):
            if mantissa[root] == 0:
                queue[tail], mantissa[root], tail = root, 0.5, tail + 1
            while head < tail:
                i, head = queue[head], head + 1
                for k in range(edges[i], edges[i + 1]):
                    j = successors[k]
                    value = frexp(mantissa[i] * (frexp(there[k], &up) / frexp(back[k], &down)), &carry)
                    power = exponent[i] + up - down + carry
                    if mantissa[j] == 0:
                        mantissa[j], exponent[j], level[j] = value, power, level[i] + 1
                        queue[tail], tail = j, tail + 1
                    else:
                        # The clamp keeps the ratio finite. A gap of 4 in the exponents is already an imbalance of over
                        # 7/8, which is far beyond any tolerance.
                        worst = max(worst, fabs(ldexp(value / mantissa[j], min(max(power - exponent[j], -4), 4)) - 1))
    return mantissas, exponents, worst, int(levels.max())


def exp(values):
    """The exponentials of a vector, with the same bits on every machine."""
    out = np.concatenate([values, np.zeros(PAD)])
    kernels.exponentiate(len(values), doubles_of(out))
    return out[:len(values)]
