"""The manifest that says what a results folder holds, and which versions wrote it."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from base.errors import InputError
from scenarios.sweeps import with_sweeps_from_names

MANIFEST = "manifest.json"
FORMAT_VERSION = 3
_PACKAGES = ("glycoloop", "numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")


def new_manifest(kind: str, format_version: int = 1) -> dict[str, Any]:
    versions = {name: version(name) for name in _PACKAGES} | {"python": platform.python_version()}
    return {"format_version": format_version, "kind": kind, "versions": versions}


def scenario_of(manifest: dict[str, Any]) -> dict[str, Any]:
    """A study's resolved scenario, in today's form."""
    is_current = "sweep" in manifest
    return manifest["scenario"] if is_current else with_sweeps_from_names(manifest["scenario"])


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or was not written by glycoloop: {error}") from error
    if newer:
        raise InputError(
            f"{path.parent} has format version {manifest['format_version']}, and this glycoloop "
            f"reads up to {FORMAT_VERSION}: upgrade glycoloop to open it"
        )
    return manifest


class Chunk(NamedTuple):
    """Places among a study's patients and arms. Each has a file of traces."""

    patients: range
    arms: range


def describe_chunks(chunks: list[Chunk]) -> dict[str, Any]:
    """A reader needs only `chunks` and `parts`, which is all that earlier releases knew of."""
    later_arms = (f"_arm-{each.arms.start:04}" * bool(each.arms.start) for each in chunks)
    return {
        "chunks": [[each.patients.start, each.patients.stop] for each in chunks],
        "arms_of_chunks": [[each.arms.start, each.arms.stop] for each in chunks],
        "parts": [
            f"part-{each.patients.start:07}{suffix}.parquet"
            for each, suffix in zip(chunks, later_arms, strict=True)
        ],
    }


def chunks_of(manifest: dict[str, Any]) -> list[Chunk]:
    every_arm = [[0, len(manifest["scenario"]["arms"])]] * len(manifest["chunks"])
    pairs = zip(manifest["chunks"], manifest.get("arms_of_chunks", every_arm), strict=True)
    return [Chunk(range(*patients), range(*arms)) for patients, arms in pairs]
