"""The scenario of a stored study."""

from pathlib import Path, PurePath

from base.errors import InputError
from base.settings.sources import Sources
from scenarios.document import Document
from scenarios.loader import validate
from scenarios.schema import Scenario
from studies.storage.folder import open_manifest
from studies.storage.manifest import MANIFEST


def stored_scenario(folder: Path, *, with_code: bool = True) -> Scenario:
    """The scenario of a stored study, with the copies of the files that it named."""
    manifest = open_manifest(folder, "study")
    try:
        files = {
            name: (folder / "sources" / PurePath(stored).name).read_bytes()
            for name, stored in (manifest["sources"] | manifest.get("read", {})).items()
            if with_code or not name.endswith(".py")
        }
    except OSError as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    sources = Sources(None, files, kept_classes=manifest.get("classes", {}) if with_code else {})
    scenario = validate(Document(str(folder / MANIFEST), manifest["scenario"]), sources)
    return scenario.repeating(folder)
