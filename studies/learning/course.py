"""What every training has: numbered worlds, workers, a folder for finished work, and progress."""

import hashlib
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from base.errors import InputError, StudyWarning
from base.files.writing import write_whole
from base.settings.sources import Sources
from studies.learning.worlds import drawn_world, own_parts, seed_of
from studies.running.runner import Progress
from studies.running.workers import Pool
from studies.storage.folder import UNFINISHED
from studies.storage.manifest import new_manifest
from studies.tuning.trials import World

MODEL = "in the loop.npz"
"""The name under which a world's arm finds the model that is being trained."""
_DAMAGED = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
_KEPT = ".kept"
_EXAM_SHARE = 0.08

_Read = TypeVar("_Read")


@contextmanager
def workspace(out: Path, keep: Path | None, may_exist: bool) -> Iterator[Path]:
    """A file's name is the digest of all that it depends on, so none is ever taken for another."""
    folder = keep or Path(f"{out}.{UNFINISHED}")
    if not (keep or may_exist) and folder.exists():
        raise InputError(f"{folder} holds an unfinished training; use --resume, or --overwrite")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    try:
        yield folder
        for each in () if keep else folder.glob(f"*{_KEPT}*"):
            each.unlink()
    finally:
        with suppress(OSError):
            folder.rmdir()  # fails unless it is empty


@dataclass
class Course:
    scenarios: list[World]
    """Met in turn. Without any, worlds are drawn at random."""
    worlds: int
    people: int
    rounds: int
    seed: int
    folder: Path
    pool: Pool
    progress: Progress
    steps: int = 0
    """Of progress, in all."""
    _done: int = 0

    @property
    def exam_worlds(self) -> int:
        return max(round(_EXAM_SHARE * self.worlds), 1)

    def world(self, number: int, model: bytes = b"") -> tuple[dict[str, Any], Sources]:
        """A scenario whose arms are still to be set. Each is to have its `conditions`."""
        if self.scenarios:
            own = self.scenarios[number % len(self.scenarios)]
            cohort = own.resolved["cohort"] | {"generate": self.people}
            world = own.resolved | {"seed": seed_of(self.seed, number), "cohort": cohort}
            kept = own.sources.kept_classes | own_parts().kept_classes
            sources = replace(own.sources, kept_classes=kept)
        else:
            world, sources = drawn_world(self.seed, number, self.people), own_parts()
        if model:
            sources = replace(sources.sealed(), files=sources.files | {MODEL: model}, trusted=True)
        return world, self.pool.to_send(sources)

    def conditions(self, number: int) -> dict[str, Any]:
        """The keys of an arm that give it those of a user's first arm."""
        if not self.scenarios:
            return {}
        own = self.scenarios[number % len(self.scenarios)].resolved["arms"]["arm"]
        return {"with": own["with"]} if own.get("with") else {}

    def path(self, *causes: object) -> Path:
        digest = hashlib.sha256(repr((new_manifest(""), causes)).encode()).hexdigest()
        return self.folder / f"{digest[:24]}{_KEPT}"

    def once(
        self, jobs: Mapping[Path, Callable[[], bytes]], read: Callable[[bytes], _Read]
    ) -> list[_Read]:
        """Each job's result, from its file if that is there."""
        paths, found = list(jobs), dict[int, _Read]()
        for place, path in enumerate(paths):
            with suppress(*_DAMAGED):
                found[place] = read(path.read_bytes())
        self.count(len(found))
        waiting = {place: jobs[path] for place, path in enumerate(paths) if place not in found}
        for place, content in self.pool.run(waiting):
            write_whole(paths[place], content)
            found[place] = read(content)
            self.count(1)
        return [found[place] for place in range(len(paths))]

    def begin(self, *causes: object, resumed: bool) -> None:
        path = self.path(*causes, self.worlds, self.people, self.rounds, self.seed)
        if resumed and any(self.folder.glob(f"*{_KEPT}")) and not path.exists():
            said = f"{self.folder} holds a training with other settings, or of other versions"
            warnings.warn(f"{said}; what differs starts afresh", StudyWarning, stacklevel=3)
        write_whole(path, b"")

    def count(self, steps: int) -> None:
        self._done += steps
        self.progress(self._done, self.steps)
