"""Builds a wheel that owns one top-level name.

Users call their own folders `sim`, `controllers` and so on. So the wheel holds ours inside
`glycoloop._inner`, and every import of them is rewritten to match. An editable install is not.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INNER = "glycoloop._inner"


class NestFolders(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = Path(tempfile.mkdtemp())
        if version == "editable":
            return
        package, folders = self._staging / "glycoloop", self.config["folders"]
        inner, caches = (
            self._staging / INNER.replace(".", "/"),
            shutil.ignore_patterns("__pycache__"),
        )
        shutil.copytree(Path(self.root, "glycoloop"), package, ignore=caches)
        for name in folders:
            shutil.copytree(Path(self.root, name), inner / name, ignore=caches)
        (inner / "__init__.py").touch()
        for module in package.rglob("*.py"):
            module.write_bytes(_nested(module.read_bytes().decode(), "|".join(folders)).encode())
        # File by file: only then does each replace the one of the same name in the source.
        for file in filter(Path.is_file, package.rglob("*")):
            build_data["force_include"][str(file)] = file.relative_to(self._staging).as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._staging)


def _nested(source: str, folders: str) -> str:
    if plain := re.search(rf"^ *import ({folders})\b.*", source, re.MULTILINE):
        raise ValueError(f"`{plain[0].strip()}` cannot be rewritten; write `from ... import ...`")
    return re.sub(rf"(?m)^( *from )(?=({folders})(\.[\w.]+)? import )", rf"\1{INNER}.", source)
