"""The files and classes that a scenario names, gathered so that they can travel with it."""

import hashlib
import os
import posixpath
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

from pydantic import ValidationInfo

from base.errors import SettingError
from base.files.text import read_bytes
from base.settings.extraction import NoSource, source_of
from base.settings.importing import Bundle, import_file, is_installed, unpack, watch_class, within
from base.settings.neighbours import MOST_FILES, files_named, needed_by

MOST_BYTES = 64 * 2**20


@dataclass
class Sources:
    """Each file is read once, so a worker or a stored study needs no access to the original."""

    folder: Path | None
    """Where files are looked for. With None, only those already in `files` exist."""
    files: dict[str, bytes] = field(default_factory=dict)
    classes: dict[str, type] = field(default_factory=dict)
    kept_classes: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each class from Python: `as`, the plug-in that stands for it, or else `why_not`."""
    trusted: bool = False
    """Whether copies without a folder come from somebody who may run programs here."""
    others: Path | None = None
    """Without a folder: where a file that is not among the copies is taken from."""
    _modules: dict[str, ModuleType] = field(default_factory=dict, repr=False, compare=False)
    _bundles: dict[str, Bundle] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        self._home = Path.cwd()  # a plug-in may change the working folder

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_modules": {}, "_bundles": {}}

    @classmethod
    def of(cls, info: ValidationInfo) -> "Sources":
        return info.context if isinstance(info.context, cls) else cls(Path())

    @property
    def may_run_programs(self) -> bool:
        return self.folder is not None or self.trusted

    def sealed(self) -> "Sources":
        """For another machine, where only the copies exist."""
        copies = dict(self.files), dict(self.classes), dict(self.kept_classes)
        return Sources(None, *copies, self.may_run_programs)

    def anchored(self) -> "Sources":
        """For another process of this machine, whose working folder may differ."""
        return replace(self.sealed(), folder=self.folder and self.path("."))

    def read(self, name: str) -> bytes:
        if name not in self.files and self.others:
            self.files[name] = Sources(self.others).read(name)
        if name not in self.files:
            if self.folder is None:
                raise SettingError(
                    f"'{name}' names a file, which is not allowed here; "
                    "run this scenario from the command line"
                )
            path = self.folder / Path(name).expanduser()
            if not self.path(name).is_file():
                raise SettingError(f"there is no file {path}")
            self.files[name] = read_bytes(self.path(name), MOST_BYTES)
        return self.files[name]

    def path(self, name: str) -> Path:
        """Where a plug-in finds this file: the original, or else a copy."""
        if self.folder is None:
            return within(unpack(self.files), name)
        return (self._home / self.folder / Path(name).expanduser()).resolve()

    def module(self, name: str) -> ModuleType:
        """Import a plug-in's file, and keep with it the neighbours that it names."""
        if name not in self._modules:
            source, path = self.read(name), self.path(name)
            beside = needed_by(source, path.parent)
            files = self._keep_beside(name, path.parent, beside)
            self._modules[name], self._bundles[name] = import_file(source, path, files)
        return self._modules[name]

    def keep_class(self, name: str, factory: type) -> None:
        """So that a stored study can be repeated without the script that made it."""
        if name in self.kept_classes:
            return
        try:
            path, source = source_of(factory)
        except NoSource as reason:
            self.kept_classes[name] = {"why_not": str(reason)}
            return
        if is_installed(str(path)):
            self.kept_classes[name] = {"as": f"{factory.__module__}:{factory.__name__}"}
            return
        file = f"classes/{len(self.kept_classes)}/{path.name}"
        self.files[file], self.kept_classes[name] = source, {"as": f"{file}:{factory.__name__}"}
        self._keep_beside(file, path.parent, needed_by(source, path.parent))
        if bundle := watch_class(factory):
            self._bundles[file] = bundle

    def keep_listed(self, pattern: str) -> None:
        """A file, folder or pattern under the scenario's key `files`."""
        if self.folder is not None:
            if not (paths := list(files_named(pattern, folder := self.path(".")))):
                raise SettingError(f"there is no file '{pattern}' within {folder}")
            self._keep_beside("", folder, paths, or_leave_out=False)

    def keep_named(self, plugin: str | None, values: Iterable[object]) -> None:
        """The files beside a plug-in that its options name; with None, beside the scenario."""
        if self.folder is not None and (plugin is None or plugin in self._modules):
            folder = self.path(plugin).parent if plugin else self.path(".")
            named = [
                folder / each for each in values if isinstance(each, str) and 0 < len(each) < 200
            ]
            within_reach = [
                each for each in named if each.is_file() and each.resolve().is_relative_to(folder)
            ]
            self._keep_beside(plugin or "", folder, within_reach)

    def opened(self) -> dict[str, tuple[str, bool]]:
        """What plug-ins have read so far. By the name to keep it under: its path, and whether a
        copy beside the plug-in would be read in its place."""
        found = {}
        for name, bundle in self._bundles.items():
            for path, by_whole_path in bundle.read.items():
                beside = os.path.relpath(path, bundle.path.parent)
                travels = by_whole_path and not beside.startswith("..")
                found[_joined(name, beside) if travels else path] = path, travels
        return found

    @property
    def identity(self) -> str:
        """Equal for the same files and classes."""
        return repr((self.stored(), list(self.classes)))

    @property
    def has_any(self) -> bool:
        """Whether the user has named a file or a class of their own."""
        return bool(self.files or self.classes)

    def stored(self) -> dict[str, str]:
        return {name: stored_name(name, content) for name, content in self.files.items()}

    def _keep_beside(
        self, name: str, folder: Path, paths: list[Path], *, or_leave_out: bool = True
    ) -> dict[str, bytes]:
        if len(paths) > MOST_FILES:
            raise SettingError(f"'{name or folder}' names more than {MOST_FILES:,} files beside it")
        files = {}
        for path in paths:
            if or_leave_out and path.stat().st_size > MOST_BYTES:
                continue  # if it is read after all, the run says that it was not kept
            beside = Path(os.path.relpath(path, folder)).as_posix()
            if (key := _joined(name, beside)) not in self.files:
                self.files[key] = read_bytes(path, MOST_BYTES)
            files[beside] = self.files[key]
        return files


def stored_name(name: str, content: bytes) -> str:
    """It holds a digest, so that a change is noticed."""
    return f"{hashlib.sha256(content).hexdigest()[:12]}-{PurePath(name).name}"


def _joined(name: str, beside: str) -> str:
    return posixpath.join(posixpath.dirname(name.replace("\\", "/")), Path(beside).as_posix())
