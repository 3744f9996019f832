"""What a scenario can start from: a built-in, a past result, or the comparison of some twins."""

import re
from collections.abc import Callable
from functools import partial

from base.errors import InputError
from base.files.text import decode, read_bytes
from dashboard.library import Entry, Library
from dashboard.notes import Draft
from dashboard.work.kinds import WORKS
from scenarios.catalogue import builtin_scenarios
from scenarios.document import parse_yaml
from scenarios.editing import rewrite
from scenarios.loader import MOST_BYTES
from scenarios.writing import as_yaml
from studies.storage.folder import UNFINISHED
from studies.storage.manifest import MANIFEST, read_manifest, scenario_of
from studies.storage.scenario import PLAN
from studies.twins.making import SCENARIO


def offered(library: Library) -> dict[str, Callable[[], Draft]]:
    found: dict[str, Callable[[], Draft]] = {
        name: partial(_built_in, name) for name in builtin_scenarios()
    }
    return found | {
        copy_name(each): partial(_copy, each) for each in library.entries() if can_be_copied(each)
    }


def copy_name(entry: Entry) -> str:
    return f"twins in {entry.name}" if entry.kind == "twin" else f"result {entry.name}"


def can_be_copied(entry: Entry) -> bool:
    if entry.kind == "twin":
        return entry.state == "done"
    return (
        bool(entry.note.request.text)
        if entry.note.request
        else entry.has_a_scenario and entry.kind in WORKS
    )


def comparison_on(twins: Entry) -> str:
    """The scenario that came with the twins, naming them as the library does."""
    text = decode(read_bytes(twins.folder / SCENARIO, MOST_BYTES), SCENARIO)
    match data := parse_yaml(text, SCENARIO).data:
        case {"cohort": {"twins": _} as cohort}:
            name = {"name": f"Twins: {twins.title}"[:100]} if data.get("name") == "twins" else {}
            return rewrite(text, data | name | {"cohort": cohort | {"twins": twins.name}})
    raise InputError(f"the {SCENARIO} in {twins.name} has no `cohort: {{twins: ...}}`")


def _built_in(name: str) -> Draft:
    """Text has no file to be named after."""
    text = builtin_scenarios()[name].read_text(encoding="utf-8")
    is_named = "name" in parse_yaml(text, name).data
    return Draft(
        text=text if is_named else re.sub(r"(?m)^(?=\w)", f"name: {name}\n", text, count=1)
    )


def _copy(entry: Entry) -> Draft:
    if entry.kind == "twin":
        return Draft(text=comparison_on(entry))
    if asked := entry.note.request:
        return Draft(text=asked.text, options=asked.options)
    place = entry.folder / (MANIFEST if entry.state == "done" else f"{UNFINISHED}/{PLAN}")
    manifest = read_manifest(place)
    data = manifest.get("stated") or scenario_of(manifest)
    if entry.made_from:
        data = data | {"cohort": data["cohort"] | {"twins": entry.made_from}}
    return Draft(text=as_yaml(data))
