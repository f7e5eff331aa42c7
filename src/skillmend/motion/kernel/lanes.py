"""A numba type for sixteen floats in one vector register, and its operations.

Arithmetic works lane by lane, and a plain number stands for itself in every lane. `a < b` gives
an integer with one bit for each lane, so `if a < b` asks whether any lane is less. LLVM lowers
the vectors to whatever the processor has: one AVX-512 register, two AVX or four NEON.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
ALL = (1 << WIDTH) - 1

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX, _BITS, _WORD = ir.IntType(32), ir.IntType(WIDTH), ir.IntType(64)
_FUSABLE = ("contract",)
_LANES = type("LanesType", (types.Type,), {})("Lanes")

register_model(type(_LANES))(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    blank = ir.Constant(_VECTOR, ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, types.f4), _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for an operation whose arguments are all lanes or numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(signature.args, values, strict=True)
        return emit(builder, *(_vector(context, builder, kind, value) for kind, value in typed))

    return lower


def _define_operator(function: Any, emit: Callable[..., Any], result: Any = _LANES) -> None:
    def typer(a: Any, b: Any) -> Any:
        known = all(kind == _LANES or isinstance(kind, types.Number) for kind in (a, b))
        return result if known and _LANES in (a, b) else None

    type_callable(function)(lambda _: typer)
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(function, *kinds)(_lowering(emit))


def _llvm(builder: Any, name: str, value: Any, result: Any = _VECTOR) -> Any:
    signature = ir.FunctionType(result, [_VECTOR])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, [value], fastmath=("nnan",))


def _unary(name: str, result: Any = _LANES) -> Any:
    returned = _VECTOR if result == _LANES else ir.FloatType()
    lower = _lowering(lambda builder, value: _llvm(builder, name, value, returned))
    return intrinsic(lambda _, a: (result(a), lower))


def _choice(comparison: str) -> Any:
    lower = _lowering(lambda ir_, a, b: ir_.select(ir_.fcmp_ordered(comparison, a, b), a, b))
    return intrinsic(lambda _, a, b: (_LANES(a, b), lower))


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), _BITS), _WORD)


_define_operator(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSABLE))
_define_operator(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSABLE))
_define_operator(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSABLE))
_define_operator(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define_operator(operator.lt, _less, types.int64)

maximum, minimum = _choice(">"), _choice("<")
absolute, sqrt, nearest_integer = _unary("fabs"), _unary("sqrt"), _unary("rint")
least = _unary("vector.reduce.fmin", types.float32)
splat = intrinsic(lambda _, number: (_LANES(number), _lowering(lambda _, vector: vector)))


def _row(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The address of `array[index]`, where the array's last axis has WIDTH floats."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    if isinstance(kinds[1], types.BaseTuple):
        typed = list(zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True))
    else:
        typed = [(values[1], kinds[1])]
    row = _WORD(0)
    for (value, kind), size in zip(typed, cgutils.unpack_tuple(builder, array.shape), strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, value, kind, types.int64))
    first = builder.gep(array.data, [builder.mul(row, _WORD(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]` as lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature.args, values), align=4)

    return _LANES(array, index), lower


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector(context, builder, value, values[2])
        builder.store(vector, _row(context, builder, signature.args, values), align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), lower


def _where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes whose bit is set, and `other` in the rest."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.trunc(values[0], _BITS), ir.VectorType(ir.IntType(1), WIDTH))
        a, b = (_vector(context, builder, signature.args[i], values[i]) for i in (1, 2))
        return builder.select(bits, a, b)

    return _LANES(types.int64, chosen, other), lower


def _lane(_: Any, lanes: Any, index: Any) -> Any:
    """One lane's number."""
    return types.float32(lanes, types.int64), lambda _, ir_, __, values: ir_.extract_element(
        *values
    )


def _first_set(_: Any, mask: Any) -> Any:
    """The lowest lane whose bit is set."""
    return types.int64(types.int64), lambda _, ir_, __, values: ir_.cttz(*values, cgutils.true_bit)


load, store, where, lane, first_set = map(intrinsic, (_load, _store, _where, _lane, _first_set))
lane_numbers = intrinsic(
    lambda _: (_LANES(), lambda *_: ir.Constant(_VECTOR, [float(i) for i in range(WIDTH)]))
)
