"""The scenario of a stored study."""

from pathlib import Path
from typing import Any

from base.errors import InputError
from scenarios.document import Document
from scenarios.loader import kept_sources, validate
from scenarios.schema import Scenario
from studies.storage.folder import UNFINISHED, open_manifest
from studies.storage.manifest import MANIFEST, read_manifest, scenario_of

PLAN, READY = "plan.json", "ready"


def stored_scenario(folder: Path, *, with_code: bool = True, arm: str | None = None) -> Scenario:
    """The scenario of a stored study, with the copies of the files that it named.

    With `arm` it has no other, so that it needs none of the others' plug-ins.
    """
    manifest, whole_path = open_manifest(folder, "study"), folder.absolute()
    return _from(manifest, folder / MANIFEST, folder, with_code, arm).repeating(whole_path)


def begun_scenario(folder: Path, *, with_code: bool = True) -> Scenario | None:
    """That of a run which has stopped in this folder."""
    plan = folder / UNFINISHED / PLAN
    if not (plan.is_file() and (manifest := read_manifest(plan)).get("kind") == "study"):
        return None
    return _from(manifest, plan, folder / UNFINISHED / READY, with_code, None)


def _from(
    manifest: dict[str, Any], place: Path, folder: Path, with_code: bool, arm: str | None
) -> Scenario:
    try:
        sources = kept_sources(folder, manifest, with_code=with_code)
    except OSError as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    data = scenario_of(manifest)
    data = data | {"arms": {arm: data["arms"][arm]}} if arm else data
    if not with_code and _names_code(data, manifest.get("classes", {})):
        raise InputError("This would run the study's plug-in files, so it needs Python.")
    return validate(Document(str(place), data), sources)


def _names_code(value: object, classes: dict[str, object]) -> bool:
    """This only words the refusal. What keeps code from running is that `Sources` has none."""
    if isinstance(value, list):
        return any(_names_code(each, classes) for each in value)
    if not isinstance(value, dict):
        return False
    names = [str(value.get(key)) for key in ("controller", "model")]
    names += map(str, value.get("behaviours") or ())
    return any(".py:" in name or name in classes for name in names) or _names_code(
        list(value.values()), classes
    )
