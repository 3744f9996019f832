"""Controllers that were written for simglucose."""

import warnings
from collections import namedtuple
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from sim.protocol import Dose, Setup
from sim.risk import risk

SimglucoseObservation = namedtuple("SimglucoseObservation", ["CGM"])
_START = datetime(2000, 1, 1)


class Simglucose:
    """A class with `policy(observation, reward, done, **info)`, whose rates are in U/min.

    Its `info` holds the patient's name, which simglucose's controllers use to look up therapy
    settings, and never the true glucose or state.
    """

    def __init__(self, controller: Any, patient: str) -> None:
        self._controller, self._patient = controller, patient
        self._risk: float | None = None

    def start(self, setup: Setup) -> Setup:
        table = getattr(self._controller, "quest", None)  # as in simglucose's BBController
        if self._patient not in list(getattr(table, "Name", [self._patient])):
            warnings.warn(
                "this simglucose controller has no settings for some of the patients. BBController "
                "then takes an adult's, which overdose children; use `basal-bolus` instead.",
                stacklevel=1,
            )
        if hasattr(self._controller, "reset"):
            self._controller.reset()
        return setup

    def decide(self, seen: Any, setup: Setup) -> Dose:
        if np.isnan(
            seen.cgm_mgdl
        ):  # simglucose always has a reading, so its controllers expect one
            return Dose(setup.profile_at(seen.minute).basal_u_h)
        period_min, now = setup.sensor_period_min, risk(np.array([seen.cgm_mgdl])).item()
        reward, self._risk = 0.0 if self._risk is None else self._risk - now, now
        action = self._controller.policy(
            SimglucoseObservation(seen.cgm_mgdl),
            reward,
            False,
            sample_time=period_min,
            patient_name=self._patient,
            meal=seen.announced_g / period_min,
            time=_START + timedelta(minutes=seen.minute + seen.start_min),
        )
        basal_u_min, bolus_u_min = (
            (action.basal, action.bolus) if hasattr(action, "basal") else action
        )
        # simglucose's pump takes a negative rate as zero, and its own PID relies on that.
        return Dose(np.maximum(basal_u_min, 0) * 60, np.maximum(bolus_u_min, 0) * period_min)
