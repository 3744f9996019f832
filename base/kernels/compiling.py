"""Handing a function to Numba only when it is first called.

Importing Numba takes longer than checking a scenario does. And Numba's cache notices a change in a
kernel's own file alone, so here the name it is cached under covers the files it draws on too.
"""

import hashlib
import re
import threading
from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

# In the wheel the folders lie inside `glycoloop`, and so their modules' names have a prefix.
_PREFIX = __name__.removesuffix("base.kernels.compiling")
_FOLDERS = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from ([\w.]+) import", re.MULTILINE)
_lock = threading.RLock()


class Deferred:
    def __init__(self, function: Any, compile_with: Callable[[Any], Any]) -> None:
        update_wrapper(self, function)
        self._function, self._compile_with = function, compile_with
        self._compiled: Any = None
        self._linked = False

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled if self._linked else self.compiled)(*arguments)

    @property
    def compiled(self) -> Any:
        """Numba can call only its own objects, so these replace the stand-ins in the module."""
        with _lock:
            if self._compiled is None:
                function = self._function
                function.__qualname__ += f"_{_fingerprint(function.__module__)}"
                self._compiled = self._compile_with(function)
                for name, value in list(function.__globals__.items()):
                    if isinstance(value, Deferred):
                        function.__globals__[name] = value.compiled
                self._linked = True
        return self._compiled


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
