"""SimPy, as the clock of a run. It knows when things are due, and nothing of what they are."""

from bisect import bisect_right
from collections.abc import Generator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import simpy


class Clock:
    """Its whole state is the present minute. A copy starts its processes again from there."""

    def __init__(self, timetables: Sequence[Sequence[int]] = (), minute: int = -1) -> None:
        self.timetables, self.minute = list(timetables), minute
        """Rising minutes, each. More can be added until the first tick."""
        self._due: list[int] = []

    def __deepcopy__(self, memo: dict[int, Any]) -> "Clock":
        return Clock(self.timetables, self.minute)

    def tick(self) -> list[int]:
        """Move to the next minute that is in any timetable, and return the places of those."""
        env, due = self._env, self._due
        due.clear()
        while not due:
            env.step()
        self.minute = minute = int(env.now)
        while env.peek() == minute:
            env.step()
        due.sort()
        return due

    @cached_property
    def _env(self) -> simpy.Environment:
        env, places = simpy.Environment(self.minute), dict[Sequence[int], list[int]]()
        for place, minutes in enumerate(self.timetables):
            places.setdefault(minutes, []).append(place)  # most are alike, and can share events
        for minutes, own in places.items():
            env.process(_ring(env, minutes[bisect_right(minutes, self.minute) :], own, self._due))
        return env


def _ring(
    env: simpy.Environment, minutes: Sequence[int], places: list[int], due: list[int]
) -> Generator[simpy.Event, None, None]:
    for before, minute in pairwise(chain([env.now], minutes)):
        yield env.timeout(minute - before)
        due += places
