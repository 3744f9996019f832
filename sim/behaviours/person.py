"""What a behaviour can see and do."""

from typing import Any, Literal

import numpy as np

from base.chance.streams import Streams
from base.errors import PluginError, unknown
from base.kernels.arrays import Bools, Floats
from base.settings.units import MINUTES_PER_DAY
from sim.protocol import Profile
from sim.world import World

Amounts = Floats | float
_TREND_MIN = 15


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
        trace, readings_mgdl = self.world.trace, self.world.device.readings_mgdl
        row, back = self.world.minute // trace.period_min, -(-_TREND_MIN // trace.period_min)
        change_mgdl = readings_mgdl[row] - readings_mgdl[max(row - back, 0)]
        return np.where(np.isnan(change_mgdl), 0.0, change_mgdl / (back * trace.period_min))

    @property
    def asleep(self) -> Bools:
        """Nobody is, in a scenario without `sleep`."""
        slumber = self.world.slumber
        return slumber.asleep(self.world.minute) if slumber else np.zeros(self.lanes, dtype=bool)

    def hears(self, sounds: Bools) -> Bools:
        """Sound an alarm in these lanes. Returns those who are awake for it, or whom it wakes."""
        world, sounds = self.world, self._checked("sounds", sounds) > 0
        if world.slumber:
            world.trace.row("wakings", world.minute)[world.slumber.sound(world.minute, sounds)] = 1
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
        self.world.trace.note_meals(self.world.minute, self._swallow("carbs_g", carbs_g))

    def treat(self, carbs_g: Amounts) -> None:
        """Eat against a low, which counts as rescue carbohydrate."""
        self._swallow("rescue_g", carbs_g)

    def announce(self, carbs_g: Amounts) -> None:
        """Tell the device of a meal, eaten or not."""
        if np.count_nonzero(carbs_g := self._checked("carbs_g", carbs_g)):
            self.world.device.announce(self.world.minute, carbs_g)
            self.world.announcements_g.append(carbs_g)

    def bolus(self, insulin_u: Amounts) -> None:
        """Through the pump or pen, which rounds it and logs it."""
        self.world.device.bolus(self.world.minute, self._checked("insulin_u", insulin_u))

    def exercise(self, intensity_pct: Amounts) -> None:
        """At this share of the heart rate reserve, until it is set again. 0 is rest."""
        if (effort := self.world.effort) is None:
            raise PluginError('to exercise, its class must say `needs = ("exercise",)`')
        if effort.set(self._namespace, self._checked("intensity_pct", intensity_pct)):
            self.world.exert(effort.total_pct)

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

    def _swallow(self, column: str, carbs_g: Amounts) -> Floats:
        self.world.bodies.serve(carbs_g := self._checked("carbs_g", carbs_g))
        self.world.trace.add(column, self.world.minute, carbs_g)
        if self.world.slumber:
            self.world.slumber.rouse(self.world.minute, carbs_g > 0)
        return carbs_g

    def _checked(self, name: str, amounts: Any) -> Floats:
        """A plug-in's, that is. The check costs as much as the act, so built-ins are trusted."""
        return self.world.device.checked(name, amounts, "passed") if self._namespace else amounts
