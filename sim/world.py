"""What a run is made of: bodies, devices and their trace, at the present minute."""

from collections.abc import Callable
from typing import Any

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.model import Span
from sim.devices.device import Device
from sim.heart.response import heart_traits
from sim.life.exercise import Effort, extra_bpm
from sim.life.meals import FAT_POTENCY
from sim.life.sleep import Slumber
from sim.life.variability import Needs
from sim.patients.cohort import Cohort
from sim.protocol import Schedule


class World:
    def __init__(
        self,
        lanes: Cohort,
        streams: Streams,
        schedule: Schedule,
        bodies: Any,
        device: Device,
        require: Callable[[str, str], None],
    ) -> None:
        """`require` refuses an ability that these bodies lack."""
        self.lanes, self.streams, self.schedule = lanes, streams, schedule
        self.bodies, self.device, self.trace, self._require = bodies, device, device.trace, require
        self.span = Span(self.trace.duration_min, self.trace.start_min)
        self.minute = 0
        self.fatty_meals = np.zeros(len(lanes))
        """How many are still weakening insulin."""
        self.announcements_g: list[Floats] = []
        """Those that the behaviours have yet to hear of."""
        self.effort: Effort | None = None
        self.announced_effort = Effort(len(lanes))
        self.slumber: Slumber | None = None

    def feel(self, needs: Needs) -> None:
        potency, *others = needs.at(self.minute)
        self.bodies.feel(np.where(self.fatty_meals > 0, FAT_POTENCY * potency, potency), *others)

    def allow_exercise(self) -> None:
        """From minute 0: a body then takes other sums, which must not wait for some lane to run."""
        self.effort, self._resting_bpm = Effort(len(self.lanes)), heart_traits(self.lanes)[0]
        self.exert(self.effort.total_pct)

    def exert(self, intensity_pct: Floats) -> None:
        resting_bpm, age_years = self._resting_bpm, self.lanes.values["age"]
        self.bodies.exert(extra_bpm(intensity_pct, resting_bpm, age_years), resting_bpm)

    def inject(self, glucagon_ug: Floats) -> None:
        if glucagon_ug.any():
            self.inject_into(self.bodies, glucagon_ug)
            self.trace.provide(["glucagon_ug"], 0.0)
            self.trace.add("glucagon_ug", self.minute, glucagon_ug)

    def inject_into(self, bodies: Any, glucagon_ug: Floats) -> None:
        self._require("glucagon", "a dose of glucagon")
        bodies.inject(glucagon_ug)

    def note_states(self) -> None:
        """In the row of this reading, once everybody has acted."""
        for ongoing in self.device.faults.of_pump:
            self.trace.row("pump_fault", self.minute)[ongoing.active] = 1
        if self.effort:
            self.trace.row("exercise_pct", self.minute)[:] = self.effort.total_pct
