"""The built-in detectors."""

from predictors.detectors.evolved_networks import NnGa, PsoNn
from predictors.detectors.fuzzy import Fis, MrFis
from predictors.detectors.least_squares import ElmDetector, Lmr, NnLm

__all__ = ["ElmDetector", "Fis", "Lmr", "MrFis", "NnGa", "NnLm", "PsoNn"]
