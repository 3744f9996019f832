"""Being helped in a severe low."""

from typing import Annotated, ClassVar

import numpy as np

from base.settings.model import Settings
from base.settings.units import DURATION, GLUCAGON, Glucose
from sim.behaviours.cooldown import Cooldown
from sim.behaviours.person import Person
from sim.life.meals import Carbs, Portion
from sim.trace import SEVERE_LOWS

_ONE_EVENT_MIN = 120  # help that is needed again so soon is for the same low


class Help(Settings):
    """Somebody else steps in, by day or by night. Each such low counts in `severe_events`."""

    described_as: ClassVar[str] = "help from others in severe lows"

    below_mgdl: Glucose = 30.0
    """The plasma glucose at which they do."""
    glucagon_ug: Annotated[float, GLUCAGON] = 1000.0
    """What they inject, if the body has glucagon."""
    carbs: Carbs = Portion(30, per_kg=False)
    """What they then give to eat, in `g` or `g/kg`. It counts as rescue carbohydrate."""
    wait_min: Annotated[int, DURATION.between(5, 240)] = 15
    """They do it again if glucose is still that low after this time."""

    def start(self, person: Person) -> tuple[Cooldown, Cooldown]:
        person.world.trace.provide([SEVERE_LOWS], 0.0)
        return Cooldown(person.lanes, self.wait_min), Cooldown(person.lanes, _ONE_EVENT_MIN)

    def step(self, person: Person, state: tuple[Cooldown, Cooldown]) -> None:
        if not np.count_nonzero(low := person.feels_low(self.below_mgdl)):
            return
        (treatments, events), world, minute = state, person.world, person.minute
        helped = treatments.allows(minute, low & person.has_own_lows)
        world.trace.add(SEVERE_LOWS, minute, events.allows(minute, helped).astype(float))
        events.restart(minute, helped)
        if hasattr(world.bodies, "inject"):
            world.inject(np.where(helped, self.glucagon_ug, 0.0))
        person.treat(helped * self.carbs.grams(person.profile.weight_kg))
