"""Kernels that propose a state, then accept or reject it: Metropolis et al. (1953), Barker (1965), Hastings (1970).

Each chain has its own counter-based stream. For every GROUP steps, the stream gives one group of words for each normal
that a step needs, and then one group for the acceptance thresholds. So the SIMD code runs along the steps of one chain.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of
from mcx._native.engines.stream cimport BLOCK, Stream, read_groups
from mcx._native.fill.tile cimport ONE, ZERO
from mcx._native.mcmc.transition_kernels cimport ABREAST, CHUNK, Output, TransitionKernel, copy_row, nearest_integer
from mcx._native.sampling.compiled cimport Compiled, evaluate_apart
from mcx._native.simd.kernels cimport GROUP, Column, Walks, kernels, u128, unit

import numpy as np

cnp.import_array()

STEPS_PER_CHUNK = CHUNK


cdef void _read(Stream* stream, u128 group, size_t count, uint64_t* out) noexcept nogil:
    cdef size_t piece
    while count:
        piece = min(count, BLOCK // GROUP - <size_t>(group % (BLOCK // GROUP)))
        read_groups(stream, 0, group, piece, out)
        group, count, out = group + piece, count - piece, out + piece * GROUP


cdef inline size_t _padding(size_t d) noexcept nogil:
    """Round a row's length up to a multiple of 8, which is a number of full vectors at every SIMD level."""
    return (d + 7) // 8 * 8


cdef class MetropolisHastingsKernel(TransitionKernel):
    """The acceptance step that all proposals share. A subclass implements `propose`.

    A proposal is accepted if the logarithm of its Hastings ratio, plus a random threshold, is positive. The threshold
    is exponential for Metropolis' rule and logistic for Barker's.
    """

    def __cinit__(self, context, bint barker, *rest):
        cdef size_t c, width = self.chains.width
        self.barker, self.streams = barker, <Stream*>self.allocate(self.chains.n * sizeof(Stream) // 8)
        for c in range(self.chains.n):
            self.streams[c].key = self.chains.key
        self.words = <uint64_t*>self.allocate((ABREAST * self.k + 1) * GROUP)
        self.thresholds = <double*>self.allocate(_padding(width) * GROUP)
        self.proposed = self.chains.proposed
        self.corrections, self.taken = <double*>self.allocate(width), <uint64_t*>self.allocate(width)

    cdef void refill(self, size_t first, size_t slot, size_t n, uint64_t t) noexcept nogil:
        """Draw GROUP steps' thresholds for at most ABREAST chains, and leave the words for their normals in `words`."""
        cdef Column[2] standard = [ZERO, ONE]
        cdef double* thresholds = self.thresholds + slot * GROUP
        cdef size_t c, each = self.normals * GROUP
        cdef u128 stream
        for c in range(n):
            stream = self.number << 40 | self.chains.number + first + c
            _read(
                self.streams + first + c, (stream << 64) + t // GROUP * (self.normals + 1), self.normals + 1,
                self.words + c * each,
            )
            memcpy(thresholds + c * GROUP, self.words + (c + 1) * each, 8 * GROUP)
        if self.barker:
            kernels.logistic(n * GROUP, thresholds, thresholds, standard)
        else:
            kernels.exponential(n * GROUP, thresholds, thresholds, standard + 1)

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        """Fill `proposed` and its copy `points`, and `corrections` unless they stay 0."""
        return 0

    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil:
        """This hook runs after each step, once `taken` is known."""

    cdef int step(self, size_t first, size_t n, uint64_t t, bint resuming) except -1 nogil:
        cdef size_t c = 0, d = self.chains.d
        if resuming or t % GROUP == 0:
            while c < n:
                self.refill(first + c, c, min(n - c, ABREAST), t)
                c += ABREAST
        self.propose(first, n, t)
        self.target.values(n, d, self.points, self.found)

        cdef double* x = self.chains.x + first * d
        cdef double* logp = self.chains.logp + first
        cdef const double* thresholds = self.thresholds + t % GROUP
        cdef const double* found = self.found
        cdef const double* proposed = self.proposed
        cdef const double* corrections = self.corrections
        cdef uint64_t* taken = self.taken
        cdef size_t count = 0
        for c in range(n):
            if not found[c] < INFINITY:
                if found[c] == INFINITY:
                    self.refuse(proposed + c * d, INFINITY, False)
                self.nan_counts[first + c] += 1
            elif corrections[c] != corrections[c] and found[c] > -INFINITY:
                self.nan_counts[first + c] += 1
            taken[count] = c
            count += found[c] - logp[c] + corrections[c] > -thresholds[c * GROUP]
        taken[count] = n
        for c in taken[:count]:
            copy_row(x + c * d, proposed + c * d, d)
            logp[c] = found[c]
            self.accepted[first + c] += 1
        self.settle(first, n, t)
        return 0


cdef class DrawingKernel(MetropolisHastingsKernel):
    """A Metropolis-Hastings kernel whose proposals each take a normal for every coordinate, and some uniforms."""

    cdef int reserve(self, size_t uniforms) except -1:
        """Set the number of uniforms that one step takes."""
        self.normals = self.k + uniforms
        self.words = <uint64_t*>self.allocate((ABREAST * self.normals + 1) * GROUP)
        self.inputs = <double*>self.allocate(self.chains.width * self.normals * GROUP)
        return 0

    cdef void refill(self, size_t first, size_t slot, size_t n, uint64_t t) noexcept nogil:
        cdef size_t c, i, each = self.normals * GROUP
        cdef double* inputs = self.inputs + slot * each
        MetropolisHastingsKernel.refill(self, first, slot, n, t)
        for c in range(n):
            kernels.box_muller(self.k * GROUP, inputs + c * each, self.words + c * each, NULL)
            for i in range(c * each + self.k * GROUP, (c + 1) * each):
                inputs[i] = unit(self.words[i])


@cython.final
cdef class RandomWalkKernel(MetropolisHastingsKernel):
    """Random-walk Metropolis with normal steps, which are rounded along integer coordinates.

    `factor` is the lower Cholesky factor of the steps' covariance, or a vector of standard deviations.

    If `target_acceptance` is positive, each chain scales its steps toward that acceptance rate by stochastic
    approximation. The gain falls only when the outcome changes between acceptance and rejection (Kesten, 1958), so a
    scale that is far off is corrected geometrically. The count of those changes starts at `changes`.
    """

    cdef const double* factor
    cdef bint is_diagonal
    cdef double target_acceptance
    cdef double* by_chain
    cdef double* increments  # a row for each step
    cdef size_t stride
    cdef Walks* walks  # this and the next three are for the fast path, and are NULL where it does not apply
    cdef double* moves
    cdef double* by_step  # the thresholds
    cdef double* spare
    cdef Tuner* tuners
    cdef double* totals
    cdef readonly object report  # for each chain, the sums of the weighted scales and of the weights

    def __init__(self, context, barker, factor, double target_acceptance, double changes):
        cdef size_t c
        self.owned.append(factor)
        self.factor, self.is_diagonal, self.normals = doubles_of(factor), factor.ndim == 1, self.k
        self.target_acceptance = target_acceptance
        self.stride = (self.chains.width + ABREAST - 1) // ABREAST * ABREAST * self.k
        self.increments = <double*>self.allocate(GROUP * self.stride)
        self.by_chain = <double*>self.allocate(ABREAST * (self.k + 1) * GROUP)
        if self.target.is_compiled and self.moves_all and not self.has_integers and target_acceptance == 0:
            self.walks = <Walks*>self.allocate(sizeof(Walks) // 8)
            self.walks.d, self.walks.width = self.k, _padding(self.k)
            self.walks.states = <double*>self.allocate(ABREAST * self.walks.width)
            self.walks.points = <double*>self.allocate(ABREAST * self.walks.width)
            self.spare = <double*>self.allocate(ABREAST * self.walks.width)
            self.moves = <double*>self.allocate((ABREAST * GROUP + 1) * self.walks.width)
            self.by_step = <double*>self.allocate(GROUP * ABREAST)
        self.tuners, self.report = <Tuner*>self.allocate(3 * self.chains.n), np.zeros((self.chains.n, 2))
        self.totals = doubles_of(self.report)
        for c in range(self.chains.n):
            self.tuners[c] = Tuner(1, changes, 0)

    cdef void refill(self, size_t first, size_t slot, size_t n, uint64_t t) noexcept nogil:
        self._draw(first, slot, n, t)
        kernels.transpose_groups(n * self.k, self.stride, self.increments + slot * self.k, self.by_chain)

    cdef void _draw(self, size_t first, size_t slot, size_t n, uint64_t t) noexcept nogil:
        cdef size_t c, j, i, k = self.k
        MetropolisHastingsKernel.refill(self, first, slot, n, t)
        kernels.box_muller(n * k * GROUP, self.by_chain, self.words, NULL)
        if self.is_diagonal:
            for c in range(n):
                for j in range(k):
                    for i in range(GROUP):
                        self.by_chain[(c * k + j) * GROUP + i] *= self.factor[j]
        else:
            kernels.lower_times_groups(n, k, self.by_chain, self.factor, self.by_chain)

    cdef int fast_path(self, size_t first, size_t n, uint64_t t, uint64_t end, Output output) except -1 nogil:
        """The states stay in padded rows. In `out`, each row's padding is overwritten by the rows that follow it."""
        if self.walks == NULL:
            return 0
        cdef Walks* walks = self.walks
        cdef Compiled function = self.target.compiled
        cdef size_t c, j, d = walks.d, width = walks.width, stride = output.length * walks.d
        cdef double* out = output.points
        cdef double* move
        cdef uint64_t start = t
        cdef bint fits
        for c in range(n):
            copy_row(walks.states + c * width, self.chains.x + (first + c) * d, d)
            walks.logs[c], walks.accepted[c] = self.chains.logp[first + c], 0
        for t in range(start, end):
            move, fits = self.moves + t % GROUP * width, (end - t) * d >= width
            if t == start or t % GROUP == 0:
                self._draw(first, 0, n, t)
                kernels.transpose_groups(n, ABREAST, self.by_step, self.thresholds)
                for c in range(n):
                    kernels.transpose_groups(d, width, self.moves + c * GROUP * width, self.by_chain + c * d * GROUP)
                    for j in range(d):
                        walks.points[c * width + j] = walks.states[c * width + j] + move[c * GROUP * width + j]
            evaluate_apart(function, n, d, walks.points, width, walks.found)
            while not kernels.settle_walks(
                n, walks, self.by_step + t % GROUP * ABREAST, move,
                out if fits else self.spare, stride if fits else width,
            ):
                self._reject_nan(first, n, move)
            for c in range(0 if fits else n):
                copy_row(out + c * stride, walks.states + c * width, d)
            for c in range(n):
                output.logs[c * output.length + t - start] = walks.logs[c]
            out += d
        for c in range(n):
            copy_row(self.chains.x + (first + c) * d, walks.states + c * width, d)
            self.chains.logp[first + c] = walks.logs[c]
            self.accepted[first + c] += walks.accepted[c]
        return 1

    cdef int _reject_nan(self, size_t first, size_t n, const double* move) except -1 nogil:
        """Turn each NaN that the fast path has found into a rejection, and raise an error for +inf."""
        cdef Walks* walks = self.walks
        cdef size_t c, j
        for c in range(n):
            if walks.found[c] == INFINITY:
                for j in range(walks.d):
                    self.spare[j] = walks.states[c * walks.width + j] + move[c * GROUP * walks.width + j]
                self.refuse(self.spare, INFINITY, False)
            if not walks.found[c] < INFINITY:
                walks.found[c] = -INFINITY
                self.nan_counts[first + c] += 1
        return 0

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        cdef size_t c, j, d = self.chains.d, k = self.k
        cdef const double* x = self.chains.x + first * d
        cdef const double* increments = self.increments + t % GROUP * self.stride
        cdef double* y = self.proposed
        cdef double* copy = self.points
        cdef double move
        if self.moves_all and not self.has_integers and self.target_acceptance == 0:
            for j in range(n * d):
                y[j] = x[j] + increments[j]
            memcpy(copy, y, 8 * n * d)
            return 0
        memcpy(y, x, 8 * n * d)
        for c in range(n):
            for j in range(k):
                move = increments[c * k + j] * self.tuners[first + c].scale
                if self.is_integer[j]:
                    # A step that cannot be rounded, or that would leave the exact integers, is dropped.
                    move = nearest_integer(move) if fabs(move) < 2.0**51 else 0
                    move = move if fabs(y[c * d + self.block[j]] + move) < 2.0**53 else 0
                y[c * d + self.block[j]] += move
        memcpy(copy, y, 8 * n * d)
        return 0

    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil:
        cdef size_t c, seen = 0
        cdef Tuner* tuner
        cdef double gain, outcome, scale, rate = self.target_acceptance
        if self.target_acceptance == 0:
            return
        for c in range(n):
            tuner, outcome = self.tuners + first + c, self.taken[seen] == c
            seen += self.taken[seen] == c
            tuner.changes += outcome != tuner.last
            gain, tuner.last = 2 / sqrt(tuner.changes), outcome
            scale = tuner.scale * (1 + outcome * gain * (1 - rate)) / (1 + (1 - outcome) * gain * rate)
            # The bounds keep the scale finite and positive on a target that accepts everything, or nothing.
            tuner.scale = min(max(scale, 1e-12), 1e12)
            # The scale before the first changes of outcome may be off by any factor, and must not count.
            if tuner.changes <= 3:
                self.totals[2 * (first + c)] = self.totals[2 * (first + c) + 1] = 0
            self.totals[2 * (first + c)] += tuner.changes * tuner.scale
            self.totals[2 * (first + c) + 1] += tuner.changes


# The adaptation of one chain: its multiple of `factor`, its count of changes of outcome, and its last outcome.
cdef struct Tuner:
    double scale, changes, last


@cython.final
cdef class IndependenceKernel(MetropolisHastingsKernel):
    """The independence sampler, whose proposals are drawn in Python for CHUNK steps at a time.

    `draw(chunk)` returns that chunk's proposals in shape (chain, step, k + 1), each followed by the proposal's
    log-density there. `density(states)` returns that log-density at the states. It is called at every step unless
    this kernel is `alone` in moving its coordinates.
    """

    cdef object draw, density, drawn
    cdef const double* table
    cdef double* logq
    cdef uint64_t chunk_end
    cdef bint alone

    def __init__(self, context, barker, draw, density, alone):
        self.draw, self.density, self.alone = draw, density, alone
        self.logq = <double*>self.allocate(self.chains.n)
        self._update_logq(0, self.chains.n)

    cdef int _update_logq(self, size_t first, size_t n) except -1 with gil:
        logs = self.density(self.chains.states[first:first + n])
        memcpy(self.logq + first, doubles_of(logs), 8 * n)
        return 0

    cdef int prepare(self, uint64_t t) except -1 nogil:
        if self.chunk_end != t // CHUNK + 1:
            with gil:
                self.drawn = self.draw(t // CHUNK)
                self.table, self.chunk_end = doubles_of(self.drawn), t // CHUNK + 1
        return 0

    cdef inline const double* _row(self, size_t chain, uint64_t t) noexcept nogil:
        return self.table + (chain * CHUNK + t % CHUNK) * (self.k + 1)

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        cdef size_t c, j, d = self.chains.d
        cdef const double* row
        if not self.alone:
            self._update_logq(first, n)
        memcpy(self.proposed, self.chains.x + first * d, 8 * n * d)
        for c in range(n):
            row = self._row(first + c, t)
            for j in range(self.k):
                self.proposed[c * d + self.block[j]] = row[j]
            self.corrections[c] = self.logq[first + c] - row[self.k]
        memcpy(self.points, self.proposed, 8 * n * d)
        return 0

    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil:
        cdef size_t seen = 0
        while self.taken[seen] < n:
            self.logq[first + self.taken[seen]] = self._row(first + self.taken[seen], t)[self.k]
            seen += 1


@cython.final
cdef class UserProposalKernel(MetropolisHastingsKernel):
    """A user's proposal. `proposal(states)` returns the proposed state and the Hastings correction of every chain."""

    cdef object proposal

    def __init__(self, context, barker, proposal):
        self.proposal = proposal

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        with gil:
            proposed, corrections = self.proposal(self.chains.states)
            memcpy(self.proposed, doubles_of(proposed), 8 * n * self.chains.d)
            memcpy(self.corrections, doubles_of(corrections), 8 * n)
        memcpy(self.points, self.proposed, 8 * n * self.chains.d)
        return 0
