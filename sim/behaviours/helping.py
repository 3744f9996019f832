"""Being helped in a severe low."""

from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, inlined
from base.kernels.steps import Step
from base.settings.model import Settings
from base.settings.units import DURATION, GLUCAGON, Glucose
from sim.behaviours.means import Mouth, inject, treat
from sim.behaviours.person import Person
from sim.life.meals import Carbs, Portion
from sim.trace import SEVERE_LOWS, row_at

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

    def start(self, person: Person) -> Step:
        world = person.world
        world.trace.provide([SEVERE_LOWS, "glucagon_ug"], 0.0)
        helping = _Helping(
            person.mouth,
            float(self.below_mgdl),
            float(self.glucagon_ug) * hasattr(world.bodies, "inject"),
            np.zeros(person.lanes) + self.carbs.grams(person.profile.weight_kg),
            self.wait_min,
            np.full(person.lanes, -np.inf),
            world.trace[SEVERE_LOWS],
        )
        return Step(_help, helping)


class _Helping(NamedTuple):
    mouth: Mouth
    below_mgdl: float
    glucagon_ug: float
    carbs_g: Floats
    wait_min: int
    helped_at_min: Floats
    severe_lows: Floats


@inlined
def _help(minute: int, own: _Helping) -> None:
    bodies = own.mouth.bodies
    for lane in range(len(own.carbs_g)):
        is_low = bodies.plasma_mgdl[lane] < own.below_mgdl and bodies.has_own_lows[lane]
        since_min = minute - own.helped_at_min[lane]
        if is_low and since_min >= own.wait_min:
            own.helped_at_min[lane] = minute
            own.severe_lows[row_at(own.mouth.rows, minute), lane] += since_min >= _ONE_EVENT_MIN
            if own.glucagon_ug:
                inject(own.mouth, minute, lane, own.glucagon_ug)
            if own.carbs_g[lane]:
                treat(own.mouth, minute, lane, own.carbs_g[lane])
