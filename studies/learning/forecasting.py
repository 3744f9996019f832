"""Training a predictor: fit it in many worlds, meet more with it in the loop, and score it."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.writing import write_whole
from base.settings.plugins import Plugin
from base.settings.sources import Sources
from controllers.mpc.controller import Mpc
from predictors import model_file
from scenarios.document import Document
from scenarios.loader import validate
from studies.learning.collecting import Runs, collect
from studies.learning.course import MODEL, Course
from studies.learning.mishaps import with_mishaps
from studies.learning.schools import School, enrolled, report_card
from studies.learning.worlds import seed_of
from studies.simulating.batch import Batch

_LEANS_MGDL = -12, 8
_LATER_SHARE = 0.5


class _Learner(NamedTuple):
    plugin: Plugin
    school: School
    sources: Sources
    """Its own alone, so that the runs in which it dosed serve any other training."""

    @classmethod
    def of(cls, predictor: Any) -> "_Learner":
        sources = Sources(Path())
        return cls(*enrolled(predictor, sources), sources)


class PredictorTraining:
    rounds = 2

    def __init__(self, predictor: Any, in_loop: Any = None) -> None:
        """`in_loop` doses in the later rounds in the predictor's place."""
        self._own = own = _Learner.of(predictor)
        self._dosing = dosing = _Learner.of(in_loop) if in_loop else own
        if type(dosing.school) is not type(own.school):
            raise InputError(
                f"'{dosing.plugin.name}' cannot be in the loop for '{own.plugin.name}': "
                "one learns from the MPC's briefings, and the other from records"
            )
        self.worlds, self.people = own.school.worlds, own.school.people
        self.identity = own.plugin.identity
        self.has_classes = bool(own.sources.classes or dosing.sources.classes)

    def run(self, course: Course) -> tuple[bytes, pd.DataFrame]:
        later = [max(round(_LATER_SHARE * course.worlds), 1)] * (course.rounds - 1)
        course.steps = course.worlds + sum(later) + course.exam_worlds + course.rounds
        met, names, model, own = list[Runs](), list[str](), b"", self._own
        learners = [*[self._dosing] * len(later), own]
        for count, learner in zip((course.worlds, *later), learners, strict=True):
            jobs = self._jobs(course, range(len(met), len(met) + count), self._dosing, model)
            met += course.once(jobs, Runs.from_bytes)
            names += [each.name for each in jobs]
            path = course.path(names, learner.plugin.identity, learner.sources.identity)
            if not zipfile.is_zipfile(path):
                write_whole(path, model_file.to_bytes(own.school.fit(learner.plugin, met)))
            model = path.read_bytes()
            course.count(1)
        jobs = self._jobs(course, range(len(met), len(met) + course.exam_worlds), own, model)
        fitted = model_file.from_bytes(model, "the model", own.plugin.factory)
        return model, report_card(own.school, fitted, course.once(jobs, Runs.from_bytes))

    def _jobs(
        self, course: Course, numbers: range, learner: _Learner, model: bytes
    ) -> dict[Path, Callable[[], bytes]]:
        worlds = (self._world(course, k, learner, model) for k in numbers)
        thinned = learner.school.thinned
        return {
            course.path(world, sources.identity, thinned): partial(_live, world, sources, thinned)
            for world, sources in worlds
        }

    def _world(
        self, course: Course, number: int, learner: _Learner, model: bytes
    ) -> tuple[dict[str, Any], Sources]:
        """Each has the MPC's dial somewhere else."""
        (world, sources), usual, own = course.world(number, model), Mpc(), learner.sources
        world = world if course.scenarios else with_mishaps(world, course.seed, number)
        lean_mgdl = np.random.default_rng([course.seed, number, 1]).integers(*_LEANS_MGDL)
        levels_mgdl = {"target": usual.target_mgdl, "floor": usual.floor_mgdl}
        arm: dict[str, Any] = {k: f"{v + lean_mgdl:g} mg/dL" for k, v in levels_mgdl.items()}
        arm["layers"] = [{"model": "exploring", "seed": seed_of(course.seed, number)}]
        if model:
            arm["predictor"] = learner.plugin.describe("model")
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
