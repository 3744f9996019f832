"""Open loop: insulin exactly as written."""

from typing import ClassVar

from base.kernels.arrays import Floats
from base.settings.model import Settings, Timed
from base.settings.units import Insulin, InsulinRate
from sim.protocol import Dose, Observation, Setup


class BasalChange(Timed):
    rate_u_h: InsulinRate
    """Holds until the next change."""


class Bolus(Timed):
    dose_u: Insulin
    """Given over one minute."""


class Script:
    def __init__(self, basal_u_h: Floats) -> None:
        self.basal_u_h: Floats | float = basal_u_h
        self.changes_u_h: dict[int, float] = {}
        self.boluses_u: dict[int, float] = {}


class Scripted(Settings):
    """Gives the insulin that is listed, whatever glucose does."""

    period_min: ClassVar[int] = 1

    basal: tuple[BasalChange, ...] = ()
    """Before the first change, the patient's own basal rate. A dated change beats a daily one."""
    boluses: tuple[Bolus, ...] = ()
    """Boluses in the same minute add up."""

    def start(self, setup: Setup) -> Script:
        script = Script(setup.profile.basal_u_h)
        for change in sorted(self.basal, key=lambda change: change.day is not None):
            script.changes_u_h |= dict.fromkeys(change.minutes(setup.duration_min), change.rate_u_h)
        for bolus in self.boluses:
            for minute in bolus.minutes(setup.duration_min):
                script.boluses_u[minute] = script.boluses_u.get(minute, 0.0) + bolus.dose_u
        return script

    def decide(self, seen: Observation, script: Script) -> Dose:
        script.basal_u_h = script.changes_u_h.get(seen.minute, script.basal_u_h)
        return Dose(script.basal_u_h, script.boluses_u.get(seen.minute, 0.0))
