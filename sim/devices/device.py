"""The device between controller and body: it logs what it sees, and carries out orders."""

from typing import NamedTuple

import numpy as np

from base.chance.streams import Streams
from base.errors import PatientError, PluginError
from base.kernels.arrays import Bools, Floats, Ints, inlined, kernel
from base.kernels.steps import Act, Step
from sim.devices import works
from sim.devices.depot import MOST_U, Depot
from sim.devices.failing import Faults, Ongoing
from sim.devices.notes import keep_notes
from sim.devices.pump import Pens, Pump
from sim.devices.works import BASAL, FOR_THE_CONTROLLER, HR, READ_AT, Boluses, order_bolus
from sim.history import History
from sim.patients.cohort import Cohort
from sim.protocol import Dose, Observation, Regimen
from sim.trace import PUMP_LOG, Trace


class Device:
    """Its arrays are shared with compiled steps, and so change only in place."""

    def __init__(
        self,
        cohort: Cohort,
        streams: Streams,
        pump: Pump,
        range_mgdl: tuple[float, float],
        faults: Faults,
        trace: Trace,
        *,
        start_min: int,
        is_traced: bool = True,
    ) -> None:
        """Its own clock shows `start_min` at minute 0. Unless it `is_traced`, the trace's readings
        are another sensor's."""
        self.start_min, lanes = start_min, len(cohort)
        self._patients, self.faults, self.trace = cohort.names, faults, trace
        pens = pump if isinstance(pump, Pens) else Pens()
        lapses = pens.missed_pct / 100, pens.late_pct / 100, pens.late_by_min
        self.depot = Depot(pens.long_acting, lapses, cohort.values["BW"], streams, trace)
        self._may_lapse = any(lapses[:2])
        self._fit_display(range_mgdl, trace["cgm_mgdl"] if is_traced else trace.unrecorded_levels())
        self._fit_keypad()
        self._fit_pump(pump)
        self._due: Bools | None = None
        self._taken_off: dict[tuple[str, str], Ongoing] = {}
        self.exercise_pct = np.zeros(lanes)
        self.alarm = np.zeros(lanes, dtype=bool)
        self._meter_mgdl: Floats | None = None
        if faults.of_pump:
            self.log_apart()

    def _fit_display(self, range_mgdl: tuple[float, float], readings_mgdl: Floats) -> None:
        screen, lanes = np.full((4, len(self._patients)), np.nan), len(self._patients)
        screen[READ_AT] = -np.inf
        (self.cgm_mgdl, self.read_at_min), self.heart = screen[:HR], screen[HR:]
        lowest_mgdl, highest_mgdl = map(float, range_mgdl)
        regular = np.full(lanes, np.nan), np.full(1, -1)
        self.display = works.Display(
            lowest_mgdl, highest_mgdl, screen, *regular, self.trace.rows, readings_mgdl
        )
        self.read_mgdl = np.empty(lanes)
        """Where a sensor puts a regular reading, for `showing`."""
        self.showing = Step(works.show_reading, works.Reading(self.display, self.read_mgdl))
        self.show = Act(works.show, self.display, lanes).do
        """Any other reading."""

    def _fit_keypad(self) -> None:
        lanes, effects = len(self._patients), self.faults.effects
        self.keypad = works.Keypad(
            np.zeros((len(works.LOGS), 3, lanes)),
            np.full(lanes, -1),
            np.full(1, -1),
            effects.entry_gain,
            effects.entered_bolus_gain,
            np.ones(lanes),
            self.trace.rows,
            self.trace["announced_g"],
        )
        self.announce = Act(works.enter_meal, self.keypad, lanes).do

    def _fit_pump(self, pump: Pump) -> None:
        lanes, trace, effects = len(self._patients), self.trace, self.faults.effects
        increment_u, most_u_h, most_u = map(float, pump.limits())
        due = np.zeros(lanes), np.full(1, -1)
        self.boluses = Boluses(increment_u, most_u, *due, trace.rows, trace["bolus_ordered_u"])
        self._decided_gain = np.ones(lanes)  # what a mistake makes of this decision's bolus
        self._by_hand, self._decided = (
            Act(_bolus, _Ordering(self.boluses, gain), lanes)
            for gain in (np.ones(lanes), self._decided_gain)
        )
        self.basal_u_h, self.insulin_u = np.zeros(lanes), np.zeros((trace.period_min, lanes))
        columns = trace.columns | trace.ready
        pumping = works.Pumping(
            0.0 if isinstance(pump, Pens) else increment_u,  # a depot does not release in steps
            most_u_h,
            self.basal_u_h,
            np.zeros(lanes),
            effects.pumped,
            effects.absorbed,
            effects.bolus_gain,
            self.boluses,
            np.zeros(lanes),
            self.depot.coming,
            self.keypad.logs,
            works.Columns._make(columns[name] for name in works.Columns._fields),
            logs_basal_apart=False,
            logs_boluses_apart=False,
            insulin_u=self.insulin_u,
        )
        self.delivering = Step(works.deliver, pumping)
        """For the start of every minute."""

    @property
    def heard_at_min(self) -> int:
        """When some lane last announced a meal, or a change in exercise."""
        return int(self.keypad.any_heard_min[0])

    def take_reading(self, minute: int, cgm_mgdl: Floats) -> None:
        """A regular one, to which people react."""
        self.read_mgdl[:] = cgm_mgdl
        self.showing(minute)

    def reading_at(self, minute: int) -> Floats:
        shown_mgdl, is_new = self.display.regular_mgdl, self.display.regular_at_min[0] == minute
        return shown_mgdl.copy() if is_new else np.full_like(shown_mgdl, np.nan)

    def take_off(self, behaviour: str, part: str, off: Bools) -> None:
        if (behaviour, part) not in self._taken_off:
            kind = "disconnection" if part == "pump" else "cgm-gap"
            self._taken_off[behaviour, part] = self.faults.add(kind)
            if self.faults.of_pump:
                self.log_apart()
        self.faults.hold(self._taken_off[behaviour, part], off)

    def enter_meter_reading(self, meter_mgdl: Floats) -> None:
        """NaN is none."""
        before_mgdl = np.nan if self._meter_mgdl is None else self._meter_mgdl
        self._meter_mgdl = np.where(np.isnan(meter_mgdl), before_mgdl, meter_mgdl)

    def announce_exercise(self, minute: int, intensity_pct: Floats) -> None:
        self.keypad.heard_min[intensity_pct != self.exercise_pct] = minute
        self.keypad.any_heard_min[0], self.exercise_pct[:] = minute, intensity_pct

    def observe(self, minute: int, extra: bool = False) -> Observation:
        """An `extra` decision is for the lanes that have just announced something. The others keep
        their logs for the next, so that what they are told owes nothing to their neighbours."""
        keypad, meter_mgdl, self._meter_mgdl = self.keypad, self._meter_mgdl, None
        self._due = due = keypad.heard_min == minute if extra else None
        seen = _look(minute, self.display.screen, keypad.logs, keypad.heard_min, extra)
        if due is not None and meter_mgdl is not None:
            self._meter_mgdl = np.where(due, np.nan, meter_mgdl)
            meter_mgdl = np.where(due, meter_mgdl, np.nan)
        if self.faults.of_use:
            self._decided_gain[:] = np.where(seen[4] > 0, keypad.entered_gain, 1.0)
        return Observation(
            minute,
            seen[0],
            seen[1],
            seen[4],
            seen[5],
            seen[6],
            self.exercise_pct.copy(),
            seen[2],
            seen[3],
            self.alarm,
            meter_mgdl,
            self.start_min,
            due,
        )

    def recording(self, history: History, basal_u: Floats) -> Step:
        """For every five minutes. `basal_u` is what was given before the start."""
        log = self.keypad.logs[works.FOR_THE_HISTORY]
        log[BASAL] = basal_u
        return Step(works.record, works.Recording.of(self.display.screen, log, history))

    def order(self, minute: int, dose: Dose) -> None:
        require_dose(dose)
        due = True if self._due is None else self._due
        np.copyto(self.basal_u_h, self.checked("basal_u_h", dose.basal_u_h), where=due)
        if dose.fallback is not None:
            self.trace.add("fallbacks", minute, self.checked("fallback", dose.fallback) * due)
        keep_notes(self.trace, minute, dose, due)
        if (
            dose.long_acting_u is not None
            and (dose_u := self.long_acting(dose.long_acting_u)).any()
        ):
            self.depot.inject(minute, dose_u)
            self._follow_the_depot()
        if isinstance(dose.bolus_u, float) and dose.bolus_u == 0:
            return
        self.bolus(minute, self.checked("bolus_u", dose.bolus_u), is_decided=True)

    def set_rate(self, basal_u_h: Floats, lanes: Bools) -> None:
        """By hand. At an extra decision, only the lanes that it is for can change."""
        np.copyto(
            self.basal_u_h, basal_u_h, where=lanes if self._due is None else lanes & self._due
        )

    def long_acting(self, ordered_u: Floats | float, verb: str = "returned") -> Floats:
        dose_u = self.checked("long_acting_u", ordered_u, verb)
        if dose_u[lane := dose_u.argmax()] > MOST_U:
            raise PatientError(
                f"{verb} long_acting_u = {dose_u[lane]} for patient {self._patients[lane]}; "
                f"the most is {MOST_U}"
            )
        return dose_u

    def start_on(self, minute: int, regimen: Regimen) -> None:
        dose_u = np.zeros(len(self._patients))
        dose_u[regimen.lanes] = regimen.dose_u
        if regimen.insulin:
            self.depot.choose(regimen.lanes, regimen.insulin)
        self.depot.fill(minute, self.long_acting(dose_u, "started on"), regimen.at_min)
        self._follow_the_depot()

    def bolus(self, minute: int, ordered_u: Floats, *, is_decided: bool = False) -> None:
        """One that `is_decided` is a meal's in the lanes that have just announced one."""
        (self._decided if is_decided else self._by_hand).do(minute, ordered_u)

    def inject_unlogged(self, minute: int, insulin_u: Floats) -> None:
        """After `log_apart`."""
        self.delivering.state.unlogged_u[:], self.boluses.due_at_min[0] = insulin_u, minute

    def log_apart(self) -> None:
        """From now on, what is given and what is logged may differ."""
        for logged, given in PUMP_LOG.items():
            self.trace.provide([logged], given)
        self.delivering.put(logs_basal_apart=True, logs_boluses_apart=True)

    def _follow_the_depot(self) -> None:
        self.delivering.put(coming=self.depot.coming)
        if self._may_lapse:
            self.trace.provide(["basal_logged_u"], "basal_u")
            self.delivering.put(logs_basal_apart=True)

    def checked(self, name: str, ordered: Floats | Bools | float, verb: str = "returned") -> Floats:
        values = np.empty(len(self._patients))
        try:
            values[:] = ordered
        except (TypeError, ValueError):
            found = f"shape {ordered.shape}" if isinstance(ordered, np.ndarray) else repr(ordered)
            expected = f"one number, or one for each of {len(values)} lanes"
            raise PluginError(f"{verb} {name} of {found}; expected {expected}") from None
        lane = _first_impossible(values)
        if lane >= 0:
            patient = self._patients[lane]
            raise PatientError(f"{verb} {name} = {values[lane]} for patient {patient}")
        return values


def require_dose(dose: object) -> Dose:
    if not isinstance(dose, Dose):
        raise PluginError(f"returned {type(dose).__name__} where a Dose is expected")
    return dose


@kernel
def _first_impossible(doses: Floats) -> int:
    for lane in range(len(doses)):
        if not 0 <= doses[lane] < np.inf:
            return lane
    return -1


class _Ordering(NamedTuple):
    boluses: Boluses
    gain: Floats


@inlined
def _bolus(own: _Ordering, minute: int, lane: int, ordered_u: float) -> None:
    order_bolus(own.boluses, minute, lane, ordered_u, own.gain[lane])


@kernel
def _look(minute: int, screen: Floats, logs: Floats, heard_min: Ints, extra: bool) -> Floats:
    """A copy of the screen, with the reading's age for its time; then the log, which is emptied."""
    lanes, log = screen.shape[1], logs[FOR_THE_CONTROLLER]
    seen = np.empty((len(screen) + len(log), lanes))
    for field in range(len(screen)):
        for lane in range(lanes):
            seen[field, lane] = (
                minute - screen[field, lane] if field == READ_AT else screen[field, lane]
            )
    for amount in range(len(log)):
        for lane in range(lanes):
            is_due, logged = not extra or heard_min[lane] == minute, log[amount, lane]
            seen[len(screen) + amount, lane] = logged if is_due else 0.0
            log[amount, lane] = 0.0 if is_due else logged
    return seen
