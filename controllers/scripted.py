"""Open loop: insulin exactly as written."""

from dataclasses import dataclass, field
from typing import ClassVar

from base.settings.model import Span, Timed
from base.settings.units import Insulin, InsulinRate
from controllers.built_in import BuiltIn
from controllers.traits import Traits
from sim.protocol import Dose, Observation, Setup


class BasalChange(Timed):
    rate_u_h: InsulinRate
    """Holds until the next change."""


class Bolus(Timed):
    dose_u: Insulin
    """Given over one minute."""


@dataclass
class Script:
    setup: Setup
    changes_u_h: dict[int, float] = field(default_factory=dict)
    boluses_u: dict[int, float] = field(default_factory=dict)
    basal_u_h: float | None = None


class Scripted(BuiltIn):
    """Gives the insulin that is listed, whatever glucose does."""

    usual_traits: ClassVar[Traits] = Traits(period_min=1, learns=False, closes_the_loop=False)
    ignores: ClassVar[tuple[str, ...]] = ("carb_ratio", "correction_factor", "target")
    described_as: ClassVar[str] = "scripted insulin"

    basal: tuple[BasalChange, ...] = ()
    """Before the first change, the patient's own basal rate. A dated change beats a daily one."""
    boluses: tuple[Bolus, ...] = ()
    """Boluses in the same minute add up."""

    def start(self, setup: Setup) -> Script:
        self.join(setup)
        script, span = Script(setup), Span(setup.duration_min, setup.start_min)
        for change in sorted(self.basal, key=lambda change: change.day is not None):
            script.changes_u_h |= dict.fromkeys(change.minutes(span), change.rate_u_h)
        for bolus in self.boluses:
            for minute in bolus.minutes(span):
                script.boluses_u[minute] = script.boluses_u.get(minute, 0.0) + bolus.dose_u
        return script

    def decide(self, seen: Observation, script: Script) -> Dose:
        script.basal_u_h = script.changes_u_h.get(seen.minute, script.basal_u_h)
        own_u_h = script.setup.profile_at(seen.minute).basal_u_h
        basal_u_h = own_u_h if script.basal_u_h is None else script.basal_u_h
        return Dose(basal_u_h, script.boluses_u.get(seen.minute, 0.0))
