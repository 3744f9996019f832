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
from scenarios.inheriting import spelt_out
from scenarios.schema import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario

MOST_BYTES = 2 * 2**20


def load_scenario(source: Source, *, needs_arms: bool = True) -> Scenario:
    """Without `needs_arms`, a scenario that has none is accepted."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return validate(
            Document("scenario", dict(source) if needs_arms else _armed(source)), Sources(Path())
        )
    path = Path(source)
    if not path.is_file() and str(source) in builtin_scenarios():
        path = builtin_scenarios()[str(source)]
    elif not path.exists():
        nearby = [str(file) for file in sorted(path.parent.glob("*.y*ml"))]
        choices = [*builtin_scenarios(), *nearby]
        raise InputError(f"there is no file {path}: {unknown('scenario', source, choices)}")
    document = parse_yaml(decode(read_bytes(path, MOST_BYTES), str(path)), str(path))
    if isinstance(document.data, dict):
        own = document.data if needs_arms else _armed(document.data)
        document.data = {"name": path.stem[:100].encode(errors="replace").decode()} | own
    return validate(document, _sources_beside(path))


def _armed(data: Mapping[str, Any]) -> dict[str, Any]:
    """A match is made on the first arm, so no other may stand in for that."""
    is_matched = isinstance(cohort := data.get("cohort"), Mapping) and "match" in cohort
    return ({} if is_matched or "like" in data else {"arms": {"basal": "scripted"}}) | dict(data)


def load_scenarios(sources: Source | Sequence[Source]) -> list[Scenario]:
    listed: Any = sources if isinstance(sources, list | tuple) else [sources]
    return [load_scenario(each) for each in listed]


def _sources_beside(path: Path) -> Sources:
    """A scenario in a result's folder finds the result's own copies of the files that it names."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        manifest = json.loads(path.with_name("manifest.json").read_bytes())
        keeps_copies = manifest["kind"] in ("study", "worst-case")
        if keeps_copies and (manifest["sources"] or manifest["classes"]):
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
        data = spelt_out(document.data)
        scenario = Scenario.model_validate(data, context=sources).read_from(document)
        if with_patients:
            scenario.require_possible_patients()
        return scenario
    except SettingError as error:
        raise document.error(error.path, str(error)) from None
    except ValidationError as failure:
        errors = [document.error(path, problem) for path, problem in explain(failure)]
        raise min(errors, key=lambda error: error.line or 0) from None
