"""The meals of a whole run."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from base.copying import Fixed
from base.kernels.arrays import Bools, Floats, Ints
from sim.life.agenda import Agenda, Entries, in_order
from sim.life.meals import FAT_LASTS_MIN, Meal

SPEED, SERVED, BEGUN, FAT, ANNOUNCED = range(5)
"""The kinds of entry: the gut's speed from now on, grams, the start of a course, the start or end
of a span in which fat weakens insulin, and grams entered."""
# A slow meal leaves the stomach later, in shares that fall off from minute to minute.
_HELD_BACK = np.exp(-np.arange(160) / 40)
_RELEASED_SHARES = _HELD_BACK / _HELD_BACK.sum()


class Courses(NamedTuple):
    """Meals that are spread over the minutes from their start. They are worked out as they fall
    due, since entries for all those minutes would take gigabytes."""

    begun: Entries  # whose `kind` is the place of the first share
    ends_min: Ints
    eaten_shares: Floats
    arriving_shares: Floats


class _FixedCourses(Courses, Fixed):
    __slots__ = ()


class Menu(Fixed):
    """It is filled first, and only read from then on."""

    def __init__(self, lanes: int, duration_min: int) -> None:
        self._size = lanes, duration_min
        self.announced, self._served, self._begun, self._fat, self._paced, self._speeds = (
            Agenda(*self._size) for _ in range(6)
        )
        self._courses: list[Entries] = []
        self._shares, self._lengths_min = np.zeros((2, 0)), np.zeros(0, np.int64)

    def add(self, meal: Meal, minutes: Floats, carbs_g: Floats) -> None:
        if meal.kind == "usual" and not meal.duration_min:
            self._served.add(minutes, carbs_g)
            return
        self._begun.add(minutes, 1.0 * (carbs_g > 0))
        if meal.kind == "fatty":
            self._fat.add_span(minutes, FAT_LASTS_MIN, carbs_g > 0)
        length_min = meal.duration_min or 1
        (own := Agenda(*self._size)).add(minutes, carbs_g / length_min)
        self._courses.append(own.entries(len(self._lengths_min)))
        eaten = np.ones(length_min)
        arriving = eaten if meal.kind == "usual" else np.convolve(eaten, _RELEASED_SHARES)
        eaten = np.pad(eaten, (0, len(arriving) - length_min))
        self._shares = np.hstack([self._shares, [eaten, arriving]])
        self._lengths_min = np.append(self._lengths_min, np.full(len(arriving), len(arriving)))

    def set_pace(self, minutes: Floats, eaten: Bools, speed: Floats) -> None:
        """Of meals that start together, the gut takes the mean speed."""
        self._paced.add(minutes, 1.0 * eaten)
        self._speeds.add(minutes, eaten * speed)

    @cached_property
    def entries(self) -> Entries:
        speeds = self._speeds.entries(SPEED)
        speeds = speeds._replace(amount=speeds.amount / self._paced.entries(SPEED).amount)
        others = {
            SERVED: self._served,
            BEGUN: self._begun,
            FAT: self._fat,
            ANNOUNCED: self.announced,
        }
        return in_order([speeds, *(agenda.entries(kind) for kind, agenda in others.items())])

    @cached_property
    def courses(self) -> Courses:
        begun = in_order(self._courses)
        return _FixedCourses(begun, begun.minute + self._lengths_min[begun.kind], *self._shares)

    def minutes(self) -> list[int]:
        """Those in which anything is due."""
        (begun, ends_min, *_), duration_min = self.courses, self._size[1]
        starts, ends = (
            np.bincount(k, minlength=duration_min)[:duration_min] for k in (begun.minute, ends_min)
        )
        under_way = np.flatnonzero(np.cumsum(starts - ends))
        return [int(each) for each in np.union1d(under_way, self.entries.minute)]

    def serve(self, bodies: Any, minute: int) -> None:
        """What they get in this minute, from Python."""
        lanes, (begun, ends_min, _, shares), all_ = self._size[0], self.courses, self.entries
        if minute in self._paced:
            speeds, so_far = np.ones(lanes), (all_.kind == SPEED) & (all_.minute <= minute)
            speeds[all_.lane[so_far]] = all_.amount[so_far]  # each lane's last stands
            bodies.pace_gut(speeds)
        if minute in self._served:
            bodies.serve(self._served[minute])
        if len(own := np.flatnonzero((begun.minute <= minute) & (minute < ends_min))):
            arriving_g = begun.amount[own] * shares[begun.kind[own] + minute - begun.minute[own]]
            bodies.serve(np.bincount(begun.lane[own], arriving_g, lanes), within_the_minute=True)
