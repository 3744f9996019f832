"""A Numba type for one number per lane of a block, with arithmetic in vector instructions.

Importing this imports Numba, so only a kernel that is being compiled does it.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from base.kernels.blocks import WIDTH


class _PerLane(types.Type):
    """A scalar of the `plain` kind may stand in for it, and then holds for every lane."""

    def __init__(self, element: Any, plain: Any) -> None:
        self.llvm_type, self.plain = ir.VectorType(element, WIDTH), plain
        super().__init__(f"PerLane({element})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        is_alike = isinstance(other, types.Boolean if self == FLAGS else types.Number)
        return Conversion.safe if is_alike else None


NUMBERS, FLAGS = _PerLane(ir.DoubleType(), types.float64), _PerLane(ir.IntType(1), types.boolean)
register_model(_PerLane)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm_type))


def spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A scalar, repeated for every lane. What is a vector already stays as it is."""
    if isinstance(kind, _PerLane):
        return value
    whole, index = FLAGS if isinstance(kind, types.Boolean) else NUMBERS, ir.IntType(32)
    plain = context.cast(builder, value, kind, whole.plain)
    first = builder.insert_element(whole.llvm_type(None), plain, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


@lower_cast(types.Number, _PerLane)
@lower_cast(types.Boolean, _PerLane)
@lower_cast(types.IntegerLiteral, _PerLane)
@lower_cast(types.BooleanLiteral, _PerLane)
def _cast(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return spread(context, builder, value, kind)


def _define(function: Any, result: _PerLane, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def infer(_: Any) -> Any:
        return lambda left, right: result if {left, right} & {NUMBERS, FLAGS} else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(spread(context, builder, *pair) for pair in pairs))

    lower_builtin(function, _PerLane, _PerLane)(lower)
    for plain in (types.Number, types.Boolean):
        lower_builtin(function, _PerLane, plain)(lower)
        lower_builtin(function, plain, _PerLane)(lower)


def _define_unary(function: Any, emit: Callable[[Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda own: own if isinstance(own, _PerLane) else None)
    lower_builtin(function, _PerLane)(lambda _, builder, __, arguments: emit(builder, *arguments))


def call_llvm(name: str, builder: Any, *vectors: Any) -> Any:
    kind = ir.FunctionType(NUMBERS.llvm_type, [NUMBERS.llvm_type] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, vectors)


def _equal(builder: Any, a: Any, b: Any) -> Any:
    compare = builder.fcmp_ordered if a.type == NUMBERS.llvm_type else builder.icmp_unsigned
    return compare("==", a, b)


_define_unary(operator.neg, lambda builder, a: builder.fneg(a))
_define_unary(operator.invert, lambda builder, a: builder.not_(a))
_define_unary(abs, partial(call_llvm, "fabs"))
_define_unary(np.sqrt, partial(call_llvm, "sqrt"))
_define(operator.pow, NUMBERS, partial(call_llvm, "pow"))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), NUMBERS, getattr(ir.IRBuilder, _instruction))
_define(operator.lt, FLAGS, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, FLAGS, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.eq, FLAGS, _equal)
_define(operator.and_, FLAGS, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, FLAGS, lambda builder, a, b: builder.or_(a, b))
_define(max, NUMBERS, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
_define(min, NUMBERS, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
