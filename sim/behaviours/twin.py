"""A twin's life: what its person ate, and announced."""

from typing import NamedTuple

import numpy as np

from base.settings.model import Settings
from sim.behaviours.person import Person
from sim.history import STEP_MIN
from sim.life.agenda import Agenda


class Food(NamedTuple):
    meals: Agenda
    announced: Agenda
    treatments: Agenda


class Reliving(Settings):
    """Recorded food acts through the recorded glucose, so it is only noted."""

    announced_after_min: int | None
    withholds: bool
    """Whether a treatment is left out if its low no longer happens."""

    def start(self, person: Person) -> Food:
        rows, place = person.world.bodies.rows, person.world.bodies.place
        state = Food(*(Agenda(person.lanes, person.duration_min) for _ in Food._fields))
        announced_g = np.zeros_like(rows.carbs_g)
        for column, twin in dict(zip(place, person.world.bodies.twins, strict=True)).items():
            own_g = twin.announced_g()[: len(announced_g)]
            announced_g[: len(own_g), column] = own_g
        eats = np.flatnonzero((announced_g + rows.treatment_g).any(axis=1))
        minutes = STEP_MIN * eats[:, None]
        state.meals.add(minutes, rows.carbs_g[eats][:, place])
        if self.announced_after_min is not None:
            told_min = np.maximum(minutes + self.announced_after_min, 0)
            state.announced.add(told_min, announced_g[eats][:, place])
        state.treatments.add(minutes, rows.treatment_g[eats][:, place])
        return state

    def minutes(self, state: Food) -> list[int]:
        return [minute for agenda in state for minute in agenda.minutes]

    def step(self, person: Person, state: Food) -> None:
        world, minute = person.world, person.minute
        if minute in state.meals:
            world.trace.add("carbs_g", minute, state.meals[minute])
            world.trace.note_meals(minute, state.meals[minute])
        if minute in state.announced:
            person.announce(state.announced[minute])
        if minute in state.treatments:
            carbs_g = state.treatments[minute]
            eaten_g = world.bodies.without_needless(carbs_g) if self.withholds else carbs_g
            world.trace.add("rescue_g", minute, eaten_g)
