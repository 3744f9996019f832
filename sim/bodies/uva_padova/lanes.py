"""The state of a batch of UVa/Padova patients."""

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from sim.bodies.compiled import CompiledLanes
from sim.bodies.protocol import Audit, Values
from sim.bodies.uva_padova.extensions import ExtraParameters, ExtraState
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters
from sim.bodies.uva_padova.parameters import PARAMETERS
from sim.bodies.uva_padova.physiology import PMOL_PER_U, Glucose, Insulin, Parameters
from sim.bodies.uva_padova.steady_state import derive_parameters, initial_state
from sim.bodies.uva_padova.stepping import Arrays, advance_by_minutes, advance_finely


class UvaPadovaLanes(CompiledLanes):
    def __init__(
        self, free: Values, glucose_mgdl: float | None, substeps: int, *, of_2013: bool
    ) -> None:
        values = derive_parameters(free)
        if not of_2013:
            values |= dict.fromkeys(("sigma", "delta", "xi", "r1"), np.zeros_like(values["Vg"]))
        values |= initial_state(values, glucose_mgdl)
        super().__init__(
            values, values["Gp"] / values["Vg"], Eating, (Gut, Insulin, Glucose, ExtraState)
        )
        self._substeps, self._of_2013 = substeps, of_2013
        self._gut_rates, *fixed = (
            Blocks(layout, self.lanes, values)
            for layout in (GutParameters, Parameters, ExtraParameters)
        )
        self._arrays = Arrays._make(self._kernel_arrays(self._gut_rates, *fixed))

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return self._states[Gut]["Qs2"], self._exertion["Y"]

    def pace_gut(self, speed: Floats) -> None:
        for name in ("kmax", "kmin"):
            self._gut_rates[name] = np.minimum(speed * self._p[name], PARAMETERS[name].high)

    def audit(self) -> Audit:
        p, x = self._p, self._amounts("X", "Gp_trend", "Gt_trend")
        cleared_pmol_kg_min = p["m4"] * x["Ip"] + p["m30"] * x["Il"]
        return Audit(x, p["kabs"] * x["Qg"] / 1000, cleared_pmol_kg_min * p["BW"] / PMOL_PER_U)

    def _advance(self, insulin_u: Floats, plasma_mgdl: Floats) -> None:
        parts = self._of_2013 or self._has_a_day, self._has_glucagon
        if self._substeps == 1:
            advance_by_minutes(self._arrays, insulin_u, plasma_mgdl, *parts)
        else:
            advance_finely(self._arrays, insulin_u, plasma_mgdl, *parts, self._substeps)
