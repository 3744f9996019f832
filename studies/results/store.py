"""A study's manifest and outcomes: putting them together, and opening them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from base.errors import InputError
from base.settings.units import DURATION, MINUTES_PER_DAY
from controllers.traits import description
from scenarios.idle import without_effect
from scenarios.outcomes import FORECAST_OUTCOMES
from scenarios.schema import Scenario
from scenarios.scoring import Scoring
from scenarios.sweeps import Sweeps, looks_swept
from scenarios.writing import stated
from sim.behaviours.protocol import Role
from studies.outcomes.scoring import LANE_COLUMNS, OF_A_RUN, SIGNALS, extremes
from studies.results.provenance import Readings, had_no_effect, hindrances, how_it_differs
from studies.results.study import Study
from studies.storage.folder import open_manifest, require_as_written
from studies.storage.manifest import Chunk, describe_chunks, new_manifest

VIEWS = "outcomes.parquet"


def describe(scenario: Scenario, chunks: list[Chunk]) -> dict[str, Any]:
    # A reader of format 1 would show the wrong hours, and take outcomes for those of the whole run.
    own_min = scenario.origin.scored_from_min
    version = 2 if scenario.start_min or scenario.outcomes.from_min or own_min is not None else 1
    resolved = scenario.resolved()
    sweeps = Sweeps.of(resolved["arms"])
    # A reader of format 2 would take the sweep from the arms' names, and knows of no ranges.
    if sweeps.paths or any(map(looks_swept, sweeps)) or scenario.outcomes.ranges:
        version = 3
    # Or would crown an oracle.
    if oracles := [k for k, arm in scenario.arms.items() if arm.stack.built_in.sees_the_future]:
        version = 3
    later: dict[str, Any] = {"stated": stated(scenario)}
    later["sweep"] = {arm: each._asdict() for arm, each in sweeps.items() if each.values}
    later["without_effect"] = without_effect(scenario)
    later |= {"oracles": oracles} if oracles else {}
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
    as_given = scenario, *(arm.conditions(scenario) for arm in scenario.arms.values())
    if left_out := {each.name for own in as_given for each in own.behaviours} - roles.keys():
        later["behaviours_left_out"] = sorted(left_out)
    return (
        new_manifest("study", version)
        | later
        | {
            "scenario": resolved,
            "sources": scenario.sources.stored(),
            "classes": scenario.sources.kept_classes,
        }
        | describe_chunks(chunks)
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
    differs = ""
    if scenario.repeats:
        differs = how_it_differs(first := load_study(scenario.repeats), study)
        manifest["stated"] = first.manifest.get("stated", manifest["stated"])
    manifest["warnings"] = [
        *manifest.get("warnings", scenario.warnings),
        *hindrances(manifest),
        *dict.fromkeys(had_no_effect(study)),
        *filter(None, [differs]),
    ]
    return study


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Open a stored study. This runs none of the plug-ins that it names."""
    folder = Path(folder)
    manifest = open_manifest(folder, "study")
    path = require_as_written(folder, manifest, VIEWS)
    try:
        scoring = Scoring.model_validate(manifest["scenario"]["outcomes"])
        columns = [*LANE_COLUMNS, "signal", "window", *scoring.outcomes, *OF_A_RUN]
        views = _completed(pd.read_parquet(path), manifest, scoring)[columns]
        _require_same_runs(manifest, views)
        traces = folder / "traces" if manifest["scenario"]["traces"] else None
    except (OSError, LookupError, TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"the study in {folder} is damaged: {error}") from error
    return Study(manifest, views, folder, traces)


def _completed(views: pd.DataFrame, manifest: dict[str, Any], scoring: Scoring) -> pd.DataFrame:
    """With the columns that earlier releases did not have, blank where they cannot be known."""
    later: dict[str, Any] = dict.fromkeys([*FORECAST_OUTCOMES, "sensor_active_pct"], np.nan)
    later |= {"glucagon_ug_day": 0.0, "severe_events": np.nan}
    if "scored_days" not in views:
        run, on_plasma = ["arm", "patient", "replicate"], views["signal"] == "plasma"
        whole = views[run].merge(views[on_plasma & (views["window"] == "all")], "left", run)
        later |= extremes(whole["min_mgdl"], whole["max_mgdl"])
        scored_min = DURATION.parse(manifest["scenario"]["duration"]) - scoring.from_min
        daily = [name for name, each in scoring.every_window.items() if not each.days]
        known = views["window"].isin(["all"] if scored_min % MINUTES_PER_DAY else daily)
        has_no_gaps = on_plasma & known & ("scored_from_min" not in manifest)
        later["scored_days"] = np.where(has_no_gaps, scored_min / MINUTES_PER_DAY, np.nan)
    return views.assign(**{name: each for name, each in later.items() if name not in views})


def _require_same_runs(manifest: dict[str, Any], views: pd.DataFrame) -> None:
    scenario, listed = manifest["scenario"], manifest["scenario"]["cohort"]
    names = {each for each in listed if "#" in each} if isinstance(listed, list) else set()
    patients = views["patient"].unique()
    found = list(views["arm"].unique()), len(patients), views["replicate"].max() + 1
    expected = list(scenario["arms"]), manifest["chunks"][-1][-1], scenario["replicates"]
    if found != expected or not names <= set(patients):
        raise ValueError(f"{VIEWS} holds other runs than its manifest describes")
