"""Writing files so that a crash leaves none half-written, and reading manifests back."""

import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError

MANIFEST = "manifest.json"
FORMAT_VERSION = 1
_PACKAGES = ("glycoloop", "numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")
_FORMULA_START = r"^(?=\s*[=+\-@])"


def new_manifest(kind: str) -> dict[str, Any]:
    versions = {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}
    return {"format_version": FORMAT_VERSION, "kind": kind, "versions": versions}


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or was not written by glycoloop: {error}") from error
    if newer:
        raise InputError(
            f"{path.parent} has format version {manifest['format_version']}, and this glycoloop "
            f"reads up to {FORMAT_VERSION}: upgrade glycoloop to open it"
        )
    return manifest


def write_whole(path: Path, content: bytes) -> None:
    """The file appears complete or not at all."""
    draft = path.with_name(f".{path.name}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_output(path: Path, content: bytes) -> None:
    """The same for a file that the user named, whose folder may not exist yet."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except (
        IsADirectoryError,
        NotADirectoryError,
        FileExistsError,
        PermissionError,
        ValueError,
    ) as error:
        raise InputError(
            f"cannot write {path}: {getattr(error, 'strerror', 'it is a folder')}"
        ) from error


def write_json(path: Path, data: Any) -> None:
    write_whole(path, (json.dumps(data, indent=2, ensure_ascii=False) + "\n").encode())


def to_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = [name for name in table if pd.api.types.is_string_dtype(table[name])]
    quoted = {
        name: table[name].astype(object).replace(_FORMULA_START, "'", regex=True) for name in text
    }
    return table.assign(**quoted).to_csv(index=False, lineterminator="\n").encode()
