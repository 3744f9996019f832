"""Usual care on pens: long-acting insulin once a day, and a calculated bolus with each meal."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY, ClockTime
from controllers.basal_bolus import BolusCalculator
from controllers.traits import Traits
from sim.devices.depot import LongActing
from sim.devices.pump import Pens
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup


class Pen(BolusCalculator):
    """A daily long-acting injection of 24 hours' basal, and meal boluses in half units."""

    usual_traits: ClassVar[Traits] = replace(BolusCalculator.usual_traits, needs_pens=True)
    described_as: ClassVar[str] = "multiple daily injections"

    insulin: LongActing = "degludec"
    """`degludec`, `glargine-u100`, `glargine-u300`, `detemir` or `nph`. Their release curves are
    approximate."""
    injected_at_min: ClockTime = 22 * 60
    """When it is injected, on the days before the start too."""

    def idle_options(self, conditions: Any) -> Iterator[tuple[str, str]]:
        usual = Pens().long_acting
        if getattr(conditions.pump, "long_acting", usual) not in (usual, self.insulin):
            yield "insulin", f"this arm injects {self.insulin}, whatever `pump.long_acting` says"

    def start(self, setup: Setup) -> tuple[Setup, Floats]:
        self.join(setup)
        dose_u = np.rint(24 * setup.profile.basal_u_h * 2) / 2
        setup.start_on_long_acting(dose_u, self.injected_at_min, self.insulin)
        return setup, dose_u

    def decide(self, seen: Observation, state: tuple[Setup, Floats]) -> Dose:
        setup, dose_u = state
        since_min = (seen.minute_of_day - self.injected_at_min) % MINUTES_PER_DAY
        injects = seen.minute % STEP_MIN == 0 and since_min < STEP_MIN
        return Dose(0.0, self._bolus_u(seen, setup), long_acting_u=dose_u if injects else None)
