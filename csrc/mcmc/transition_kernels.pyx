"""The base class of the compiled transition kernels, and the loop that runs a sweep of them.

The random numbers are counter-based: a function of the run's key, the kernel's position in the sweep, the chain and
the step. So the chains and the steps can be divided among calls, threads and workers without changing a draw.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport isfinite
from libc.string cimport memcpy

from mcx._native.buffers cimport doubles_of, integers_of
from mcx._native.sampling.compiled cimport compiled_from, evaluate

import numpy as np

cnp.import_array()


@cython.final
cdef class Target:
    """A log-density, which is either a compiled function or a Python one.

    If a Python function returns anything but a plain float64 vector, `checked(points, values)` validates and
    converts the result.
    """

    def __cinit__(self, callback, checked, bint is_scalar, bint is_integer):
        self.callback, self.function, self.checked = callback, callback.function, checked
        self.ndim, self.typenum = 2 - is_scalar, cnp.NPY_INT64 if is_integer else cnp.NPY_DOUBLE
        self.is_compiled, self.has_unchecked_rows = callback.is_compiled, callback.row_checks_left > 0
        self.least_safe, self.greatest_safe = callback.safe_integers
        if self.is_compiled:
            self.compiled = compiled_from(callback._capsule)

    cdef int values(self, size_t n, int d, double* points, double* out) except -1 nogil:
        """Write the log-density at n points to `out`. The function may overwrite the points."""
        if self.is_compiled:
            evaluate(self.compiled, n, d, points, out)
            return 0
        with gil:
            return self._call(n, d, points, out)

    cdef int _call(self, size_t n, int d, const double* points, double* out) except -1:
        x = _array_of(self, n, d, points)
        if _needs_checks(self, n, d, points):
            values = self.callback.anything(x)
            self.has_unchecked_rows = self.callback.row_checks_left > 0
            self.least_safe, self.greatest_safe = self.callback.safe_integers
        else:
            try:
                values = self.function(x)
            except (TypeError, ValueError, IndexError):
                values = self.callback.anything(_array_of(self, n, d, points))
        if not (
            cnp.PyArray_CheckExact(values)
            and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE
            and cnp.PyArray_NDIM(values) == 1
            and cnp.PyArray_DIM(values, 0) == n
            and cnp.PyArray_ISCARRAY_RO(values)
        ):
            values = self.checked(_array_of(self, n, d, points), values)
        memcpy(out, cnp.PyArray_DATA(values), 8 * n)
        return 0


cdef bint _needs_checks(Target target, size_t n, int d, const double* points) noexcept:
    """Whether the callback has yet to test the function on such a batch. If not, the function is called directly."""
    cdef size_t i
    for i in range(n * d if target.typenum == cnp.NPY_INT64 else 0):
        if not target.least_safe <= points[i] <= target.greatest_safe:
            return True
    return target.has_unchecked_rows and n > 1


cdef object _array_of(Target target, size_t n, int d, const double* points):
    """Copy the points into a new array. Each call needs its own, since the function may keep it or change it."""
    cdef cnp.npy_intp[2] shape = [n, d]
    cdef size_t i
    x = cnp.PyArray_SimpleNew(target.ndim, shape, target.typenum)
    cdef void* data = cnp.PyArray_DATA(x)
    if target.typenum == cnp.NPY_DOUBLE:
        memcpy(data, points, 8 * n * d)
    else:
        for i in range(n * d):
            (<int64_t*>data)[i] = <int64_t>points[i]
    return x


cdef void* _allocate(list owned, size_t count) except NULL:
    """Allocate `count` zeroed eight-byte words, which last as long as the list.

    The 16 spare words let them start and end on 64-byte cache lines that no other thread writes to.
    """
    owned.append(np.zeros(count + 16))
    return <void*>((<size_t>doubles_of(owned[len(owned) - 1]) + 63) // 64 * 64)


@cython.final
cdef class Chains:
    """Some consecutive chains of a run. Their states and log-densities are changed in place.

    With `in_step`, all the chains make each step together, so that a Python target is called once for all of them.
    """

    def __cinit__(self, states, logs, uint64_t number, key, bint in_step):
        self.states, self.logs, self.x, self.logp = states, logs, doubles_of(states), doubles_of(logs)
        self.n, self.d = states.shape
        self.width = self.n if in_step else min(self.n, ABREAST)
        self.number, self.key[0], self.key[1] = number, key & 0xFFFFFFFFFFFFFFFF, key >> 64
        self.owned = []
        self.points = <double*>_allocate(self.owned, self.width * self.d)
        self.proposed = <double*>_allocate(self.owned, self.width * self.d)


cdef class TransitionKernel:
    """One update of a block of coordinates. `context` is a `KernelContext`, which mcx/mcmc/_plan.py describes."""

    def __cinit__(self, context, *rest):
        cdef Chains chains = <Chains?>context.chains
        block, is_integer = context.block, context.is_integer
        self.chains, self.target, self.number, self.is_stale = chains, context.target, context.number, context.is_stale
        self.counts, self.owned = np.zeros((3, chains.n), np.int64), [block, is_integer]
        self.block, self.is_integer, self.k = integers_of(block), integers_of(is_integer), len(block)
        self.has_integers, self.moves_all = is_integer.any(), block.tolist() == list(range(chains.d))
        self.accepted = integers_of(self.counts)
        self.nan_counts, self.divergences = self.accepted + chains.n, self.accepted + 2 * chains.n
        self.points, self.found = chains.points, <double*>self.allocate(chains.width)

    cdef void* allocate(self, size_t count) except NULL:
        return _allocate(self.owned, count)

    cdef int refresh(self, size_t first, size_t n) except -1 nogil:
        """Evaluate this kernel's target at the current states, whose stored log-densities are out of date."""
        cdef int d = self.chains.d
        cdef size_t c
        memcpy(self.points, self.chains.x + first * d, 8 * n * d)
        self.target.values(n, d, self.points, self.chains.logp + first)
        for c in range(first, first + n):
            if not isfinite(self.chains.logp[c]):
                self.refuse(self.chains.x + c * d, self.chains.logp[c], True)
        return 0

    cdef int refuse(self, const double* x, double value, bint is_state) except -1 nogil:
        """Raise the error for a log-density that no chain can go by, at a current state or at a proposal."""
        cdef int j
        with gil:
            point = []
            for j in range(self.chains.d):
                point.append(x[j])
            where = f"{self.target.callback.name} is {value} at x = {point[0] if self.target.ndim == 1 else point}"
            raise ValueError(
                f"{where}, to which another step of the sweep moved: the steps must share one target"
                if is_state
                else f"{where}, which a chain could never leave: make it -inf there"
            )

    cdef int prepare(self, uint64_t t) except -1 nogil:
        """This hook runs before any chain makes step t, if that step is the first of a call or of a chunk."""
        return 0

    cdef int step(self, size_t first, size_t n, uint64_t t, bint resuming) except -1 nogil:
        """Make step t of n chains. Unless `resuming`, the previous call was for the same chains and step t - 1."""
        return 0

    cdef int fast_path(self, size_t first, size_t n, uint64_t t, uint64_t end, Output out) except -1 nogil:
        """Make and store the steps from t to `end`, with the same bits as `step` but faster, and return 1.

        A kernel that has no faster way does nothing, and returns 0.
        """
        return 0


@cython.final
cdef class Sweep:
    """Transition kernels that update the same chains, one after another, at each step."""

    cdef readonly list kernels
    cdef Chains chains
    cdef object addresses
    cdef size_t count

    def __cinit__(self, list kernels):
        self.kernels, self.count, self.chains = kernels, len(kernels), (<TransitionKernel?>kernels[0]).chains
        self.addresses = np.array([id(<TransitionKernel?>kernel) for kernel in kernels], np.int64)

    def advance(self, uint64_t t, uint64_t steps, points, logs, uint64_t done, uint64_t thin):
        """Make `steps` steps, starting with step t, and store every `thin`th state and its log-density.

        `done` earlier steps have already been made towards filling those arrays, and they count for the thinning.
        """
        cdef void** kernels = <void**>integers_of(self.addresses)
        cdef Output out = Output(doubles_of(points), doubles_of(logs), points.shape[1])
        if points.shape != (self.chains.n, out.length, self.chains.d) or logs.shape != (self.chains.n, out.length):
            raise ValueError("points or logs has the wrong shape")
        if (done + steps) // thin > out.length:
            raise ValueError("points has no room for so many steps")
        if self.chains.width == self.chains.n and not self._is_compiled():
            _advance(self, kernels, t, t + steps, out, done, thin)
        else:
            with nogil:
                _advance(self, kernels, t, t + steps, out, done, thin)

    cdef bint _is_compiled(self):
        cdef TransitionKernel kernel
        for kernel in self.kernels:
            if kernel.target is None or not kernel.target.is_compiled:
                return False
        return True


cdef int _advance(
    Sweep sweep, void** kernels, uint64_t start, uint64_t end, Output out, uint64_t done, uint64_t thin
) except -1 nogil:
    cdef size_t m, first, n, column, d = sweep.chains.d
    cdef uint64_t t, stop, waiting
    while start < end:
        stop = min(end, start // CHUNK * CHUNK + CHUNK)
        for m in range(sweep.count):
            (<TransitionKernel>kernels[m]).prepare(start)
        first = 0
        while first < sweep.chains.n:
            n, column, waiting = min(sweep.chains.width, sweep.chains.n - first), done // thin, thin - done % thin
            if sweep.count == 1 and thin == 1:
                if (<TransitionKernel>kernels[0]).fast_path(first, n, start, stop, _from(out, first, column, d)):
                    first += n
                    continue
            for t in range(start, stop):
                for m in range(sweep.count):
                    if (<TransitionKernel>kernels[m]).is_stale:
                        (<TransitionKernel>kernels[m]).refresh(first, n)
                    (<TransitionKernel>kernels[m]).step(first, n, t, t == start)
                waiting -= 1
                if waiting == 0:
                    _keep(n, d, sweep.chains.x + first * d, sweep.chains.logp + first, _from(out, first, column, d))
                    column, waiting = column + 1, thin
            first += n
        start, done = stop, done + stop - start
    return 0


cdef inline Output _from(Output out, size_t chain, size_t draw, size_t d) noexcept nogil:
    cdef size_t at = chain * out.length + draw
    return Output(out.points + at * d, out.logs + at, out.length)


cdef inline void _keep(size_t n, size_t d, const double* x, const double* logs, Output out) noexcept nogil:
    cdef size_t c
    for c in range(n):
        copy_row(out.points + c * out.length * d, x + c * d, d)
        out.logs[c * out.length] = logs[c]


cdef class GibbsConditionalKernel(TransitionKernel):
    """A draw from a full conditional, which is always accepted. `update(states)` changes all the states in place."""

    cdef object update

    def __init__(self, context, update):
        self.update = update

    cdef int step(self, size_t first, size_t n, uint64_t t, bint resuming) except -1 nogil:
        cdef size_t c
        with gil:
            self.update(self.chains.states)
        for c in range(n):
            self.accepted[c] += 1
        return 0
