"""A Numba type for one number per lane of a block, with arithmetic in vector instructions.

Importing this imports Numba, so only a kernel that is being compiled does it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from base.kernels.blocks import WIDTH


class _PerLane(types.Type):
    def __init__(self, element: Any) -> None:
        self.llvm_type = ir.VectorType(element, WIDTH)
        super().__init__(f"PerLane({element})")


NUMBERS, FLAGS = _PerLane(ir.DoubleType()), _PerLane(ir.IntType(1))
register_model(_PerLane)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm_type))


def spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A scalar, repeated for every lane. What is a vector already stays as it is."""
    if isinstance(kind, _PerLane):
        return value
    number, index = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(NUMBERS.llvm_type(None), number, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))


def _define(function: Any, result: _PerLane, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def infer(_: Any) -> Any:
        return lambda left, right: result if {left, right} & {NUMBERS, FLAGS} else None

    @lower_builtin(function, _PerLane, _PerLane)
    @lower_builtin(function, _PerLane, types.Number)
    @lower_builtin(function, types.Number, _PerLane)
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(spread(context, builder, *pair) for pair in pairs))


@type_callable(operator.neg)
def _infer_negation(_: Any) -> Any:
    return lambda values: NUMBERS if values == NUMBERS else None


lower_builtin(operator.neg, _PerLane)(lambda _, builder, __, arguments: builder.fneg(*arguments))
_define(operator.add, NUMBERS, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, NUMBERS, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, NUMBERS, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, NUMBERS, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.lt, FLAGS, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, FLAGS, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.eq, FLAGS, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_define(operator.and_, FLAGS, lambda builder, a, b: builder.and_(a, b))
_define(max, NUMBERS, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
_define(min, NUMBERS, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
