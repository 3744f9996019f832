"""Treating a low."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCAGON, GLUCOSE, PERCENT, Glucose
from sim.behaviours.cooldown import Cooldown
from sim.behaviours.person import Person
from sim.life.meals import Carbs, Portion

_AHEAD_BELOW_MGDL, _MOST_SDS = 55.0, 2.0


@dataclass
class Treating:
    cooldown: Cooldown
    below_mgdl: Floats
    symptoms_below_mgdl: Floats
    due_min: Floats
    """When a low that has been noticed will be treated; infinite without one."""


class Rescue(Settings):
    """Carbohydrate or glucagon taken to treat a low. It is not announced, and is always counted."""

    described_as: ClassVar[str] = "treatment of lows"

    below_mgdl: Glucose = 70.0
    """Eaten when the sensor shows less than this."""
    below_sd_mgdl: Annotated[float, GLUCOSE.between(0, 50)] = unless_usual(0.0)
    """The SD of that level between people, cut off at 2 SD."""
    ahead_min: Annotated[int, DURATION.between(0, 60)] = unless_usual(0)
    """Also eaten when the trend would take the reading below 55 mg/dL within this time."""
    delay_min: Annotated[int, DURATION.between(0, 120)] = unless_usual(0)
    """The mean time from noticing a low to treating it. One that has passed by then is left."""
    symptoms_below_mgdl: Glucose = 50.0
    """Or, whatever the sensor shows, when plasma glucose is below this."""
    carbs: Carbs = Portion(15, per_kg=False)
    """Each treatment, in `g` or `g/kg`."""
    carbs_sd_pct: Annotated[float, PERCENT.between(0, 100)] = 0.0
    """The SD of the logarithm of its size, whose mean stays `carbs`."""
    wait_min: Annotated[int, DURATION.between(5, 240)] = 15
    """The least time between treatments."""
    wait_with_symptoms_min: Annotated[int, DURATION.between(5, 240)] | None = unless_usual(None)
    """That time while plasma glucose is under `symptoms_below`, if it is another."""
    glucagon_ug: Annotated[float, GLUCAGON] = 0.0
    """If above 0, it is injected at each treatment in place of the carbohydrate."""

    def start(self, person: Person) -> Treating:
        shift_mgdl = person.world.lanes.habit("rescue_shift")
        own = person.personal.normal("level of treating", [0])[0].clip(-_MOST_SDS, _MOST_SDS)
        return Treating(
            Cooldown(person.lanes, self.wait_min),
            self.below_mgdl + self.below_sd_mgdl * own + shift_mgdl,
            self.symptoms_below_mgdl + shift_mgdl,
            np.full(person.lanes, np.inf),
        )

    def step(self, person: Person, state: Treating) -> None:
        read_mgdl = person.new_reading_mgdl
        felt = person.feels_low(state.symptoms_below_mgdl)
        low = (read_mgdl < state.below_mgdl) | felt
        if self.ahead_min:
            low |= read_mgdl + self.ahead_min * person.trend_mgdl_min < _AHEAD_BELOW_MGDL
        if self.delay_min:
            state.due_min[~(low | np.isnan(read_mgdl))] = np.inf
            low |= state.due_min < np.inf
        if not np.count_nonzero(low):
            return
        low &= ~person.asleep & person.has_own_lows
        due = self._after_the_delay(person, state, low) if self.delay_min else low
        sooner_min = felt * (self.wait_min - (self.wait_with_symptoms_min or self.wait_min))
        if not np.count_nonzero(treated := state.cooldown.allows(person.minute, due, sooner_min)):
            return
        if self.glucagon_ug:
            person.world.inject(np.where(treated, self.glucagon_ug, 0.0))
            return
        carbs_g = treated * self.carbs.grams(person.profile.weight_kg)
        if sd := self.carbs_sd_pct / 100:
            sizes = person.streams.normal("rescue size", [person.minute])[0].clip(-3, 3)
            carbs_g[treated] *= [math.exp(sd * each - sd * sd / 2) for each in sizes[treated]]
        person.treat(carbs_g)

    def on_advice(self, person: Person, state: Treating, carbs_g: Floats) -> None:
        state.cooldown.restart(person.minute, person.hears(carbs_g > 0))

    def _after_the_delay(self, person: Person, state: Treating, low: Bools) -> Bools:
        """It is exponential, and ends at the nearest reading."""
        if np.count_nonzero(new := low & (state.due_min == np.inf)):
            chances = person.streams.uniform("rescue delay", [person.minute])[0][new]
            state.due_min[new] = [person.minute - self.delay_min * math.log(k) for k in chances]
        due = low & (state.due_min <= person.minute + person.sensor_period_min / 2)
        state.due_min[due] = np.inf
        return due
