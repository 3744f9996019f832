"""A results folder while it is being written: one writer, and nothing that looks complete."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sim.errors import InputError
from studies.files import MANIFEST, read_manifest

UNFINISHED = "unfinished"
_LOCK = ".lock"
_TABLES = ("outcomes", "comparison", "scores", "tests", "samples")
_RESULTS = (
    "traces",
    "sources",
    "models",
    *(f"{name}.{kind}" for name in _TABLES for kind in ("csv", "parquet")),
)


@contextmanager
def claim(folder: Path, *, overwrite: bool = False, resume: bool = False) -> Iterator[Path]:
    """Lock `folder` and yield the place to work in. `publish` then makes the work the result."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; the results need a folder")
    created, work = not folder.exists(), folder / UNFINISHED
    held = [path for path in folder.glob("*") if not path.name.startswith(".")]
    if held and not (folder / MANIFEST).exists() and not work.exists():
        raise InputError(f"{folder} holds other files; choose a new or empty folder")
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is writing to {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    try:
        _make_room(folder, overwrite, resume)
        work.mkdir(exist_ok=True)
        yield work
    finally:
        if work.is_dir() and not any(work.rglob("*.parquet")):
            shutil.rmtree(work, ignore_errors=True)
        with suppress(OSError):
            if not work.exists():
                (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            if created:
                folder.rmdir()  # fails unless it is empty


def _make_room(folder: Path, overwrite: bool, resume: bool) -> None:
    work = folder / UNFINISHED
    if (folder / MANIFEST).exists():
        if not (overwrite or resume):
            raise InputError(
                f"{folder} already holds results; choose another folder, or --overwrite"
            )
        read_manifest(folder / MANIFEST)  # another program's manifest.json is not ours to replace
    if work.exists() and not resume:
        if not overwrite:
            raise InputError(f"{folder} holds an unfinished run; use --resume, or --overwrite")
        shutil.rmtree(work)


def publish(ready: Path, folder: Path) -> None:
    """Move finished files into place. The manifest goes last: it marks the results as complete.

    Files are linked, not moved, where the file system can: a crash here then loses no chunk.
    """
    (folder / MANIFEST).unlink(missing_ok=True)
    for name in _RESULTS:
        for old in folder.glob(name):
            shutil.rmtree(old) if old.is_dir() else old.unlink()
    for new in sorted(ready.rglob("*"), key=lambda path: (path.name == MANIFEST, path)):
        place = folder / new.relative_to(ready)
        if new.is_dir():
            place.mkdir(exist_ok=True)
        elif new.name == MANIFEST:
            new.replace(place)
        elif not new.name.startswith("."):
            try:
                place.hardlink_to(new)
            except OSError:
                shutil.copyfile(new, place)
    shutil.rmtree(folder / UNFINISHED)


def open_manifest(folder: Path, *kinds: str) -> dict:
    """The manifest of finished results of one of these kinds."""
    if (folder / MANIFEST).is_file():
        manifest = read_manifest(folder / MANIFEST)
        if manifest.get("kind") not in kinds:
            raise InputError(f"{folder} holds results of the kind '{manifest.get('kind')}'")
        return manifest
    if (folder / UNFINISHED).is_dir():
        raise InputError(f"{folder} is unfinished; if its run has stopped, run it with --resume")
    found = f"has no {MANIFEST}" if folder.is_dir() else "is no folder"
    raise InputError(f"{folder} holds no study: it {found}")
