"""Evaluations as jobs: on any pool, and kept as they finish, so that a stopped one can resume."""

import hashlib
import io
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError
from base.files.writing import write_whole
from base.settings.plugins import Plugin, plugin_named
from base.settings.sources import Sources
from scenarios.schema import Scenario
from studies.results.evaluation import Evaluation, Files, write_evaluation
from studies.results.study import Study
from studies.running.runner import Progress, run
from studies.running.workers import Pool, open_pool
from studies.storage.folder import claim, is_finished, not_as_written, read_if_whole
from studies.storage.manifest import new_manifest


@dataclass(frozen=True)
class Evaluating:
    out: str | os.PathLike[str] | None
    overwrite: bool = False
    resume: bool = False
    workers: int | None = 1
    scheduler: str | None = None
    progress: Progress | None = None
    _place: Path | None = None

    def run(self, work: Callable[["Evaluating"], tuple[Evaluation, Files]]) -> Evaluation:
        """The folder is claimed first, so that a wrong one is refused before the work."""
        if self.resume and (self.overwrite or self.out is None):
            raise InputError("resume needs the folder of the stopped run, and excludes overwrite")
        if self.out is None:
            return work(self)[0]
        folder = Path(self.out)
        with claim(folder, overwrite=self.overwrite, resume=self.resume) as place:
            if self.resume and is_finished(folder) and not not_as_written(folder):
                raise InputError(f"{folder} is finished, and there is nothing to resume")
            evaluation, files = work(replace(self, _place=place))
            (place / "ready").mkdir(exist_ok=True)
            write_evaluation(evaluation, files, place / "ready", folder)
        return evaluation

    def study(self, scenario: Scenario) -> Study:
        """One that is part of this result, and resumes with it."""
        folder = self._place and self._place / "ready" / "study"
        sharing: dict[str, Any] = {"workers": self.workers, "scheduler": self.scheduler}
        is_begun = bool(folder and folder.exists())
        return run(scenario, folder, resume=is_begun, progress=self.progress, **sharing)

    def finish(
        self,
        jobs_for: Callable[[Pool], Sequence[Callable[[], Files]]],
        inputs: Iterable[Any],
        shared_s: float,
    ) -> list[Files]:
        """Each job's files. `inputs` are all that they depend on, as arrays or plain values."""
        self._require_same(inputs)
        count = self.progress or (lambda done, total: None)
        with open_pool(self.workers, self.scheduler, shared_s) as pool:
            jobs = dict(enumerate(jobs_for(pool)))
            paths = {key: self._place / f"{key}.parquet" for key in jobs} if self._place else {}
            kept = {key: read_if_whole(path) for key, path in paths.items()}
            done = {
                k: dict(each.to_numpy().tolist()) for k, each in kept.items() if each is not None
            }
            count(len(done), len(jobs))
            for key, files in pool.run({k: job for k, job in jobs.items() if k not in done}):
                done[key] = files
                if paths:
                    table = pd.DataFrame({"name": list(files), "content": list(files.values())})
                    write_whole(
                        paths[key], table.to_parquet(compression=None, write_page_checksum=True)
                    )
                count(len(done), len(jobs))
        return [done[key] for key in jobs]

    def _require_same(self, inputs: Iterable[Any]) -> None:
        if self._place is None:
            return
        digest, plan = hashlib.sha256(repr(new_manifest("")).encode()), self._place / "plan"
        for each in inputs:
            digest.update(each.tobytes() if hasattr(each, "tobytes") else repr(each).encode())
        if plan.exists() and plan.read_bytes() != digest.digest():
            raise InputError(
                f"cannot resume {self.out}: its data, options, plug-ins or package versions "
                "changed; restore that, or start again with --overwrite"
            )
        write_whole(plan, digest.digest())


def to_take_along(plugin: Plugin, sources: Sources, pool: Pool) -> Callable[[], Plugin]:
    """A class from a file cannot be pickled, so a worker reads it anew."""
    if pool.is_this_process:
        return lambda: plugin
    return partial(plugin_named, plugin.kind, plugin.describe("model"), pool.to_send(sources))


def table_from(content: bytes) -> pd.DataFrame:
    return pd.read_parquet(io.BytesIO(content))
