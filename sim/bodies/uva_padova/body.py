"""The bodies of a batch of lanes."""

from collections.abc import Mapping

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from sim.bodies.uva_padova.extensions import ExtraParameters, ExtraState, Life
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters
from sim.bodies.uva_padova.physiology import Glucose, Insulin, Parameters
from sim.bodies.uva_padova.steady_state import derive_parameters, initial_state
from sim.bodies.uva_padova.stepping import Arrays, advance_blocks


class Bodies:
    """The true physiological state of every lane.

    The extended equations apply once `life` has been asked for, or from the start with `glucagon`.
    """

    def __init__(
        self,
        free: Mapping[str, Floats],
        initial_mgdl: float | None = None,
        *,
        glucagon: bool = False,
    ) -> None:
        values = derive_parameters(free)
        if not glucagon:
            values |= dict.fromkeys(("sigma", "delta", "xi", "r1"), np.zeros_like(values["Vg"]))
        values |= initial_state(values, initial_mgdl) | Life()._asdict()
        self.lanes = len(values["Vg"])
        states = Eating, Gut, Insulin, Glucose, ExtraState, Life
        blocks = [
            Blocks(layout, self.lanes, values)
            for layout in (*states, GutParameters, Parameters, ExtraParameters)
        ]
        self._eating, self.gut, self.insulin, self.glucose, self.extras, self._life, *_ = blocks
        self.plasma_mgdl: Floats = values["Gp"] / values["Vg"]
        self._subcutaneous_mgdl = np.resize(self.plasma_mgdl, self.gut.array[:, 0].size)
        self._arrays = Arrays._make([*(each.array for each in blocks), self._subcutaneous_mgdl])
        self._extended = glucagon

    @property
    def life(self) -> Blocks:
        """The fields of `Life`, to be set."""
        self._extended = True
        return self._life

    @property
    def subcutaneous_mgdl(self) -> Floats:
        return self._subcutaneous_mgdl[: self.lanes].copy()

    def serve(self, carbs_g: Floats, *, within_the_minute: bool = False) -> None:
        self._eating["paced_g" if within_the_minute else "plate_g"] += carbs_g

    def advance(self, insulin_u: Floats) -> Floats:
        """Live through one minute per row of `insulin_u`, which is shaped (minutes, lanes).

        Returns plasma glucose at the end of each.
        """
        if insulin_u.shape[1] != self.lanes:  # the kernel checks no bounds
            raise ValueError(f"insulin for {insulin_u.shape[1]} lanes, not {self.lanes}")
        levels_mgdl = np.empty((len(insulin_u), len(self._subcutaneous_mgdl)))
        advance_blocks(self._arrays, np.ascontiguousarray(insulin_u), levels_mgdl, self._extended)
        self.plasma_mgdl = levels_mgdl[-1, : self.lanes]
        return levels_mgdl[:, : self.lanes]
