"""Controllers written for one patient, or for simglucose, run over a batch: one instance a lane."""

import warnings
from collections import namedtuple
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from base.errors import InputError, PatientError, PluginError, blaming
from base.settings.plugins import Plugin
from sim.devices.device import require_dose
from sim.history import Weights
from sim.protocol import Dose, Observation, Setup
from sim.risk import risk

SimglucoseObservation = namedtuple("SimglucoseObservation", ["CGM"])
_START = datetime(2000, 1, 1)


def for_batch(plugin: Plugin, patients: Sequence[str]) -> Any:
    if not hasattr(plugin.factory, "decide"):
        return EachLane([Simglucose(plugin.create(), patient) for patient in patients], patients)
    if getattr(plugin.factory, "per_patient", False):
        return EachLane([plugin.create() for _ in patients], patients)
    return plugin.create()


class EachLane:
    """Hands each instance plain numbers in place of arrays."""

    def __init__(self, controllers: list[Any], patients: Sequence[str]) -> None:
        self._lanes = list(zip(controllers, patients, strict=True))
        if hasattr(controllers[0], "period_min"):
            self.period_min = controllers[0].period_min

    def start(self, setup: Setup) -> list[Any]:
        states = []
        for lane, (controller, patient) in enumerate(self._lanes):
            own = setup.of_lanes(
                lane,
                lanes=1,
                learn=partial(_learn_one, setup, lane),
                pasts=setup.pasts[lane : lane + 1],
            )
            with blaming(f"patient {patient}", PatientError):
                states.append(controller.start(own))
        return states

    def decide(self, seen: Observation, states: list[Any]) -> Dose:
        rows = zip(
            *(
                each.tolist() if isinstance(each, np.ndarray) else repeat(each)
                for each in vars(seen).values()
            ),
            strict=False,
        )
        orders = np.empty((len(states), 5))
        for lane, (controller, patient) in enumerate(self._lanes):
            with blaming(f"patient {patient}", PatientError):
                dose = controller.decide(Observation(*next(rows)), states[lane])
                require_dose(dose)
                glucagon_ug = 0.0 if dose.glucagon_ug is None else dose.glucagon_ug
                if any(np.size(each) != 1 for each in (dose.basal_u_h, dose.bolus_u, glucagon_ug)):
                    raise PluginError("returned an array as a dose; one patient takes one number")
                forecast_mgdl = np.nan if dose.forecast_mgdl is None else dose.forecast_mgdl
                parts = (
                    dose.basal_u_h,
                    dose.bolus_u,
                    bool(dose.fallback),
                    forecast_mgdl,
                    glucagon_ug,
                )
                orders[lane] = [np.asarray(part, dtype=float).item() for part in parts]
        return Dose(
            orders[:, 0], orders[:, 1], orders[:, 2] > 0, orders[:, 3], glucagon_ug=orders[:, 4]
        )


class SideBySide:
    """Variants of one controller, each on its own copy of the same lanes.

    They share the engine's cost per event, which is most of the cost for a small cohort.
    """

    def __init__(self, variants: Sequence[Plugin], patients: Sequence[str]) -> None:
        self._lanes = len(patients) // len(variants)
        self._controllers = [for_batch(each, patients[: self._lanes]) for each in variants]
        for name in ("period_min", "decides_at_announcements"):
            if len({getattr(each, name, None) for each in self._controllers}) > 1:
                raise InputError(f"an option that changes `{name}` cannot be tuned")
            if hasattr(self._controllers[0], name):
                setattr(self, name, getattr(self._controllers[0], name))

    def start(self, setup: Setup) -> list[Any]:
        own = slice(self._lanes)

        def learn(key: Any, fit: Callable[..., Weights]) -> Weights:
            return {name: each[..., own].copy() for name, each in setup.learn(key, fit).items()}

        one = setup.of_lanes(
            own,
            lanes=self._lanes,
            learn=learn,
            pasts=setup.pasts[own],
        )
        return [controller.start(one) for controller in self._controllers]

    def decide(self, seen: Observation, states: list[Any]) -> Dose:
        orders = np.zeros((3, len(states), self._lanes))
        for index, (controller, state) in enumerate(zip(self._controllers, states, strict=True)):
            own = slice(index * self._lanes, (index + 1) * self._lanes)
            parts: Any = (
                each[own] if isinstance(each, np.ndarray) else each for each in vars(seen).values()
            )
            dose = controller.decide(Observation(*parts), state)
            orders[0, index], orders[1, index] = dose.basal_u_h, dose.bolus_u
            if dose.glucagon_ug is not None:
                orders[2, index] = dose.glucagon_ug
        basal_u_h, bolus_u, glucagon_ug = orders.reshape(3, -1)
        return Dose(basal_u_h, bolus_u, glucagon_ug=glucagon_ug if glucagon_ug.any() else None)


def _learn_one(setup: Setup, lane: int, key: Any, fit: Callable[..., Weights]) -> Weights:
    weights = setup.pasts[lane].learn(key, lambda past: fit(past.history(), past.profile))
    return {name: np.array(values) for name, values in weights.items()}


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
