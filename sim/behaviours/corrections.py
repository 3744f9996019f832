"""Correcting a high."""

from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from base.chance.streams import Draws, draw
from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.steps import Step
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCOSE, MINUTES_PER_DAY, PERCENT, Glucose
from sim.behaviours.means import trend_mgdl_min
from sim.behaviours.person import Person
from sim.devices.works import Boluses, Display, new_reading_mgdl, order_bolus
from sim.life.sleep import Nights, is_asleep

AWAKE_MIN = range(7 * 60, 23 * 60)


class Corrections(Settings):
    """Boluses that a person gives unasked, when awake: without `sleep`, from 07:00 to 23:00. The
    pump logs them."""

    described_as: ClassVar[str] = "corrections by the patients themselves"

    above_mgdl: Glucose = 220.0
    """Given when the sensor shows more than this."""
    above_sd_mgdl: Annotated[float, GLUCOSE.between(0, 100)] = unless_usual(0.0)
    """The SD of that level between people, cut off at 2 SD."""
    ahead_min: Annotated[int, DURATION.between(0, 60)] = unless_usual(0)
    """In place of the reading, people go by where its trend leads in this time."""
    share_pct: Annotated[float, PERCENT.between(1, 300)] = unless_usual(100.0)
    """The share of the calculated dose that they give."""
    target_mgdl: Glucose = 140.0
    """The dose is (reading - target) / correction factor, whatever is on board. A factor from
    a body's own table is held to the 1700 rule."""
    wait_min: Annotated[int, DURATION.between(30, 720)] = 120
    """The least time since the last announced meal or correction."""
    notice_min: Annotated[int, DURATION.between(1, 720)] = 45
    """How long, on average, such a high goes unnoticed."""

    def start(self, person: Person) -> Step:
        world, own = person.world, person.personal.normal("level of correcting", [0])[0].clip(-2, 2)
        shift_mgdl = self.above_sd_mgdl * own + world.lanes.habit("correction_shift")
        clock_min = (person.start_min + np.arange(MINUTES_PER_DAY)) % MINUTES_PER_DAY
        is_up = world.has_nights | ((AWAKE_MIN.start <= clock_min) & (clock_min < AWAKE_MIN.stop))
        correcting = _Correcting(
            world.device.display,
            world.device.boluses,
            world.nights,
            segments=np.where(is_up, world.schedule.by_minute(world.device.start_min), -1),
            factors_mgdl_u=np.array(
                [k.profile.plausible_correction_mgdl_u() for k in world.schedule]
            ),
            above_mgdl=self.above_mgdl + shift_mgdl,
            ahead_min=self.ahead_min,
            chance=person.sensor_period_min / self.notice_min,
            draws=person.streams.draws("correction"),
            wait_min=self.wait_min,
            announced_at_min=world.announced_at_min,
            corrected_at_min=np.full(person.lanes, -np.inf),
            share=self.share_pct / 100,
            target_mgdl=float(self.target_mgdl),
        )
        return Step(_correct, correcting)


class _Correcting(NamedTuple):
    display: Display
    boluses: Boluses
    nights: Nights
    segments: Ints  # of the schedule, for each minute of the run's first day; -1 while nobody is up
    factors_mgdl_u: Floats  # (segments, lanes)
    above_mgdl: Floats
    ahead_min: int
    chance: float
    draws: Draws
    wait_min: int
    announced_at_min: Floats
    corrected_at_min: Floats
    share: float
    target_mgdl: float


@inlined
def _correct(minute: int, own: _Correcting) -> None:
    segment = own.segments[minute % MINUTES_PER_DAY]
    for lane in range(len(own.above_mgdl) if segment >= 0 else 0):
        level_mgdl = new_reading_mgdl(own.display, minute, lane)
        if own.ahead_min:
            level_mgdl += own.ahead_min * trend_mgdl_min(own.display, minute, lane)
        if (
            level_mgdl > own.above_mgdl[lane]
            and minute - max(own.announced_at_min[lane], own.corrected_at_min[lane]) >= own.wait_min
            and draw(own.draws.starts[lane], minute) < own.chance
            and not is_asleep(own.nights, minute, lane)
        ):
            own.corrected_at_min[lane] = minute
            excess_mgdl = own.share * max(level_mgdl - own.target_mgdl, 0.0)
            due_u = excess_mgdl / own.factors_mgdl_u[segment, lane]
            order_bolus(own.boluses, minute, lane, due_u, 1.0)
