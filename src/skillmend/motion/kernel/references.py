"""Passing a named tuple of arrays as one pointer, and calling a function by its address.

numba passes a tuple as all its members' fields, over a hundred words for a `Model`, and compiles
a copy of a function into each of its callers. Avoiding both halves the time to compile.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class TuplePointer(types.Type):  # type: ignore[misc]
    """The type of a pointer to a named tuple. It has the tuple's attributes."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"TuplePointer({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keeps the names of compiled functions short."""
        return self.target.instance_class.__name__, ()

    def member(self, name: str) -> Any:
        """The type of an attribute. An inner tuple is itself a reference."""
        kind = self.target[self.target.fields.index(name)]
        return TuplePointer(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(TuplePointer)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: TuplePointer) -> Any:
    pointer = manager.lookup(kind.target).get_value_type().as_pointer()
    return models.PrimitiveModel(manager, kind, pointer)


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = TuplePointer

    def generic_resolve(self, kind: TuplePointer, name: str) -> Any:
        return kind.member(name)


@lower_getattr_generic(TuplePointer)  # type: ignore[untyped-decorator]
def _attribute(context: Any, builder: Any, kind: TuplePointer, pointer: Any, name: str) -> Any:
    member = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name))
    return member if isinstance(kind.member(name), TuplePointer) else builder.load(member)


def _refer_to(_: Any, value: Any) -> Any:
    """A reference to a copy of a named tuple, which lasts until the calling function returns."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return TuplePointer(value)(value), lower


def _call_at(_: Any, address: Any, reference: Any, number: Any) -> Any:
    """Call the C function `int64 f(reference, double)` at an address."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.IntType(64), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), values[1:])

    return types.int64(types.int64, reference, types.float64), lower


refer_to, call_at = intrinsic(_refer_to), intrinsic(_call_at)
