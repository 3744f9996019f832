"""Continuous glucose monitors. They read subcutaneous glucose, which already holds the lag."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from sim.arrays import Floats, Ints, kernel
from sim.settings import Settings
from sim.streams import Streams
from sim.units import DURATION

Read = Callable[[int, Floats], Floats]
"""From the number of a reading and the subcutaneous glucose to what the sensor shows."""


class IdealSensor(Settings):
    """Shows subcutaneous glucose exactly."""

    model: Literal["ideal"] = "ideal"
    period_min: Annotated[int, DURATION.between(1, 15)] = 5
    """Time between readings, and between the rows of a trace."""

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        return lambda _, glucose_mgdl: glucose_mgdl


class BretonSensor(Settings):
    """Adds the correlated, skewed error of Breton and Kovatchev 2008. Shows 40 to 600 mg/dL."""

    model: Literal["breton-2008"] = "breton-2008"
    period_min: Annotated[int, DURATION.between(1, 15)] = 5
    """Time between readings, and between the rows of a trace."""

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        error_mgdl = breton_error_mgdl(minutes, streams)
        return lambda row, glucose_mgdl: (glucose_mgdl + error_mgdl[row]).clip(40.0, 600.0)


def breton_error_mgdl(minutes: Ints, streams: Streams) -> Floats:
    """The error lives on a 15-minute grid whatever the sensor's period."""
    shocks = streams.normal("sensor", np.arange(minutes[-1] // 15 + 2))
    return interpolate(_johnson_autoregression(shocks), 15, minutes)


@kernel
def _johnson_autoregression(shocks: Floats) -> Floats:
    error_mgdl = np.empty_like(shocks)
    level = shocks[0].copy()
    for row in range(len(shocks)):
        for lane in range(len(level)):
            if row > 0:
                level[lane] = 0.7 * (level[lane] + shocks[row, lane])
            growth = np.exp((level[lane] + 0.5444) / 1.6898)
            error_mgdl[row, lane] = -5.471 + 15.96 * (growth - 1 / growth) / 2
    return error_mgdl


@kernel
def interpolate(grid: Floats, spacing_min: int, minutes: Ints) -> Floats:
    """Linear interpolation between the rows of `grid`, the first of which is at minute 0."""
    values = np.empty((len(minutes), grid.shape[1]))
    for row, minute in enumerate(minutes):
        before, after = grid[minute // spacing_min], grid[minute // spacing_min + 1]
        share = minute % spacing_min / spacing_min
        for lane in range(len(before)):
            values[row, lane] = before[lane] + share * (after[lane] - before[lane])
    return values
