"""Treating a low."""

import math
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from base.chance.streams import Draws, draw, draw_normal
from base.kernels.arrays import Floats, inlined
from base.kernels.steps import Step
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, GLUCAGON, GLUCOSE, PERCENT, Glucose
from sim.behaviours.means import Mouth, inject, treat, trend_mgdl_min
from sim.behaviours.person import Person
from sim.devices.works import Display, new_reading_mgdl
from sim.life.meals import Carbs, Portion
from sim.life.sleep import is_asleep

_AHEAD_BELOW_MGDL, _MOST_SDS = 55.0, 2.0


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

    def start(self, person: Person) -> Step:
        world, shift_mgdl = person.world, person.world.lanes.habit("rescue_shift")
        own = person.personal.normal("level of treating", [0])[0].clip(-_MOST_SDS, _MOST_SDS)
        world.trace.provide(["glucagon_ug"] if self.glucagon_ug else [], 0.0)
        treating = _Treating(
            person.mouth,
            world.device.display,
            below_mgdl=self.below_mgdl + self.below_sd_mgdl * own + shift_mgdl,
            symptoms_below_mgdl=np.zeros(person.lanes) + (self.symptoms_below_mgdl + shift_mgdl),
            ahead_min=self.ahead_min,
            delay_min=self.delay_min,
            delays=person.streams.draws("rescue delay"),
            due_min=np.full(person.lanes, np.inf),
            wait_min=self.wait_min,
            sooner_min=self.wait_min - (self.wait_with_symptoms_min or self.wait_min),
            next_min=np.zeros(person.lanes),
            carbs_g=np.zeros(person.lanes) + self.carbs.grams(person.profile.weight_kg),
            carbs_sd=self.carbs_sd_pct / 100,
            sizes=person.streams.draws("rescue size"),
            glucagon_ug=float(self.glucagon_ug),
        )
        return Step(_rescue, treating)

    def on_advice(self, person: Person, step: Step, carbs_g: Floats) -> None:
        step.state.next_min[person.hears(carbs_g > 0)] = person.minute + self.wait_min


class _Treating(NamedTuple):
    mouth: Mouth
    display: Display
    below_mgdl: Floats
    symptoms_below_mgdl: Floats
    ahead_min: int
    delay_min: int
    delays: Draws
    due_min: Floats  # when a low that has been noticed will be treated; infinite without one
    wait_min: int
    sooner_min: int  # with symptoms
    next_min: Floats
    carbs_g: Floats
    carbs_sd: float
    sizes: Draws
    glucagon_ug: float


@inlined
def _rescue(minute: int, own: _Treating) -> None:
    mouth, bodies = own.mouth, own.mouth.bodies
    for lane in range(len(own.carbs_g)):
        read_mgdl = new_reading_mgdl(own.display, minute, lane)
        is_felt = bodies.plasma_mgdl[lane] < own.symptoms_below_mgdl[lane]
        is_low = is_felt or read_mgdl < own.below_mgdl[lane]
        if own.ahead_min:
            trend = trend_mgdl_min(own.display, minute, lane)
            is_low |= read_mgdl + own.ahead_min * trend < _AHEAD_BELOW_MGDL
        if not (is_low or (np.isnan(read_mgdl) and own.due_min[lane] < np.inf)):
            own.due_min[lane] = np.inf
        elif (
            bodies.has_own_lows[lane]
            and not is_asleep(mouth.nights, minute, lane)
            and (not own.delay_min or _has_dawdled(own, minute, lane))
            and minute + is_felt * own.sooner_min >= own.next_min[lane]
        ):
            own.next_min[lane], sd = minute + own.wait_min, own.carbs_sd
            if own.glucagon_ug:
                inject(mouth, minute, lane, own.glucagon_ug)
            elif own.carbs_g[lane]:
                size = min(max(draw_normal(own.sizes, lane, minute), -3.0), 3.0)
                treat(mouth, minute, lane, own.carbs_g[lane] * math.exp(sd * size - sd * sd / 2))


@inlined
def _has_dawdled(own: _Treating, minute: int, lane: int) -> bool:
    """The delay is exponential, and ends at the nearest reading."""
    if own.due_min[lane] == np.inf:
        own.due_min[lane] = minute - own.delay_min * math.log(draw(own.delays.starts[lane], minute))
    if own.due_min[lane] > minute + own.mouth.rows.period_min / 2:
        return False
    own.due_min[lane] = np.inf
    return True
