"""A sensor of the user's own, as a scenario holds it."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import model_serializer

from base.chance.streams import Streams
from base.errors import PluginError, WorldError, blaming
from base.kernels.arrays import Floats, Ints
from base.settings.plugins import read_plugin
from base.settings.sources import Sources
from base.settings.units import DURATION
from sim.devices.sensors import Sampled


class OwnSensor(Sampled):
    plugin: Any

    @classmethod
    def read(cls, given: Mapping[str, Any], sources: Sources) -> "OwnSensor":
        options = dict(given)
        period = {"period": options.pop("period")} if "period" in options else {}
        plugin = read_plugin("sensor", options, "model", sources, also=("period",))
        return cls.model_validate(period | {"plugin": plugin})

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        return self.plugin.describe("model") | {"period": DURATION.format(self.period_min)}

    @property
    def range_mgdl(self) -> tuple[float, float]:
        return getattr(self.plugin.create(), "range_mgdl", (0.0, math.inf))

    def measuring(
        self, minutes: Ints, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
    ) -> Callable[[int], None]:
        culprit, period_min = f"sensor '{self.plugin.name}'", self.period_min
        with blaming(culprit, WorldError):
            own = self.plugin.create().wear(minutes.copy(), streams)

        def read(minute: int) -> None:
            with blaming(culprit, WorldError):
                found = np.array(own(minute // period_min, true_mgdl.copy()), dtype=float)
                if found.shape != true_mgdl.shape or np.isinf(found).any():
                    raise PluginError(
                        f"must return a number or NaN for each of {len(true_mgdl)} lanes"
                    )
            read_mgdl[:] = found

        return read
