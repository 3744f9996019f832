"""Glucose sensors. A CGM reads subcutaneous glucose, which already holds the lag."""

import math
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Protocol

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats, Ints
from base.kernels.steps import Step
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, PERCENT, ClockTime
from sim.devices.sensor_errors import breton, dexcom, exact

Read = Callable[[int, Floats], Floats]
"""From the number of a reading and the true glucose to what the sensor measures."""


class Sensor(Protocol):
    """Optional is `range_mgdl`, the lowest and the highest that it shows."""

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        """For readings at these minutes. Chance that comes from `streams` is each lane's own."""


class Sampled(Settings):
    period_min: Annotated[int, DURATION.between(1, 15)] = 5
    """Time between readings, and between the rows of a trace."""


class _NoisySensor(Sampled):
    noise_pct: Annotated[float, PERCENT.between(0, 1000)] = 100.0
    """Scales the whole error, and so the MARD."""


class IdealSensor(Sampled):
    """Shows subcutaneous glucose exactly."""

    range_mgdl: ClassVar[tuple[float, float]] = (0.0, math.inf)

    model: Literal["ideal"] = "ideal"

    def measuring(
        self, minutes: Ints, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
    ) -> Step:
        """The step that fills `read_mgdl` at each of these minutes."""
        return exact(true_mgdl, read_mgdl)


class BretonSensor(_NoisySensor):
    """Adds the correlated, skewed error of Breton and Kovatchev 2008. Shows 40 to 600 mg/dL."""

    range_mgdl: ClassVar[tuple[float, float]] = (40.0, 600.0)

    model: Literal["breton-2008"] = "breton-2008"

    def measuring(
        self, minutes: Ints, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
    ) -> Step:
        return breton(self.noise_pct / 100, streams, true_mgdl, read_mgdl)


class DexcomSensor(_NoisySensor):
    """The Dexcom G6 of Vettoretti et al. 2019: each sensor drifts in its own way for 10 days, and
    is then replaced. Shows 40 to 400 mg/dL."""

    range_mgdl: ClassVar[tuple[float, float]] = (40.0, 400.0)

    model: Literal["dexcom-g6"] = "dexcom-g6"

    def measuring(
        self, minutes: Ints, streams: Streams, true_mgdl: Floats, read_mgdl: Floats
    ) -> Step:
        return dexcom(self.noise_pct / 100, minutes[-1], streams, true_mgdl, read_mgdl)


class FingerSticks(_NoisySensor):
    """No CGM: a meter reading of plasma glucose with each announced meal, and at set times."""

    range_mgdl: ClassVar[tuple[float, float]] = (20.0, 600.0)

    model: Literal["finger-stick"] = "finger-stick"
    times: tuple[ClockTime, ...] = ()
    """Further daily readings, each taken at the first row from that time on."""
    blinded_cgm: bool = unless_usual(False)
    """As in a trial's control arm, a Dexcom G6 is worn that nobody sees. Its readings take the
    place of the meter's in the trace and the outcomes. No fault, `wear` or `noise` reaches it."""

    def scaled(self, read_mgdl: Floats, true_mgdl: Floats) -> Floats:
        return read_mgdl + (self.noise_pct / 100 - 1) * (read_mgdl - true_mgdl)


def meter_reading_mgdl(plasma_mgdl: Floats, minute: int, streams: Streams) -> Floats:
    """The skew-normal error of a One Touch Ultra 2 (Vettoretti et al. 2017)."""
    first, second = streams.normal("meter", [2 * minute, 2 * minute + 1])

    def error(location: float, scale: float, shape: float) -> Floats:
        return location + scale * (shape * np.abs(first) + second) / math.hypot(1, shape)

    when_low_mgdl = plasma_mgdl + error(-5.37, 9.86, 2.72)
    otherwise_mgdl = plasma_mgdl * (1 + error(-3.83, 13.17, 1.41) / 100)
    return np.where(plasma_mgdl <= 75, when_low_mgdl, otherwise_mgdl).clip(*FingerSticks.range_mgdl)
