"""Running a plug-in's file with its neighbours, and noting which files its code goes on to read."""

import atexit
import hashlib
import os
import shutil
import sys
import sysconfig
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from pathlib import Path, PurePosixPath
from types import FrameType, ModuleType
from typing import Any

_MARK = "__glycoloop_plugin__"
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr", "/lib", "/var/cache")
_CODE_SUFFIXES = (".py", ".pyc", ".so", ".pyd", ".nbi", ".nbc")
_FOLDERS = (each.parent.name for each in Path(__file__).parents[2].glob("*/__init__.py"))
_OURS = {"glycoloop", "importlib", *(_FOLDERS if __name__.startswith("base.") else ())}
_lock = threading.RLock()


@dataclass
class Bundle:
    """One plug-in file, and the modules beside it. It is also the importer of those."""

    path: Path
    neighbours: Mapping[str, bytes]  # by their path from its folder
    read: dict[str, bool] = field(default_factory=dict)
    """The files that its code has opened, and whether each was given by its whole path."""
    _at_import: dict[str, str | None] = field(default_factory=dict)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        stem = name.replace(".", "/")
        if f"{stem}.py" in self.neighbours:
            return ModuleSpec(name, self, origin=f"{stem}.py")  # type: ignore[arg-type]
        if any(file.startswith(f"{stem}/") for file in self.neighbours):
            spec = ModuleSpec(name, self, origin=f"{stem}/__init__.py", is_package=True)  # type: ignore[arg-type]
            spec.submodule_search_locations = [str(self.path.parent / stem)]
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        origin = str(module.__spec__ and module.__spec__.origin)
        self.execute(module, self.neighbours.get(origin, b""), self.path.parent / origin)

    def execute(self, module: ModuleType, source: bytes, path: Path) -> None:
        vars(module).update({"__file__": str(path), _MARK: self})
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))

    def take_the_stage(self) -> None:
        """Its neighbours come first, in place of any of their names from another folder or time."""
        tops = {PurePosixPath(file).parts[0].removesuffix(".py") for file in self.neighbours}
        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] in tops and vars(module).get(_MARK) is not self:
                own_file = Path(vars(module).get("__file__") or "/").resolve()
                if _MARK in vars(module) or not own_file.is_relative_to(self.path.parent):
                    del sys.modules[name]
        if tops:
            sys.meta_path[:] = [self, *(each for each in sys.meta_path if each is not self)]


def import_file(source: bytes, path: Path, files: Mapping[str, bytes]) -> tuple[ModuleType, Bundle]:
    """`files` lie beside it. The module is named after them all, so that it hides no other, and is
    run anew once any has changed."""
    listing = repr(
        (path, _digest(source), [(name, _digest(files[name])) for name in sorted(files)])
    )
    name = f"glycoloop_plugin_{_digest(listing.encode())[:16]}"
    with _lock:
        known = vars(sys.modules[name])[_MARK] if name in sys.modules else None
        if known and all(_digest_of(file) == was for file, was in known._at_import.items()):
            known.take_the_stage()
            return sys.modules[name], known
        bundle = Bundle(path, {file: code for file, code in files.items() if file.endswith(".py")})
        _watch_reading()
        bundle.take_the_stage()
        module = sys.modules[name] = ModuleType(name)
        try:
            bundle.execute(module, source, path)
        except BaseException:
            del sys.modules[name]
            raise
        bundle._at_import = {file: _digest_of(file) for file in bundle.read}
        return module, bundle


def watch_class(factory: type) -> Bundle | None:
    """For a class that is passed from Python: what its module's code reads from now on."""
    module = sys.modules.get(factory.__module__)
    if not (module and getattr(module, "__file__", None)) or is_installed(str(module.__file__)):
        return None
    _watch_reading()
    return vars(module).setdefault(_MARK, Bundle(Path(str(module.__file__)).resolve(), {}))


def is_ours(module: str) -> bool:
    return module.partition(".")[0] in _OURS


def is_installed(file: str) -> bool:
    return file.startswith((*_LIBRARIES, *_SYSTEM))


_LIBRARIES = tuple(
    {sysconfig.get_path(kind) + os.sep for kind in ("stdlib", "platstdlib", "purelib", "platlib")}
)
_unpacked: dict[str, Path] = {}


def unpack(files: Mapping[str, bytes]) -> Path:
    """A folder of this process's own, in which each file lies at `within(folder, name)`."""
    key = repr([(name, _digest(content)) for name, content in files.items()])
    with _lock:
        if key not in _unpacked:
            root = Path(tempfile.mkdtemp(prefix="glycoloop-")).resolve()
            atexit.register(shutil.rmtree, root, ignore_errors=True)
            depth = max((PurePosixPath(name).parts.count("..") for name in files), default=0)
            _unpacked[key] = folder = root.joinpath(*["_"] * depth)
            for name, content in files.items():
                within(folder, name).parent.mkdir(parents=True, exist_ok=True)
                within(folder, name).write_bytes(content)
    return _unpacked[key]


def within(folder: Path, name: str) -> Path:
    parts: Sequence[str] = PurePosixPath(name.replace("\\", "/").replace(":", "")).parts
    return Path(os.path.normpath(folder.joinpath(*(part for part in parts if part.strip("/")))))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(file: str) -> str | None:
    with suppress(OSError):
        return _digest(Path(file).read_bytes())
    return None


_watching: list[bool] = []


def _watch_reading() -> None:
    if not _watching:  # an audit hook cannot be taken off again
        _watching.append(True)
        sys.addaudithook(_note_reading)


def _note_reading(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not isinstance(arguments[0], str | os.PathLike):
        return
    given = os.fspath(arguments[0])
    if (
        arguments[2] & (os.O_WRONLY | os.O_RDWR)
        or not isinstance(given, str)
        or given.endswith(_CODE_SUFFIXES)
    ):
        return
    frame: FrameType | None = sys._getframe(1)
    while frame and _MARK not in frame.f_globals:
        if is_ours(str(frame.f_globals.get("__name__"))):
            return  # opened by glycoloop itself, or by a library as it is imported
        frame = frame.f_back
    path = os.path.realpath(given)
    if frame and not is_installed(path) and Path(path).is_file():
        frame.f_globals[_MARK].read.setdefault(path, Path(given).is_absolute())
