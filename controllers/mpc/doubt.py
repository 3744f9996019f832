"""How far the MPC believes its sensor. It suspects it only of reading high: the unsafe side."""

from typing import Any, NamedTuple

from base.kernels.arrays import Floats, inlined
from base.kernels.vectors import is_known, where
from predictors.compartmental import estimator as at
from predictors.compartmental.estimator import Noise, keep_plausible, surprise
from predictors.compartmental.replay import take_reading
from sim.history import STEP_MIN

STUCK_READINGS = 3
_LEAST_JUMP_MGDL, _LEAST_JUMP_SDS = 28.0, 2.5
_JUMP_MEMORY = 0.96  # per step: half is left after 85 minutes
_LASTING_MEMORY = 0.997  # per step: half is left after 19 hours
_ALARM_DOUBT_MGDL = 15.0  # what any alarm takes off the readings for a while
_METER_TOLERANCE = 0.2  # sensor and meter may differ by this share and both be sound
_CLEARED_ABOVE_MGDL, _CLEARED_MIN = 100.0, 45.0


class Doubt(NamedTuple):
    jump_mgdl: float  # what the sensor is thought to read too high
    lasting_mgdl: float  # the part of that which an alarm or a finger-stick has borne out
    suspect_mgdl: float  # the jumps in the readings that nothing has undone
    cleared_min: float  # for how much longer a finger-stick overrules the alarm


@inlined
def count_repeats(cgm_mgdl: float, last_mgdl: float, repeats: float) -> float:
    """At the ends of its range a sound sensor repeats itself too."""
    within_range = (cgm_mgdl > 40) & ~((cgm_mgdl == 400) | (cgm_mgdl == 600))
    return where((cgm_mgdl == last_mgdl) & within_range, repeats + 1, 0.0)


@inlined
def fade(before: Doubt) -> Doubt:
    lasting_mgdl = _LASTING_MEMORY * before.lasting_mgdl
    return Doubt(
        lasting_mgdl + _JUMP_MEMORY * (before.jump_mgdl - before.lasting_mgdl),
        lasting_mgdl,
        _LASTING_MEMORY * before.suspect_mgdl,
        max(before.cleared_min - STEP_MIN, 0.0),
    )


@inlined
def believe(x: Floats, P: Floats, cgm_mgdl: float, doubt: Doubt, noise: Noise) -> Doubt:
    """Take in a reading. No body jumps upwards within minutes, so such a jump is the sensor's, and
    is discounted until it fades or is undone. One downwards is believed. NaN is no reading."""
    jump_mgdl, lasting_mgdl, suspect_mgdl, cleared_min = doubt
    off_mgdl, sd_mgdl = surprise(x, P, cgm_mgdl - jump_mgdl)
    jumps = abs(off_mgdl) > max(_LEAST_JUMP_MGDL, _LEAST_JUMP_SDS * sd_mgdl)
    jump_mgdl = where(jumps, max(jump_mgdl + off_mgdl, 0.0), jump_mgdl)
    suspect_mgdl = where(jumps, max(suspect_mgdl + off_mgdl, 0.0), suspect_mgdl)
    take_reading(x, P, cgm_mgdl - jump_mgdl, noise)
    keep_plausible(x, is_known(cgm_mgdl))
    after = Doubt(jump_mgdl, min(lasting_mgdl, jump_mgdl), suspect_mgdl, cleared_min)
    return _either(is_known(cgm_mgdl), after, doubt)


@inlined
def heed_alarm(x: Floats, sounds: Any, doubt: Doubt) -> Doubt:
    """The heart speaks against the sensor: a jump that it made earlier is taken to have lasted."""
    lasting_mgdl = max(doubt.lasting_mgdl, doubt.suspect_mgdl)
    jump_mgdl = max(max(doubt.jump_mgdl, lasting_mgdl), _ALARM_DOUBT_MGDL)
    _lower(x, where(sounds, jump_mgdl - doubt.jump_mgdl, 0.0))
    return _either(sounds, Doubt(jump_mgdl, lasting_mgdl, doubt.suspect_mgdl, 0.0), doubt)


@inlined
def heed_meter(x: Floats, meter_mgdl: float, has_reading: Any, doubt: Doubt) -> Doubt:
    """A finger-stick settles the doubt, either way. Without a sensor it is all that there is."""
    cleared_min = where(meter_mgdl > _CLEARED_ABOVE_MGDL, _CLEARED_MIN, 0.0)
    too_high_mgdl = x[at.GLUCOSE] + doubt.jump_mgdl - meter_mgdl
    jump_mgdl = where(too_high_mgdl > _METER_TOLERANCE * meter_mgdl, too_high_mgdl, 0.0)
    by_mgdl = where(has_reading, jump_mgdl - doubt.jump_mgdl, x[at.GLUCOSE] - meter_mgdl)
    _lower(x, where(is_known(meter_mgdl), by_mgdl, 0.0))
    settled = Doubt(jump_mgdl, jump_mgdl, jump_mgdl, cleared_min)
    unsettled = Doubt(doubt.jump_mgdl, doubt.lasting_mgdl, doubt.suspect_mgdl, cleared_min)
    return _either(is_known(meter_mgdl), _either(has_reading, settled, unsettled), doubt)


@inlined
def _either(condition: Any, a: Doubt, b: Doubt) -> Doubt:
    return Doubt(
        where(condition, a[0], b[0]),
        where(condition, a[1], b[1]),
        where(condition, a[2], b[2]),
        where(condition, a[3], b[3]),
    )


@inlined
def _lower(x: Floats, by_mgdl: float) -> None:
    """Move the estimate with the readings, lest the filter take the change for a real fall."""
    x[at.GLUCOSE] -= by_mgdl
    x[at.SENSED] -= by_mgdl
