"""Named tuples stored so that a kernel can process many lanes per instruction.

Lanes are grouped in blocks of `WIDTH`, laid out as (block, field, lane in block). Inside a block
every field is one vector at a constant offset. A kernel takes out one lane with `load`, or all of a
block with `base.kernels.vectors.load_block`, and either way works on plain named tuples.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from base.copying import FixedDict
from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.compiling import DeferredIntrinsic

WIDTH = 8
_CACHE_LINE_BYTES = 64


class Blocks:
    """One value of each field of a named tuple per lane. Spare lanes of the last block are idle."""

    def __init__(self, layout: Any, lanes: int, values: Mapping[str, Any]) -> None:
        self.array = aligned_zeros(-(-lanes // WIDTH), len(layout._fields), WIDTH)
        self._flat = self.array.ravel()
        self._places, self._idle = _places(layout, lanes)
        for name in self._places.keys() & values.keys():
            self[name] = values[name]

    def __getitem__(self, name: str) -> Floats:
        return self._flat[self._places[name]]

    def __setitem__(self, name: str, values: Floats | float) -> None:
        flat, places = self._flat, self._places[name]
        flat[places] = values
        flat[self._idle[name]] = flat[places[-1]]  # idle lanes stay finite, hence fast


@lru_cache(64)
def _places(layout: Any, lanes: int) -> tuple[Mapping[str, Ints], Mapping[str, Ints]]:
    """By field: where its lanes lie in the flat array, and where its idle ones."""
    fields, every = len(layout._fields), np.arange(-(-lanes // WIDTH) * WIDTH)
    places = every // WIDTH * fields * WIDTH + every % WIDTH + WIDTH * np.arange(fields)[:, None]
    own, idle = (zip(layout._fields, part, strict=True) for part in np.hsplit(places, [lanes]))
    return FixedDict(own), FixedDict(idle)


def in_blocks(rows: Floats) -> Floats:
    """From (fields, lanes) to (blocks, fields, WIDTH). Spare lanes repeat the last."""
    lanes = np.arange(-(-rows.shape[1] // WIDTH) * WIDTH).reshape(-1, WIDTH)
    return rows.take(lanes, axis=1, mode="clip").transpose(1, 0, 2).copy()


def aligned_zeros(*shape: int) -> Floats:
    """Starting on a cache line, so that no vector lies across two."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE_BYTES // 8)
    first = -room.ctypes.data % _CACHE_LINE_BYTES // 8
    return room[first : first + size].reshape(shape)


@inlined
def set_field(array: Floats, field: int, lane: int, lanes: int, value: float) -> None:
    """Of one lane. The idle ones follow the last, as ever."""
    for place in range(lane % WIDTH, WIDTH if lane == lanes - 1 else lane % WIDTH + 1):
        array[lane // WIDTH, field, place] = value


def operation(function: Any) -> Callable[..., Any]:
    """A Numba intrinsic: it is called without its first parameter, and only from a kernel."""
    return DeferredIntrinsic(function)


def addresses(context: Any, builder: Any, array_type: Any, place: Any, fields: int) -> list[Any]:
    array, block, lane = place
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.add(builder.mul(block, block.type(fields * WIDTH)), lane)
    start = builder.gep(data, [first], inbounds=True)
    return [builder.gep(start, [lane.type(k * WIDTH)], inbounds=True) for k in range(fields)]


@operation
def load(_: Any, layout: Any, array: Any, block: Any, lane: Any) -> Any:
    """In a kernel, `load(layout, array, block, lane)` is that lane's named tuple."""
    from numba import types

    fields = len(layout.instance_class._fields)
    result = types.NamedUniTuple(types.float64, fields, layout.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = addresses(context, builder, array, arguments[1:], fields)
        return context.make_tuple(builder, result, [builder.load(each) for each in places])

    return result(layout, array, types.intp, types.intp), generate


@operation
def store(_: Any, values: Any, array: Any, block: Any, lane: Any) -> Any:
    """In a kernel, `store(values, array, block, lane)` writes that lane's named tuple."""
    from numba import types

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = addresses(context, builder, array, arguments[1:], values.count)
        for index, address in enumerate(places):
            builder.store(builder.extract_value(arguments[0], index), address)
        return context.get_dummy_value()

    return types.none(values, array, types.intp, types.intp), generate
