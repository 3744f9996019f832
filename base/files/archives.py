"""Reading a user's zip file, within limits. Nothing is ever unpacked to disk."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from base.errors import InputError

ZIP_MARK = b"PK\x03\x04"
MOST_MEMBERS = 20_000
MOST_BYTES = 8 * 2**30
MOST_EXPANSION = 500
_ANY_EXPANSION_BELOW_BYTES = 16 * 2**20
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    UnicodeDecodeError,
    OSError,
)


@contextmanager
def open_zip(file: Path | IO[bytes], source: str) -> Iterator[zipfile.ZipFile]:
    """The sizes checked are those declared, and no member is read beyond its declared size."""
    try:
        with zipfile.ZipFile(file) as archive:
            _require_within_limits(archive.infolist(), source)
            yield archive
    except _DAMAGE as error:
        raise InputError(f"{source}: a damaged or cut-off zip file or workbook: {error}") from error


def _require_within_limits(members: list[zipfile.ZipInfo], source: str) -> None:
    size, packed = (
        sum(each.file_size for each in members),
        sum(each.compress_size for each in members),
    )
    if len(members) > MOST_MEMBERS:
        problem = f"it holds more than {MOST_MEMBERS:,} files"
    elif size > MOST_BYTES:
        problem = f"it unpacks to more than {MOST_BYTES // 2**30} GiB"
    elif size > max(MOST_EXPANSION * packed, _ANY_EXPANSION_BELOW_BYTES):
        problem = f"it unpacks to more than {MOST_EXPANSION} times its size"
    elif any(each.flag_bits & 1 for each in members):
        problem = "it has a password; unpack it, and name the folder"
    elif any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members
    ):
        problem = "it is compressed in an unusual way; unpack it, and name the folder"
    else:
        return
    raise InputError(f"{source}: {problem}")
