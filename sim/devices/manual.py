"""A pump whose automation is off at times."""

from dataclasses import replace
from typing import Any

import numpy as np

from sim.devices.device import Device, require_dose
from sim.protocol import Dose, Observation, Schedule
from sim.trace import MANUAL


class ManualMode:
    """It begins and ends at decisions, so that no meal gets two boluses, or none. The controller
    goes on being asked, and sees what the pump has given."""

    def __init__(self, device: Device, schedule: Schedule, lanes: int) -> None:
        self._device, self._schedule = device, schedule
        self.is_on = np.zeros(lanes, dtype=bool)
        self._to_note = self.is_on, 0
        device.trace.provide([MANUAL], 0.0)

    def note(self, minute: int) -> None:
        """Up to the next regular decision, or as far as the trace reaches so far."""
        trace, (is_on, until_min) = self._device.trace, self._to_note
        first, last = (trace.place(k + trace.period_min - 1) for k in (minute, until_min))
        trace[MANUAL][first:last] = is_on

    def take_over(self, seen: Observation, period_min: int) -> None:
        """Before the controller decides."""
        device, minute = self._device, seen.minute
        wanted = np.logical_or.reduce([each.active for each in device.faults.of_automation])
        self.is_on = wanted if seen.due is None else np.where(seen.due, wanted, self.is_on)
        if seen.due is None:
            self._to_note = wanted, minute + period_min
            self.note(minute)
        if np.count_nonzero(self.is_on):
            own = self._schedule.at(seen.minute_of_day).profile
            device.set_rate(own.basal_u_h, self.is_on)
            meal_u = self.is_on * seen.announced_g / own.carb_ratio_g_u
            device.bolus(minute, meal_u, is_decided=True)

    def carried_out(self, dose: Dose) -> Dose:
        """What is left of the controller's order."""
        if not np.count_nonzero(self.is_on):
            return dose
        device = self._device
        kept: dict[str, Any] = {"basal_u_h": device.basal_u_h}
        kept |= dict.fromkeys(("bolus_u", "glucagon_ug", "advise_carbs_g"), 0.0)
        changed: dict[str, Any] = {
            name: np.where(self.is_on, instead, device.checked(name, ordered))
            for name, instead in kept.items()
            if (ordered := getattr(require_dose(dose), name)) is not None
        }
        return replace(dose, **changed)
