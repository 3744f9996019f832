"""`train`: fit a predictor in many worlds, meet more with it in the loop, and score it."""

import hashlib
import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.writing import anchored, write_output, write_whole
from base.settings.plugins import Plugin
from base.settings.sources import Sources
from controllers.mpc.controller import Mpc
from predictors import model_file
from scenarios.document import Document
from scenarios.loader import Source, load_scenarios, validate
from studies.learning.collecting import Runs, collect
from studies.learning.schools import School, enrolled, report_card
from studies.learning.worlds import drawn_world, own_parts, seed_of
from studies.running.runner import Progress
from studies.running.workers import Pool, open_pool
from studies.simulating.batch import Batch
from studies.storage.folder import UNFINISHED
from studies.storage.manifest import new_manifest
from studies.tuning.trials import World

_MODEL, _KEPT = "in the loop.npz", ".kept"
_LEANS_MGDL, _WORLD_S = (-12, 8), 3.0
_LATER_SHARE, _EXAM_SHARE = 0.5, 0.08


def train(
    predictor: Any,
    out: str | os.PathLike[str],
    scenarios: Source | Sequence[Source] = (),
    *,
    worlds: int | None = None,
    people: int | None = None,
    rounds: int = 2,
    seed: int = 0,
    keep: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Train a predictor on generated people, and write the model `out` for an arm's `trained_on`.

    The first round meets `worlds` drawn at random, or the `scenarios` in turn, each with `people`
    of its own, under the plain MPC. Each later round meets half as many with the predictor in the
    loop, and fits again on all. The folder `keep` holds them for another training. Returns the
    errors by horizon on further people.
    """
    sources, path = Sources(Path()), Path(out).absolute()
    plugin, school = enrolled(predictor, sources)
    worlds = school.worlds if worlds is None else worlds
    people = school.people if people is None else people
    if min(worlds, rounds) < 1 or people < 3 or seed < 0:
        raise InputError("training needs at least 1 world, 1 round and 3 people, and a seed from 0")
    if path.suffix != ".npz" or path.is_dir():
        raise InputError(f"a model is a file whose name ends in .npz, and {out} is not")
    if path.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite")
    own = [World.of(each, next(iter(each.arms)), people) for each in load_scenarios(scenarios)]
    counts = [worlds, *[max(round(_LATER_SHARE * worlds), 1)] * (rounds - 1)]
    exam = max(round(_EXAM_SHARE * worlds), 1)
    is_here = sources.classes or any(each.sources.classes for each in own)
    with (
        _workspace(path, anchored(keep), resume or overwrite) as folder,
        open_pool(workers, scheduler, 0 if is_here else _WORLD_S * sum(counts)) as pool,
    ):
        telling = progress or (lambda done, total: None), sum(counts) + exam + rounds
        course = _Course(plugin, sources, school, own, people, seed, folder, pool, *telling)
        met, model = list[Runs](), b""
        for each in counts:
            met += course.meet(range(len(met), len(met) + each), model)
            model = course.fit(met)
        fitted = model_file.from_bytes(model, out, plugin.factory)
        card = report_card(school, fitted, course.meet(range(len(met), len(met) + exam), model))
        write_output(path, model)
    return card


@contextmanager
def _workspace(out: Path, keep: Path | None, may_exist: bool) -> Iterator[Path]:
    """A file's name is the digest of all that it depends on, so none is ever taken for another."""
    folder = keep or Path(f"{out}.{UNFINISHED}")
    if not (keep or may_exist) and folder.exists():
        raise InputError(f"{folder} holds an unfinished training; use --resume, or --overwrite")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    try:
        yield folder
        for each in () if keep else folder.glob(f"*{_KEPT}*"):
            each.unlink()
    finally:
        with suppress(OSError):
            folder.rmdir()  # fails unless it is empty


@dataclass
class _Course:
    plugin: Plugin
    sources: Sources
    school: School
    scenarios: list[World]
    people: int
    seed: int
    folder: Path
    pool: Pool
    progress: Progress
    steps: int
    _done: int = 0
    _met: list[str] = field(default_factory=list)

    def meet(self, numbers: range, model: bytes) -> list[Runs]:
        found, jobs, paths = {}, {}, {}
        for number in numbers:
            world, sources = self._world(number, model)
            paths[number] = self._path(world, sources.identity, self.school.thinned)
            try:
                found[number] = Runs.from_bytes(paths[number].read_bytes())
            except (OSError, ValueError, EOFError, zipfile.BadZipFile):
                jobs[number] = partial(_live, world, sources, self.school.thinned)
        self._count(len(found))
        for number, content in self.pool.run(jobs):
            write_whole(paths[number], content)
            found[number] = Runs.from_bytes(content)
            self._count(1)
        self._met += [each.name for each in paths.values()]
        return [found[number] for number in numbers]

    def fit(self, met: list[Runs]) -> bytes:
        path = self._path(self._met, self.plugin.identity, self.sources.identity)
        if not zipfile.is_zipfile(path):
            write_whole(path, model_file.to_bytes(self.school.fit(self.plugin, met)))
        self._count(1)
        return path.read_bytes()

    def _world(self, number: int, model: bytes) -> tuple[dict[str, Any], Sources]:
        """Each has the MPC's dial somewhere else."""
        usual, lean_mgdl = (
            Mpc(),
            np.random.default_rng([self.seed, number, 1]).integers(*_LEANS_MGDL),
        )
        levels_mgdl = {"target": usual.target_mgdl, "floor": usual.floor_mgdl}
        arm: dict[str, Any] = {k: f"{v + lean_mgdl:g} mg/dL" for k, v in levels_mgdl.items()}
        arm["layers"] = [{"model": "exploring", "seed": seed_of(self.seed, number)}]
        if self.scenarios:
            own = self.scenarios[number % len(self.scenarios)]
            cohort = own.resolved["cohort"] | {"generate": self.people}
            world = own.resolved | {"seed": seed_of(self.seed, number), "cohort": cohort}
            kept = own.sources.kept_classes | own_parts().kept_classes
            sources = replace(own.sources, kept_classes=kept)
        else:
            world, sources = drawn_world(self.seed, number, self.people), own_parts()
        if model:
            arm |= {
                "predictor": self.plugin.describe("model"),
                "trained_on": _MODEL,
                "led_by": "predictor",
            }
            sources = replace(
                sources.sealed(),
                files=sources.files | self.sources.files | {_MODEL: model},
                classes=sources.classes | self.sources.classes,
                kept_classes=sources.kept_classes | self.sources.kept_classes,
                trusted=True,
            )
        return world | {"arms": {"mpc": {"controller": "mpc"} | arm}}, self.pool.to_send(sources)

    def _path(self, *causes: object) -> Path:
        digest = hashlib.sha256(repr((new_manifest(""), causes)).encode()).hexdigest()
        return self.folder / f"{digest[:24]}{_KEPT}"

    def _count(self, steps: int) -> None:
        self._done += steps
        self.progress(self._done, self.steps)


def _live(world: dict[str, Any], sources: Sources, thinned: bool) -> bytes:
    scenario = validate(Document("a world of the training", world), sources)
    return collect(
        scenario, "mpc", Batch(scenario, scenario.patients, [0]), thinned=thinned
    ).to_bytes()
