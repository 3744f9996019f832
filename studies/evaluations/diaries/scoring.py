"""Ten-fold cross-validation of the diary networks, one model per interval."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, unknown
from base.files.writing import anchored
from base.kernels.arrays import Floats, one_thread
from base.settings.validation import checked
from records.diaries import Diary, read_diary
from records.parsing.entries import Notes, Reading
from studies.evaluations.diaries.inputs import INPUTS, INTERVALS, interval_samples
from studies.evaluations.diaries.models import Model, models_for
from studies.evaluations.diaries.simulated import diary_of_trace
from studies.evaluations.subjects import as_scenario, subject_names
from studies.results.evaluation import Evaluation, Files
from studies.running import runner
from studies.running.evaluating import Evaluating
from studies.storage.manifest import new_manifest

FOLDS = 10
LEAST_DAYS = 30
_NUMBERS = list(range(1, len(INPUTS) + 1))


def diary(
    source: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    at: str = "during",
    overwrite: bool = False,
    progress: runner.Progress | None = None,
    **reading: Any,
) -> Evaluation:
    """Forecast the reading that ends each morning, afternoon, evening and night of a diary.

    `source` is a scenario, or diary files or their folder. The forecast is made `at` the reading
    during the interval, where there is one, or at its start.
    """
    out = anchored(out)
    options = checked(Reading, reading)
    if at not in ("during", "start"):
        raise InputError(unknown("moment", at, ("during", "start")))

    def work(_: Evaluating) -> tuple[Evaluation, Files]:
        lines: list[str] = []
        diaries, provenance = read_diaries(source, options, lines)
        samples: list[pd.DataFrame] = []
        for done, (subject, own) in enumerate(diaries.items(), start=1):
            with one_thread():
                samples += _forecast_subject(own, at, Notes(subject, lines))
            if progress:
                progress(done, len(diaries))
        table = pd.concat(samples, ignore_index=True)
        errors_mgdl = table["forecast_mgdl"] - table["true_mgdl"]
        scores = (
            table.assign(squared=errors_mgdl**2, absolute=errors_mgdl.abs())
            .groupby(["subject", "interval", "predictor"], sort=False)
            .agg(
                horizon_min=("horizon_min", "mean"),
                samples=("squared", "size"),
                rmse_mgdl=("squared", lambda squares: np.sqrt(squares.mean())),
                mae_mgdl=("absolute", "mean"),
            )
        )
        manifest = new_manifest("diary") | provenance | {"at": at, "notes": lines}
        return Evaluation(manifest, scores.reset_index(), table), {}

    return Evaluating(out, overwrite).run(work)


def read_diaries(
    source: Any, options: Reading, lines: list[str]
) -> tuple[dict[str, Diary], dict[str, Any]]:
    if scenario := as_scenario(source):
        first = next(iter(scenario.arms))
        alone = scenario.model_copy(
            update={"arms": {first: scenario.arms[first]}, "replicates": 1, "traces": True}
        )
        study = runner.run(alone)
        diaries = {patient: diary_of_trace(study.trace(patient)) for patient in study.patients}
        return diaries, {"name": scenario.name, "scenario": scenario.resolved()}
    paths: list[Path] = []
    for path in map(Path, source if isinstance(source, list | tuple) else [source]):
        inside = sorted({*path.glob("*.csv"), *path.glob("*.xlsx"), *path.glob("data-[0-9]*")})
        paths += inside or [path]
    names = subject_names(paths)
    diaries = {
        name: read_diary(path, options, Notes(path.name, lines))
        for name, path in zip(names, paths, strict=True)
    }
    return diaries, {"name": ", ".join(names)[:100], "files": [path.name for path in paths]}


def _forecast_subject(own: Diary, at: str, notes: Notes) -> Iterator[pd.DataFrame]:
    tables = {
        interval: interval_samples(own, interval, at_start=at == "start") for interval in INTERVALS
    }
    if max(map(len, tables.values())) < LEAST_DAYS:
        raise notes.error(
            f"{FOLDS}-fold cross-validation needs {LEAST_DAYS} days "
            "with readings at both ends of an "
            f"interval; the best interval has {max(map(len, tables.values()))}"
        )
    known = np.any([table[_NUMBERS].notna().any() for table in tables.values()], axis=0)
    if lacking := [
        f"{number} ({name})"
        for number, name, has in zip(_NUMBERS, INPUTS, known, strict=True)
        if not has
    ]:
        notes.add(f"lacks the inputs {', '.join(lacking)}")
    for interval, table in tables.items():
        if len(table) < LEAST_DAYS:
            notes.add(
                f"left out the {interval}: it has {len(table)} complete "
                f"days of the {LEAST_DAYS} needed"
            )
            continue
        if table[1].notna().any():
            table[1] = table["last_mgdl"]
        inputs, true_mgdl = table[_NUMBERS].to_numpy(float).T, table["true_mgdl"].to_numpy()
        forecasts = {
            name: cross_validate(model, inputs, true_mgdl)
            for name, model in models_for(interval).items()
        }
        for name, forecast_mgdl in (forecasts | {"hold-last": table["last_mgdl"]}).items():
            labels = {"subject": notes.source, "interval": interval, "predictor": name}
            yield table[["day", "horizon_min", "true_mgdl"]].assign(
                **labels, forecast_mgdl=forecast_mgdl
            )


def cross_validate(model: Model, inputs: Floats, true_mgdl: Floats) -> Floats:
    """Folds are runs of days. Filling gaps, scaling and PCA all happen inside each fold."""
    from sklearn.model_selection import KFold

    forecast_mgdl = np.empty_like(true_mgdl)
    for fitting, tested in KFold(FOLDS).split(true_mgdl):
        means = pd.DataFrame(inputs[:, fitting]).mean(axis=1).fillna(0).to_numpy()
        filled = np.where(np.isnan(inputs), means[:, None], inputs)
        forecast_mgdl[tested] = model(filled[:, fitting], true_mgdl[fitting], filled[:, tested])
    return forecast_mgdl.clip(20, 600)
