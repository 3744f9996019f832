"""Insulin pumps: from what is ordered to what is delivered, minute by minute."""

import math
from typing import Annotated, Literal

import numpy as np

from base.kernels.arrays import inlined
from base.settings.model import Settings, unless_usual
from base.settings.units import DURATION, INSULIN, MINUTES_PER_DAY, Insulin, InsulinRate, Percent
from sim.devices.depot import LongActing
from sim.protocol import PumpLimits

_ROUNDING_SLACK = 1e-9  # in increments: ten times 0.005 U must count as one pulse of 0.05 U


class IdealPump(Settings):
    """Delivers exactly what is ordered."""

    model: Literal["ideal"] = "ideal"

    def limits(self) -> PumpLimits:
        return PumpLimits(0.0, math.inf, math.inf)


class StandardPump(Settings):
    """Delivers whole increments, within limits."""

    model: Literal["standard"] = "standard"
    increment_u: Annotated[float, INSULIN.between(0.001, 1)] = 0.05
    """Basal comes in pulses of this size, and a bolus is rounded to the nearest multiple."""
    max_basal_u_h: InsulinRate = 30.0
    """A higher rate is cut to this."""
    max_bolus_u: Insulin = 30.0
    """A larger bolus is cut to this."""

    def limits(self) -> PumpLimits:
        return PumpLimits(self.increment_u, self.max_basal_u_h, self.max_bolus_u)


class Pens(Settings):
    """Injections. A basal rate stands for an ideal long-acting depot; pump faults do not apply."""

    model: Literal["pens"] = "pens"
    increment_u: Annotated[float, INSULIN.between(0.001, 2)] = 0.5
    """A bolus is rounded to the nearest multiple, and cut to 60 U."""
    long_acting: LongActing = unless_usual("degludec")
    """What a controller injects: `degludec`, `glargine-u100`, `glargine-u300`, `detemir` or `nph`.
    Their release curves are approximate."""
    missed_pct: Percent = unless_usual(0.0)
    """The share of long-acting injections that is never given. The controller is not told."""
    late_pct: Percent = unless_usual(0.0)
    """The share of the others that is given late."""
    late_by_min: Annotated[int, DURATION.between(5, MINUTES_PER_DAY)] = unless_usual(240)
    """How late."""

    def limits(self) -> PumpLimits:
        return PumpLimits(self.increment_u, math.inf, 60.0)


Pump = StandardPump | IdealPump | Pens


@inlined
def pulse_u(due_u: float, increment_u: float) -> float:
    """What is given of the basal that is due. The rest stays owed."""
    pulses = np.floor(due_u / increment_u + _ROUNDING_SLACK)
    return float(pulses * increment_u) if increment_u > 0 else due_u


@inlined
def round_bolus(ordered_u: float, increment_u: float, most_u: float) -> float:
    if increment_u == 0:
        return ordered_u
    most_pulses = np.floor(most_u / increment_u + _ROUNDING_SLACK)
    return float(min(np.rint(ordered_u / increment_u), most_pulses) * increment_u)
