"""The two UVa/Padova bodies."""

from typing import Annotated, Any, ClassVar

from base.kernels.arrays import Bools, Floats
from base.settings.model import Settings, unless_usual
from base.settings.units import PERCENT
from sim.bodies.parameters import Parameter
from sim.bodies.protocol import InsulinKind, Population, Values
from sim.bodies.tables import read_patients
from sim.bodies.uva_padova.lanes import UvaPadovaLanes
from sim.bodies.uva_padova.parameters import PARAMETERS
from sim.bodies.uva_padova.population import TABLE, UvaPadovaPopulation
from sim.bodies.uva_padova.steady_state import derive_parameters

# What is added to ka1 (1/min), and the factor on ka2: fitted to the early and the late exposure.
_FASTER = {"fiasp": (0.009, 0.75), "lyumjev": (0.0195, 0.65)}


class UvaPadova2008(Settings):
    """The meal model of Dalla Man et al. 2007, as in the simulator of Kovatchev et al. 2009."""

    parameters: ClassVar[dict[str, Parameter]] = PARAMETERS
    abilities: ClassVar[tuple[str, ...]] = ("needs", "exercise", "glucagon", "gut")
    population: ClassVar[Population] = UvaPadovaPopulation()

    def patients(self) -> dict[str, Any]:
        return read_patients(TABLE)

    def basal_u_h(self, p: Values) -> Floats:
        return derive_parameters(p)["basal_u_h"]

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> UvaPadovaLanes:
        return UvaPadovaLanes(p, glucose_mgdl, substeps, of_2013=False)

    def faster(self, p: Values, insulin: InsulinKind) -> Values:
        added_per_min, factor = _FASTER[insulin]
        return {**p, "ka1": p["ka1"] + added_per_min, "ka2": factor * p["ka2"]}

    def rules(self, p: Values) -> dict[str, Bools]:
        derived = derive_parameters(p)
        return {
            "kmin no larger than kmax": p["kmin"] <= p["kmax"],
            "d smaller than b": p["d"] < p["b"],
            "a fasting steady state: k1 x Gb x Vg must exceed EGPb - 1": derived["Gtb"] > 0,
            "a basal uptake above 0 that tissue can sustain: adjust EGPb, k1 or Gb": (
                (derived["Vm0"] > 0) & (derived["Vm0"] < 0.5 * p["Km0"])
            ),
        }


class UvaPadova2013(UvaPadova2008):
    """The 2008 model with the body's own glucagon, and stronger insulin in hypoglycaemia."""

    extends: ClassVar[UvaPadova2008] = UvaPadova2008()

    action_in_lows_pct: Annotated[float, PERCENT.between(0, 500)] = unless_usual(100.0)
    """Scales each patient's `r1`, the rise of insulin action in hypoglycaemia."""

    def start(self, p: Values, glucose_mgdl: float | None, substeps: int) -> UvaPadovaLanes:
        p = {**p, "r1": p["r1"] * (self.action_in_lows_pct / 100)}
        return UvaPadovaLanes(p, glucose_mgdl, substeps, of_2013=True)
