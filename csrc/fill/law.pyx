"""An element-wise law: parameters and a sampler, behind NumPy's calling convention."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs

from mcx._native.arguments cimport Parameter, checked_out, float_type, lay_out
from mcx._native.kernels cimport kernels
from mcx._native.operand cimport bind_constant
from mcx._native.source cimport MAX_PARAMS, Plan, Source, start_plan
from mcx._native.tile cimport SAW_NAN

import warnings

import numpy as np

cnp.import_array()

cdef double MODERATE = 1e15


@cython.final
cdef class Law:
    def draw(self, Source source not None, size, dtype, out, first=None, second=None, third=None, fourth=None):
        """Draw with one value for each parameter. Nothing is drawn unless every argument is valid."""
        cdef Plan plan
        cdef double scalars[MAX_PARAMS]
        cdef double result
        cdef list arrays = None
        cdef int k, typenum = self.typenum if self.typenum >= 0 else float_type(dtype, self.name)
        cdef Check check = self.check
        start_plan(&plan, self.sampler, len(self.parameters))
        if typenum == cnp.NPY_FLOAT:
            plan.itemsize = 4
            if self.sampler32 != NULL:
                plan.sampler = self.sampler32
            else:
                plan.convert = kernels.to_float32
            if self.check32 != NULL:
                check = self.check32
        elif typenum == cnp.NPY_BOOL:
            plan.itemsize, plan.convert = 1, kernels.to_int8

        if out is not None:
            out = checked_out(out, size, typenum, self.any_order)
        for k in range(plan.count):
            value = first if k == 0 else second if k == 1 else third if k == 2 else fourth
            array = (<Parameter>self.parameters[k]).take(value, &scalars[k])
            if not (self.light_tailed and array is None and fabs(scalars[k]) < MODERATE):
                plan.watch = not self.bounded
            if array is None:
                bind_constant(&plan.operands[k], &scalars[k])
            else:
                if arrays is None:
                    arrays = [None] * plan.count
                arrays[k] = array
        plan.out = <char*>&result
        out = lay_out(&plan, self.names, arrays, check, out, size, typenum)

        cdef int trouble = source.fill(&plan, out, arrays)
        if trouble:
            self._warn(trouble, arrays, scalars, out)
        if out is not None:
            return out
        if typenum == cnp.NPY_DOUBLE:
            return result
        if typenum == cnp.NPY_INT64:
            return (<cnp.int64_t*>&result)[0]
        if typenum == cnp.NPY_FLOAT:
            return (<float*>&result)[0]
        return (<char*>&result)[0] != 0

    cdef int _warn(self, int trouble, list arrays, const double* scalars, values) except -1:
        """Say why values are not finite, unless they are infinite just where a parameter asks for that."""
        cdef int k
        nan, infinite, asked = [], [], False
        for k, name in enumerate(self.names):
            given = scalars[k] if arrays is None or arrays[k] is None else np.asarray(arrays[k])
            if np.isnan(given).any():
                nan.append(name)
            if np.isinf(given).any():
                infinite.append(name)
                asked = asked | np.isinf(given)
        if trouble & SAW_NAN:
            cause = f"{nan[0]} is NaN" if nan else f"{' or '.join(infinite or self.names)} is too large"
            warnings.warn(f"{self.name} returned NaN because {cause}", RuntimeWarning, 2)
        elif not (self.passes_infinity and infinite and (values is None or np.all(asked | np.isfinite(values)))):
            cause = " and ".join(self.names)
            warnings.warn(f"overflow in {self.name}: values for this {cause} are too large to hold", RuntimeWarning, 2)
        return 0


cdef Law define(str name, Sampler sampler, tuple parameters, bint light_tailed=False):
    cdef Law law = Law.__new__(Law)
    law.name, law.sampler, law.parameters, law.typenum = name, sampler, parameters, -1
    law.names = tuple([parameter.name for parameter in parameters])
    law.any_order, law.light_tailed, law.passes_infinity = not parameters, light_tailed, light_tailed
    return law


cdef Law define_discrete(str name, Sampler sampler, tuple parameters, Check check=NULL):
    cdef Law law = define(name, sampler, parameters)
    law.typenum, law.bounded, law.check = cnp.NPY_INT64, True, check
    return law
