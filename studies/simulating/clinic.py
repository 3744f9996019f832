"""Therapy settings as a clinic finds them: from weight, then from weeks of readings and logs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.behaviours.rescue import Rescue
from sim.conditions import Conditions
from sim.devices.daily_profile import DailyProfile
from sim.devices.sensors import DexcomSensor, FingerSticks
from sim.devices.therapy_error import TherapyError
from sim.history import STEP_MIN, STEPS_PER_DAY, History
from sim.patients.cohort import PRESCRIBED_BASAL, RULE_SHARE, Cohort
from studies.simulating.loop import USUAL_CARE, recorded

_VISIT_STEPS = (0.2,) * 4 + (0.1,) * 4 + (0.05,) * 4  # how far a setting moves at each weekly visit
_FIRST_U_KG = 0.55
_FASTING_MGDL, _AFTER_MEAL_MGDL = (115, 145), 160
_MOST_NIGHT_LOWS, _MOST_MEALS_WITH_LOWS = 0.03, 0.1
_NEAR_LOW_MGDL = 100
_HOUR = 60 // STEP_MIN
_FOLLOWED_STEPS = 7 * _HOUR


class Prescription(NamedTuple):
    basal_u_h: float
    carb_ratio_g_u: float
    daily_u: float


def clinic_week(run_in: Conditions) -> Conditions:
    """A clinic lends a sensor to those who have none, and nobody sits out a low. It finds the
    person's own settings, on which a profile, errors and a cohort's own habits then act."""
    sensor = DexcomSensor() if isinstance(run_in.sensor, FingerSticks) else run_in.sensor
    return run_in.model_copy(
        update={
            "duration_min": 7 * MINUTES_PER_DAY,
            "daily_profile": DailyProfile(),
            "therapy_error": TherapyError(),
            "sensor": sensor,
            "rescue": run_in.rescue or Rescue(),
        }
    )


def titrated(week: Conditions, seed: int, patients: Cohort) -> Cohort:
    """The patients with their therapy, after twelve such weeks of usual care."""
    if patients.origin.lived(week).therapy == "table":
        return patients
    found = [Prescription(u / 48, 450 / u, u) for u in _FIRST_U_KG * patients.values["BW"]]
    for visit, step in enumerate(_VISIT_STEPS):
        streams = Streams.named(seed, patients.names, [f"clinic {visit}"] * len(patients))
        history = recorded(USUAL_CARE, week, _with(patients.without_habits(), found), streams, ())
        found = [review(history.lane(lane), own, step) for lane, own in enumerate(found)]
    return _with(patients, found)


def review(week: History, old: Prescription, step: float) -> Prescription:
    """Lows come first: a setting is only made stronger if it caused none to speak of."""
    basal_u_h, ratio_g_u, _ = old
    cgm_mgdl, hour = week.cgm_mgdl, week.minute_of_day / 60
    night_mgdl, morning_mgdl = (_known(cgm_mgdl[(hour >= start) & (hour < 7)]) for start in (2, 5))
    if len(morning_mgdl):
        fasting_mgdl = np.median(morning_mgdl)
        if np.mean(night_mgdl < 70) > _MOST_NIGHT_LOWS or fasting_mgdl < _FASTING_MGDL[0]:
            basal_u_h /= 1 + step
        elif fasting_mgdl > _FASTING_MGDL[1]:
            basal_u_h *= 1 + step

    meals = np.flatnonzero(week.carbs_g[:-_FOLLOWED_STEPS] > 0)
    later_mgdl = _known(cgm_mgdl[meals + 3 * _HOUR])
    if len(later_mgdl):
        after_mgdl = cgm_mgdl[meals[:, None] + np.arange(_HOUR, _FOLLOWED_STEPS)]
        went_low, came_near = (
            np.mean((after_mgdl < level).sum(axis=1) >= 2) for level in (70, _NEAR_LOW_MGDL)
        )
        if went_low > _MOST_MEALS_WITH_LOWS or came_near > 0.5:
            ratio_g_u *= 1 + step
        elif came_near < 0.25 and np.median(later_mgdl) > _AFTER_MEAL_MGDL:
            ratio_g_u /= 1 + step
    return Prescription(
        basal_u_h, ratio_g_u, STEPS_PER_DAY * float(np.mean(week.basal_u + week.bolus_u))
    )


def _known(readings_mgdl: Floats) -> Floats:
    return readings_mgdl[~np.isnan(readings_mgdl)]


def _with(patients: Cohort, prescriptions: list[Prescription]) -> Cohort:
    basal_u_h, ratio_g_u, daily_u = np.array(prescriptions).T.copy()
    therapy = {PRESCRIBED_BASAL: basal_u_h, "CR": ratio_g_u, "TDI": daily_u, "CF": 1700 / daily_u}
    kept = {name: column for name, column in patients.values.items() if name != RULE_SHARE}
    return replace(patients, values=kept | therapy)
