"""Scoring predictors fairly: contiguous thirds, the same samples for all, unseen test data."""

import json
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from base.errors import InputError, unknown
from base.files.writing import anchored
from base.settings.plugins import Plugin
from base.settings.sources import Sources
from predictors import model_file
from predictors.fitted import check_horizons
from scenarios.loader import Source
from sim.history import STEPS_PER_DAY
from studies.evaluations.methods import Methods, read_methods
from studies.evaluations.schooling import Schooling, saved_bytes, saved_model
from studies.evaluations.subjects import read_subjects
from studies.evaluations.trials import Trial
from studies.outcomes.gee import compare_methods
from studies.results.evaluation import Evaluation, Files
from studies.running.effort import fit_s
from studies.running.evaluating import Evaluating, table_from, to_take_along
from studies.running.runner import Progress
from studies.running.workers import Pool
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
    training_scores: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Evaluation:
    """Fit each predictor to each subject's first two thirds, and score it on the last.

    With `rotate`, each third is the test in turn. The `random` split leaks, and is for comparing
    with papers. A predictor is `trained_on` the `person`, on the `population` of other subjects, or
    comes from a saved model; those two can `adapt` to the person. `source` is a scenario, whose
    first arm and replicate supply the data, or real records; `reading` takes the options of
    `read_record`. `training_scores` adds the columns `train_...`, on the data that was fitted.
    """
    out = anchored(out)
    horizons, origin = check_horizons(horizons_min), os.fspath(trained_on)
    if split not in _SPLITS:
        raise InputError(unknown("split", split, _SPLITS))
    sources, stored = Sources(Path()), saved_bytes(origin)
    if predictors is None and (saved := saved_model(origin)):
        plugins = {saved.plugin.name: saved.plugin}
    else:
        plugins = read_methods("predictor", predictors, sources)

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        subjects, provenance = read_subjects(source, **reading)
        trials = [
            Trial(name, history, horizon_min, rotate, split == "random", training_scores)
            for name, history in subjects.items()
            for horizon_min in horizons
        ]
        for trial in trials:
            trial.require_enough()
        school = partial(Schooling, trained_on=origin, stored=stored, adapt=adapt)
        scores, samples, models = _score(evaluating, trials, plugins, sources, school)
        unsaved = scores.loc[scores["model_file"].isna(), "predictor"].unique()
        notes = [f"{label} is left out of models/: {model_file.NOT_ARRAYS}" for label in unsaved]
        manifest = (
            new_manifest("forecast")
            | provenance
            | {
                "predictors": {
                    label: plugin.describe("model") for label, plugin in plugins.items()
                },
                "start_min": {k: float(each.minute_of_day[0]) for k, each in subjects.items()},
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

    return Evaluating(out, overwrite, resume, workers, scheduler, progress).run(work)


def horizons_from(text: str) -> list[int]:
    try:
        return [int(part.strip().removesuffix("min")) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--horizons takes minutes, such as 15,30,60; got '{text}'") from None


def _score(
    evaluating: Evaluating,
    trials: list[Trial],
    plugins: dict[str, Plugin],
    sources: Sources,
    school: partial[Schooling],
) -> tuple[pd.DataFrame, pd.DataFrame, Files]:
    lessons = [
        (label, place, *each)
        for place, (label, plugin) in enumerate(plugins.items())
        for each in school(plugin, trials=trials).classes()
    ]

    def jobs(pool: Pool) -> list[Callable[[], Files]]:
        return [
            partial(
                _score_some,
                label,
                to_take_along(plugins[label], sources, pool),
                partial(school, trials=known),
                {len(plugins) * index + place + 1: trials[index] for index in scored},
            )
            for label, place, scored, known in lessons
        ]

    inputs: list[Any] = [
        school.keywords,
        sources.identity,
        {k: each.identity for k, each in plugins.items()},
    ]
    for trial in trials:
        inputs += [
            *(each for each in vars(trial).values() if each is not trial.history),
            *trial.history.columns(),
        ]
    weeks = sum(len(each.history) * len(each.test_thirds) for each in trials) / (7 * STEPS_PER_DAY)
    shared_s = 0 if sources.classes else weeks * sum(fit_s(each.name) for each in plugins.values())
    files = {k: v for each in evaluating.finish(jobs, inputs, shared_s) for k, v in each.items()}
    numbers = range(1, len(trials) * len(plugins) + 1)
    scores = pd.DataFrame([json.loads(files.pop(f"score {number}")) for number in numbers])
    samples = [table_from(files.pop(f"samples {number}")) for number in numbers]
    return scores, pd.concat(samples, ignore_index=True), files


def _score_some(
    label: str,
    plugin: Callable[[], Plugin],
    school: Callable[[Plugin], Schooling],
    numbered: dict[int, Trial],
) -> Files:
    learn, files = school(plugin()), {}
    for number, trial in numbered.items():
        score, forecasts, fitted = trial.run(label, learn)
        score["model_file"] = None
        if fitted.is_arrays:
            name = re.sub(r"[^\w.-]+", "_", f"{number:04} {trial.subject} {label}")[:100]
            files[f"models/{name}.npz"] = model_file.to_bytes(fitted)
            files[f"models/{name}.json"] = json.dumps(fitted.describe(), indent=1).encode()
            score["model_file"] = f"models/{name}.npz"
        files[f"score {number}"] = json.dumps(score, default=lambda each: each.item()).encode()
        files[f"samples {number}"] = forecasts.to_parquet()
    return files


def _tests(scores: pd.DataFrame) -> pd.DataFrame:
    tables = [
        compare_methods(rows, "predictor", score).assign(horizon_min=horizon_min)
        for horizon_min, rows in scores.groupby("horizon_min")
        for score in TESTED_SCORES
    ]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
