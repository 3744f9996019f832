"""The folder of results that a dashboard serves. Nothing outside it can be named."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from base.errors import InputError
from studies.results import record
from studies.results.opening import load
from studies.storage.folder import UNFINISHED
from studies.storage.manifest import MANIFEST, read_manifest

_NEW_STUDIES = "studies"  # where runs go when the folder served is itself a result


@dataclass(frozen=True)
class Entry:
    name: str
    folder: Path
    kind: str  # or `unfinished`, or `damaged`
    changed_s: float

    def open(self) -> Any:
        return _load(self.folder, self.kind, self.changed_s)


@lru_cache(maxsize=4)
def _load(folder: Path, kind: str, changed_s: float) -> Any:
    return record.load_record(folder) if kind == record.KIND else load(folder)


@lru_cache(maxsize=1024)
def _kind(manifest: Path, changed_s: float) -> str:
    try:
        return str(read_manifest(manifest).get("kind"))
    except InputError:
        return "damaged"


class Library:
    def __init__(self, root: Path) -> None:
        self._root = root.resolve()

    def entries(self) -> list[Entry]:
        """The folder itself if it is a result, and then the results in it, newest first."""
        inside = [
            path
            for pattern in ("*", f"{_NEW_STUDIES}/*", f"*/{_NEW_STUDIES}/*")
            for path in self._root.glob(pattern)
        ]
        entries = [
            entry
            for path in inside
            if path.resolve().is_relative_to(self._root) and (entry := self._entry(path))
        ]
        own = self._entry(self._root)
        return [*([own] if own else []), *sorted(entries, key=lambda entry: -entry.changed_s)]

    def new_folder(self, title: str) -> Path:
        parent = self._root / _NEW_STUDIES if self._entry(self._root) else self._root
        stem = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:40] or "study"
        candidates = (parent / f"{stem}-{number}" for number in count(1))
        return next(folder for folder in candidates if not (folder.exists() or folder.is_symlink()))

    def name_of(self, folder: Path) -> str:
        return "." if folder == self._root else folder.relative_to(self._root).as_posix()

    def _entry(self, folder: Path) -> Entry | None:
        for marker in (folder / MANIFEST, folder / UNFINISHED):
            try:
                changed_s = marker.stat().st_mtime
            except OSError:
                continue
            kind = _kind(marker, changed_s) if marker.name == MANIFEST else "unfinished"
            return Entry(self.name_of(folder), folder, kind, changed_s)
        return None
