"""The accumulator: all that a run keeps of its draws, in memory that does not grow with their number."""

cimport cython
cimport numpy as cnp

from mcx._native.estimators.extremes import merged, with_rows
from mcx._native.estimators.sums import new_sums

cnp.import_array()


cdef object _added(sums, rows, counts):
    if sums is None:
        sums = new_sums(1 if counts is None else len(counts), cnp.PyArray_DIM(<cnp.ndarray?>rows, 1))
    if not sums.add(cnp.PyArray_GETCONTIGUOUS(<cnp.ndarray?>rows), 0, counts):
        raise OverflowError("a sum of the function's values is beyond the range of a float: rescale the function")
    return sums


cdef object _joined(sums, other, size_t groups, size_t group):
    """Merge the other's groups into a run's, from `group` on. A run that has no sums yet may take them over."""
    if sums is None:
        if other.groups == groups:
            return other
        sums = type(other)(groups, other.columns, other.crossed)
    sums.merge(other, group)
    return sums


@cython.final
cdef class Accumulator:
    """The sums and extreme values of one job or of a whole run. Merging in a fixed order gives fixed bits."""

    cdef public object sums  # The moments of the model's rows, for each stratum or replicate.
    cdef public object weights  # The moments of the importance weights.
    cdef public object residuals  # The moments of what `Model.residuals` gives.
    cdef public object extremes, residual_extremes  # The largest and smallest values, for the tail diagnostics.
    cdef public size_t group  # The group of the whole run that the first group of `sums` belongs to.
    cdef public long long n  # The number of evaluations.
    cdef public bint hit  # Whether the function was ever nonzero.
    cdef public object at_edge  # The sum of the magnitudes of the rows whose points were moved off an end of an axis.
    cdef readonly list units  # A job's rows themselves, only for a running estimate or a design that learns.

    def __cinit__(
        self, sums=None, weights=None, residuals=None, extremes=None, residual_extremes=None,
        size_t group=0, long long n=0, bint hit=False, at_edge=0.0, units=(),
    ):
        self.sums, self.weights, self.residuals = sums, weights, residuals
        self.extremes, self.residual_extremes = extremes, residual_extremes
        self.group, self.n, self.hit, self.at_edge, self.units = group, n, hit, at_edge, list(units)

    def __reduce__(self):
        """This form is for workers, and never for storage."""
        moments, extremes = (self.sums, self.weights, self.residuals), (self.extremes, self.residual_extremes)
        return Accumulator, (*moments, *extremes, self.group, self.n, self.hit, self.at_edge, self.units)

    def add(self, rows, draws, counts):
        """Add rows to the first group, or `counts` of them to each group. The tails are those of `draws`."""
        self.sums = _added(self.sums, rows, counts)
        self.extremes = with_rows(self.extremes, draws, self.weights is not None)

    def add_residuals(self, rows, draws, counts):
        self.residuals = _added(self.residuals, rows, counts)
        self.residual_extremes = with_rows(self.residual_extremes, draws)

    def merge(self, Accumulator other not None, size_t groups):
        """Add a job's results to those of a run that has so many groups. The other accumulator is used up."""
        self.sums = _joined(self.sums, other.sums, groups, other.group)
        self.n, self.hit, self.at_edge = self.n + other.n, self.hit or other.hit, self.at_edge + other.at_edge
        self.extremes = merged(self.extremes, other.extremes)
        if other.residuals is not None:
            self.residuals = _joined(self.residuals, other.residuals, groups, other.group)
            self.residual_extremes = merged(self.residual_extremes, other.residual_extremes)
        if other.weights is not None:
            self.weights = _joined(self.weights, other.weights, 1, 0)
