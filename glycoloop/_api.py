"""Everything that `glycoloop` exports."""

from importlib.metadata import version

from base.chance.streams import Streams
from base.errors import GlycoloopError, InputError, PluginError, StudyWarning
from controllers.insulin_curve import insulin_left
from controllers.mpc.explanation import Explanation
from controllers.policy.controller import Policy
from controllers.traits import Traits
from dashboard.notebook import figure
from glycoloop._controller import controller
from glycoloop._paged import frontier, hazards, reproduce, trial, worst_case
from glycoloop._twin import twin
from predictors.briefing import Briefing, Forecast, Lessons
from predictors.detectors.features import Signals
from predictors.detectors.protocol import Detector, SequentialDetector
from predictors.protocol import Predictor, Training
from records.ecg.files import Waveform
from records.parsing.files import RecordFile
from records.protocol import Format
from records.reader import read_record
from sim.behaviours.person import Person
from sim.behaviours.protocol import Behaviour
from sim.bodies.equations import Equations, Inputs
from sim.bodies.parameters import Parameter
from sim.bodies.protocol import Audit, Body, Lanes
from sim.devices.depot import long_acting_release_u_h
from sim.devices.sensors import Sensor
from sim.history import History
from sim.protocol import Controller, Dose, Layer, Observation, Profile, Setup
from studies.checking.battery import check_controller
from studies.evaluations.detection import detect
from studies.evaluations.diaries.scoring import diary
from studies.evaluations.forecaster import Forecaster
from studies.evaluations.forecasting import forecast
from studies.learning.dataset import dataset
from studies.learning.training import train
from studies.paper.table import table
from studies.results.evaluation import Evaluation
from studies.results.opening import load
from studies.results.study import Study
from studies.running.bodies import check_model, cohort
from studies.running.runner import run
from studies.running.session import Session
from studies.tuning.search import tune

__version__ = version("glycoloop")
__all__ = [
    "Audit",
    "Behaviour",
    "Body",
    "Briefing",
    "Controller",
    "Detector",
    "Dose",
    "Equations",
    "Evaluation",
    "Explanation",
    "Forecast",
    "Forecaster",
    "Format",
    "GlycoloopError",
    "History",
    "InputError",
    "Inputs",
    "Lanes",
    "Layer",
    "Lessons",
    "Observation",
    "Parameter",
    "Person",
    "PluginError",
    "Policy",
    "Predictor",
    "Profile",
    "RecordFile",
    "Sensor",
    "SequentialDetector",
    "Session",
    "Setup",
    "Signals",
    "Streams",
    "Study",
    "StudyWarning",
    "Training",
    "Traits",
    "Waveform",
    "check_controller",
    "check_model",
    "cohort",
    "controller",
    "dataset",
    "detect",
    "diary",
    "figure",
    "forecast",
    "frontier",
    "hazards",
    "insulin_left",
    "load",
    "long_acting_release_u_h",
    "read_record",
    "reproduce",
    "run",
    "table",
    "train",
    "trial",
    "tune",
    "twin",
    "worst_case",
]
