"""What a format is handed: one file, one member of a zip, or one sheet of a workbook."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from base.errors import InputError
from base.files.archives import ZIP_MARK, open_zip
from base.files.documents import Element, json_objects, xml_elements, xml_root
from base.files.tables import XLS_MARK, Row, read_rows, read_sheets
from base.files.text import codec_of, decode
from records.parsing.entries import MOST_BYTES, Notes, Reading

Files = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".jsonl", ".ndjson", ".xml", ".zip")

_HEAD_BYTES = 2**16
_DEEPEST_FOLDER = 4


@dataclass
class RecordFile:
    path: Path
    """The file on disk: for a member or a sheet, its zip or workbook."""
    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    options: Reading
    """`dates`, `units`, `timezone`, `columns` and `serving_g`, where the user gave them."""
    is_named: bool = True
    """Named by the user, and not just found in a folder, a zip or a workbook."""
    sheet: str = ""
    sheet_rows: list[Row] | None = None
    share: Any = None
    """Of a file with many people: whatever its format's `split` keeps of one of them."""
    notes: Notes = field(init=False)
    """`add(text)` puts a line in the account, and `error(text)` makes an error to raise."""

    def __post_init__(self) -> None:
        self.notes = Notes(self.name + (f" [{self.sheet}]" if self.sheet else ""))

    @cached_property
    def head(self) -> str:
        """The first 64 KiB, as text; empty for a sheet."""
        if self.sheet_rows is not None:
            return ""
        with self.open() as stream:
            start = stream.read(_HEAD_BYTES)
        return start.decode(*codec_of(start)).lstrip("\ufeff \t\r\n").removeprefix("ï»¿")

    @property
    def kind(self) -> str:
        """`json`, `xml` or `table`."""
        if self.head.startswith(("[", "{")) and self.head.lstrip("[ \t\r\n")[:1] in "{]":
            return "json"
        return (
            "xml"
            if self.head.startswith("<")
            else "json"
            if self.name.lower().endswith(".json")
            else "table"
        )

    @property
    def root(self) -> str:
        """The outermost tag of XML, in lower case."""
        found = xml_root(self.head) if self.kind == "xml" else None
        return found[1].lower() if found else ""

    @cached_property
    def rows(self) -> list[Row]:
        """Of a table: each a `line` number and its `cells`, as text."""
        if self.sheet_rows is not None or self.kind != "table":
            return self.sheet_rows or []
        return read_rows(self.content(), self.notes.source)

    def content(self) -> bytes:
        with self.open() as stream:
            content = b"" if self.size > MOST_BYTES else stream.read(MOST_BYTES + 1)
        if max(self.size, len(content)) > MOST_BYTES:
            raise self.notes.error(f"larger than the limit of {MOST_BYTES // 2**20} MiB")
        return content

    def objects(self) -> Iterator[dict[str, Any]]:
        """Of JSON."""
        return json_objects(decode(self.content(), self.name), self.name)

    def elements(self, wanted: Callable[[str, dict[str, str]], object]) -> Iterator[Element]:
        """Of XML."""
        with self.open() as stream:
            yield from xml_elements(stream, self.name, wanted)


def list_files(files: Files) -> dict[Path, int]:
    """A folder stands for the records in it. Each with how many folders deep it was found."""
    found: dict[Path, int] = {}
    for path in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
        inside = dict(_walk(path, 1)) if path.is_dir() else {path: 0}
        if not inside:
            raise InputError(f"{path} holds no files ending in {', '.join(SUFFIXES)}")
        found |= inside
    if not found:
        raise InputError("name at least one file")
    return found


def _walk(folder: Path, depth: int) -> Iterator[tuple[Path, int]]:
    for each in sorted(folder.glob("[!.~]*")):
        if each.is_file() and each.suffix.lower() in SUFFIXES:
            yield each, depth
        elif each.is_dir() and not (
            each.is_symlink() or depth >= _DEEPEST_FOLDER or _holds_results(each)
        ):
            yield from _walk(each, depth + 1)


def _holds_results(folder: Path) -> bool:
    return folder.name == "__MACOSX" or (folder / "manifest.json").exists()


def open_files(path: Path, options: Reading, *, is_named: bool) -> Iterator[RecordFile]:
    @contextmanager
    def plain() -> Iterator[IO[bytes]]:
        try:
            with path.open("rb") as stream:
                yield stream
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error

    with plain() as stream:
        mark, size = stream.read(4), path.stat().st_size
    whole = RecordFile(path, path.name, size, plain, options, is_named)
    if mark != ZIP_MARK:
        yield from _sheets(whole) if mark == XLS_MARK else [whole]
        return
    with open_zip(path, path.name) as archive:
        members = archive.infolist()
    if any(each.filename.startswith("xl/") for each in members):
        yield from _sheets(whole)
        return
    streamed = (".xml", ".txt")
    tables = [each for each in members if not each.filename.lower().endswith(streamed)]
    if sum(each.file_size for each in tables if _is_record(each.filename)) > 4 * MOST_BYTES:
        raise whole.notes.error(
            f"its tables and JSON unpack to more than {4 * MOST_BYTES // 2**30} GiB"
        )
    for index, each in enumerate(members):
        if _is_record(each.filename):
            name = f"{path.name}/{each.filename}".replace("\\", "/")
            name = "".join(char for char in name if char.isprintable())
            member = RecordFile(
                path, name, each.file_size, partial(_member, path, index), options, False
            )
            with member.open() as stream:
                is_workbook = stream.read(4) in (ZIP_MARK, XLS_MARK)
            yield from _sheets(member) if is_workbook else [member]


def _is_record(name: str) -> bool:
    parts = PurePosixPath(name.lower())
    hidden = "__macosx" in parts.parts or parts.name.startswith((".", "~"))
    return parts.suffix in SUFFIXES and parts.suffix != ".zip" and not hidden


@contextmanager
def _member(path: Path, index: int) -> Iterator[IO[bytes]]:
    with open_zip(path, path.name) as archive, archive.open(archive.infolist()[index]) as stream:
        yield stream


def _sheets(workbook: RecordFile) -> Iterator[RecordFile]:
    sheets = {
        name: rows for name, rows in read_sheets(workbook.content(), workbook.name).items() if rows
    }
    for name, rows in (sheets or {"": []}).items():
        yield replace(
            workbook, sheet=name, sheet_rows=rows, is_named=workbook.is_named and len(sheets) < 2
        )
