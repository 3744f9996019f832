"""What a run is made of: bodies, devices and their trace, at the present minute."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.kernels.arrays import Floats, inlined
from base.kernels.steps import Step
from base.settings.model import Span
from sim.bodies.living import living
from sim.devices.device import Device
from sim.heart.response import heart_traits
from sim.life.exercise import Effort, extra_bpm
from sim.life.sleep import Sleep, nights_of
from sim.patients.cohort import Cohort
from sim.protocol import Schedule
from sim.trace import GLUCAGON, Rows, row_at


class World:
    def __init__(
        self,
        lanes: Cohort,
        streams: Streams,
        schedule: Schedule,
        bodies: Any,
        device: Device,
        sleep: Sleep | None,
        require: Callable[[str, str], None],
    ) -> None:
        """`require` refuses an ability that these bodies lack."""
        self.lanes, self.streams, self.schedule = lanes, streams, schedule
        self.device, self.trace, self._require = device, device.trace, require
        self.living = living(bodies, device.insulin_u)
        self.span = Span(self.trace.duration_min, self.trace.start_min)
        self.minute = 0
        self.fatty_meals = np.zeros(len(lanes))
        """How many are still weakening insulin."""
        self.announced_at_min = np.full(len(lanes), -np.inf)
        self.announcements_g: list[Floats] = []
        """Those that the behaviours in Python have yet to hear of."""
        self.effort: Effort | None = None
        self.announced_effort = Effort(len(lanes))
        self.has_nights = sleep is not None
        self.nights = nights_of(sleep, self.span, streams, lanes.names, self.trace)

    @property
    def bodies(self) -> Any:
        return self.living.at(self.minute)

    def allow_exercise(self) -> None:
        """From minute 0: a body then takes other sums, which must not wait for some lane to run."""
        self.effort, self._resting_bpm = Effort(len(self.lanes)), heart_traits(self.lanes)[0]
        self.exert(self.bodies, self.effort.total_pct)

    def exert(self, bodies: Any, intensity_pct: Floats) -> None:
        resting_bpm, age_years = self._resting_bpm, self.lanes.values["age"]
        bodies.exert(extra_bpm(intensity_pct, resting_bpm, age_years), resting_bpm)

    def inject(self, glucagon_ug: Floats) -> None:
        if glucagon_ug.any():
            self.inject_into(self.bodies, glucagon_ug)
            self.trace.provide([GLUCAGON], 0.0)
            self.trace.add(GLUCAGON, self.minute, glucagon_ug)

    def inject_into(self, bodies: Any, glucagon_ug: Floats) -> None:
        self._require("glucagon", "a dose of glucagon")
        bodies.inject(glucagon_ug)

    def noting_states(self) -> Step:
        """For each reading, once everybody has acted."""
        trace, effort = self.trace, self.effort or Effort(len(self.lanes))
        now = self.device.faults.effects.pump_faults, effort.total_pct
        return Step(_note, _States(*now, trace.rows, trace["pump_fault"], trace["exercise_pct"]))


class _States(NamedTuple):
    pump_faults: Floats
    effort_pct: Floats
    rows: Rows
    pump_fault: Floats
    exercise_pct: Floats


@inlined
def _note(minute: int, states: _States) -> None:
    """Zeros are not written, so that they take no memory."""
    row = row_at(states.rows, minute)
    for lane in range(len(states.effort_pct)):
        if states.pump_faults[lane]:
            states.pump_fault[row, lane] = 1.0
        if states.effort_pct[lane]:
            states.exercise_pct[row, lane] = states.effort_pct[lane]
