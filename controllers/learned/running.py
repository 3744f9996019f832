"""The learned controller in a run: remember, ask the network, hold it to the limits."""

from collections import deque
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from controllers.learned.circumstances import GIVEN, Circumstances, fixed_inputs
from controllers.learned.limits import Limits
from controllers.learned.memory import AVERAGING, Memory, first_memory, remember
from controllers.learned.network import Policy, Thinking
from controllers.mpc.acquaintance import Acquaintance
from controllers.mpc.schedule import STEPS_PER_HOUR, as_rate_and_bolus, weighed_g
from predictors.compartmental.model import Model
from sim.history import STEP_MIN, Weights
from sim.protocol import Dose, Observation, Setup

USUAL_TARGET_MGDL = 110.0
"""The network has no target. A scenario's moves its picture of glucose by the distance to this."""
_RECENT_STEPS = 7
_BY_FOOD = GIVEN.index("model_absorbed")


class People(NamedTuple):
    """What the run-in has told."""

    models: Weights
    acquaintance: Acquaintance


class Moment(NamedTuple):
    """All that one decision rests on."""

    before: Memory
    news: Floats  # a row for each of the `Cues`
    given: Floats
    usual_u: Floats


class Running:
    def __init__(
        self, policy: Policy, limits: Limits, setup: Setup, people: People, boldness_pct: Floats
    ) -> None:
        self.policy, self.limits, self.setup, self.people = policy, limits, setup, people
        self.fixed, self.watch = (
            fixed_inputs(people.acquaintance, boldness_pct),
            limits.start(setup),
        )
        self.recent = deque[Moment](maxlen=_RECENT_STEPS)
        self._thinking, self._circumstances = Thinking(policy, self.fixed), Circumstances(*people)
        self._models = Blocks(Model, setup.lanes, people.models).array
        self._memory = first_memory(people.models["fasting_mgdl"])
        self._was_new = np.zeros(setup.lanes)

    def decide(self, seen: Observation) -> Dose:
        self.recent.append(now := self._take_in(seen))
        self._memory, self.remembered = remember(now.before, now.news, self._models, AVERAGING)
        wanted_u = self._thinking.wanted_u(self.remembered, now.given, now.usual_u)
        dose = Dose(*as_rate_and_bolus(STEPS_PER_HOUR * wanted_u, seen, self.setup))
        return self.limits.adjust(seen, dose, self.watch)

    def _take_in(self, seen: Observation) -> Moment:
        setup, own = self.setup, self.setup.profile_at(seen.minute)
        self.limits.look(seen, self.watch)
        blind_min = self.watch.watched["blind_min"]
        is_new, before = 1.0 * (blind_min == 0), self._memory
        reading_mgdl = np.where(is_new, seen.cgm_mgdl, before.readings_mgdl[0])
        if seen.minute < STEP_MIN:
            before = first_memory(reading_mgdl)
        given = self._circumstances.advance(seen, weighed_g(seen, setup), blind_min)
        raised_mgdl = setup.target_at(seen.minute, USUAL_TARGET_MGDL) - USUAL_TARGET_MGDL
        news = reading_mgdl, is_new, is_new * self._was_new, self.watch.extra_u, given[_BY_FOOD]
        self._was_new = is_new
        meal_u = seen.announced_g / own.carb_ratio_g_u
        usual_u = np.array([own.basal_u_h / STEPS_PER_HOUR, meal_u, own.daily_insulin_u])
        return Moment(before, np.array([*news, np.full(setup.lanes, raised_mgdl)]), given, usual_u)
