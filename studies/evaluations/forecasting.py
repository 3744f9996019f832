"""Scoring predictors fairly: contiguous thirds, the same samples for all, unseen test data."""

import json
import os
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError, PluginError
from base.kernels.arrays import Floats, Ints
from base.settings.plugins import Plugin
from predictors.fitted import Fitted, check_horizons
from predictors.protocol import Training, later_readings
from predictors.scores.forecasts import score_forecasts
from scenarios.loader import Source
from sim.history import STEP_MIN, History
from studies.evaluations.methods import Methods, read_methods
from studies.evaluations.subjects import read_subjects
from studies.outcomes.gee import compare_methods
from studies.results.evaluation import Evaluation, Files, evaluate_into
from studies.running.runner import Progress
from studies.storage.manifest import new_manifest

TESTED_SCORES = ("rmse_mgdl", "gfit", "gr2", "gesod_n")


def forecast(
    source: Source | Sequence[Source],
    predictors: Methods = None,
    out: str | os.PathLike[str] | None = None,
    *,
    horizons_min: int | Sequence[int] = 30,
    rotate: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Evaluation:
    """Fit each predictor to each subject's first two thirds, and score it on the last.

    With `rotate`, each third is the test in turn. `source` is a scenario, whose first arm and
    replicate supply the data, or real records; `reading` takes the options of `read_record`.
    """
    plugins, horizons = read_methods("predictor", predictors), check_horizons(horizons_min)

    def work() -> tuple[Evaluation, Files]:
        subjects, provenance = read_subjects(source, **reading)
        trials = [
            Trial(name, history, h, rotate) for name, history in subjects.items() for h in horizons
        ]
        for trial in trials:
            trial.require_enough()
        scores, samples, models = [], [], {}
        for trial in trials:
            for label, plugin in plugins.items():
                score, forecasts, fitted = trial.run(label, plugin)
                scores.append(score)
                samples.append(forecasts)
                name = re.sub(r"[^\w.-]+", "_", f"{len(scores):04} {trial.subject} {label}")[:100]
                models[f"models/{name}.npz"] = fitted.to_bytes()
                models[f"models/{name}.json"] = json.dumps(fitted.describe(), indent=1).encode()
                score["model_file"] = f"models/{name}.npz"
                if progress:
                    progress(len(scores), len(trials) * len(plugins))
        settings = {label: plugin.describe("model") for label, plugin in plugins.items()}
        manifest = (
            new_manifest("forecast") | provenance | {"predictors": settings, "rotate": rotate}
        )
        table = pd.DataFrame(scores)
        return Evaluation(
            manifest, table, pd.concat(samples, ignore_index=True), _tests(table)
        ), models

    return evaluate_into(out, overwrite, work)


@dataclass
class Trial:
    """One subject at one horizon. Which samples count depends on the data alone."""

    subject: str
    history: History
    horizon_min: int
    rotate: bool

    def __post_init__(self) -> None:
        (self.true_mgdl,) = later_readings(self.history, (self.horizon_min,))
        # Thirds of the readings, not of the time: a real record may hold a gap of weeks.
        read = np.isfinite(self.history.cgm_mgdl)
        self.third = np.minimum(3 * (np.cumsum(read) - read) // max(read.sum(), 1), 2)
        self.test_thirds = (0, 1, 2) if self.rotate else (2,)

    def training(self, test_third: int) -> Training:
        """The test third's readings are blanked; if it is the last, it is cut off altogether."""
        cgm_mgdl = np.where(self.third == test_third, np.nan, self.history.cgm_mgdl)
        end = int(np.searchsorted(self.third, 2)) if test_third == 2 else len(self.history)
        known = replace(self.history, cgm_mgdl=cgm_mgdl).map(lambda column: column[:end].copy())
        targets_mgdl = later_readings(known, (self.horizon_min,))
        validation = self.third[:end] == (test_third + 2) % 3
        return Training(known, (self.horizon_min,), targets_mgdl, validation)

    def require_enough(self) -> None:
        try:
            for test_third in self.test_thirds:
                self.training(test_third).require_enough()
                if not len(self._test_rows(test_third)):
                    raise InputError("its test third has no pair of readings at this horizon")
        except InputError as error:
            raise InputError(f"{self.subject}: {error}") from error

    def run(self, label: str, plugin: Plugin) -> tuple[dict[str, Any], pd.DataFrame, Fitted]:
        """The scores, the scored samples, and the model that was tested on the last third."""
        series_mgdl, fit_s = np.full((3, len(self.history)), np.nan), []
        for test_third in self.test_thirds:
            training, rows = self.training(test_third), self._test_rows(test_third)
            started_s = time.perf_counter()
            try:
                fitted = Fitted.train(plugin, training)
                fit_s.append(time.perf_counter() - started_s)
                series_mgdl[:, rows] = fitted.forecast(self.history, rows[0])[:, 0, rows - rows[0]]
            except PluginError as error:
                raise PluginError(f"{self.subject}: {error}") from error
            if len(failed := rows[np.isnan(series_mgdl[0, rows])]):
                raise PluginError(
                    f"{self.subject}: predictor '{label}' returned NaN "
                    f"at minute {failed[0] * STEP_MIN}"
                )
        keys = {"subject": self.subject, "predictor": label, "horizon_min": self.horizon_min}
        samples = pd.DataFrame(keys | dict(self._columns(series_mgdl)))
        inside = samples["cgm_mgdl"].between(samples["low_mgdl"], samples["high_mgdl"])
        true_mgdl = np.where(np.isnan(series_mgdl[0]), np.nan, self.true_mgdl)
        span_mgdl = np.nanmax(self.history.cgm_mgdl) - np.nanmin(self.history.cgm_mgdl)
        score = {
            **keys,
            **score_forecasts(true_mgdl, series_mgdl[0], self.horizon_min, span_mgdl),
            "coverage_pct": 100 * inside.mean() if samples["low_mgdl"].notna().any() else np.nan,
            "parameters": fitted.describe()["parameters"],
            "fit_s": np.mean(fit_s),
        }
        return score, samples, fitted

    def _test_rows(self, test_third: int) -> Ints:
        """Both the moment of the forecast and its target lie in the test third."""
        rows = np.flatnonzero(np.isfinite(self.true_mgdl) & (self.third == test_third))
        return rows[self.third[rows + self.horizon_min // STEP_MIN] == test_third]

    def _columns(self, series_mgdl: Floats) -> Iterator[tuple[str, Any]]:
        rows = np.flatnonzero(np.isfinite(series_mgdl[0]))
        yield "minute", rows * STEP_MIN + self.horizon_min
        yield "cgm_mgdl", self.true_mgdl[rows]
        yield from zip(
            ("forecast_mgdl", "low_mgdl", "high_mgdl"), series_mgdl[:, rows], strict=True
        )


def _tests(scores: pd.DataFrame) -> pd.DataFrame:
    tables = [
        compare_methods(rows, "predictor", score).assign(horizon_min=horizon_min)
        for horizon_min, rows in scores.groupby("horizon_min")
        for score in TESTED_SCORES
    ]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
