"""What the lanes of the compiled bodies have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from base.copying import FixedDict
from base.kernels.arrays import Bools, Floats, Ints
from base.kernels.blocks import Blocks
from base.kernels.steps import Step
from sim.bodies.day import Exertion, Life
from sim.bodies.glucagon import Depot
from sim.bodies.protocol import Values
from sim.bodies.reach import GLUCAGON, NEEDS, TOLD, Reach


class Stretch(NamedTuple):
    """What a body's step is to do. It skips the day's effects and glucagon until `told` of any."""

    arrays: Any
    work: Ints  # from which block to which, and from which row of insulin to which
    insulin_u: Floats
    levels_mgdl: Floats  # for plasma glucose after each row, in whole blocks; or without rows
    told: Bools
    substeps: int


class CompiledLanes:
    def __init__(
        self, values: Values, plasma_mgdl: Floats, eating: type, states: Sequence[Any]
    ) -> None:
        """`values` holds the parameters and the first state; `states` are the named tuples."""
        self.lanes, self._p = len(plasma_mgdl), FixedDict(values)
        self._states = {layout: Blocks(layout, self.lanes, values) for layout in states}
        self._eating, self._life, self._exertion, self._depot = (
            Blocks(layout, self.lanes, Life()._asdict())
            for layout in (eating, Life, Exertion, Depot)
        )
        self._plasma_mgdl = np.resize(plasma_mgdl, self._life.array[:, 0].size)
        self._subcutaneous_mgdl = self._plasma_mgdl.copy()
        self._told = np.zeros(len(TOLD), bool)

    @property
    def plasma_mgdl(self) -> Floats:
        return self._plasma_mgdl[: self.lanes].copy()

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._subcutaneous_mgdl[: self.lanes].copy()

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        self._eating["paced_g" if within_the_minute else "plate_g"] += carbs_g

    def pace_gut(self, speed: Floats) -> None:
        self._life["gut_speed"] = speed

    def feel(self, potency: Floats, responsiveness: Floats, dawn_mg_kg_min: Floats) -> None:
        life, self._told[NEEDS] = self._life, True
        life["potency"], life["responsiveness"] = potency, responsiveness
        life["dawn_mg_kg_min"] = dawn_mg_kg_min

    def exert(self, exercise_bpm: Floats, resting_bpm: Floats) -> None:
        """A new session inherits only what is left of the last, so daily ones do not pile up."""
        life, state, self._told[NEEDS] = self._life, self._exertion, True
        starts = (life["exercise_bpm"] == 0) & (exercise_bpm > 0)
        state["W"] = np.where(starts, state["W"] * state["Z"], state["W"])
        life["exercise_bpm"], life["resting_bpm"] = exercise_bpm, resting_bpm

    def inject(self, glucagon_ug: Floats) -> None:
        self._told[GLUCAGON] = True
        self._depot["first_ug_kg"] += glucagon_ug / self._p["BW"]

    def advance(self, insulin_u: Floats) -> Floats:
        if insulin_u.shape[1] != self.lanes:  # the kernel checks no bounds
            raise ValueError(f"insulin for {insulin_u.shape[1]} lanes, not {self.lanes}")
        step, levels_mgdl = self._step, np.empty((len(insulin_u), len(self._plasma_mgdl)))
        step.state.work[-1] = len(insulin_u)
        step.put(insulin_u=np.ascontiguousarray(insulin_u, float), levels_mgdl=levels_mgdl)
        step(0)
        return levels_mgdl[:, : self.lanes]

    def reach(self, insulin_u: Floats) -> Reach:
        work = np.zeros(4, np.int64)
        stretch = self._step.state._replace(work=work, insulin_u=insulin_u, levels_mgdl=_none())
        return Reach(
            Step(self._function, stretch),
            work,
            np.zeros(len(self._life.array), np.int64),
            len(insulin_u),
            self._told,
            self._eating.array,
            self._life.array,
            self._depot.array,
            np.array(self._p["BW"], float),
            self._plasma_mgdl[: self.lanes],
            self._subcutaneous_mgdl[: self.lanes],
            np.ones(self.lanes, bool),
        )

    def _set_going(
        self, function: Callable[..., None], layout: Any, fixed: Sequence[Blocks], substeps: int
    ) -> None:
        """`layout` is the step's `Arrays`, with the body's `fixed` parameters in the middle."""
        shared = self._life, self._exertion, self._depot
        blocks = [each.array for each in (self._eating, *self._states.values(), *fixed, *shared)]
        arrays = layout(*blocks, self._plasma_mgdl, self._subcutaneous_mgdl)
        work, self._function = np.array([0, len(blocks[0]), 0, 0]), function
        self._step = Step(function, Stretch(arrays, work, _none(), _none(), self._told, substeps))

    def _amounts(self, *signed: str) -> dict[str, Floats]:
        states = self._states.items()
        return {
            name: state[name]
            for layout, state in states
            for name in layout._fields
            if name not in signed
        }


def _none() -> Floats:
    return np.empty((0, 0))
