cimport numpy as cnp
from cpython.object cimport PyObject

from mcx._native.engines.stream cimport MAX_PARAMS, Value
from mcx._native.exact.path cimport ExactPath
from mcx._native.exact.state cimport State
from mcx._native.fill.operand cimport Operand
from mcx._native.fill.recipe cimport Limits
from mcx._native.simd.kernels cimport Column


cdef class Elementwise(ExactPath):
    cdef int count  # the number of parameters
    cdef Limits limits[MAX_PARAMS]
    cdef int typenum  # float64, float32, int64, or C's long
    cdef bint takes_bounds  # the parameters are low and high, and the sampler is given low and high - low
    # A long fill has nothing to gain if the sampler is NumPy's own, or if it only calls another bit generator.
    cdef bint is_numpys, is_bare
    cdef Elementwise float32  # the path for dtype=np.float32, or None

    cdef int declare(self, tuple domains, int typenum) except -1
    cdef Value one(self, const State* state, const Value* p) noexcept nogil
    cdef void tile(self, const State* state, size_t n, void* out, const Column* p) noexcept nogil


cdef inline Value value_at(Column column, size_t i) noexcept nogil:
    return (<const Value*>column.at)[i & column.varies]
