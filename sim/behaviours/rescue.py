"""Treating a low."""

import math
from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import DURATION, GLUCAGON, PERCENT, Glucose
from sim.behaviours.cooldown import Cooldown
from sim.behaviours.person import Person
from sim.life.meals import Carbs, Portion


class Rescue(Settings):
    """Carbohydrate or glucagon taken to treat a low. It is not announced, and is always counted."""

    described_as: ClassVar[str] = "treatment of lows"

    below_mgdl: Glucose = 70.0
    """Eaten when the sensor shows less than this."""
    symptoms_below_mgdl: Glucose = 50.0
    """Or, whatever the sensor shows, when plasma glucose is below this."""
    carbs: Carbs = Portion(15, per_kg=False)
    """Each treatment, in `g` or `g/kg`."""
    carbs_sd_pct: Annotated[float, PERCENT.between(0, 100)] = 0.0
    """The SD of the logarithm of its size, whose mean stays `carbs`."""
    wait_min: Annotated[int, DURATION.between(5, 240)] = 15
    """The least time between treatments."""
    glucagon_ug: Annotated[float, GLUCAGON] = 0.0
    """If above 0, it is injected at each treatment in place of the carbohydrate."""

    def start(self, person: Person) -> Cooldown:
        return Cooldown(person.lanes, self.wait_min)

    def step(self, person: Person, state: Cooldown) -> None:
        low = (person.new_reading_mgdl < self.below_mgdl) | person.feels_low(
            self.symptoms_below_mgdl
        )
        if not np.count_nonzero(low):
            return
        treated = state.allows(person.minute, low & person.has_own_lows)
        if not np.count_nonzero(treated):
            return
        if self.glucagon_ug:
            person.world.inject(np.where(treated, self.glucagon_ug, 0.0))
            return
        carbs_g = treated * self.carbs.grams(person.profile.weight_kg)
        if sd := self.carbs_sd_pct / 100:
            sizes = person.streams.normal("rescue size", [person.minute])[0].clip(-3, 3)
            carbs_g[treated] *= [math.exp(sd * each - sd * sd / 2) for each in sizes[treated]]
        person.treat(carbs_g)

    def on_advice(self, person: Person, state: Cooldown, carbs_g: Floats) -> None:
        state.restart(person.minute, carbs_g > 0)
