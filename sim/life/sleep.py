"""Nights, and who sleeps through an alarm."""

import math
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import model_validator

from base.chance.streams import Streams
from base.errors import SettingError
from base.kernels.arrays import Bools
from base.settings.model import Settings, Span
from base.settings.units import DURATION, MINUTES_PER_DAY, ClockTime, Glucose, Percent
from sim.life.occasions import scatter

_UP_FOR_MIN = 30
_SOUNDNESS_SD = 1.0  # of the log odds of waking; at 40%, that is some 20 points


class Sleep(Settings):
    """A sleeper feels no symptoms, and treats and corrects nothing until an alarm wakes them."""

    described_as: ClassVar[str] = "sleep, from which only some alarms woke people"
    cites: ClassVar[tuple[str, ...]] = ("Buckingham et al., Diabetes Technol Ther 2005;7:440",)

    from_min: ClockTime = 23 * 60 + 30
    """The usual bedtime."""
    to_min: ClockTime = 7 * 60 + 30
    """The usual time of rising."""
    sd_min: Annotated[int, DURATION.between(0, 120)] = 45
    """The standard deviation of each, from night to night."""
    alarm_below_mgdl: Glucose = 75.0
    """The sensor's alarm sounds below this reading."""
    alarm_above_mgdl: Glucose = 250.0
    """And above this one."""
    alarm_every_min: Annotated[int, DURATION.between(1, 240)] = 30
    """How often an alarm is repeated."""
    wakes_pct: Percent = 40.0
    """The chance that an alarm wakes the median person, who then stays up for half an hour."""

    @model_validator(mode="after")
    def _require_a_night(self) -> Self:
        if self.from_min == self.to_min:
            raise SettingError("this is also the bedtime, so the night has no length", "to")
        return self


class Slumber:
    """Who is asleep now."""

    def __init__(self, sleep: Sleep, span: Span, streams: Streams, personal: Streams) -> None:
        self._every_min, self._streams = sleep.alarm_every_min, streams
        length_min = (sleep.to_min - sleep.from_min) % MINUTES_PER_DAY
        nights = np.arange(sum(span) // MINUTES_PER_DAY + 3)  # from the one before the first day
        usual_min = (nights[:, None] - 1) * MINUTES_PER_DAY + sleep.from_min - span.start_min
        self._from_min = usual_min + scatter(streams, "bedtime", nights, sleep.sd_min)
        self._to_min = usual_min + length_min + scatter(streams, "rising", nights, sleep.sd_min)
        self._first_day_min = int(usual_min[0, 0]) - (MINUTES_PER_DAY - length_min) // 2
        soundness = personal.normal("soundness of sleep", [0])[0].clip(-2.5, 2.5)
        against = (100 - sleep.wakes_pct) * np.array(
            [math.exp(_SOUNDNESS_SD * k) for k in soundness]
        )
        self._wakes = sleep.wakes_pct / (sleep.wakes_pct + against)
        self._up_until_min, self._next_alarm_min = np.zeros((2, len(soundness)))

    def asleep(self, minute: int) -> Bools:
        night = (minute - self._first_day_min) // MINUTES_PER_DAY
        in_bed = (self._from_min[night] <= minute) & (minute < self._to_min[night])
        return in_bed & (minute >= self._up_until_min)

    def rouse(self, minute: int, where: Bools) -> None:
        self._up_until_min[where] = minute + _UP_FOR_MIN

    def sound(self, minute: int, where: Bools) -> Bools:
        """An alarm. Returns the sleepers whom it wakes."""
        rings = where & self.asleep(minute) & (minute >= self._next_alarm_min)
        if not np.count_nonzero(rings):
            return rings
        self._next_alarm_min[rings] = minute + self._every_min
        woken = rings & (self._streams.uniform("waking", [minute])[0] < self._wakes)
        self.rouse(minute, woken)
        return woken
