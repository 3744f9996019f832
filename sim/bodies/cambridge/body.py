"""The Cambridge body."""

from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings
from sim.bodies.cambridge.lanes import CambridgeLanes
from sim.bodies.cambridge.parameters import PARAMETERS
from sim.bodies.cambridge.population import CambridgePopulation
from sim.bodies.cambridge.steady_state import (
    infusion_mu_kg_min,
    insulin_that_holds,
    surplus_without_insulin,
)
from sim.bodies.parameters import Parameter
from sim.bodies.protocol import InsulinKind, Population, Values
from sim.bodies.tables import read_patients

_HEAD_START = {"fiasp": 0.26, "lyumjev": 0.53}  # fitted to the exposure in the first half hour


class Cambridge(Settings):
    """The model of Hovorka et al. 2004, with patients drawn around the values of Wilinska 2010."""

    parameters: ClassVar[dict[str, Parameter]] = PARAMETERS
    abilities: ClassVar[tuple[str, ...]] = ("needs", "exercise", "glucagon", "gut")
    population: ClassVar[Population] = CambridgePopulation()
    # Insulin acts for so long here that the dips after a day's meals add up.
    titration_dip_mgdl: ClassVar[float] = 25.0

    uptake: Literal[2010, 2004] = 2010
    """The form of the uptake that needs no insulin: saturating, or constant above 4.5 mmol/L."""

    def patients(self) -> dict[str, Any]:
        return read_patients(Path(__file__).parent / "data" / "patients.csv")

    def basal_u_h(self, p: Values) -> Floats:
        insulin_mu_l = insulin_that_holds(p, p["Gb"], of_2004=self.uptake == 2004)
        return 60 * infusion_mu_kg_min(p, insulin_mu_l) * p["BW"] / 1000

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> CambridgeLanes:
        return CambridgeLanes(p, glucose_mgdl, substeps, of_2004=self.uptake == 2004)

    def faster(self, p: Values, insulin: InsulinKind) -> Values:
        return {**p, "head_start": np.full_like(p["BW"], _HEAD_START[insulin])}

    def rules(self, p: Values) -> dict[str, Bools]:
        surplus = surplus_without_insulin(p, p["Gb"], of_2004=self.uptake == 2004)
        return {"an EGP0 above the uptake and renal loss at Gb, so as to need insulin": surplus > 0}
