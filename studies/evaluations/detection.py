"""Scoring detectors: trained on half of the patients, and tested on the others."""

import json
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.chance.streams import Streams
from base.errors import InputError
from base.files.writing import anchored
from base.kernels.arrays import Floats, Ints
from base.settings import validation
from base.settings.plugins import Plugin, plugin_named
from base.settings.sources import Sources
from predictors.detectors.features import Signals, Watching
from predictors.detectors.protocol import Trained
from predictors.detectors.yardsticks import YARDSTICKS
from scenarios.loader import Source
from scenarios.schema import Scenario
from studies.evaluations.methods import Methods, read_methods
from studies.outcomes.detectors import score_detectors
from studies.results.evaluation import Evaluation, Files
from studies.running.chunks import chunks_in_memory
from studies.running.evaluating import Evaluating, to_take_along
from studies.running.matching.search import matched
from studies.running.runner import Progress, read_scenario
from studies.simulating.batch import Batch
from studies.simulating.nights import WORN, as_signals
from studies.storage.manifest import new_manifest

TELLING_CLOCK_AUC = 0.6
_FIT_S = 2.0


def detect(
    scenario: Source,
    detectors: Methods = None,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **watching: Any,
) -> Evaluation:
    """Train and test hypoglycaemia detectors on the nights of a scenario's first arm.

    The yardsticks `always-on`, `clock` and `cgm` are always among them.
    `watching` takes `low`, `baseline`, `smoothing` and `least_specificity`, with their units.
    """
    out = anchored(out)
    sources = Sources(Path())
    checked, plugins = read_scenario(scenario), read_methods("detector", detectors, sources)
    checked = matched(checked)
    settings = validation.checked(Watching, watching)
    conditions = next(iter(checked.arms.values())).conditions(checked)
    if checked.patient_count < 2 or conditions.ecg.model == "none":
        raise InputError(
            "detectors need an ECG, and at least two patients: to train on and to test on"
        )

    for name in YARDSTICKS:
        plugins[name] = plugins.pop(name, plugin_named("detector", name))  # they come last

    def work(evaluating: Evaluating) -> tuple[Evaluation, Files]:
        minutes, columns = _simulate(checked)
        period_min, training_patients = conditions.sensor.period_min, _training_half(checked)
        signals = as_signals(columns, minutes, conditions, settings)
        low = columns["plasma_mgdl"] < settings.low_mgdl
        names = np.repeat(checked.patients.names, checked.replicates)
        trains = np.isin(names, training_patients)
        training, test = signals.lanes(trains), signals.lanes(~trains)
        job = partial(_train_and_test, training, columns["plasma_mgdl"][:, trains], settings, test)
        results = evaluating.finish(
            lambda pool: [
                partial(job, to_take_along(each, sources, pool)) for each in plugins.values()
            ],
            [
                settings,
                sources.identity,
                *(each.identity for each in plugins.values()),
                *columns.values(),
            ],
            0 if sources.classes else _FIT_S * (len(plugins) - len(YARDSTICKS)),
        )
        by_label = dict(zip(plugins, results, strict=True))
        trained = {label: json.loads(files["trained"]) for label, files in by_label.items()}
        scores = {
            f"score {label}": np.frombuffer(files["scores"]).reshape(test.hr_bpm.shape)
            for label, files in by_label.items()
        }
        asleep = signals.into_night_min >= 0
        shown = {name: columns[name] for name in ("plasma_mgdl", "hr_bpm", "qtc_ms")} | {"low": low}
        by_reading = {
            "patient": names[~trains],
            "replicate": np.arange(len(names))[~trains] % checked.replicates,
            "night": np.cumsum(np.diff(asleep.astype(int), prepend=0) > 0)[:, None],
            "minute": minutes[:, None] + conditions.start_min,
            **{name: values[:, ~trains] for name, values in shown.items()},
            **scores,
        }
        samples = pd.DataFrame(
            {
                name: np.broadcast_to(each, test.hr_bpm.shape)[asleep].T.ravel()
                for name, each in by_reading.items()
            }
        )
        thresholds = {label: each["threshold"] for label, each in trained.items()}
        table, tests = score_detectors(samples, thresholds, period_min)
        table = table.assign(
            threshold=list(thresholds.values()),
            fit_s=[each["fit_s"] for each in trained.values()],
            yardstick=table["detector"].isin(YARDSTICKS),
        )
        manifest = new_manifest("detect") | {
            "name": checked.name,
            "scenario": checked.resolved(),
            "detectors": {label: plugin.describe("model") for label, plugin in plugins.items()},
            "descriptions": {label: each["description"] for label, each in trained.items()},
            "watching": settings.model_dump(mode="json"),
            "training_patients": training_patients,
            "notes": _warnings(table, trained),
        }
        return Evaluation(manifest, table, samples, tests), {}

    return Evaluating(out, overwrite, resume, workers, scheduler, progress).run(work)


def _train_and_test(
    training: Signals,
    plasma_mgdl: Floats,
    settings: Watching,
    test: Signals,
    plugin: Callable[[], Plugin],
) -> Files:
    trained = Trained.on(plugin(), training, plasma_mgdl, settings)
    found = {
        "threshold": float(trained.threshold),
        "fit_s": trained.fit_s,
        "description": trained.describe(),
        "reads_cgm": bool(getattr(trained.detector, "reads_cgm", False)),
    }
    scores = np.broadcast_to(trained.score(test), test.hr_bpm.shape).astype(float)
    return {"trained": json.dumps(found).encode(), "scores": scores.tobytes()}


def _simulate(scenario: Scenario) -> tuple[Ints, dict[str, Floats]]:
    """The first arm's minutes, and the columns of its trace that matter here, for all lanes."""
    parts = []
    for chunk in chunks_in_memory(scenario):
        batch = Batch(scenario, scenario.patients.take(chunk), range(scenario.replicates))
        trace = batch.loop(next(iter(scenario.arms))).run()
        parts.append({name: trace[name] for name in ("plasma_mgdl", *WORN)})
    return trace.minutes, {name: np.hstack([part[name] for part in parts]) for name in parts[0]}


def _warnings(scores: pd.DataFrame, detectors: dict[str, dict[str, Any]]) -> list[str]:
    notes = [
        f"Warning: {label} reads the CGM, so its scores say nothing of the ECG."
        for label, trained in detectors.items()
        if label not in YARDSTICKS and trained["reads_cgm"]
    ]
    if (auc := scores.set_index("detector").loc["clock", "auc"]) > TELLING_CLOCK_AUC:
        notes.append(
            f"Warning: the clock alone predicts this scenario's lows (AUC {auc:.2f}), so a "
            "detector can score by following the hour. In `night-lows` they fall at any hour."
        )
    return notes


def _training_half(scenario: Scenario) -> list[str]:
    """Every second patient of each group, in an order drawn from the seed."""
    patients = scenario.patients
    (luck,) = Streams.named(scenario.seed, patients.names, ["split"] * len(patients)).uniform(
        "half", [0]
    )
    return sorted(patients.names[row] for row in np.lexsort((luck, patients.groups))[::2])
