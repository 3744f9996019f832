"""The files and classes that a scenario names, gathered so that they can travel with it."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationInfo

from base.errors import SettingError
from base.files.text import read_bytes

MOST_BYTES = 64 * 2**20


@dataclass
class Sources:
    """Each file is read once, so a worker or a stored study needs no access to the original."""

    folder: Path | None
    """Where files are looked for. With None, only those already in `files` exist."""
    files: dict[str, bytes] = field(default_factory=dict)
    classes: dict[str, type] = field(default_factory=dict)

    @classmethod
    def of(cls, info: ValidationInfo) -> "Sources":
        return info.context if isinstance(info.context, cls) else cls(Path())

    def read(self, name: str) -> bytes:
        if name not in self.files:
            if self.folder is None:
                raise SettingError(
                    f"'{name}' names a file, which is not allowed here; "
                    "run this scenario from the command line"
                )
            path = self.folder / Path(name).expanduser()
            if not path.is_file():
                raise SettingError(f"there is no file {path}")
            self.files[name] = read_bytes(path, MOST_BYTES)
        return self.files[name]

    def path(self, name: str) -> Path:
        """Where the file came from, for messages and tracebacks."""
        return (self.folder or Path()) / name
