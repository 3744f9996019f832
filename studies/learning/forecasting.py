"""Training a predictor: fit it in many worlds, meet more with it in the loop, and score it."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.files.writing import write_whole
from base.settings.sources import Sources
from controllers.mpc.controller import Mpc
from predictors import model_file
from scenarios.document import Document
from scenarios.loader import validate
from studies.learning.collecting import Runs, collect
from studies.learning.course import MODEL, Course
from studies.learning.mishaps import with_mishaps
from studies.learning.schools import enrolled, report_card
from studies.learning.worlds import seed_of
from studies.simulating.batch import Batch

_LEANS_MGDL = -12, 8
_LATER_SHARE = 0.5


class PredictorTraining:
    rounds = 2

    def __init__(self, predictor: Any, sources: Sources) -> None:
        self._sources, (self._plugin, self._school) = sources, enrolled(predictor, sources)
        self.worlds, self.people = self._school.worlds, self._school.people
        self.identity = self._plugin.identity

    def run(self, course: Course) -> tuple[bytes, pd.DataFrame]:
        later = [max(round(_LATER_SHARE * course.worlds), 1)] * (course.rounds - 1)
        course.steps = course.worlds + sum(later) + course.exam_worlds + course.rounds
        met, names, model = list[Runs](), list[str](), b""
        for count in (course.worlds, *later):
            jobs = self._jobs(course, range(len(met), len(met) + count), model)
            met += course.once(jobs, Runs.from_bytes)
            names += [each.name for each in jobs]
            path = course.path(names, self._plugin.identity, self._sources.identity)
            if not zipfile.is_zipfile(path):
                write_whole(path, model_file.to_bytes(self._school.fit(self._plugin, met)))
            model = path.read_bytes()
            course.count(1)
        jobs = self._jobs(course, range(len(met), len(met) + course.exam_worlds), model)
        fitted = model_file.from_bytes(model, "the model", self._plugin.factory)
        return model, report_card(self._school, fitted, course.once(jobs, Runs.from_bytes))

    def _jobs(
        self, course: Course, numbers: range, model: bytes
    ) -> dict[Path, Callable[[], bytes]]:
        worlds, thinned = (self._world(course, k, model) for k in numbers), self._school.thinned
        return {
            course.path(world, sources.identity, thinned): partial(_live, world, sources, thinned)
            for world, sources in worlds
        }

    def _world(self, course: Course, number: int, model: bytes) -> tuple[dict[str, Any], Sources]:
        """Each has the MPC's dial somewhere else."""
        (world, sources), usual, own = course.world(number, model), Mpc(), self._sources
        world = world if course.scenarios else with_mishaps(world, course.seed, number)
        lean_mgdl = np.random.default_rng([course.seed, number, 1]).integers(*_LEANS_MGDL)
        levels_mgdl = {"target": usual.target_mgdl, "floor": usual.floor_mgdl}
        arm: dict[str, Any] = {k: f"{v + lean_mgdl:g} mg/dL" for k, v in levels_mgdl.items()}
        arm["layers"] = [{"model": "exploring", "seed": seed_of(course.seed, number)}]
        if model:
            arm["predictor"] = self._plugin.describe("model")
            arm |= {"trained_on": MODEL, "led_by": "predictor"}
            sources = replace(
                sources,
                files=sources.files | own.files,
                classes=sources.classes | own.classes,
                kept_classes=sources.kept_classes | own.kept_classes,
            )
        return world | {
            "arms": {"mpc": {"controller": "mpc"} | arm | course.conditions(number)}
        }, sources


def _live(world: dict[str, Any], sources: Sources, thinned: bool) -> bytes:
    scenario = validate(Document("a world of the training", world), sources)
    batch = Batch(scenario, scenario.patients, [0])
    return collect(scenario, "mpc", batch, thinned=thinned).to_bytes()
