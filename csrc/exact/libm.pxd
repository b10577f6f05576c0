# The elementary functions that NumPy calls. They are not correctly rounded, so only the same library gives the same
# bits. This is the one place where mcx lets the C library decide a value.

cdef extern from "math.h" nogil:
    double exp(double)
    double log(double)
    double log1p(double)
    double pow(double, double)
