"""Nights, and who sleeps through an alarm."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from base.chance.streams import Streams, draw
from base.errors import SettingError
from base.kernels.arrays import Floats, inlined
from base.settings.model import Settings, Span
from base.settings.units import DURATION, MINUTES_PER_DAY, ClockTime, Glucose, Percent
from sim.life.occasions import scatter
from sim.trace import Rows, Trace, row_at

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


class Nights(NamedTuple):
    from_min: Floats  # (nights, lanes)
    to_min: Floats
    first_day_min: int
    up_until_min: Floats
    next_alarm_min: Floats
    alarm_every_min: int
    wakes: Floats
    chance: NDArray[np.uint64]
    rows: Rows
    wakings: Floats


def nights_of(
    sleep: Sleep | None, span: Span, streams: Streams, patients: Sequence[str], trace: Trace
) -> Nights:
    """Without `sleep`, there is one that never begins."""
    lanes, never = len(patients), np.full((1, len(patients)), np.inf)
    rest = streams.starts("waking"), trace.rows, trace["wakings"]
    none = Nights(never, never, 0, np.zeros(lanes), np.zeros(lanes), 0, np.zeros(lanes), *rest)
    if sleep is None:
        return none
    length_min = (sleep.to_min - sleep.from_min) % MINUTES_PER_DAY
    nights = np.arange(sum(span) // MINUTES_PER_DAY + 3)  # from the one before the first day
    usual_min = (nights[:, None] - 1) * MINUTES_PER_DAY + sleep.from_min - span.start_min
    soundness = Streams.personal(patients).normal("soundness of sleep", [0])[0].clip(-2.5, 2.5)
    against = (100 - sleep.wakes_pct) * np.array([math.exp(_SOUNDNESS_SD * k) for k in soundness])
    return none._replace(
        from_min=usual_min + scatter(streams, "bedtime", nights, sleep.sd_min),
        to_min=usual_min + length_min + scatter(streams, "rising", nights, sleep.sd_min),
        first_day_min=int(usual_min[0, 0]) - (MINUTES_PER_DAY - length_min) // 2,
        alarm_every_min=sleep.alarm_every_min,
        wakes=sleep.wakes_pct / (sleep.wakes_pct + against),
    )


@inlined
def is_asleep(own: Nights, minute: int, lane: int) -> bool:
    night = min((minute - own.first_day_min) // MINUTES_PER_DAY, len(own.from_min) - 1)
    in_bed = (own.from_min[night, lane] <= minute) & (minute < own.to_min[night, lane])
    return in_bed & (minute >= own.up_until_min[lane])


@inlined
def rouse(own: Nights, minute: int, lane: int) -> None:
    own.up_until_min[lane] = minute + _UP_FOR_MIN


@inlined
def sound(own: Nights, minute: int, lane: int, _: float) -> None:
    """An alarm, which may wake a sleeper."""
    if is_asleep(own, minute, lane) and minute >= own.next_alarm_min[lane]:
        own.next_alarm_min[lane] = minute + own.alarm_every_min
        if draw(own.chance[lane], minute) < own.wakes[lane]:
            rouse(own, minute, lane)
            own.wakings[row_at(own.rows, minute), lane] = 1.0
