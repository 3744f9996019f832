"""The event engine: one SimPy environment owns the time of a batch of lanes."""

from collections.abc import Callable, Generator, Iterable, Iterator
from enum import IntEnum
from functools import partial
from typing import cast

import numpy as np
import simpy
from simpy.events import EventPriority

from base.chance.streams import Streams
from base.kernels.arrays import Floats
from base.settings.units import MINUTES_PER_DAY
from sim.conditions import Conditions
from sim.devices.device import Device
from sim.devices.faults import Faults
from sim.devices.pump import Pens
from sim.devices.sensors import FingerSticks
from sim.heart.response import heart_traits
from sim.history import STEP_MIN, History
from sim.life.agenda import Agenda
from sim.life.exercise import draw_intensities, extra_bpm
from sim.life.meals import FAT_POTENCY, Menu, draw_menu
from sim.life.occasions import AS_LISTED
from sim.life.variability import UPDATE_MIN, Needs, Variability
from sim.patients.cohort import Cohort
from sim.protocol import Dose, Observation
from sim.senses import Alarm, Senses
from sim.trace import Trace

Process = Generator[simpy.Event, None, None]


class Phase(IntEnum):
    """The order of events within a minute. SimPy keeps priorities 0 and 1 for itself."""

    LIFE = 2
    FAULT = 3
    MEAL = 4
    DEVICE = 5
    RECORDING = 6


class Simulation:
    """A batch of lanes that runs from one decision to the next.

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
    ) -> None:
        conditions = conditions.for_twins() if lanes.twins else conditions
        duration_min, span, pump = conditions.duration_min, conditions.span, conditions.pump
        self.conditions, self._lanes = conditions, lanes
        self.trace = Trace(len(lanes), duration_min, conditions.sensor.period_min, span.start_min)
        self.bodies = conditions.start_bodies(lanes, streams)
        cgm, pumped = not isinstance(conditions.sensor, FingerSticks), not isinstance(pump, Pens)
        faults = Faults(conditions.faults, span, streams, cgm=cgm, pump=pumped)
        self._device = Device(lanes.names, pump, faults, self.trace)
        self._senses = senses = Senses(
            conditions, lanes, streams, (self.bodies, self._device, faults, self.trace), alarm
        )
        self._env = simpy.Environment()
        self._processes: list[Process] = []
        self._seen: Observation | None = None
        self.minute, self._ended = 0, False
        self._exercise_pct: Floats | None = None
        self._fatty_meals = np.zeros(len(lanes))
        menu = draw_menu(
            conditions.meals,
            conditions.counting_error,
            conditions.lapses,
            conditions.announced,
            lanes.values["BW"],
            conditions.people.traits(lanes.names),
            span,
            streams,
        )
        if lanes.twins:
            self._follow_the_records(menu)
        decisions = set(range(0, duration_min, decision_period_min))
        if decides_at_announcements:
            told = draw_intensities(conditions.exercise, span, streams, announced=True)
            decisions |= menu.announced.minutes() | {minute for minute, _ in told}
        for process in (
            *self._life(menu, streams),
            *(
                self._follow(f.changes, Phase.FAULT, f.change)
                for f in faults.of_sensor + faults.of_pump
            ),
            self._follow(menu.served, Phase.MEAL, self._serve),
            self._follow(menu.paced, Phase.MEAL, self._serve_paced),
            self._follow(menu.held_back, Phase.MEAL, partial(self.trace.add, "carbs_g")),
            self._follow(menu.released, Phase.MEAL, self._release),
            self._follow(menu.announced, Phase.MEAL, senses.announce),
            self._readings_and_decisions(decisions),
        ):
            self._start(process)

    def record(self) -> History:
        """Call before the first `advance`: the history fills with what the device sees."""
        steps = -(-self.conditions.duration_min // STEP_MIN)
        history = History(*np.zeros((5, steps, len(self._lanes))))
        self._start(self._recording(history))
        return history

    def advance(self) -> Observation | None:
        """Run to the next decision and return what the device then knows; None at the end."""
        env, end_min = self._env, self.conditions.duration_min
        self._seen = None
        while self._seen is None and not self._ended:
            # Pump and body run on until the next event of any kind.
            if (next_min := env.peek()) > self.minute:
                minutes = int(min(next_min, end_min)) - self.minute
                self.bodies.advance(self._device.deliver(self.minute, minutes))
                if next_min >= end_min:
                    self._end()
                    break
                self.minute += minutes
            env.step()
        return self._seen

    def order(self, dose: Dose) -> None:
        self._device.order(self.minute, dose)
        if dose.glucagon_ug is not None:
            self._senses.inject(self.minute, self._device.checked("glucagon_ug", dose.glucagon_ug))

    def _end(self) -> None:
        self._ended = True
        for process in self._processes:
            process.close()  # or it would hold on to the trace until the next garbage collection

    def _start(self, process: Process) -> None:
        self._processes.append(process)
        self._env.process(process)

    def _at(self, minute: int, phase: Phase) -> simpy.Event:
        """A timeout with a priority, which SimPy's own `Timeout` does not take."""
        event = simpy.Event(self._env)
        event._ok, event._value = True, None
        self._env.schedule(event, cast(EventPriority, phase), minute - self.minute)
        return event

    def _follow(
        self,
        agenda: Iterable[tuple[int, Floats]],
        phase: Phase,
        act: Callable[[int, Floats], None],
    ) -> Process:
        for minute, amounts in agenda:
            yield self._at(minute, phase)
            act(minute, amounts)

    def _follow_the_records(self, menu: Menu) -> None:
        """A twin's recorded food acts through its recorded glucose, so it is only noted."""
        c, rows, place = self.conditions, self.bodies.rows, self.bodies.place
        treatments = Agenda(len(place), c.duration_min)
        eats = np.flatnonzero((rows.carbs_g + rows.treatment_g).any(axis=1))
        minutes, meals_g = STEP_MIN * eats[:, None], rows.carbs_g[eats][:, place]
        menu.held_back.add(minutes, meals_g)
        if (late_min := 0 if c.announced == AS_LISTED else c.announced) is not None:
            menu.announced.add(np.maximum(minutes + int(late_min), 0), meals_g)
        treatments.add(minutes, rows.treatment_g[eats][:, place])
        self._start(self._follow(treatments, Phase.MEAL, self._treat_as_recorded))
        self.trace.scored_from_min = np.array([each.scored_from_min for each in self._lanes.twins])

    def _treat_as_recorded(self, minute: int, carbs_g: Floats) -> None:
        eaten_g = self.bodies.without_needless(carbs_g) if self.conditions.rescue else carbs_g
        self.trace.add("rescue_g", minute, eaten_g)

    def _serve(self, minute: int, carbs_g: Floats) -> None:
        self.bodies.serve(carbs_g)
        self.trace.add("carbs_g", minute, carbs_g)

    def _serve_paced(self, minute: int, carbs_g: Floats) -> None:
        self._release(minute, carbs_g)
        self.trace.add("carbs_g", minute, carbs_g)

    def _release(self, _: int, carbs_g: Floats) -> None:
        self.bodies.serve(carbs_g, within_the_minute=True)

    def _count_fat(self, _: int, change: Floats) -> None:
        self._fatty_meals += change

    def _life(self, menu: Menu, streams: Streams) -> Iterator[Process]:
        c = self.conditions
        yield self._gut_speeds(menu)
        if c.illness or c.variability != Variability() or any(m.kind == "fatty" for m in c.meals):
            yield self._follow(menu.fat, Phase.MEAL, self._count_fat)
            yield self._needs(Needs(c.variability, c.illness, c.body, self._lanes, c.span, streams))
        if c.exercise:
            yield self._exercise(streams)
            told = draw_intensities(c.exercise, c.span, streams, announced=True)
            yield self._follow(told, Phase.LIFE, self._device.announce_exercise)

    def _gut_speeds(self, menu: Menu) -> Process:
        speed = np.ones(len(self._lanes))
        for (minute, begun), (_, total) in zip(menu.begun, menu.speed, strict=True):
            yield self._at(minute, Phase.LIFE)
            speed = np.where(begun > 0, total / np.maximum(begun, 1), speed)
            self.bodies.pace_gut(speed)

    def _needs(self, needs: Needs) -> Process:
        for minute in range(0, self.conditions.duration_min, UPDATE_MIN):
            yield self._at(minute, Phase.LIFE)
            potency, *others = needs.at(minute)
            self.bodies.feel(
                np.where(self._fatty_meals > 0, FAT_POTENCY * potency, potency), *others
            )

    def _exercise(self, streams: Streams) -> Process:
        c, age_years = self.conditions, self._lanes.values["age"]
        resting_bpm = heart_traits(self._lanes).resting_bpm
        self.bodies.exert(np.zeros(len(self._lanes)), resting_bpm)
        for minute, intensity_pct in draw_intensities(c.exercise, c.span, streams, announced=False):
            yield self._at(minute, Phase.LIFE)
            self.bodies.exert(extra_bpm(intensity_pct, resting_bpm, age_years), resting_bpm)
            self._exercise_pct = intensity_pct

    def _readings_and_decisions(self, decisions: set[int]) -> Process:
        log, period_min = self._device.open_log(), self.trace.period_min
        for minute in sorted(decisions.union(self.trace.minutes.tolist())):
            yield self._at(minute, Phase.DEVICE)
            row, late_min = divmod(minute, period_min)
            if not late_min:
                self._senses.read(row, minute)
                if self._exercise_pct is not None:
                    self.trace["exercise_pct"][row] = self._exercise_pct
            if minute in decisions:
                self._seen = self._device.observe(minute, log)

    def _recording(self, history: History) -> Process:
        before = self.conditions.schedule(self._lanes).at(self.trace.start_min - 1).profile
        log = self._device.open_log(before.basal_u_h * STEP_MIN / 60)
        history.minute_of_day[:] = (
            self.trace.start_min + STEP_MIN * np.arange(len(history))[:, None]
        ) % MINUTES_PER_DAY
        for step in range(len(history)):
            yield self._at(step * STEP_MIN, Phase.RECORDING)
            self._device.record(self.minute, log, history, step)
