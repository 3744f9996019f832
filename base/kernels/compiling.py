"""Handing a function to Numba only when it is first called.

Importing Numba takes longer than checking a scenario does. And Numba's cache notices a change in a
kernel's own file alone, so here the name it is cached under covers the files it draws on too.
"""

import hashlib
import os
import re
import threading
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from base.copying import Fixed

# In the wheel the folders lie inside `glycoloop`, and so their modules' names have a prefix.
_PREFIX = __name__.removesuffix("base.kernels.compiling")
_FOLDERS = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from ([\w.]+) import", re.MULTILINE)
_lock = threading.RLock()
_entry_points: list[Any] = []  # their code lasts only as long as they do


class Deferred(Fixed):
    def __init__(self, function: Any, **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._for_python: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._for_python or self.compiled)(*arguments)

    @property
    def compiled(self) -> Any:
        with _lock:
            self._for_python = self._for_python or self._handed_over()
        return self._for_python

    @property
    def _for_kernels(self) -> Any:
        return self.compiled

    def _handed_over(self) -> Any:
        import numba

        return _made(numba.njit, self._for_numba(), self._options | {"no_cfunc_wrapper": True})

    def _for_numba(self) -> Any:
        return _for_numba(self._function.__code__, self._function, self._function.__globals__)


class DeferredPart(Deferred):
    @cached_property
    def _for_kernels(self) -> Any:
        from base.kernels.inlining import as_part

        return as_part(self._for_numba())


class DeferredIntrinsic(Deferred):
    def _handed_over(self) -> Any:
        from numba.extending import intrinsic

        return intrinsic(self._function)


def entry_point(body: Any, owner: Any, variant: str, **names: Any) -> int:
    """The address of `body(int, int)` as a C function, in which these `names` are filled in. It is
    kept on disk as a `variant` of the kernel `owner`."""
    import numba

    own = owner.__wrapped__
    code = body.__code__.replace(co_filename=own.__code__.co_filename)
    with _lock:
        function = _for_numba(code, own, body.__globals__ | names)
        function.__qualname__ += f"-{variant}{_fingerprint(body.__module__)}"
        del function.__wrapped__  # Numba would take that one's parameters
        compile_ = partial(numba.cfunc, numba.void(numba.int64, numba.int64))
        _entry_points.append(_made(compile_, function, {"cache": True, "_nrt": False}))
        return int(_entry_points[-1].address)


def _for_numba(code: CodeType, own: Any, known: dict[str, Any]) -> Any:
    """Numba can call only its own objects, so it gets a copy of the module that has those."""
    names = dict(known)
    for name in names_in(code):
        if isinstance(names.get(name), Deferred):
            names[name] = names[name]._for_kernels
    function = update_wrapper(FunctionType(code, names, None, own.__defaults__), own)
    function.__qualname__ += f"_{_fingerprint(own.__module__)}"
    return function


def _made(decorator: Any, function: Any, options: dict[str, Any]) -> Any:
    options = options | {"error_model": "numpy"}
    try:
        return decorator(**options)(function)
    except RuntimeError:  # nowhere to keep a cache: compile anew in each process
        return decorator(**{k: v for k, v in options.items() if k != "cache"})(function)


@cache
def for_arrays(part: Any, xp: Any) -> Any:
    """A part of a kernel that has no branches, as plain Python on the arrays of the module `xp`."""
    own = part.__wrapped__
    names = own.__globals__ | {"min": xp.minimum, "max": xp.maximum}
    for name in names_in(own.__code__):
        if isinstance(names.get(name), Deferred):
            names[name] = for_arrays(names[name], xp)
    return FunctionType(own.__code__, names)


def is_on_disk(kernel: Any) -> bool:
    """In one of the places where Numba keeps its cache. Asking Numba would mean importing it."""
    index = f"*.{kernel.__qualname__}_{_fingerprint(kernel.__module__)}-*.nbi"
    if own := os.environ.get("NUMBA_CACHE_DIR"):
        return any(Path(own).glob(f"*/{index}"))
    beside = Path(kernel.__wrapped__.__code__.co_filename).with_name("__pycache__")
    users = Path(os.environ.get("XDG_CACHE_HOME", "~/.cache")).expanduser() / "numba"
    return any(beside.glob(index)) or any(users.glob(f"*/{index}"))


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


@cache
def _fingerprint(module: str) -> str:
    """Of a module's source and of the project's modules that it imports from, and so on."""
    found, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        file = _FOLDERS / f"{name.removeprefix(_PREFIX).replace('.', '/')}.py"
        if name not in found and file.is_file():
            found[name] = source = file.read_text(encoding="utf-8")
            waiting += _IMPORT.findall(source)
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()[:8]
