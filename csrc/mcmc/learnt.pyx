"""Metropolis-Hastings with a learnt proposal, mixed with local moves.

The proposal q is a mixture. Each *component* is one of a few flows, applied to normals of one of a few standard
deviations. At each step a chain picks one of two kinds of move, with a size, whatever its state:

- An *autoregressive* move of size b picks a component with its probability given the state. It keeps sqrt(1 - b**2) of
  the state's normals, and adds b times new ones: the preconditioned Crank-Nicolson proposal of Cotter, Roberts, Stuart
  and White (2013). At b = 1 it picks the component afresh, and so is an independent draw from q. All these are
  reversible with respect to q, so their Hastings correction is log q(x) - log q(y).
- A *random-walk* move adds a normal step that has the shape of one of the flows. It does not involve q, so it keeps the
  chain sound where q is poor or zero.

An integer coordinate is spread evenly over the unit interval around it before each move, and is rounded after it.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.mcmc.flows cimport Layer
from mcx._native.mcmc.metropolis cimport DrawingKernel
from mcx._native.mcmc.transition_kernels cimport copy_row, nearest_integer

import numpy as np

cnp.import_array()

cdef enum:
    MOVE, COMPONENT, CHOICES  # The first uniforms of a step. Those that spread the integers follow.

cdef double NEGLIGIBLE = -40  # A term that is below the greatest by this much in its logarithm is lost in rounding.
# Far out, a flow may squeeze its points below the spacing of floats, and then its density is not that of its draws. A
# proposal is rejected unless its flow gives back the normals that it was made from, to within this.
cdef double ROUND_TRIP = 0.5


cdef inline size_t _pick(const double* totals, size_t count, double u) noexcept nogil:
    """Pick an index by inverse transform, from the running totals of the weights."""
    cdef size_t i, picked = 0
    for i in range(count - 1):
        picked += totals[i] <= u * totals[count - 1]
    return picked


@cython.final
cdef class LearntKernel(DrawingKernel):
    """The kernel, which must be alone in its sweep.

    `weights` has a row for each of the `flows`, and a column for each of the `spreads`. `walks` holds a linear map for
    each flow, which shapes a random walk's steps. A move is a row of `moves`: its probability, its size, and 1 if it
    is a random walk.

    For each point it keeps a *record*: log q, the running totals of the components' densities, and its normals under
    each flow.
    """

    cdef void** maps  # the flows, and then the walks
    cdef size_t flows, spread_count, components, move_count, record_size
    cdef const double* spreads
    cdef const double* constants  # the logarithm of each component's weight over its normalising constant
    cdef const double* weight_totals
    cdef const double* move_totals
    cdef const double* moves
    cdef double* records  # of each chain's state
    cdef double* new_records  # of the proposals
    cdef double* starts
    cdef double* drawn  # the normals from which the proposals are made
    cdef double* gathered
    cdef double* spare
    cdef double* log_jacobians
    cdef uint64_t* picked_moves
    cdef uint64_t* picked_maps
    cdef double* totals
    cdef readonly object report  # for each chain and move, how often it was tried, and how often accepted

    def __init__(self, context, barker, flows, walks, weights, spreads, moves):
        cdef size_t n, width = self.chains.width, d = self.chains.d, first = 0
        maps = [*flows, *walks]
        self.flows, self.spread_count, self.move_count = len(flows), len(spreads), len(moves)
        if {(<Layer?>each).d for each in maps} != {d} or not self.moves_all:
            raise ValueError("the proposal does not have the chains' coordinates")
        if (len(walks), *weights.shape, *moves.shape) != (self.flows, self.flows, len(spreads), len(moves), 3):
            raise ValueError("the proposal's arrays do not match")
        self.components = self.flows * self.spread_count
        self.record_size = 1 + self.components + self.flows * d
        tables = [np.log(weights) - d * np.log(spreads), weights.cumsum(), moves[:, 0].cumsum()]
        addresses = np.array([id(each) for each in maps], np.int64)
        self.owned += [maps, addresses, spreads, moves, tables]
        self.maps, self.spreads, self.moves = <void**>integers_of(addresses), doubles_of(spreads), doubles_of(moves)
        self.constants, self.weight_totals = doubles_of(tables[0]), doubles_of(tables[1])
        self.move_totals = doubles_of(tables[2])

        self.reserve(CHOICES + d * self.has_integers)
        self.records = <double*>self.allocate(self.chains.n * self.record_size)
        self.new_records = <double*>self.allocate(width * self.record_size)
        self.starts, self.gathered = <double*>self.allocate(width * d), <double*>self.allocate(width * d)
        self.drawn = <double*>self.allocate(width * d)
        self.spare, self.log_jacobians = <double*>self.allocate(width * d), <double*>self.allocate(width)
        self.picked_moves, self.picked_maps = <uint64_t*>self.allocate(width), <uint64_t*>self.allocate(width)
        self.report = np.zeros((self.chains.n, self.move_count, 2))
        self.totals = doubles_of(self.report)
        while first < self.chains.n:
            n = min(width, self.chains.n - first)
            self._record(n, self.chains.x + first * d, self.records + first * self.record_size)
            first += n

    cdef void _record(self, size_t n, const double* x, double* records) noexcept nogil:
        """Write the records of n points. Where no flow has a density, log q is -inf."""
        cdef size_t c, f, j, m, d = self.chains.d
        cdef double* record
        cdef const double* z
        cdef double square, term, greatest, total
        for f in range(self.flows):
            memcpy(self.gathered, x, 8 * n * d)
            for c in range(n):
                self.log_jacobians[c] = 0
            (<Layer>self.maps[f]).forward(n, self.gathered, self.log_jacobians, self.spare)
            for c in range(n):
                record, z, square = records + c * self.record_size, self.gathered + c * d, 0
                copy_row(record + 1 + self.components + f * d, z, d)
                for j in range(d):
                    square += z[j] * z[j]
                for j in range(self.spread_count):
                    m = f * self.spread_count + j
                    term = self.constants[m] + self.log_jacobians[c] - square / (2 * self.spreads[j] * self.spreads[j])
                    record[1 + m] = term if term == term else -INFINITY
        for c in range(n):
            record, greatest, total = records + c * self.record_size, -INFINITY, 0
            for m in range(1, 1 + self.components):
                greatest = max(greatest, record[m])
            for m in range(1, 1 + self.components):
                total += exp(record[m] - greatest) if record[m] - greatest > NEGLIGIBLE else 0
                record[m] = total
            record[0] = greatest + log(total) if total > 0 else -INFINITY

    cdef void _draw(self, size_t slot, const double* record, uint64_t t) noexcept nogil:
        """Pick a chain's move and its map, and write the normals that the map is to take to `proposed`."""
        cdef size_t j, f, m, d = self.chains.d
        cdef size_t move = _pick(self.move_totals, self.move_count, self.uniform(slot, MOVE, t))
        cdef double size = self.moves[3 * move + 1], kept
        cdef bint is_walk = self.moves[3 * move + 2] != 0
        cdef double* y = self.proposed + slot * d
        cdef const double* z
        m = _pick(
            self.weight_totals if is_walk or size == 1 else record + 1, self.components,
            self.uniform(slot, COMPONENT, t),
        )
        f = m // self.spread_count
        self.picked_moves[slot], self.picked_maps[slot] = move, f + is_walk * self.flows
        if is_walk:
            for j in range(d):
                y[j] = size * self.normal(slot, j, t)
            return
        z, kept = record + 1 + self.components + f * d, sqrt(1 - size * size)
        size *= self.spreads[m % self.spread_count]
        for j in range(d):
            y[j] = kept * z[j] + size * self.normal(slot, j, t)

    cdef void _map(self, size_t n) noexcept nogil:
        """Pass each row of `proposed` through the map that its chain has picked."""
        cdef size_t c, m, count, d = self.chains.d
        for m in range(2 * self.flows):
            count = 0
            for c in range(n):
                if self.picked_maps[c] == m:
                    copy_row(self.gathered + count * d, self.proposed + c * d, d)
                    count += 1
            if count == 0:
                continue
            (<Layer>self.maps[m]).backward(count, self.gathered, self.spare)
            count = 0
            for c in range(n):
                if self.picked_maps[c] == m:
                    copy_row(self.proposed + c * d, self.gathered + count * d, d)
                    count += 1

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        cdef size_t c, j, d = self.chains.d
        cdef const double* x = self.chains.x + first * d
        cdef const double* starts = x
        cdef double* records = self.records + first * self.record_size
        cdef double* y
        cdef const double* z
        cdef double log_q, new_log_q
        cdef bint is_valid
        if self.has_integers:
            for c in range(n):
                for j in range(d):
                    self.starts[c * d + j] = x[c * d + j] + self.is_integer[j] * (self.uniform(c, CHOICES + j, t) - 0.5)
            starts = self.starts
            self._record(n, starts, records)
        for c in range(n):
            self._draw(c, records + c * self.record_size, t)
        memcpy(self.drawn, self.proposed, 8 * n * d)
        self._map(n)
        for c in range(n):
            if self.picked_maps[c] >= self.flows:
                for j in range(c * d, c * d + d):
                    self.proposed[j] += starts[j]
        self._record(n, self.proposed, self.new_records)

        for c in range(n):
            y, is_valid, self.corrections[c] = self.proposed + c * d, True, 0
            if self.picked_maps[c] < self.flows:
                log_q, new_log_q = records[c * self.record_size], self.new_records[c * self.record_size]
                is_valid, self.corrections[c] = log_q > -INFINITY < new_log_q, log_q - new_log_q
                z = self.new_records + c * self.record_size + 1 + self.components + self.picked_maps[c] * d
                for j in range(d):
                    is_valid &= fabs(z[j] - self.drawn[c * d + j]) < ROUND_TRIP
            for j in range(d):
                is_valid &= fabs(y[j]) < (2.0**51 if self.is_integer[j] else INFINITY)
                y[j] = nearest_integer(y[j]) if self.is_integer[j] else y[j]
            if not is_valid:
                copy_row(y, x + c * d, d)
                self.corrections[c] = -INFINITY
        memcpy(self.points, self.proposed, 8 * n * d)
        return 0

    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil:
        cdef size_t c, seen = 0, size = self.record_size
        cdef double* totals
        for c in range(n):
            totals = self.totals + 2 * ((first + c) * self.move_count + self.picked_moves[c])
            totals[0] += 1
            if self.taken[seen] == c:
                memcpy(self.records + (first + c) * size, self.new_records + c * size, 8 * size)
                totals[1] += 1
                seen += 1
