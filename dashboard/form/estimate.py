"""Roughly how long a scenario takes on one core. The costs were measured on a Zen 4."""

from base.settings.units import MINUTES_PER_DAY
from scenarios.schema import Scenario
from studies.running.chunks import plan_chunks

_START_S = 3.0
_DAY_OF_A_CHUNK_S = 0.03  # Python's share, which is the same for any number of lanes
_PATIENT_DAY_S = {"mpc": 0.0012, "zone-mpc": 0.0016, "oref0": None}
_USUAL_PATIENT_DAY_S, _PREDICTED_PATIENT_DAY_S = 0.0005, 0.003
_FIT_S = {"hdfwnn": 0.3, "blend": 1.0}
_USUAL_FIT_S, _MPC_FIT_S, _DETECTOR_S = 0.06, 0.012, 5.0
_CLINIC_OF_A_CHUNK_S, _CLINIC_OF_A_PATIENT_S = 1.1, 0.02


def estimate_s(scenario: Scenario) -> float | None:
    """Without compiling. None with oref0, whose time is spent in Node."""
    days, patients = scenario.duration_min / MINUTES_PER_DAY, scenario.patient_count
    chunks, patient_days = len(plan_chunks(scenario, 1)), patients * scenario.replicates * days
    total_s = _START_S
    if scenario.therapy == "titrated":
        total_s += chunks * _CLINIC_OF_A_CHUNK_S + patients * _CLINIC_OF_A_PATIENT_S
    for arm in scenario.arms.values():
        if (day_s := _PATIENT_DAY_S.get(arm.controller.name, _USUAL_PATIENT_DAY_S)) is None:
            return None
        fit_s = _MPC_FIT_S * (arm.controller.name == "mpc")
        if predictor := getattr(arm.controller.options, "predictor", None):
            day_s, fit_s = _PREDICTED_PATIENT_DAY_S, _FIT_S.get(predictor.name, _USUAL_FIT_S)
        total_s += chunks * days * _DAY_OF_A_CHUNK_S + patient_days * day_s + patients * fit_s
        total_s += _DETECTOR_S * bool(arm.keys.detector)
    return total_s
