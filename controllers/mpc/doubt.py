"""How far the MPC believes its sensor. It suspects it only of reading high: the unsafe side."""

from typing import NamedTuple

from base.kernels.arrays import Floats, inlined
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
    within_range = cgm_mgdl > 40 and cgm_mgdl != 400 and cgm_mgdl != 600
    return repeats + 1 if cgm_mgdl == last_mgdl and within_range else 0.0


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
    is discounted until it fades or is undone. One downwards is believed."""
    jump_mgdl, lasting_mgdl, suspect_mgdl, cleared_min = doubt
    off_mgdl, sd_mgdl = surprise(x, P, cgm_mgdl - jump_mgdl)
    if abs(off_mgdl) > max(_LEAST_JUMP_MGDL, _LEAST_JUMP_SDS * sd_mgdl):
        jump_mgdl, suspect_mgdl = max(jump_mgdl + off_mgdl, 0.0), max(suspect_mgdl + off_mgdl, 0.0)
    take_reading(x, P, cgm_mgdl - jump_mgdl, noise)
    keep_plausible(x)
    return Doubt(jump_mgdl, min(lasting_mgdl, jump_mgdl), suspect_mgdl, cleared_min)


@inlined
def heed_alarm(x: Floats, doubt: Doubt) -> Doubt:
    """The heart speaks against the sensor: a jump that it made earlier is taken to have lasted."""
    lasting_mgdl = max(doubt.lasting_mgdl, doubt.suspect_mgdl)
    jump_mgdl = max(doubt.jump_mgdl, lasting_mgdl, _ALARM_DOUBT_MGDL)
    _lower(x, jump_mgdl - doubt.jump_mgdl)
    return Doubt(jump_mgdl, lasting_mgdl, doubt.suspect_mgdl, 0.0)


@inlined
def heed_meter(x: Floats, meter_mgdl: float, has_reading: bool, doubt: Doubt) -> Doubt:
    """A finger-stick settles the doubt, either way. Without a sensor it is all that there is."""
    cleared_min = _CLEARED_MIN if meter_mgdl > _CLEARED_ABOVE_MGDL else 0.0
    if not has_reading:
        _lower(x, x[at.GLUCOSE] - meter_mgdl)
        return Doubt(doubt.jump_mgdl, doubt.lasting_mgdl, doubt.suspect_mgdl, cleared_min)
    too_high_mgdl = x[at.GLUCOSE] + doubt.jump_mgdl - meter_mgdl
    jump_mgdl = too_high_mgdl if too_high_mgdl > _METER_TOLERANCE * meter_mgdl else 0.0
    _lower(x, jump_mgdl - doubt.jump_mgdl)
    return Doubt(jump_mgdl, jump_mgdl, jump_mgdl, cleared_min)


@inlined
def _lower(x: Floats, by_mgdl: float) -> None:
    """Move the estimate with the readings, lest the filter take the change for a real fall."""
    x[at.GLUCOSE] -= by_mgdl
    x[at.SENSED] -= by_mgdl
