"""Therapy settings as a clinic finds them: from weight, then from weeks of readings and logs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from base.chance.streams import Streams
from base.kernels.arrays import Bools, Floats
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
    basal_u_h: Floats
    carb_ratio_g_u: Floats
    daily_u: Floats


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
    daily_u = _FIRST_U_KG * patients.values["BW"]
    found = Prescription(daily_u / 48, 450 / daily_u, daily_u)
    for visit, step in enumerate(_VISIT_STEPS):
        streams = Streams.named(seed, patients.names, [f"clinic {visit}"] * len(patients))
        history = recorded(USUAL_CARE, week, _with(patients.without_habits(), found), streams, ())
        found = review(history, found, step)
    return _with(patients, found)


def review(week: History, old: Prescription, step: float) -> Prescription:
    """Lows come first: a setting is only made stronger if it caused none to speak of."""
    daily_u = STEPS_PER_DAY * (week.basal_u + week.bolus_u).T.copy().mean(axis=1)
    basal_u_h = _moved(old.basal_u_h, *_judge_nights(week), step)
    return Prescription(basal_u_h, _moved(old.carb_ratio_g_u, *_judge_meals(week), step), daily_u)


def _moved(setting: Floats, up: Bools, down: Bools, step: float) -> Floats:
    return np.where(up, setting * (1 + step), np.where(down, setting / (1 + step), setting))


def _judge_nights(week: History) -> tuple[Bools, Bools]:
    """Where the basal rate is to rise, and where to fall."""
    hour = week.minute_of_day[:, 0] / 60
    night_mgdl, morning_mgdl = (week.cgm_mgdl[(hour >= start) & (hour < 7)] for start in (2, 5))
    lows = (night_mgdl < 70).sum(axis=0) / np.isfinite(night_mgdl).sum(axis=0).clip(1)
    fasting_mgdl = _medians(morning_mgdl)
    down = np.isfinite(fasting_mgdl) & (lows > _MOST_NIGHT_LOWS) | (fasting_mgdl < _FASTING_MGDL[0])
    return ~down & (fasting_mgdl > _FASTING_MGDL[1]), down


def _judge_meals(week: History) -> tuple[Bools, Bools]:
    """Likewise for the carb ratio."""
    lanes, rows = np.nonzero(week.carbs_g[:-_FOLLOWED_STEPS].T > 0)
    meals = np.bincount(lanes, minlength=week.carbs_g.shape[1])
    later_mgdl = np.full((meals.max(initial=1), len(meals)), np.nan)
    in_turn = np.arange(len(lanes)) - np.searchsorted(lanes, lanes)
    later_mgdl[in_turn, lanes] = week.cgm_mgdl[rows + 3 * _HOUR, lanes]
    typical_mgdl = _medians(later_mgdl)
    spans_mgdl = sliding_window_view(week.cgm_mgdl, _FOLLOWED_STEPS - _HOUR, axis=0)
    after_mgdl = spans_mgdl[rows + _HOUR, lanes]
    went_low, came_near = (
        np.bincount(lanes, (after_mgdl < level).sum(axis=1) >= 2, len(meals)) / meals.clip(1)
        for level in (70, _NEAR_LOW_MGDL)
    )
    up = np.isfinite(typical_mgdl) & ((went_low > _MOST_MEALS_WITH_LOWS) | (came_near > 0.5))
    return up, ~up & (came_near < 0.25) & (typical_mgdl > _AFTER_MEAL_MGDL)


def _medians(readings_mgdl: Floats) -> Floats:
    """Of each lane's known ones; NaN without any. NumPy's own takes lanes one by one, and warns."""
    ranked_mgdl, known = np.sort(readings_mgdl, axis=0), np.isfinite(readings_mgdl).sum(axis=0)
    middles = np.array([(known - 1) // 2, known // 2])
    return np.take_along_axis(ranked_mgdl, middles, axis=0).mean(axis=0)


def _with(patients: Cohort, prescription: Prescription) -> Cohort:
    basal_u_h, ratio_g_u, daily_u = prescription
    therapy = {PRESCRIBED_BASAL: basal_u_h, "CR": ratio_g_u, "TDI": daily_u, "CF": 1700 / daily_u}
    kept = {name: column for name, column in patients.values.items() if name != RULE_SHARE}
    return replace(patients, values=kept | therapy)
