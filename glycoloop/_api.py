"""Everything that `glycoloop` exports."""

from importlib.metadata import version

from controllers.mpc.explanation import Explanation
from controllers.policy import Policy
from dashboard.notebook import figure
from predictors.detectors.protocol import Detector
from predictors.protocol import Predictor, Training
from sim.errors import GlycoloopError, InputError, PluginError
from sim.history import History
from sim.protocol import Controller, Dose, Observation, Profile, Setup
from studies.detection import detect
from studies.diaries.scoring import diary
from studies.ecg.files import Waveform
from studies.evaluation import Evaluation
from studies.forecaster import Forecaster
from studies.forecasting import forecast
from studies.records.reader import read_record
from studies.results import load
from studies.runner import run
from studies.session import Session
from studies.study import Study

__version__ = version("glycoloop")
__all__ = [
    "Controller",
    "Detector",
    "Dose",
    "Evaluation",
    "Explanation",
    "Forecaster",
    "GlycoloopError",
    "History",
    "InputError",
    "Observation",
    "PluginError",
    "Policy",
    "Predictor",
    "Profile",
    "Session",
    "Setup",
    "Study",
    "Training",
    "Waveform",
    "detect",
    "diary",
    "figure",
    "forecast",
    "load",
    "read_record",
    "run",
]
