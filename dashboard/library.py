"""The folder of results that a dashboard serves. Nothing outside it can be named."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

from base.errors import InputError
from base.files.digests import digest_of
from dashboard.notes import NOTE, Note
from studies.results import record
from studies.results.opening import load
from studies.storage.folder import UNFINISHED, is_being_written, remove
from studies.storage.manifest import MANIFEST, read_manifest
from studies.storage.scenario import PLAN

_NEW_STUDIES = "studies"  # where runs go when the folder served is itself a result
_PERSONAL = (record.KIND, "twin")


class _Summary(NamedTuple):
    kind: str = ""
    title: str = ""
    digest: str = ""
    twins: frozenset[str] = frozenset()
    """The digests of the twins that it holds, or has a copy of."""
    has_a_scenario: bool = False
    damage: str = ""


@dataclass(frozen=True)
class Entry:
    name: str
    folder: Path
    kind: str
    """Empty if it cannot be told."""
    title: str
    state: Literal["done", "running", "failed", "interrupted", "damaged"]
    reason: str
    changed_s: float
    note: Note
    identity: str
    """Tells a finished result from another that takes its folder later."""
    twins: frozenset[str]
    has_a_scenario: bool
    made_from: str = ""
    """The name of its record or twins, if they are known."""

    @property
    def is_personal(self) -> bool:
        has_a_source = self.note.request is not None and self.note.request.source != ""
        return self.kind in _PERSONAL or has_a_source or bool(self.made_from)

    @property
    def stamp(self) -> str:
        """The same for any result, for as long as its state lasts."""
        return self.identity or f"{self.changed_s:.6f}"

    def open(self) -> Any:
        return _load(self.folder, self.kind, self.changed_s)


@lru_cache(maxsize=4)
def _load(folder: Path, kind: str, changed_s: float) -> Any:
    return record.load_record(folder) if kind == record.KIND else load(folder)


@lru_cache(maxsize=1024)
def _summary(path: Path, changed_s: float) -> _Summary:
    try:
        manifest = read_manifest(path)
        title = manifest.get("name") or manifest.get("scenario", {}).get("name", "")
        twins = frozenset(
            digest
            for name, digest in manifest.get("digests", {}).items()
            if re.fullmatch(r"(twins|sources)/.*\.parquet", name)
        )
        has_a_scenario = "stated" in manifest or "arms" in manifest.get("scenario", {})
    except (InputError, AttributeError, TypeError) as error:
        return _Summary(damage=str(error))
    return _Summary(
        str(manifest.get("kind")), str(title), str(digest_of(path)), twins, has_a_scenario
    )


class Library:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.at_work: Path | None = None
        """The folder of this server's job, which is running before it holds any lock."""

    def entries(self) -> list[Entry]:
        """Newest first."""
        patterns = ("*", f"{_NEW_STUDIES}/*", f"*/{_NEW_STUDIES}/*")
        paths = self.root, *(path for each in patterns for path in self.root.glob(each))
        found = [
            entry
            for path in paths
            if path.resolve().is_relative_to(self.root) and (entry := self.entry_at(path))
        ]
        found.sort(key=lambda entry: -entry.changed_s)
        return [_with_its_source(each, found) for each in found]

    def named(self, name: str) -> Entry:
        if found := next((each for each in self.entries() if each.name == name), None):
            return found
        raise InputError(f"there are no results named '{name}' in this folder")

    def new_folder(self, title: str) -> Path:
        parent = self.root / _NEW_STUDIES if self.entry_at(self.root) else self.root
        stem = re.sub(r"[\W_]+", "-", title.lower())[:40].strip("-") or "study"
        candidates = (parent / f"{stem}-{number}" for number in count(1))
        return next(folder for folder in candidates if not (folder.exists() or folder.is_symlink()))

    def name_of(self, folder: Path) -> str:
        return "." if folder == self.root else folder.relative_to(self.root).as_posix()

    def delete(self, folder: Path) -> None:
        """Other people's files stay, and their folder with them."""
        remove(folder)
        (folder / NOTE).unlink(missing_ok=True)
        with suppress(OSError):
            if folder != self.root:
                folder.rmdir()

    def entry_at(self, folder: Path) -> Entry | None:
        for marker in (MANIFEST, f"{UNFINISHED}/{PLAN}", UNFINISHED, NOTE):
            with suppress(OSError):
                changed_s = (folder / marker).stat().st_mtime
                break
        else:
            return None
        note, is_described = Note.of(folder), marker.endswith((MANIFEST, PLAN))
        found = _summary(folder / marker, changed_s) if is_described else _Summary()
        state: Any
        if marker == MANIFEST:
            state, reason = "damaged" if found.damage else "done", found.damage
        elif folder == self.at_work or is_being_written(folder):
            state, reason = "running", ""
        else:
            state, reason = "failed" if note.failure else "interrupted", note.failure
        name, asked = self.name_of(folder), note.request
        return Entry(
            name,
            folder,
            found.kind or (asked.work if asked else ""),
            note.title or found.title or note.first_title or folder.name,
            state,
            reason,
            changed_s,
            note,
            found.digest[:8] if state == "done" else "",
            found.twins,
            found.has_a_scenario,
        )


def _with_its_source(entry: Entry, entries: list[Entry]) -> Entry:
    """Digests tell it, since a name can pass to another person's record."""
    asked = entry.note.request
    sources = (
        each.name
        for each in entries
        if (
            asked
            and each.identity
            and (asked.source, asked.source_id) == (each.name, each.identity)
        )
        or (each.kind == "twin" != entry.kind and each.twins & entry.twins)
    )
    return replace(entry, made_from=next(sources, ""))


def lineage(entry: Entry, entries: list[Entry]) -> Iterator[str]:
    """Its name, that of what it was made from, and so on."""
    left, name = {each.name: each for each in entries}, entry.name
    while name in left:
        yield name
        name = left.pop(name).made_from
