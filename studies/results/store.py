"""The layout of a study's folder: writing it chunk by chunk, and opening it."""

import hashlib
import os
from pathlib import Path, PurePath
from typing import Any

import pandas as pd
import pyarrow as pa

from base.errors import InputError
from base.files.writing import to_csv, write_json, write_whole
from scenarios.schema import Scenario
from studies.outcomes.scoring import FORECAST_OUTCOMES, LANE_COLUMNS, OUTCOMES, SIGNALS, WINDOWS
from studies.results.study import Study
from studies.storage.folder import open_manifest, publish
from studies.storage.manifest import new_manifest, read_manifest
from studies.storage.sinks import DRAFT_PREFIX

_VIEWS = "outcomes.parquet"


def describe(scenario: Scenario, chunks: list[range]) -> dict[str, Any]:
    """The manifest. A source's stored name holds its digest, so a changed file is noticed."""
    stored = {
        name: f"{hashlib.sha256(content).hexdigest()[:12]}-{PurePath(name).name}"
        for name, content in scenario.sources.files.items()
    }
    return new_manifest("study") | {
        "scenario": scenario.resolved(),
        "sources": stored,
        "chunks": [[chunk.start, chunk.stop] for chunk in chunks],
        "parts": [f"part-{chunk.start:07}.parquet" for chunk in chunks],
    }


def in_order(outcomes: list[pd.DataFrame], arms: list[str]) -> pd.DataFrame:
    """Join the chunks' outcomes by signal, window and arm, keeping the order of the patients."""
    joined = pd.concat(outcomes, ignore_index=True)
    orders = {"signal": SIGNALS, "window": WINDOWS, "arm": arms}
    return joined.sort_values(
        list(orders),
        key=lambda column: pd.Index(orders[str(column.name)]).get_indexer(column),
        ignore_index=True,
    )


class StudyWriter:
    """A chunk counts as done once its outcomes are on disk, which happens after its traces."""

    def __init__(self, work: Path, scenario: Scenario, manifest: dict[str, Any]) -> None:
        self._work, self._ready, self._done = work, work / "ready", work / "done"
        self._scenario = scenario
        plan = work / "plan.json"
        if plan.exists():
            self.manifest = read_manifest(plan)
            require_same_run(self.manifest, manifest, work.parent)
        else:
            self.manifest = manifest
            write_json(plan, manifest)
        self._done.mkdir(exist_ok=True)
        self._ready.mkdir(exist_ok=True)
        for abandoned in work.glob(f"{DRAFT_PREFIX}*"):
            abandoned.unlink()

    def is_done(self, chunk: int) -> bool:
        return (self._done / self.manifest["parts"][chunk]).exists()

    def add(self, chunk: int, outcomes: pd.DataFrame, traces: bytes | Path | None) -> None:
        name = self.manifest["parts"][chunk]
        if traces is not None:
            (self._ready / "traces").mkdir(exist_ok=True)
            if isinstance(traces, Path):
                traces.replace(self._ready / "traces" / name)
            else:
                write_whole(self._ready / "traces" / name, traces)
        write_whole(self._done / name, outcomes.to_parquet(index=False))

    def finish(self) -> None:
        parts = [pd.read_parquet(self._done / name) for name in self.manifest["parts"]]
        study = Study(self.manifest, in_order(parts, list(self._scenario.arms)), None, None)
        write_whole(self._ready / _VIEWS, study.views.to_parquet(index=False))
        write_whole(self._ready / "outcomes.csv", to_csv(study.outcomes))
        write_whole(self._ready / "comparison.csv", to_csv(study.comparison))
        for name, stored in self.manifest["sources"].items():
            (self._ready / "sources").mkdir(exist_ok=True)
            write_whole(self._ready / "sources" / stored, self._scenario.sources.files[name])
        publish(self._ready, self._work.parent, self.manifest)


def require_same_run(begun: dict[str, Any], now: dict[str, Any], folder: Path) -> None:
    for part in ("scenario", "sources", "versions"):
        old, new = begun[part], now[part]
        # The order of arms and of overrides matters, and `repr` sees order where `==` does not.
        changed = sorted(key for key in old | new if repr(old.get(key)) != repr(new.get(key)))
        if changed:
            raise InputError(
                f"cannot resume {folder}: its {part} changed ({', '.join(changed)}); "
                "restore that, or start again with --overwrite"
            )


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a stored study. This runs none of the plug-ins that it names."""
    folder = Path(folder)
    manifest = open_manifest(folder, "study")
    try:
        columns = [*LANE_COLUMNS, "signal", "window", *OUTCOMES, "flagged"]
        stored = pd.read_parquet(folder / _VIEWS)
        later = {name: float("nan") for name in FORECAST_OUTCOMES if name not in stored}
        if "glucagon_ug_day" not in stored:
            later["glucagon_ug_day"] = 0.0
        views = stored.assign(**later)[columns]  # the first release did not have these
        traces = folder / "traces" if manifest["scenario"]["traces"] else None
    except (OSError, KeyError, TypeError, pa.ArrowException) as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    return Study(manifest, views, folder, traces)
