"""The built-in detectors."""

from predictors.detectors.evidence import Evidence
from predictors.detectors.evolved_networks import NnGa, PsoNn
from predictors.detectors.fuzzy import Fis, MrFis
from predictors.detectors.least_squares import ElmDetector, Lmr, NnLm
from predictors.detectors.polynomials import Fr, Gp, GpFr, Sr
from predictors.detectors.yardsticks import AlwaysOn, Cgm, Clock

__all__ = [
    "AlwaysOn",
    "Cgm",
    "Clock",
    "ElmDetector",
    "Evidence",
    "Fis",
    "Fr",
    "Gp",
    "GpFr",
    "Lmr",
    "MrFis",
    "NnGa",
    "NnLm",
    "PsoNn",
    "Sr",
]
