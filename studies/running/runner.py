"""Running a whole scenario."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError, StudyWarning
from base.files.digests import is_as_written
from base.files.writing import anchored
from base.settings.sources import Sources
from scenarios.catalogue import builtin_scenarios
from scenarios.loader import Source, load_scenario
from scenarios.schema import Scenario
from sim.patients.cohort import Cohort
from studies.checking.first_look import first_look
from studies.results.provenance import Opened, Readings, hindrances
from studies.results.store import assemble, describe, load_study
from studies.results.study import Study
from studies.results.writing import StudyWriter, require_same_run
from studies.running.chunks import plan_chunks, read_resolved, run_chunk
from studies.running.effort import shared_s
from studies.running.matching.search import matched
from studies.running.warming import compiling_jobs, simulate_least
from studies.running.workers import Pool, open_pool
from studies.storage.folder import UNFINISHED, claim, is_finished, not_as_written, open_manifest
from studies.storage.manifest import MANIFEST, chunks_of
from studies.storage.scenario import begun_scenario, stored_scenario
from studies.storage.sinks import Sink, to_bytes, to_draft, to_table
from studies.storage.traces import stacked

Progress = Callable[[int, int], None]
"""Called with the amount done and its total. Runs count by their likely time."""


def run(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run a scenario: a YAML file, a built-in's name, a mapping, or a stored study's folder.

    With `out` the study is written to that folder; without, it lives in memory. The result is the
    same, bit for bit, for any number of `workers`, and on the Dask `scheduler` at an address. By
    default it uses the machine's cores if the work is worth it, unless it has a class from Python,
    which might rely on this process.
    """
    out = anchored(out)
    checked = read_scenario(scenario, out if resume else None)
    if resume and (overwrite or out is None):
        raise InputError("resume needs the folder of the stopped run, and excludes overwrite")
    for arm in checked.arms.values():  # better now than after the other arms have run
        arm.stack.built_in.require_installation()
    cautions = cautions_of(checked)
    for problem in cautions:
        warnings.warn(problem, StudyWarning, stacklevel=2)
    if checked.awaits_matching and out is not None and not resume:
        with claim(out, overwrite=overwrite, resume=False):  # better now than after the search
            pass
    checked = matched(checked, workers, scheduler)
    with open_pool(workers, scheduler, 0 if checked.sources.classes else shared_s(checked)) as pool:
        work = _Work(checked, pool, progress or (lambda done, total: None))
        study = _complete(work, out, cautions, overwrite=overwrite, resume=resume)
    for problem in (each for each in study.warnings if each not in cautions):
        # A study in memory is never repeated, so what would hinder that is no news.
        if out is not None or checked.repeats or problem not in hindrances(study.manifest):
            warnings.warn(problem, StudyWarning, stacklevel=2)
    return study


def cautions_of(scenario: Scenario, *, to_run: bool = True) -> list[str]:
    """What the scenario itself warns of, and what a brief look at its own controllers finds."""
    return [*scenario.warnings, *first_look(scenario, simulate_least, to_run=to_run)]


def _complete(
    work: "_Work", out: Path | None, cautions: list[str], *, overwrite: bool, resume: bool
) -> Study:
    checked, on_dask = work.scenario, work.pool.cluster is not None
    manifest = describe(checked, plan_chunks(checked, work.pool.size, on_dask=on_dask))
    manifest["warnings"] = cautions
    if out is None:
        results = [result for _, result in sorted(work.results(manifest, set(), to_table))]
        outcomes, tables, opened = zip(*results, strict=True)
        readings = Readings(checked.sources)
        for each in opened:
            readings.note(each)
        traces = stacked(tables) if checked.traces else None
        if traces is not None and on_dask:
            traces = traces.combine_chunks()  # Arrow complains of Dask's unaligned buffers
        return assemble(checked, manifest, list(outcomes), readings, traces)
    with claim(out, overwrite=overwrite, resume=resume) as place:
        if finished := resume and is_finished(out):
            require_same_run(open_manifest(out, "study"), manifest, out)
        if not finished or not_as_written(out):
            writer = (StudyWriter.restoring if finished else StudyWriter)(place, checked, manifest)
            done = set(filter(writer.is_done, range(len(writer.manifest["chunks"]))))
            sink = to_bytes if on_dask else partial(to_draft, place.resolve())
            for chunk, result in work.results(writer.manifest, done, sink):
                writer.add(chunk, *result)
            writer.finish()
    return load_study(out)


def read_scenario(source: Source, resumed: Path | None = None) -> Scenario:
    """The folder that is `resumed` can stand for its own scenario, finished or not."""
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        folder = path.parent if path.name == MANIFEST else path
        is_own = resumed is not None and folder.resolve() in (
            resumed.resolve(),
            resumed.resolve() / UNFINISHED,
        )
        if resumed and is_own and (begun := begun_scenario(resumed)):
            return begun
        holds_a_study = (folder / MANIFEST).is_file() or (folder / UNFINISHED).is_dir()
        if holds_a_study and str(source) not in builtin_scenarios():
            stored = stored_scenario(folder)
            digests, copy = (
                open_manifest(folder, "study").get("digests", {}),
                folder / "scenario.yaml",
            )
            if copy.is_file() and not is_as_written(digests, copy.name, copy):
                problem = f"{copy} was edited; this runs the study as it was, not that file"
                warnings.warn(problem, StudyWarning, stacklevel=3)
            return stored.repeating(None) if is_own else stored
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
        scenario, chunks = self.scenario, chunks_of(manifest)
        runs = [len(each.patients) * scenario.replicates * len(each.arms) for each in chunks]
        self._count(sum(runs[index] for index in done))
        waiting = {
            k: scenario.patients.take(chunk.patients)
            for k, chunk in enumerate(chunks)
            if k not in done
        }
        if self.pool.is_this_process or (len(waiting) == 1 and not self.pool.cluster):
            for index, patients in waiting.items():
                yield index, run_chunk(scenario, patients, sink, self._count, chunks[index].arms)
            return
        if not self.pool.cluster:
            list(self.pool.run(compiling_jobs(scenario)))
        with tempfile.TemporaryDirectory(prefix="glycoloop-progress-") as folder:
            # Workers on this machine tell of each arm through a file; a cluster's, of whole chunks.
            tallies = {k: None if self.pool.cluster else Path(folder, str(k)) for k in waiting}
            job = partial(
                _run_elsewhere, manifest["scenario"], self.pool.to_send(scenario.sources), sink
            )
            jobs = {k: partial(job, own, chunks[k].arms, tallies[k]) for k, own in waiting.items()}
            finished = self.runs_done

            def listen() -> None:
                begun = sum(_read_tally(path) for path in Path(folder).iterdir())
                if finished + begun > self.runs_done:
                    self._count(finished + begun - self.runs_done)

            for index, result in self.pool.run(jobs, listen):
                yield index, result
                Path(folder, str(index)).unlink(missing_ok=True)
                finished += runs[index]
                listen()

    def _count(self, runs: int) -> None:
        self.runs_done += runs
        self.progress(self.runs_done, self.scenario.runs)


def _run_elsewhere(
    resolved: dict[str, Any],
    sources: Sources,
    sink: Sink,
    patients: Cohort,
    arms: range,
    tally: Path | None,
) -> tuple[pd.DataFrame, Any, Opened]:
    count = partial(_add_to_tally, tally) if tally else None
    return run_chunk(read_resolved(resolved, sources), patients, sink, count, arms)


def _add_to_tally(path: Path, runs: int) -> None:
    with suppress(OSError), path.open("a", encoding="ascii") as file:
        file.write(f"{runs}\n")


def _read_tally(path: Path) -> int:
    return sum(map(int, path.read_text(encoding="ascii").split()))
