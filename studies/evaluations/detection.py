"""Scoring detectors: trained on half of the patients, and tested on the others."""

import os
from typing import Any

import numpy as np
import pandas as pd

from base.chance.streams import Streams
from base.errors import InputError
from base.settings import validation
from predictors.detectors.features import FEATURES, Watching
from predictors.detectors.protocol import Trained
from predictors.scores.alarms import sample_scores, wearer_scores
from scenarios.loader import Source
from scenarios.schema import Scenario
from studies.evaluations.methods import Methods, read_methods
from studies.results.evaluation import Evaluation, Files, evaluate_into
from studies.running.chunks import plan_chunks
from studies.running.runner import Progress, read_scenario
from studies.simulating.batch import Batch
from studies.simulating.nights import night_features
from studies.storage.manifest import new_manifest

_NIGHT = ["patient", "replicate", "night"]


def detect(
    scenario: Source,
    detectors: Methods = None,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **watching: Any,
) -> Evaluation:
    """Train and test hypoglycaemia detectors on the nights of a scenario's first arm.

    `watching` takes `low`, `baseline`, `smoothing` and `least_specificity`, with their units.
    """
    checked, plugins = read_scenario(scenario), read_methods("detector", detectors)
    settings = validation.checked(Watching, watching)
    conditions = next(iter(checked.arms.values())).conditions(checked)
    if checked.patient_count < 2 or conditions.ecg.model == "none":
        raise InputError(
            "detectors need an ECG, and at least two patients: to train on and to test on"
        )

    def work() -> tuple[Evaluation, Files]:
        nights, training_patients = simulate_nights(checked, settings), _training_half(checked)
        is_training = nights["patient"].isin(training_patients)
        training, test = nights[is_training], nights[~is_training].reset_index(drop=True)
        features, low = test[list(FEATURES)].to_numpy().T, test["low"].to_numpy()
        each_night = test.groupby(_NIGHT).indices.values()
        samples, rows = test.drop(columns=list(FEATURES)), []
        for label, plugin in plugins.items():
            data = training[list(FEATURES)].to_numpy().T, training["low"].to_numpy()
            detector = Trained.on(plugin, *data, settings.least_specificity_pct)
            samples[f"score {label}"] = scores = detector.score(features)
            alarm = scores >= detector.threshold
            worn = [(alarm[night], low[night]) for night in each_night]
            rows.append(
                {"detector": label}
                | sample_scores(scores, alarm, low)
                | wearer_scores(worn, conditions.sensor.period_min)
                | {"threshold": detector.threshold, "fit_s": detector.fit_s}
            )
            if progress:
                progress(len(rows), len(plugins))
        manifest = new_manifest("detect") | {
            "name": checked.name,
            "scenario": checked.resolved(),
            "detectors": {label: plugin.describe("model") for label, plugin in plugins.items()},
            "watching": settings.model_dump(mode="json"),
            "training_patients": training_patients,
        }
        return Evaluation(manifest, pd.DataFrame(rows), samples), {}

    return evaluate_into(out, overwrite, work)


def simulate_nights(scenario: Scenario, watching: Watching) -> pd.DataFrame:
    """A row for each reading of each night in the first arm."""
    name, arm = next(iter(scenario.arms.items()))
    ecg, tables = arm.conditions(scenario).ecg, []
    for chunk in plan_chunks(scenario, workers=1):
        batch = Batch(scenario, scenario.patients.take(chunk), range(scenario.replicates))
        trace = batch.loop(name).run()
        asleep = ecg.minutes_into_night(trace.minutes) >= 0
        night = np.cumsum(np.diff(asleep.astype(int), prepend=0) > 0)
        lanes, rows = len(batch.lanes), len(trace.minutes)
        table = pd.DataFrame(
            {
                "patient": np.repeat(batch.lanes.names, rows),
                "replicate": np.repeat(batch.replicates, rows),
                "night": np.tile(night, lanes),
                "minute": np.tile(trace.minutes, lanes),
                **{
                    column: trace[column].T.ravel()
                    for column in ("plasma_mgdl", "hr_bpm", "qtc_ms")
                },
                **dict(
                    zip(FEATURES, night_features(trace, ecg, watching).reshape(4, -1), strict=True)
                ),
            }
        )
        tables.append(table[np.tile(asleep, lanes)])
    nights = pd.concat(tables, ignore_index=True)
    return nights.assign(low=nights["plasma_mgdl"] < watching.low_mgdl)


def _training_half(scenario: Scenario) -> list[str]:
    """Every second patient of each group, in an order drawn from the seed."""
    patients = scenario.patients
    (luck,) = Streams.named(scenario.seed, patients.names, ["split"] * len(patients)).uniform(
        "half", [0]
    )
    return sorted(patients.names[row] for row in np.lexsort((luck, patients.groups))[::2])
