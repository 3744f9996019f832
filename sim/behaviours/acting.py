"""A behaviour in a run. Whatever it does wrong is reported under its name."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from operator import index
from typing import Any

from base.errors import FAILURES, PluginError, WorldError, blaming
from base.kernels.arrays import Floats
from base.kernels.steps import Step
from base.settings.plugins import Plugin
from sim.behaviours.person import Person
from sim.behaviours.protocol import Behaviour
from sim.life.agenda import Agenda
from sim.world import World


def start_life(behaviours: Sequence[Behaviour | Plugin], world: World) -> list["Acting"]:
    """Each plug-in draws under its class's name, so that adding one moves no other's chances."""
    life, counts = [], Counter[str]()
    for each in behaviours:
        if isinstance(each, Plugin):
            counts[kind := each.factory.__name__] += 1
            with blaming(f"behaviour '{each.name}'", WorldError):
                behaviour = each.create()
            life.append(Acting(each.name, behaviour, Person(world, f"{kind} {counts[kind]}")))
        else:
            life.append(Acting(type(each).__name__, each, Person(world)))
    return life


class Acting:
    """A built-in whose state is a `Step` is compiled, and has no `step` of its own."""

    def __init__(self, name: str, behaviour: Any, person: Person) -> None:
        self._name, self._behaviour, self._person = name, behaviour, person
        if "exercise" in getattr(behaviour, "needs", ()) and not person.world.effort:
            person.world.allow_exercise()
        with blaming(f"behaviour '{name}'", WorldError):
            self._state = behaviour.start(person)
        self.compiled = self._state if isinstance(self._state, Step) else None

    @cached_property
    def minutes(self) -> tuple[int, ...]:
        """Those at which it steps, if it `listens` to `minutes`."""
        with blaming(f"behaviour '{self._name}'", WorldError):
            return _within_the_run(self._behaviour.minutes(self._state), self._person.duration_min)

    @property
    def announcements(self) -> Agenda:
        """Those of a compiled one that has `minutes`."""
        return self._behaviour.announcements(self._state)

    def step(self, minute: int) -> None:
        try:
            self._behaviour.step(self._person, self._state)
        except FAILURES:
            with self._blaming():  # only now, since entering it costs as much as a step
                raise

    def listens(self, hook: str) -> bool:
        return hasattr(self._behaviour, hook)

    def hear(self, hook: str, carbs_g: Floats) -> None:
        with self._blaming():
            getattr(self._behaviour, hook)(self._person, self._state, carbs_g.copy())

    def feed(self, bodies: Any, minute: int) -> None:
        self._behaviour.feed_a_copy(bodies, self._state, minute)

    def _blaming(self) -> Any:
        return blaming(f"behaviour '{self._name}' at minute {self._person.minute}", WorldError)


def _within_the_run(minutes: Any, duration_min: int) -> tuple[int, ...]:
    try:
        own = set(map(index, minutes))
    except TypeError as error:
        raise PluginError(f"`minutes` must return a list of whole numbers: {error}") from None
    return tuple(sorted(minute for minute in own if 0 <= minute < duration_min))
