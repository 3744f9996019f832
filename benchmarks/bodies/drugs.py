"""The faster insulins and glucagon, beside the studies that they are fitted to."""

from typing import Any

import numpy as np

from base.kernels.arrays import Floats
from benchmarks.cells import Rows, number
from benchmarks.runs import Runs
from scenarios.loader import load_scenario

_PUBLISHED = (
    ("exposure in the first 30 min, over the standard insulin's: Fiasp", "about 2", 1),
    ("the same: Lyumjev", "about 3", 1),
    ("exposure after 3 h, over the standard insulin's: Fiasp", "lower", 2),
    ("the same: Lyumjev", "0.57", 2),
    ("minutes to half the peak (Heise et al. 2020): standard", "27", 0),
    ("the same: Fiasp", "19", 0),
    ("the same: Lyumjev", "13", 0),
    ("adults' rise in mg/dL, from 61 (Ranjan et al. 2016): 100 ug of glucagon", "41", 0),
    ("the same: 200 ug", "76", 0),
    ("the same: 300 ug", "90", 0),
)


def _people(model: str, cohort: str) -> tuple[Any, Any]:
    given = {"duration": "1 d", "model": model, "cohort": cohort, "arms": {"arm": "scripted"}}
    loaded = load_scenario(given)
    return loaded.body, loaded.patients.values


def exposures(model: str) -> Floats:
    """The mean course of a bolus through plasma, as shares of it: standard, Fiasp and Lyumjev."""
    (body, usual), courses = _people(model, "all"), np.empty((3, 900))
    kinds = usual, body.faster(usual, "fiasp"), body.faster(usual, "lyumjev")
    for course, p in zip(courses, kinds, strict=True):
        lanes, basal_u = body.start(p, None, 1), body.basal_u_h(p) / 60
        for minute in range(len(course)):
            lanes.advance((basal_u + (minute == 0))[None])
            course[minute] = np.mean(lanes.audit().cleared_u_min - basal_u)
    return courses


def half_peak_min(courses: Floats) -> Floats:
    return 1 + np.argmax(courses > courses.max(axis=1, keepdims=True) / 2, axis=1)


def rise_mgdl(lanes: Any, dose_ug: float, insulin_u_h: Floats) -> Floats:
    before_mgdl = lanes.plasma_mgdl
    lanes.inject(np.full(len(before_mgdl), dose_ug))
    return lanes.advance(np.tile(insulin_u_h / 60, (150, 1))).max(axis=0) - before_mgdl


def rises_from_a_low_mgdl(model: str) -> list[float]:
    """Of adults whom a bolus has taken to 61 mg/dL, after 100, 200 and 300 ug of glucagon."""
    body, p = _people(model, "adults")

    def after(bolus_u: Floats) -> Any:
        lanes, insulin_u = body.start(p, None, 1), np.tile(body.basal_u_h(p) / 60, (180, 1))
        insulin_u[0] += bolus_u
        lanes.advance(insulin_u)
        return lanes

    too_little_u, too_much_u = np.zeros(11), np.full(11, 40.0)
    for _ in range(15):
        bolus_u = (too_little_u + too_much_u) / 2
        over = after(bolus_u).plasma_mgdl < 61
        too_little_u, too_much_u = np.where(over, (too_little_u, bolus_u), (bolus_u, too_much_u))
    return [rise_mgdl(after(bolus_u), ug, body.basal_u_h(p)).mean() for ug in (100, 200, 300)]


def _figures(model: str) -> list[float]:
    courses = exposures(model)
    early, late = courses[:, :30].sum(axis=1), courses[:, 180:].sum(axis=1)
    ratios = *early[1:] / early[0], *late[1:] / late[0]
    return [*ratios, *half_peak_min(courses), *rises_from_a_low_mgdl(model)]


def studies(_: Runs) -> Rows:
    found = {f"`{model}`": _figures(model) for model in ("uva-padova-2008", "cambridge")}
    for place, (label, published, places) in enumerate(_PUBLISHED):
        ours = {model: number(own[place], places) for model, own in found.items()}
        yield {"": label, "published": published} | ours
