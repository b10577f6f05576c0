"""The numba type of `mcx.Generator`.

It extends the type of NumPy's generators, so that whatever was written for those takes it too: numba's own methods,
other extensions, and explicit signatures.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.extending import (
    NativeValue,
    box,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from mcx._generator import Generator
from mcx._interop.numba.native import HANDLE, INT64, POINTER, Emitter, Type, Value

_NUMPYS_FIELDS = [
    ("bit_generator", types.npy_bitgen),
    ("meminfo", types.MemInfoPointer(types.voidptr)),  # which keeps the parent alive
    ("parent", types.pyobject),
]
# The fields of numba's bit generator, and where each stands in what `describe` in csrc/jit.pyx writes.
_ENGINE_FIELDS = {
    "bit_generator": 1,
    "state": 2,
    "state_address": 2,
    "fnptr_next_uint64": 3,
    "fnptr_next_uint32": 4,
    "fnptr_next_double": 5,
}


class GeneratorType(types.NumPyRandomGeneratorType):  # type: ignore[misc]
    """numba's cache holds pickles of this class, so it must keep its name and its module."""

    def __init__(self) -> None:
        super().__init__("mcx.Generator")
        self.name = "mcx.Generator"

    def can_convert_to(self, typingctx: Any, other: Type) -> Any:
        return Conversion.safe if other == types.npy_rng else None

    def unify(self, typingctx: Any, other: Type) -> Type:
        return other if other == types.npy_rng else None


GENERATOR = GeneratorType()
typeof_impl.register(Generator)(lambda value, context: GENERATOR)


@register_model(GeneratorType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Type) -> None:
        super().__init__(manager, kind, [*_NUMPYS_FIELDS, ("handle", HANDLE)])


make_attribute_wrapper(GeneratorType, "bit_generator", "bit_generator")


def handle_of(at: Emitter, generator: Value) -> Value:
    return at.builder.extract_value(generator, len(_NUMPYS_FIELDS))


def _unbox(kind: Type, generator: Value, c: Any) -> Any:
    """numba reads a bit generator through ctypes, which takes longer than thousands of draws. This does not."""
    at, builder = Emitter(c.context, c.builder), c.builder
    handle = at.call("open", generator, result=POINTER)
    failed = cgutils.is_null(builder, handle)
    struct, engine = c.context.make_helper(builder, kind), c.context.make_helper(builder, types.npy_bitgen)
    with builder.if_then(builder.not_(failed), likely=True):
        words = cgutils.alloca_once(builder, INT64, size=6)
        at.call("describe", handle, words, result=ir.VoidType())
        engine.parent = builder.inttoptr(builder.load(words), c.pyapi.pyobj)
        for name, index in _ENGINE_FIELDS.items():
            setattr(engine, name, builder.load(builder.gep(words, [INT64(index)])))
        struct.bit_generator, struct.parent, struct.handle = engine._getvalue(), generator, handle
        struct.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(POINTER(None), generator)

    def close() -> None:
        with builder.if_then(builder.not_(failed), likely=True):
            at.call("close", handle, result=ir.VoidType())

    return NativeValue(struct._getvalue(), is_error=failed, cleanup=close)


def _box(kind: Type, value: Value, c: Any) -> Value:
    generator = c.context.make_helper(c.builder, kind, value).parent
    c.pyapi.incref(generator)
    c.context.nrt.decref(c.builder, kind, value)
    return generator


def _as_numpys(context: Any, builder: Any, source: Type, target: Type, value: Value) -> Value:
    ours, numpys = context.make_helper(builder, source, value), context.make_helper(builder, target)
    for name, _ in _NUMPYS_FIELDS:
        setattr(numpys, name, getattr(ours, name))
    return numpys._getvalue()


unbox(GeneratorType)(_unbox)
box(GeneratorType)(_box)
lower_cast(GeneratorType, types.NumPyRandomGeneratorType)(_as_numpys)
