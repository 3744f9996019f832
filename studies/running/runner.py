"""Running a whole scenario."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from base.errors import GlycoloopError, InputError, StudyWarning
from base.settings.sources import Sources
from scenarios.catalogue import builtin_scenarios
from scenarios.document import Document
from scenarios.loader import Source, load_scenario, validate
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from studies.results.provenance import Opened, Readings
from studies.results.store import StudyWriter, assemble, describe, load_study, require_same_run
from studies.results.study import Study
from studies.running.chunks import plan_chunks, run_chunk
from studies.running.workers import Pool, open_pool
from studies.storage.folder import claim
from studies.storage.manifest import MANIFEST, new_manifest
from studies.storage.scenario import stored_scenario
from studies.storage.sinks import Sink, to_bytes, to_draft

Progress = Callable[[int, int], None]
"""Called with the number of runs done and their total."""

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker may have threads, and BLAS limits are per process


def run(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run a scenario: a YAML file, a built-in's name, a mapping, or a stored study's folder.

    With `out` the study is written to that folder; without, it lives in memory. The result is the
    same, bit for bit, for any number of `workers`, and on the Dask `scheduler` at an address.
    """
    checked = read_scenario(scenario)
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers must be a whole number from 1, got {workers!r}")
    if resume and (overwrite or out is None):
        raise InputError("resume needs the folder of the stopped run, and excludes overwrite")
    for arm in checked.arms.values():  # better now than after the other arms have run
        getattr(arm.controller.options, "require_installation", lambda: None)()
    if scheduler and workers > 1:
        raise InputError("give either workers or a scheduler, not both")
    for problem in checked.warnings:
        warnings.warn(problem, StudyWarning, stacklevel=2)
    with open_pool(workers, scheduler) as pool:
        work = _Work(checked, pool, progress or (lambda done, total: None))
        study = _complete(work, out, overwrite=overwrite, resume=resume)
    for problem in study.warnings[len(checked.warnings) :]:
        # A study in memory is never repeated, so what would hinder that is no news.
        if out is not None or checked.repeats:
            warnings.warn(problem, StudyWarning, stacklevel=2)
    return study


def _complete(
    work: "_Work", out: str | os.PathLike[str] | None, *, overwrite: bool, resume: bool
) -> Study:
    checked, on_dask = work.scenario, work.pool.client is not None
    manifest = describe(checked, plan_chunks(checked, work.pool.size, on_dask=on_dask))
    if out is None:
        results = [result for _, result in sorted(work.results(manifest, set(), pa.concat_tables))]
        outcomes, tables, opened = zip(*results, strict=True)
        readings = Readings(checked.sources)
        for each in opened:
            readings.note(each)
        traces = pa.concat_tables(tables) if checked.traces else None
        return assemble(checked, manifest, list(outcomes), readings, traces)
    folder = Path(out)
    with claim(folder, overwrite=overwrite, resume=resume) as place:
        if resume and (folder / MANIFEST).exists() and not any(place.glob("[!.]*")):
            require_same_run(load_study(folder).manifest, manifest, folder)
        else:
            writer = StudyWriter(place, checked, manifest)
            done = set(filter(writer.is_done, range(len(writer.manifest["chunks"]))))
            sink = to_bytes if on_dask else partial(to_draft, place.resolve())
            for chunk, result in work.results(writer.manifest, done, sink):
                writer.add(chunk, *result)
            writer.finish()
    return load_study(folder)


def read_scenario(source: Source) -> Scenario:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        folder = path.parent if path.name == MANIFEST else path
        if (folder / MANIFEST).is_file() and str(source) not in builtin_scenarios():
            return stored_scenario(folder)
    return load_scenario(source)


@dataclass
class _Work:
    scenario: Scenario
    pool: Pool
    progress: Progress
    runs_done: int = 0

    def results(
        self, manifest: dict[str, Any], done: set[int], sink: Sink
    ) -> Iterator[tuple[int, tuple[pd.DataFrame, Any, Opened]]]:
        """Run the chunks that are not `done`."""
        scenario, chunks = self.scenario, [range(*bounds) for bounds in manifest["chunks"]]
        runs = [len(chunk) * scenario.replicates * len(scenario.arms) for chunk in chunks]
        self._count(sum(runs[index] for index in done))
        here = self.pool.is_this_process
        sources = scenario.sources.sealed() if self.pool.client else scenario.sources.anchored()
        job = (
            partial(run_chunk, scenario, sink=sink, on_runs_done=self._count)
            if here
            else partial(
                _run_elsewhere, manifest["scenario"], manifest["versions"], sources, sink=sink
            )
        )
        jobs = {
            index: partial(job, scenario.patients.take(chunk))
            for index, chunk in enumerate(chunks)
            if index not in done
        }
        for index, result in self.pool.run(jobs):
            yield index, result
            self._count(0 if here else runs[index])

    def _count(self, runs: int) -> None:
        self.runs_done += runs
        self.progress(self.runs_done, self.scenario.runs)


def _run_elsewhere(
    resolved: dict[str, Any],
    versions: dict[str, str],
    sources: Sources,
    patients: Cohort,
    sink: Sink,
) -> tuple[pd.DataFrame, Any, Opened]:
    own = new_manifest("study")["versions"]
    for name in ("glycoloop", "numpy", "scipy", "numba"):
        if own[name] != versions[name]:
            raise GlycoloopError(
                f"a worker has {name} {own[name]}; the study needs {versions[name]}"
            )
    # The patients come with the job, so the worker need not build the whole cohort again.
    cohort = resolved["cohort"] if patients.twins else "all"
    bare: dict[str, Any] = resolved | {"cohort": cohort, "overrides": {}, "files": []}
    with _ONE_AT_A_TIME:
        return run_chunk(validate(Document("scenario", bare), sources), patients, sink)
