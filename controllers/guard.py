"""A safety layer: a cap on insulin on board, and a suspend."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np

from base.kernels.arrays import Floats
from base.settings.model import Settings
from base.settings.units import DURATION, PERCENT, Glucose
from controllers.insulin_curve import insulin_left
from controllers.traits import Traits
from sim.history import STEP_MIN
from sim.protocol import STALE_AFTER_MIN, Dose, Observation, Setup


@dataclass
class Ledger:
    setup: Setup
    left: Floats  # of a dose: now, and after each coming step
    on_board_u: Floats  # above the schedule, likewise, for each lane
    counted_to_min: Floats
    step: int = 0


class Guard(Settings):
    """Stops insulin below a reading, and caps insulin on board. Meal boluses are not exempt."""

    traits: ClassVar[Traits] = Traits(closes_the_loop=True)
    described_as: ClassVar[str] = "a cap on insulin on board with a low-glucose suspend"

    max_insulin_on_board_pct: Annotated[float, PERCENT.between(0, 200)] = 40.0
    """The most on board above the scheduled basal, as a share of daily insulin. The bolus is cut
    first, and then the rate, down to the schedule."""
    suspend_below_mgdl: Glucose = 70.0
    """Neither basal nor bolus is given while a reading under 20 minutes old is below this.
    Long-acting insulin is not held back."""
    insulin_peak_min: Annotated[int, DURATION.between(30, 120)] = 75
    """The peak of the six-hour curve by which insulin on board is counted."""

    def start(self, setup: Setup) -> Ledger:
        left = insulin_left(np.arange(0, 375, STEP_MIN), self.insulin_peak_min)
        return Ledger(setup, left, np.zeros((len(left), setup.lanes)), np.zeros(setup.lanes))

    def adjust(self, seen: Observation, dose: Dose, ledger: Ledger) -> Dose:
        setup, on_board_u = ledger.setup, _count(seen, ledger)
        own, period_h = setup.profile_at(seen.minute), (setup.period_min or STEP_MIN) / 60
        most_u = self.max_insulin_on_board_pct / 100 * own.daily_insulin_u
        room_u = np.maximum(most_u - on_board_u, 0)
        extra_u = np.clip((dose.basal_u_h - own.basal_u_h) * period_h, 0, None)
        bolus_u = np.minimum(dose.bolus_u, np.maximum(room_u - extra_u, 0))
        rate_u_h = np.minimum(dose.basal_u_h, own.basal_u_h + room_u / period_h)
        low = seen.recent_cgm_mgdl(STALE_AFTER_MIN) < self.suspend_below_mgdl
        bolus_u, rate_u_h = bolus_u * ~low, rate_u_h * ~low
        withheld_u = dose.bolus_u - bolus_u + (dose.basal_u_h - rate_u_h) * period_h
        withheld_u += (dose.log or {}).get("guard_withheld_u", 0)  # by a guard before this one
        log = {"guard_on_board_u": on_board_u, "guard_withheld_u": withheld_u}
        return replace(dose, basal_u_h=rate_u_h, bolus_u=bolus_u, log=log)


def _count(seen: Observation, ledger: Ledger) -> Floats:
    """By the clock, not by calls: another lane's announcement may bring an extra one."""
    on_board_u, step = ledger.on_board_u, seen.minute // STEP_MIN
    if passed := min(step - ledger.step, len(on_board_u)):
        on_board_u[:-passed], on_board_u[-passed:] = on_board_u[passed:].copy(), 0
    ledger.step = step
    due = True if seen.due is None else seen.due
    hours = due * (seen.minute - ledger.counted_to_min) / 60
    scheduled_u = hours * ledger.setup.profile_at(seen.minute - 1).basal_u_h
    on_board_u += ledger.left[:, None] * (seen.basal_u + seen.bolus_u - scheduled_u)
    ledger.counted_to_min = np.where(due, seen.minute, ledger.counted_to_min)
    return on_board_u[0].copy()
