"""A layer, to put after any controller: `layers: ["low_adviser.py:LowAdviser"]`."""

from dataclasses import dataclass, replace
from math import nan

from glycoloop import Dose, Observation, Setup


@dataclass
class Memory:
    minute: float = nan
    cgm_mgdl: float = nan
    quiet_until_min: int = 0


class LowAdviser:
    """Advises a snack when the trend will reach a low within 20 minutes."""

    per_patient = True
    described_as = "advice to eat ahead of a low"

    def __init__(self, carbs_g: float = 10, below_mgdl: float = 70) -> None:
        self.carbs_g, self.below_mgdl = carbs_g, below_mgdl

    def start(self, setup: Setup) -> Memory:
        return Memory()

    def adjust(self, seen: Observation, dose: Dose, last: Memory) -> Dose:
        read_at_min = seen.minute - seen.cgm_age_min
        if read_at_min == last.minute:
            return dose
        slope_mgdl_min = (seen.cgm_mgdl - last.cgm_mgdl) / (read_at_min - last.minute)
        last.minute, last.cgm_mgdl = read_at_min, seen.cgm_mgdl
        projected_mgdl = seen.cgm_mgdl + 20 * slope_mgdl_min
        dose = replace(dose, log={"projected_mgdl": projected_mgdl})
        if projected_mgdl < self.below_mgdl and seen.minute >= last.quiet_until_min:
            last.quiet_until_min = seen.minute + 30
            return replace(dose, advise_carbs_g=self.carbs_g)
        return dose
