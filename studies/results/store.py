"""The layout of a study's folder: writing it chunk by chunk, and opening it."""

import hashlib
import io
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from base.errors import InputError
from base.files.writing import to_csv, write_json, write_whole
from base.settings.sources import stored_name
from controllers.traits import description
from scenarios.outcomes import FORECAST_OUTCOMES, OUTCOMES
from scenarios.schema import Scenario
from sim.behaviours.protocol import Role
from studies.outcomes.scoring import LANE_COLUMNS, SIGNALS
from studies.results.provenance import Opened, Readings, cautions, how_it_differs
from studies.results.study import Study
from studies.storage.folder import open_manifest, publish
from studies.storage.manifest import new_manifest, read_manifest
from studies.storage.sinks import DRAFT_PREFIX
from studies.storage.traces import further_columns_in

_READ = "read.json"
_VIEWS = "outcomes.parquet"


def describe(scenario: Scenario, chunks: list[range]) -> dict[str, Any]:
    # A reader of format 1 would show the wrong hours, and take outcomes for those of the whole run.
    own_min = scenario.origin.scored_from_min
    version = 2 if scenario.start_min or scenario.outcomes.from_min or own_min is not None else 1
    later: dict[str, Any] = {}
    if own_min is not None:
        later["scored_from_min"] = dict(zip(scenario.patients.names, own_min.tolist(), strict=True))
    worlds = scenario.lived(), *map(scenario.lived, scenario.arms.values())
    roles = {each.name: Role.of(each.factory) for own in worlds for each in own.behaviours}
    if told := {name: [r.described_as, *r.cites] for name, r in roles.items() if r.described_as}:
        later["behaviours"] = told  # for the methods paragraph, which runs no plug-in
    stacks = {name: arm.stack for name, arm in scenario.arms.items()}
    later["explaining"] = [name for name, stack in stacks.items() if stack.traits.explains]
    plugins = (each for stack in stacks.values() for each in (stack.controller, *stack.layers))
    later["described"] = {
        each.name: said for each in plugins if (said := description(each.factory))
    }
    stated = scenario, *(arm.conditions(scenario) for arm in scenario.arms.values())
    if left_out := {each.name for own in stated for each in own.behaviours} - roles.keys():
        later["behaviours_left_out"] = sorted(left_out)
    return (
        new_manifest("study", version)
        | later
        | {
            "scenario": scenario.resolved(),
            "sources": scenario.sources.stored(),
            "classes": scenario.sources.kept_classes,
            "chunks": [[chunk.start, chunk.stop] for chunk in chunks],
            "parts": [f"part-{chunk.start:07}.parquet" for chunk in chunks],
        }
    )


def assemble(
    scenario: Scenario,
    manifest: dict[str, Any],
    outcomes: list[pd.DataFrame],
    readings: Readings,
    traces: pa.Table | None = None,
) -> Study:
    """The chunks' outcomes by signal, window and arm, with the patients in order."""
    orders = {"signal": SIGNALS, "window": scenario.outcomes.every_window, "arm": scenario.arms}
    views = pd.concat(outcomes, ignore_index=True).sort_values(
        list(orders),
        key=lambda column: pd.Index(list(orders[str(column.name)])).get_indexer(column),
        ignore_index=True,
    )
    readings.check_again()
    manifest = manifest | readings.describe()
    study = Study(manifest, views, None, traces, scenario)
    differs = how_it_differs(load_study(scenario.repeats), study) if scenario.repeats else ""
    manifest["warnings"] = [
        *manifest.get("warnings", scenario.warnings),
        *cautions(manifest),
        *filter(None, [differs]),
    ]
    return study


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
        self._readings = Readings(scenario.sources)
        if (work / _READ).exists():
            self._readings.seen = json.loads((work / _READ).read_text(encoding="utf-8"))
            self._readings.check_again()
        self._done.mkdir(exist_ok=True)
        self._ready.mkdir(exist_ok=True)
        for abandoned in work.glob(f"{DRAFT_PREFIX}*"):
            abandoned.unlink()

    def is_done(self, chunk: int) -> bool:
        return (self._done / self.manifest["parts"][chunk]).exists()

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

    def finish(self) -> None:
        parts = [pd.read_parquet(self._done / name) for name in self.manifest["parts"]]
        study = assemble(self._scenario, self.manifest, parts, self._readings)
        views = study.views.to_parquet(index=False)
        write_whole(self._ready / _VIEWS, views)
        write_whole(self._ready / "outcomes.csv", to_csv(study.outcomes))
        write_whole(self._ready / "comparison.csv", to_csv(study.comparison))
        kept = self._scenario.sources.files | self._readings.late()
        for name in study.manifest["sources"] | study.manifest["read"]:
            (self._ready / "sources").mkdir(exist_ok=True)
            write_whole(self._ready / "sources" / stored_name(name, kept[name]), kept[name])
        later: dict[str, Any] = {"digests": {_VIEWS: _digest(views)}}
        if further := further_columns_in(self._ready.glob("traces/*.parquet")):
            later["further_columns"] = further
        publish(self._ready, self._work.parent, study.manifest | later)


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
        content = (folder / _VIEWS).read_bytes()
        if manifest.get("digests", {}).get(_VIEWS, _digest(content)) != _digest(content):
            raise ValueError(f"{_VIEWS} is not the file that was written with its manifest")
        stored = pd.read_parquet(io.BytesIO(content))
        later = {name: float("nan") for name in FORECAST_OUTCOMES if name not in stored}
        if "glucagon_ug_day" not in stored:
            later["glucagon_ug_day"] = 0.0
        views = stored.assign(**later)[columns]  # the first release did not have these
        _require_same_runs(manifest, views)
        traces = folder / "traces" if manifest["scenario"]["traces"] else None
    except (OSError, LookupError, TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    return Study(manifest, views, folder, traces)


def _require_same_runs(manifest: dict[str, Any], views: pd.DataFrame) -> None:
    scenario, listed = manifest["scenario"], manifest["scenario"]["cohort"]
    names = {each for each in listed if "#" in each} if isinstance(listed, list) else set()
    patients = views["patient"].unique()
    found = list(views["arm"].unique()), len(patients), views["replicate"].max() + 1
    expected = list(scenario["arms"]), manifest["chunks"][-1][-1], scenario["replicates"]
    if found != expected or not names <= set(patients):
        raise ValueError(f"{_VIEWS} holds other runs than its manifest describes")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
