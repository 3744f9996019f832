"""The bodies of a run, which compiled steps and Python both act on."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from base.kernels.arrays import Floats, inlined
from base.kernels.blocks import Blocks
from base.kernels.steps import Step
from sim.bodies.compiled import CompiledLanes
from sim.bodies.day import Life, Plate
from sim.bodies.glucagon import Depot
from sim.bodies.reach import GLUCAGON, NEEDS, PACE, PACED, PLATE, TOLD, Reach, catch_up


class Living(Protocol):
    reach: Reach
    needs_python: bool
    """If so, `at` must be called before any step of a minute that touches them."""

    def at(self, minute: int) -> Any:
        """The `Lanes`, as they are at this minute."""


def living(bodies: Any, insulin_u: Floats) -> Living:
    """`insulin_u` will hold a row for each minute since the last reading."""
    return (_Compiled if isinstance(bodies, CompiledLanes) else _Relayed)(bodies, insulin_u)


class _Compiled:
    needs_python = False

    def __init__(self, bodies: CompiledLanes, insulin_u: Floats) -> None:
        self._bodies, self.reach = bodies, bodies.reach(insulin_u)
        self._catch_up = Step(catch_up, self.reach)

    def at(self, minute: int) -> Any:
        self._catch_up(minute)
        return self._bodies


class _Nothing(NamedTuple):
    pass


@inlined
def _wait(minute: int, nothing: _Nothing) -> None:
    """Only Python can advance such bodies."""


class _Relayed:
    """Compiled steps act on a stand-in, and what they did to that is passed on."""

    needs_python = True

    def __init__(self, bodies: Any, insulin_u: Floats) -> None:
        self._bodies, self._insulin_u, self._minute = bodies, insulin_u, 0
        period_min, lanes = insulin_u.shape
        self._plate, self._life, self._depot = (
            Blocks(layout, lanes, Life()._asdict()) for layout in (Plate, Life, Depot)
        )
        self.reach = Reach(
            Step(_wait, _Nothing()),
            np.zeros(4, np.int64),
            np.zeros(len(self._life.array), np.int64),
            period_min,
            np.zeros(len(TOLD), bool),
            self._plate.array,
            self._life.array,
            self._depot.array,
            np.ones(lanes),
            np.empty(lanes),
            np.empty(lanes),
            np.ones(lanes, bool),
        )
        self._look()

    def at(self, minute: int) -> Any:
        if np.count_nonzero(self.reach.told):
            self._pass_on()
        if minute > self._minute:
            row = self._minute % len(self._insulin_u)
            self._bodies.advance(self._insulin_u[row : row + minute - self._minute].copy())
            self._minute = minute
            self._look()
        return self._bodies

    def _pass_on(self) -> None:
        bodies, life, told = self._bodies, self._life, self.reach.told
        if told[NEEDS]:
            bodies.feel(life["potency"], life["responsiveness"], life["dawn_mg_kg_min"])
        if told[PACE]:
            bodies.pace_gut(life["gut_speed"])
        if told[PLATE]:
            bodies.serve(_emptied(self._plate, "plate_g"))
        if told[PACED]:
            bodies.serve(_emptied(self._plate, "paced_g"), within_the_minute=True)
        if told[GLUCAGON]:
            bodies.inject(_emptied(self._depot, "first_ug_kg"))  # the stand-in weighs 1 kg
        told[:] = False

    def _look(self) -> None:
        bodies, reach = self._bodies, self.reach
        reach.plasma_mgdl[:] = bodies.plasma_mgdl
        reach.subcutaneous_mgdl[:] = bodies.subcutaneous_mgdl
        reach.has_own_lows[:] = getattr(bodies, "lower_than_recorded", True)


def _emptied(blocks: Blocks, name: str) -> Floats:
    amounts, blocks[name] = blocks[name], 0.0
    return amounts
