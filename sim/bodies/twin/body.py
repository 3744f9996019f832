"""Twins as the body of one run."""

from typing import Any, ClassVar

import numpy as np

from base.settings.model import Settings
from sim.bodies.protocol import Values
from sim.bodies.twin.lanes import FIT_DRAWS, TwinLanes

FIT = "fit"
"""The lanes' column of draws. Without it, each has its best fit."""


class TwinBody(Settings):
    lacks: ClassVar[dict[str, str]] = {
        "glucagon": "a record does not tell how a twin answers glucagon",
        "insulin": "a twin knows only the insulin of its record",
        "exercise": "a record does not tell how a twin answers exercise",
        "generate": "tuning is done on generated patients, and none are made from twins",
    }

    twins: Any
    """One for each lane."""
    duration_min: int

    def start(self, p: Values, glucose_mgdl: None, substeps: int) -> TwinLanes:
        normal = p.get(FIT, np.zeros((len(self.twins), FIT_DRAWS)))
        return TwinLanes(self.twins, normal, self.duration_min)
