"""The state of a batch of Cambridge patients."""

import numpy as np

from base.kernels.arrays import Floats
from base.kernels.blocks import Blocks
from sim.bodies.cambridge.physiology import MG_PER_MMOL, Action, Glucose, Gut, Insulin, Parameters
from sim.bodies.cambridge.steady_state import infusion_mu_kg_min, initial_state, insulin_that_holds
from sim.bodies.cambridge.stepping import Arrays, advance_blocks
from sim.bodies.compiled import CompiledLanes
from sim.bodies.day import Plate
from sim.bodies.protocol import Audit, Values


class CambridgeLanes(CompiledLanes):
    def __init__(
        self, p: Values, glucose_mgdl: float | None, substeps: int, *, of_2004: bool
    ) -> None:
        start_mgdl = p["Gb"].copy() if glucose_mgdl is None else np.full_like(p["Gb"], glucose_mgdl)
        derived = {"Ib": insulin_that_holds(p, p["Gb"], of_2004=of_2004), "of_2004": of_2004}
        values = {**p, **initial_state(p, start_mgdl, of_2004=of_2004)}
        super().__init__(values, start_mgdl, Plate, (Gut, Insulin, Action, Glucose))
        self._mg_per_mmol_kg = MG_PER_MMOL * p["BW"] / p["AG"]
        fixed = Blocks(Parameters, self.lanes, {**p, **derived})
        self._set_going(advance_blocks, Arrays, [fixed], substeps)

    @property
    def heart_load(self) -> tuple[Floats, Floats]:
        return self._states[Gut]["D2"] * self._mg_per_mmol_kg, self._exertion["Y"]

    def audit(self) -> Audit:
        p, x = self._p, self._amounts("Q1_trend")
        leaving_mg_min = x["D2"] / (p["tG"] / self._life["gut_speed"]) * self._mg_per_mmol_kg
        return Audit(x, leaving_mg_min / 1000, infusion_mu_kg_min(p, x["I"]) * p["BW"] / 1000)
