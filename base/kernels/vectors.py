"""What a kernel needs to work on a whole block of lanes at once.

Equations are written, and annotated, as for one lane. Given the named tuples of `load_block` they
become vector instructions. They choose with `where` instead of `if`.
"""

from itertools import accumulate
from typing import Any

from base.kernels.arrays import inlined
from base.kernels.blocks import WIDTH, addresses
from base.kernels.compiling import DeferredIntrinsic


class _OnVectors(DeferredIntrinsic):
    def _handed_over(self) -> Any:
        # Numba must know of their arithmetic before it begins on a kernel that uses them.
        from base.kernels.vector_type import NUMBERS  # noqa: F401

        return super()._handed_over()


@_OnVectors
def load_block(_: Any, layout: Any, array: Any, block: Any) -> Any:
    """In a kernel, `load_block(layout, array, block)` is a named tuple of vectors."""
    from numba import types

    from base.kernels.vector_type import NUMBERS

    fields = len(layout.instance_class._fields)
    result = types.NamedUniTuple(NUMBERS, fields, layout.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = _vector_addresses(context, builder, array, arguments[1:], fields)
        return context.make_tuple(builder, result, [builder.load(at, align=8) for at in places])

    return result(layout, array, types.intp), generate


@_OnVectors
def store_block(_: Any, values: Any, array: Any, block: Any) -> Any:
    """In a kernel, `store_block(values, array, block)` writes such a tuple back."""
    from numba import types

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = _vector_addresses(context, builder, array, arguments[1:], len(values))
        for index, at in enumerate(places):
            builder.store(builder.extract_value(arguments[0], index), at, align=8)
        return context.get_dummy_value()

    return types.none(values, array, types.intp), generate


@_OnVectors
def load_row(_: Any, row: Any, block: Any) -> Any:
    """In a kernel, `load_row(row, block)` is that block's part of a contiguous row of lanes.

    Spare lanes repeat the last.
    """
    from numba import types
    from numba.core import cgutils

    from base.kernels.vector_type import NUMBERS

    if (row.layout, row.dtype) != ("C", types.float64):
        return None

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (start,) = _vector_addresses(context, builder, row, arguments, 1)
        whole, index = context.make_array(row)(context, builder, arguments[0]), arguments[1].type
        left = builder.sub(whole.nitems, builder.mul(arguments[1], index(WIDTH)))
        result = cgutils.alloca_once(builder, NUMBERS.llvm_type)
        with builder.if_else(builder.icmp_signed(">=", left, index(WIDTH))) as (full, last):
            with full:
                builder.store(builder.load(start, align=8), result)
            with last:
                first, values = builder.bitcast(start, whole.data.type), NUMBERS.llvm_type(None)
                for lane in map(index, range(WIDTH)):
                    inside = builder.icmp_signed("<", lane, left)
                    at = builder.select(inside, lane, builder.sub(left, index(1)))
                    value = builder.load(builder.gep(first, [at]))
                    values = builder.insert_element(values, value, lane)
                builder.store(values, result)
        return builder.load(result)

    return NUMBERS(row, types.intp), generate


@_OnVectors
def store_row(_: Any, values: Any, row: Any, block: Any) -> Any:
    """In a kernel, `store_row(values, row, block)` writes that part back, without spare lanes."""
    from numba import types
    from numba.core import cgutils

    from base.kernels.vector_type import spread

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (start,) = _vector_addresses(context, builder, row, arguments[1:], 1)
        whole, index = context.make_array(row)(context, builder, arguments[1]), arguments[2].type
        left = builder.sub(whole.nitems, builder.mul(arguments[2], index(WIDTH)))
        own = spread(context, builder, arguments[0], values)
        with builder.if_else(builder.icmp_signed(">=", left, index(WIDTH))) as (full, last):
            with full:
                builder.store(own, start, align=8)
            with last, cgutils.for_range(builder, left) as lane:
                at = builder.gep(builder.bitcast(start, whole.data.type), [lane.index])
                builder.store(builder.extract_element(own, lane.index), at)
        return context.get_dummy_value()

    return types.none(values, row, types.intp), generate


@_OnVectors
def as_vectors(_: Any, arrays: Any) -> Any:
    """In a kernel, a view of a contiguous array whose last axis is a block's lanes: it lacks that
    axis, and each element is a vector. Likewise for each array of a named tuple."""
    from numba import types
    from numba.core import cgutils

    def kind_of(array: Any) -> Any:
        return _of_vectors(array.ndim - 1)

    def viewed(context: Any, builder: Any, array: Any, value: Any) -> Any:
        old = context.make_array(array)(context, builder, value)
        return _viewed(context, builder, old.data, cgutils.unpack_tuple(builder, old.shape)[:-1])

    if isinstance(arrays, types.Array):
        return kind_of(arrays)(arrays), lambda c, b, _, given: viewed(c, b, arrays, *given)
    result = types.BaseTuple.from_types(list(map(kind_of, arrays)), arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        return context.make_tuple(builder, result, [viewed(context, builder, *k) for k in pairs])

    return result(arrays), generate


@_OnVectors
def vectors_shaped(_: Any, array: Any, shape: Any) -> Any:
    """`as_vectors` of one array, whose shape as such is vouched for. If that is made of constants,
    the compiler unrolls the loops over it."""
    from numba import types
    from numba.core import cgutils

    result = _of_vectors(len(shape))

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return _viewed(context, builder, data, cgutils.unpack_tuple(builder, arguments[1]))

    return result(array, types.UniTuple(types.intp, len(shape))), generate


@_OnVectors
def where(_: Any, condition: Any, if_so: Any, otherwise: Any) -> Any:
    """In a kernel, `if_so if condition else otherwise`, lane by lane. Scalars give a scalar."""
    from base.kernels.vector_type import FLAGS, NUMBERS

    are_vectors = {condition, if_so, otherwise} & {NUMBERS, FLAGS}
    numbers, flags = (each if are_vectors else each.plain for each in (NUMBERS, FLAGS))
    return numbers(flags, numbers, numbers), lambda _, builder, __, given: builder.select(*given)


@inlined
def is_known(values: float) -> Any:
    """Where they are not NaN."""
    return values == values


@_OnVectors
def mul_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """In a kernel, `first * second + addend` in one instruction.

    Left to fast-math, the compiler might fuse one copy of a loop and not another, and a lane's
    bits would depend on its neighbours.
    """
    from base.kernels.vector_type import NUMBERS, call_llvm, spread

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return call_llvm("fmuladd", builder, *(spread(context, builder, *pair) for pair in pairs))

    return NUMBERS(first, second, addend), generate


@_OnVectors
def in_any_lane(_: Any, condition: Any) -> Any:
    from llvmlite import ir
    from numba import types

    from base.kernels.vector_type import FLAGS

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(FLAGS), generate


def _vector_addresses(context: Any, builder: Any, array: Any, place: Any, fields: int) -> list[Any]:
    from base.kernels.vector_type import NUMBERS

    first_lanes = addresses(context, builder, array, (*place, place[1].type(0)), fields)
    return [builder.bitcast(each, NUMBERS.llvm_type.as_pointer()) for each in first_lanes]


def _of_vectors(axes: int) -> Any:
    from numba import types

    from base.kernels.vector_type import NUMBERS

    return types.Array(NUMBERS, axes, "C", aligned=False)


def _viewed(context: Any, builder: Any, data: Any, shape: list[Any]) -> Any:
    array, size = (
        context.make_array(_of_vectors(len(shape)))(context, builder),
        shape[0].type(8 * WIDTH),
    )
    strides = list(accumulate(shape[:0:-1], builder.mul, initial=size))[::-1]
    first = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=first, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
