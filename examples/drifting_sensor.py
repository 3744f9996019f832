"""Your own sensor: `sensor: {model: drifting_sensor.py:Drifting, loss_per_day: 0.03}`."""

from collections.abc import Callable

import numpy as np

import glycoloop


class Drifting:
    """Loses sensitivity day by day, and adds white noise."""

    range_mgdl = (40, 400)

    def __init__(self, loss_per_day: float = 0.02, noise_sd_mgdl: float = 5.0) -> None:
        self.loss_per_day, self.noise_sd_mgdl = loss_per_day, noise_sd_mgdl

    def wear(self, minutes: np.ndarray, streams: glycoloop.Streams) -> Callable:
        # Shaped (readings, lanes). A lane's draws depend on its patient and replicate alone.
        noise_mgdl = self.noise_sd_mgdl * streams.normal("drifting sensor", minutes)
        gain = (1 - self.loss_per_day) ** (minutes / 1440)
        return lambda row, glucose_mgdl: gain[row] * glucose_mgdl + noise_mgdl[row]
