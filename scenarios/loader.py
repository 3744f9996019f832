"""From a path, a built-in name or a mapping to a checked scenario, or to one clear error."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from pydantic import ValidationError

from base.errors import InputError, SettingError, unknown
from base.files.text import decode, read_bytes
from base.settings.sources import Sources
from base.settings.validation import explain
from scenarios.catalogue import builtin_scenarios
from scenarios.document import Document, parse_yaml
from scenarios.schema import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

MOST_BYTES = 2 * 2**20


def load_scenario(source: Source, *, needs_arms: bool = True) -> Scenario:
    """Without `needs_arms`, a scenario that has none is accepted."""
    stand_in = {} if needs_arms else {"arms": {"basal": "scripted"}}
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return validate(Document("scenario", stand_in | dict(source)), Sources(Path()))
    path = Path(source)
    if not path.is_file() and str(source) in builtin_scenarios():
        path = builtin_scenarios()[str(source)]
    elif not path.exists():
        nearby = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
        choices = [*builtin_scenarios(), *nearby]
        raise InputError(f"there is no file {path}: {unknown('scenario', source, choices)}")
    document = parse_yaml(decode(read_bytes(path, MOST_BYTES), str(path)), str(path))
    if isinstance(document.data, dict):
        document.data = (
            {"name": path.stem[:100].encode(errors="replace").decode()} | stand_in | document.data
        )
    return validate(document, _sources_beside(path))


def load_scenarios(sources: Source | Sequence[Source]) -> list[Scenario]:
    listed: Any = sources if isinstance(sources, list | tuple) else [sources]
    return [load_scenario(each) for each in listed]


def _sources_beside(path: Path) -> Sources:
    """A scenario in a study's folder finds the study's own copies of the files that it names."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        manifest = json.loads(path.with_name("manifest.json").read_bytes())
        if manifest["kind"] == "study" and (manifest["sources"] or manifest["classes"]):
            return replace(kept_sources(path.parent, manifest), others=path.parent.absolute())
    return Sources(path.parent)


def kept_sources(folder: Path, manifest: dict[str, Any], *, with_code: bool = True) -> Sources:
    files = {
        name: (folder / "sources" / PurePath(stored).name).read_bytes()
        for name, stored in (manifest["sources"] | manifest.get("read", {})).items()
        if with_code or not name.endswith(".py")
    }
    classes = manifest.get("classes", {}) if with_code else {}
    return Sources(None, files, kept_classes=classes, trusted=with_code)


def validate(document: Document, sources: Sources, *, with_patients: bool = True) -> Scenario:
    """Without `with_patients`, overrides are not checked against a cohort that is made for that."""
    try:
        scenario = Scenario.model_validate(document.data, context=sources).read_from(document)
        if with_patients:
            scenario.require_possible_patients()
        return scenario
    except SettingError as error:
        raise document.error(error.path, str(error)) from None
    except ValidationError as failure:
        errors = [document.error(path, problem) for path, problem in explain(failure)]
        raise min(errors, key=lambda error: error.line or 0) from None
