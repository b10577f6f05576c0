"""Hamiltonian Monte Carlo: Duane, Kennedy, Pendleton and Roweth (1987), and Neal (2011).

All the chains take the same number of leapfrog steps, so that each of those is one call of the gradient, and the
log-density is needed only at the end. That number varies from one trajectory to the next, and each chain's step size
varies too, so that no period of the dynamics can be hit every time. Neither depends on the state.

The dynamics are those of the unbounded coordinates. The momentum is a standard normal, and the velocity is a linear map
of it, whose square is the inverse mass matrix.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, exp, fabs, ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of
from mcx._native.mcmc.flows cimport Layer, Matrix, Unbounding
from mcx._native.mcmc.metropolis cimport DrawingKernel
from mcx._native.mcmc.transition_kernels cimport copy_row

import numpy as np

cnp.import_array()

cdef enum:
    # One trajectory in this many takes a step that is 2, 4, 8 or 16 times shorter. That frees a chain from a region
    # which is too stiff for the usual step.
    CAUTIOUS = 8
    HALVINGS = 4

cdef double JITTER = 0.3  # The other steps are spread over this share of the step size.
cdef double DIVERGENT = 1000  # Stan's limit on the error in the energy, which a stable trajectory never approaches.
cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15  # The multiples of 2**64 over the golden ratio are spread most evenly.


cdef enum Fate:
    MOVING, LOST, DIVERGED  # A trajectory is lost if it meets a gradient that is NaN, as outside the support.


cdef inline uint64_t _leapfrogs(uint64_t t, double longest) noexcept nogil:
    """Return the number of leapfrog steps at step t, which is between a third of `longest` and all of it."""
    return max(<uint64_t>(longest * (1 + ldexp(<double>(t * GOLDEN >> 11), -52)) / 3 + 0.5), 1)


def leapfrogs(uint64_t first, size_t count, double longest):
    """Return the number of leapfrog steps at each of `count` steps, from step `first` on."""
    cdef size_t i
    result = np.empty(count)
    cdef double* out = doubles_of(result)
    for i in range(count):
        out[i] = _leapfrogs(first + i, longest)
    return result


@cython.final
cdef class HamiltonianKernel(DrawingKernel):
    """The kernel, which must be alone in its sweep. `gradient(x)` returns contiguous floats in the shape of x.

    A momentum p has the velocity ``scales * (p + (p @ axes.T * (stretches - 1)) @ axes)``, where the rows of `axes` are
    orthonormal.
    """

    cdef object gradient, rows
    cdef Unbounding bounds
    cdef const double* scales
    cdef Matrix inward, outward  # Both are None without axes. With many, `inward` alone is the whole correction.
    cdef double step_size, longest
    cdef double* gradients  # at each chain's state
    cdef double* x  # the data of `rows`: where the trajectories are
    cdef double* new_gradients  # there
    cdef double* positions
    cdef double* momenta
    cdef double* change
    cdef double* spare
    cdef double* along
    cdef double* steps
    cdef double* log_jacobians
    cdef double* old_logs
    cdef uint64_t* fates
    cdef double* totals
    # For each chain, among its trajectories with the usual step size: the number that stayed in the support, the sum
    # of their probabilities of acceptance, and the number that left it.
    cdef readonly object report

    def __init__(self, context, barker, gradient, Unbounding bounds not None, metric, double step_size, double longest):
        cdef size_t n = self.chains.n, d = self.chains.d
        scales, axes, stretches = metric
        if (bounds.d, *scales.shape, *axes.shape) != (d, d, len(stretches), d) or len(stretches) > d:
            raise ValueError("the metric does not have the chains' coordinates")
        if self.chains.width != n or not self.moves_all:
            raise ValueError("the chains must move together, along all their coordinates")
        self.gradient, self.bounds, self.step_size, self.longest = gradient, bounds, step_size, longest
        self.owned.append(scales)
        self.scales = doubles_of(scales)
        if 2 * len(stretches) > d:  # BLAS may round this product in several ways, and einsum has only one.
            self.inward = Matrix(np.einsum("ri,rj->ij", axes * (stretches - 1)[:, None], axes))
        elif len(stretches):
            self.inward, self.outward = Matrix(axes.T * (stretches - 1)), Matrix(axes)
        self.reserve(1)
        self.rows = self.chains.states.copy()
        self.x = doubles_of(self.rows)
        self.gradients, self.new_gradients = <double*>self.allocate(n * d), <double*>self.allocate(n * d)
        self.positions, self.momenta = <double*>self.allocate(n * d), <double*>self.allocate(n * d)
        self.change, self.spare = <double*>self.allocate(n * d), <double*>self.allocate(n * d)
        self.along, self.steps = <double*>self.allocate(n * d), <double*>self.allocate(n)
        self.log_jacobians, self.old_logs = <double*>self.allocate(n), <double*>self.allocate(n)
        self.fates, self.report = <uint64_t*>self.allocate(n), np.zeros((n, 3))
        self.totals = doubles_of(self.report)
        self._differentiate()
        memcpy(self.gradients, self.new_gradients, 8 * n * d)

    cdef int _differentiate(self) except -1 with gil:
        """Find the gradients at x. Every chain has its row in each call, so that the function always rounds alike."""
        found = self.gradient(self.rows)
        if found.shape != self.rows.shape:
            raise ValueError("the gradient has the wrong shape")
        memcpy(self.new_gradients, doubles_of(found), 8 * self.chains.n * self.chains.d)
        self.bounds.pull(self.chains.n, self.x, self.new_gradients)
        return 0

    cdef void _stretch(self, size_t n, double* rows) noexcept nogil:
        """Stretch the rows along the metric's axes."""
        cdef size_t i
        if self.inward is None:
            return
        if self.outward is None:
            self.inward.times(n, self.spare, rows)
        else:
            self.inward.times(n, self.along, rows)
            self.outward.times(n, self.spare, self.along)
        for i in range(n * self.chains.d):
            rows[i] += self.spare[i]

    cdef double _kinetic(self, size_t c) noexcept nogil:
        cdef size_t j, d = self.chains.d
        cdef const double* p = self.momenta + c * d
        cdef double even = 0, odd = p[d - 1] * p[d - 1] if d % 2 else 0
        for j in range(d // 2):
            even += p[2 * j] * p[2 * j]
            odd += p[2 * j + 1] * p[2 * j + 1]
        return (even + odd) / 2

    cdef void _kick(self, size_t n, double share) noexcept nogil:
        """Change the momenta by this share of a step, and end the trajectories that have gone wrong."""
        cdef size_t c, j, d = self.chains.d
        cdef double step, kinetic
        for c in range(n):
            for j in range(d):
                self.change[c * d + j] = self.new_gradients[c * d + j] * self.scales[j]
        self._stretch(n, self.change)
        for c in range(n):
            if self.fates[c] != MOVING:
                continue
            step = share * self.steps[c]
            for j in range(c * d, c * d + d):
                self.momenta[j] += step * self.change[j]
            # The reverse trajectory has the same kinetic energies, so this test keeps the move reversible.
            kinetic = self._kinetic(c)
            if not kinetic < DIVERGENT + 10 * d:
                self.fates[c] = LOST if kinetic != kinetic else DIVERGED

    cdef bint _drift(self, size_t n) noexcept nogil:
        """Move the positions by a step, and return whether any trajectory goes on. An ended one waits at its start."""
        cdef size_t c, j, d = self.chains.d
        cdef bint is_finite, any_moves = False
        memcpy(self.change, self.momenta, 8 * n * d)
        self._stretch(n, self.change)
        for c in range(n):
            for j in range(d):
                self.positions[c * d + j] += self.steps[c] * self.scales[j] * self.change[c * d + j]
        memcpy(self.x, self.positions, 8 * n * d)
        (<Layer>self.bounds).backward(n, self.x, self.spare)
        for c in range(n):
            is_finite = True
            for j in range(c * d, c * d + d):
                is_finite &= fabs(self.x[j]) < INFINITY
            if self.fates[c] == MOVING and not is_finite:
                self.fates[c] = DIVERGED
            if self.fates[c] != MOVING:
                copy_row(self.x + c * d, self.chains.x + c * d, d)
            any_moves |= self.fates[c] == MOVING
        return any_moves

    cdef void _unbound(self, size_t n) noexcept nogil:
        """Set the positions and the log-Jacobians from x. A trajectory that starts or ends on a bound is lost."""
        cdef size_t c
        memcpy(self.positions, self.x, 8 * n * self.chains.d)
        for c in range(n):
            self.log_jacobians[c] = 0
        (<Layer>self.bounds).forward(n, self.positions, self.log_jacobians, self.spare)
        for c in range(n):
            if self.fates[c] == MOVING and self.log_jacobians[c] == -INFINITY:
                self.fates[c] = LOST

    cdef int propose(self, size_t first, size_t n, uint64_t t) except -1 nogil:
        cdef size_t c, j, d = self.chains.d
        cdef uint64_t left = _leapfrogs(t, self.longest)
        cdef double u
        memcpy(self.x, self.chains.x, 8 * n * d)
        memcpy(self.new_gradients, self.gradients, 8 * n * d)
        for c in range(n):
            u, self.fates[c], self.old_logs[c] = self.uniform(c, 0, t) * CAUTIOUS, MOVING, self.chains.logp[c]
            if u < 1:
                self.steps[c] = ldexp(self.step_size, -1 - <int>(u * HALVINGS))
            else:
                self.steps[c] = self.step_size * (1 + JITTER * ((u - 1) / (CAUTIOUS - 1) - 0.5))
            for j in range(d):
                self.momenta[c * d + j] = self.normal(c, j, t)
        self._unbound(n)
        for c in range(n):
            self.corrections[c] = self._kinetic(c) + self.log_jacobians[c]

        self._kick(n, 0.5)
        while left and self._drift(n):
            self._differentiate()
            left -= 1
            self._kick(n, 1 if left else 0.5)

        self._unbound(n)
        for c in range(n):
            self.corrections[c] -= self._kinetic(c) + self.log_jacobians[c]
            if self.fates[c] != MOVING:
                copy_row(self.x + c * d, self.chains.x + c * d, d)
                self.corrections[c] = -INFINITY
        memcpy(self.proposed, self.x, 8 * n * d)
        memcpy(self.points, self.x, 8 * n * d)
        return 0

    cdef void settle(self, size_t first, size_t n, uint64_t t) noexcept nogil:
        cdef size_t c, d = self.chains.d
        cdef double gain
        for c in range(n):
            gain = self.found[c] - self.old_logs[c] + self.corrections[c]
            # A trajectory that ends outside the support has the gain -inf, and is merely rejected.
            self.divergences[c] += self.fates[c] == DIVERGED or -INFINITY < gain < -DIVERGENT
            if self.uniform(c, 0, t) * CAUTIOUS < 1:
                continue
            if self.fates[c] == LOST or not self.found[c] > -INFINITY:
                self.totals[3 * c + 2] += 1
            else:
                self.totals[3 * c] += 1
                self.totals[3 * c + 1] += 1 if gain > 0 else exp(gain) if gain > -DIVERGENT else 0
        c = 0
        while self.taken[c] < n:
            copy_row(self.gradients + self.taken[c] * d, self.new_gradients + self.taken[c] * d, d)
            c += 1
