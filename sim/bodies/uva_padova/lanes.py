"""The state of a batch of UVa/Padova patients."""

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from sim.bodies.compiled import CompiledLanes
from sim.bodies.protocol import Audit, Values
from sim.bodies.reach import NEEDS
from sim.bodies.uva_padova.extensions import ExtraParameters, ExtraState
from sim.bodies.uva_padova.gut import Eating, Gut, GutParameters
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
        self._told[NEEDS] = of_2013  # its additions are worked out with the day's effects
        fixed = [
            Blocks(k, self.lanes, values) for k in (GutParameters, Parameters, ExtraParameters)
        ]
        step = advance_by_minutes if substeps == 1 else advance_finely
        self._set_going(step, Arrays, fixed, substeps)

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return self._states[Gut]["Qs2"], self._exertion["Y"]

    def audit(self) -> Audit:
        p, x = self._p, self._amounts("X", "Gp_trend", "Gt_trend")
        cleared_pmol_kg_min = p["m4"] * x["Ip"] + p["m30"] * x["Il"]
        return Audit(x, p["kabs"] * x["Qg"] / 1000, cleared_pmol_kg_min * p["BW"] / PMOL_PER_U)
