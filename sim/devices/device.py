"""The device between controller and body: it logs what it sees, and carries out orders."""

import numpy as np

from base.chance.streams import Streams
from base.errors import PatientError, PluginError
from base.kernels.arrays import Bools, Floats, kernel
from sim.devices.depot import MOST_U, Depot
from sim.devices.faults import Faults, Ongoing
from sim.devices.notes import keep_notes
from sim.devices.pump import Pens, Pump, pulse_basal, round_bolus
from sim.history import STEP_MIN, History
from sim.patients.cohort import Cohort
from sim.protocol import Dose, Observation, Regimen
from sim.trace import PUMP_LOG, Trace

_CGM, _READ_AT, _HR, _QTC = range(4)
_ANNOUNCED, _BASAL, _BOLUS = range(3)


class Device:
    """A log holds the amounts that have gathered since one observer last looked.

    A call of a kernel costs more than its sums, so each step of the device is a single one.
    """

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
        self.start_min = start_min
        self._patients, self.faults, self.trace = cohort.names, faults, trace
        self._lowest_mgdl, self._highest_mgdl = map(float, range_mgdl)
        self._pump = pump.limits()
        # What a depot releases is not given in steps.
        self._pulse_u = 0.0 if isinstance(pump, Pens) else self._pump.increment_u
        pens = pump if isinstance(pump, Pens) else Pens()
        lapses = pens.missed_pct / 100, pens.late_pct / 100, pens.late_by_min
        self.depot = Depot(pens.long_acting, lapses, cohort.values["BW"], streams, trace)
        self._may_lapse, self._releases = any(lapses[:2]), False
        lanes = len(cohort)
        self._screen = np.full((4, lanes), np.nan)
        self._screen[_READ_AT] = -np.inf
        self.cgm_mgdl, self.read_at_min = self._screen[:_HR]
        self.heart = self._screen[_HR:]
        self._reading = -1, np.full(lanes, np.nan)
        self.heard_at_min = -1
        """When some lane last announced a meal, or a change in exercise."""
        self._heard = np.zeros(lanes, dtype=bool)  # the lanes that did so then
        self._due: Bools | None = None
        self._taken_off: dict[tuple[str, str], Ongoing] = {}
        self.exercise_pct = np.zeros(lanes)
        self.alarm = np.zeros(lanes, dtype=bool)
        self._logs = np.zeros((0, 3, lanes))
        self._meter_mgdl: Floats | None = None
        self.basal_u_h, self._owed_u = np.zeros((2, lanes))
        self._shares = np.ones((2, lanes))  # that the pump believes it gives, and that arrive
        self.due_bolus_u: Floats | None = None
        self._unlogged_u: Floats | None = None
        # What a mistake makes of the bolus of the last meal entered, and of this decision's.
        self._entered_gain, self._decided_gain = np.ones((2, lanes))
        self.readings_mgdl = trace["cgm_mgdl"] if is_traced else trace["cgm_mgdl"].copy()
        self._basal_columns = trace["basal_ordered_u"], trace["basal_u"], np.zeros((0, lanes))
        if faults.of_pump:
            self.log_apart()

    def show(self, minute: int, cgm_mgdl: Floats) -> None:
        """NaN is no reading."""
        row, column = minute // self.trace.period_min, self.readings_mgdl
        _show(minute, cgm_mgdl, self._lowest_mgdl, self._highest_mgdl, column, row, self._screen)

    def take_reading(self, minute: int, cgm_mgdl: Floats) -> None:
        """A regular one, to which people react."""
        self._reading = minute, cgm_mgdl
        self.show(minute, cgm_mgdl)

    def reading_at(self, minute: int) -> Floats:
        taken_min, cgm_mgdl = self._reading
        shown_mgdl = np.minimum(np.maximum(cgm_mgdl, self._lowest_mgdl), self._highest_mgdl)
        return shown_mgdl if taken_min == minute else np.full_like(shown_mgdl, np.nan)

    def announce(self, minute: int, carbs_g: Floats) -> None:
        if self.faults.of_use:
            carbs_g = carbs_g * self.faults.gain("wrong-entry")
            gain = self.faults.gain("wrong-bolus")
            self._entered_gain = np.where(carbs_g > 0, gain, self._entered_gain)
        self.trace.add("announced_g", minute, carbs_g)
        self._logs[:, _ANNOUNCED] += carbs_g
        self._hear(minute, carbs_g > 0)

    def take_off(self, behaviour: str, part: str, off: Bools) -> None:
        if (behaviour, part) not in self._taken_off:
            kind = "disconnection" if part == "pump" else "cgm-gap"
            self._taken_off[behaviour, part] = self.faults.add(kind)
            if self.faults.of_pump:
                self.log_apart()
        self._taken_off[behaviour, part].active = off

    def enter_meter_reading(self, meter_mgdl: Floats) -> None:
        """NaN is none."""
        before_mgdl = np.nan if self._meter_mgdl is None else self._meter_mgdl
        self._meter_mgdl = np.where(np.isnan(meter_mgdl), before_mgdl, meter_mgdl)

    def announce_exercise(self, minute: int, intensity_pct: Floats) -> None:
        self._hear(minute, intensity_pct != self.exercise_pct)
        self.exercise_pct = intensity_pct.copy()

    def open_log(self, basal_u: Floats | float = 0.0) -> int:
        """`basal_u` is what was given before the start."""
        self._logs = np.concatenate([self._logs, np.zeros((1, 3, len(self._patients)))])
        self._logs[-1, _BASAL] = basal_u
        return len(self._logs) - 1

    def observe(self, minute: int, log: int, extra: bool = False) -> Observation:
        """An `extra` decision is for the lanes that have just announced something. The others keep
        their logs for the next, so that what they are told owes nothing to their neighbours."""
        seen = _look(minute, self._screen, self._logs, log)
        meter_mgdl, self._meter_mgdl = self._meter_mgdl, None
        self._due = due = self._heard if extra else None
        if due is not None:
            self._logs[log], seen[4:] = seen[4:] * ~due, seen[4:] * due
            if meter_mgdl is not None:
                self._meter_mgdl = np.where(due, np.nan, meter_mgdl)
                meter_mgdl = np.where(due, meter_mgdl, np.nan)
        if self.faults.of_use:
            self._decided_gain = np.where(seen[4] > 0, self._entered_gain, 1.0)
        return Observation(
            minute,
            seen[0],
            seen[1],
            seen[4],
            seen[5],
            seen[6],
            self.exercise_pct,
            seen[2],
            seen[3],
            self.alarm,
            meter_mgdl,
            self.start_min,
            due,
        )

    def record(self, log: int, history: History, minute: int) -> None:
        amounts, step = (history.carbs_g, history.basal_u, history.bolus_u), minute // STEP_MIN
        _record(minute, self._screen, self._logs, log, history.cgm_mgdl, amounts, step)

    def order(self, minute: int, dose: Dose) -> None:
        require_dose(dose)
        rate_u_h, due = self.checked("basal_u_h", dose.basal_u_h), self._due
        self.basal_u_h = rate_u_h if due is None else np.where(due, rate_u_h, self.basal_u_h)
        if dose.fallback is not None:
            failed = self.checked("fallback", dose.fallback)
            self.trace.add("fallbacks", minute, failed if due is None else failed * due)
        keep_notes(self.trace, minute, dose, True if due is None else due)
        if (
            dose.long_acting_u is not None
            and (dose_u := self.long_acting(dose.long_acting_u)).any()
        ):
            self._open_depot()
            self.depot.inject(minute, dose_u)
        if isinstance(dose.bolus_u, float) and dose.bolus_u == 0:
            return
        self.bolus(minute, self.checked("bolus_u", dose.bolus_u), is_decided=True)

    def set_rate(self, basal_u_h: Floats, lanes: Bools) -> None:
        """By hand. At an extra decision, only the lanes that it is for can change."""
        changed = lanes if self._due is None else lanes & self._due
        self.basal_u_h = np.where(changed, basal_u_h, self.basal_u_h)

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
        self._open_depot()
        self.depot.fill(minute, self.long_acting(dose_u, "started on"), regimen.at_min)

    def bolus(self, minute: int, ordered_u: Floats, *, is_decided: bool = False) -> None:
        """One that `is_decided` is a meal's in the lanes that have just announced one."""
        if not np.count_nonzero(ordered_u):
            return
        self.trace.add("bolus_ordered_u", minute, ordered_u)
        if is_decided and self.faults.of_use:
            ordered_u = ordered_u * self._decided_gain
        bolus_u = round_bolus(ordered_u, self._pump.increment_u, self._pump.max_bolus_u)
        self.due_bolus_u = bolus_u if self.due_bolus_u is None else self.due_bolus_u + bolus_u

    def inject_unlogged(self, insulin_u: Floats) -> None:
        """After `log_apart`."""
        self._unlogged_u = insulin_u

    def log_apart(self) -> None:
        """From now on, what is given and what is logged may differ."""
        for logged, given in PUMP_LOG.items():
            self.trace.provide([logged], self.trace[given])
        self._basal_columns = *self._basal_columns[:2], self.trace["basal_logged_u"]

    def deliver(self, minute: int, minutes: int) -> Floats:
        """The insulin of each of the coming `minutes`, which lie within one row of the trace."""
        trace, faulty = self.trace, self.faults.of_pump
        if faulty:
            self._shares[0], self._shares[1] = self.faults.pumped_and_absorbed()
        insulin_u = _give_basal(
            (self.basal_u_h, self._owed_u, minutes, self._pulse_u, self._pump.max_basal_u_h),
            self._shares,
            self._logs,
            self._basal_columns,
            minute // trace.period_min,
        )
        if self._releases:
            self.depot.release(minute, insulin_u, self._logs[:, _BASAL], self._basal_columns)
        if self.due_bolus_u is not None:
            pumped_u, bolus_u = self._shares * self.due_bolus_u
            if faulty:
                bolus_u *= self.faults.gain("bolus-gain")
            self._logs[:, _BOLUS] += pumped_u
            trace.add("bolus_u", minute, bolus_u)
            if "bolus_logged_u" in trace.columns:
                trace.add("bolus_logged_u", minute, pumped_u)
            insulin_u[0] += bolus_u
            self.due_bolus_u = None
        if self._unlogged_u is not None:
            trace.add("bolus_u", minute, self._unlogged_u)
            insulin_u[0] += self._unlogged_u
            self._unlogged_u = None
        return insulin_u

    def _hear(self, minute: int, lanes: Bools) -> None:
        self._heard = self._heard | lanes if minute == self.heard_at_min else lanes
        self.heard_at_min = minute

    def _open_depot(self) -> None:
        self._releases = True
        if self._may_lapse:
            self.trace.provide(["basal_logged_u"], self.trace["basal_u"])
            self._basal_columns = *self._basal_columns[:2], self.trace["basal_logged_u"]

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


@kernel
def _give_basal(
    pumping: tuple[Floats, Floats, int, float, float],
    shares: Floats,
    logs: Floats,
    columns: tuple[Floats, Floats, Floats],
    row: int,
) -> Floats:
    """What reaches the body. `columns` are those ordered, given and, if it has rows, logged."""
    insulin_u, rate_u_h = pulse_basal(*pumping), pumping[0]
    (ordered_u, given_u, logged_u), lanes = columns, len(rate_u_h)
    for minute in range(len(insulin_u)):
        for log in range(len(logs)):
            for lane in range(lanes):
                logs[log, _BASAL, lane] += shares[0, lane] * insulin_u[minute, lane]
        for lane in range(lanes if len(logged_u) else 0):
            logged_u[row, lane] += shares[0, lane] * insulin_u[minute, lane]
        for lane in range(lanes):
            ordered_u[row, lane] += rate_u_h[lane] / 60
        for lane in range(lanes):
            insulin_u[minute, lane] *= shares[1, lane]
            given_u[row, lane] += insulin_u[minute, lane]
    return insulin_u


@kernel
def _show(
    minute: int,
    read_mgdl: Floats,
    lowest_mgdl: float,
    highest_mgdl: float,
    column_mgdl: Floats,
    row: int,
    screen: Floats,
) -> None:
    for lane in range(len(read_mgdl)):
        if not np.isnan(read_mgdl[lane]):
            shown_mgdl = min(max(read_mgdl[lane], lowest_mgdl), highest_mgdl)
            column_mgdl[row, lane] = screen[_CGM, lane] = shown_mgdl
            screen[_READ_AT, lane] = minute


@kernel
def _look(minute: int, screen: Floats, logs: Floats, log: int) -> Floats:
    """A copy of the screen, with the reading's age for its time; then the log, which is emptied."""
    lanes = screen.shape[1]
    seen = np.empty((len(screen) + 3, lanes))
    for field in range(len(screen)):
        for lane in range(lanes):
            seen[field, lane] = (
                minute - screen[field, lane] if field == _READ_AT else screen[field, lane]
            )
    for amount in range(3):
        for lane in range(lanes):
            seen[len(screen) + amount, lane] = logs[log, amount, lane]
            logs[log, amount, lane] = 0.0
    return seen


@kernel
def _record(
    minute: int,
    screen: Floats,
    logs: Floats,
    log: int,
    cgm_mgdl: Floats,
    amounts: tuple[Floats, Floats, Floats],
    step: int,
) -> None:
    for lane in range(screen.shape[1]):
        recent = minute - screen[_READ_AT, lane] < STEP_MIN
        cgm_mgdl[step, lane] = screen[_CGM, lane] if recent else np.nan
    for amount, column in enumerate(amounts):
        for lane in range(screen.shape[1]):
            column[step, lane], logs[log, amount, lane] = logs[log, amount, lane], 0.0
