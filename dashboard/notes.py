"""What the dashboard keeps in hidden files: of a result in its folder, and drafts beside them."""

from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError

from base.files.writing import write_output

NOTE, _DRAFTS = ".dashboard.json", ".drafts.json"


class _Kept(BaseModel):
    format_version: int = 1

    @classmethod
    def _read(cls, path: Path) -> Self:
        with suppress(OSError, ValidationError):
            return cls.model_validate_json(path.read_bytes())
        return cls()

    def _write(self, path: Path) -> None:
        write_output(path, self.model_dump_json(indent=1).encode())


class Draft(BaseModel):
    text: str = ""
    """A scenario."""
    options: dict[str, str] = {}
    """By work and flag, such as `tune--trials`."""


class Request(Draft):
    work: str
    source: str = ""
    """The name of the record or twins that it works on."""
    source_id: str = ""


class Note(_Kept):
    title: str = ""
    """A name that was given later. The folder keeps its own, so that links hold."""
    first_title: str = ""
    request: Request | None = None
    failure: str = ""

    @classmethod
    def of(cls, folder: Path) -> "Note":
        return cls._read(folder / NOTE)

    @classmethod
    def change(cls, folder: Path, **changes: Any) -> None:
        cls.of(folder).model_copy(update=changes)._write(folder / NOTE)


class Drafts(_Kept):
    by_start: dict[str, Draft] = {}
    """Under what each was started from, with the latest last."""

    @classmethod
    def of(cls, folder: Path) -> "Drafts":
        return cls._read(folder / _DRAFTS)

    @classmethod
    def keep(cls, folder: Path, start: str, draft: Draft | None) -> None:
        drafts = cls.of(folder)
        if drafts.by_start.pop(start, None) or draft:
            drafts.by_start |= {start: draft} if draft else {}
            drafts._write(folder / _DRAFTS)
