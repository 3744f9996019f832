"""One subject at one horizon: the thirds, and a predictor's scores on those it has not seen."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from base.chance.streams import Streams
from base.errors import InputError, PluginError
from base.kernels.arrays import Floats, Ints
from predictors.fitted import Fitted
from predictors.protocol import Training, later_readings
from predictors.scores.forecasts import score_forecasts
from sim.history import STEP_MIN, History


@dataclass
class Trial:
    """One subject at one horizon. Which samples count depends on the data alone."""

    subject: str
    history: History
    horizon_min: int
    rotate: bool
    at_random: bool = False
    """Thirds of single moments, whose neighbours then leak into training."""
    scores_training: bool = False

    def __post_init__(self) -> None:
        (self.true_mgdl,) = later_readings(self.history, (self.horizon_min,))
        # Thirds of the readings, not of the time: a real record may hold a gap of weeks.
        read = np.isfinite(self.history.cgm_mgdl)
        self.third = np.minimum(3 * (np.cumsum(read) - read) // max(read.sum(), 1), 2)
        if self.at_random:
            luck = Streams.personal([self.subject]).uniform("thirds", range(len(read)))[:, 0]
            self.third = self.third[np.argsort(luck)]
        self.test_thirds = (0, 1, 2) if self.rotate else (2,)

    def training(self, test_third: int, horizons_min: tuple[int, ...] = ()) -> Training:
        """The test third's readings are blanked; if it is the last, it is cut off altogether."""
        tested, horizons_min = self.third == test_third, horizons_min or (self.horizon_min,)
        validation = self.third == (test_third + 2) % 3
        if self.at_random:
            targets_mgdl = np.where(tested, np.nan, later_readings(self.history, horizons_min))
            return Training(self.history.map(np.copy), horizons_min, targets_mgdl, validation)
        blanked = replace(self.history, cgm_mgdl=np.where(tested, np.nan, self.history.cgm_mgdl))
        end = int(np.searchsorted(self.third, 2)) if test_third == 2 else len(self.history)
        known = blanked.map(lambda column: column[:end].copy())
        return Training(known, horizons_min, later_readings(known, horizons_min), validation[:end])

    def require_enough(self) -> None:
        try:
            for test_third in self.test_thirds:
                self.training(test_third).require_enough()
                if not len(self._test_rows(test_third)):
                    raise InputError("its test third has no pair of readings at this horizon")
        except InputError as error:
            raise InputError(f"{self.subject}: {error}") from error

    def run(
        self, label: str, learn: Callable[["Trial", int], tuple[Fitted, float]]
    ) -> tuple[dict[str, Any], pd.DataFrame, Fitted]:
        """The scores, the scored samples, and the model that was tested on the last third.

        `learn` gives the model for a test third, and the seconds that it took.
        """
        series_mgdl, fit_s, on_training = np.full((3, len(self.history)), np.nan), [], []
        for test_third in self.test_thirds:
            rows = self._test_rows(test_third)
            try:
                fitted, taken_s = learn(self, test_third)
                fit_s.append(taken_s)
                if self.horizon_min not in fitted.horizons_min:
                    raise InputError(
                        f"'{label}' comes trained for {fitted.horizons_min} min, and not for "
                        f"{self.horizon_min}; choose among those with --horizons"
                    )
                own = fitted.horizons_min.index(self.horizon_min)
                series_mgdl[:, rows] = fitted.forecast(self.history, rows[0])[
                    :, own, rows - rows[0]
                ]
                if self.scores_training:
                    on_training.append(self._on_training(fitted, own, test_third))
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
        score = {
            **keys,
            **self._scores(series_mgdl[0]),
            "coverage_pct": 100 * inside.mean() if samples["low_mgdl"].notna().any() else np.nan,
            "parameters": np.nan if (count := fitted.describe()["parameters"]) is None else count,
            "fit_s": np.mean(fit_s),
            **pd.DataFrame(on_training).mean().add_prefix("train_").to_dict(),
        }
        return score, samples, fitted

    def _scores(self, forecast_mgdl: Floats) -> dict[str, float]:
        true_mgdl = np.where(np.isnan(forecast_mgdl), np.nan, self.true_mgdl)
        span_mgdl = np.nanmax(self.history.cgm_mgdl) - np.nanmin(self.history.cgm_mgdl)
        return score_forecasts(true_mgdl, forecast_mgdl, self.horizon_min, span_mgdl)

    def _on_training(self, fitted: Fitted, horizon: int, test_third: int) -> dict[str, float]:
        """On the training and validation thirds together, as Isfahani et al. score them."""
        training = self.training(test_third)
        known = np.flatnonzero(np.isfinite(training.targets_mgdl[0]))
        forecast_mgdl = np.full(len(self.history), np.nan)
        forecast_mgdl[known] = fitted.forecast(training.history)[0, horizon, known]
        scores = self._scores(forecast_mgdl)
        return {name: scores[name] for name in ("rmse_mgdl", "gfit", "gr2", "gesod_n")}

    def _test_rows(self, test_third: int) -> Ints:
        """With contiguous thirds, the target lies in the test third too."""
        rows = np.flatnonzero(np.isfinite(self.true_mgdl) & (self.third == test_third))
        return rows[
            self.at_random | (self.third[rows + self.horizon_min // STEP_MIN] == test_third)
        ]

    def _columns(self, series_mgdl: Floats) -> Iterator[tuple[str, Any]]:
        rows = np.flatnonzero(np.isfinite(series_mgdl[0]))
        yield "minute", rows * STEP_MIN + self.horizon_min
        yield "cgm_mgdl", self.true_mgdl[rows]
        yield from zip(
            ("forecast_mgdl", "low_mgdl", "high_mgdl"), series_mgdl[:, rows], strict=True
        )
