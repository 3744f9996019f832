"""Telling whether a file is still the one that was written."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path


def digest_of(path: Path) -> str | None:
    """None if it cannot be read. A large file is read again only once it has been touched."""
    try:
        found = path.stat()
        return _digest_of(path.absolute(), found.st_ino, found.st_size, found.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _digest_of(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_as_written(digests: Mapping[str, str], name: str, content: bytes | Path) -> bool:
    """Earlier releases kept a digest of few files; any other passes."""
    if name not in digests:
        return True
    found = digest_of(content) if isinstance(content, Path) else hashlib.sha256(content).hexdigest()
    return found == digests[name]
