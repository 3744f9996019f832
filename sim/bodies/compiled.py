"""What the lanes of the compiled bodies have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from base.copying import FixedDict
from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from sim.bodies.day import Exertion, Life
from sim.bodies.glucagon import Depot
from sim.bodies.protocol import Values


class CompiledLanes(ABC):
    """A kernel skips the day's effects until there are any, and glucagon until some is given."""

    def __init__(
        self, values: Values, plasma_mgdl: Floats, eating: type, states: Sequence[Any]
    ) -> None:
        """`values` holds the parameters and the first state; `states` are the named tuples."""
        self.lanes, self._p, self.plasma_mgdl = len(plasma_mgdl), FixedDict(values), plasma_mgdl
        self._states = {layout: Blocks(layout, self.lanes, values) for layout in states}
        self._eating, self._life, self._exertion, self._depot = (
            Blocks(layout, self.lanes, Life()._asdict())
            for layout in (eating, Life, Exertion, Depot)
        )
        self._subcutaneous_mgdl = np.resize(plasma_mgdl, self._life.array[:, 0].size)
        self._has_a_day = self._has_glucagon = False

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._subcutaneous_mgdl[: self.lanes].copy()

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        self._eating["paced_g" if within_the_minute else "plate_g"] += carbs_g

    def feel(self, potency: Floats, responsiveness: Floats, dawn_mg_kg_min: Floats) -> None:
        life, self._has_a_day = self._life, True
        life["potency"], life["responsiveness"] = potency, responsiveness
        life["dawn_mg_kg_min"] = dawn_mg_kg_min

    def exert(self, exercise_bpm: Floats, resting_bpm: Floats) -> None:
        """A new session inherits only what is left of the last, so daily ones do not pile up."""
        life, state, self._has_a_day = self._life, self._exertion, True
        starts = (life["exercise_bpm"] == 0) & (exercise_bpm > 0)
        state["W"] = np.where(starts, state["W"] * state["Z"], state["W"])
        life["exercise_bpm"], life["resting_bpm"] = exercise_bpm, resting_bpm

    def inject(self, glucagon_ug: Floats) -> None:
        self._has_glucagon = True
        self._depot["first_ug_kg"] += glucagon_ug / self._p["BW"]

    def advance(self, insulin_u: Floats) -> Floats:
        if insulin_u.shape[1] != self.lanes:  # the kernel checks no bounds
            raise ValueError(f"insulin for {insulin_u.shape[1]} lanes, not {self.lanes}")
        levels_mgdl = np.empty((len(insulin_u), len(self._subcutaneous_mgdl)))
        self._advance(np.ascontiguousarray(insulin_u), levels_mgdl)
        self.plasma_mgdl = levels_mgdl[-1, : self.lanes]
        return levels_mgdl[:, : self.lanes]

    def _kernel_arrays(self, *fixed: Blocks) -> list[Floats]:
        """In the order of a kernel's `Arrays`, with the body's own parameters in the middle."""
        shared = self._life, self._exertion, self._depot
        blocks = self._eating, *self._states.values(), *fixed, *shared
        return [*(each.array for each in blocks), self._subcutaneous_mgdl]

    def _amounts(self, *signed: str) -> dict[str, Floats]:
        states = self._states.items()
        return {
            name: state[name]
            for layout, state in states
            for name in layout._fields
            if name not in signed
        }

    @abstractmethod
    def _advance(self, insulin_u: Floats, plasma_mgdl: Floats) -> None:
        """`plasma_mgdl` has more columns, for whole blocks."""
