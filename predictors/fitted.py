"""A predictor fitted to one person: it forecasts, describes itself, and is saved without pickle."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from base.errors import InputError, PluginError, blaming
from base.kernels.arrays import Floats, one_thread
from base.settings.plugins import Plugin, plugin_named
from predictors.adapters import for_batch
from predictors.inputs.features import lagged_glucose
from predictors.protocol import Training, for_all_lanes, has_recent_reading, windows
from sim.history import STEP_MIN, History, Weights

FORMAT_VERSION = 1
LOWEST_READING_MGDL = 40.0
HIGHEST_READING_MGDL = 600.0
LONGEST_HORIZON_MIN = 240
_ROWS_AT_ONCE = 4096


def check_horizons(horizons_min: Any) -> tuple[int, ...]:
    horizons = list(np.atleast_1d(horizons_min))
    if not horizons or any(
        h not in range(STEP_MIN, LONGEST_HORIZON_MIN + 1, STEP_MIN) for h in horizons
    ):
        raise InputError(
            f"a horizon is a multiple of {STEP_MIN} min up to {LONGEST_HORIZON_MIN}; "
            f"got {horizons_min}"
        )
    return tuple(sorted({int(horizon) for horizon in horizons}))


@dataclass(frozen=True)
class Fitted:
    plugin: Plugin
    horizons_min: tuple[int, ...]
    weights: Weights

    @classmethod
    def train(cls, plugin: Plugin, training: Training) -> "Fitted":
        with blaming(f"predictor '{plugin.name}' in fitting"), one_thread():
            weights = for_batch(plugin).fit(training)
            if not isinstance(weights, Mapping):
                raise PluginError(f"returned {type(weights).__name__}; expected a dict of arrays")
            arrays = {name: np.asarray(values, dtype=float) for name, values in weights.items()}
        return cls(plugin, training.horizons_min, arrays)

    def forecast(self, history: History, first_row: int = 0) -> Floats:
        """The forecast and its 90% interval from each row on, shaped (3, horizons, rows).

        NaN stands where there is no recent reading, and for an interval that is not offered.
        """
        predictor, weights = for_batch(self.plugin), for_all_lanes(self.weights)
        parts = []
        for start in range(first_row, len(history), _ROWS_AT_ONCE):
            recent = windows(history, predictor.history_min, slice(start, start + _ROWS_AT_ONCE))
            part = np.full((3, len(self.horizons_min), recent.cgm_mgdl.shape[1]), np.nan)
            with blaming(f"predictor '{self.plugin.name}' in forecasting"), one_thread():
                forecast_mgdl = np.asarray(predictor.predict(weights, recent))
                if forecast_mgdl.shape != part[0].shape:
                    raise PluginError(
                        f"returned shape {forecast_mgdl.shape}; "
                        f"expected (horizons, lanes) = {part[0].shape}"
                    )
                part[0] = forecast_mgdl
                if hasattr(predictor, "interval"):
                    part[1:] = predictor.interval(weights, recent)
            # A sensor shows nothing below 40, and one that has just done so has no such limit.
            lowest_mgdl = np.fmin(lagged_glucose(recent, (0,)), LOWEST_READING_MGDL)
            part = part.clip(lowest_mgdl, HIGHEST_READING_MGDL)
            parts.append(np.where(has_recent_reading(recent), part, np.nan))
        return np.concatenate(parts, axis=-1)

    def describe(self) -> dict[str, Any]:
        """What the predictor chose: its inputs, wavelets or rules, and its count of parameters."""
        predictor = for_batch(self.plugin)
        own = predictor.describe(self.weights) if hasattr(predictor, "describe") else {}
        counted = {"parameters": sum(values.size for values in self.weights.values())}
        return json.loads(json.dumps(counted | own, default=lambda value: value.tolist()))

    def to_bytes(self) -> bytes:
        header = {
            "format_version": FORMAT_VERSION,
            "predictor": self.plugin.describe("model"),
            "horizons_min": self.horizons_min,
        }
        arrays: dict[str, Any] = {
            f"weights/{name}": values for name, values in self.weights.items()
        }
        buffer = io.BytesIO()
        np.savez_compressed(buffer, header=np.array(json.dumps(header)), **arrays)
        return buffer.getvalue()

    @classmethod
    def load(cls, path: str | os.PathLike[str], own_class: type | None = None) -> "Fitted":
        """A file never loads code by path: for one's own predictor, pass its class."""
        try:
            with np.load(Path(path), allow_pickle=False) as stored:
                header = json.loads(stored["header"].item())
                weights = {
                    name.removeprefix("weights/"): stored[name]
                    for name in stored
                    if name != "header"
                }
            version, choice = int(header["format_version"]), dict(header["predictor"])
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is missing, damaged, or no saved predictor") from error
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this glycoloop reads up to "
                f"{FORMAT_VERSION}: upgrade glycoloop to open it"
            )
        plugin = plugin_named(
            "predictor", choice | ({"model": own_class} if own_class else {}), None
        )
        return cls(plugin, tuple(header["horizons_min"]), weights)
