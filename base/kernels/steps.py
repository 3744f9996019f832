"""Compiled steps that call one another without Python.

A step is an `inlined` function of a minute and a state, which is a named tuple of numbers, arrays,
steps and more such tuples. It gets the state through a table of addresses. So all steps look alike
from outside: each is compiled once, by itself, and a `Routine` can run any choice of them.
"""

import ctypes
import hashlib
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import accumulate
from struct import pack, unpack
from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, kernel
from base.kernels.blocks import operation
from base.kernels.compiling import entry_point

_FROM_PYTHON = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)


class _HoldsAddresses:
    def __getstate__(self) -> dict[str, Any]:
        """A copy's arrays lie elsewhere, so it finds its addresses anew."""
        return {name: value for name, value in vars(self).items() if name != "_table"}


class Step(_HoldsAddresses):
    """The arrays of `state` must be contiguous, and be changed only in place or by `put`."""

    def __init__(self, function: Callable[[int, Any], None], state: Any) -> None:
        self._function, self.state = function, state

    def __call__(self, minute: int) -> None:
        table = self._table
        table.call(minute, table.address)

    @property
    def addresses(self) -> tuple[int, int]:
        """Of its code and of its table."""
        return self._table.code, self._table.address

    def put(self, **fields: Any) -> None:
        """Replace fields of the state by others of the same kinds."""
        self.state = self.state._replace(**fields)
        for name, value in fields.items() if "_table" in vars(self) else ():
            self._table.words[self._table.fields[name]] = list(_words(value))

    @cached_property
    def _table(self) -> "_Table":
        words = np.fromiter(_words(self.state), np.int64)
        compiled = _compiled(self._body, self._function, _kind(self.state))
        return _Table(*compiled, words, words.ctypes.data)

    @staticmethod
    def _body(minute: int, address: int) -> None:
        _function(minute, _state_at(address))


class _Acting(NamedTuple):
    amounts: Floats
    on: Any


class Act(Step):
    """For Python, an inlined `function(state, minute, lane, amount)` in each lane that has an
    amount."""

    def __init__(self, function: Callable[..., Any], state: Any, lanes: int) -> None:
        super().__init__(function, _Acting(np.zeros(lanes), state))

    def do(self, minute: int, amounts: Any) -> None:
        self.state.amounts[:] = amounts
        self(minute)

    @staticmethod
    def _body(minute: int, address: int) -> None:
        amounts, state = _state_at(address)
        for lane in range(len(amounts)):
            if amounts[lane]:
                _function(state, minute, lane, amounts[lane])


# What these stand for in a `_body` is filled in as it is compiled.
_function: Any = None
_state_at: Any = None


class Routine(_HoldsAddresses):
    """Steps that each come round every so many minutes, in the order of their places."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, Step] | None] = []
        self._done = 0

    def add(self, every_min: int, step: Step) -> None:
        """Until it first runs."""
        self._steps.append((every_min, step))

    def leave_a_place(self) -> None:
        self._steps.append(None)

    def run_to(self, minute: int, place: int) -> None:
        """Take every step that comes before this place in this minute."""
        if (until := minute * len(self._steps) + place) > self._done:
            _run(self._table, self._done, until)
            self._done = until

    @cached_property
    def _table(self) -> Ints:
        return np.array([(k[0], *k[1].addresses) if k else (0, 0, 0) for k in self._steps])


@operation
def take(_: Any, step: Any, minute: Any) -> Any:
    """In a kernel, `take(step, minute)` is Python's `step(minute)`."""
    from llvmlite import ir
    from numba import types

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        code, table = (builder.extract_value(arguments[0], k) for k in range(2))
        kind = ir.FunctionType(ir.VoidType(), [table.type] * 2)
        builder.call(builder.inttoptr(code, kind.as_pointer()), [arguments[1], table])

    return types.void(step, types.int64), generate


@kernel
def _run(table: Ints, first: int, last: int) -> None:
    minute, place = divmod(first, len(table))
    for _ in range(last - first):
        every_min = table[place, 0]
        if every_min == 1 or (every_min and minute % every_min == 0):
            take((table[place, 1], table[place, 2]), minute)
        place += 1
        if place == len(table):
            minute, place = minute + 1, 0


class _Table(NamedTuple):
    code: int
    call: Callable[[int, int], None]
    fields: dict[str, slice]
    words: Ints
    address: int


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("a step's arrays must be contiguous")
        yield from (value.ctypes.data, *value.shape)
    elif isinstance(value, tuple):
        for each in value:
            yield from _words(each)
    elif isinstance(value, Step):
        yield from value.addresses
    else:
        yield unpack("q", pack("d", value))[0] if isinstance(value, float) else int(value)


def _kind(value: Any) -> tuple[Any, ...]:
    """What its code depends on: how many words it takes, what it is, and the details of that."""
    if isinstance(value, np.ndarray):
        return 1 + value.ndim, np.ndarray, value.dtype
    if isinstance(value, tuple):
        parts = tuple(map(_kind, value))
        return sum(each[0] for each in parts), type(value), parts
    if isinstance(value, Step):
        return 2, Step, None
    return 1, float if isinstance(value, float) else int, None


@cache
def _compiled(
    body: Any, function: Any, kind: tuple[Any, ...]
) -> tuple[int, Callable[[int, int], None], dict[str, slice]]:
    def state_at(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            first = builder.inttoptr(arguments[0], arguments[0].type.as_pointer())
            places = (builder.gep(first, [arguments[0].type(k)]) for k in range(kind[0]))
            return _loaded(context, builder, kind, map(builder.load, places))

        return _numba_type(kind)(address), generate

    digest = hashlib.sha256(repr((body.__qualname__, kind)).encode()).hexdigest()[:8]
    code = entry_point(body, function, digest, _function=function, _state_at=operation(state_at))
    ends = list(accumulate(each[0] for each in kind[2]))
    fields = dict(zip(kind[1]._fields, map(slice, [0, *ends], ends), strict=False))
    return code, _FROM_PYTHON(code), fields


@cache
def _numba_type(kind: tuple[Any, ...]) -> Any:
    from numba import from_dtype, types

    words, what, details = kind
    if what is np.ndarray:
        return types.Array(from_dtype(details), words - 1, "C")
    if issubclass(what, tuple):
        return types.BaseTuple.from_types(list(map(_numba_type, details)), what)
    return {Step: types.UniTuple(types.int64, 2), float: types.float64, int: types.int64}[what]


def _loaded(context: Any, builder: Any, kind: tuple[Any, ...], words: Iterator[Any]) -> Any:
    (count, what, details), own = kind, _numba_type(kind)
    if issubclass(what, tuple):
        parts = [_loaded(context, builder, each, words) for each in details]
        return context.make_tuple(builder, own, parts)
    first, *shape = (next(words) for _ in range(count))
    if what is Step:
        return context.make_tuple(builder, own, [first, *shape])
    if what is not np.ndarray:
        return builder.bitcast(first, context.get_value_type(own))
    array, size = context.make_array(own)(context, builder), first.type(details.itemsize)
    strides = list(accumulate(shape[:0:-1], builder.mul, initial=size))[::-1]
    data = builder.inttoptr(first, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
