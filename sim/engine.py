"""The event engine: a clock, a world, and the steps that change the world when they are due."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from base.chance.streams import Streams
from base.copying import Forkable, copied
from base.kernels.arrays import Floats
from base.kernels.steps import Routine, Step
from base.settings.units import MINUTES_PER_DAY
from sim.behaviours.acting import Acting, start_life
from sim.clock import Clock
from sim.conditions import Conditions
from sim.devices.device import Device, require_dose
from sim.devices.manual import ManualMode
from sim.future import Future
from sim.history import STEP_MIN, History
from sim.life.agenda import Agenda
from sim.life.variability import UPDATE_MIN
from sim.patients.cohort import Cohort
from sim.protocol import Dose, Observation, Regimen
from sim.senses import Alarm, senses
from sim.trace import Trace
from sim.world import World


class Simulation(Forkable):
    """A batch of lanes that runs from one decision to the next. Between those it is plain data.

    Built-in steps are compiled, and run on until the clock has something for Python to do.

    seen = simulation.advance()
    while seen is not None:
        simulation.order(Dose(...))
        seen = simulation.advance()
    """

    def __init__(
        self,
        conditions: Conditions,
        lanes: Cohort,
        streams: Streams,
        decision_period_min: int,
        alarm: Alarm | None = None,
        *,
        decides_at_announcements: bool = False,
        is_automated: bool = True,
        regimens: list[Regimen] | None = None,
        bodies: Any = None,
        new_trace: Callable[..., Trace] = Trace,
    ) -> None:
        """`regimens` may grow until the first order. `bodies` stand in for the conditions'."""
        conditions = lanes.origin.lived(conditions)
        self._world = world = conditions.start_world(lanes, streams, bodies, new_trace)
        self.trace, self.schedule, end_min = world.trace, world.schedule, conditions.duration_min
        self._period_min, self._prompt = decision_period_min, decides_at_announcements
        life = start_life(conditions.life(alarm.waking if alarm else None), world)
        self._listeners = [each for each in life if each.listens("on_announcement")]
        self._advised = [each for each in life if each.listens("on_advice")]
        self._regimens = [] if regimens is None else regimens
        may_stop = is_automated and world.device.faults.of_automation
        self.manual = ManualMode(world.device, world.schedule, len(lanes)) if may_stop else None

        needs = conditions.needs(world)
        self.future = Future(world, needs, life)

        # Within a minute, things happen in the order in which they are planned here.
        self._clock, self._routine = Clock(), Routine()
        self._steps: list[Callable[[int], object] | None] = []
        self._for_decisions: list[int] = []
        self._decides, reading_min = True, self.trace.period_min
        self._repeat(1, world.device.delivering)
        if world.living.needs_python:
            touched = {k for each in life if each.listens("minutes") for k in each.minutes}
            touched |= {*range(0, end_min, reading_min), *range(0, end_min, UPDATE_MIN)}
            self._plan(tuple(sorted(touched)), world.living.at)
        if needs:
            self._repeat(UPDATE_MIN, needs.feeling(world.living.reach))
        if any(world.device.faults):
            self._repeat(1, world.device.faults.changing())
        for acting in (each for each in life if each.listens("minutes")):
            self._plan_its_minutes(acting)
        if world.living.needs_python:
            self._repeat(reading_min, world.living.at)
        for step in senses(conditions, world, alarm):
            self._repeat(reading_min, step)
        for acting in (each for each in life if not each.listens("minutes")):
            self._repeat(reading_min, acting.compiled or acting.step)
        if world.device.faults.of_pump or conditions.behaviours or world.effort:
            self._repeat(reading_min, world.noting_states())
        self._wake_to_decide(range(0, end_min, decision_period_min))
        # This also lets Python hear Ctrl-C, which it does only when awake.
        self._plan(range(0, end_min, MINUTES_PER_DAY), self.trace.keep_up)
        if self.manual:
            self._plan(range(0, end_min, MINUTES_PER_DAY), self.manual.note)
        self._plan((end_min,))

    @property
    def minute(self) -> int:
        return self._world.minute

    @property
    def has_ended(self) -> bool:
        return self._clock.minute == self.trace.duration_min

    def record(self) -> History:
        """Call before the first `advance`: the history fills with what the device sees."""
        world, start_min = self._world, self._world.device.start_min
        minutes = range(0, self.trace.duration_min, STEP_MIN)
        history = History(*np.zeros((5, len(minutes), len(world.lanes))))
        history.minute_of_day[:] = (start_min + np.array(minutes)[:, None]) % MINUTES_PER_DAY
        before = self.schedule.at(start_min - 1).profile
        self._repeat(STEP_MIN, world.device.recording(history, before.basal_u_h * STEP_MIN / 60))
        return history

    def leave_to(self, controller: Callable[[Device], Step]) -> None:
        """Call before the first `advance`, which then runs to the end. The controller's step is
        taken every minute, and itself knows when to decide."""
        self._decides = False
        for place in self._for_decisions:
            self._clock.timetables[place] = ()
        self._repeat(1, controller(self._world.device))

    def advance(self) -> Observation | None:
        """Run to the next decision and return what the device then knows; None at the end."""
        world, device, clock, routine = self._world, self._world.device, self._clock, self._routine
        end_min = self.trace.duration_min
        while clock.minute < end_min:
            due = clock.tick()
            if (minute := clock.minute) == end_min:
                routine.run_to(end_min, 1)
                world.living.at(end_min)
                break
            world.minute = minute
            for place in due:
                if step := self._steps[place]:
                    routine.run_to(minute, place)
                    step(minute)
                    if world.announcements_g:
                        self._pass_on_announcements()
            routine.run_to(minute + 1, 0)
            is_extra = minute % self._period_min != 0
            is_due = not is_extra or (self._prompt and device.heard_at_min == minute)
            if is_due and self._decides:
                seen = device.observe(minute, is_extra)
                if self.manual:
                    self.manual.take_over(seen, self._period_min)
                return seen
        return None

    def order(self, dose: Dose) -> None:
        world = self._world
        if self._regimens:
            self._fill_depots()
        if self.manual:
            dose = self.manual.carried_out(dose)
        world.device.order(world.minute, dose)
        if dose.glucagon_ug is not None:
            world.inject(world.device.checked("glucagon_ug", dose.glucagon_ug))
        if dose.advise_carbs_g is not None:
            carbs_g = world.device.checked("advise_carbs_g", dose.advise_carbs_g)
            for acting in self._advised if carbs_g.any() else ():
                acting.hear("on_advice", carbs_g)
            self._pass_on_announcements()

    def look_ahead(self, steps: int, dose: Dose | None = None) -> Floats:
        """Plasma glucose every five minutes from now on, in a copy of the bodies alone.

        They get `dose` exactly, or else the scheduled basal, and any bolus that is already ordered.
        Long-acting insulin goes on being released, and takes the place of the schedule.
        """
        world, device = self._world, self._world.device
        bodies, shape = copied(world.bodies, {}), (steps, STEP_MIN, len(world.lanes))
        self._fill_depots()
        if dose is None:
            insulin_u = self.future.basal_u(steps * STEP_MIN).reshape(shape)
        else:
            require_dose(dose)
            insulin_u = np.full(shape, device.checked("basal_u_h", dose.basal_u_h) / 60)
            insulin_u[0, 0] += device.checked("bolus_u", dose.bolus_u)
            if dose.glucagon_ug is not None and np.any(dose.glucagon_ug):
                world.inject_into(bodies, device.checked("glucagon_ug", dose.glucagon_ug))
            if dose.advise_carbs_g is not None:
                bodies.serve(device.checked("advise_carbs_g", dose.advise_carbs_g))
            given_u = dose.long_acting_u
            injected_u = None if given_u is None else device.long_acting(given_u)
            if injected_u is not None or device.depot.in_use.any():
                released_u = device.depot.foreseen_u(world.minute, steps * STEP_MIN, injected_u)
                insulin_u += released_u.reshape(shape)
        insulin_u[0, 0] += device.boluses.due_u
        levels_mgdl = np.empty((steps, len(world.lanes)))
        for level_mgdl, own_u in zip(levels_mgdl, insulin_u, strict=True):
            bodies.advance(own_u)
            level_mgdl[:] = bodies.plasma_mgdl
        return levels_mgdl

    def _plan(self, minutes: Sequence[int], step: Callable[[int], object] | None = None) -> None:
        """Wake Python at these minutes."""
        self._clock.timetables.append(minutes)
        self._steps.append(step)
        self._routine.leave_a_place()

    def _repeat(self, every_min: int, step: Callable[[int], object]) -> None:
        if isinstance(step, Step):
            self._clock.timetables.append(())
            self._steps.append(None)
            self._routine.add(every_min, step)
        else:
            self._plan(range(0, self.trace.duration_min, every_min), step)

    def _wake_to_decide(self, minutes: Sequence[int]) -> None:
        self._for_decisions.append(len(self._steps))
        self._plan(minutes)

    def _plan_its_minutes(self, acting: Acting) -> None:
        if not acting.compiled:
            self._plan(acting.minutes, acting.step)
            return
        self._repeat(1, acting.compiled)
        if self._listeners:
            told = acting.announcements
            self._plan(told.minutes, partial(_pass_on, self._world, told))
        elif self._prompt:
            self._wake_to_decide(acting.announcements.minutes)

    def _fill_depots(self) -> None:
        while self._regimens:
            self._world.device.start_on(self._world.minute, self._regimens.pop(0))

    def _pass_on_announcements(self) -> None:
        for carbs_g in tuple(self._world.announcements_g):
            for acting in self._listeners:
                acting.hear("on_announcement", carbs_g)
        self._world.announcements_g.clear()


def _pass_on(world: World, announced: Agenda, minute: int) -> None:
    world.announcements_g.append(announced[minute])
