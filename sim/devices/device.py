"""The device between controller and body: it logs what it sees, and carries out orders."""

from collections.abc import Sequence

import numpy as np

from base.errors import PluginError
from base.kernels.arrays import Bools, Floats, kernel
from sim.devices.faults import Faults
from sim.devices.pump import Pens, Pump, pulse_basal, round_bolus
from sim.protocol import Dose, Observation
from sim.trace import FORECASTS, PUMP_LOG, Trace, add_rows


class Log:
    """The amounts that have gathered since one observer last looked."""

    def __init__(self, lanes: int) -> None:
        self.announced_g, self.basal_u, self.bolus_u = np.zeros((3, lanes))
        self.meter_mgdl: Floats | None = None

    def take(self) -> tuple[Floats, Floats, Floats]:
        amounts = self.announced_g, self.basal_u, self.bolus_u
        lanes = len(self.basal_u)
        self.announced_g, self.basal_u, self.bolus_u = (
            np.zeros(lanes),
            np.zeros(lanes),
            np.zeros(lanes),
        )
        return amounts


class Device:
    def __init__(self, patients: Sequence[str], pump: Pump, faults: Faults, trace: Trace) -> None:
        self._patients = patients
        self._pump = pump.limits()
        # What a depot releases is not given in steps.
        self._pulse_u = 0.0 if isinstance(pump, Pens) else self._pump.increment_u
        self._faults = faults
        self._trace = trace
        if faults.of_pump:
            trace.provide(PUMP_LOG, 0.0)
        lanes = len(patients)
        self.cgm_mgdl, self.hr_bpm, self.qtc_ms = np.full((3, lanes), np.nan)
        self.exercise_pct = np.zeros(lanes)
        self.alarm = np.zeros(lanes, dtype=bool)
        self._read_at_min = np.full(lanes, -np.inf)
        self._logs: list[Log] = []
        self._basal_u_h, self._owed_u = np.zeros((2, lanes))
        self._due_bolus_u: Floats | None = None

    def show(self, minute: int, cgm_mgdl: Floats) -> None:
        """NaN is no reading."""
        _keep_readings(
            minute, cgm_mgdl, self._trace.row("cgm_mgdl", minute), self.cgm_mgdl, self._read_at_min
        )

    def announce(self, minute: int, carbs_g: Floats) -> None:
        self._trace.add("announced_g", minute, carbs_g)
        for log in self._logs:
            log.announced_g += carbs_g

    def enter_meter_reading(self, meter_mgdl: Floats) -> None:
        """NaN is none."""
        for log in self._logs:
            before_mgdl = np.nan if log.meter_mgdl is None else log.meter_mgdl
            log.meter_mgdl = np.where(np.isnan(meter_mgdl), before_mgdl, meter_mgdl)

    def announce_exercise(self, _: int, intensity_pct: Floats) -> None:
        self.exercise_pct = intensity_pct

    def open_log(self) -> Log:
        self._logs.append(Log(len(self._patients)))
        return self._logs[-1]

    def observe(self, minute: int, log: Log) -> Observation:
        reading = self.cgm_mgdl.copy(), minute - self._read_at_min
        others = self.exercise_pct, self.hr_bpm, self.qtc_ms, self.alarm
        meter_mgdl, log.meter_mgdl = log.meter_mgdl, None
        return Observation(
            minute, *reading, *log.take(), *others, meter_mgdl, self._trace.start_min
        )

    def order(self, minute: int, dose: Dose) -> None:
        if not isinstance(dose, Dose):
            raise PluginError(f"returned {type(dose).__name__} where a Dose is expected")
        self._basal_u_h = self.checked("basal_u_h", dose.basal_u_h)
        if dose.fallback is not None:
            self._trace.add("fallbacks", minute, self.checked("fallback", dose.fallback))
        self._keep_forecasts(minute, dose)
        if isinstance(dose.bolus_u, float) and dose.bolus_u == 0:
            return
        self.bolus(minute, self.checked("bolus_u", dose.bolus_u))

    def bolus(self, minute: int, ordered_u: Floats) -> None:
        if not np.count_nonzero(ordered_u):
            return
        self._trace.add("bolus_ordered_u", minute, ordered_u)
        bolus_u = round_bolus(ordered_u, self._pump.increment_u, self._pump.max_bolus_u)
        self._due_bolus_u = bolus_u if self._due_bolus_u is None else self._due_bolus_u + bolus_u

    def deliver(self, minute: int, minutes: int) -> Floats:
        """The insulin of each of the coming `minutes`, which lie within one row of the trace."""
        insulin_u = pulse_basal(
            self._basal_u_h, self._owed_u, minutes, self._pulse_u, self._pump.max_basal_u_h
        )
        _add_rate(self._trace.row("basal_ordered_u", minute), self._basal_u_h, minutes)
        pumped_u, insulin_u = self._through_faults(insulin_u)
        for log in self._logs:
            add_rows(log.basal_u, pumped_u)
        add_rows(self._trace.row("basal_u", minute), insulin_u)
        if self._faults.of_pump:
            add_rows(self._trace.row("basal_logged_u", minute), pumped_u)
        if self._due_bolus_u is not None:
            pumped_u, bolus_u = self._through_faults(self._due_bolus_u)
            for log in self._logs:
                log.bolus_u += pumped_u
            self._trace.add("bolus_u", minute, bolus_u)
            if self._faults.of_pump:
                self._trace.add("bolus_logged_u", minute, pumped_u)
            insulin_u[0] += bolus_u
            self._due_bolus_u = None
        return insulin_u

    def _keep_forecasts(self, minute: int, dose: Dose) -> None:
        trace = self._trace
        if dose.forecast_mgdl is not None:
            trace.row("forecast_30_mgdl", minute)[:] = dose.forecast_mgdl
        # These are set against the readings of later rows, so they have to be made at a row.
        if dose.on_basal_mgdl is not None and minute % trace.period_min == 0:
            trace.provide(FORECASTS, np.nan)
            share_pct = np.nan if dose.predictor_share_pct is None else dose.predictor_share_pct
            for name, values in zip(FORECASTS, (*dose.on_basal_mgdl, share_pct), strict=True):
                trace.row(name, minute)[:] = values

    def _through_faults(self, insulin_u: Floats) -> tuple[Floats, Floats]:
        """What the pump believes it gives, and what reaches the body."""
        if not self._faults.of_pump:
            return insulin_u, insulin_u
        pumped, absorbed = self._faults.pumped_and_absorbed()
        return pumped * insulin_u, absorbed * insulin_u

    def checked(self, name: str, ordered: Floats | Bools | float) -> Floats:
        values = np.empty(len(self._patients))
        try:
            values[:] = ordered
        except (TypeError, ValueError):
            found = f"shape {ordered.shape}" if isinstance(ordered, np.ndarray) else repr(ordered)
            expected = f"one number, or one for each of {len(values)} lanes"
            raise PluginError(f"returned {name} of {found}; expected {expected}") from None
        lane = _first_impossible(values)
        if lane >= 0:
            patient = self._patients[lane]
            raise PluginError(f"returned {name} = {values[lane]} for patient {patient}")
        return values


@kernel
def _first_impossible(doses: Floats) -> int:
    for lane in range(len(doses)):
        if not 0 <= doses[lane] < np.inf:
            return lane
    return -1


@kernel
def _add_rate(total_u: Floats, rate_u_h: Floats, minutes: int) -> None:
    for _ in range(minutes):
        for lane in range(len(total_u)):
            total_u[lane] += rate_u_h[lane] / 60


@kernel
def _keep_readings(
    minute: int, read_mgdl: Floats, row_mgdl: Floats, newest_mgdl: Floats, at_min: Floats
) -> None:
    for lane in range(len(read_mgdl)):
        if not np.isnan(read_mgdl[lane]):
            row_mgdl[lane] = newest_mgdl[lane] = read_mgdl[lane]
            at_min[lane] = minute
