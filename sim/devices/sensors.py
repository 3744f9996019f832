"""Glucose sensors. A CGM reads subcutaneous glucose, which already holds the lag."""

import math
from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Protocol

import numpy as np

from base.chance.noise import autoregress, interpolate
from base.chance.streams import Streams
from base.kernels.arrays import Floats, Ints, kernel
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, MINUTES_PER_DAY, PERCENT, ClockTime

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

    def scaled(self, read_mgdl: Floats, true_mgdl: Floats) -> Floats:
        return read_mgdl + (self.noise_pct / 100 - 1) * (read_mgdl - true_mgdl)


class IdealSensor(Sampled):
    """Shows subcutaneous glucose exactly."""

    range_mgdl: ClassVar[tuple[float, float]] = (0.0, math.inf)

    model: Literal["ideal"] = "ideal"

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        return lambda _, glucose_mgdl: glucose_mgdl


class BretonSensor(_NoisySensor):
    """Adds the correlated, skewed error of Breton and Kovatchev 2008. Shows 40 to 600 mg/dL."""

    range_mgdl: ClassVar[tuple[float, float]] = (40.0, 600.0)

    model: Literal["breton-2008"] = "breton-2008"

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        error_mgdl = breton_error_mgdl(minutes, streams)
        error_mgdl *= self.noise_pct / 100
        return lambda row, glucose_mgdl: glucose_mgdl + error_mgdl[row]


class DexcomSensor(_NoisySensor):
    """The Dexcom G6 of Vettoretti et al. 2019: each sensor drifts in its own way for 10 days, and
    is then replaced. Shows 40 to 400 mg/dL."""

    range_mgdl: ClassVar[tuple[float, float]] = (40.0, 400.0)

    model: Literal["dexcom-g6"] = "dexcom-g6"

    def wear(self, minutes: Ints, streams: Streams) -> Read:
        sensors = [draw_dexcom(streams, number) for number in range(minutes[-1] // _WEAR_MIN + 1)]
        steps, noise_mgdl = np.arange(minutes[-1] // 5 + 2), []
        for number, (*_, c1, c2, s) in enumerate(sensors):
            own = steps[np.minimum(steps * 5 // _WEAR_MIN, len(sensors) - 1) == number]
            settling = streams.normal(f"sensor {number} settling", np.arange(_SETTLING_STEPS))
            shocks = s * np.vstack([settling, streams.normal("sensor", own)])
            noise_mgdl.append(autoregress(shocks, c1, c2)[_SETTLING_STEPS:])
        error_mgdl = interpolate(np.vstack(noise_mgdl), 5, minutes)

        def read(row: int, glucose_mgdl: Floats) -> Floats:
            number, age_min = divmod(int(minutes[row]), _WEAR_MIN)
            (a0, a1, a2, b0), days = sensors[number][:4], age_min / MINUTES_PER_DAY
            gain = a0 + days * (a1 + days * a2)
            return self.scaled(gain * glucose_mgdl + b0 + error_mgdl[row], glucose_mgdl)

        return read


class FingerSticks(_NoisySensor):
    """No CGM: a meter reading of plasma glucose with each announced meal, and at set times."""

    range_mgdl: ClassVar[tuple[float, float]] = (20.0, 600.0)

    model: Literal["finger-stick"] = "finger-stick"
    times: tuple[ClockTime, ...] = ()
    """Further daily readings, each taken at the first row from that time on."""
    blinded_cgm: bool = unless_usual(False)
    """As in a trial's control arm, a Dexcom G6 is worn that nobody sees. Its readings take the
    place of the meter's in the trace and the outcomes. No fault, `wear` or `noise` reaches it."""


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


_WEAR_MIN = 10 * MINUTES_PER_DAY
_SETTLING_STEPS = 40
_DRAWS_PER_SENSOR = 12
# The population of (a0, a1, a2, b0, c1, c2, s), with the lower triangle of its covariance.
_DEXCOM_MEAN = np.array(
    [0.942288, 0.00493988, -0.000584875, 6.38260, 1.260407, -0.402223, 3.251636]
)
_DEXCOM_COVARIANCE = (
    (0.0132458,),
    (-0.0039513, 0.0018528),
    (0.000312767, -0.000155803, 1.3746e-05),
    (0.157179, -0.10288, 0.00806859, 29.0058),
    (0.00268766, -0.00139023, 0.00012075, 0.124083, 0.0207935),
    (-0.00289046, 0.00115919, -0.000100421, -0.101936, -0.0184311, 0.0187009),
    (-0.00318017, -0.00272849, 0.000111303, 0.600754, -0.0157218, 0.0155233, 0.723568),
)


def draw_dexcom(streams: Streams, number: int) -> Floats:
    """One sensor per lane, shaped (7, lanes): the first draw whose noise is stable and moderate."""
    size = len(_DEXCOM_MEAN)
    root = np.linalg.cholesky(
        0.9 * np.array([np.pad(row, (0, size - len(row))) for row in _DEXCOM_COVARIANCE])
    )
    sensors = np.tile(_DEXCOM_MEAN[:, None], len(streams.keys))
    for draw in reversed(range(_DRAWS_PER_SENSOR)):
        normal = streams.normal(f"sensor {number}", draw * size + np.arange(size))
        candidate = _DEXCOM_MEAN[:, None] + sum(root[:, [k]] * normal[k] for k in range(size))
        c1, c2, s = candidate[-3:]
        stable = (c2 > -1) & (c2 <= 0.98 - np.abs(c1))
        moderate = s**2 * (1 - c2) <= 10.0**2 * (1 + c2) * ((1 - c2) ** 2 - c1**2)
        sensors = np.where(stable & moderate & (s > 0), candidate, sensors)
    return sensors


def meter_reading_mgdl(plasma_mgdl: Floats, minute: int, streams: Streams) -> Floats:
    """The skew-normal error of a One Touch Ultra 2 (Vettoretti et al. 2017)."""
    first, second = streams.normal("meter", [2 * minute, 2 * minute + 1])

    def error(location: float, scale: float, shape: float) -> Floats:
        return location + scale * (shape * np.abs(first) + second) / math.hypot(1, shape)

    when_low_mgdl = plasma_mgdl + error(-5.37, 9.86, 2.72)
    otherwise_mgdl = plasma_mgdl * (1 + error(-3.83, 13.17, 1.41) / 100)
    return np.where(plasma_mgdl <= 75, when_low_mgdl, otherwise_mgdl).clip(*FingerSticks.range_mgdl)
