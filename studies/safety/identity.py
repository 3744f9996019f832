"""What was tested: versions, seeds and digests."""

import hashlib
import inspect
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from base.files.digests import digest_of
from base.settings.importing import is_installed
from scenarios.schema import Scenario
from scenarios.writing import stated
from studies.storage.manifest import new_manifest

_DECIDE_THE_NUMBERS = ("base", "sim", "predictors", "controllers", "scenarios", "studies")


def identity(kind: str, scenario: Scenario) -> dict[str, Any]:
    """The start of a manifest."""
    tested = {"glycoloop": _own_digest()}
    tested |= {name: sha256(content) for name, content in scenario.sources.files.items()}
    for arm in scenario.arms.values():
        files = arm.stack.built_in.programs()
        for each in arm.stack.outsiders:
            with suppress(TypeError, OSError):
                files += filter(is_installed, [inspect.getfile(each.factory)])
        tested |= {Path(file).name: digest_of(Path(file)) or "unreadable" for file in files}
    for name, kept in scenario.sources.kept_classes.items():
        if "why_not" in kept:
            tested[name] = f"none, because {kept['why_not']}"
    return new_manifest(kind) | {
        "name": scenario.name,
        "seed": scenario.seed,
        "tested": tested,
        "stated": stated(scenario),
        "oracles": [k for k, arm in scenario.arms.items() if arm.stack.built_in.sees_the_future],
    }


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def _own_digest() -> str:
    """Of the installed code, tables and trained models."""
    root = Path(__file__).parents[2]
    paths = (each for name in _DECIDE_THE_NUMBERS for each in (root / name).rglob("[!.]*.*"))
    names = sorted(k.relative_to(root).as_posix() for k in paths if "__pycache__" not in k.parts)
    return sha256("".join(f"{digest_of(root / name)}  {name}\n" for name in names).encode())
