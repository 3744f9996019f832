"""Doing a scenario's sessions of exercise, and announcing them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from base.kernels.arrays import Floats
from sim.behaviours.person import Person
from sim.life.agenda import Agenda
from sim.life.exercise import PARTS, Exercise


class Intensity(NamedTuple):
    changes: Agenda
    parts: Floats


@dataclass(frozen=True)
class Exercising:
    in_run_in, in_record, needs = False, True, ("exercise",)
    described_as = "exercise"
    cites = ("Dalla Man, Breton and Cobelli, J Diabetes Sci Technol 2009;3:56",)

    sessions: tuple[Exercise, ...]

    def start(self, person: Person) -> list[Intensity]:
        """The true one, and the announced one."""
        span, lanes = person.world.span, person.lanes
        state = [Intensity(Agenda(lanes, span.duration_min), np.zeros(lanes)) for _ in range(2)]
        for index, session in enumerate(self.sessions):
            _, starts_min, happens = session.draw(f"exercise {index}", span, person.streams)
            parts = happens * np.rint(session.intensity_pct * PARTS)
            for (changes, _), delay_min in zip(state, (0, session.announced_min), strict=True):
                if delay_min is not None and delay_min < session.duration_min:
                    changes.add(np.maximum(starts_min + delay_min, 0), parts)
                    changes.add(starts_min + session.duration_min, -parts)
        return state

    def minutes(self, state: list[Intensity]) -> list[int]:
        return [minute for each in state for minute in each.changes.minutes]

    def step(self, person: Person, state: list[Intensity]) -> None:
        acts = person.exercise, person.announce_exercise
        for (changes, parts), act in zip(state, acts, strict=True):
            if person.minute in changes:
                parts += changes[person.minute]
                act(parts / PARTS)
