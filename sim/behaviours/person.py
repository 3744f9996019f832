"""What a behaviour can see and do."""

from typing import Any, Literal

import numpy as np

from base.chance.streams import Streams
from base.errors import PluginError, unknown
from base.kernels.arrays import Bools, Floats
from base.kernels.compiling import for_arrays
from base.kernels.steps import Act
from base.settings.units import MINUTES_PER_DAY
from sim.behaviours import means
from sim.life.sleep import is_asleep, sound
from sim.protocol import Profile
from sim.trace import GLUCAGON
from sim.world import World

Amounts = Floats | float
_ALL = slice(None)


class Person:
    """The people of a batch. Every array has one value per lane, and one number stands for all."""

    def __init__(self, world: World, namespace: str = "") -> None:
        self.world = world
        """For built-ins alone. It holds the truth, and may change in any release."""
        self.lanes, self._namespace = len(world.lanes), namespace
        self.duration_min, self.start_min = world.span
        self.sensor_period_min = world.trace.period_min
        self.streams = world.streams.within(namespace)
        """Chance that is this behaviour's own, and the same in every arm."""
        trace = world.trace
        columns = trace.meal_starts, trace["carbs_g"], trace["rescue_g"], trace.ready[GLUCAGON]
        self.mouth = means.Mouth(world.living.reach, world.nights, trace.rows, *columns)
        self.telling = means.Telling(world.device.keypad, world.announced_at_min)
        """Like `world`, these two are for built-ins alone."""
        self._eat, self._treat = (Act(k, self.mouth, self.lanes) for k in (means.eat, means.treat))
        self._announce = Act(means.announce, self.telling, self.lanes)
        self._sound = Act(sound, world.nights, self.lanes)

    @property
    def personal(self) -> Streams:
        """Chance for traits: the same under every seed, and in the run-in."""
        return Streams.personal(self.world.lanes.names).within(self._namespace)

    @property
    def minute(self) -> int:
        return self.world.minute

    @property
    def minute_of_day(self) -> int:
        return (self.world.minute + self.start_min) % MINUTES_PER_DAY

    @property
    def profile(self) -> Profile:
        """The therapy settings that are in force, with weight and age."""
        return self.world.schedule.at(self.world.device.start_min + self.minute).profile

    @property
    def cgm_mgdl(self) -> Floats:
        """The newest reading on the screen, of any age. NaN before the first."""
        return self.world.device.cgm_mgdl.copy()

    @property
    def cgm_age_min(self) -> Floats:
        return self.world.minute - self.world.device.read_at_min

    @property
    def new_reading_mgdl(self) -> Floats:
        """The regular reading of this very minute. NaN where there is none."""
        return self.world.device.reading_at(self.world.minute)

    @property
    def trend_mgdl_min(self) -> Floats:
        """Of the readings over the last quarter of an hour. It is 0 where one is missing."""
        display = self.world.device.display
        slope = for_arrays(means.slope_mgdl_min, np)(display, self.minute, _ALL)
        return np.where(np.isnan(slope), 0.0, slope)

    @property
    def asleep(self) -> Bools:
        """Nobody is, in a scenario without `sleep`."""
        asleep: Bools = for_arrays(is_asleep, np)(self.world.nights, self.minute, _ALL)
        return asleep

    def hears(self, sounds: Bools) -> Bools:
        """Sound an alarm in these lanes. Returns those who are awake for it, or whom it wakes."""
        self._sound.do(self.minute, sounds := self._checked("sounds", sounds) > 0)
        return sounds & ~self.asleep

    @property
    def alarm(self) -> Bools:
        """Where the arm's detector sounds."""
        return self.world.device.alarm.copy()

    @property
    def has_own_lows(self) -> Bools | bool:
        """False where the body follows a record, which holds what was eaten against its lows."""
        return getattr(self.world.bodies, "lower_than_recorded", True)

    def feels_low(self, below_mgdl: Amounts = 50.0) -> Bools:
        """Symptoms, for somebody who gets them below this plasma glucose."""
        return self.world.bodies.plasma_mgdl < below_mgdl

    def eat(self, carbs_g: Amounts) -> None:
        """At 5 g/min. The device is not told."""
        self._eat.do(self.minute, self._checked("carbs_g", carbs_g))

    def treat(self, carbs_g: Amounts) -> None:
        """Eat against a low, which counts as rescue carbohydrate."""
        self._treat.do(self.minute, self._checked("carbs_g", carbs_g))

    def announce(self, carbs_g: Amounts) -> None:
        """Tell the device of a meal, eaten or not."""
        if np.count_nonzero(carbs_g := self._checked("carbs_g", carbs_g)):
            self._announce.do(self.minute, carbs_g)
            self.world.announcements_g.append(carbs_g)

    def bolus(self, insulin_u: Amounts) -> None:
        """Through the pump or pen, which rounds it and logs it."""
        self.world.device.bolus(self.world.minute, self._checked("insulin_u", insulin_u))

    def exercise(self, intensity_pct: Amounts) -> None:
        """At this share of the heart rate reserve, until it is set again. 0 is rest."""
        if (effort := self.world.effort) is None:
            raise PluginError('to exercise, its class must say `needs = ("exercise",)`')
        if effort.set(self._namespace, self._checked("intensity_pct", intensity_pct)):
            self.world.exert(self.world.bodies, effort.total_pct)

    def announce_exercise(self, intensity_pct: Amounts) -> None:
        """What the device is told, until it is set again."""
        effort = self.world.announced_effort
        if effort.set(self._namespace, self._checked("intensity_pct", intensity_pct)):
            self.world.device.announce_exercise(self.world.minute, effort.total_pct)

    def take_off(self, device: Literal["pump", "sensor"], off: Bools | bool = True) -> None:
        """It is off where `off` is true and worn elsewhere, until this is called again."""
        if device not in ("pump", "sensor"):
            raise PluginError(unknown("device", device, ("pump", "sensor")))
        self.world.device.take_off(self._namespace, device, self._checked("off", off) > 0)

    def _checked(self, name: str, amounts: Any) -> Floats:
        """A plug-in's, that is. The check costs as much as the act, so built-ins are trusted."""
        return self.world.device.checked(name, amounts, "passed") if self._namespace else amounts
