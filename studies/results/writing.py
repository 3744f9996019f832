"""Writing a study's folder chunk by chunk, so that a stopped or damaged one can be completed."""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.digests import digest_of
from base.files.writing import to_csv, write_json, write_whole
from base.settings.sources import stored_name
from scenarios.schema import Scenario
from scenarios.writing import as_yaml
from studies.results.provenance import Opened, Readings, how_it_differs
from studies.results.store import VIEWS, assemble, load_study
from studies.results.study import Study
from studies.storage.folder import not_as_written, publish
from studies.storage.manifest import (
    MANIFEST,
    chunks_of,
    describe_chunks,
    read_manifest,
    scenario_of,
)
from studies.storage.scenario import PLAN, READY
from studies.storage.sinks import DRAFT_PREFIX, widened_draft
from studies.storage.traces import further_columns_in

_READ = "read.json"
_ABOUT_THE_SCENARIO = """\
# This study's scenario, without the defaults, which manifest.json has.
# Edit it, and then: glycoloop run scenario.yaml --out ANOTHER
"""


class StudyWriter:
    """A chunk counts as done once the digests of its files are on disk, and while they hold."""

    def __init__(self, work: Path, scenario: Scenario, manifest: dict[str, Any]) -> None:
        self._work, self._ready, self._done = work, work / READY, work / "done"
        self._scenario = scenario
        self._restores: Study | None = None
        if (work / PLAN).exists():
            self.manifest = read_manifest(work / PLAN)
            require_same_run(self.manifest, manifest, work.parent)
        else:
            self.manifest = manifest
        self._readings = Readings(scenario.sources)
        if (work / _READ).exists():
            self._readings.seen = json.loads((work / _READ).read_text(encoding="utf-8"))
            self._readings.check_again()
        self._done.mkdir(exist_ok=True)
        self._ready.mkdir(exist_ok=True)
        self._keep_sources(manifest["sources"], scenario.sources.files)
        write_json(work / PLAN, self.manifest)
        for abandoned in work.glob(f"{DRAFT_PREFIX}*"):
            abandoned.unlink()

    @classmethod
    def restoring(cls, work: Path, scenario: Scenario, manifest: dict[str, Any]) -> "StudyWriter":
        """Of a finished study, the chunks that are still whole count as done."""
        folder = work.parent
        old, damaged = read_manifest(folder / MANIFEST), not_as_written(folder)
        kept = describe_chunks(chunks_of(old)) | {
            k: old[k] for k in ("parts", "stated") if k in old
        }
        writer = cls(work, scenario, manifest | kept)
        if VIEWS in damaged:
            return writer
        writer._restores = study = load_study(folder)
        if set(old["files"]) - old.get("digests", {}).keys() or old.get("read"):
            return writer
        for chunk, (name, places) in enumerate(zip(old["parts"], chunks_of(old), strict=True)):
            if f"traces/{name}" not in damaged:
                patients, arms = map(np.take, (study.patients, study.arms), places)
                own = study.views[study.views["patient"].isin(patients)]
                own = own[own["arm"].isin(arms)]
                copy = work / f"{DRAFT_PREFIX}{name}" if scenario.traces else None
                if copy:
                    shutil.copyfile(folder / "traces" / name, copy)
                writer.add(chunk, own, copy, {})
        return writer

    def is_done(self, chunk: int) -> bool:
        try:
            return json.loads(self._receipt(chunk).read_bytes()) == self._digests(chunk)
        except (OSError, ValueError):
            return False

    def add(
        self, chunk: int, outcomes: pd.DataFrame, traces: bytes | Path | None, opened: Opened
    ) -> None:
        if opened:
            self._readings.note(opened)
            write_json(self._work / _READ, self._readings.seen)
        name = self.manifest["parts"][chunk]
        if traces is not None:
            (self._ready / "traces").mkdir(exist_ok=True)
            if isinstance(traces, Path):
                traces.replace(self._ready / "traces" / name)
            else:
                write_whole(self._ready / "traces" / name, traces)
        write_whole(self._done / name, outcomes.to_parquet(index=False))
        write_json(self._receipt(chunk), self._digests(chunk))

    def finish(self) -> None:
        if not all(map(self.is_done, range(len(self.manifest["parts"])))):
            raise InputError(f"a file in {self._work} changed while the study ran; use --resume")
        parts = [pd.read_parquet(self._done / name) for name in self.manifest["parts"]]
        study = assemble(self._scenario, self.manifest, parts, self._readings)
        if self._restores and (differs := how_it_differs(self._restores, study)):
            for each in (self._ready, self._done):
                shutil.rmtree(each)
            raise InputError(f"cannot restore the study, which is left as it was: {differs}")
        files = {
            VIEWS: study.views.to_parquet(index=False),
            "outcomes.csv": to_csv(study.outcomes),
            "comparison.csv": to_csv(study.comparison),
            "rates.csv": to_csv(study.rates()),
            "scenario.yaml": (_ABOUT_THE_SCENARIO + as_yaml(study.stated)).encode(),
        }
        for name, content in files.items():
            write_whole(self._ready / name, content)
        kept = self._scenario.sources.files | self._readings.late()
        self._keep_sources(study.manifest["sources"] | study.manifest["read"], kept)
        further = self._give_all_parts_the_same_columns()
        later = {"further_columns": further} if further else {}
        publish(self._ready, self._work.parent, study.manifest | later)

    def _give_all_parts_the_same_columns(self) -> list[str]:
        """Other readers take a folder's columns from its first file. Returns the further ones."""
        names = self.manifest["parts"] if self._scenario.traces else []
        further = further_columns_in(parts := [self._ready / "traces" / name for name in names])
        for chunk, part in enumerate(parts):
            if further_columns_in([part]) != further:
                widened_draft(self._work, part, further).replace(part)
                write_json(self._receipt(chunk), self._digests(chunk))
        return further

    def _keep_sources(self, names: dict[str, str], contents: dict[str, bytes]) -> None:
        for name in names:
            (self._ready / "sources").mkdir(exist_ok=True)
            write_whole(self._ready / "sources" / stored_name(name, contents[name]), contents[name])

    def _receipt(self, chunk: int) -> Path:
        return (self._done / self.manifest["parts"][chunk]).with_suffix(".json")

    def _digests(self, chunk: int) -> list[str | None]:
        name = self.manifest["parts"][chunk]
        return [digest_of(self._done / name), digest_of(self._ready / "traces" / name)]


def require_same_run(begun: dict[str, Any], now: dict[str, Any], folder: Path) -> None:
    for part in ("versions", "scenario", "sources"):
        old, new = (
            scenario_of(each) if (part, each["kind"]) == ("scenario", "study") else each[part]
            for each in (begun, now)
        )
        # The order of arms and of overrides matters, and `repr` sees order where `==` does not.
        changed = sorted(key for key in old | new if repr(old.get(key)) != repr(new.get(key)))
        if changed:
            raise InputError(
                f"cannot resume {folder}: its {part} changed ({', '.join(changed)}); "
                "restore that, or start again with --overwrite"
            )


def keep_plan(place: Path, manifest: dict[str, Any]) -> None:
    """A stopped run goes on only as it began."""
    if (plan := place / "plan.json").exists():
        require_same_run(read_manifest(plan), manifest, place.parent)
    write_json(plan, manifest)
