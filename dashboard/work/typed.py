"""A scenario from a browser: what it may name."""

from pathlib import Path

from base.errors import InputError, unknown
from base.files.text import read_bytes
from base.settings.sources import Sources
from dashboard.library import Entry, Library
from scenarios.document import parse_yaml
from scenarios.loader import MOST_BYTES, validate
from scenarios.schema import Scenario
from studies.storage.manifest import MANIFEST

_TWIN_BYTES = 64 * 2**20


def _twins(library: Library) -> dict[str, Entry]:
    return {
        entry.name: entry for entry in library.entries() if entry.kind == "twin" and entry.identity
    }


def offered(library: Library) -> dict[str, list[str]]:
    """What a field of the form can name."""
    return {"cohort.twins": list(_twins(library))}


def read_typed(text: str, library: Library | None = None) -> Scenario:
    """Text from a browser gets no folder, so it can name no file: neither code nor data. It can
    name twins that the library lists, whose own files are handed to it."""
    if len(text) > MOST_BYTES:
        raise InputError(f"a scenario may be at most {MOST_BYTES // 2**20} MiB")
    document, files = parse_yaml(text, "line"), {}
    match document.data:
        case {"cohort": {"twins": str(name)}} if library:
            if name not in (twins := _twins(library)):
                raise document.error(("cohort", "twins"), unknown("folder of twins", name, twins))
            folder = twins[name].folder
            files = {
                (Path(name) / path.relative_to(folder)).as_posix(): read_bytes(path, _TWIN_BYTES)
                for path in (folder / MANIFEST, *folder.glob("twins/*.parquet"))
            }
    return validate(document, Sources(None, files))
