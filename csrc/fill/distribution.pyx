"""An element-wise distribution: parameters and a sampler, behind NumPy's calling convention."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject, PyTypeObject

from mcx._native.engines.stream cimport MAX_PARAMS
from mcx._native.fill.arguments cimport Joint, Parameter, checked_out, float_type, lay_out
from mcx._native.fill.operand cimport bind_constant
from mcx._native.fill.recipe cimport are_few, draw_few, draw_one, follow, is_moderate, plan_scalars, refusal
from mcx._native.fill.scalars cimport array_of_shape, array_of_size, read_real, read_truncated
from mcx._native.fill.source cimport Plan, enter, leave, raise_if_fatal
from mcx._native.fill.tile cimport SAW_NAN
from mcx._native.simd.kernels cimport kernels, likely, unlikely

import warnings

import numpy as np

cnp.import_array()

cdef object _float64 = np.float64, _float32 = np.float32


# The functions below are fast only where the number of parameters is a constant, so inlining them is not optional.
cdef extern from *:
    """
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    """
    double float_in "PyFloat_AS_DOUBLE"(PyObject* number)


cdef inline object _to_python(Value value, int typenum):
    if typenum == cnp.NPY_DOUBLE:
        return value.real
    if typenum == cnp.NPY_INT64:
        return value.integer
    if typenum == cnp.NPY_FLOAT:
        return value.single
    return (<char*>&value)[0] != 0


cdef inline bint _read(PyObject* argument, bint is_count, Value* out) noexcept:
    if likely(argument.ob_type == <PyTypeObject*>float and not is_count):  # without counting a reference
        out.real = float_in(argument)
        return True
    return read_truncated(<object>argument, &out.integer) if is_count else read_real(<object>argument, &out.real)


cdef inline object _draw_scalar(
    Distribution distribution, Source source, const Recipe* recipe, int n, int typenum, const Value* p
):
    cdef Value result
    cdef bint borrowed = enter(source)
    cdef int status = draw_one(&source.engine, recipe, n, p, &result)
    leave(source, borrowed)
    if unlikely(status):
        distribution.warn(raise_if_fatal(status), None, p, None, 1)
    return _to_python(result, typenum)


cdef inline object _call(Distribution distribution, Source source, int n, PyObject** arguments, Py_ssize_t count):
    """Serve a call whose n parameters are all valid scalars, or return NotImplemented."""
    cdef Value p[MAX_PARAMS]
    cdef const Recipe* recipe = &distribution.recipe
    cdef int k, typenum = distribution.typenum if distribution.typenum >= 0 else cnp.NPY_DOUBLE
    if unlikely(count > n + 1 and arguments[n + 1] != <PyObject*>_float64):
        if arguments[n + 1] != <PyObject*>_float32 or distribution.check32 != NULL:
            return NotImplemented
        recipe, typenum = &distribution.recipe32, cnp.NPY_FLOAT
    for k in range(n):
        if unlikely(not _read(arguments[k], recipe.limits[k].is_count, &p[k])):
            return NotImplemented
    if unlikely(refusal(recipe, n, p)):
        return NotImplemented
    if arguments[n] == <PyObject*>None:
        return _draw_scalar(distribution, source, recipe, n, typenum, p)
    return distribution._draw_array(source, recipe, p, array_of_size(<object>arguments[n], typenum))


@cython.final
cdef class Distribution(FastPath):
    """An element-wise distribution. Make one with `define` or `define_discrete`, then chain the `with_` methods.

    It is also the fast path of any method whose arguments are its parameters, `size`, and perhaps `dtype`.
    """

    cdef Distribution with_shortcut(self, Shortcut shortcut, bint draws_ahead=True):
        """Add a function for single draws. Pass draws_ahead=False if it is as fast as reading a window."""
        self.recipe.shortcut, self.recipe.draws_ahead = shortcut, draws_ahead
        return self

    cdef Distribution with_input(self, int which):
        """Declare that the values are exactly those of one `Input`, so a call without arguments can read its window."""
        self.bare_input = which
        return self

    cdef Distribution with_float32(self, Sampler sampler, Check check=NULL):
        """Add a sampler that writes float32 itself. Without one, float64 values are rounded."""
        self.recipe32.sampler, self.recipe32.convert, self.check32 = sampler, NULL, check
        return self

    cdef Distribution with_conflict(self, Conflict conflict, tuple refusals):
        """Add a joint constraint on the parameters, and the (exception type, message) of each way to violate it."""
        self.recipe.conflict = self.recipe32.conflict = conflict
        self.refusals += refusals
        return self

    @property
    def has_float32_bounds(self):
        """Whether float32 needs a check that only `draw` makes."""
        return self.check32 != NULL

    def draw(self, Source source not None, size, dtype, out, first=None, second=None, third=None, fourth=None):
        """Draw with one value for each parameter. Nothing is drawn unless every argument is valid."""
        cdef Plan plan
        cdef Value scalars[MAX_PARAMS]
        cdef Value result
        cdef list arrays = None
        cdef int k, typenum = self.typenum if self.typenum >= 0 else float_type(dtype, self.name)
        cdef const Recipe* recipe = &self.recipe32 if typenum == cnp.NPY_FLOAT else &self.recipe
        cdef Joint joint = Joint(recipe.conflict, <PyObject*>self.refusals, NULL)
        if typenum == cnp.NPY_FLOAT:
            joint.check = self.check32
        follow(&plan, recipe)

        if out is not None:
            out = checked_out(out, size, typenum, self.any_order)
        for k in range(plan.count):
            value = first if k == 0 else second if k == 1 else third if k == 2 else fourth
            array = (<Parameter>self.parameters[k]).take(value, &scalars[k].real)
            plan.watch |= not (recipe.bounded or (array is None and is_moderate(recipe, scalars[k].real)))
            if array is None:
                bind_constant(&plan.operands[k], &scalars[k])
            else:
                if arrays is None:
                    arrays = [None] * plan.count
                arrays[k] = array
        plan.out = <char*>&result
        out = lay_out(&plan, self.names, arrays, &joint, out, size, typenum)

        cdef int status = source.fill(&plan, out, arrays)
        if status:
            self.warn(status, arrays, scalars, out, 2)
        return _to_python(result, typenum) if out is None else out

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        """Run the fast path. It is specialised for 0, 1 and 2 parameters, so that its loops unroll."""
        if self.recipe.count == 1:
            return _call(self, source, 1, arguments, count)
        if self.recipe.count == 2:
            return _call(self, source, 2, arguments, count)
        if self.recipe.count == 0:
            return _call(self, source, 0, arguments, count)
        return _call(self, source, self.recipe.count, arguments, count)

    cdef object _draw_array(self, Source source, const Recipe* recipe, const Value* p, object out):
        cdef Plan plan
        cdef bint borrowed
        cdef int status
        if out is None:
            return NotImplemented
        cdef size_t n = cnp.PyArray_SIZE(<cnp.ndarray>out)
        if are_few(&source.engine, recipe, n):
            borrowed = enter(source)
            status = draw_few(&source.engine, recipe, p, n, <Value*>cnp.PyArray_DATA(<cnp.ndarray>out))
            leave(source, borrowed)
            raise_if_fatal(status)
        else:
            plan_scalars(&plan, recipe, p)
            plan.out, plan.n = cnp.PyArray_BYTES(<cnp.ndarray>out), n
            status = source.fill(&plan, out, None)
        if status:
            self.warn(status, None, p, out, 1)
        return out

    cdef int warn(self, int status, list arrays, const Value* scalars, values, int stacklevel) except -1:
        """Warn of NaN or overflow, unless the values are infinite only where a parameter is infinite too."""
        cdef int k
        nan, infinite, asked = [], [], False
        for k, name in enumerate(self.names):
            given = scalars[k].real if arrays is None or arrays[k] is None else np.asarray(arrays[k])
            if np.isnan(given).any():
                nan.append(name)
            if np.isinf(given).any():
                infinite.append(name)
                asked = asked | np.isinf(given)
        if status & SAW_NAN:
            cause = f"{nan[0]} is NaN" if nan else f"{' or '.join(infinite or self.names)} is too large"
            warnings.warn(f"{self.name} returned NaN because {cause}", RuntimeWarning, stacklevel)
        elif not (self.passes_infinity and infinite and (values is None or np.all(asked | np.isfinite(values)))):
            message = f"overflow in {self.name}: values for this {' and '.join(self.names)} are too large to hold"
            warnings.warn(message, RuntimeWarning, stacklevel)
        return 0


@cython.final
cdef class ByDimensions(FastPath):
    """The fast path of `rand` and `randn`, whose arguments are the lengths of the result's axes."""

    cdef Distribution distribution

    def __cinit__(self, Distribution distribution not None):
        self.distribution, self.bare_input = distribution, distribution.bare_input

    cdef object call(self, Source source, PyObject** arguments, Py_ssize_t count):
        if count == 0:
            return _draw_scalar(self.distribution, source, &self.distribution.recipe, 0, cnp.NPY_DOUBLE, NULL)
        out = array_of_shape(arguments, count, cnp.NPY_DOUBLE)
        return self.distribution._draw_array(source, &self.distribution.recipe, NULL, out)


cdef Distribution define(str name, Sampler sampler, tuple parameters, bint light_tailed=False, bint bounded=False):
    """Make a continuous distribution. `Recipe`, in recipe.pxd, explains `light_tailed` and `bounded`."""
    cdef Distribution distribution = Distribution.__new__(Distribution)
    cdef Recipe* recipe = &distribution.recipe
    cdef Parameter parameter
    distribution.name, distribution.parameters, distribution.typenum = name, parameters, -1
    distribution.arity = len(parameters) + 2  # with size and dtype
    distribution.names = tuple([parameter.name for parameter in parameters])
    distribution.refusals = tuple([(ValueError, parameter.message) for parameter in parameters])
    distribution.any_order, distribution.passes_infinity = not parameters, light_tailed
    recipe.sampler, recipe.itemsize, recipe.draws_ahead = sampler, 8, True
    recipe.light_tailed, recipe.bounded = light_tailed, bounded or not parameters
    for parameter in parameters:
        recipe.limits[recipe.count] = parameter.limits
        recipe.count += 1
    distribution.recipe32 = distribution.recipe
    distribution.recipe32.itemsize, distribution.recipe32.convert = 4, kernels.to_float32
    return distribution


cdef Distribution define_discrete(str name, Sampler sampler, tuple parameters):
    """Make a discrete distribution, whose values are int64."""
    cdef Distribution distribution = define(name, sampler, parameters, False, True)
    distribution.typenum, distribution.arity = cnp.NPY_INT64, len(parameters) + 1
    return distribution
