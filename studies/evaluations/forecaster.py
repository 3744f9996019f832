"""A predictor used on its own, with tables going in and out."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from base.errors import InputError
from base.files.text import read_bytes
from base.files.writing import write_output
from base.settings.plugins import plugin_named
from predictors import model_file
from predictors.fitted import Fitted, check_horizons
from predictors.protocol import MAX_READING_AGE_MIN, Training, later_readings
from records.grid import on_grid


@dataclass(frozen=True, repr=False)
class Forecaster:
    """A predictor fitted to one person or to several. Make one with `fit` or `load`.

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
        record: pd.DataFrame | Sequence[pd.DataFrame],
        horizons_min: int | Sequence[int] = 30,
        **options: Any,
    ) -> "Forecaster":
        """Learn from a whole record, or from a list of them as one population."""
        plugin = plugin_named("predictor", {"model": predictor, **options})
        records = [record] if isinstance(record, pd.DataFrame) else list(record)
        if not records:
            raise InputError("a population needs at least one record")
        horizons = check_horizons(horizons_min)
        return cls(Fitted.train(plugin, *(_training(each, horizons) for each in records)))

    def adapt(self, record: pd.DataFrame) -> "Forecaster":
        """A copy that has also learned from this person's record."""
        return Forecaster(self._fitted.adapted(_training(record, self._fitted.horizons_min)))

    @classmethod
    def load(cls, path: str | os.PathLike[str], own_class: type | None = None) -> "Forecaster":
        """Open a saved model. If the predictor is not an installed one, pass its class."""
        return cls(
            model_file.from_bytes(read_bytes(Path(path), model_file.MOST_BYTES), path, own_class)
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy archive, without pickle. That needs weights that are a dict of arrays."""
        write_output(Path(path), model_file.to_bytes(self._fitted))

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


def _training(record: pd.DataFrame, horizons_min: tuple[int, ...]) -> Training:
    """The second half of the readings is the validation data."""
    history, _ = on_grid(record)
    readings = np.cumsum(np.isfinite(history.cgm_mgdl))
    validation = readings > readings[-1] / 2
    return Training(history, horizons_min, later_readings(history, horizons_min), validation)
