"""Roughly how long a scenario takes on one core, without compiling. Measured on a Zen 4."""

from base.settings.units import MINUTES_PER_DAY
from scenarios.arms import Arm
from scenarios.schema import Scenario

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
    each_s = sum(patient_s(scenario, arm) for arm in scenario.arms.values())
    return scenario.patient_count * (
        each_s + _CLINIC_OF_A_PATIENT_S * (scenario.therapy == "titrated")
    )


def estimate_s(scenario: Scenario, chunks: int) -> float:
    arms = scenario.arms.values()
    chunk_s = len(arms) * _DAY_OF_A_CHUNK_S * scenario.duration_min / MINUTES_PER_DAY
    chunk_s += _CLINIC_OF_A_CHUNK_S * (scenario.therapy == "titrated")
    detectors = sum(bool(arm.keys.detector) for arm in arms)
    once_s = _START_S + detectors * _DETECTOR_S + _MATCHING_S * scenario.awaits_matching
    return once_s + chunks * chunk_s + shared_s(scenario)
