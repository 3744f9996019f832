"""`dataset`: what devices saw beside the true futures, as Parquet for anybody's learner."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, unknown
from base.files.writing import write_whole
from base.settings.sources import Sources
from controllers.mpc.briefing import INPUTS
from controllers.mpc.planning import AHEAD_MIN
from scenarios.document import Document
from scenarios.loader import Source, load_scenarios, validate
from scenarios.schema import Scenario
from sim.history import STEP_MIN, History
from sim.patients.cohort import Cohort
from sim.protocol import Profile
from studies.learning.collecting import Runs, collect
from studies.learning.mishaps import with_mishaps
from studies.learning.worlds import drawn_world, own_parts
from studies.results.writing import keep_plan, require_same_run
from studies.running.chunks import read_resolved
from studies.running.matching.search import matched
from studies.running.runner import Progress
from studies.running.workers import open_pool
from studies.simulating.batch import Batch
from studies.storage.folder import claim, is_finished, not_as_written, publish, read_if_whole
from studies.storage.manifest import MANIFEST, new_manifest, read_manifest

_MOST_ROWS, _PART_S, _DRAWN_PEOPLE = 150_000, 5.0, 12
_BY_HORIZON = {
    "true_mgdl": "true_{}_min_mgdl",
    "true_sensed_mgdl": "true_sensed_{}_min_mgdl",
    "true_fall_mgdl_u": "true_fall_{}_min_mgdl_u",
    "expected_mgdl": "model_{}_min_mgdl",
    "fall_mgdl_u": "model_fall_{}_min_mgdl_u",
}


def dataset(
    scenarios: Source | Sequence[Source],
    out: str | os.PathLike[str],
    *,
    arms: Sequence[str] = (),
    worlds: int = 0,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write a row for every five minutes of every run, and return the folder of Parquet files.

    Each scenario runs its own cohort under the named `arms`, or else its first. So many `worlds`
    more are drawn at random from the `seed`, as for `train`, and run under the MPC.
    """
    given = load_scenarios(scenarios)
    if min(worlds, seed) < 0 or not (given or worlds):
        raise InputError("a dataset needs a scenario, or a number of worlds to draw")
    if resume and overwrite:
        raise InputError("resume excludes overwrite")
    given = [matched(each, workers, scheduler) for each in given]
    chosen = [(each, arm) for each in given for arm in _arms_of(each, arms)]
    usual = (drawn_world(seed, k, _DRAWN_PEOPLE) | {"arms": {"mpc": "mpc"}} for k in range(worlds))
    drawn = (with_mishaps(each, seed, k) for k, each in enumerate(usual))
    chosen += [(validate(Document("a drawn world", each), own_parts()), "mpc") for each in drawn]
    if len({(each.name, arm) for each, arm in chosen}) < len(chosen):
        raise InputError("the scenarios need different names")
    manifest = new_manifest("dataset") | {
        "scenario": {f"{each.name}: {arm}": each.resolved() for each, arm in chosen},
        "sources": {name: kept for each in given for name, kept in each.sources.stored().items()},
    }
    parts: list[Any] = [(each, arm, *own) for each, arm in chosen for own in _shares(each)]
    folder, count = Path(out).absolute(), progress or (lambda done, total: None)
    shared_s = 0 if any(each.sources.classes for each in given) else _PART_S * len(parts)
    with claim(folder, overwrite=overwrite, resume=resume) as place:
        if resume and is_finished(folder):
            require_same_run(read_manifest(folder / MANIFEST), manifest, folder)
            if not not_as_written(folder):
                return folder / "samples"
        keep_plan(place, manifest)
        (samples := place / "ready" / "samples").mkdir(parents=True, exist_ok=True)
        paths = [samples / f"part-{k:06}.parquet" for k in range(len(parts))]
        with open_pool(workers, scheduler, shared_s) as pool:
            jobs: dict[int, Callable[[], bytes]] = {
                k: partial(_part, each.resolved(), pool.to_send(each.sources), *own)
                for k, (each, *own) in enumerate(parts)
                if read_if_whole(paths[k]) is None
            }
            count(done := len(parts) - len(jobs), len(parts))
            for k, content in pool.run(jobs):
                write_whole(paths[k], content)
                count(done := done + 1, len(parts))
        publish(samples.parent, folder, manifest)
    return folder / "samples"


def _arms_of(scenario: Scenario, asked: Sequence[str]) -> list[str]:
    for name in asked:
        if name not in scenario.arms:
            raise InputError(f"{scenario.name}: {unknown('arm', name, scenario.arms)}")
    return list(dict.fromkeys(asked)) or list(scenario.arms)[:1]


def _shares(scenario: Scenario) -> list[tuple[Cohort, list[int]]]:
    """The patients and replicates of each part."""
    lanes = max(_MOST_ROWS * STEP_MIN // scenario.duration_min, 1)
    people, replicates = range(scenario.patient_count), range(scenario.replicates)
    together = max(lanes // len(replicates), 1)
    return [
        (scenario.patients.take(people[first : first + together]), list(replicates[k : k + lanes]))
        for first in people[::together]
        for k in replicates[::lanes]
    ]


def _part(
    resolved: dict[str, Any], sources: Sources, arm: str, patients: Cohort, replicates: list[int]
) -> bytes:
    scenario = read_resolved(resolved, sources)
    batch = Batch(scenario, patients, replicates)
    runs = collect(scenario, arm, batch, thinned=False)
    labels = batch.labels(arm).astype({"replicate": int}).iloc[runs.lane].reset_index(drop=True)
    labels.insert(0, "scenario", scenario.name)
    labels["oracle"] = scenario.arms[arm].stack.built_in.sees_the_future
    table = labels.join(pd.DataFrame(_columns(runs))).iloc[np.lexsort((runs.row, runs.lane))]
    return table.to_parquet(index=False, compression="zstd", write_page_checksum=True)


def _columns(runs: Runs) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {"minute": STEP_MIN * runs.row}
    columns |= vars(History(*runs.history[:, runs.row, runs.lane]))
    columns |= {
        f"profile_{k}": v for k, v in Profile(*runs.profile[:, runs.lane])._asdict().items()
    }
    for name, title in _BY_HORIZON.items():
        columns |= zip(map(title.format, AHEAD_MIN), getattr(runs, name), strict=True)
    inputs = {f"input_{name}": values for name, values in zip(INPUTS, runs.inputs, strict=True)}
    return columns | {"tried_u": runs.briefing.likely_u} | inputs
