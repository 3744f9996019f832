"""The scenario of a stored study."""

from pathlib import Path, PurePath

from base.errors import InputError
from base.settings.sources import Sources
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from studies.storage.folder import open_manifest
from studies.storage.manifest import MANIFEST


def stored_scenario(folder: Path, *, with_code: bool = True, arm: str | None = None) -> Scenario:
    """The scenario of a stored study, with the copies of the files that it named.

    With `arm` it has no other, so that it needs none of the others' plug-ins.
    """
    manifest, whole_path = open_manifest(folder, "study"), folder.absolute()
    try:
        files = {
            name: (folder / "sources" / PurePath(stored).name).read_bytes()
            for name, stored in (manifest["sources"] | manifest.get("read", {})).items()
            if with_code or not name.endswith(".py")
        }
    except OSError as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    classes = manifest.get("classes", {}) if with_code else {}
    sources = Sources(None, files, kept_classes=classes, trusted=with_code)
    data = manifest["scenario"]
    data = data | {"arms": {arm: data["arms"][arm]}} if arm else data
    if not with_code and _names_code(data, manifest.get("classes", {})):
        raise InputError("that would run the study's plug-in files; do it from Python")
    scenario = validate(Document(str(folder / MANIFEST), data), sources)
    return scenario.repeating(whole_path)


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
