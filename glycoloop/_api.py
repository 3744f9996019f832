"""Everything that `glycoloop` exports."""

from importlib.metadata import version

from predictors.detectors.protocol import Detector
from predictors.protocol import Predictor, Training
from sim.errors import GlycoloopError, InputError, PluginError
from sim.history import History
from sim.protocol import Controller, Dose, Observation, Profile, Setup
from studies.detection import detect
from studies.ecg.files import Waveform
from studies.evaluation import Evaluation
from studies.forecaster import Forecaster
from studies.forecasting import forecast
from studies.results import load
from studies.runner import run
from studies.study import Study

__version__ = version("glycoloop")
__all__ = [
    "Controller",
    "Detector",
    "Dose",
    "Evaluation",
    "Forecaster",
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
    "Waveform",
    "detect",
    "forecast",
    "load",
    "run",
]
