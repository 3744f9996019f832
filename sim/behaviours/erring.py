"""Mistakes in the use of a device."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, model_validator

from base.kernels.arrays import Floats
from base.settings.model import unless_usual
from base.settings.units import INSULIN, PERCENT
from sim.behaviours.person import Person
from sim.devices.failing import Ongoing
from sim.devices.faults import Delay, Gain, Lasting, require_sizes
from sim.life.agenda import Agenda
from sim.life.meals import Carbs
from sim.life.occasions import Occasion

_SIZES = {
    "wrong-entry": ("duration_min", "gain_pct"),
    "repeated-entry": ("duration_min", "delay_min"),
    "false-entry": ("carbs",),
    "wrong-bolus": ("duration_min", "gain_pct"),
    "extra-bolus": ("dose",),
    "unlogged-insulin": ("dose",),
    "false-exercise": ("duration_min",),
}
AT_MEALS = ("wrong-entry", "repeated-entry", "wrong-bolus")
_FALSE_EXERCISE_PCT = 35.0


class Amount(NamedTuple):
    number: float
    is_percent: bool

    @classmethod
    def parse(cls, value: object) -> "Amount":
        is_percent = str(value).strip().endswith("%")
        return cls((PERCENT if is_percent else INSULIN).parse(value), is_percent)

    def format(self) -> str:
        return (PERCENT if self.is_percent else INSULIN).format(self.number)

    def units(self, daily_u: Floats) -> Floats:
        return self.number * (daily_u / 100 if self.is_percent else np.ones_like(daily_u))


_Dose = Annotated[Amount, PlainValidator(Amount.parse, str), PlainSerializer(Amount.format)]


class Mistake(Occasion):
    """One that has a `duration` befalls every meal that is announced within it."""

    kind: Literal[tuple(_SIZES)]  # type: ignore[valid-type]
    """`wrong-entry`: a meal is entered as more or less than it is. `repeated-entry`: it is entered
    twice. `false-entry`: food is entered and not eaten. `wrong-bolus`: a meal's bolus is made
    larger, cut short or forgotten, and the pump logs what it gave. `extra-bolus`: one is given by
    hand, and logged. `unlogged-insulin`: no device knows of it. `false-exercise`: exercise is
    announced, at 35%, and not done."""
    duration_min: Lasting | None = unless_usual(None)
    """Required for `wrong-entry`, `repeated-entry`, `wrong-bolus` and `false-exercise`."""
    gain_pct: Gain | None = unless_usual(None)
    """Required for `wrong-entry` and `wrong-bolus`: the share of the right amount."""
    delay_min: Delay | None = unless_usual(None)
    """Required for `repeated-entry`: the time from the first entry to the second."""
    carbs: Carbs | None = unless_usual(None)
    """Required for `false-entry`, in `g` or `g/kg`."""
    dose: _Dose | None = unless_usual(None)
    """Required for `extra-bolus` and `unlogged-insulin`, in `U` or in `%` of daily insulin."""

    @model_validator(mode="after")
    def _check_the_kind(self) -> Self:
        require_sizes(self, self.kind, _SIZES)
        return self


@dataclass
class Slips:
    at_once: dict[str, Agenda]
    lasting: list[Ongoing] = field(default_factory=list)
    minutes: list[int] = field(default_factory=list)
    again_g: dict[int, Floats] = field(default_factory=dict)
    """By the minute at which it will be entered a second time."""


@dataclass(frozen=True)
class Erring:
    """The device applies `wrong-entry` and `wrong-bolus` itself, to whatever it is told."""

    in_run_in, described_as = False, "mistakes in the use of the device"

    mistakes: tuple[Mistake, ...]

    def start(self, person: Person) -> Slips:
        span, own = person.world.span, person.profile
        kinds = (kind for kind, sizes in _SIZES.items() if "duration_min" not in sizes)
        state = Slips({kind: Agenda(person.lanes, span.duration_min) for kind in kinds})
        for index, each in enumerate(self.mistakes):
            _, starts_min, happens = each.draw(f"mistake {index}", span, person.streams)
            if each.carbs:
                state.at_once[each.kind].add(starts_min, happens * each.carbs.grams(own.weight_kg))
            elif each.dose:
                dose_u = each.dose.units(own.daily_insulin_u)
                state.at_once[each.kind].add(starts_min, happens * dose_u)
            elif length_min := each.duration_min:
                ongoing = person.world.device.faults.add(
                    each.kind, each.gain_pct or each.delay_min or 0
                )
                ongoing.changes.add_span(starts_min, length_min, happens)
                state.lasting.append(ongoing)
                state.minutes += ongoing.changes.minutes
                for first in np.unique(starts_min[happens]) if each.delay_min else ():
                    again_min = int(first + ongoing.size)
                    state.minutes += range(again_min, min(again_min + length_min, span[0]))
        if any(each.kind == "unlogged-insulin" for each in self.mistakes):
            person.world.device.log_apart()
        return state

    def minutes(self, state: Slips) -> list[int]:
        return state.minutes + [k for agenda in state.at_once.values() for k in agenda.minutes]

    def step(self, person: Person, state: Slips) -> None:
        world, minute = person.world, person.minute
        inject = partial(world.device.inject_unlogged, minute)
        acts: list[Callable[[Floats], object]] = [person.announce, person.bolus, inject]
        for agenda, act in zip(state.at_once.values(), acts, strict=True):
            if minute in agenda:
                act(agenda[minute])
        if minute in state.again_g:  # past the behaviours, or it would be repeated in turn
            world.device.announce(minute, state.again_g.pop(minute))
        if falsely := [each.active for each in state.lasting if each.kind == "false-exercise"]:
            effort = world.announced_effort
            if effort.set(self.described_as, _FALSE_EXERCISE_PCT * np.any(falsely, axis=0)):
                world.device.announce_exercise(minute, effort.total_pct)

    def on_announcement(self, person: Person, state: Slips, carbs_g: Floats) -> None:
        for each in state.lasting:
            if each.kind == "repeated-entry" and np.any(again_g := each.active * carbs_g):
                minute = person.minute + int(each.size)
                state.again_g[minute] = state.again_g.get(minute, 0.0) + again_g
