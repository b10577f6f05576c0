cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Matrix:
    cdef object panels
    cdef const double* entries
    cdef size_t rows, columns

    cdef void times(self, size_t n, double* out, const double* x) noexcept nogil


cdef class Layer:
    cdef readonly tuple arrays
    cdef readonly size_t d

    cdef void forward(self, size_t n, double* x, double* logs, double* spare) noexcept nogil
    cdef void backward(self, size_t n, double* z, double* spare) noexcept nogil


@cython.final
cdef class Unbounding(Layer):
    cdef const double* low
    cdef const double* high
    cdef object bounded
    cdef const int64_t* columns
    cdef size_t count

    cdef void pull(self, size_t n, const double* x, double* gradients) noexcept nogil


@cython.final
cdef class Flow(Layer):
    cdef readonly tuple layers
    cdef object addresses
    cdef void** parts
    cdef size_t count
