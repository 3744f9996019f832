"""Copies that go on exactly as their original would, and leave it untouched.

`copy.deepcopy` alone would turn a view into an array of its own, and would share whatever a closure
remembers. Both are mended by telling it beforehand what those become.
"""

import gc
from copy import deepcopy
from types import CellType, FunctionType, GeneratorType, ModuleType
from typing import Any, Self, TypeVar

import numpy as np

from base.errors import WorldError

_Copied = TypeVar("_Copied")
_CACHE_LINE_BYTES = 64


class Fixed:
    """Never changes once it is made, so copies share it."""

    __slots__ = ()


class FixedDict(dict[str, Any], Fixed):
    pass


class Forkable:
    def fork(self) -> Self:
        """An independent copy as it is now, which meets the same chances from here on."""
        return deepcopy(self)

    __copy__ = fork  # a shallow copy would run its original on

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = copy = object.__new__(type(self))
        vars(copy).update(copied(vars(self), memo))
        return copy


def copied(original: _Copied, memo: dict[int, Any]) -> _Copied:
    """`memo` is that of `deepcopy`."""
    unfilled: list[Any] = []
    waiting, seen = list[Any]([original]), set()
    while waiting:
        part = waiting.pop()
        if id(part) in seen or id(part) in memo:
            continue
        seen.add(id(part))
        if isinstance(part, np.ndarray):
            _copy_array(part, memo)
        elif issubclass(type(part), Fixed | ModuleType):
            memo[id(part)] = part
        elif isinstance(part, FunctionType):
            unfilled.append((part, _empty_function(part, memo)))
            waiting += [
                *gc.get_referents(*part.__closure__ or ()),
                part.__defaults__,
                part.__kwdefaults__,
            ]
        elif not (isinstance(part, type | GeneratorType) or hasattr(type(part), "__deepcopy__")):
            waiting += gc.get_referents(part)
    try:
        for function, copy in unfilled:
            copy.__defaults__ = deepcopy(function.__defaults__, memo)
            copy.__kwdefaults__ = deepcopy(function.__kwdefaults__, memo)
            for cell in function.__closure__ or ():
                for contents in gc.get_referents(cell):  # none, if it is not yet assigned
                    memo[id(cell)].cell_contents = deepcopy(contents, memo)
        return deepcopy(original, memo)
    except TypeError as error:
        raise WorldError(
            f"this run cannot be copied, because a plug-in holds more than plain data: {error}"
        ) from error


def _empty_function(function: FunctionType, memo: dict[int, Any]) -> FunctionType:
    cells = tuple(memo.setdefault(id(cell), CellType()) for cell in function.__closure__ or ())
    memo[id(function)] = copy = FunctionType(function.__code__, function.__globals__, closure=cells)
    vars(copy).update(vars(function))
    return copy


def _copy_array(array: np.ndarray, memo: dict[int, Any]) -> None:
    owner = array
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    if type(array) is not np.ndarray or owner.dtype.hasobject or not owner.flags.forc:
        return
    if id(owner) not in memo:
        # At the same place in a cache line, for the kernels' sake.
        room = np.empty(owner.nbytes + _CACHE_LINE_BYTES, np.uint8)
        first = (owner.ctypes.data - room.ctypes.data) % _CACHE_LINE_BYTES
        memo[id(owner)] = np.ndarray(owner.shape, owner.dtype, room.data, first, owner.strides)
        memo[id(owner)][...] = owner
    if array is not owner:
        offset = (array.ctypes.data - owner.ctypes.data) * (array.size > 0)
        whole = memo[id(owner)].ravel("K")
        memo[id(array)] = np.ndarray(array.shape, array.dtype, whole, offset, array.strides)
    memo[id(array)].flags.writeable = array.flags.writeable
