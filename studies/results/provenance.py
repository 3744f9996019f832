"""What a study's numbers rest on besides its scenario, and whether a repeat came out the same."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from base.errors import InputError
from base.settings.sources import MOST_BYTES, Sources, stored_name
from scenarios.sweeps import SWEPT
from studies.results.study import Study

Opened = dict[str, tuple[str, bool]]


@dataclass
class Readings:
    """The files that plug-ins opened while they ran, each with the digest that it first had."""

    sources: Sources
    seen: dict[str, dict[str, Any]] = field(default_factory=dict)

    def note(self, opened: Opened) -> None:
        for name, (path, travels) in opened.items():
            now = {"stored": _stored_name(name, path), "path": path, "travels": travels}
            kept = (
                stored_name(name, self.sources.files[name])
                if name in self.sources.files
                else now["stored"]
            )
            if now["stored"] not in (self.seen.setdefault(name, now)["stored"], None) or now[
                "stored"
            ] not in (kept, None):
                raise InputError(
                    f"{path} changed while the study ran, so its runs would not belong together; "
                    "start again with --overwrite"
                )

    def check_again(self) -> None:
        self.note({name: (each["path"], each["travels"]) for name, each in self.seen.items()})

    def late(self) -> dict[str, bytes]:
        """Those that the scenario did not hold already, and that are small enough to keep."""
        paths = {name: Path(each["path"]) for name, each in self.seen.items()}
        return {
            name: path.read_bytes()
            for name, path in paths.items()
            if name not in self.sources.files
            and path.is_file()
            and path.stat().st_size <= MOST_BYTES
        }

    def describe(self) -> dict[str, Any]:
        """For the manifest: `read` is kept and used again; `read_in_place` is only compared."""
        late = self.late()
        travelling = {name for name, each in self.seen.items() if each["travels"]}
        read = {name: self.seen[name]["stored"] for name in late if name in travelling}
        in_place = {
            each["path"]: each["stored"]
            for name, each in self.seen.items()
            if name not in read and not (name in travelling and name in self.sources.files)
        }
        return {"read": read, "read_in_place": in_place}


def hindrances(manifest: dict[str, Any]) -> list[str]:
    """What would stand in the way of a repeat."""
    classes = [
        f"this study cannot be repeated from its folder: the class '{name}' was not kept, "
        f"because {kept['why_not']}"
        for name, kept in manifest["classes"].items()
        if "why_not" in kept
    ]
    return classes + [
        f"a plug-in read {path}, and a repeat will read that file again, not a copy. A file "
        f"of up to "
        f"{MOST_BYTES // 2**20} MiB travels if it lies beside the plug-in and is opened "
        f"through `Path(__file__).parent`"
        for path in manifest["read_in_place"]
    ]


def had_no_effect(study: Study) -> Iterator[str]:
    """Whatever the cause: a swept key, or an arm's `with`, that moves no number."""
    numbers = study.views.groupby("arm", sort=False)[list(study.scoring.outcomes)]
    seen = {arm: hash(rows.fillna(-1).to_numpy(dtype=float).tobytes()) for arm, rows in numbers}
    yield from _idle_sweeps(study, seen)
    first: dict[tuple[object, ...], str] = {}
    for arm, own in study.scenario["arms"].items():
        rest = repr({key: each for key, each in own.items() if key not in ("with", SWEPT)})
        other = first.setdefault((rest, study.sweeps[arm].condition, seen[arm]), arm)
        if own.get("with") != study.scenario["arms"][other].get("with"):
            names = " and ".join(f"'{study.sweeps[each].base}'" for each in (other, arm))
            yield f"what differs between the arms {names} had no effect on any outcome"


def _idle_sweeps(study: Study, seen: dict[Any, int]) -> Iterator[str]:
    for path in study.sweeps.paths:
        lines: dict[tuple[object, ...], list[int]] = {}
        for arm, (base, values) in study.sweeps.items():
            if path in values:
                others = (value for key, value in values.items() if key != path)
                lines.setdefault((base, *others), []).append(seen[arm])
        if all(len(line) > 1 and len(set(line)) == 1 for line in lines.values()):
            yield f"`sweep.{path}` had no effect: all its values gave the very same outcomes"


def how_it_differs(first: Study, again: Study) -> str:
    """Empty if the repeat gave the same outcomes, rounding aside."""
    keys, names = ["arm", "patient", "replicate", "signal", "window"], list(again.scoring.outcomes)
    old, new = (each.views.set_index(keys)[names] for each in (first, again))
    old, new = old.align(new)
    same = (old - new).abs() <= 1e-6
    changed = (~same & old.notna()).any(axis=1).groupby("arm").any()
    if not changed.any():
        return ""
    was, now = (each.summary()["tir_pct"] for each in (first, again))
    arms = [
        f"{arm} ({was[arm]:.1f}% in range, now {now[arm]:.1f}%)"
        for arm in was.index
        if changed[arm]
    ]
    causes = [
        f"{path} has changed"
        for path, stored in first.manifest.get("read_in_place", {}).items()
        if _stored_name(path, path) != stored
    ]
    causes += [
        f"the study's copy of {name} was edited"
        for name, stored in (first.manifest["sources"] | first.manifest.get("read", {})).items()
        if again.manifest["sources"].get(name) != stored
    ]
    causes += [
        f"{name} was {version} and is {again.manifest['versions'].get(name)}"
        for name, version in first.manifest["versions"].items()
        if version != again.manifest["versions"].get(name)
    ]
    unknown = (
        "a plug-in that draws its own random numbers or reads what was not kept, a changed "
        "glycoloop, or another processor"
    )
    return (
        f"this repeat DIFFERS from {first.folder} in "
        f"{', '.join(arms[:5])}{', ...' if len(arms) > 5 else ''}. "
        f"Likely cause: {'; '.join(causes) or unknown}"
    )


def _stored_name(name: str, path: str) -> str | None:
    try:
        with Path(path).open("rb") as file:
            return f"{hashlib.file_digest(file, 'sha256').hexdigest()[:12]}-{Path(name).name}"
    except OSError:
        return None
