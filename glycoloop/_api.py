"""Everything that `glycoloop` exports."""

from importlib.metadata import version

from predictors.protocol import Predictor, Training
from sim.errors import GlycoloopError, InputError, PluginError
from sim.history import History
from sim.protocol import Controller, Dose, Observation, Profile, Setup
from studies.runner import run
from studies.store import load_study as load
from studies.study import Study

__version__ = version("glycoloop")
__all__ = [
    "Controller",
    "Dose",
    "GlycoloopError",
    "History",
    "InputError",
    "Observation",
    "PluginError",
    "Predictor",
    "Profile",
    "Setup",
    "Study",
    "Training",
    "load",
    "run",
]
