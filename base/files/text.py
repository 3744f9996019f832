"""Reading a user's text file, whichever editor saved it."""

import codecs
from pathlib import Path

from base.errors import InputError

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_bytes
            content = b"" if too_large else file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if too_large or len(content) > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes // 2**20} MiB")
    return content


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("glycoloop-1252", _as_windows_1252)


def codec_of(start: bytes) -> tuple[str, str]:
    """The encoding of a file that starts so, and what to do with bytes that it lacks."""
    marked = [name for mark, name in _MARKED_ENCODINGS if start.startswith(mark)]
    if not marked and b"\0" in start[:4]:
        marked = ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    return (marked[0], "replace") if marked else ("utf-8", "glycoloop-1252")


def decode(content: bytes, source: str) -> str:
    """UTF-16, UTF-32, or UTF-8 in which any other byte is Windows-1252. Line ends become `\\n`."""
    text = content.decode(*codec_of(content))
    # The second is a UTF-8 mark that some program has read as Windows-1252 and saved again.
    text = text.lstrip("\ufeff").removeprefix("ï»¿").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source}: it holds a NUL byte, so it is damaged or is no text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")
