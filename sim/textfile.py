"""Reading a user's text file, whichever editor saved it."""

import codecs
from pathlib import Path

from sim.errors import InputError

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


def decode(content: bytes, source: str) -> str:
    """UTF-8, UTF-16 or UTF-32, and failing those Windows-1252. Line ends become `\\n`."""
    marked = [name for mark, name in _MARKED_ENCODINGS if content.startswith(mark)]
    if not marked and b"\0" in content[:4]:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            # The second is a UTF-8 mark that some program has read as Windows-1252 and saved again.
            text = text.lstrip("\ufeff").removeprefix("ï»¿").removesuffix("\x1a")
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{source}: not a text file in a known encoding; save it as UTF-8")
