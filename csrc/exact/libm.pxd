ctypedef double (*Unary)(double) noexcept nogil
ctypedef double (*Binary)(double, double) noexcept nogil

cdef Unary exp, log
cdef Binary pow
