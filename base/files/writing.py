"""Writing files so that a crash leaves none half-written."""

import json
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError

_MARK_WITHIN_BYTES = 400
_FORMULA_START = r"^(?=\s*[=+\-@])"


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


def write_output(path: Path, content: bytes, overwrite: bool = True, mark: bytes = b"") -> None:
    """The same for a file that the user named, whose folder may not exist yet.

    Without `overwrite` it replaces only an earlier result: a file with `mark` near its start.
    """
    if not overwrite:
        require_replaceable(path, mark)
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


def require_replaceable(path: Path, mark: bytes) -> None:
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not mark or mark not in file.read(_MARK_WITHIN_BYTES):
                raise InputError(
                    f"{path} exists, and is no earlier result of this command; "
                    "choose another name, or --overwrite"
                )


def write_json(path: Path, data: Any) -> None:
    write_whole(path, (json.dumps(data, indent=2, ensure_ascii=False) + "\n").encode())


def to_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Truth values are
    TRUE and FALSE, which R and pandas both read as such."""

    def quoted(text: Any) -> Any:
        return re.sub(_FORMULA_START, "'", text) if isinstance(text, str) else text

    def written(column: pd.Series) -> pd.Series:
        if pd.api.types.infer_dtype(column) == "boolean":
            return column.astype(object).map({True: "TRUE", False: "FALSE"})
        is_text = column.dtype == object or pd.api.types.is_string_dtype(column)
        return column.astype(object).replace(_FORMULA_START, "'", regex=True) if is_text else column

    safe = table.copy(deep=False)
    for place in range(table.shape[1]):
        safe.isetitem(place, written(table.iloc[:, place]))
    return safe.rename(columns=quoted).to_csv(index=False, lineterminator="\n").encode()


def anchored(out: str | os.PathLike[str] | None) -> Path | None:
    """Taken before any plug-in is loaded, since that may change the working folder."""
    return None if out is None else Path(out).absolute()
