"""A scenario from a browser: what it can start from, and what it may name."""

from pathlib import Path
from typing import Any

from base.errors import InputError, unknown
from base.files.text import decode, read_bytes
from base.settings.sources import Sources
from dashboard.library import Entry, Library
from scenarios.document import parse_yaml
from scenarios.editing import rewrite
from scenarios.loader import MOST_BYTES, validate
from scenarios.schema import Scenario
from studies.running.runner import run
from studies.storage.manifest import MANIFEST
from studies.twins.making import SCENARIO

_TWIN_BYTES = 64 * 2**20


def _twins(library: Library) -> dict[str, Entry]:
    return {entry.name: entry for entry in library.entries() if entry.kind == "twin"}


def offered(library: Library) -> dict[str, list[str]]:
    """What a field of the form can name."""
    return {"cohort.twins": list(_twins(library))}


def comparison_name(result: str) -> str:
    return f"twins in {result}"


def comparisons(library: Library) -> dict[str, Entry]:
    """The results that came with a scenario."""
    return {comparison_name(name): entry for name, entry in _twins(library).items()}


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


def comparison_on(twins: Entry) -> str:
    """The scenario that came with the twins, naming them as the library does."""
    text = decode(read_bytes(twins.folder / SCENARIO, MOST_BYTES), SCENARIO)
    match data := parse_yaml(text, SCENARIO).data:
        case {"cohort": {"twins": _} as cohort}:
            return rewrite(text, data | {"cohort": cohort | {"twins": twins.name}})
    raise InputError(f"the {SCENARIO} in {twins.name} has no `cohort: {{twins: ...}}`")


def run_typed(text: str, library: Library, **where: Any) -> None:
    run(read_typed(text, library), **where)
