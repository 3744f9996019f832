"""`train`: make a model of a predictor, or of the learned controller, in the simulator."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError, StudyWarning
from base.files.writing import anchored, write_output
from base.settings.brief import brief
from controllers.learned.saving import NAME
from scenarios.loader import Source, load_scenarios
from scenarios.schema import Scenario
from sim.devices.pump import Pens
from sim.devices.sensors import FingerSticks
from studies.learning.course import Course, workspace
from studies.learning.forecasting import PredictorTraining
from studies.learning.policy.training import PolicyTraining
from studies.running.runner import Progress
from studies.running.workers import open_pool
from studies.tuning.trials import World

_WORLD_S = 4.0


def train(
    model: Any,
    out: str | os.PathLike[str],
    scenarios: Source | Sequence[Source] = (),
    *,
    worlds: int | None = None,
    people: int | None = None,
    rounds: int | None = None,
    in_loop: Any = None,
    seed: int = 0,
    keep: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Train a predictor, or `"learned"`, on generated people, for an arm's `trained_on: out`.

    It meets `worlds` drawn at random, or the `scenarios` in turn, each with `people` of its own.
    Each of the `rounds` has the model of the last in the loop, or one of the predictor `in_loop`.
    The folder `keep` holds the work for another training. Returns the scores on further people: a
    predictor's errors by horizon, or the controller's outcomes by arm.
    """
    path = Path(out).absolute()
    options = dict(model) if isinstance(model, Mapping) else {"model": model}
    is_policy = options.pop("model", None) == NAME
    training = PolicyTraining(options) if is_policy else PredictorTraining(model, in_loop)
    worlds = training.worlds if worlds is None else worlds
    people = training.people if people is None else people
    rounds = training.rounds if rounds is None else rounds
    if min(worlds, rounds) < 1 or people < 3 or seed < 0:
        raise InputError("training needs at least 1 world, 1 round and 3 people, and a seed from 0")
    if in_loop and (is_policy or rounds < 2):
        raise InputError("`in_loop` is for training a predictor in 2 rounds or more")
    if path.suffix != ".npz" or path.is_dir():
        raise InputError(f"a model is a file whose name ends in .npz, and {out} is not")
    if path.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or --overwrite")
    given = load_scenarios(scenarios)
    own = [World.of(each, next(iter(each.arms)), people, "training") for each in given]
    for each in given:
        _require_a_loop(each)
    is_here = isinstance(training, PredictorTraining) and training.has_classes
    is_here |= any(each.sources.classes for each in own)
    with (
        workspace(path, anchored(keep), resume or overwrite) as folder,
        open_pool(workers, scheduler, 0 if is_here else _WORLD_S * (worlds + rounds)) as pool,
    ):
        telling = progress or (lambda done, total: None)
        course = Course(own, worlds, people, rounds, seed, folder, pool, telling)
        course.begin(training.identity, [each.resolved for each in own], resumed=resume)
        content, card = training.run(course)
        write_output(path, content)
    return card


def _require_a_loop(scenario: Scenario) -> None:
    name, arm = next(iter(scenario.arms.items()))
    own, where = arm.conditions(scenario), f"the arm '{name}' of {scenario.name}"
    if isinstance(own.pump, Pens) or isinstance(own.sensor, FingerSticks):
        raise InputError(f"training closes the loop, so {where} needs a pump and a CGM")
    if arm.keys.layers or arm.keys.detector or brief(arm.controller.options):
        said = f"training takes the conditions of {where}, but not its options, layers or detector"
        warnings.warn(said, StudyWarning, stacklevel=3)
