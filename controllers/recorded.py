"""The insulin that a twin's person took, perhaps scaled."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from base.kernels.arrays import Floats, Ints
from base.settings.model import Settings
from base.settings.units import PERCENT
from sim.history import STEP_MIN
from sim.protocol import Dose, Observation, Setup


@dataclass(frozen=True, kw_only=True)
class Replay(Setup):
    """For this controller alone: recorded boluses would tell any other of meals to come."""

    basal_u: Floats
    bolus_u: Floats
    """Shaped (rows, twins), like `basal_u`."""
    place: Ints
    """Each lane's twin."""


class Recorded(Settings):
    """Gives a twin its recorded insulin, whatever glucose does. Its pump is `ideal`."""

    period_min: ClassVar[int] = STEP_MIN
    needs_conditions: ClassVar[dict[str, Any]] = {"pump": {"model": "ideal"}}

    basal_pct: Annotated[float, PERCENT.between(0, 500)] = 100.0
    """Of the recorded basal insulin, long-acting injections included."""
    boluses_pct: Annotated[float, PERCENT.between(0, 500)] = 100.0
    """Of each recorded bolus."""

    def start(self, setup: Setup) -> Any:
        return setup

    def decide(self, seen: Observation, replay: Any) -> Dose:
        row = seen.minute // STEP_MIN
        basal_u_h = replay.basal_u[row, replay.place] * (60 / STEP_MIN)
        return Dose(
            self.basal_pct / 100 * basal_u_h,
            self.boluses_pct / 100 * replay.bolus_u[row, replay.place],
        )
