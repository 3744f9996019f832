"""A trained policy beside the MPC and its own untrained self, on people that it has not met."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from base.settings.sources import Sources
from controllers.learned.saving import NAME
from scenarios.document import Document
from scenarios.loader import validate
from studies.learning.course import MODEL, Course
from studies.outcomes.scoring import score
from studies.simulating.batch import Batch

_UNTRAINED = "untrained.npz"
_SHOWN = ["tir_pct", "below_70_pct", "below_54_pct", "above_180_pct"]
_TRAINED = {"controller": NAME, "trained_on": MODEL}
_ARMS = {
    NAME: _TRAINED,
    **{f"{NAME} at {each}": _TRAINED | {"boldness": each} for each in ("20%", "80%")},
    "mpc": {"controller": "mpc"},
    "untrained": _TRAINED | {"trained_on": _UNTRAINED},
}


def report_card(course: Course, trained: bytes, untrained: bytes) -> pd.DataFrame:
    """The means of plasma glucose's outcomes, by arm."""
    jobs, found = {}, {}
    for number in range(course.worlds, course.worlds + course.exam_worlds):
        world, sources = course.world(number, trained)
        own = course.conditions(number)
        world |= {"arms": {name: arm | own for name, arm in _ARMS.items()}}
        sources = replace(sources, files=sources.files | {_UNTRAINED: untrained})
        jobs[number] = partial(_sit, world, sources)
    for number, rows in course.pool.run(jobs):
        found[number] = rows
        course.count(1)
    return pd.concat(found[k] for k in jobs).groupby("arm", sort=False).mean().reset_index()


def _sit(world: dict[str, Any], sources: Sources) -> pd.DataFrame:
    scenario = validate(Document("a world of the training", world), sources)
    batch = Batch(scenario, scenario.patients, [0])
    views = pd.concat(score(batch.loop(k).run(), batch.labels(k), scenario.outcomes) for k in _ARMS)
    return views.loc[(views["signal"] == "plasma") & (views["window"] == "all"), ["arm", *_SHOWN]]
