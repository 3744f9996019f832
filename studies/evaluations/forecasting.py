"""Scoring predictors fairly: contiguous thirds, the same samples for all, unseen test data."""

import json
import os
import re
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError, unknown
from predictors import model_file
from predictors.fitted import check_horizons
from scenarios.loader import Source
from studies.evaluations.methods import Methods, read_methods
from studies.evaluations.schooling import Schooling, saved_model
from studies.evaluations.subjects import read_subjects
from studies.evaluations.trials import Trial
from studies.outcomes.gee import compare_methods
from studies.results.evaluation import Evaluation, Files, evaluate_into
from studies.running.runner import Progress
from studies.storage.manifest import new_manifest

_SPLITS = {"contiguous": "contiguous", "random": "random (leaks)"}  # as labelled in the scores
TESTED_SCORES = ("rmse_mgdl", "gfit", "gr2", "gesod_n")


def forecast(
    source: Source | Sequence[Source],
    predictors: Methods = None,
    out: str | os.PathLike[str] | None = None,
    *,
    horizons_min: int | Sequence[int] = 30,
    rotate: bool = False,
    split: str = "contiguous",
    trained_on: str | os.PathLike[str] = "person",
    adapt: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Evaluation:
    """Fit each predictor to each subject's first two thirds, and score it on the last.

    With `rotate`, each third is the test in turn. The `random` split leaks, and is for comparing
    with papers. A predictor is `trained_on` the `person`, on the `population` of other subjects, or
    comes from a saved model; those two can `adapt` to the person. `source` is a scenario, whose
    first arm and replicate supply the data, or real records; `reading` takes the options of
    `read_record`.
    """
    horizons, origin = check_horizons(horizons_min), os.fspath(trained_on)
    if split not in _SPLITS:
        raise InputError(unknown("split", split, _SPLITS))
    if predictors is None and (saved := saved_model(origin)):
        plugins = {saved.plugin.name: saved.plugin}
    else:
        plugins = read_methods("predictor", predictors)

    def work() -> tuple[Evaluation, Files]:
        subjects, provenance = read_subjects(source, **reading)
        trials = [
            Trial(name, history, horizon_min, rotate, split == "random")
            for name, history in subjects.items()
            for horizon_min in horizons
        ]
        for trial in trials:
            trial.require_enough()
        schools = {label: Schooling(each, origin, adapt, trials) for label, each in plugins.items()}
        scores, samples, models = _score(trials, schools, progress)
        unsaved = scores.loc[scores["model_file"].isna(), "predictor"].unique()
        notes = [f"{label} is left out of models/: {model_file.NOT_ARRAYS}" for label in unsaved]
        manifest = (
            new_manifest("forecast")
            | provenance
            | {
                "predictors": {
                    label: plugin.describe("model") for label, plugin in plugins.items()
                },
                "rotate": rotate,
                "split": split,
                "trained_on": Path(origin).name,
                "adapt": adapt,
                "notes": provenance.get("notes", []) + notes,
            }
        )
        return Evaluation(
            manifest, scores.assign(split=_SPLITS[split]), samples, _tests(scores)
        ), models

    return evaluate_into(out, overwrite, work)


def _score(
    trials: list[Trial], schools: dict[str, Schooling], progress: Progress | None
) -> tuple[pd.DataFrame, pd.DataFrame, Files]:
    scores, samples, models = [], [], {}
    for trial, (label, school) in product(trials, schools.items()):
        score, forecasts, fitted = trial.run(label, school)
        scores.append(score | {"model_file": None})
        samples.append(forecasts)
        if fitted.is_arrays:
            name = re.sub(r"[^\w.-]+", "_", f"{len(scores):04} {trial.subject} {label}")[:100]
            models[f"models/{name}.npz"] = model_file.to_bytes(fitted)
            models[f"models/{name}.json"] = json.dumps(fitted.describe(), indent=1).encode()
            scores[-1]["model_file"] = f"models/{name}.npz"
        if progress:
            progress(len(scores), len(trials) * len(schools))
    return pd.DataFrame(scores), pd.concat(samples, ignore_index=True), models


def _tests(scores: pd.DataFrame) -> pd.DataFrame:
    tables = [
        compare_methods(rows, "predictor", score).assign(horizon_min=horizon_min)
        for horizon_min, rows in scores.groupby("horizon_min")
        for score in TESTED_SCORES
    ]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
