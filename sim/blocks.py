"""Named tuples stored so that a kernel can process many lanes per instruction.

Lanes are grouped in blocks of `WIDTH`, laid out as (block, field, lane in block). Inside a block
every field sits at a constant offset, so the compiler can prove that fields do not overlap and
vectorise the loop over lanes, while the equations work on plain named tuples of scalars.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim.arrays import Floats
from sim.compiling import Deferred

WIDTH = 16


class Blocks:
    """One value of each field of a named tuple per lane. Spare lanes of the last block are idle."""

    def __init__(self, layout: Any, lanes: int, values: Mapping[str, Any]) -> None:
        self._index = {name: index for index, name in enumerate(layout._fields)}
        self._lanes = lanes
        self.array = np.zeros((-(-lanes // WIDTH), len(self._index), WIDTH))
        for name in self._index.keys() & values.keys():
            self[name] = values[name]

    def __getitem__(self, name: str) -> Floats:
        return self.array[:, self._index[name]].flatten()[: self._lanes]

    def __setitem__(self, name: str, values: Floats | float) -> None:
        padded = np.empty(len(self.array) * WIDTH)
        padded[: self._lanes] = values
        padded[self._lanes :] = padded[self._lanes - 1]  # idle lanes stay finite, hence fast
        self.array[:, self._index[name]] = padded.reshape(-1, WIDTH)


def _operation(function: Any) -> Callable[..., Any]:
    """A Numba intrinsic: it is called without its first parameter, and only from a kernel."""

    def register(function: Any) -> Any:
        from numba.extending import intrinsic

        return intrinsic(function)

    return Deferred(function, register)


def _addresses(context: Any, builder: Any, array_type: Any, place: Any, fields: int) -> list[Any]:
    array, block, lane = place
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.add(builder.mul(block, block.type(fields * WIDTH)), lane)
    start = builder.gep(data, [first], inbounds=True)
    return [builder.gep(start, [lane.type(k * WIDTH)], inbounds=True) for k in range(fields)]


@_operation
def load(_: Any, layout: Any, array: Any, block: Any, lane: Any) -> Any:
    """In a kernel, `load(layout, array, block, lane)` is that lane's named tuple."""
    from numba import types

    fields = len(layout.instance_class._fields)
    result = types.NamedUniTuple(types.float64, fields, layout.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, array, arguments[1:], fields)
        return context.make_tuple(builder, result, [builder.load(each) for each in addresses])

    return result(layout, array, types.intp, types.intp), generate


@_operation
def store(_: Any, values: Any, array: Any, block: Any, lane: Any) -> Any:
    """In a kernel, `store(values, array, block, lane)` writes that lane's named tuple."""
    from numba import types

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, array, arguments[1:], values.count)
        for index, address in enumerate(addresses):
            builder.store(builder.extract_value(arguments[0], index), address)
        return context.get_dummy_value()

    return types.none(values, array, types.intp, types.intp), generate


@_operation
def add_scaled(_: Any, start: Any, factor: Any, change: Any) -> Any:
    """In a kernel, `start + factor * change`, field by field."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        field = builder.extract_value
        sums = [
            builder.fadd(field(arguments[0], k), builder.fmul(arguments[1], field(arguments[2], k)))
            for k in range(start.count)
        ]
        return context.make_tuple(builder, start, sums)

    return start(start, start.dtype, change), generate


@_operation
def at_least(_: Any, values: Any, floors: Any) -> Any:
    """In a kernel, the larger of `values` and `floors`, field by field. NaN stays NaN."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        raised = []
        for index in range(values.count):
            value, floor = (builder.extract_value(each, index) for each in arguments)
            raised.append(builder.select(builder.fcmp_ordered("<", value, floor), floor, value))
        return context.make_tuple(builder, values, raised)

    return values(values, floors), generate
