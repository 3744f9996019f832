"""Roughly how long a scenario takes on one core, without compiling. Measured on a Zen 4."""

from base.settings.units import MINUTES_PER_DAY
from scenarios.arms import Arm
from scenarios.schema import Scenario
from studies.storage.manifest import Chunk

_START_S = 2.0
_DAY_OF_A_CHUNK_S = 0.015  # Python's share, which is the same for any number of lanes
_ONE_BY_ONE_LANE_DAY_S = 0.01
_FIT_S = {"hdwnn": 0.07, "hdfwnn": 0.2, "blend": 1.0}
_USUAL_FIT_S, _DETECTOR_S, _MATCHING_S = 0.02, 5.0, 45.0
_CLINIC_OF_A_CHUNK_S, _CLINIC_OF_A_PATIENT_S = 0.4, 0.005


def fit_s(predictor: str) -> float:
    """On a week of readings."""
    return _FIT_S.get(predictor, _USUAL_FIT_S)


def patient_s(scenario: Scenario, arm: Arm) -> float:
    """What each further patient adds to an arm."""
    learning_s, day_s = arm.stack.built_in.effort_s(fit_s)
    day_s += _ONE_BY_ONE_LANE_DAY_S * arm.stack.traits.per_patient
    return learning_s + day_s * scenario.replicates * scenario.duration_min / MINUTES_PER_DAY


def shared_s(scenario: Scenario) -> float:
    """The part that workers can share."""
    whole = Chunk(range(scenario.patient_count), range(len(scenario.arms)))
    return chunk_s(scenario, whole) - chunk_s(scenario, Chunk(range(0), range(1)))


def arm_s(scenario: Scenario, arm: Arm, patients: int) -> float:
    """In one chunk."""
    days = scenario.duration_min / MINUTES_PER_DAY
    training_s = _DETECTOR_S * bool(arm.keys.detector)
    return training_s + _DAY_OF_A_CHUNK_S * days + patients * patient_s(scenario, arm)


def chunk_s(scenario: Scenario, chunk: Chunk) -> float:
    arms, patients = list(scenario.arms.values()), len(chunk.patients)
    clinic_s = _CLINIC_OF_A_CHUNK_S + _CLINIC_OF_A_PATIENT_S * patients
    own_s = sum(arm_s(scenario, arms[k], patients) for k in chunk.arms)
    return own_s + clinic_s * (scenario.therapy == "titrated")


def estimate_s(scenario: Scenario, chunks: list[Chunk]) -> float:
    once_s = _START_S + _MATCHING_S * scenario.awaits_matching
    return once_s + sum(chunk_s(scenario, each) for each in chunks)
