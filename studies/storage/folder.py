"""A results folder while it is being written: one writer, and nothing that looks complete."""

import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout

from base.errors import InputError, StudyWarning
from base.files.digests import digest_of, is_as_written
from base.files.writing import write_json
from studies.storage.manifest import MANIFEST, read_manifest

UNFINISHED = "unfinished"
_LOCK = ".lock"
_MARK = ".glycoloop"  # tells our `unfinished` from a user's folder of that name
_REPLACED = ".replaced.json"
EVALUATIONS = (
    "forecast", "diary", "detect", "tune", "twin", "frontier", "trial", "hazards", "worst-case",
    "reproduce",
)  # fmt: skip
_NEXT = {
    "twin": "; run its compare.yaml for a study, or open its pages",
    "frontier": "; open its frontier.html, or name its subfolder `study` here",
    "trial": "; open its power.html, or name its subfolder `study` here",
    "reproduce": "; open its report.html",
    "hazards": "; open its report.html",
    "worst-case": "; run its worst.yaml for a study",
    "dataset": "; read its folder `samples` as Parquet",
    "tune": "; paste its arm.yaml into a scenario, and run that",
}


@contextmanager
def claim(folder: Path, *, overwrite: bool = False, resume: bool = False) -> Iterator[Path]:
    """Lock `folder` and yield the place to work in. `publish` then makes the work the result."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; the results need a folder")
    created, work = not folder.exists(), folder / UNFINISHED
    lock = FileLock(folder / _LOCK, timeout=0.2)  # `is_being_written` holds it for a moment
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
        (work / _MARK).touch()
        yield work
    finally:
        if (work / _MARK).exists() and not any(work.rglob("*.parquet")):
            shutil.rmtree(work, ignore_errors=True)
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            if created:
                folder.rmdir()  # fails unless it is empty


def _make_room(folder: Path, overwrite: bool, resume: bool) -> None:
    work, finished = folder / UNFINISHED, (folder / MANIFEST).exists()
    begun = (work / _MARK).exists()
    if not begun and (work.exists() or (not finished and any(folder.glob("[!.]*")))):
        raise InputError(f"{folder} holds other files; choose a new or empty folder")
    if finished:
        read_manifest(folder / MANIFEST)  # another program's manifest.json is not ours to replace
        if not (overwrite or resume):
            raise InputError(
                f"{folder} already holds results; choose another folder, or --overwrite"
            )
    if begun and not resume:
        if not overwrite:
            raise InputError(f"{folder} holds an unfinished run; use --resume, or --overwrite")
        _remove_replaced(folder, {})
        shutil.rmtree(work)


def publish(ready: Path, folder: Path, manifest: dict[str, Any]) -> None:
    """Put finished files in place. The manifest goes last: it marks the results as complete.

    Files are linked, not moved, where the file system can: a crash here then loses no chunk.
    """
    names = sorted(
        path.relative_to(ready).as_posix() for path in ready.rglob("[!.]*") if path.is_file()
    )
    digests = {name: digest_of(ready / name) for name in names}
    write_json(ready / f".{MANIFEST}", manifest | {"files": names, "digests": digests})
    if (folder / MANIFEST).exists():
        (folder / MANIFEST).replace(folder / UNFINISHED / _REPLACED)
    _remove_replaced(folder, digests)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if digest_of(folder / name) != digests[name]:
            _set_aside(folder / name)
        (folder / name).unlink(missing_ok=True)
        try:
            (folder / name).hardlink_to(ready / name)
        except OSError:
            shutil.copyfile(ready / name, folder / name)
    (ready / f".{MANIFEST}").replace(folder / MANIFEST)
    shutil.rmtree(folder / UNFINISHED)


def _set_aside(path: Path) -> None:
    """Parquet is not edited by hand, so one that differs is merely damaged."""
    if path.is_file() and path.suffix != ".parquet":
        names = (f"{path.stem}.edited{f'-{k}' if k > 1 else ''}{path.suffix}" for k in count(1))
        kept = next(each for each in map(path.with_name, names) if not each.exists())
        path.rename(kept)
        problem = f"{path} was not as glycoloop wrote it, and is kept as {kept.name}"
        warnings.warn(problem, StudyWarning, stacklevel=2)


def _remove_replaced(folder: Path, coming: Mapping[str, str | None]) -> None:
    """Remove what earlier results wrote, and nothing that a user has edited or put beside it."""
    replaced = folder / UNFINISHED / _REPLACED
    old = read_manifest(replaced) if replaced.exists() else {}
    listed, digests = old.get("files", []), old.get("digests", {})
    for name in listed:
        # Earlier releases kept few digests; of their files, a scenario is there to be edited.
        known = digests.get(name, coming.get(name))
        may_differ = name in digests or name.endswith(".yaml")
        inside = (folder / name).resolve().is_relative_to(folder.resolve())
        if may_differ and inside and digest_of(folder / name) != known:
            _set_aside(folder / name)
    stray = [] if (folder / MANIFEST).exists() else folder.glob("traces/part-*.parquet")
    for path in [*(folder / name for name in listed), *stray]:
        if path.resolve().is_relative_to(folder.resolve()):
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()  # fails unless it is empty


def remove(folder: Path) -> None:
    """Delete what glycoloop wrote there, finished or not, and nothing that others put beside it."""
    if is_being_written(folder):
        raise InputError(f"a run is writing to {folder}")
    marks = folder / MANIFEST, folder / UNFINISHED / _REPLACED
    listed = [k for each in marks if each.exists() for k in read_manifest(each).get("files", [])]
    inside = folder.resolve()
    for path in [*(folder / name for name in listed), folder / MANIFEST, folder / _LOCK]:
        if path.resolve().is_relative_to(inside) and path.is_file():
            path.unlink()
            with suppress(OSError):
                for parent in takewhile(inside.__ne__, path.resolve().parents):
                    parent.rmdir()  # fails unless it is empty
    if (folder / UNFINISHED / _MARK).exists():
        shutil.rmtree(folder / UNFINISHED)


def is_being_written(folder: Path) -> bool:
    try:
        if (folder / _LOCK).exists():
            with FileLock(folder / _LOCK, timeout=0):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False


def is_finished(folder: Path) -> bool:
    """And no later run has begun in it."""
    return (folder / MANIFEST).exists() and not any((folder / UNFINISHED).glob("[!.]*"))


def not_as_written(folder: Path) -> list[str]:
    """A finished result's missing or changed files. A scenario is there to be edited."""
    manifest = read_manifest(folder / MANIFEST)
    digests = {k: v for k, v in manifest.get("digests", {}).items() if not k.endswith(".yaml")}
    return [
        name
        for name in manifest.get("files", [])
        if not ((folder / name).is_file() and is_as_written(digests, name, folder / name))
    ]


def require_as_written(folder: Path, manifest: Mapping[str, Any], name: str) -> Path:
    if (folder / name).is_file() and not is_as_written(
        manifest.get("digests", {}), name, folder / name
    ):
        raise InputError(
            f"the result in {folder} is damaged: {name} is not the file that was written with its "
            "manifest; running it again with --resume restores it"
        )
    return folder / name


def read_if_whole(path: Path) -> pd.DataFrame | None:
    """A table that a stopped run kept. None if it is missing or damaged."""
    try:
        return pd.read_parquet(path, page_checksum_verification=True)
    except (OSError, pa.ArrowException):
        return None


def open_manifest(folder: Path, *kinds: str) -> dict[str, Any]:
    """The manifest of finished results of one of these kinds."""
    if (folder / MANIFEST).is_file():
        manifest = read_manifest(folder / MANIFEST)
        if manifest.get("kind") not in kinds:
            kind = str(manifest.get("kind"))
            raise InputError(f"{folder} holds results of the kind '{kind}'{_NEXT.get(kind, '')}")
        return manifest
    if (folder / UNFINISHED).is_dir():
        raise InputError(f"{folder} is unfinished; if its run has stopped, run it with --resume")
    found = f"has no {MANIFEST}" if folder.is_dir() else "is no folder"
    raise InputError(f"{folder} holds no study: it {found}")
