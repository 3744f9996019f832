"""Eating a scenario's meals, and announcing them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from base.kernels.arrays import Floats, Ints, inlined
from base.kernels.steps import Step
from sim.behaviours.means import Mouth, Telling, announce, eat
from sim.behaviours.person import Person
from sim.bodies.reach import PACE, PACED, tell
from sim.life.agenda import Agenda, Entries
from sim.life.meals import CountingError, Lapses, Meal, People
from sim.life.menu import BEGUN, FAT, SERVED, SPEED, Courses, Menu
from sim.life.occasions import AS_LISTED, Announcing, scatter
from sim.trace import row_at


class _Table(NamedTuple):
    mouth: Mouth
    telling: Telling
    fatty_meals: Floats
    entries: Entries
    courses: Courses
    done: Ints  # how many entries, and how many courses, lie behind


class Diet(Step):
    def __init__(self, person: Person, menu: Menu) -> None:
        where = person.mouth, person.telling, person.world.fatty_meals
        super().__init__(_dine, _Table(*where, menu.entries, menu.courses, np.zeros(2, np.int64)))
        self.menu = menu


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
        menu = Menu(person.lanes, span.duration_min)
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
                menu.set_pace(minutes, eaten, meal.speed_pct / 100 * spread)
            menu.add(meal, minutes, carbs_g)
            delay_min = meal.announced_min if self.announced == AS_LISTED else self.announced
            if meal.announced_min is not None and isinstance(delay_min, int):
                error = meal.counting_error or self.counting_error
                slip = scatter(streams, f"{name} count", days, error.sd_pct / 100)
                counted = np.maximum(1 + (error.bias_pct / 100 + slip) + own_bias, 0)
                late = streams.uniform(f"{name} late", days) < lapsing * lapses.late_pct / 100
                told = streams.uniform(f"{name} missed", days) > lapsing * lapses.missed_pct / 100
                delays_min = np.where(late, max(delay_min, 0) + lapses.late_by_min, delay_min)
                menu.announced.add(np.maximum(minutes + delays_min, 0), told * carbs_g * counted)
        return Diet(person, menu)

    def minutes(self, state: Diet) -> list[int]:
        return state.menu.minutes()

    def announcements(self, state: Diet) -> Agenda:
        return state.menu.announced

    def feed_a_copy(self, bodies: Any, state: Diet, minute: int) -> None:
        """For a look ahead, which leaves `state` as it is."""
        state.menu.serve(bodies, minute)


@inlined
def _dine(minute: int, table: _Table) -> None:
    mouth, entries, done = table.mouth, table.entries, table.done
    while done[0] < len(entries.minute) and entries.minute[done[0]] == minute:
        lane, kind, amount = entries.lane[done[0]], entries.kind[done[0]], entries.amount[done[0]]
        done[0] += 1
        if kind == SPEED:
            tell(mouth.bodies, minute, lane, PACE, amount)
        elif kind == SERVED:
            eat(mouth, minute, lane, amount)
        elif kind == BEGUN:
            mouth.meal_starts[row_at(mouth.rows, minute), lane] = True
        elif kind == FAT:
            table.fatty_meals[lane] += amount
        else:
            announce(table.telling, minute, lane, amount)
    begun, ends_min = table.courses.begun, table.courses.ends_min
    while done[1] < len(ends_min) and ends_min[done[1]] <= minute:
        done[1] += 1
    for course in range(done[1], len(ends_min)):
        if begun.minute[course] > minute:
            break
        if minute < ends_min[course]:
            lane, place = begun.lane[course], begun.kind[course] + minute - begun.minute[course]
            eaten_g = begun.amount[course] * table.courses.eaten_shares[place]
            mouth.carbs_g[row_at(mouth.rows, minute), lane] += eaten_g
            arriving_g = begun.amount[course] * table.courses.arriving_shares[place]
            tell(mouth.bodies, minute, lane, PACED, arriving_g)
