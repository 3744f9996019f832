"""Everything that `glycoloop` exports."""

from importlib.metadata import version

from base.errors import GlycoloopError, InputError, PluginError
from controllers.mpc.explanation import Explanation
from controllers.policy import Policy
from dashboard.notebook import figure
from predictors.detectors.features import Signals
from predictors.detectors.protocol import Detector, SequentialDetector
from predictors.protocol import Predictor, Training
from records.ecg.files import Waveform
from records.reader import read_record
from sim.history import History
from sim.protocol import Controller, Dose, Observation, Profile, Setup
from studies.evaluations.detection import detect
from studies.evaluations.diaries.scoring import diary
from studies.evaluations.forecaster import Forecaster
from studies.evaluations.forecasting import forecast
from studies.results.evaluation import Evaluation
from studies.results.opening import load
from studies.results.study import Study
from studies.running.runner import run
from studies.running.session import Session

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
    "SequentialDetector",
    "Session",
    "Setup",
    "Signals",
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
