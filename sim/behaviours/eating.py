"""Eating a scenario's meals, and announcing them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from base.kernels.arrays import Floats
from sim.behaviours.person import Person
from sim.life.agenda import Agenda, Courses
from sim.life.meals import FAT_LASTS_MIN, CountingError, Lapses, Meal, People
from sim.life.occasions import AS_LISTED, Announcing, scatter

# A slow meal leaves the stomach later, in shares that fall off from minute to minute.
_HELD_BACK = np.exp(-np.arange(160) / 40)
_RELEASED_SHARES = _HELD_BACK / _HELD_BACK.sum()


class Menu(NamedTuple):
    """The grams of a whole run."""

    served: Agenda
    paced: Courses
    announced: Agenda
    held_back: Courses
    """Slow meals as they are eaten. The body gets them as they are `released`."""
    released: Courses
    fat: Agenda
    """Not grams: the spans in which fat weakens insulin."""
    begun: Agenda
    """Not grams: 1 for each meal that starts, if any sets the gut's pace."""
    speed: Agenda
    """The speeds of those meals."""
    drawn_out: Agenda
    """Not grams: 1 for each paced or slow meal that starts."""


_KINDS = tuple(get_type_hints(Menu).values())


@dataclass
class Diet:
    menu: Menu
    gut_speed: Floats


@dataclass(frozen=True)
class Eating:
    in_record = True

    meals: tuple[Meal, ...]
    announced: Announcing
    counting_error: CountingError
    lapses: Lapses
    people: People

    def start(self, person: Person) -> Diet:
        span, streams, lapses = person.world.span, person.streams, self.lapses
        menu = Menu(*(kind(person.lanes, span.duration_min) for kind in _KINDS))
        appetite, own_bias, lapsing = self.people.traits(person.personal)
        appetite = appetite * person.world.lanes.habit("appetite_factor")
        lapsing = lapsing * person.world.lanes.habit("lapses_factor")
        paced = any(each.sets_the_pace for each in self.meals)
        for index, meal in enumerate(self.meals):
            name = f"meal {index}"
            is_unlogged_snack = meal.announced_min is None and meal.chance_pct < 100
            proneness = lapsing if is_unlogged_snack else 1.0
            days, minutes, eaten = meal.draw(name, span, streams, proneness)
            size = 1 + scatter(streams, f"{name} size", days, meal.carbs_sd_pct / 100)
            usual_g = meal.carbs.grams(person.profile.weight_kg)
            carbs_g = usual_g * np.maximum(size, 0) * eaten * appetite
            if paced:
                spread = 1 + scatter(streams, f"{name} speed", days, meal.speed_sd_pct / 100)
                menu.begun.add(minutes, 1.0 * eaten)
                menu.speed.add(minutes, eaten * meal.speed_pct / 100 * spread)
            _lay_out(meal, minutes, carbs_g, menu)
            delay_min = meal.announced_min if self.announced == AS_LISTED else self.announced
            if meal.announced_min is not None and isinstance(delay_min, int):
                error = meal.counting_error or self.counting_error
                slip = scatter(streams, f"{name} count", days, error.sd_pct / 100)
                counted = np.maximum(1 + (error.bias_pct / 100 + slip) + own_bias, 0)
                late = streams.uniform(f"{name} late", days) < lapsing * lapses.late_pct / 100
                told = streams.uniform(f"{name} missed", days) > lapsing * lapses.missed_pct / 100
                delays_min = np.where(late, max(delay_min, 0) + lapses.late_by_min, delay_min)
                menu.announced.add(np.maximum(minutes + delays_min, 0), told * carbs_g * counted)
        return Diet(menu, np.ones(person.lanes))

    def minutes(self, state: Diet) -> list[int]:
        return [minute for agenda in state.menu for minute in agenda.minutes]

    def step(self, person: Person, state: Diet) -> None:
        world, minute, menu = person.world, person.minute, state.menu
        if minute in menu.begun:
            begun = menu.begun[minute]
            mean_speed = menu.speed[minute] / np.maximum(begun, 1)
            state.gut_speed = np.where(begun > 0, mean_speed, state.gut_speed)
            world.bodies.pace_gut(state.gut_speed)
        if minute in menu.served:
            person.eat(menu.served[minute])
        if minute in menu.drawn_out:
            world.trace.note_meals(minute, menu.drawn_out[minute])
        for agenda in (menu.paced, menu.held_back):
            if minute in agenda:
                world.trace.add("carbs_g", minute, agenda[minute])
        for agenda in (menu.paced, menu.released):
            if minute in agenda:
                world.bodies.serve(agenda[minute], within_the_minute=True)
        if minute in menu.fat:
            world.fatty_meals += menu.fat[minute]
        if minute in menu.announced:
            person.announce(menu.announced[minute])

    def feed_a_copy(self, bodies: Any, state: Diet, minute: int) -> None:
        """For a look ahead, which leaves `state` as it is."""
        menu = state.menu
        if minute in menu.begun:
            begun = menu.begun[minute]
            bodies.pace_gut(
                np.where(begun > 0, menu.speed[minute] / np.maximum(begun, 1), state.gut_speed)
            )
        if minute in menu.served:
            bodies.serve(menu.served[minute])
        for agenda in (menu.paced, menu.released):
            if minute in agenda:
                bodies.serve(agenda[minute], within_the_minute=True)


def _lay_out(meal: Meal, minutes: Floats, carbs_g: Floats, menu: Menu) -> None:
    length_min = meal.duration_min or 1
    if meal.kind == "usual" and not meal.duration_min:
        menu.served.add(minutes, carbs_g)
        return
    menu.drawn_out.add(minutes, 1.0 * (carbs_g > 0))
    eaten = menu.paced if meal.kind == "usual" else menu.held_back
    eaten.add(minutes, carbs_g / length_min, np.ones(length_min))
    if meal.kind != "usual":
        shares = np.convolve(np.full(length_min, 1 / length_min), _RELEASED_SHARES)
        menu.released.add(minutes, carbs_g, shares)
    if meal.kind == "fatty":
        menu.fat.add_span(minutes, FAT_LASTS_MIN, carbs_g > 0)
