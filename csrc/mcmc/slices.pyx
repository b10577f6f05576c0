"""Slice sampling along each coordinate in turn, by stepping out and shrinking: Neal, "Slice sampling" (2003).

Each chain is a small state machine that asks for one value of the target a round. So a chain goes on to
its next coordinate without waiting, and a vectorised target is called for all that have not finished.
An integer is sampled as a real number whose density is constant on the unit interval around it.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int64_t, uint64_t

from mcx._native.buffers cimport doubles_of
from mcx._native.engines.stream cimport philox4x64
from mcx._native.fill.tile cimport ONE
from mcx._native.mcmc.transition_kernels cimport TransitionKernel, copy_row
from mcx._native.simd.kernels cimport PAD, kernels, unit

import numpy as np

cnp.import_array()


cdef enum:
    MOST_STEPS = 64  # Neal's limit m on stepping out. The steps are shared at random between the two ends.
    LEFT = 0
    RIGHT = 1
    SHRINKING = 2


# One chain's search along coordinate j. `start`, `trial` and `ends` are offsets from the chain's state.
cdef struct Search:
    uint64_t words[4]
    uint64_t drawn
    int64_t j, stage
    int64_t steps[2]
    double level, start, trial
    double ends[2]
    bint moved


@cython.final
cdef class SliceKernel(TransitionKernel):
    """One slice-sampling update of each coordinate of the block. `widths` holds the intervals' initial widths."""

    cdef const double* widths
    cdef double* depths  # for each chain and coordinate, the log-density less the level of the slice
    cdef Search* searches
    cdef uint64_t* active
    cdef double* totals
    cdef readonly object report  # for each chain and coordinate, the distance moved in all

    def __init__(self, context, widths):
        cdef size_t width = self.chains.width
        self.owned.append(widths)
        self.widths, self.depths = doubles_of(widths), <double*>self.allocate(width * self.k + PAD)
        self.searches = <Search*>self.allocate(width * sizeof(Search) // 8)
        self.active = <uint64_t*>self.allocate(width)
        self.report = np.zeros((self.chains.n, self.k))
        self.totals = doubles_of(self.report)

    cdef inline uint64_t _word(self, Search* s, size_t chain, uint64_t t) noexcept nogil:
        if s.drawn % 4 == 0:
            s.words[0], s.words[1], s.words[2], s.words[3] = t, self.chains.number + chain, self.number, s.drawn
            philox4x64(s.words, self.chains.key)
        s.drawn += 1
        return s.words[(s.drawn - 1) % 4]

    cdef void _begin(self, Search* s, size_t chain, size_t slot, uint64_t t) noexcept nogil:
        cdef double width = self.widths[s.j]
        s.level = self.chains.logp[chain] - self.depths[slot * self.k + s.j]
        s.start = unit(self._word(s, chain, t)) - 0.5 if self.is_integer[s.j] else 0
        cdef uint64_t word = self._word(s, chain, t)
        s.ends[LEFT] = s.start - width * unit(word)
        s.ends[RIGHT] = s.ends[LEFT] + width
        s.steps[LEFT] = word % MOST_STEPS
        s.steps[RIGHT], s.stage = MOST_STEPS - 1 - s.steps[LEFT], LEFT

    cdef inline double _value(self, const Search* s, size_t chain) noexcept nogil:
        cdef double x = self.chains.x[chain * self.chains.d + self.block[s.j]]
        return x + (floor(s.trial + 0.5) if self.is_integer[s.j] else s.trial)

    cdef bint _next_point(self, Search* s, size_t chain, size_t slot, uint64_t t, double* point) noexcept nogil:
        """Write the next point at which the chain needs the target, unless its step is over."""
        cdef const double* x = self.chains.x + chain * self.chains.d
        cdef double value
        while s.j < self.k:
            while s.stage != SHRINKING and s.steps[s.stage] == 0:
                s.stage += 1
            if s.stage == SHRINKING:
                s.trial = s.ends[LEFT] + (s.ends[RIGHT] - s.ends[LEFT]) * unit(self._word(s, chain, t))
            else:
                s.trial = s.ends[s.stage]
            value = self._value(s, chain)
            # The state is in its own slice without asking, so the search ends whatever the target does.
            if value == x[self.block[s.j]]:
                self._take(s, chain, slot, t, self.chains.logp[chain], True)
            # From 2^53 on, a double cannot hold every integer, so an integer so large counts as outside the slice.
            elif not fabs(value) < (2.0**53 if self.is_integer[s.j] else INFINITY):
                self._take(s, chain, slot, t, -INFINITY, False)
            else:
                copy_row(point, x, self.chains.d)
                point[self.block[s.j]] = value
                return True
        return False

    cdef void _take(self, Search* s, size_t chain, size_t slot, uint64_t t, double found, bint inside) noexcept nogil:
        """Take the log-density at the trial point, and step out, shrink the interval or move there."""
        cdef double* x = self.chains.x + chain * self.chains.d + self.block[s.j]
        cdef double value
        if s.stage != SHRINKING:
            s.steps[s.stage] = s.steps[s.stage] - 1 if inside else 0
            s.ends[s.stage] += inside * (2 * s.stage - 1) * self.widths[s.j]
        elif not inside:
            s.ends[s.trial > s.start] = s.trial
        else:
            value = self._value(s, chain)
            s.moved |= value != x[0]
            self.totals[chain * self.k + s.j] += fabs(s.trial - s.start)
            x[0], self.chains.logp[chain], s.j = value, found, s.j + 1
            if s.j < self.k:
                self._begin(s, chain, slot, t)
            else:
                self.accepted[chain] += s.moved

    cdef int step(self, size_t first, size_t n, uint64_t t, bint resuming) except -1 nogil:
        cdef size_t c, i, j, asked, d = self.chains.d
        cdef Search* s
        for c in range(n):
            s, self.active[c] = self.searches + c, c
            s.drawn = s.j = s.moved = 0
            for j in range(self.k):
                (<uint64_t*>self.depths)[c * self.k + j] = self._word(s, first + c, t)
        kernels.exponential(n * self.k, self.depths, self.depths, &ONE)
        for c in range(n):
            self._begin(self.searches + c, first + c, c, t)

        while True:
            asked = 0
            for c in self.active[:n]:
                self.active[asked] = c
                asked += self._next_point(self.searches + c, first + c, c, t, self.points + asked * d)
            n = asked
            if n == 0:
                return 0
            self.target.values(n, d, self.points, self.found)
            for i in range(n):
                c, s = self.active[i], self.searches + self.active[i]
                if self.found[i] == INFINITY:
                    self.refuse(self.points + i * d, INFINITY, False)
                self.nan_counts[first + c] += self.found[i] != self.found[i]
                self._take(s, first + c, c, t, self.found[i], self.found[i] >= s.level)
