"""The device between controller and body: it logs what it sees, and carries out orders."""

from collections.abc import Sequence

import numpy as np

from sim.arrays import Bools, Floats, kernel
from sim.errors import PluginError
from sim.protocol import Dose, Observation, PumpLimits
from sim.pump import pulse_basal, round_bolus
from sim.trace import Trace, add_rows


class Log:
    """The amounts that have gathered since one observer last looked."""

    def __init__(self, lanes: int) -> None:
        self.announced_g, self.basal_u, self.bolus_u = np.zeros((3, lanes))

    def take(self) -> tuple[Floats, Floats, Floats]:
        amounts = self.announced_g, self.basal_u, self.bolus_u
        self.announced_g, self.basal_u, self.bolus_u = np.zeros((3, len(self.basal_u)))
        return amounts


class Device:
    def __init__(self, patients: Sequence[str], pump: PumpLimits, trace: Trace) -> None:
        self._patients = patients
        self._pump = pump
        self._trace = trace
        lanes = len(patients)
        self._cgm_mgdl = np.full(lanes, np.nan)
        self._read_at_min = np.full(lanes, -np.inf)
        self._logs: list[Log] = []
        self._basal_u_h, self._owed_u = np.zeros((2, lanes))
        self._due_bolus_u: Floats | None = None

    def show(self, minute: int, cgm_mgdl: Floats) -> None:
        self._trace.add("cgm_mgdl", minute, cgm_mgdl)
        self._cgm_mgdl[:] = cgm_mgdl
        self._read_at_min[:] = minute

    def announce(self, minute: int, carbs_g: Floats) -> None:
        self._trace.add("announced_g", minute, carbs_g)
        for log in self._logs:
            log.announced_g += carbs_g

    def open_log(self) -> Log:
        self._logs.append(Log(len(self._patients)))
        return self._logs[-1]

    def observe(self, minute: int, log: Log) -> Observation:
        return Observation(minute, self._cgm_mgdl.copy(), minute - self._read_at_min, *log.take())

    def order(self, minute: int, dose: Dose) -> None:
        if not isinstance(dose, Dose):
            raise PluginError(f"returned {type(dose).__name__} where a Dose is expected")
        self._basal_u_h = self._checked("basal_u_h", dose.basal_u_h)
        if dose.fallback is not None:
            self._trace.add("fallbacks", minute, self._checked("fallback", dose.fallback))
        if isinstance(dose.bolus_u, float) and dose.bolus_u == 0:
            return
        ordered_u = self._checked("bolus_u", dose.bolus_u)
        self._trace.add("bolus_ordered_u", minute, ordered_u)
        self._due_bolus_u = round_bolus(ordered_u, self._pump)

    def deliver(self, minute: int, minutes: int) -> Floats:
        """The insulin of each of the coming `minutes`, which lie within one row of the trace."""
        insulin_u = pulse_basal(self._basal_u_h, self._owed_u, minutes, self._pump)
        for log in self._logs:
            add_rows(log.basal_u, insulin_u)
        add_rows(self._trace.row("basal_u", minute), insulin_u)
        _add_rate(self._trace.row("basal_ordered_u", minute), self._basal_u_h, minutes)
        if self._due_bolus_u is not None:
            insulin_u[0] += self._due_bolus_u
            for log in self._logs:
                log.bolus_u += self._due_bolus_u
            self._trace.add("bolus_u", minute, self._due_bolus_u)
            self._due_bolus_u = None
        return insulin_u

    def _checked(self, name: str, ordered: Floats | Bools | float) -> Floats:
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
