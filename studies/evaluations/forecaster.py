"""A predictor used on its own, with tables going in and out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.writing import write_output
from base.settings.plugins import plugin_named
from predictors.fitted import Fitted, check_horizons
from predictors.protocol import MAX_READING_AGE_MIN, Training, later_readings
from records.grid import on_grid


@dataclass(frozen=True, repr=False)
class Forecaster:
    """A predictor fitted to one person. Make one with `fit` or `load`.

    A record is a table with `time` (or `minute`) and `cgm_mgdl`, and if known `carbs_g`, `bolus_u`
    and `basal_u`. One run's trace is such a table.
    """

    _fitted: Fitted

    def __repr__(self) -> str:
        return f"<Forecaster {self._fitted.plugin.name!r} for {self._fitted.horizons_min} min>"

    @classmethod
    def fit(
        cls,
        predictor: str | type,
        record: pd.DataFrame,
        horizons_min: int | Sequence[int] = 30,
        **options: Any,
    ) -> "Forecaster":
        """Learn from the whole record. Its second half is the validation data."""
        plugin = plugin_named("predictor", {"model": predictor, **options})
        (history, _), horizons = on_grid(record), check_horizons(horizons_min)
        readings = np.cumsum(np.isfinite(history.cgm_mgdl))
        validation = readings > readings[-1] / 2
        training = Training(history, horizons, later_readings(history, horizons), validation)
        return cls(Fitted.train(plugin, training))

    @classmethod
    def load(cls, path: str | os.PathLike[str], own_class: type | None = None) -> "Forecaster":
        """Open a saved model. If the predictor is not an installed one, pass its class."""
        return cls(Fitted.load(path, own_class))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive, without pickle."""
        write_output(Path(path), self._fitted.to_bytes())

    def describe(self) -> dict[str, Any]:
        """The inputs, wavelets and rules that it chose, and its number of parameters."""
        return self._fitted.describe()

    def predict(self, record: pd.DataFrame) -> pd.DataFrame:
        """A row per moment and horizon: the forecast made then, from the data until then.

        `low_mgdl` and `high_mgdl` bound a 90% interval, if the predictor has one.
        """
        history, times = on_grid(record)
        series_mgdl, horizons = self._fitted.forecast(history), self._fitted.horizons_min
        if np.isnan(series_mgdl[0]).all():
            raise InputError(f"a forecast needs a reading at most {MAX_READING_AGE_MIN} min old")
        index = pd.MultiIndex.from_product([times, horizons], names=[times.name, "horizon_min"])
        columns = ["forecast_mgdl", "low_mgdl", "high_mgdl"]
        return pd.DataFrame(series_mgdl.T.reshape(-1, 3), index, columns).reset_index()
